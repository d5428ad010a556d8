"""Rewriting the straight-line stretches of any function in value form, static or not."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from xdsl.dialects.func import FuncOp
from xdsl.ir import Block, Operation, SSAValue

from xquake.algorithms.instruction import MEASURE, Instruction
from xquake.analysis.circuits.instructions import (
    INSTRUCTION_OPS,
    InstructionReader,
    InstructionWriter,
)
from xquake.dialects import qtx
from xquake.dialects.builder import Builder
from xquake.ir import fast
from xquake.ir.foreign import is_opaque
from xquake.ir.traits import is_linear

_MAY_MEASURE = ("quake.m", "quake.apply", "quake.call", "func.call", "cc.call", "cc.noinline_call")


@dataclass
class Run:
    """Gates, measurements, resets and barriers of one block, which depend on none of their bits.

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
        writer = InstructionWriter(
            Builder.after(ops[-1]), dict(enumerate(self._reader.first_wires))
        )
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
    if op.regions or op.name.startswith(_MAY_MEASURE) or is_opaque(op):
        return True
    if isinstance(op, qtx.OutputOp):
        return True
    return any(value in bits or is_linear(value.type) for value in fast.operands_of(op))


def blocks_of(function: FuncOp) -> list[Block]:
    """Every block of a function, outer ones first."""
    owners = [op for op in fast.walk(function) if op.regions]
    return [block for op in owners for region in op.regions for block in region.blocks]


def rewrite_runs(function: FuncOp, rewrite: Callable[[Run], Sequence[Instruction]]) -> None:
    """Replace each run of a function with what `rewrite` makes of it."""
    for block in blocks_of(function):
        for run in runs_of(block):
            run.replace(rewrite(run))
