"""Complex arithmetic on pairs of floats, by CPython's formulas. Powers and roots are principal."""

from xdsl.dialects.builtin import f64

from xquake.frontends.openqasm.classical import casts
from xquake.frontends.openqasm.classical.machine import Integer, Machine, Real
from xquake.frontends.openqasm.classical.values import BOOL, COMPLEX, Value

_Pair = tuple[Real, Real]
_MOST_MULTIPLIED = 100
"""Up to this whole exponent a power is a product, so that `1im ** 2` is exactly -1."""


def _parts(machine: Machine, value: Value) -> _Pair:
    real, imaginary = casts.convert(machine, value, COMPLEX).data
    return Real(machine, real), Real(machine, imaginary)


def _number(real: Real, imaginary: Real) -> Value:
    return Value(COMPLEX, (real.data, imaginary.data))


def _holds(x: Real, predicate: str, y: Real | float) -> Integer:
    return x.machine.test_reals(predicate, x.data, y.data if isinstance(y, Real) else y)


def _choose(condition: Integer, x: _Pair, y: _Pair) -> _Pair:
    machine = x[0].machine
    first, second = (machine.choose(condition, p.data, q.data, f64) for p, q in zip(x, y))
    return Real(machine, first), Real(machine, second)


def complex_operation(machine: Machine, operator: str, x: Value, y: Value) -> Value | None:
    (a, b), (c, d) = _parts(machine, x), _parts(machine, y)
    if operator in ("==", "!="):
        same = machine.logic("andi", _holds(a, "oeq", c), _holds(b, "oeq", d))
        return Value(BOOL, machine.logic("xori", same, int(operator != "==")))
    if operator in ("+", "-"):
        return _number(a + c, b + d) if operator == "+" else _number(a - c, b - d)
    formula = {"*": _product, "/": _quotient, "**": _power}.get(operator)
    return _number(*formula(a, b, c, d)) if formula else None


def _product(a: Real, b: Real, c: Real, d: Real) -> _Pair:
    return a * c - b * d, a * d + b * c


def _quotient(a: Real, b: Real, c: Real, d: Real) -> _Pair:
    """Smith's method (CACM Algorithm 116) squares nothing, so only a huge result overflows."""
    if c.data == 0 and d.data == 0:
        a.machine.require(0, "division by zero")
    is_wide = _holds(c.apply("math.absf"), "oge", d.apply("math.absf"))
    # Dividing both numbers by i brings the larger part of the divisor to the front.
    (a, b), (c, d) = _choose(is_wide, (a, b), (b, -a)), _choose(is_wide, (c, d), (d, -c))
    ratio = d / c
    scale = c + d * ratio
    return (a + b * ratio) / scale, (b - a * ratio) / scale


def _power(a: Real, b: Real, c: Real, d: Real) -> _Pair:
    machine, count = a.machine, c.apply("math.absf")
    tests = [
        _holds(d, "oeq", 0.0),
        _holds(c, "oeq", c.apply("math.floor")),
        _holds(count, "ole", float(_MOST_MULTIPLIED)),
    ]
    is_whole = machine.fold_bits("andi", tests)
    if is_whole == 0:
        return _polar_power(a, b, c, d)
    one = Real(machine, 1.0), Real(machine, 0.0)
    power, square = one, (a, b)
    for _ in range(_MOST_MULTIPLIED.bit_length()):
        if count.data == 0:
            break
        half = (count / 2.0).apply("math.floor")
        power = _choose(_holds(count, "one", half * 2.0), _product(*power, *square), power)
        count, square = half, _product(*square, *square)
    if (is_negative := _holds(c, "olt", 0.0)) != 0:
        divisor = _choose(is_negative, power, one)
        power = _choose(is_negative, _quotient(*one, *divisor), power)
    return power if is_whole == 1 else _choose(is_whole, power, _polar_power(a, b, c, d))


def _polar_power(a: Real, b: Real, c: Real, d: Real) -> _Pair:
    machine, radius, argument = a.machine, _modulus(a, b), b.atan2(a)
    # The logarithm of zero would turn every power of zero into NaN.
    nonzero = machine.choose(_holds(radius, "oeq", 0.0), 1.0, radius.data, f64)
    size = radius.apply("math.powf", c) * (-d * argument).apply("math.exp")
    turn = c * argument + d * Real(machine, nonzero).apply("math.log")
    return size * turn.cos(), size * turn.sin()


def _modulus(a: Real, b: Real) -> Real:
    """The parts are scaled by a power of two where their squares would overflow or vanish."""
    machine, size = a.machine, a.apply("math.absf") + b.apply("math.absf")
    scale = machine.choose(_holds(size, "olt", 2.0**-500), 2.0**600, 1.0, f64)
    scale = Real(machine, machine.choose(_holds(size, "ogt", 2.0**500), 2.0**-600, scale, f64))
    return (a * scale).hypot(b * scale) / scale


def complex_root(machine: Machine, value: Value) -> Value:
    """The larger part is found without cancellation, and the smaller from it."""
    a, b = _parts(machine, value)
    larger = ((_modulus(a, b) + a.apply("math.absf")) / 2.0).apply("math.sqrt")
    divisor = machine.choose(_holds(larger, "oeq", 0.0), 1.0, (larger * 2.0).data, f64)
    smaller = b.apply("math.absf") / Real(machine, divisor)
    real, imaginary = _choose(_holds(a, "olt", 0.0), (smaller, larger), (larger, smaller))
    return _number(real, imaginary.apply("math.copysign", b))


def complex_exponential(machine: Machine, value: Value) -> Value:
    a, b = _parts(machine, value)
    size = a.apply("math.exp")
    return _number(size * b.cos(), size * b.sin())
