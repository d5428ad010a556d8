"""Emit Python's operators on numbers, choosing the ops by the promoted type of the operands."""

import operator
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from xdsl.dialects.builtin import f64, i1, i64
from xdsl.ir import SSAValue

from xquake.dialects.builder.complex_numbers import MOST_MULTIPLIED, Complex
from xquake.dialects.builder.folding import Float, Integer, Real
from xquake.dialects.scalars import Number
from xquake.frontends.python.builder import MAX, MIN, FunctionBuilder
from xquake.frontends.python.operations import integers
from xquake.frontends.python.operations.promotion import (
    compare,
    complex_op,
    make_complex,
    to_float,
    to_integer,
)
from xquake.frontends.python.types import c128, common_type
from xquake.frontends.python.values import Power, Value
from xquake.frontends.python.values.queries import describe, is_constant, is_number, type_of

_FOLDS: dict[str, Callable[[Value, Value], Value]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "//": operator.floordiv,
    "%": operator.mod,
    "**": operator.pow,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": operator.lshift,
    ">>": operator.rshift,
}
"""Python itself folds constants, since its ints have any size."""
_INTEGER_OPS: dict[str, Callable[[FunctionBuilder, Integer, Integer], Integer]] = {
    "+": integers.add,
    "-": integers.subtract,
    "*": integers.multiply,
    "//": integers.floor_divide,
    "%": integers.modulo,
    "**": integers.power,
    "<<": integers.shift_left,
    ">>": integers.shift_right,
}
_FLOAT_OPS = {"+": "addf", "-": "subf", "*": "mulf", "/": "divf"}
_COMPLEX_OPS = {"+": "add", "-": "sub", "*": "mul"}
_Result = TypeVar("_Result")
_MOST_FOLDED_BITS = 4096
_MOST_DEFERRED = 16


def binary(out: FunctionBuilder, symbol: str, a: Value, b: Value) -> Value:
    type = common_type(type_of(a), type_of(b)) if is_number(a) and is_number(b) else None
    if is_constant(a) and is_constant(b) and type and _is_small(symbol, a, b):
        with suppress(ArithmeticError, ValueError, TypeError):  # The code below names the fault.
            return _FOLDS[symbol](a, b)
    if type == i1 and symbol in integers.BIT_OPS:
        return out.logic(integers.BIT_OPS[symbol], *(compare(out, "!=", x, 0) for x in (a, b)))
    if type in (i1, i64) and symbol != "/":
        return _on_integers(out, symbol, a, b)
    if type == c128 and symbol in _COMPLEX_OPS:
        return complex_op(out, _COMPLEX_OPS[symbol], a, b)
    if type == c128 and symbol in ("/", "**"):
        return _divide_or_raise(out, symbol, a, b)
    if type not in (None, c128) and symbol not in ("&", "|", "^", "<<", ">>"):
        return _on_floats(out, symbol, a, b)
    raise out.error(f"'{symbol}' does not take {describe(a)} and {describe(b)}")


def _is_small(symbol: str, a: Value, b: Value) -> bool:
    """Whether folding is cheap: `10 ** 10 ** 10` is not."""
    if not (isinstance(a, int) and isinstance(b, int)):
        return True
    bits = a.bit_length()
    size = {"**": bits * abs(b), "<<": bits + b, "*": bits + b.bit_length()}.get(symbol, 0)
    return size <= _MOST_FOLDED_BITS


