"""Rewrite the straight-line segments of any function in value form, static or not."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from xdsl.dialects.func import FuncOp
from xdsl.ir import Block, Operation, SSAValue

from xquake.algorithms.instruction import MEASURE, Instruction
from xquake.analysis.call_graph import ALL_CALLS
from xquake.analysis.circuits.instructions import (
    INSTRUCTION_OPS,
    InstructionReader,
    InstructionWriter,
)
from xquake.analysis.forms import MEASUREMENTS
from xquake.dialects import cc, qtx, quake
from xquake.dialects.builder import Builder
from xquake.ir import fast
from xquake.ir.foreign import is_opaque
from xquake.ir.traits import is_linear

_MAY_MEASURE = ALL_CALLS | MEASUREMENTS | {quake.ComputeActionOp, cc.VarargCallOp}


@dataclass
class Run:
    """A straight-line segment: gates, measurements, resets and barriers that use none of its bits.

    Its qubits are numbered from 0 as they first appear, and nothing is known about their state.
    """

    instructions: list[Instruction] = field(default_factory=list)
    _reader: InstructionReader = field(default_factory=InstructionReader)

    @property
    def num_qubits(self) -> int:
        return len(self._reader.first_wires)

    def replace(self, instructions: Sequence[Instruction]) -> None:
        """Put an equal circuit in place of the run. It must keep each measurement, in order."""
        old = self.instructions
        if len(instructions) == len(old) and all(a is b for a, b in zip(instructions, old)):
            return
        ops: list[Operation] = [instruction.origin for instruction in old]
        last_wires: dict[int, SSAValue] = {}
        for instruction, op in zip(reversed(old), reversed(ops)):
            for qubit, wire in zip(reversed(instruction.qubits), reversed(op.results)):
                last_wires.setdefault(qubit, wire)
            if len(last_wires) == self.num_qubits:
                break
        wires = dict(enumerate(self._reader.first_wires))
        writer = InstructionWriter(Builder.after(ops[-1]), wires)
        for op in ops:
            fast.remove(op)
        for instruction in instructions:
            writer.write(instruction)
        for qubit, last in last_wires.items():
            last.replace_all_uses_with(writer.wires[qubit])
        for bit, new_bit in writer.renamed.items():
            bit.replace_all_uses_with(new_bit)


def runs_of(block: Block) -> Iterator[Run]:
    """The runs of one block, without those of nested blocks. Each may be replaced when it comes."""
    run = Run()
    bits: set[SSAValue] = set()
    for op in fast.ops_of(block):
        if type(op) in INSTRUCTION_OPS:
            run.instructions.append(instruction := run._reader.read(op))
            if instruction.name == MEASURE:
                bits.add(instruction.payload)
        elif run.instructions and _ends_run(op, bits):
            yield run
            run, bits = Run(), set()
    if run.instructions:
        yield run


def _ends_run(op: Operation, bits: set[SSAValue]) -> bool:
    """Whether the instructions before `op` may not sink below it."""
    if op.regions or type(op) in _MAY_MEASURE or type(op) is qtx.OutputOp or is_opaque(op):
        return True
    return any(value in bits or is_linear(value.type) for value in fast.operands_of(op))


def rewrite_runs(function: FuncOp, rewrite: Callable[[Run], Sequence[Instruction]]) -> None:
    """Replace each run of a function with what `rewrite` makes of it."""
    for block in [b for op in fast.walk(function) for region in op.regions for b in region.blocks]:
        for run in runs_of(block):
            run.replace(rewrite(run))
