"""Find the loops of a module, and the values that depend on a measurement."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import NamedTuple

from xquake.lowering.qir.listing import Block, Function, Listing, Statement

_MEMORY = ("", "memory")


class Loop(NamedTuple):
    header: Block
    latch: Statement
    """A branch back to the header."""
    exits: list[Statement]


def depth_first(
    start: str, successors: Callable[[str], Iterable[str]]
) -> tuple[list[str], list[tuple[str, str]]]:
    """Return the nodes in postorder, and the edges that close a cycle."""
    order, closing = [], []
    active = {start: True}
    stack = [(start, iter(successors(start)))]
    while stack:
        node, remaining = stack[-1]
        for successor in remaining:
            if successor not in active:
                active[successor] = True
                stack.append((successor, iter(successors(successor))))
                break
            if active[successor]:
                closing.append((node, successor))
        else:
            active[node] = False
            order.append(stack.pop()[0])
    return order, closing


class Graph:
    """The control-flow graph of a function's reachable blocks, with its loops."""

    def __init__(self, function: Function) -> None:
        self.blocks = {block.label: block for block in function.blocks}
        self.successors = {block.label: block.successors for block in function.blocks}
        self.postorder, closing = depth_first(function.blocks[0].label, self.successors.__getitem__)
        self.predecessors: dict[str, list[str]] = defaultdict(list)
        for label in self.postorder:
            for successor in self.successors[label]:
                self.predecessors[successor].append(label)
        latches = defaultdict(list)
        for latch, header in closing:
            latches[header].append(latch)
        self.loops = [self._loop(header, found) for header, found in latches.items()]

    def _loop(self, header: str, latches: list[str]) -> Loop:
        body, pending = {header}, list(latches)
        while pending:
            if (label := pending.pop()) not in body:
                body.add(label)
                pending += self.predecessors[label]
        leaving = [label for label in sorted(body) if not body.issuperset(self.successors[label])]
        exits = [self.blocks[label].statements[-1] for label in leaving]
        return Loop(self.blocks[header], self.blocks[latches[0]].statements[-1], exits)

    def dominators(self) -> dict[str, str]:
        """Map each block to its immediate dominator (Cooper, Harvey and Kennedy, 2001)."""
        rank = {label: index for index, label in enumerate(self.postorder)}
        entry = self.postorder[-1]
        parent, changed = {entry: entry}, True
        while changed:
            changed = False
            for label in reversed(self.postorder[:-1]):
                best, *others = [p for p in self.predecessors[label] if p in parent]
                for other in others:
                    while best != other:
                        if rank[best] < rank[other]:
                            best = parent[best]
                        else:
                            other = parent[other]
                changed |= parent.get(label) != best
                parent[label] = best
        return parent


def measured_statements(listing: Listing, graphs: dict[str, Graph]) -> set[Statement]:
    """Find the statements whose operands, or whose choice among them, depend on a measurement."""
    users: dict[Hashable, list[Hashable]] = defaultdict(list)
    pending: list[Hashable] = []
    for statement in listing.statements:
        scope = statement.function.name
        callee = listing.functions.get(statement.callee or "")
        if statement.result:
            users[statement].append((scope, statement.result))
        if callee and callee.blocks:
            users[callee.name, "ret"].append(statement)
            for argument, parameter in zip(statement.arguments, callee.parameters):
                users[scope, argument.value].append((callee.name, parameter.value))
            continue
        if callee and "read_result" in callee.name:
            pending.append(statement)
        for name in statement.uses:
            users[scope, name].append(statement)
        if statement.opcode == "ret":
            users[statement].append((scope, "ret"))
        elif statement.opcode == "store":
            users[statement].append(_MEMORY)
        elif statement.opcode == "load" and statement.operands[0].type != "ptr":
            users[_MEMORY].append(statement)
    for graph in graphs.values():
        deciders = {loop.header.label: loop.exits for loop in graph.loops}
        for label, dominator in graph.dominators().items():
            phis = [s for s in graph.blocks[label].statements if s.opcode == "phi"]
            for branch in deciders.get(label, graph.blocks[dominator].statements[-1:]):
                users[branch] += phis
    reached = set(pending)
    while pending:
        fresh = [user for user in users[pending.pop()] if user not in reached]
        reached.update(fresh)
        pending += fresh
    return {item for item in reached if isinstance(item, Statement)}
