"""Define the built-in constants, and translate calls of the built-in functions."""

import math

from xdsl.dialects.builtin import f64, i1, i64

from xquake.dialects.builder.folding import Integer
from xquake.frontends.openqasm.classical import casts
from xquake.frontends.openqasm.classical.builder import QasmBuilder
from xquake.frontends.openqasm.classical.operators import binary, complex_of, from_pattern
from xquake.frontends.openqasm.classical.values import COMPLEX, FLOAT, UINT, UINT64, Value
from xquake.support.diagnostics import CompileError, count

CONSTANTS = {
    2: {"pi": math.pi},
    3: {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e, "ℇ": math.e},
}

_ON_REALS = {name: name for name in ("sin", "cos", "tan", "exp", "sqrt")}
_ONLY_IN_3 = {"arcsin": "asin", "arccos": "acos", "arctan": "atan", "log": "log"}
_ONLY_IN_3 |= {"ceiling": "ceil", "floor": "floor"}
_MATH = _ON_REALS | _ONLY_IN_3 | {"ln": "log"}
# Only `producers.py` makes these known, and `sign` and `conj`.
_MATH |= {"asin": "asin", "acos": "acos", "atan": "atan", "abs": "absf"}

FUNCTIONS = {
    2: dict.fromkeys([*_ON_REALS, "ln"], 1),
    3: dict.fromkeys([*_ON_REALS, *_ONLY_IN_3, "popcount", "real", "imag"], 1)
    | dict.fromkeys(["mod", "rotl", "rotr"], 2),
}
"""For each version, the number of arguments of each function."""


def call_function(builder: QasmBuilder, name: str, arguments: list[Value], arity: int) -> Value:
    if len(arguments) != arity:
        raise CompileError(f"'{name}' takes {count(arity, 'argument')}, not {len(arguments)}")
    first = arguments[0]
    if name == "mod":
        return binary(builder, "%", *arguments)
    if name in ("real", "imag"):
        return Value(FLOAT, casts.convert(builder, first, COMPLEX).data[name == "imag"])
    if name in ("exp", "sqrt") and first.type.form == "complex":
        return Value(COMPLEX, getattr(complex_of(builder, first), name)().parts)
    if name == "conj" and first.type.form == "complex":
        return Value(first.type, (first.data[0], builder.real("negf", first.data[1])))
    if name == "conj":
        return Value(FLOAT, casts.real(builder, first))
    if name == "abs" and first.type.form == "integer":
        whole = casts.pattern(builder, first)
        is_negative = first.type.kind == "int" and builder.compare_integers("<", whole, 0)
        negated = builder.integer("subi", 0, whole)
        return Value(first.type._replace(width=64), builder.choose(is_negative, negated, whole))
    if name == "sign":
        number = casts.real(builder, first)
        above, below = (builder.compare_reals(order, number, 0.0) for order in "><")
        return Value(FLOAT, builder.choose(above, 1.0, builder.choose(below, -1.0, 0.0, f64), f64))
    if name in _MATH:
        return Value(FLOAT, builder.real(f"math.{_MATH[name]}", casts.real(builder, first)))
    if first.type.form not in ("bits", "integer", "fixed"):
        raise CompileError(f"'{name}' does not apply to {first.type}")
    if name != "popcount":
        distance = casts.pattern(builder, arguments[1])
        distance = distance if name == "rotl" else builder.integer("subi", 0, distance)
        return _rotated_left(builder, first, distance)
    total: Integer = 0
    for bit in casts.bits_of(builder, first, first.type.bit_count):
        total = builder.integer("addi", total, builder.convert(bit, i1, i64))
    return Value(UINT, total)


def _rotated_left(builder: QasmBuilder, value: Value, distance: Integer) -> Value:
    type, width = value.type, value.type.width
    if not width:
        raise CompileError(f"only a value with a width can be rotated, and this is {type}")
    distance = builder.integer("addi", builder.integer("remsi", distance, width), width)
    distance = builder.integer("remsi", distance, width)
    if type.form == "bits" and isinstance(distance, int):
        return Value(type, value.data[width - distance :] + value.data[: width - distance])
    number = casts.fitted(builder, casts.pattern(builder, value), UINT64._replace(width=width))
    back = builder.integer("remsi", builder.integer("subi", width, distance), width)
    high, low = builder.integer("shli", number, distance), builder.integer("shrui", number, back)
    return from_pattern(builder, builder.integer("ori", high, low), type)
