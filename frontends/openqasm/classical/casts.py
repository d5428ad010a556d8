"""Conversions between classical types: those of C99, and bit patterns with bit 0 lowest."""

from math import tau

from xdsl.dialects.builtin import f16, f32, f64, i1, i64

from xquake.dialects.scalars import wrap
from xquake.frontends.openqasm.classical.machine import Float, Integer, Machine, Real
from xquake.frontends.openqasm.classical.values import (
    BOOL,
    FLOAT,
    INT,
    UINT64,
    Power,
    Quotient,
    Type,
    Value,
)
from xquake.support.diagnostics import CompileError, count
from xquake.support.openqasm import ANGLE_PRECISION

FLOAT_TYPES = {16: f16, 32: f32, 64: f64}
_FRACTION = "a negative power of an integer is a fraction; write the base as in '2.0 ** k'"


def convert(machine: Machine, value: Value, type: Type, explicit: bool = False) -> Value:
    """`value` as a `type`. Only a cast that is `explicit` drops bits to fit a register."""
    source, target = value.type.form, type.form
    if value.type == type and target != "integer":
        return value
    if target == "truth" and (explicit or source != "bits" or value.type.width == 1):
        return Value(type, truth(machine, value))
    if target == "integer" and value.type.kind != "angle":
        return _to_integer(machine, value, type)
    if target == "bits":
        return Value(type, _to_bits(machine, value, type, explicit))
    if isinstance(value.type, Quotient) and type.kind == "angle" and not type.shape:
        if target != "turn":
            message = "the quotient of two angles is a uint, which an angle without a width"
            hint = "declare the angle with a width, or divide floats"
            raise CompileError(f"{message} cannot hold", hint=hint)
        return Value(type, fitted(machine, value.data, type))
    if target == "turn":
        return Value(type, _to_turn(machine, value, type))
    if target == "real" and source in ("truth", "integer", "turn", "real"):
        number = Real(machine, real(machine, value))
        if type.kind == "angle":
            return Value(type, (number - (number / tau).apply("math.floor") * tau).data)
        return Value(type, rounded(machine, number.data, type))
    if target == "complex" and source in ("truth", "integer", "real", "complex"):
        parts = value.data if source == "complex" else (real(machine, value), 0.0)
        return Value(type, tuple(rounded(machine, part, type) for part in parts))
    if target == source == "array" and value.type.shape == type.shape:
        members = (Value(value.type.element, data) for data in value.data)
        return Value(type, tuple(convert(machine, m, type.element, explicit).data for m in members))
    raise _no_conversion(value, type)


def _no_conversion(value: Value, type: Type, hint: str | None = None) -> CompileError:
    if value.type.form == "void":
        return CompileError("this subroutine returns no value")
    return CompileError(f"cannot convert {value.type} to {type}", hint=hint)


def truth(machine: Machine, value: Value) -> Integer:
    """Whether `value` is not zero."""
    form = value.type.form
    if form == "truth":
        bit: Integer = value.data
        return bit
    if form in ("bits", "integer") and type(value.data) is tuple:
        return machine.fold_bits("ori", value.data)
    if form in ("integer", "turn"):
        return machine.test("ne", pattern(machine, value), 0)
    if form == "real":
        return machine.test_reals("une", value.data, 0.0)
    raise _no_conversion(value, BOOL)


def pattern(machine: Machine, value: Value) -> Integer:
    """The i64 with the bits of an integer, a turn, a truth or a register of up to 64 bits."""
    form, data = value.type.form, value.data
    if form not in ("truth", "bits", "integer", "turn"):
        raise _no_conversion(value, INT)
    if isinstance(data, Power):
        base, exponent = data
        if isinstance(base, int) and isinstance(exponent, int) and _overflows(base, exponent):
            raise CompileError(f"{base} ** {exponent} does not fit in 64 bits")
        units = [machine.test("eq", base, unit) for unit in (1, -1)]
        machine.require(
            machine.fold_bits("ori", [machine.test("sge", exponent, 0), *units]), _FRACTION
        )
        return machine.integer("math.ipowi", base, exponent)
    if form != "truth" and not isinstance(data, tuple):
        number: Integer = data
        return number
    bits = (data,) if form == "truth" else data
    if len(bits) > 64:
        raise CompileError(f"an integer has at most 64 bits, and this value has {len(bits)}")
    total: Integer = 0
    for position, bit in enumerate(bits):
        shifted = machine.integer("shli", machine.apply("extui", i1, bit, to=i64), position)
        total = machine.integer("ori", total, shifted)
    return fitted(machine, total, value.type) if is_twos_complement(value) else total


def _overflows(base: int, exponent: int) -> bool:
    return exponent > 0 and not -(2**63) <= base ** min(exponent, 65) < 2**63


def is_twos_complement(value: Value) -> bool:
    """Whether the highest of the bits that an integer was cast from is its sign."""
    return value.type.kind == "int" and len(value.data) == value.type.bit_count


def fitted(machine: Machine, number: Integer, type: Type) -> Integer:
    """The value of an integer or turn `type` that has the low bits of `number`."""
    spare = 64 - type.bit_count
    if type.kind == "int":
        return machine.integer("shrsi", machine.integer("shli", number, spare), spare)
    return machine.integer("andi", number, 2**type.bit_count - 1) if spare else number