def _on_integers(out: FunctionBuilder, symbol: str, a: Value, b: Value) -> Value:
    def exact() -> Integer:
        x, y = to_integer(out, a), to_integer(out, b)
        if symbol in integers.BIT_OPS:
            return integers.bitwise(out, symbol, x, y)
        return integers.fitted(out, _INTEGER_OPS[symbol](out, x, y))

    def approximate() -> Float:
        if symbol != "<<":
            return _on_floats(out, symbol, a, b)
        out.require(compare(out, ">=", b, 0), "negative shift count")
        return _on_floats(out, "*", a, _on_floats(out, "**", 2, b))

    def here(compute: Callable[[], _Result]) -> _Result:
        with out.at(location):
            return compute()

    if symbol == "**" and isinstance(b, Integer) and out.interval(b)[0] < 0 >= out.interval(b)[1]:
        return approximate()
    location = out.location
    size = 1 + sum(x.size for x in (a, b) if isinstance(x, Power))
    # A small constant can cancel only a power that is small too, and so is exact as a float.
    is_offset = symbol in ("+", "-") and any(isinstance(x, int) and abs(x) < 2**32 for x in (a, b))
    extends = 1 < size <= _MOST_DEFERRED and (symbol == "*" or is_offset)
    is_bit = symbol == "<<" and is_constant(a) and a == 1
    if extends or ((symbol == "**" or is_bit) and size <= _MOST_DEFERRED):
        return Power(lambda: here(exact), lambda: here(approximate), size)
    return exact()


def _on_floats(out: FunctionBuilder, symbol: str, a: Value, b: Value) -> Float:
    if symbol in ("/", "//", "%"):
        b = to_float(out, b) if isinstance(b, Power) else b
        out.require(compare(out, "!=", b, 0), "division by zero")
    x, y = to_float(out, a), to_float(out, b)
    if symbol in _FLOAT_OPS:
        return out.real(_FLOAT_OPS[symbol], x, y)
    if symbol != "**":
        return out.floor_divide(x, y) if symbol == "//" else out.floor_modulo(x, y)
    if (has_base := out.compare_reals("!=", x, 0.0)) is not True:
        defined = out.either(has_base, out.invert(out.compare_reals("<", y, 0.0)))
        out.require(defined, "division by zero: 0 is raised to a negative power")
    if type_of(b) == f64 and (is_negative := out.compare_reals("<", x, 0.0)) is not False:
        is_complex = out.both(is_negative, out.compare_reals(">", y, out.real("math.floor", y)))
        message = "a negative number to a fractional power is not a float"
        out.require(out.invert(is_complex), message)
    return out.real("math.powf", x, y)


def _divide_or_raise(out: FunctionBuilder, symbol: str, a: Value, b: Value) -> Value:
    """Emit `a / b` or `a ** b` on complex numbers, rounded as CPython rounds them."""

    def parts(z: Value) -> Complex:
        return Complex.of(out, *(to_float(out, part_of(name, out, z)) for name in ("real", "imag")))

    def modulus(_: Complex) -> Real:
        return Real(out, to_float(out, complex_op(out, "abs", a, to=f64)))

    x, y = parts(a), parts(b)
    low, high = out.interval(b) if isinstance(b, Integer) and type_of(b) == i64 else (MIN, MAX)
    if symbol == "/":
        result = x.divide(y, checked=True)
    elif (most := max(-low, high)) <= MOST_MULTIPLIED:
        result = x.whole_power(y.real, checked=low < 0, most=most)
    else:
        result = x.power(y, checked=True, modulus=modulus)
    return make_complex(out, *result.parts)


def part_of(name: str, out: FunctionBuilder, z: Value, /) -> Value:
    """Give the attribute `real` or `imag` of a number."""
    if isinstance(z, Number):
        return z.real if name == "real" else z.imag
    if type_of(z) == c128:
        return complex_op(out, name[:2], z, to=f64)
    return binary(out, "*", z, 1) if name == "real" else 0.0 if type_of(z) == f64 else 0


def negative(out: FunctionBuilder, value: Value) -> Value:
    if not is_number(value):
        raise out.error(f"'-' does not take {describe(value)}")
    if isinstance(value, Number):
        return -value
    if not isinstance(value, SSAValue):
        return binary(out, "*", -1, value)
    if value.type == f64:
        return out.real("negf", value)
    return complex_op(out, "neg", value) if value.type == c128 else binary(out, "-", 0, value)
