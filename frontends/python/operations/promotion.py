"""Promote, convert and compare numbers as Python does: bool, then int, float and complex."""

import operator

from xdsl.dialects.builtin import f64, i1, i64
from xdsl.ir import Attribute, SSAValue

from xquake.dialects.builder.folding import Float, Integer, Truth
from xquake.dialects.scalars import Number, rounded
from xquake.frontends.python.builder import FunctionBuilder
from xquake.frontends.python.operations import integers
from xquake.frontends.python.types import c128, common_type
from xquake.frontends.python.values import Power, Value
from xquake.frontends.python.values.queries import describe, is_constant, is_number, type_of

Scalar = complex | SSAValue
_EXACT_IN_FLOAT = 2**53


def to_integer(out: FunctionBuilder, value: Value, role: str = "the value") -> Integer:
    """Give a bool or an int as an int. `role` names the value in the error for anything else."""
    if isinstance(value, Power):
        return value.as_integer()
    if isinstance(value, Truth) and type_of(value) == i1:
        return integers.from_truth(out, value)
    if isinstance(value, Integer) and type_of(value) == i64:
        return value
    hint = "round it with int(), or divide with //" if type_of(value) == f64 else None
    raise out.error(f"{role} must be an int, not {describe(value)}", hint)


def to_float(out: FunctionBuilder, value: Value, role: str = "the value") -> Float:
    if isinstance(value, Power):
        return value.as_float()
    if isinstance(value, int | float):
        return rounded(value, f64)
    if not isinstance(value, SSAValue) or value.type not in (i1, i64, f64):
        raise out.error(f"{role} must be a real number, not {describe(value)}")
    return value if value.type == f64 else out.convert(to_integer(out, value), i64, f64)


def make_complex(out: FunctionBuilder, real: Value, imaginary: Value) -> Scalar:
    parts = to_float(out, real), to_float(out, imaginary)
    result: Scalar = out.apply("complex.create", f64, *parts, to=c128)
    return result


def promote(out: FunctionBuilder, value: Value, type: Attribute) -> Scalar:
    """Give a number in its own type, or in a wider one."""
    if type == i64:
        return integers.fitted(out, to_integer(out, value))
    if isinstance(value, Number | SSAValue) and type_of(value) == type:
        return value
    return make_complex(out, value, 0.0) if type == c128 else to_float(out, value)


def number_as(out: FunctionBuilder, value: Value, type: Attribute) -> SSAValue:
    """Promote a number, and give it as an SSA value."""
    return out.operand(promote(out, value, type), type)


def complex_op(out: FunctionBuilder, name: str, *operands: Value, to: Attribute = c128) -> Scalar:
    """Apply an op of the `complex` dialect, such as "mul", to numbers of any type."""
    promoted = [promote(out, value, c128) for value in operands]
    result: Scalar = out.apply(f"complex.{name}", c128, *promoted, to=to)
    return result


def truncate(out: FunctionBuilder, value: Value) -> Integer:
    """Emit `int(value)`."""
    if type_of(value) in (i1, i64):
        return to_integer(out, value)
    real = to_float(out, value, "the argument")
    fits = out.both(
        out.compare_reals(">=", real, -(2.0**63)), out.compare_reals("<", real, 2.0**63)
    )
    out.require(fits, "integer overflow: the float does not fit in an int of 64 bits")
    return 0 if fits is False else out.convert(real, f64, i64)


def compare(out: FunctionBuilder, symbol: str, a: Value, b: Value) -> Truth:
    type = common_type(type_of(a), type_of(b)) if is_number(a) and is_number(b) else None
    is_equality = symbol in ("==", "!=")
    if type is None or (type == c128 and not is_equality):
        raise out.error(f"'{symbol}' does not take {describe(a)} and {describe(b)}")
    if is_constant(a) and is_constant(b):
        return bool(getattr(operator, integers.PREDICATES[symbol].removeprefix("s"))(a, b))
    if type == c128:
        holds = complex_op(out, "eq" if symbol == "==" else "neq", a, b, to=i1)
        return holds if isinstance(holds, SSAValue) else bool(holds)
    if is_equality and (bit := _compare_bits(out, symbol == "==", a, b)) is not None:
        return bit
    if type != f64:
        return integers.compare(out, symbol, to_integer(out, a), to_integer(out, b))
    x, y = to_float(out, a), to_float(out, b)
    answer = out.compare_reals(symbol, x, y)
    if not (_may_round(out, a, b) or _may_round(out, b, a)):
        return answer
    # Python compares an int with a float exactly. Where rounding makes them tie, the float is a
    # whole number, and the int's high and low halves, each exact in a float, decide.
    whole, other = (to_integer(out, a), y) if type_of(a) == i64 else (to_integer(out, b), x)
    high, low = (to_float(out, integers.bitwise(out, "&", whole, m)) for m in (-(2**32), 2**32 - 1))
    gap = out.real("subf", other, high)
    exact = out.compare_reals(symbol, *((low, gap) if whole is a else (gap, low)))
    result: Truth = out.choose(out.compare_reals("==", x, y), exact, answer, i1)
    return result


def _may_round(out: FunctionBuilder, whole: Value, real: Value) -> bool:
    if type_of(whole) != i64 or not isinstance(whole, Integer):
        return False
    is_near = isinstance(real, float) and abs(real) < _EXACT_IN_FLOAT
    return not is_near and max(map(abs, out.interval(whole))) > _EXACT_IN_FLOAT


def _compare_bits(out: FunctionBuilder, equal: bool, a: Value, b: Value) -> Truth | None:
    """`mz(q) == 1` needs no integers, which a device may lack."""
    a, b = (b, a) if is_constant(a) else (a, b)
    if not isinstance(a, SSAValue) or a.type != i1:
        return None
    if isinstance(b, SSAValue):
        return out.compare("eq" if equal else "ne", a, b) if b.type == i1 else None
    if is_constant(b) and b in (0, 1):
        return a if bool(b) == equal else out.invert(a)
    return None
