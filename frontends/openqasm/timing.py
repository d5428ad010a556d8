"""Translate durations, stretches and delays. A delay is a barrier that has a duration."""

from collections.abc import Sequence

from xquake.dialects.durations import Duration, as_delay
from xquake.frontends.openqasm.classical.durations import DurationVariable
from xquake.frontends.openqasm.classical.places import Fixed, Place
from xquake.frontends.openqasm.classical.values import DURATION, Value
from xquake.frontends.openqasm.context import Context
from xquake.frontends.openqasm.measurement import barrier
from xquake.frontends.openqasm.quantum.qubits import Operand
from xquake.frontends.openqasm.syntax import tree
from xquake.ir.locations import resolve
from xquake.support.diagnostics import CompileError, warn


def time_of(node: tree.Time) -> Value:
    return Value(DURATION, None if node.amount is None else Duration.of(node.amount, node.unit))


def duration_variable(context: Context, node: tree.Declaration, value: Value | None) -> Place:
    """Make the place for a `duration` or a `stretch`, whose initial value is `value`."""
    if node.type.kind == "duration" and not node.qualifier:
        return DurationVariable(context.builder, value or Value(DURATION, Duration()), node.name)
    if value is None:
        # Stretches of different scopes may have the same name.
        name = node.name
        while name in context.stretches:
            name += f"_{len(context.stretches)}"
        context.stretches.add(name)
        value = Value(DURATION, Duration.stretch(name))
    return Fixed(value, node.name)


def delay(context: Context, operands: Sequence[Operand], duration: Duration | None) -> None:
    """Insert a delay, or with a warning a plain barrier if its duration is unknown."""
    if duration is None:
        message = "the length of this delay depends on the device or on the run, so it is not kept"
        warn(message, resolve(context.builder.location))
    elif not duration.is_valid:
        raise CompileError(f"a delay must be finite and not negative, but is {duration}")
    if (call := barrier(context, operands)) and duration is not None:
        as_delay(call, duration)


def opaque_delay(context: Context, operands: Sequence[Operand], length: object) -> None:
    """Insert a delay of version 2, which has lost its unit. Qiskit reads a whole number as dt."""
    if isinstance(length, float) and not length.is_integer():
        message = f"{length} is no whole number of dt, so the length of this delay is not kept"
        warn(f"{message}; only OpenQASM 3 has units", resolve(context.builder.location))
        barrier(context, operands)
    else:
        delay(context, operands, Duration(dt=length) if isinstance(length, float) else None)
