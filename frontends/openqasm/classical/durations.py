"""Compute durations while reading. The data of one is a `Duration`, or None if it is unknown."""

from xquake.dialects.durations import Duration
from xquake.frontends.openqasm.classical import casts
from xquake.frontends.openqasm.classical.builder import QasmBuilder
from xquake.frontends.openqasm.classical.places import Fixed
from xquake.frontends.openqasm.classical.values import DURATION, FLOAT, Value
from xquake.support.diagnostics import CompileError


class DurationVariable(Fixed):
    """A `duration`. It has no storage, so only the block that declares it can change it."""

    def __init__(self, builder: QasmBuilder, value: Value, name: str) -> None:
        super().__init__(value, name)
        self._block = builder.block

    def store(self, builder: QasmBuilder, value: Value) -> None:
        if builder.block is not self._block:
            hint = "declare it in the branch or loop that sets it"
            message = f"changing the duration '{self.name}' in a branch or loop is not supported"
            raise CompileError(message, hint=hint)
        self.value = value


def on_durations(builder: QasmBuilder, operator: str, a: Value, b: Value) -> Value | None:
    """Apply an operator to at least one duration, or give None if it does not apply."""
    builder.spend(sum(len(v.data.stretches) for v in (a, b) if isinstance(v.data, Duration)))
    if a.type == b.type:
        if operator == "/":
            return Value(FLOAT, _ratio(a.data, b.data))
        if operator not in ("+", "-"):
            return None
        sign = 1.0 if operator == "+" else -1.0
        return Value(DURATION, a.data and b.data and a.data.plus(b.data.times(sign)))
    if operator == "*" and b.type == DURATION:
        a, b = b, a
    if operator not in ("*", "/") or b.type.kind not in ("int", "uint", "float"):
        return None
    factor = casts.real(builder, b)
    if operator == "/" and factor == 0:
        raise CompileError("division by zero")
    if a.data is None or not isinstance(factor, float):
        return Value(DURATION, None)
    return Value(DURATION, a.data.times(factor if operator == "*" else 1 / factor))


def _ratio(a: Duration | None, b: Duration | None) -> float:
    if a and b and not (a.stretches or b.stretches):
        if b == Duration():
            raise CompileError("division by zero")
        if not (a.dt or b.dt) or not (a.seconds or b.seconds):
            # Rounding makes 300ns / 100ns exactly 3.
            return float(f"{(a.seconds + a.dt) / (b.seconds + b.dt):.15g}")
    raise CompileError("the quotient of these durations depends on the device or on the run")
