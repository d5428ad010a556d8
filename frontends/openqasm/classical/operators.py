"""Translate the operators. As in C99, integers are promoted before arithmetic: here, to 64 bits."""

from xquake.dialects.builder.complex_numbers import Complex
from xquake.dialects.builder.folding import Integer
from xquake.frontends.openqasm.classical import casts
from xquake.frontends.openqasm.classical.builder import QasmBuilder
from xquake.frontends.openqasm.classical.values import (
    BOOL,
    COMPLEX,
    FLOAT,
    INT,
    UINT,
    UINT64,
    Power,
    Type,
    Value,
)
from xquake.support.diagnostics import CompileError

_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_BITWISE = {"&": "andi", "|": "ori", "^": "xori"}
_WRAPPING = {"+": "addi", "-": "subi", "*": "muli"}
_REAL = {"+": "addf", "-": "subf", "*": "mulf", "/": "divf", "%": "remf", "**": "math.powf"}
_WHOLE = {"truth", "bits", "integer"}


def unary(builder: QasmBuilder, operator: str, value: Value) -> Value:
    type, form = value.type, value.type.form
    if operator == "!":
        return Value(BOOL, builder.invert(casts.truth(builder, value)))
    if operator == "~":
        if form == "truth":
            return Value(type, builder.invert(value.data))
        if form == "bits":
            return Value(type, tuple(map(builder.invert, value.data)))
        if form in ("integer", "fixed"):
            flipped = builder.integer("xori", casts.pattern(builder, value), -1)
            return Value(type, casts.fitted(builder, flipped, type))
    elif operator == "+" and form not in ("array", "void"):
        return value
    elif type.kind in ("angle", "duration") and not type.shape:
        return binary(builder, "*", value, Value(INT, -1))
    elif form == "real":
        return Value(type, builder.real("negf", value.data))
    elif form == "complex":
        return Value(type, tuple(builder.real("subf", 0.0, part) for part in value.data))
    elif form in _WHOLE:
        return binary(builder, "-", Value(INT, 0), value)
    raise CompileError(f"'{operator}' does not apply to {type}")


def binary(builder: QasmBuilder, operator: str, a: Value, b: Value) -> Value:
    """Apply an operator that evaluates both sides, other than `++`."""
    forms, result = {a.type.form, b.type.form}, None
    if forms & {"array", "void"}:
        pass
    elif "duration" in forms:
        from xquake.frontends.openqasm.classical.durations import on_durations

        result = on_durations(builder, operator, a, b)
    elif "complex" in forms:
        result = _on_complex_numbers(builder, operator, a, b)
    elif operator in _COMPARISONS:
        result = Value(BOOL, _compare(builder, operator, a, b))
    elif operator in _BITWISE:
        result = _bitwise(builder, _BITWISE[operator], a, b)
    elif operator in ("<<", ">>"):
        result = _shift(builder, operator == "<<", a, b)
    elif forms <= _WHOLE:
        result = _on_integers(builder, operator, a, b)
    else:
        result = _on_angles(builder, operator, a, b) or _on_reals(builder, operator, a, b)
    if result is None:
        hint = "a power is written '**'" if operator == "^" and "real" in forms else None
        raise CompileError(f"'{operator}' does not apply to {a.type} and {b.type}", hint=hint)
    return result


def _promoted(a: Value, b: Value) -> Type:
    unsigned = any(v.type.kind != "int" and v.type.width == 64 for v in (a, b))
    return UINT64 if unsigned else INT


def _on_integers(builder: QasmBuilder, operator: str, a: Value, b: Value) -> Value:
    type, x, y = _promoted(a, b), casts.pattern(builder, a), casts.pattern(builder, b)
    if operator in _WRAPPING:
        return Value(type, builder.integer(_WRAPPING[operator], x, y))
    if operator == "**":
        if isinstance(y, int) and y < 0 and b.type.kind == "int" and x not in (1, -1):
            builder.require(builder.compare_integers("!=", x, 0), "division by zero")
            return _on_reals(builder, operator, a, b)
        return Value(type, Power(x, y) if type == INT else builder.integer("math.ipowi", x, y))
    builder.require(builder.compare_integers("!=", y, 0), "division by zero")
    name = ("div" if operator == "/" else "rem") + ("si" if type == INT else "ui")
    return Value(type, builder.integer(name, x, y))


def _on_reals(builder: QasmBuilder, operator: str, a: Value, b: Value) -> Value:
    widths = [value.type.bit_count for value in (a, b) if value.type.kind == "float"]
    type = Type("float", max(widths)) if widths and max(widths) < 64 else FLOAT
    x, y = (casts.rounded(builder, casts.real(builder, value), type) for value in (a, b))
    if operator in ("/", "%") and y == 0:
        raise CompileError("division by zero")
    return Value(type, casts.rounded(builder, builder.real(_REAL[operator], x, y), type))


def complex_of(builder: QasmBuilder, value: Value) -> Complex:
    return Complex.of(builder, *casts.convert(builder, value, COMPLEX).data)


def _on_complex_numbers(builder: QasmBuilder, operator: str, a: Value, b: Value) -> Value | None:
    x, y = complex_of(builder, a), complex_of(builder, b)
    if operator in ("==", "!="):
        return Value(BOOL, builder.logic("xori", x.equals(y), operator == "!="))
    formulas = {"+": x.__add__, "-": x.__sub__, "*": x.__mul__, "/": x.divide, "**": x.power}
    return Value(COMPLEX, formulas[operator](y).parts) if operator in formulas else None


def _common_angle(a: Value, b: Value) -> Type | None:
    angles = [value.type for value in (a, b) if value.type.kind == "angle"]
    return max(angles, key=lambda type: type.width or 65, default=None)


