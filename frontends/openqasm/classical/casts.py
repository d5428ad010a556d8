"""Convert between classical types, by the rules of C99. In a bit pattern, bit 0 is the lowest."""

from math import tau
from typing import TypeVar

from xdsl.dialects.builtin import f16, f32, f64, i64
from xdsl.ir import OpResult

from xquake.dialects.builder.folding import Float, Integer, Real
from xquake.dialects.scalars import wrap
from xquake.frontends.openqasm.classical.builder import QasmBuilder
from xquake.frontends.openqasm.classical.values import BOOL, FLOAT, INT, UINT64, Power, Type, Value
from xquake.ir import fast
from xquake.support.diagnostics import CompileError, count
from xquake.support.openqasm import ANGLE_PRECISION, ANGLE_WIDTH

_Number = TypeVar("_Number", bound=Float)
FLOAT_TYPES = {16: f16, 32: f32, 64: f64}
_FRACTION = "a negative power of an integer is a fraction; write the base as in '2.0 ** k'"


class Quotient(Type):
    """The `uint` that dividing two angles gives. An angle takes it as bits, and not as radians."""


def convert(builder: QasmBuilder, value: Value, type: Type, explicit: bool = False) -> Value:
    """Convert `value` to `type`.

    Only a cast that is `explicit` drops bits of a register, or of a constant or an integer of
    another width to fit a register. A plain `int`, such as a sum, wraps around in a register.
    """
    source, target = value.type.form, type.form
    if value.type == type and target != "integer":
        return value
    if target == "truth" and (explicit or source != "bits" or value.type.width == 1):
        return Value(type, truth(builder, value))
    if target == "integer" and value.type.kind != "angle":
        if explicit and source == "bits" and type.width and value.type.bit_count > type.width:
            value = Value(Type("bit", type.width), value.data[: type.width])
        return _to_integer(builder, value, type)
    if explicit and source == "bits" and type.kind == "float" and not type.shape:
        return convert(builder, _to_integer(builder, value, UINT64), type)
    if target == "bits":
        return Value(type, _to_bits(builder, value, type, explicit))
    if isinstance(value.type, Quotient) and type.kind == "angle" and not type.shape:
        if target != "fixed":
            message = "the quotient of two angles is a uint, which an angle without a width"
            hint = "declare the angle with a width, or divide floats"
            raise CompileError(f"{message} cannot hold", hint=hint)
        return Value(type, fitted(builder, value.data, type))
    if target == "fixed":
        return Value(type, _to_fixed_point(builder, value, type))
    if target == "real" and source in ("truth", "integer", "fixed", "real"):
        number = Real(builder, real(builder, value))
        if type.kind == "angle":
            periods = builder.real("math.floor", mark_angle((number / tau).data, type))
            return Value(type, (number - Real(builder, mark_angle(periods, type)) * tau).data)
        return Value(type, rounded(builder, number.data, type))
    if target == "complex" and source in ("truth", "integer", "real", "complex"):
        parts = value.data if source == "complex" else (real(builder, value), 0.0)
        return Value(type, tuple(rounded(builder, part, type) for part in parts))
    if target == source == "array" and value.type.shape == type.shape:
        members = (Value(value.type.element, data) for data in value.data)
        return Value(type, tuple(convert(builder, m, type.element, explicit).data for m in members))
    raise _no_conversion(value, type)


def _no_conversion(value: Value, type: Type, hint: str | None = None) -> CompileError:
    if value.type.form == "void":
        return CompileError("this subroutine returns no value")
    return CompileError(f"cannot convert {value.type} to {type}", hint=hint)


def truth(builder: QasmBuilder, value: Value) -> Integer:
    """Test whether `value` is not zero."""
    form = value.type.form
    if form == "truth":
        bit: Integer = value.data
        return bit
    if form in ("bits", "integer") and type(value.data) is tuple:
        return builder.reduce("ori", value.data)
    if form in ("integer", "fixed"):
        return builder.compare_integers("!=", pattern(builder, value), 0)
    if form == "real":
        return builder.compare_reals("!=", value.data, 0.0)
    raise _no_conversion(value, BOOL)


