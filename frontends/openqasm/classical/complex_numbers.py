"""Complex arithmetic on pairs of floats. Powers and roots are principal values."""

from xdsl.dialects.builtin import f64

from xquake.frontends.openqasm.classical import casts
from xquake.frontends.openqasm.classical.machine import Machine, Real
from xquake.frontends.openqasm.classical.values import BOOL, COMPLEX, Value


def _parts(machine: Machine, value: Value) -> list[Real]:
    return [Real(machine, part) for part in casts.convert(machine, value, COMPLEX).data]


def _number(real: Real, imaginary: Real) -> Value:
    return Value(COMPLEX, (real.data, imaginary.data))


def complex_operation(machine: Machine, operator: str, x: Value, y: Value) -> Value | None:
    (a, b), (c, d) = _parts(machine, x), _parts(machine, y)
    if operator in ("==", "!="):
        same = [machine.test_reals("oeq", p.data, q.data) for p, q in ((a, c), (b, d))]
        return Value(
            BOOL, machine.logic("xori", machine.logic("andi", *same), int(operator != "=="))
        )
    if operator in ("+", "-"):
        return _number(a + c, b + d) if operator == "+" else _number(a - c, b - d)
    if operator == "*":
        return _number(a * c - b * d, a * d + b * c)
    if operator == "/":
        norm = c * c + d * d
        return _number((a * c + b * d) / norm, (b * c - a * d) / norm)
    if operator != "**":
        return None
    radius, argument = a.hypot(b), b.atan2(a)
    # The logarithm of zero would turn every power of zero into NaN.
    nonzero = machine.choose(machine.test_reals("oeq", radius.data, 0.0), 1.0, radius.data, f64)
    size = radius.apply("math.powf", c) * (-d * argument).apply("math.exp")
    turn = c * argument + d * Real(machine, nonzero).apply("math.log")
    return _number(size * turn.cos(), size * turn.sin())


def complex_exponential(machine: Machine, value: Value) -> Value:
    a, b = _parts(machine, value)
    size = a.apply("math.exp")
    return _number(size * b.cos(), size * b.sin())
