"""Helpers for both cQASM emitters: angles, output bits, and errors for what cQASM lacks."""

import math

from xdsl.dialects.builtin import i1
from xdsl.ir import Operation, SSAValue

from xquake.algorithms.angles import Affine
from xquake.algorithms.instruction import MEASURE, Instruction
from xquake.analysis.circuits.instructions import error_in
from xquake.analysis.circuits.program import Program, instructions_in
from xquake.dialects import qtx
from xquake.dialects.builder import constant_of
from xquake.dialects.platform import mapping_report
from xquake.ir.locations import error_at

OTHER_FORMATS = "--to openqasm3 and --to qir-adaptive can express this"


def output_op(program: Program) -> qtx.OutputOp:
    output = program.items[-1]
    assert isinstance(output, qtx.OutputOp)
    return output


def output_bits(program: Program) -> list[SSAValue]:
    """Return the output's values, which go to b[0], b[1] and so on. Refuse all but bits."""
    output = output_op(program)
    for value in output.operands:
        if value.type != i1:
            found = f"this output has a value of type {value.type}"
            raise error_at(output, f"cQASM can output only bits, but {found}", OTHER_FORMATS)
    return list(output.operands)


def is_unwritten(bit: SSAValue) -> bool:
    """Whether a bit is the 0 with which every bit starts."""
    return constant_of(bit) == 0


def measurements(program: Program) -> list[Instruction]:
    return [step for step in instructions_in(program.items) if step.name == MEASURE]


def angles_of(gate: Instruction) -> list[str]:
    texts = []
    for angle in gate.angles:
        if isinstance(angle, Affine):
            message = "cQASM has no angles that are known only at run time"
            raise error_in(gate, message, OTHER_FORMATS)
        if not math.isfinite(angle):
            raise error_in(gate, f"cQASM cannot write the angle {angle}")
        text = repr(float(angle))
        texts.append(text if "." in text else text.replace("e", ".0e"))
    return texts


def refuse_if_effectful(op: Operation) -> None:
    """Refuse an op without results. One with results is refused only where a result is used."""
    if not op.results and not isinstance(op, qtx.OutputOp):
        raise error_at(op, f"cQASM has nothing like this '{op.name}'", OTHER_FORMATS)


def placement_lines(program: Program) -> list[str]:
    """Describe where mapping put each qubit, which a reader of an unmeasured circuit needs."""
    if (report := mapping_report(program.function)) is None or not report.initial_placement:
        return []
    placements = {"initial": report.initial_placement, "final": report.final_placement}
    return [f"{when} placement: {' '.join(map(str, where))}" for when, where in placements.items()]
