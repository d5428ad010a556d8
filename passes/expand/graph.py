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
