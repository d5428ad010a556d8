"""Write a `Program` back as a static kernel in `qtx`."""

from collections.abc import Sequence

from xdsl.dialects.builtin import UnitAttr
from xdsl.dialects.func import ReturnOp
from xdsl.ir import Attribute, Block, Operation, Region, SSAValue

from xquake.algorithms.instruction import Instruction
from xquake.analysis.circuits.instructions import InstructionWriter, Origin
from xquake.analysis.circuits.program import Body, Branch, Item, Loop, Program
from xquake.dialects import cc, qtx
from xquake.dialects.builder import Builder
from xquake.dialects.kernels import STATIC
from xquake.ir import fast


def write_program(program: Program) -> None:
    """Replace the body of `program.function`. The program is used up: read it again to go on.

    Each wire keeps to one qubit, and a branch or loop carries only the wires that it uses.
    """
    function = program.function
    old = function.body.block
    block = Block(arg_types=old.arg_types)
    writer = _Writer(Builder(block, function.location), {})
    for before, after in zip(old.args, block.args):
        after.name_hint = before.name_hint
        writer.renamed[before] = after
    for number, origin in sorted(program.qubits.items()):
        properties: dict[str, Attribute] = {"qubit": fast.i64_attribute(number)}
        allocation = fast.create(qtx.AllocOp, (), [qtx.wire], properties, origin.location)
        (writer.wires[number],) = writer.place(allocation, origin).results
    writer.items(program.items)
    for number, origin in sorted(program.qubits.items()):
        release = fast.create(qtx.ReleaseOp, [writer.wires[number]], (), {}, origin.location)
        writer.builder.insert(release)
    writer.builder.insert(ReturnOp())
    function.body.detach_block(old)
    function.body.add_block(block)
    function.attributes[STATIC] = UnitAttr()


class _Writer(InstructionWriter):
    def __init__(self, builder: Builder, wires: dict[int, SSAValue]) -> None:
        super().__init__(builder, wires)
        self._used: dict[Branch | Loop, list[int]] = {}

    def place(self, op: Operation, origin: Operation | Origin) -> Operation:
        op.location = origin.location
        op.attributes.update(origin.attributes)
        return self.builder.insert(op)

    def items(self, items: Sequence[Item]) -> None:
        for item in items:
            if type(item) is Instruction:
                self.write(item)
            elif isinstance(item, Branch):
                self._branch(item)
            elif isinstance(item, Loop):
                self._loop(item)
            elif isinstance(item, Operation):
                self.builder.insert(item.clone_without_regions(self.renamed))

    def _branch(self, branch: Branch) -> None:
        qubits = self._qubits_of(branch)
        before = {qubit: self.wires[qubit] for qubit in qubits}
        regions = []
        for body in branch.bodies:
            self.wires.update(before)
            regions.append(self._region(body, qubits, Block()))
        types = self._types(branch.results, qubits)
        (condition,) = self._values([branch.condition], ())
        op = self.place(cc.IfOp(condition, regions[0], regions[1], types), branch.origin)
        self._bind(branch.results, qubits, op.results)

    def _loop(self, loop: Loop) -> None:
        qubits = self._qubits_of(loop)
        initial = self._values(loop.initial, qubits)
        regions = []
        for body, condition in ((loop.test, loop.condition), (loop.body, None)):
            block = Block(arg_types=self._types(loop.initial, qubits))
            self._bind(body.arguments, qubits, block.args)
            regions.append(self._region(body, qubits, block, condition))
        op = self.place(cc.LoopOp(initial, regions[0], regions[1]), loop.origin)
        self._bind(loop.results, qubits, op.results)

    def _region(
        self, body: Body, qubits: Sequence[int], block: Block, condition: SSAValue | None = None
    ) -> Region:
        with self.builder.inside(block):
            self.items(body.items)
            values = self._values(body.results, qubits)
            if condition is None:
                self.builder.insert(cc.ContinueOp(values))
            else:
                self.builder.insert(cc.ConditionOp(self.renamed.get(condition, condition), values))
        return Region(block)

    def _qubits_of(self, node: Branch | Loop) -> list[int]:
        if node not in self._used:
            used: set[int] = set()
            for item in (item for body in node.bodies for item in body.items):
                if isinstance(item, Instruction):
                    used.update(item.qubits)
                elif isinstance(item, Branch | Loop):
                    used.update(self._qubits_of(item))
            self._used[node] = sorted(used)
        return self._used[node]

    def _values(self, classical: Sequence[SSAValue], qubits: Sequence[int]) -> list[SSAValue]:
        return [self.renamed.get(v, v) for v in classical] + [self.wires[q] for q in qubits]

    def _types(self, classical: Sequence[SSAValue], qubits: Sequence[int]) -> list[Attribute]:
        return [value.type for value in classical] + [qtx.wire] * len(qubits)

    def _bind(
        self, classical: Sequence[SSAValue], qubits: Sequence[int], values: Sequence[SSAValue]
    ) -> None:
        rest = iter(values)
        self.renamed.update(zip(classical, rest))
        self.wires.update(zip(qubits, rest))
