"""Python's operators on bools, ints, floats and complex numbers."""

import operator
from collections.abc import Callable
from importlib import import_module

from xdsl.dialects import arith
from xdsl.dialects.builtin import f64, i1, i64
from xdsl.ir import Attribute, SSAValue

from xquake.frontends.python import integers
from xquake.frontends.python.emitter import Emitter
from xquake.frontends.python.integers import Truth
from xquake.frontends.python.values import (
    Integer,
    Power,
    Value,
    c128,
    common_type,
    describe,
    is_constant,
    is_number,
    type_of,
)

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
_INTEGER_OPS: dict[str, Callable[[Emitter, Integer, Integer], Integer]] = {
    "+": integers.add,
    "-": integers.subtract,
    "*": integers.multiply,
    "//": integers.floor_divide,
    "%": integers.modulo,
    ">>": integers.shift_right,
}
_BIT_OPS = {"&": arith.AndIOp, "|": arith.OrIOp, "^": arith.XOrIOp}
_FLOAT_OPS = {"+": arith.AddfOp, "-": arith.SubfOp, "*": arith.MulfOp, "/": arith.DivfOp}
_COMPLEX_OPS = {"+": "AddOp", "-": "SubOp", "*": "MulOp"}
_FLOAT_PREDICATES = {"<": "olt", "<=": "ole", ">": "ogt", ">=": "oge", "==": "oeq", "!=": "une"}
_MOST_FOLDED_BITS = 4096
_MOST_DEFERRED = 16
_EXACT_IN_FLOAT = 2**53


def math_op(out: Emitter, name: str, *operands: Value) -> SSAValue:
    """An op of the `math` dialect on floats, by the name of its class."""
    op = getattr(import_module("xdsl.dialects.math"), name)
    return out.value(op(*[out.operand(to_float(out, value), f64) for value in operands]))


def complex_op(out: Emitter, name: str, *operands: Value) -> SSAValue:
    op = getattr(import_module("xdsl.dialects.complex"), name)
    return out.value(op(*[number_as(out, value, c128) for value in operands]))


def make_complex(out: Emitter, real: Value, imaginary: Value) -> SSAValue:
    from xdsl.dialects.complex import CreateOp

    return out.value(CreateOp(number_as(out, real, f64), number_as(out, imaginary, f64), c128))


def to_integer(out: Emitter, value: Value, role: str = "the value") -> Integer:
    """A bool or an int as an int. `role` names it in the error for anything else."""
    if isinstance(value, Power):
        return value.as_integer()
    if type_of(value) == i1:
        return integers.from_truth(out, value)
    if type_of(value) != i64:
        hint = "round it with int(), or divide with //" if type_of(value) == f64 else None
        raise out.error(f"{role} must be an int, not {describe(value)}", hint)
    result: Integer = value
    return result


def to_float(out: Emitter, value: Value, role: str = "the value") -> Value:
    """A real number as a Python float or an f64."""
    if isinstance(value, Power):
        return value.as_float()
    if type_of(value) not in (i1, i64, f64):
        raise out.error(f"{role} must be a real number, not {describe(value)}")
    if not isinstance(value, SSAValue):
        try:
            return float(value)
        except OverflowError:
            return float("inf") if value > 0 else float("-inf")
    return value if value.type == f64 else out.value(arith.SIToFPOp(to_integer(out, value), f64))  # type: ignore[arg-type]


def number_as(out: Emitter, value: Value, type: Attribute) -> SSAValue:
    """A number as an SSA value of its own type, or of a wider one."""
    if isinstance(value, SSAValue) and value.type == type:
        return value
    if type == c128:
        parts = (value.real, value.imag) if isinstance(value, complex) else (value, 0.0)
        return make_complex(out, *parts)
    if type == i64:
        return integers.operand(out, to_integer(out, value))
    return out.operand(to_float(out, value) if type == f64 else value, type)


def truncate(out: Emitter, value: Value) -> Integer:
    """`int(value)`."""
    if type_of(value) in (i1, i64):
        return to_integer(out, value)
    real = to_float(out, value, "the argument")
    fits = integers.both(
        out, compare(out, ">=", real, -(2.0**63)), compare(out, "<", real, 2.0**63)
    )
    out.require(fits, "integer overflow: the float does not fit in an int of 64 bits")
    if isinstance(real, float):
        return int(real) if fits else 0
    return out.value(arith.FPToSIOp(real, i64))


