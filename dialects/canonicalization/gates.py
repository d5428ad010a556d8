"""The local identities on wires, from the gate table. Each keeps the global phase exactly."""

from collections.abc import Sequence

from xdsl.dialects import arith
from xdsl.dialects.builtin import f64
from xdsl.ir import SSAValue
from xdsl.pattern_rewriter import PatternRewriter

from xquake.algorithms.angles import Affine, Angle, is_moderate, is_multiple, symbol
from xquake.algorithms.gates import inverse
from xquake.algorithms.instruction import Instruction
from xquake.dialects import qtx
from xquake.dialects.builder import constant_of
from xquake.dialects.canonicalization.rules import Rule, insert, replace
from xquake.ir import fast


def _absorb_constants(op: qtx.GateOp, rewriter: PatternRewriter) -> None:
    if None not in op.form.data.angles:
        return
    angles = op.angles
    numbers = [constant_of(angle) if isinstance(angle, SSAValue) else None for angle in angles]
    if numbers.count(None) < len(numbers):
        known = [angle if number is None else number for angle, number in zip(angles, numbers)]
        replace(op, rewriter, _with_angles(op, op.wires, known, op.form.data.adjoint))


def _drop_identity(op: qtx.GateOp, rewriter: PatternRewriter) -> None:
    if (period := op.GATE.period) is not None:
        (angle,) = op.form.data.angles
        if angle is not None and is_multiple(angle, period):
            rewriter.replace(op, [], op.wires)


def _combine_with_previous(op: qtx.GateOp, rewriter: PatternRewriter) -> None:
    """Cancel a gate against its inverse, or add up two rotations about one axis."""
    previous = fast.operands_of(op)[-1].owner
    if type(previous) is not type(op) or previous.parent is not op.parent:
        return
    assert isinstance(previous, qtx.GateOp)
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


def _wires_before(previous: qtx.GateOp, op: qtx.GateOp) -> list[SSAValue] | None:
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


def _instruction(op: qtx.GateOp) -> Instruction:
    """The gate without its qubits."""
    instruction = Instruction(op.GATE.name, (), (), tuple(map(_angle, op.angles)))
    return inverse(instruction) if op.form.data.adjoint else instruction


def _angle(angle: float | SSAValue) -> Angle:
    if not isinstance(angle, SSAValue):
        return angle
    return (
        -symbol(owner.operand) if isinstance(owner := angle.owner, arith.NegfOp) else symbol(angle)
    )


def _materialize(angle: Angle, op: qtx.GateOp, rewriter: PatternRewriter) -> float | SSAValue:
    if not isinstance(angle, Affine):
        return angle

    def constant(number: float) -> SSAValue:
        return insert(op, rewriter, arith.ConstantOp(fast.f64_attribute(number), f64)).result

    parts: list[SSAValue] = []
    for term, weight in angle.terms.items():
        assert isinstance(term, SSAValue)
        if weight != 1:
            term = insert(op, rewriter, arith.MulfOp(term, constant(weight))).result
        parts.append(term)
    total, *others = parts + ([constant(angle.constant)] if angle.constant else [])
    for part in others:
        total = insert(op, rewriter, arith.AddfOp(total, part)).result
    return total


def _with_angles(
    op: qtx.GateOp, wires: Sequence[SSAValue], angles: Sequence[float | SSAValue], adjoint: bool
) -> qtx.GateOp:
    split, _, negated, _, word = op.form.data
    return qtx.gate(op.GATE.name, wires[split:], wires[:split], angles, negated, adjoint, word)


def _drop_idle_wire(op: qtx.WrapOp, rewriter: PatternRewriter) -> None:
    source = op.wire.owner
    if not isinstance(source, qtx.UnwrapOp):
        return
    if source.reference is op.reference and source.parent is op.parent:
        rewriter.erase(op)
        rewriter.erase(source)


RULES = (
    Rule((qtx.GateOp,), _absorb_constants),
    Rule((qtx.GateOp,), _drop_identity),
    Rule((qtx.GateOp,), _combine_with_previous),
    Rule((qtx.WrapOp,), _drop_idle_wire),
)