def real(machine: Machine, value: Value) -> Float:
    """The f64 for a number. An angle is in radians."""
    form = value.type.form
    if form not in ("truth", "integer", "turn", "real"):
        raise _no_conversion(value, FLOAT)
    number: Float = value.data
    if isinstance(value.data, Power):
        parts = [machine.apply("sitofp", i64, part, to=f64) for part in value.data]
        number = machine.real("math.powf", *parts)
    elif form != "real":
        name = "uitofp" if value.type.kind != "int" and value.type.width == 64 else "sitofp"
        number = machine.apply(name, i64, pattern(machine, value), to=f64)
    return machine.real("mulf", number, tau / 2**value.type.bit_count) if form == "turn" else number


def rounded(machine: Machine, number: Float, type: Type) -> Float:
    """`number` at the precision of a float or complex `type`."""
    if type.bit_count < 64:
        narrow = FLOAT_TYPES[type.bit_count]
        number = machine.apply("truncf", f64, number, to=narrow)
        number = machine.apply("extf", narrow, number, to=f64)
    return number


def bit_at(machine: Machine, number: Integer, position: Integer) -> Integer:
    lowest = machine.integer("andi", machine.integer("shrui", number, position), 1)
    return machine.test("ne", lowest, 0)


def bits_of(machine: Machine, value: Value, width: int) -> tuple[Integer, ...]:
    """The lowest `width` bits of what `pattern` takes."""
    machine.spend(width)
    if value.type.form == "truth" or type(value.data) is tuple:
        bits = (value.data,) if value.type.form == "truth" else value.data
        negative = value.type.form == "integer" and is_twos_complement(value)
        return (*bits[:width], *[bits[-1] if negative else 0] * (width - len(bits)))
    number = pattern(machine, value)
    low = [bit_at(machine, number, position) for position in range(min(width, 64))]
    return (*low, *[low[-1] if low and value.type.kind == "int" else 0] * (width - 64))


def _to_integer(machine: Machine, value: Value, type: Type) -> Value:
    form = value.type.form
    if form == "bits" and value.type.bit_count > (type.width or 64):
        raise _no_conversion(value, type, f"take a slice of {count(type.width or 64, 'bit')}")
    if form == "real":
        name = "fptoui" if type == UINT64 else "fptosi"
        return Value(type, fitted(machine, machine.apply(name, f64, value.data, to=i64), type))
    if form not in ("truth", "bits", "integer"):
        raise _no_conversion(value, type)
    if isinstance(value.data, Power) and not value.is_known:
        # Here a fraction is truncated, as a float would be.
        return Value(type, fitted(machine, machine.integer("math.ipowi", *value.data), type))
    if value.type == type and not isinstance(value.data, Power):
        return Value(type, value.data)
    # The bits stay apart for now, so that a comparison with a constant needs no integer.
    is_unpacked = value.data.__class__ is tuple and not is_twos_complement(value)
    if is_unpacked and len(value.data) <= type.bit_count:
        return Value(type, value.data)
    return Value(type, fitted(machine, pattern(machine, value), type))


def _to_bits(machine: Machine, value: Value, type: Type, explicit: bool) -> tuple[Integer, ...]:
    form, width = value.type.form, type.bit_count
    if form == "integer" and value.is_known and not explicit:
        number = known_integer(machine, value)
        assert number is not None
        if not -(1 << width >> 1) <= number < 1 << width:
            raise CompileError(f"{number} does not fit in {type}")
    elif form == "truth":
        if width != 1 and not explicit:
            raise _no_conversion(value, type)
    elif form not in ("integer", "turn"):
        raise _no_conversion(value, type)
    elif value.type.width != width and not (explicit and form == "integer"):
        raise _no_conversion(value, type, "the widths must be equal")
    return bits_of(machine, value, width)


def _to_turn(machine: Machine, value: Value, type: Type) -> Integer:
    """A float goes to the nearest turn, with ties to even. A finer turn is truncated."""
    form, width = value.type.form, type.bit_count
    if form == "bits" and value.type.width == width:
        return pattern(machine, value)
    if form == "turn":
        change = width - value.type.bit_count
        return machine.integer("shli" if change > 0 else "shrui", value.data, abs(change))
    if form not in ("real", "integer"):
        raise _no_conversion(value, type)
    # Within half a turn of zero, the result fits a signed integer.
    turns, precision = Real(machine, real(machine, value)) / tau, min(width, ANGLE_PRECISION)
    nearest = ((turns - turns.apply("math.roundeven")) * 2.0**precision).apply("math.roundeven")
    number = machine.apply("fptosi", f64, nearest.data, to=i64)
    return fitted(machine, machine.integer("shli", number, width - precision), type)


def known_integer(machine: Machine, value: Value) -> int | None:
    """The mathematical value of an integer, a truth or a register, if it is known now."""
    if not value.is_known or value.type.form not in ("truth", "bits", "integer"):
        return None
    if value.type.form == "bits":
        return int("".join(map(str, reversed(value.data))) or "0", 2)
    number = pattern(machine, value)
    assert isinstance(number, int)
    return number % 2**64 if value.type == UINT64 else wrap(number, 64)