def binary(out: Emitter, symbol: str, a: Value, b: Value) -> Value:
    type = common_type(type_of(a), type_of(b)) if is_number(a) and is_number(b) else None
    if is_constant(a) and is_constant(b) and type and _is_small(symbol, a, b):
        try:
            return _FOLDS[symbol](a, b)
        except (ArithmeticError, ValueError, TypeError):
            pass  # The general code says what is wrong.
    if type == i1 and symbol in _BIT_OPS:
        return out.value(_BIT_OPS[symbol](number_as(out, a, i1), number_as(out, b, i1)))
    if type in (i1, i64) and symbol != "/":
        return _on_integers(out, symbol, a, b)
    if type == c128 and symbol in _COMPLEX_OPS:
        return complex_op(out, _COMPLEX_OPS[symbol], a, b)
    if type == c128 and symbol in ("/", "**"):
        from xquake.frontends.python import complex_numbers

        return (complex_numbers.divide if symbol == "/" else complex_numbers.power)(out, a, b)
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


def _on_integers(out: Emitter, symbol: str, a: Value, b: Value) -> Value:
    def exact() -> Integer:
        x, y = to_integer(out, a), to_integer(out, b)
        if symbol in _BIT_OPS:
            return integers.bitwise(out, symbol, x, y)
        if symbol in ("**", "<<"):
            return (integers.power if symbol == "**" else integers.shift_left)(out, x, y)
        return integers.fitted(out, _INTEGER_OPS[symbol](out, x, y))

    def approximate() -> Value:
        if symbol != "<<":
            return _on_floats(out, symbol, a, b)
        out.require(compare(out, ">=", b, 0), "negative shift count")
        return _on_floats(out, "*", a, _on_floats(out, "**", 2, b))

    def here(compute: Callable[[], Value]) -> Value:
        with out.at(location):
            return compute()

    if symbol == "**" and not isinstance(b, Power) and out.bounds(b)[0] < 0 >= out.bounds(b)[1]:
        return approximate()
    location = out.location
    size = 1 + sum(x.size for x in (a, b) if isinstance(x, Power))
    # A small constant can cancel only a power that is small too, and so is exact as a float.
    is_offset = symbol in ("+", "-") and any(is_constant(x) and abs(x) < 2**32 for x in (a, b))
    extends = 1 < size <= _MOST_DEFERRED and (symbol == "*" or is_offset)
    is_bit = symbol == "<<" and is_constant(a) and a == 1
    if extends or ((symbol == "**" or is_bit) and size <= _MOST_DEFERRED):
        return Power(lambda: here(exact), lambda: here(approximate), size)
    return exact()


def _on_floats(out: Emitter, symbol: str, a: Value, b: Value) -> Value:
    if symbol in ("/", "//", "%"):
        b = to_float(out, b) if isinstance(b, Power) else b
        out.require(compare(out, "!=", b, 0), "division by zero")
    is_whole = type_of(b) != f64
    x, y = to_float(out, a), to_float(out, b)
    if symbol in _FLOAT_OPS:
        return out.value(_FLOAT_OPS[symbol](out.operand(x, f64), out.operand(y, f64)))
    if symbol != "**":
        return _divide_floats(out, out.operand(x, f64), out.operand(y, f64), symbol == "//")
    if (has_base := compare(out, "!=", x, 0.0)) is not True:
        defined = integers.either(out, has_base, integers.opposite(out, compare(out, "<", y, 0.0)))
        out.require(defined, "division by zero: 0 is raised to a negative power")
    if not is_whole and (is_negative := compare(out, "<", x, 0.0)) is not False:
        whole = y // 1 if isinstance(y, float) else math_op(out, "FloorOp", y)
        is_complex = integers.both(out, is_negative, compare(out, ">", y, whole))
        message = "a negative number to a fractional power is not a float"
        out.require(integers.opposite(out, is_complex), message)
    return math_op(out, "PowFOp", x, y)


