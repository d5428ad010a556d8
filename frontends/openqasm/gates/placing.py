"""Insert one application of a gate, which may be controlled or inverted."""

from collections.abc import Sequence

from xdsl.dialects import func
from xdsl.ir import SSAValue

from xquake.algorithms.angles import Angle
from xquake.dialects import quake
from xquake.dialects.builder.gates import PLAIN, Functors, insert_gate
from xquake.frontends.openqasm.context import Context, Gate, UserGate, placeholder
from xquake.ir import fast


def place_gate(
    context: Context,
    gate: Gate,
    angles: Sequence[Angle],
    qubits: Sequence[SSAValue],
    under: Functors = PLAIN,
) -> None:
    """Apply `gate` to `qubits`. The controls that modifiers add are in `under`."""
    builder, frame = context.builder, context.frame
    if isinstance(gate, UserGate):
        values, location = [*map(context.angle, angles), *qubits], builder.location
        if under == PLAIN:
            builder.insert(fast.create(func.CallOp, values, (), {"callee": gate.symbol}, location))
        else:
            controls, negated, adjoint = under
            builder.insert(quake.ApplyOp(gate.symbol, values, controls, adjoint, negated))
        return
    if gate.is_delay:
        from xquake.frontends.openqasm.timing import opaque_delay

        opaque_delay(context, qubits, angles[0])
        return
    if gate.num_controls:
        under, qubits = under.controlled(qubits[: gate.num_controls]), qubits[gate.num_controls :]
    if not qubits and not under.controls:
        # A subroutine without qubits cannot be controlled, so its global phase may be lost.
        if frame.anchor is None and frame is context.program:
            frame.anchor = placeholder()
        qubits = [frame.anchor] if frame.anchor else []
    steps = gate.steps(*angles)
    for step in reversed(steps) if under.adjoint else steps:
        insert_gate(builder, step, qubits, under, context.angle)