def pattern(builder: QasmBuilder, value: Value) -> Integer:
    """Give the bits of an integer, `angle[n]`, truth value or register of up to 64 as an i64."""
    form, data = value.type.form, value.data
    if form not in ("truth", "bits", "integer", "fixed"):
        raise _no_conversion(value, INT)
    if isinstance(data, Power):
        base, exponent = data
        if isinstance(base, int) and isinstance(exponent, int) and _overflows(base, exponent):
            raise CompileError(f"{base} ** {exponent} does not fit in 64 bits")
        units = [builder.compare_integers("==", base, unit) for unit in (1, -1)]
        is_whole = builder.reduce("ori", [builder.compare_integers(">=", exponent, 0), *units])
        builder.require(is_whole, _FRACTION)
        return builder.integer("math.ipowi", base, exponent)
    if form != "truth" and not isinstance(data, tuple):
        number: Integer = data
        return number
    bits = (data,) if form == "truth" else data
    if len(bits) > 64:
        raise CompileError(f"an integer has at most 64 bits, and this value has {len(bits)}")
    total = builder.pack_bits(bits)
    return fitted(builder, total, value.type) if is_twos_complement(value) else total


def _overflows(base: int, exponent: int) -> bool:
    return exponent > 0 and not -(2**63) <= base ** min(exponent, 65) < 2**63


def is_twos_complement(value: Value) -> bool:
    """Say whether the highest of the bits that an integer was cast from is its sign."""
    return value.type.kind == "int" and len(value.data) == value.type.bit_count


def fitted(builder: QasmBuilder, number: Integer, type: Type) -> Integer:
    """Wrap `number` to the width of `type`, which is an integer type or an `angle[n]`."""
    spare = 64 - type.bit_count
    if type.kind == "int":
        return builder.integer("shrsi", builder.integer("shli", number, spare), spare)
    return builder.integer("andi", number, 2**type.bit_count - 1) if spare else number


def real(builder: QasmBuilder, value: Value) -> Float:
    """Convert a number to an f64. An angle gives its radians."""
    form = value.type.form
    if form not in ("truth", "integer", "fixed", "real"):
        raise _no_conversion(value, FLOAT)
    number: Float = value.data
    if isinstance(value.data, Power):
        parts = [builder.convert(part, i64, f64) for part in value.data]
        number = builder.real("math.powf", *parts)
    elif form != "real":
        is_signed = value.type.kind == "int" or value.type.width != 64
        number = builder.convert(pattern(builder, value), i64, f64, is_signed)
    if form != "fixed":
        return number
    return builder.real("mulf", mark_angle(number, value.type), tau / 2**value.type.bit_count)


def rounded(builder: QasmBuilder, number: Float, type: Type) -> Float:
    """Round `number` to the precision of a float or complex `type`."""
    if type.bit_count < 64:
        narrow = FLOAT_TYPES[type.bit_count]
        number = builder.convert(builder.convert(number, f64, narrow), narrow, f64)
    return number


def bits_of(builder: QasmBuilder, value: Value, width: int) -> tuple[Integer, ...]:
    """Split what `pattern` accepts into its lowest `width` bits."""
    builder.spend(width)
    if value.type.form == "truth" or type(value.data) is tuple:
        bits = (value.data,) if value.type.form == "truth" else value.data
        negative = value.type.form == "integer" and is_twos_complement(value)
        return (*bits[:width], *[bits[-1] if negative else 0] * (width - len(bits)))
    number = pattern(builder, value)
    low = [builder.bit_at(number, position) for position in range(min(width, 64))]
    return (*low, *[low[-1] if low and value.type.kind == "int" else 0] * (width - 64))


