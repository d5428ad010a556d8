"""Lower the ops on integers. Where `scalars.py` leaves a result undefined, the program stops."""

from collections.abc import Callable

from llvmlite import ir
from xdsl.dialects import arith
from xdsl.ir import Operation

from xquake.lowering.qir.full.frame import Frame, lowers
from xquake.lowering.qir.full.types import I1, number_in
from xquake.lowering.qir.full.writer import Writer

_SHIFTS = {"shli": "shl", "shrsi": "ashr", "shrui": "lshr"}
_RELATIONS = ("==", "!=", *("<", "<=", ">", ">=") * 2)


def _named(*names: str) -> list[str]:
    return [f"arith.{name}" for name in names]


@lowers("arith.cmpi")
def _compare(frame: Frame, op: arith.CmpiOp) -> ir.Value:
    predicate, writer = op.predicate.value.data, frame.writer
    compare = writer.icmp_signed if predicate < 6 else writer.icmp_unsigned
    return compare(_RELATIONS[predicate], *frame.operands(op))


@lowers(*_named("minsi", "minui", "maxsi", "maxui"))
def _extreme(frame: Frame, op: Operation) -> ir.Value:
    writer, (a, b) = frame.writer, frame.operands(op)
    compare = writer.icmp_signed if op.name.endswith("si") else writer.icmp_unsigned
    return writer.select(compare("<" if "min" in op.name else ">", a, b), a, b)


@lowers(*_named(*_SHIFTS))
def _shift(frame: Frame, op: Operation) -> ir.Value:
    writer, (value, amount) = frame.writer, frame.operands(op)
    width, known = value.type.width, number_in(amount)
    if known is None or not 0 <= known < width:
        proper = writer.icmp_unsigned("<", amount, value.type(width))
        message = f"a shift by {{}} is out of range for {width} bits"
        writer.require(proper, message, writer.resize(amount))
    return getattr(writer, _SHIFTS[op.name.removeprefix("arith.")])(value, amount)


def _equals(writer: Writer, value: ir.Value, number: int) -> ir.Value:
    if (known := number_in(value)) is not None:
        return I1(int((known - number) % (1 << value.type.width) == 0))
    return writer.icmp_signed("==", value, value.type(number))


def _is_negative(writer: Writer, value: ir.Value) -> ir.Value:
    return writer.icmp_signed("<", value, value.type(0))


def _check_divisor(writer: Writer, divisor: ir.Value) -> None:
    if not number_in(divisor):
        writer.require(writer.icmp_signed("!=", divisor, divisor.type(0)), "division by zero")


@lowers(*_named("divui", "remui", "ceildivui"))
def _divide_unsigned(frame: Frame, op: Operation) -> ir.Value:
    writer, (a, b) = frame.writer, frame.operands(op)
    _check_divisor(writer, b)
    if op.name == "arith.remui":
        return writer.urem(a, b)
    quotient = writer.udiv(a, b)
    if op.name == "arith.divui":
        return quotient
    inexact = writer.not_(_equals(writer, writer.urem(a, b), 0))
    return writer.add(quotient, writer.zext(inexact, a.type))


@lowers("arith.remsi")
def _remainder(frame: Frame, op: Operation) -> ir.Value:
    writer, (a, b) = frame.writer, frame.operands(op)
    _check_divisor(writer, b)
    # LLVM's srem overflows where the quotient does, and -1 leaves the same remainder as 1.
    if number_in(is_minus_one := _equals(writer, b, -1)) != 0:
        b = writer.select(is_minus_one, b.type(1), b)
    return I1(0) if a.type == I1 else writer.srem(a, b)


@lowers(*_named("divsi", "floordivsi", "ceildivsi"))
def _divide_signed(frame: Frame, op: Operation) -> ir.Value:
    writer, (a, b) = frame.writer, frame.operands(op)
    width = a.type.width
    least = -(1 << (width - 1))
    _check_divisor(writer, b)
    if number_in(is_minus_one := _equals(writer, b, -1)) != 0:
        overflows = writer.and_(is_minus_one, _equals(writer, a, least))
        writer.require(writer.not_(overflows), f"{least} divided by -1 overflows {width} bits")
    quotient = writer.sdiv(a, b)
    if op.name == "arith.divsi":
        return quotient
    inexact = writer.not_(_equals(writer, writer.srem(a, b), 0))
    negative = _is_negative(writer, writer.xor(a, b))
    if op.name == "arith.floordivsi":
        return writer.sub(quotient, writer.zext(writer.and_(inexact, negative), a.type))
    return writer.add(quotient, writer.zext(writer.and_(inexact, writer.not_(negative)), a.type))


def _magnitude(writer: Writer, value: ir.Value) -> ir.Value:
    return writer.select(_is_negative(writer, value), writer.neg(value), value)


def _power(writer: Writer, base: ir.Value, exponent: ir.Value) -> ir.Value:
    """By squaring. A negative power truncates, so it is zero unless the base is 1 or -1."""
    type, inverts = base.type, _is_negative(writer, exponent)
    writer.require(writer.not_(writer.and_(inverts, _equals(writer, base, 0))), "division by zero")

    def step(_: ir.Value, product: ir.Value, square: ir.Value, bits: ir.Value) -> list[ir.Value]:
        factor = writer.select(writer.trunc(bits, I1), square, type(1))
        rest = writer.lshr(bits, type(1)) if type.width > 1 else type(0)
        return [writer.mul(product, factor), writer.mul(square, square), rest]

    product, *_ = writer.repeat(ir.IntType(32)(type.width), step, type(1), base, exponent)
    vanishes = writer.and_(inverts, writer.not_(_equals(writer, _magnitude(writer, base), 1)))
    return writer.select(vanishes, type(0), product)


_FUNCTIONS: dict[str, Callable[..., ir.Value]] = {
    "math.absi": _magnitude,
    "math.ctpop": lambda writer, value: writer.intrinsic("ctpop", value),
    "math.ctlz": lambda writer, value: writer.intrinsic("ctlz", value, I1(0)),
    "math.cttz": lambda writer, value: writer.intrinsic("cttz", value, I1(0)),
    "math.ipowi": lambda writer, a, b: writer.helper("power", a.type, _power, a, b),
}


@lowers(*_FUNCTIONS)
def _function(frame: Frame, op: Operation) -> ir.Value:
    return _FUNCTIONS[op.name](frame.writer, *frame.operands(op))
