"""Handlers for gates, measurements and resets. The domain gets them on numbered qubits."""

import math
from collections.abc import Sequence
from operator import attrgetter

from xdsl.ir import Operation, SSAValue

from xquake.algorithms.angles import Angle
from xquake.algorithms.gates import GATES, inverse
from xquake.algorithms.instruction import BARRIER, MEASURE, RESET, Instruction
from xquake.analysis.evaluation.evaluator import Evaluator, evaluates, handles
from xquake.analysis.evaluation.handlers.references import qubit_numbers, wires_among
from xquake.analysis.evaluation.storage import elements_of, span_of, text_of
from xquake.analysis.evaluation.values import Environment, Fault, Value, define, values_in
from xquake.dialects import cc, qtx, quake
from xquake.ir.assembly import SEGMENTS, integers
from xquake.ir.fast import operands_of
from xquake.ir.locations import error_at
from xquake.support.diagnostics import count

_new_tuple = tuple.__new__
_number = attrgetter("number")


def apply_gate(
    evaluator: Evaluator,
    op: Operation,
    name: str,
    targets: Sequence[Value],
    *,
    controls: Sequence[Value] = (),
    angles: Sequence[Value] = (),
    negated: Sequence[bool] = (),
    adjoint: bool = False,
    word: str | None = None,
) -> None:
    """Apply the gate `name` of the gate table on behalf of `op`, from the handler of that op.

    A gate of one target is applied to each qubit in `targets`. `negated` has a flag for each of
    `controls` or is empty, and `word` is the Pauli word of `exp_pauli`.
    """
    gate = GATES[name]
    radians = tuple([_angle(evaluator, value) for value in angles])
    control_qubits, flags = control_numbers(evaluator, controls, negated, op)
    qubits = qubit_numbers(evaluator, targets, op)
    if len(radians) != gate.num_angles:
        raise error_at(op, f"{name} takes {count(gate.num_angles, 'angle')}")
    for angle in radians:
        if isinstance(angle, float) and not math.isfinite(angle):
            raise Fault(op, f"the angle of {name} is {angle}, not a finite number")
    if word is not None:
        _check_word(word, len(qubits), op)
    elif gate.num_targets not in (1, len(qubits)):
        raise Fault(op, f"{name} needs {gate.num_targets} qubits, not {len(qubits)}")
    if len({*control_qubits, *qubits}) < len(control_qubits) + len(qubits):
        raise Fault(op, f"{name} gets the same qubit twice; its qubits must be distinct")
    groups = [(qubit,) for qubit in qubits] if gate.num_targets == 1 else [qubits]
    evaluator.gates += len(groups)
    evaluator.check_limits(op)
    for group in groups:
        instruction = Instruction(name, group, control_qubits, radians, flags, word, op)
        evaluator.domain.emit(inverse(instruction) if adjoint else instruction)


def control_numbers(
    evaluator: Evaluator, controls: Sequence[Value], negated: Sequence[bool], op: Operation
) -> tuple[tuple[int, ...], tuple[bool, ...]]:
    """The number of each qubit in `controls`, and its flag. There are no flags if none is set."""
    groups = [qubit_numbers(evaluator, [value], op) for value in controls]
    flags = tuple(flag for flag, group in zip(negated, groups) for _ in group)
    return tuple(q for group in groups for q in group), flags if any(flags) else ()


def _angle(evaluator: Evaluator, value: Value) -> Angle:
    symbolic = evaluator.domain.symbolic_angle(value)
    return float(evaluator.number(value).real) if symbolic is None else symbolic


def _check_word(word: str, size: int, op: Operation) -> None:
    if not set(word) <= set("IXYZ"):
        raise Fault(op, f"the Pauli word '{word}' may hold only I, X, Y and Z")
    if len(word) != size or not size:
        sizes = f"{count(len(word), 'letter')} for {count(size, 'qubit')}"
        raise Fault(op, f"the Pauli word '{word}' has {sizes}")