def _divide_floats(out: Emitter, a: SSAValue, b: SSAValue, wants_quotient: bool) -> SSAValue:
    """`a // b` or `a % b`. Starting from the exact remainder makes `1 // 0.1` 9, as in Python."""
    from xquake.dialects.extensions.arith import RemfOp

    rest = out.value(RemfOp(a, b))
    signs = [out.operand(compare(out, "<", x, 0.0), i1) for x in (rest, b)]
    has_rest = out.operand(compare(out, "!=", rest, 0.0), i1)
    differs = out.value(arith.AndIOp(has_rest, out.value(arith.XOrIOp(signs[0], signs[1]))))
    if not wants_quotient:
        moved = out.select(differs, binary(out, "+", rest, b), rest)
        return math_op(out, "CopySignOp", moved, b)
    exact = out.value(arith.DivfOp(binary(out, "-", a, rest), b))
    near = out.select(differs, binary(out, "-", exact, 1.0), exact)
    below = math_op(out, "FloorOp", near)
    rounds_up = out.operand(compare(out, ">", binary(out, "-", near, below), 0.5), i1)
    whole = out.select(rounds_up, binary(out, "+", below, 1.0), below)
    return math_op(out, "CopySignOp", whole, out.value(arith.DivfOp(a, b)))


def negative(out: Emitter, value: Value) -> Value:
    if not is_number(value):
        raise out.error(f"'-' does not take {describe(value)}")
    if is_constant(value):
        return -value
    if isinstance(value, Power):
        return binary(out, "*", -1, value)
    if value.type == f64:
        return out.value(arith.NegfOp(value))
    return complex_op(out, "NegOp", value) if value.type == c128 else binary(out, "-", 0, value)


def compare(out: Emitter, symbol: str, a: Value, b: Value) -> Truth:
    type = common_type(type_of(a), type_of(b)) if is_number(a) and is_number(b) else None
    is_equality = symbol in ("==", "!=")
    if type is None or (type == c128 and not is_equality):
        raise out.error(f"'{symbol}' does not take {describe(a)} and {describe(b)}")
    if is_constant(a) and is_constant(b):
        return bool(integers.COMPARISONS[symbol](a, b))
    if type == c128:
        return complex_op(out, "EqualOp" if symbol == "==" else "NotEqualOp", a, b)
    if is_equality and (bit := _compare_bits(out, symbol == "==", a, b)) is not None:
        return bit
    if type != f64:
        return integers.compare(out, symbol, to_integer(out, a), to_integer(out, b))
    x, y = number_as(out, a, f64), number_as(out, b, f64)
    answer = out.value(arith.CmpfOp(x, y, _FLOAT_PREDICATES[symbol]))
    if not (_may_round(out, a, b) or _may_round(out, b, a)):
        return answer
    # Python compares an int with a float exactly. Where rounding makes them tie, the float is a
    # whole number, and the int's high and low halves, each exact in a float, decide.
    whole, other = (a, y) if type_of(a) == i64 else (b, x)
    high = integers.bitwise(out, "&", whole, -(2**32))
    low = number_as(out, integers.bitwise(out, "&", whole, 2**32 - 1), f64)
    gap = binary(out, "-", other, high)
    left, right = (low, gap) if whole is a else (gap, low)
    exact = out.value(arith.CmpfOp(left, right, _FLOAT_PREDICATES[symbol]))
    return out.select(out.value(arith.CmpfOp(x, y, "oeq")), exact, answer)


def _may_round(out: Emitter, whole: Value, real: Value) -> bool:
    if type_of(whole) != i64 or isinstance(whole, Power):
        return False
    is_near = is_constant(real) and abs(real) < _EXACT_IN_FLOAT
    return not is_near and max(map(abs, out.bounds(whole))) > _EXACT_IN_FLOAT


def _compare_bits(out: Emitter, equal: bool, a: Value, b: Value) -> Truth | None:
    """`mz(q) == 1` needs no integers, which a machine may lack."""
    a, b = (b, a) if is_constant(a) else (a, b)
    if type_of(a) != i1:
        return None
    if is_constant(b) and b in (0, 1):
        result: SSAValue = a
        return result if bool(b) == equal else out.negate(result)
    return out.compare("eq" if equal else "ne", a, b) if type_of(b) == i1 else None