def _on_angles(builder: QasmBuilder, operator: str, a: Value, b: Value) -> Value | None:
    """Sums and whole multiples of angles are angles, and the quotient of two is a `uint`.

    The result is None where it is a float.
    """
    type = _common_angle(a, b)
    if operator == "*" and b.type.kind == "angle":
        a, b = b, a
    is_scaled = operator in ("*", "/") and a.type.kind == "angle" and b.type.form in _WHOLE
    is_ratio = operator == "/" and a.type.kind == b.type.kind == "angle"
    if type is None or not (is_scaled or is_ratio or operator in ("+", "-")):
        return None
    if type.form == "real":
        if operator == "/":
            builder.require(casts.truth(builder, b), "division by zero")
        exact = _on_reals(builder, operator, a, b)
        if is_ratio:
            return Value(casts.Quotient("uint"), casts.convert(builder, exact, UINT).data)
        return casts.convert(builder, exact, type)
    x = casts.convert(builder, a, type).data
    y = casts.pattern(builder, b if is_scaled else casts.convert(builder, b, type))
    if operator == "/" and b.type.kind == "int":
        message = "an angle is divided by a negative number"
        builder.require(builder.compare_integers(">=", y, 0), message)
    number = _on_integers(builder, operator, Value(UINT64, x), Value(UINT64, y)).data
    if is_ratio:
        return Value(casts.Quotient("uint", type.width), casts.fitted(builder, number, type))
    # An operator such as `* 1` inserts no op, and gives its operand.
    number = number if number is x or number is y else casts.mark_angle(number, type)
    return Value(type, casts.wrapped_angle(builder, number, type))


def _compare(builder: QasmBuilder, operator: str, a: Value, b: Value) -> Integer:
    if type := _common_angle(a, b):
        a, b = casts.convert(builder, a, type), casts.convert(builder, b, type)
    if "real" in (a.type.form, b.type.form):
        return builder.compare_reals(operator, casts.real(builder, a), casts.real(builder, b))
    if operator in ("==", "!=") and (equal := _equal_bits(builder, a, b)) is not None:
        return equal if operator == "==" else builder.invert(equal)
    x, y = casts.pattern(builder, a), casts.pattern(builder, b)
    return builder.compare_integers(operator, x, y, signed=_promoted(a, b) == INT)


def _loose_bits(value: Value) -> tuple[Integer, ...] | None:
    if value.type.form == "truth":
        return (value.data,)
    return value.data if type(value.data) is tuple else None


def _equal_bits(builder: QasmBuilder, a: Value, b: Value) -> Integer | None:
    """Equality as a conjunction of bits, which any target can test and OpenQASM 2 can say."""
    if _loose_bits(a) is None or (a.is_known and _loose_bits(b) is not None):
        a, b = b, a
    bits, others = _loose_bits(a), _loose_bits(b)
    if bits is None:
        return None
    width, is_signed = len(bits), a.type.form == "integer" and casts.is_twos_complement(a)
    if (number := casts.known_integer(builder, b)) is not None:
        if is_signed and b.type == UINT64:
            return None
        if width == 64 and not is_signed and number < 0:
            number %= 2**64
        if not 0 <= number + (is_signed << width >> 1) < 1 << width:
            return 0
        others = tuple(map(int, reversed(f"{number % (1 << width):0{width}b}")))
    elif others is None or len(others) != width or "int" in (a.type.kind, b.type.kind):
        return None
    same = [builder.logic("xori", x, builder.invert(y)) for x, y in zip(bits, others)]
    return builder.reduce("andi", same)


def _bitwise(builder: QasmBuilder, name: str, a: Value, b: Value) -> Value | None:
    forms = {a.type.form, b.type.form}
    if forms == {"truth"}:
        return Value(a.type, builder.logic(name, a.data, b.data))
    if "bits" in forms and forms <= _WHOLE:
        type = a.type if a.type.form == "bits" else b.type
        x, y = (casts.convert(builder, value, type).data for value in (a, b))
        return Value(type, tuple(builder.logic(name, *pair) for pair in zip(x, y)))
    if "real" in forms or ("fixed" in forms and a.type != b.type):
        return None
    number = builder.integer(name, casts.pattern(builder, a), casts.pattern(builder, b))
    return Value(a.type if a.type == b.type else _promoted(a, b), number)


def _shift(builder: QasmBuilder, left: bool, a: Value, b: Value) -> Value | None:
    """Bits that leave a register, a `uint` or an angle are lost."""
    if a.type.form == "real" or b.type.form not in _WHOLE:
        return None
    distance = casts.pattern(builder, b)
    if b.type.kind == "int":
        message = "a shift by a negative distance"
        builder.require(builder.compare_integers(">=", distance, 0), message)
    if a.type.form == "bits" and isinstance(distance, int):
        zeros = (0,) * min(distance % 2**64, width := a.type.bit_count)
        return Value(a.type, (zeros + a.data)[:width] if left else (a.data + zeros)[len(zeros) :])
    type = INT if a.type.kind == "int" or a.type.form == "truth" else a.type
    number, near = casts.pattern(builder, a), builder.is_below(distance, 64)
    distance = builder.choose(near, distance, 63)
    if type == INT and not left:
        return Value(type, builder.integer("shrsi", number, distance))
    number = builder.integer("shli" if left else "shrui", number, distance)
    return from_pattern(builder, builder.choose(near, number, 0), type)


def from_pattern(builder: QasmBuilder, number: Integer, type: Type) -> Value:
    """Make the register, integer or `angle[n]` that has the low bits of `number`."""
    if type.form == "bits":
        return Value(type, casts.bits_of(builder, Value(UINT64, number), type.bit_count))
    return Value(type, casts.fitted(builder, number, type))
