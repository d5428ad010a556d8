"""The operators. As in C99, integers are promoted before arithmetic: here, to 64 bits."""

from xdsl.dialects.builtin import i64

from xquake.frontends.openqasm.classical import casts
from xquake.frontends.openqasm.classical.complex_numbers import complex_operation
from xquake.frontends.openqasm.classical.machine import Integer, Machine
from xquake.frontends.openqasm.classical.values import (
    BOOL,
    FLOAT,
    INT,
    UINT,
    UINT64,
    Power,
    Quotient,
    Type,
    Value,
)
from xquake.support.diagnostics import CompileError

_ORDERS = {"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
_BITWISE = {"&": "andi", "|": "ori", "^": "xori"}
_WRAPPING = {"+": "addi", "-": "subi", "*": "muli"}
_REAL = {"+": "addf", "-": "subf", "*": "mulf", "/": "divf", "%": "remf", "**": "math.powf"}
_WHOLE = {"truth", "bits", "integer"}


def unary(machine: Machine, operator: str, value: Value) -> Value:
    type, form = value.type, value.type.form
    if operator == "!":
        return Value(BOOL, machine.flip(casts.truth(machine, value)))
    if operator == "~":
        if form == "truth":
            return Value(type, machine.flip(value.data))
        if form == "bits":
            return Value(type, tuple(map(machine.flip, value.data)))
        if form in ("integer", "turn"):
            flipped = machine.integer("xori", casts.pattern(machine, value), -1)
            return Value(type, casts.fitted(machine, flipped, type))
    elif operator == "+" and form not in ("array", "void"):
        return value
    elif type.kind == "angle" and not type.shape:
        return binary(machine, "*", value, Value(INT, -1))
    elif form == "real":
        return Value(type, machine.real("negf", value.data))
    elif form == "complex":
        return Value(type, tuple(machine.real("subf", 0.0, part) for part in value.data))
    elif form in _WHOLE:
        return binary(machine, "-", Value(INT, 0), value)
    raise CompileError(f"'{operator}' does not apply to {type}")


def binary(machine: Machine, operator: str, a: Value, b: Value) -> Value:
    """Any operator that evaluates both sides, other than `++`."""
    forms, result = {a.type.form, b.type.form}, None
    if forms & {"array", "void"}:
        pass
    elif "complex" in forms:
        result = complex_operation(machine, operator, a, b)
    elif operator in _ORDERS:
        result = Value(BOOL, _compare(machine, _ORDERS[operator], a, b))
    elif operator in _BITWISE:
        result = _bitwise(machine, _BITWISE[operator], a, b)
    elif operator in ("<<", ">>"):
        result = _shift(machine, operator == "<<", a, b)
    elif forms <= _WHOLE:
        result = _on_integers(machine, operator, a, b)
    else:
        result = _on_angles(machine, operator, a, b) or _on_reals(machine, operator, a, b)
    if result is None:
        hint = "a power is written '**'" if operator == "^" and "real" in forms else None
        raise CompileError(f"'{operator}' does not apply to {a.type} and {b.type}", hint=hint)
    return result


def _promoted(a: Value, b: Value) -> Type:
    unsigned = any(v.type.kind != "int" and v.type.width == 64 for v in (a, b))
    return UINT64 if unsigned else INT


def _on_integers(machine: Machine, operator: str, a: Value, b: Value) -> Value:
    type, x, y = _promoted(a, b), casts.pattern(machine, a), casts.pattern(machine, b)
    if operator in _WRAPPING:
        return Value(type, machine.integer(_WRAPPING[operator], x, y))
    if operator == "**":
        if isinstance(y, int) and y < 0 and b.type.kind == "int" and x not in (1, -1):
            machine.require(machine.test("ne", x, 0), "division by zero")
            return _on_reals(machine, operator, a, b)
        return Value(type, Power(x, y) if type == INT else machine.integer("math.ipowi", x, y))
    machine.require(machine.test("ne", y, 0), "division by zero")
    name = ("div" if operator == "/" else "rem") + ("si" if type == INT else "ui")
    return Value(type, machine.integer(name, x, y))


def _on_reals(machine: Machine, operator: str, a: Value, b: Value) -> Value:
    widths = [value.type.bit_count for value in (a, b) if value.type.kind == "float"]
    type = Type("float", max(widths)) if widths and max(widths) < 64 else FLOAT
    x, y = (casts.rounded(machine, casts.real(machine, value), type) for value in (a, b))
    if operator in ("/", "%") and y == 0:
        raise CompileError("division by zero")
    return Value(type, casts.rounded(machine, machine.real(_REAL[operator], x, y), type))


def _common_angle(a: Value, b: Value) -> Type | None:
    angles = [value.type for value in (a, b) if value.type.kind == "angle"]
    return max(angles, key=lambda type: type.width or 65, default=None)


def _on_angles(machine: Machine, operator: str, a: Value, b: Value) -> Value | None:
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
            machine.require(casts.truth(machine, b), "division by zero")
        exact = _on_reals(machine, operator, a, b)
        if is_ratio:
            return Value(Quotient("uint"), casts.convert(machine, exact, UINT).data)
        return casts.convert(machine, exact, type)
    x = casts.convert(machine, a, type).data
    y = casts.pattern(machine, b if is_scaled else casts.convert(machine, b, type))
    if operator == "/" and b.type.kind == "int":
        machine.require(machine.test("sge", y, 0), "an angle is divided by a negative number")
    number = _on_integers(machine, operator, Value(UINT64, x), Value(UINT64, y)).data
    result = Quotient("uint", type.width) if is_ratio else type
    return Value(result, casts.fitted(machine, number, result))


def _compare(machine: Machine, order: str, a: Value, b: Value) -> Integer:
    if type := _common_angle(a, b):
        a, b = casts.convert(machine, a, type), casts.convert(machine, b, type)
    is_equality = order in ("eq", "ne")
    if "real" in (a.type.form, b.type.form):
        predicate = "une" if order == "ne" else f"o{order}"
        return machine.test_reals(predicate, casts.real(machine, a), casts.real(machine, b))
    if is_equality and (equal := _equal_bits(machine, a, b)) is not None:
        return equal if order == "eq" else machine.flip(equal)
    sign = "" if is_equality else "s" if _promoted(a, b) == INT else "u"
    return machine.test(sign + order, casts.pattern(machine, a), casts.pattern(machine, b))


def _loose_bits(value: Value) -> tuple[Integer, ...] | None:
    if value.type.form == "truth":
        return (value.data,)
    return value.data if type(value.data) is tuple else None


def _equal_bits(machine: Machine, a: Value, b: Value) -> Integer | None:
    """Equality as a conjunction of bits, which any target can test and OpenQASM 2 can say."""
    if _loose_bits(a) is None or (a.is_known and _loose_bits(b) is not None):
        a, b = b, a
    bits, others = _loose_bits(a), _loose_bits(b)
    if bits is None:
        return None
    width, is_signed = len(bits), a.type.form == "integer" and casts.is_twos_complement(a)
    if (number := casts.known_integer(machine, b)) is not None:
        if is_signed and b.type == UINT64:
            return None
        if width == 64 and not is_signed and number < 0:
            number %= 2**64
        if not 0 <= number + (is_signed << width >> 1) < 1 << width:
            return 0
        others = tuple(map(int, reversed(f"{number % (1 << width):0{width}b}")))
    elif others is None or len(others) != width or "int" in (a.type.kind, b.type.kind):
        return None
    same = [machine.logic("xori", x, machine.flip(y)) for x, y in zip(bits, others)]
    return machine.fold_bits("andi", same)


def _bitwise(machine: Machine, name: str, a: Value, b: Value) -> Value | None:
    forms = {a.type.form, b.type.form}
    if forms == {"truth"}:
        return Value(a.type, machine.logic(name, a.data, b.data))
    if "bits" in forms and forms <= _WHOLE:
        type = a.type if a.type.form == "bits" else b.type
        x, y = (casts.convert(machine, value, type).data for value in (a, b))
        return Value(type, tuple(machine.logic(name, *pair) for pair in zip(x, y)))
    if "real" in forms or ("turn" in forms and a.type != b.type):
        return None
    number = machine.integer(name, casts.pattern(machine, a), casts.pattern(machine, b))
    return Value(a.type if a.type == b.type else _promoted(a, b), number)


def _shift(machine: Machine, left: bool, a: Value, b: Value) -> Value | None:
    """Bits that leave a register, a `uint` or an angle are lost."""
    if a.type.form == "real" or b.type.form not in _WHOLE:
        return None
    distance = casts.pattern(machine, b)
    if b.type.kind == "int":
        machine.require(machine.test("sge", distance, 0), "a shift by a negative distance")
    if a.type.form == "bits" and isinstance(distance, int):
        zeros = (0,) * min(distance % 2**64, width := a.type.bit_count)
        return Value(a.type, (zeros + a.data)[:width] if left else (a.data + zeros)[len(zeros) :])
    type = INT if a.type.kind == "int" or a.type.form == "truth" else a.type
    number, near = casts.pattern(machine, a), machine.test("ult", distance, 64)
    distance = machine.choose(near, distance, 63)
    if type == INT and not left:
        return Value(type, machine.integer("shrsi", number, distance))
    number = machine.integer("shli" if left else "shrui", number, distance)
    return from_pattern(machine, machine.choose(near, number, 0, i64), type)


def from_pattern(machine: Machine, number: Integer, type: Type) -> Value:
    """The register, integer or turn with the low bits of `number`."""
    if type.form == "bits":
        return Value(type, casts.bits_of(machine, Value(UINT64, number), type.bit_count))
    return Value(type, casts.fitted(machine, number, type))
