"""Recognise calls, and search the graph that they form between the names of functions."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import TypeVar

from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import CallOp
from xdsl.ir import Operation

from xquake.analysis.symbols import referenced_names
from xquake.dialects import cc, quake
from xquake.dialects.extensions.func import CallIndirectOp
from xquake.dialects.kernels import BARRIER_FUNCTION, symbol_name

CALLS = (CallOp, cc.NoInlineCallOp, quake.ApplyOp, quake.CallByRefOp)
"""The ops that call a function by name. A `quake.apply` may take a callable instead."""
INDIRECT_CALLS = (cc.CallCallableOp, cc.CallIndirectCallableOp, CallIndirectOp)
ALL_CALLS = frozenset({*CALLS, *INDIRECT_CALLS})

Graph = Mapping[str, Iterable[str]]
_Node = TypeVar("_Node", bound=Hashable)


def callee_of(op: Operation) -> str | None:
    """The function that `op` calls or applies by name."""
    return symbol_name(op.callee) if isinstance(op, CALLS) and op.callee is not None else None


def is_indirect(op: Operation) -> bool:
    """Whether `op` calls or applies its first operand."""
    return type(op) in ALL_CALLS and callee_of(op) is None


def is_barrier(op: Operation) -> bool:
    is_call = isinstance(op, CallOp) and symbol_name(op.callee) == BARRIER_FUNCTION
    return is_call and op.operand_types == (quake.veq,) and not op.results


def named_elsewhere(module: ModuleOp, calls: Iterable[Operation]) -> set[str]:
    """The symbols that `module` refers to other than as the callee of one of `calls`."""
    callees = Counter(filter(None, map(callee_of, calls)))
    return set(Counter(referenced_names(module)) - callees)


def search(roots: Iterable[_Node], edges: Callable[[_Node], Iterable[_Node]]) -> Iterator[_Node]:
    """Yield `roots` and each node that `edges` leads to from them, once and in a fixed order."""
    found = dict.fromkeys(roots)
    pending = [*found]
    yield from found
    while pending:
        new = dict.fromkeys(node for node in edges(pending.pop()) if node not in found)
        found |= new
        pending += new
        yield from new


def reachable(roots: Iterable[str], graph: Graph) -> dict[str, None]:
    """`roots` and the names to which `graph` leads from them, as an ordered set."""
    return dict.fromkeys(search(roots, lambda name: graph.get(name, ())))


def callers_in(graph: Graph) -> dict[str, list[str]]:
    """`graph` with its edges reversed."""
    callers: dict[str, list[str]] = {}
    for caller, callees in graph.items():
        for callee in callees:
            callers.setdefault(callee, []).append(caller)
    return callers


def callees_first(graph: Graph) -> list[str]:
    """The keys of `graph` in post-order: each follows those that it calls, except in a cycle."""
    order: list[str] = []
    seen: set[str] = set()
    path = [("", iter(graph))]
    while path:
        name = next((n for n in path[-1][1] if n in graph and n not in seen), None)
        if name is None:
            order.append(path.pop()[0])
        else:
            seen.add(name)
            path.append((name, iter(graph[name])))
    return order[:-1]


def recursive_in(graph: Graph) -> set[str]:
    """The names that lie on a cycle, by Kosaraju's algorithm."""
    callers, found, seen = callers_in(graph), set[str](), set[str]()
    for root in (name for name in reversed(callees_first(graph)) if name not in seen):
        component = [*search([root], lambda name: set(callers.get(name, ())) - seen)]
        seen.update(component)
        if len(component) > 1 or root in graph[root]:
            found.update(component)
    return found
