"""Division and powers of complex numbers, in the steps of CPython's `complexobject.c`.

MLIR does not say how `complex.div` and `complex.pow` round, but `1j ** 2 == -1` must hold.
"""

from collections.abc import Sequence

from xdsl.dialects import arith
from xdsl.dialects.builtin import f64, i64
from xdsl.ir import SSAValue

from xquake.frontends.python import integers
from xquake.frontends.python.arithmetic import (
    binary,
    compare,
    complex_op,
    make_complex,
    math_op,
    number_as,
)
from xquake.frontends.python.emitter import Emitter
from xquake.frontends.python.values import Integer, Value, c128, is_constant, type_of

_MOST_MULTIPLIED = 100
"""CPython multiplies out a whole exponent up to this size."""


def _parts(out: Emitter, z: Value) -> tuple[SSAValue, SSAValue]:
    if type_of(z) == c128 and not is_constant(z):
        return complex_op(out, "ReOp", z), complex_op(out, "ImOp", z)
    real, imaginary = (z.real, z.imag) if is_constant(z) else (z, 0.0)
    return number_as(out, real, f64), number_as(out, imaginary, f64)


def divide(out: Emitter, a: Value, b: Value) -> SSAValue:
    """`a / b` by Smith's method, which scales by the larger part of `b`."""
    out.require(compare(out, "!=", b, 0), "division by zero")
    (p, q), (r, s) = _parts(out, a), _parts(out, b)
    sizes = [math_op(out, "AbsFOp", part) for part in (r, s)]
    is_wide = out.value(arith.CmpfOp(sizes[0], sizes[1], "oge"))
    larger, smaller = out.select(is_wide, r, s), out.select(is_wide, s, r)
    ratio = out.binary(arith.DivfOp, smaller, larger)
    scale = binary(out, "+", larger, binary(out, "*", smaller, ratio))
    p_scaled, q_scaled = binary(out, "*", p, ratio), binary(out, "*", q, ratio)
    real = out.select(is_wide, binary(out, "+", p, q_scaled), binary(out, "+", p_scaled, q))
    imaginary = out.select(is_wide, binary(out, "-", q, p_scaled), binary(out, "-", q_scaled, p))
    return make_complex(out, *(out.binary(arith.DivfOp, x, scale) for x in (real, imaginary)))


def power(out: Emitter, base: Value, exponent: Value) -> SSAValue:
    """`base ** exponent`."""
    z = number_as(out, base, c128)
    if is_constant(exponent):
        is_small = not exponent.imag and abs(exponent) <= _MOST_MULTIPLIED
        if is_small and exponent.real % 1 == 0:
            return _whole_power(out, z, int(exponent.real))
        return _polar_power(out, z, *_parts(out, exponent))
    is_int = isinstance(exponent, SSAValue) and exponent.type == i64
    if is_int and max(map(abs, out.bounds(exponent))) <= _MOST_MULTIPLIED:
        return _whole_power(out, z, exponent)
    real, imaginary = _parts(out, exponent)
    is_whole = compare(out, "==", imaginary, 0.0)
    is_whole = integers.both(out, is_whole, compare(out, "==", real, math_op(out, "FloorOp", real)))
    is_short = compare(out, "<=", math_op(out, "AbsFOp", real), float(_MOST_MULTIPLIED))

    def multiplied() -> list[SSAValue]:
        count = out.value(arith.FPToSIOp(real, i64))
        return [_whole_power(out, z, out.bounded(count, -_MOST_MULTIPLIED, _MOST_MULTIPLIED))]

    condition = integers.both(out, is_whole, is_short)
    assert isinstance(condition, SSAValue)
    return out.branch(condition, multiplied, lambda: [_polar_power(out, z, real, imaginary)])[0]


def _whole_power(out: Emitter, z: SSAValue, exponent: Integer) -> SSAValue:
    """Square and multiply, from the lowest bit of the exponent up."""
    count = integers.absolute(out, exponent)
    product, square = number_as(out, 1, c128), z
    for bit in range(out.bounds(count)[1].bit_length()):
        square = complex_op(out, "MulOp", square, square) if bit else z
        is_set = integers.compare(out, "!=", integers.bitwise(out, "&", count, 1 << bit), 0)
        if is_set is not False:
            longer = complex_op(out, "MulOp", product, square)
            product = longer if is_set is True else out.select(is_set, longer, product)
    is_negative = integers.compare(out, "<", exponent, 0)
    if isinstance(is_negative, bool):
        return divide(out, 1, product) if is_negative else product
    return out.branch(is_negative, lambda: [divide(out, 1, product)], lambda: [product])[0]


def _polar_power(out: Emitter, z: SSAValue, real: SSAValue, imaginary: SSAValue) -> SSAValue:
    """A power whose exponent, `real + imaginary * 1j`, is not zero."""

    def of_zero() -> Sequence[SSAValue]:
        tests = compare(out, "==", imaginary, 0.0), compare(out, ">=", real, 0.0)
        message = "division by zero: 0 is raised to a negative or complex power"
        out.require(integers.both(out, *tests), message)
        return [number_as(out, 0, c128)]

    def of_others() -> Sequence[SSAValue]:
        size, angle = complex_op(out, "AbsOp", z), math_op(out, "Atan2Op", *_parts(out, z)[::-1])
        decay = math_op(out, "ExpOp", binary(out, "*", angle, imaginary))
        length = out.binary(arith.DivfOp, math_op(out, "PowFOp", size, real), decay)
        phase = binary(out, "*", angle, real)
        twisted = binary(out, "+", phase, binary(out, "*", imaginary, math_op(out, "LogOp", size)))
        is_real = out.value(arith.CmpfOp(imaginary, out.constant(0.0, f64), "oeq"))
        phase = out.select(is_real, phase, twisted)
        parts = (binary(out, "*", length, math_op(out, op, phase)) for op in ("CosOp", "SinOp"))
        return [make_complex(out, *parts)]

    return out.branch(complex_op(out, "EqualOp", z, 0), of_zero, of_others)[0]
