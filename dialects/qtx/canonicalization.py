"""These patterns cancel and merge adjacent gates on wires. Each keeps the global phase exactly."""

from collections.abc import Sequence

from xdsl.dialects import arith
from xdsl.ir import SSAValue
from xdsl.pattern_rewriter import PatternRewriter

from xquake.algorithms.angles import Affine, Angle, is_moderate, is_multiple, symbol
from xquake.algorithms.gates import inverse
from xquake.algorithms.instruction import Instruction
from xquake.dialects.builder import Builder
from xquake.dialects.qtx.gates import GateOp, gate
from xquake.dialects.qtx.wires import UnwrapOp, WrapOp
from xquake.dialects.scalars import constant_of
from xquake.ir import fast
from xquake.ir.canonicalization import Rule, replace


def _absorb_constants(op: GateOp, rewriter: PatternRewriter) -> None:
    if None not in op.form.data.angles:
        return
    angles = op.angles
    numbers = [constant_of(angle) if isinstance(angle, SSAValue) else None for angle in angles]
    if numbers.count(None) < len(numbers):
        known = [angle if number is None else number for angle, number in zip(angles, numbers)]
        replace(op, rewriter, _with_angles(op, op.wires, known, op.form.data.adjoint))


def _drop_identity(op: GateOp, rewriter: PatternRewriter) -> None:
    if (period := op.GATE.period) is not None:
        (angle,) = op.form.data.angles
        if angle is not None and is_multiple(angle, period):
            rewriter.replace(op, [], op.wires)


def _combine_with_previous(op: GateOp, rewriter: PatternRewriter) -> None:
    """Cancel a gate against its inverse, or add up two rotations about one axis."""
    previous = fast.operands_of(op)[-1].owner
    if type(previous) is not type(op) or previous.parent is not op.parent:
        return
    assert isinstance(previous, GateOp)
    if (inputs := _wires_before(previous, op)) is None:
        return
    first, second = _instruction(previous), _instruction(op)
    if inverse(first) == second:
        rewriter.replace(op, [], inputs)
    elif op.GATE.period is not None and all(map(is_moderate, first.angles + second.angles)):
        angle = _materialize(first.angles[0] + second.angles[0], op, rewriter)
        merged = _with_angles(op, inputs, [angle], adjoint=False)
        merged.attributes.update(previous.attributes)
        replace(op, rewriter, merged)
    else:
        return
    rewriter.erase(previous)


def _wires_before(previous: GateOp, op: GateOp) -> list[SSAValue] | None:
    """The wires of `op` as they went into `previous`, if each has the same role in both."""
    earlier, later = previous.form.data, op.form.data
    split, wires = later.num_controls, op.wires
    if (earlier.num_controls, earlier.word) != (split, later.word):
        return None
    if wires[split:] != tuple(previous.results)[split:]:
        return None
    plain = (False,) * split
    controls = dict(zip(previous.results, earlier.negated or plain))
    if controls != dict(zip(wires, later.negated or plain)):
        return None
    before = dict(zip(previous.results, previous.wires))
    return [before[wire] for wire in wires]  # type: ignore[index]


def _instruction(op: GateOp) -> Instruction:
    """The gate without its qubits."""
    instruction = Instruction(op.GATE.name, (), (), tuple(map(_angle, op.angles)))
    return inverse(instruction) if op.form.data.adjoint else instruction


def _angle(angle: float | SSAValue) -> Angle:
    if not isinstance(angle, SSAValue):
        return angle
    owner = angle.owner
    return -symbol(owner.operand) if isinstance(owner, arith.NegfOp) else symbol(angle)


def _materialize(angle: Angle, op: GateOp, rewriter: PatternRewriter) -> float | SSAValue:
    if not isinstance(angle, Affine):
        return angle
    inserted = op.prev_op
    total = Builder.before(op).angle(angle)
    while inserted and (inserted := inserted.next_op) and inserted is not op:
        rewriter.handle_operation_insertion(inserted)
    return total


def _with_angles(
    op: GateOp, wires: Sequence[SSAValue], angles: Sequence[float | SSAValue], adjoint: bool
) -> GateOp:
    split, _, negated, _, word = op.form.data
    return gate(op.GATE.name, wires[split:], wires[:split], angles, negated, adjoint, word)


def _drop_idle_wire(op: WrapOp, rewriter: PatternRewriter) -> None:
    source = op.wire.owner
    if not isinstance(source, UnwrapOp):
        return
    if source.reference is op.reference and source.parent is op.parent:
        rewriter.erase(op)
        rewriter.erase(source)


RULES = (
    Rule((GateOp,), _absorb_constants),
    Rule((GateOp,), _drop_identity),
    Rule((GateOp,), _combine_with_previous),
    Rule((WrapOp,), _drop_idle_wire),
)