@handles(*(cls.name for cls in quake.GATE_OPS.values()))
def _quake_gate(evaluator: Evaluator, op: quake.GateOp, env: Environment) -> None:
    properties = op.properties
    sizes = evaluator.segments.get(id(properties[SEGMENTS]))
    if sizes is None:
        sizes = evaluator.segments[id(properties[SEGMENTS])] = integers(properties[SEGMENTS])
    values = [*map(env.__getitem__, map(id, operands_of(op)))]
    num_angles, num_controls = sizes[0], sizes[1]
    if len(properties) == 1 and len(sizes) == 3 and not op.results:
        # Nearly every gate is on distinct single qubits, at known angles. Any other one raises.
        try:
            angles = tuple(values[:num_angles]) if num_angles else ()
            qubits = tuple(map(_number, values[num_angles:] if num_angles else values))
            plain = len(qubits) == 1 or len(set(qubits)) == len(qubits)
            plain = plain and (not angles or math.isfinite(math.fsum(angles)))  # type: ignore[arg-type]
        except (AttributeError, TypeError, ArithmeticError, ValueError):
            plain = False
        if plain:
            evaluator.gates += 1
            targets, controls = qubits[num_controls:], qubits[:num_controls]
            fields = (op.GATE.name, targets, controls, angles, (), None, op)
            return evaluator.domain.emit(_new_tuple(Instruction, fields))
    word = None
    if isinstance(op, quake.ExpPauliOp):
        word = op.literal.data if op.literal else text_of(evaluator, values.pop(), op)
    split = num_angles + num_controls
    apply_gate(
        evaluator, op, op.GATE.name, values[split:], controls=values[num_angles:split],
        angles=values[:num_angles], negated=op.negated, adjoint=op.is_adj is not None, word=word,
    )  # fmt: skip
    define(env, op.results, wires_among(operands_of(op), values))


@handles(*(cls.name for cls in qtx.GATE_OPS.values()))
def _qtx_gate(evaluator: Evaluator, op: qtx.GateOp, env: Environment) -> None:
    form, wires = op.form.data, values_in(env, op.wires)
    angles = [env[id(a)] if isinstance(a, SSAValue) else a for a in op.angles]
    controls, targets = wires[: form.num_controls], wires[form.num_controls :]
    apply_gate(
        evaluator, op, op.GATE.name, targets, controls=controls,
        angles=angles, negated=form.negated, adjoint=form.adjoint, word=form.word,
    )  # fmt: skip
    define(env, op.results, wires)


@evaluates("quake.mx", "quake.my", "quake.mz", "qtx.mz")
def _measure(evaluator: Evaluator, op: Operation, *targets: Value) -> list[Value]:
    bits = []
    for qubit in qubit_numbers(evaluator, targets, op):
        for name in quake.BASIS_CHANGES[op.name[-1]]:
            evaluator.domain.emit(Instruction(name, (qubit,), origin=op))
        bits.append(evaluator.domain.measure(qubit, op))
    evaluator.gates += len(bits)
    evaluator.changes += 1
    evaluator.check_limits(op)
    if evaluator.collects == MEASURE:
        evaluator.collected += bits
    if isinstance(type := op.results[0].type, cc.SequenceType):
        bits = [span_of(evaluator, bits, type.element_type, op)]
    return [bits[0], *wires_among(operands_of(op), targets)]


@evaluates("quake.discriminate")
def _discriminate(evaluator: Evaluator, op: quake.DiscriminateOp, outcome: Value) -> list[Value]:
    source, target = op.outcome.type, op.result.type
    if not isinstance(source, cc.SequenceType) or not isinstance(target, cc.SequenceType):
        return [evaluator.domain.extended(outcome, target, op)]
    bits = elements_of(evaluator, outcome, source.element_type, op)
    numbers = [evaluator.domain.extended(bit, target.element_type, op) for bit in bits]
    return [span_of(evaluator, numbers, target.element_type, op)]


@evaluates("quake.reset", "qtx.reset")
def _reset(evaluator: Evaluator, op: Operation, *targets: Value) -> Sequence[Value]:
    for qubit in qubit_numbers(evaluator, targets, op):
        evaluator.gates += 1
        evaluator.domain.emit(Instruction(RESET, (qubit,), origin=op))
    return targets


@evaluates("qtx.barrier")
def apply_barrier(evaluator: Evaluator, op: Operation, *targets: Value) -> Sequence[Value]:
    if qubits := tuple(dict.fromkeys(qubit_numbers(evaluator, targets, op))):
        evaluator.gates += 1 + len(qubits) // 16
        evaluator.domain.emit(Instruction(BARRIER, qubits, origin=op))
    return targets
