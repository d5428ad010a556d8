"""Remove the instructions that nothing observes, before they are raised.

Much of full QIR only frees memory, which the raiser ignores. What feeds that code, such as a test
for a null pointer, would keep `specialize` from making a circuit.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable

from xquake.frontends.llvm.graph import Edge, Graph, Node
from xquake.frontends.llvm.instructions import Instruction
from xquake.lowering.qir.listing import Operand

_Operands = Callable[[Instruction], list[Operand]]


def variables_of(graph: Graph, operands_of: _Operands) -> dict[str, str]:
    """Find each `alloca` that is only loaded and stored as a whole, and give its type."""
    allocations = (each for each in graph.instructions() if each.opcode == "alloca")
    variables = {each.result or "": each.detail for each in allocations if not each.operands}
    for each in graph.instructions() if variables else ():
        operands = operands_of(each)
        if each.opcode in ("load", "store"):
            type = each.type if each.opcode == "load" else operands[0].type
            operands = operands[:-1] if variables.get(operands[-1].value) == type else operands
        for given in operands:
            variables.pop(given.value, None)
    return variables


def remove_dead_code(
    graph: Graph, has_effect: Callable[[Instruction], bool], operands_of: _Operands
) -> None:
    liveness = _Liveness(graph, has_effect, operands_of)
    tests = [node for node in graph.nodes if liveness.is_pointer_test(node)]
    tested = set(tests)
    liveness.mark(
        given for node in graph.nodes if node not in tested for given in node.end.operands
    )
    while needed := {node for node in tests if liveness.join_of(node) is None}:
        liveness.mark(node.end.operands[0] for node in needed)
        tests = [node for node in tests if node not in needed]
    for node, edge in [(node, liveness.join_of(node)) for node in tests]:
        assert edge is not None
        node.jump(edge)
    for node in graph.nodes:
        node.phis = [*filter(liveness.is_live, node.phis)]
        node.instructions = [*filter(liveness.is_live, node.instructions)]
    graph.update()


class _Liveness:
    def __init__(
        self, graph: Graph, has_effect: Callable[[Instruction], bool], operands_of: _Operands
    ) -> None:
        self._operands_of = operands_of
        self._live: set[int] = set()
        self._sources: dict[str, list[Instruction]] = defaultdict(list)
        """What defines each name, and for a variable also what stores to it."""
        self._pointer_tests: set[str | None] = set()
        variables, effects = variables_of(graph, operands_of), []
        for each in graph.instructions():
            if each.result:
                self._sources[each.result].append(each)
            if each.opcode == "icmp" and each.operands[0].type == "ptr":
                self._pointer_tests.add(each.result)
            if each.opcode == "store" and each.operands[1].value in variables:
                self._sources[each.operands[1].value].append(each)
            elif has_effect(each):
                effects.append(each)
        self._live.update(map(id, effects))
        self.mark(given for each in effects for given in operands_of(each))

    def is_live(self, instruction: Instruction) -> bool:
        return id(instruction) in self._live

    def is_pointer_test(self, node: Node) -> bool:
        is_conditional = node.end.opcode == "br" and node.end.operands
        return bool(is_conditional) and node.end.operands[0].value in self._pointer_tests

    def mark(self, operands: Iterable[Operand]) -> None:
        pending = [*operands]
        while pending:
            for source in self._sources.pop(pending.pop().value, ()):
                self._live.add(id(source))
                pending += self._operands_of(source)

    def join_of(self, node: Node) -> Edge | None:
        """The edge to which both ways out of `node` amount, if the choice does not matter."""
        for a in self._equivalents(node.edges[0]):
            for b in self._equivalents(node.edges[1]):
                names = [phi.result or "" for phi in a.target.phis if self.is_live(phi)]
                if a.target is b.target and all(a.arguments[n] == b.arguments[n] for n in names):
                    return a
        return None

    def _equivalents(self, edge: Edge) -> list[Edge]:
        target = edge.target
        is_empty = not any(map(self.is_live, (*target.phis, *target.instructions)))
        return [edge, *target.edges] if is_empty and len(target.edges) == 1 else [edge]
