"""Hold a function as a graph of blocks, in which branches pass arguments and checks do not branch.

A path that can only end in `unreachable` or a non-zero exit code fails the shot, whatever else it
does. A branch to such a path becomes the instruction "assert".
"""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from xquake.frontends.llvm.instructions import Instruction, decode, located
from xquake.frontends.llvm.types import number_of
from xquake.ir.dominance import reverse_post_order_from
from xquake.lowering.qir.listing import Block, Function, Listing, Operand, Statement
from xquake.lowering.qir.positions import Positions

_UNREACHABLE = "the program has reached 'unreachable'"


class Edge(NamedTuple):
    target: "Node"
    arguments: dict[str, Operand]
    """The value for each phi of the target, by the name of the phi."""


class Node:
    """A block. One that ends in "unreachable" has failed an "assert" before."""

    def __init__(self, end: Instruction) -> None:
        self.phis: list[Instruction] = []
        self.instructions: list[Instruction] = []
        self.end = end
        self.edges: list[Edge] = []

    def successors(self) -> list["Node"]:
        return [edge.target for edge in self.edges]

    def jump(self, edge: Edge) -> None:
        """End with an unconditional branch."""
        self.end, self.edges = self.end._replace(opcode="br", operands=[]), [edge]


class Graph:
    def __init__(self, function: Function, entry: Node) -> None:
        self.function = function
        self.nodes = [entry]
        """The reachable blocks, in reverse post-order."""
        self.update()

    def update(self) -> None:
        """Order the blocks again, and join each to its only predecessor if that just jumps."""
        order = reverse_post_order_from(self.nodes[0], Node.successors)
        entries = Counter(target for node in order for target in node.successors())
        for node in order:
            while len(node.edges) == 1 and entries[(edge := node.edges[0]).target] == 1:
                following = edge.target
                node.instructions += [
                    phi._replace(opcode="freeze", operands=[edge.arguments[phi.result or ""]])
                    for phi in following.phis
                ]
                node.instructions += following.instructions
                node.end, node.edges, following.edges = following.end, following.edges, []
        self.nodes = reverse_post_order_from(order[0], Node.successors)

    def instructions(self) -> Iterator[Instruction]:
        for node in self.nodes:
            yield from (*node.phis, *node.instructions, node.end)

    def has_cycle(self) -> bool:
        rank = {node: number for number, node in enumerate(self.nodes)}
        return any(rank[to] <= rank[node] for node in self.nodes for to in node.successors())


def graph_of(
    function: Function,
    listing: Listing,
    positions: Positions,
    returns_exit_code: bool,
    is_known: Callable[[Statement], bool],
) -> Graph:
    """Decode a function. `is_known` tells whether the effect of a call is known."""
    blocks = {block.label: block for block in function.blocks}
    first = function.blocks[0].label
    order = reverse_post_order_from(first, lambda label: blocks[label].successors)
    nodes = {label: _node(blocks[label], positions) for label in order}
    incoming: dict[tuple[str, str], dict[str, Operand]] = {}
    for label, node in nodes.items():
        for phi in node.phis:
            for value, source in zip(phi.operands, phi.detail):
                # An entry block without a label goes by a number.
                key = source if source in blocks else first, label
                incoming.setdefault(key, {})[phi.result or ""] = value
    for label, node in nodes.items():
        targets = blocks[label].successors
        node.edges = [Edge(nodes[to], incoming.get((label, to), {})) for to in targets]
    failures = _Failures(listing, returns_exit_code, is_known)
    for node in reversed(nodes.values()):
        failures.visit(node)
    return Graph(function, nodes[first])


def _node(block: Block, positions: Positions) -> Node:
    decoded = []
    for statement in block.statements:
        with located(positions, statement):
            decoded.append(decode(statement))
    node = Node(decoded.pop())
    for each in decoded:
        (node.phis if each.opcode == "phi" else node.instructions).append(each)
    return node


class _Failures:
    """Turns the branches to failing paths into checks. It sees each block after its successors."""

    def __init__(
        self, listing: Listing, returns_exit_code: bool, is_known: Callable[[Statement], bool]
    ) -> None:
        self._listing, self._returns_exit_code = listing, returns_exit_code
        self._is_known = is_known
        self._messages: dict[Node, str] = {}

    def visit(self, node: Node) -> None:
        end, messages = node.end, [self._of_edge(edge) for edge in node.edges]
        message = None
        if end.opcode == "unreachable":
            message = self._reported(node) or _UNREACHABLE
        elif end.opcode == "ret" and end.operands:
            message = self._of_exit_code(end.operands[0])
        elif messages and all(messages):
            message = self._reported(node) or messages[0]
        if message:
            calls = (each.statement for each in node.instructions if each.opcode == "call")
            if all(map(self._is_known, calls)):
                self._messages[node], node.instructions = message, []
            node.instructions.append(_check(end, Operand("i1", "false"), True, message))
            node.end, node.edges = end._replace(opcode="unreachable", operands=[]), []
        elif end.opcode == "br" and any(messages):
            passes = messages[0] is None
            node.instructions.append(_check(end, end.operands[0], passes, messages[passes]))
            node.jump(node.edges[not passes])

    def _of_edge(self, edge: Edge) -> str | None:
        end = edge.target.end
        if end.opcode == "ret" and end.operands and not edge.target.instructions:
            return self._of_exit_code(edge.arguments.get(end.operands[0].value, end.operands[0]))
        return self._messages.get(edge.target)

    def _of_exit_code(self, value: Operand) -> str | None:
        code = number_of(value) if self._returns_exit_code else None
        return f"a shot failed with the exit code {int(code)}" if code else None

    def _reported(self, node: Node) -> str | None:
        """The strings that the last call with any is given. A number may go between two."""
        for call in reversed(node.instructions):
            if call.opcode == "call" and not (call.detail or "").endswith("_record_output"):
                texts = [self._listing.string(given) for given in call.operands]
                if any(texts):
                    return "?".join(text for text in texts if text is not None)
        return None


def _check(
    end: Instruction, condition: Operand, expected: bool, message: str | None
) -> Instruction:
    return Instruction(end.statement, "assert", None, "void", [condition], (expected, message))
