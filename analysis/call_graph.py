"""Following references between symbols."""

from collections.abc import Iterable, Mapping


def reachable(roots: Iterable[str], graph: Mapping[str, Iterable[str]]) -> dict[str, None]:
    """`roots` and the names to which `graph` leads from them, in a fixed order."""
    found = dict.fromkeys(roots)
    pending = [*found]
    while pending:
        new = dict.fromkeys(name for name in graph.get(pending.pop(), ()) if name not in found)
        found |= new
        pending += new
    return found


def callers_in(graph: Mapping[str, Iterable[str]]) -> dict[str, list[str]]:
    """`graph` with its edges reversed."""
    callers: dict[str, list[str]] = {}
    for caller, callees in graph.items():
        for callee in callees:
            callers.setdefault(callee, []).append(caller)
    return callers