def _to_integer(builder: QasmBuilder, value: Value, type: Type) -> Value:
    form = value.type.form
    if form == "bits" and value.type.bit_count > (type.width or 64):
        raise _no_conversion(value, type, f"take a slice of {count(type.width or 64, 'bit')}")
    if form == "real":
        whole = builder.convert(value.data, f64, i64, signed=type != UINT64)
        return Value(type, fitted(builder, whole, type))
    if form not in ("truth", "bits", "integer"):
        raise _no_conversion(value, type)
    if isinstance(value.data, Power) and not value.is_known:
        # Here a fraction is truncated, as a float would be.
        return Value(type, fitted(builder, builder.integer("math.ipowi", *value.data), type))
    if value.type == type and not isinstance(value.data, Power):
        return Value(type, value.data)
    # The bits stay apart for now, so that a comparison with a constant needs no integer.
    is_unpacked = value.data.__class__ is tuple and not is_twos_complement(value)
    if is_unpacked and len(value.data) <= type.bit_count:
        return Value(type, value.data)
    return Value(type, fitted(builder, pattern(builder, value), type))


def _to_bits(builder: QasmBuilder, value: Value, type: Type, explicit: bool) -> tuple[Integer, ...]:
    form, width = value.type.form, type.bit_count
    if form == "integer" and value.is_known and not explicit:
        number = known_integer(builder, value)
        assert number is not None
        if not -(1 << width >> 1) <= number < 1 << width:
            raise CompileError(f"{number} does not fit in {type}")
    elif form == "truth":
        if width != 1 and not explicit:
            raise _no_conversion(value, type)
    elif form not in ("integer", "fixed"):
        raise _no_conversion(value, type)
    elif value.type.width != width and not (form == "integer" and (explicit or value.type == INT)):
        raise _no_conversion(value, type, "the widths must be equal")
    return bits_of(builder, value, width)


def _to_fixed_point(builder: QasmBuilder, value: Value, type: Type) -> Integer:
    """A float goes to the nearest `angle[n]`, with ties to even. A wider angle is truncated."""
    form, width = value.type.form, type.bit_count
    if form == "bits" and value.type.width == width:
        return pattern(builder, value)
    if form == "fixed":
        change = width - value.type.bit_count
        return builder.integer("shli" if change > 0 else "shrui", value.data, abs(change))
    if form not in ("real", "integer"):
        raise _no_conversion(value, type)
    # Within π of zero, the result fits a signed integer.
    periods = Real(builder, mark_angle(builder.real("divf", real(builder, value), tau), type))
    precision = min(width, ANGLE_PRECISION)
    nearest = ((periods - periods.apply("math.roundeven")) * 2.0**precision).apply("math.roundeven")
    number = builder.integer("shli", builder.convert(nearest.data, f64, i64), width - precision)
    return wrapped_angle(builder, mark_angle(number, type), type)


def mark_angle(number: _Number, type: Type) -> _Number:
    """Put the attribute `ANGLE_WIDTH` on the op that has just computed `number`, if one has."""
    if isinstance(number, OpResult):
        number.op.attributes[ANGLE_WIDTH] = fast.i64_attribute(type.width or 0)
    return number


def wrapped_angle(builder: QasmBuilder, number: Integer, type: Type) -> Integer:
    """Reduce the result of a conversion to an `angle[n]`, or of arithmetic on one, modulo 2^n."""
    return mark_angle(fitted(builder, number, type), type) if type.bit_count < 64 else number


def known_integer(builder: QasmBuilder, value: Value) -> int | None:
    """Give the mathematical value of an integer, truth value or register, if it is a constant."""
    if not value.is_known or value.type.form not in ("truth", "bits", "integer"):
        return None
    if value.type.form == "bits":
        return int("".join("01"[bit] for bit in reversed(value.data)) or "0", 2)
    number = pattern(builder, value)
    assert isinstance(number, int)
    return number % 2**64 if value.type == UINT64 else wrap(number, 64)
