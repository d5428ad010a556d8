"""Writing one application of a gate, under controls and perhaps inverted."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from xdsl.dialects import func
from xdsl.ir import SSAValue

from xquake.algorithms.angles import Affine, Angle
from xquake.algorithms.gates import GATES, expand, inverse
from xquake.algorithms.instruction import Instruction
from xquake.dialects import quake
from xquake.frontends.openqasm.context import Context, Gate, UserGate, stand_in
from xquake.ir import fast

_layout = cache(quake.gate_layout)


class Functors(NamedTuple):
    negated: tuple[bool, ...] = ()
    """For each control that a modifier adds, whether it fires on |0>."""
    adjoint: bool = False


_PLAIN = Functors()


def place_gate(
    context: Context,
    gate: Gate,
    angles: Sequence[Angle],
    qubits: Sequence[SSAValue],
    functors: Functors = _PLAIN,
) -> None:
    """The controls of `functors` come first among `qubits`."""
    machine, (negated, adjoint) = context.machine, functors
    if isinstance(gate, UserGate):
        arguments = [*(_operand(context, angle) for angle in angles), *qubits[len(negated) :]]
        if negated or adjoint:
            controls = qubits[: len(negated)]
            machine.insert(quake.ApplyOp(gate.symbol, arguments, controls, adjoint, negated))
        else:
            call = fast.create(
                func.CallOp, arguments, (), {"callee": gate.symbol}, machine.location
            )
            machine.insert(call)
        return
    negated += (False,) * gate.num_controls
    controls, targets = qubits[: len(negated)], qubits[len(negated) :]
    steps = gate.steps(*angles)
    for step in map(inverse, reversed(steps)) if adjoint else steps:
        _place_step(context, step, controls, negated, targets)


def _place_step(
    context: Context,
    step: Instruction,
    controls: Sequence[SSAValue],
    negated: tuple[bool, ...],
    qubits: Sequence[SSAValue],
) -> None:
    name, machine = step.name, context.machine
    if not quake.has_gate(name):
        for part in expand(step, GATES[name].rules[0]):
            _place_step(context, part, controls, negated, qubits)
        return
    if name != "phase":
        targets = [qubits[number] for number in step.targets]
    elif step.angles == (0,):
        return
    elif controls:
        # A controlled phase needs no target: it is a gate on its last control.
        if negated[-1]:
            _place_step(context, step, controls[:-1], negated[:-1], controls[-1:])
            step = inverse(step)
        name, targets, controls, negated = "r1", [controls[-1]], controls[:-1], negated[:-1]
    elif (anchor := qubits[0] if qubits else _anchor(context)) is not None:
        targets = [anchor]
    else:
        return
    controls = [*controls, *(qubits[number] for number in step.controls)]
    negated = negated + (False,) * len(step.controls) if any(negated) else ()
    cls, properties = _layout(name, len(controls), None, negated)
    operands = [*(_operand(context, angle) for angle in step.angles), *controls, *targets]
    machine.insert(fast.create(cls, operands, (), properties.copy(), machine.location))


def _anchor(context: Context) -> SSAValue | None:
    """A subroutine without qubits has none. It cannot be controlled, so its phase may be lost."""
    frame = context.frame
    if frame.anchor is None and frame is context.program:
        frame.anchor = stand_in()
    return frame.anchor


def _operand(context: Context, angle: Angle) -> SSAValue:
    if isinstance(angle, Affine):
        return context.machine.angle(angle)
    return context.constant_angle(angle)
