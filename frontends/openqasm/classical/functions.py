"""The built-in constants and functions."""

import math

from xdsl.dialects.builtin import i1, i64

from xquake.frontends.openqasm.classical import casts
from xquake.frontends.openqasm.classical.complex_numbers import complex_exponential, complex_root
from xquake.frontends.openqasm.classical.machine import Integer, Machine
from xquake.frontends.openqasm.classical.operators import binary, from_pattern
from xquake.frontends.openqasm.classical.values import COMPLEX, FLOAT, UINT, UINT64, Value
from xquake.support.diagnostics import CompileError, count

CONSTANTS = {
    2: {"pi": math.pi},
    3: {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e, "ℇ": math.e},
}

_ON_REALS = {name: name for name in ("sin", "cos", "tan", "exp", "sqrt")}
# Qiskit writes the short names of the inverse functions, in both versions.
_ON_REALS |= {name: name for name in ("asin", "acos", "atan")}
_ONLY_IN_3 = {"arcsin": "asin", "arccos": "acos", "arctan": "atan", "log": "log"}
_ONLY_IN_3 |= {"ceiling": "ceil", "floor": "floor"}
_MATH = _ON_REALS | _ONLY_IN_3 | {"ln": "log"}

FUNCTIONS = {
    2: dict.fromkeys([*_ON_REALS, "ln"], 1),
    3: dict.fromkeys([*_ON_REALS, *_ONLY_IN_3, "popcount", "real", "imag"], 1)
    | dict.fromkeys(["mod", "rotl", "rotr"], 2),
}
"""For each version, the number of arguments of each function."""


def call_function(machine: Machine, name: str, arguments: list[Value], arity: int) -> Value:
    if len(arguments) != arity:
        raise CompileError(f"'{name}' takes {count(arity, 'argument')}, not {len(arguments)}")
    first = arguments[0]
    if name == "mod":
        return binary(machine, "%", *arguments)
    if name in ("real", "imag"):
        return Value(FLOAT, casts.convert(machine, first, COMPLEX).data[name == "imag"])
    if name == "exp" and first.type.form == "complex":
        return complex_exponential(machine, first)
    if name == "sqrt" and first.type.form == "complex":
        return complex_root(machine, first)
    if name in _MATH:
        return Value(FLOAT, machine.real(f"math.{_MATH[name]}", casts.real(machine, first)))
    if first.type.form not in ("bits", "integer", "turn"):
        raise CompileError(f"'{name}' does not apply to {first.type}")
    if name != "popcount":
        distance = casts.pattern(machine, arguments[1])
        distance = distance if name == "rotl" else machine.integer("subi", 0, distance)
        return _rotated_left(machine, first, distance)
    total: Integer = 0
    for bit in casts.bits_of(machine, first, first.type.bit_count):
        total = machine.integer("addi", total, machine.apply("extui", i1, bit, to=i64))
    return Value(UINT, total)


def _rotated_left(machine: Machine, value: Value, distance: Integer) -> Value:
    type, width = value.type, value.type.width
    if not width:
        raise CompileError(f"only a value with a width can be rotated, and this is {type}")
    distance = machine.integer("addi", machine.integer("remsi", distance, width), width)
    distance = machine.integer("remsi", distance, width)
    if type.form == "bits" and isinstance(distance, int):
        return Value(type, value.data[width - distance :] + value.data[: width - distance])
    number = casts.fitted(machine, casts.pattern(machine, value), UINT64._replace(width=width))
    back = machine.integer("remsi", machine.integer("subi", width, distance), width)
    high, low = machine.integer("shli", number, distance), machine.integer("shrui", number, back)
    return from_pattern(machine, machine.integer("ori", high, low), type)
