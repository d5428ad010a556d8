"""Implement the functions on numbers: the built-in ones, and those of math, cmath and numpy."""

import math
from contextlib import suppress
from functools import partial

from xdsl.dialects.builtin import f32, f64, i1, i64

from xquake.dialects.builder.folding import Integer
from xquake.dialects.scalars import Number, rounded
from xquake.frontends.python.builder import FunctionBuilder
from xquake.frontends.python.operations import integers
from xquake.frontends.python.operations.arithmetic import binary, part_of
from xquake.frontends.python.operations.calls import Function
from xquake.frontends.python.operations.conversions import truth
from xquake.frontends.python.operations.promotion import (
    compare,
    complex_op,
    make_complex,
    to_float,
    to_integer,
    truncate,
)
from xquake.frontends.python.types import c128
from xquake.frontends.python.values import Record, Value
from xquake.frontends.python.values.queries import describe, is_number, type_of


def _absolute(out: FunctionBuilder, x: Value, /) -> Value:
    if isinstance(x, Number):
        return abs(x)
    if type_of(x) in (i1, i64):
        return integers.absolute(out, to_integer(out, x))
    is_complex = type_of(x) == c128
    return (
        complex_op(out, "abs", x, to=f64) if is_complex else out.real("math.absf", to_float(out, x))
    )


def to_complex(out: FunctionBuilder, real: Value = 0.0, imag: Value = 0.0) -> Value:
    if isinstance(real, Number) and isinstance(imag, Number):
        # From Python 3.14 on, `complex` warns about complex arguments.
        a, b = (x if isinstance(x, complex) else rounded(x, f64) for x in (real, imag))
        return complex(a.real - b.imag, b.real + a.imag if isinstance(a, complex) else b.real)
    return real if type_of(real) == c128 and imag == 0 else make_complex(out, real, imag)


def _single(out: FunctionBuilder, x: Value, /) -> Value:
    return to_float(out, out.convert(out.convert(_float(out, x), f64, f32), f32, f64))


def _whole(op: str, out: FunctionBuilder, x: Value, /) -> Integer:
    """Round to an int."""
    return truncate(out, x if type_of(x) in (i1, i64) else _real(op, False, out, x))


_ARCS = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2")
_SAME_NAMES = "exp exp2 expm1 log log2 log10 log1p sqrt cbrt erf floor ceil trunc copysign"
_REAL_OPS = {
    **{name: name for name in (*_ARCS[:-1], *(f"a{arc}" for arc in _ARCS), *_SAME_NAMES.split())},
    "fabs": "absf",
    "rint": "roundeven",
}
"""The op of the `math` dialect for each function."""
_DOMAINS: dict[str, tuple[tuple[str, float], ...]] = {
    **dict.fromkeys(["asin", "acos"], (("<", -1.0), (">", 1.0))),
    **dict.fromkeys(["log", "log2", "log10"], (("<=", 0.0),)),
    "sqrt": (("<", 0.0),),
    "log1p": (("<=", -1.0),),
    "acosh": (("<", 1.0),),
    "atanh": (("<=", -1.0), (">=", 1.0)),
}
"""The comparisons that put an argument outside a function's domain."""
_COMPLEX_FUNCTIONS = ("sin", "cos", "tan", "tanh", "exp", "log", "sqrt")
_OF_TWO = ("atan2", "copysign")


def _real(name: str, checked: bool, out: FunctionBuilder, *operands: Value) -> Value:
    """`math` raises an error outside the domain, which `checked` asks for; numpy gives NaN."""
    if len(operands) != 1 + (name in _OF_TWO):
        raise out.error(f"{name} takes {'2 arguments' if name in _OF_TWO else '1 argument'}")
    reals = [to_float(out, x, f"the argument of {name}") for x in operands]
    for symbol, edge in _DOMAINS.get(name, ()) if checked else ():
        is_inside = out.invert(compare(out, symbol, reals[0], edge))
        out.require(is_inside, f"math domain error: the argument of {name} is {symbol} {edge:g}")
    # Folding here saves importing the `math` dialect for a kernel that only has `sqrt(2)`.
    if isinstance(reals[0], float) and isinstance(reals[-1], float):
        with suppress(ValueError, OverflowError):
            result: float = getattr(math, name)(*reals) if name != "rint" else round(reals[0])
            return math.copysign(result, reals[0]) if isinstance(result, int) else result
    return out.real(f"math.{_REAL_OPS[name]}", *reals)


def _of_complex(name: str, out: FunctionBuilder, z: Value, /) -> Value:
    if not is_number(z):
        raise out.error(f"the argument of {name} must be complex, not {describe(z)}")
    return complex_op(out, name, z)


def _of_any(name: str, out: FunctionBuilder, *operands: Value) -> Value:
    if name in _COMPLEX_FUNCTIONS and [type_of(x) for x in operands] == [c128]:
        return _of_complex(name, out, *operands)
    return _real(name, False, out, *operands)


def _logarithm(out: FunctionBuilder, x: Value, base: Value = None, /) -> Value:
    natural = _real("log", True, out, x)
    return natural if base is None else binary(out, "/", natural, _real("log", True, out, base))


def _operator(symbol: str) -> Function:
    return lambda out, a, b, /: binary(out, symbol, a, b)


def _scaled(factor: float) -> Function:
    return lambda out, x, /: binary(out, "*", to_float(out, x, "the argument"), factor)


def conjugate(out: FunctionBuilder, z: Value, /) -> Value:
    if type_of(z) != c128:
        return part_of("real", out, z)
    return z.conjugate() if isinstance(z, complex) else complex_op(out, "conj", z)


def _phase(out: FunctionBuilder, z: Value, /) -> Value:
    return _real("atan2", False, out, part_of("imag", out, z), part_of("real", out, z))


def _float(out: FunctionBuilder, x: Value = 0.0, /) -> Value:
    return to_float(out, x, "the argument")


_ROUNDINGS = ("floor", "ceil", "trunc")

FUNCTIONS: dict[str, dict[str, Function]] = {
    "builtins": {
        "abs": _absolute,
        "int": truncate,
        "float": _float,
        "bool": truth,
        "complex": to_complex,
        "round": partial(_whole, "rint"),
        "pow": _operator("**"),
        "divmod": lambda out, a, b, /: Record((binary(out, "//", a, b), binary(out, "%", a, b))),
    },
    "math": {
        **{name: partial(_real, name, True) for name in _REAL_OPS if hasattr(math, name)},
        **{name: partial(_whole, name) for name in _ROUNDINGS},
        "log": _logarithm,
        "radians": _scaled(math.pi / 180),
        "degrees": _scaled(180 / math.pi),
        "pow": lambda out, a, b, /: binary(out, "**", _float(out, a), b),
    },
    "cmath": {**{name: partial(_of_complex, name) for name in _COMPLEX_FUNCTIONS}, "phase": _phase},
    "numpy": {
        **{name: partial(_of_any, name) for name in _REAL_OPS},
        **{f"arc{name}": partial(_of_any, f"a{name}") for name in _ARCS},
        **dict.fromkeys(["abs", "absolute"], _absolute),
        **dict.fromkeys(["conj", "conjugate"], conjugate),
        **dict.fromkeys(["radians", "deg2rad"], _scaled(math.pi / 180)),
        **dict.fromkeys(["degrees", "rad2deg"], _scaled(180 / math.pi)),
        **dict.fromkeys(["int32", "int64"], truncate),
        **dict.fromkeys(["complex64", "complex128"], to_complex),
        "float32": _single,
        "float64": _float,
        "round": partial(_of_any, "rint"),
        "real": partial(part_of, "real"),
        "imag": partial(part_of, "imag"),
        "angle": _phase,
        "power": _operator("**"),
        "mod": _operator("%"),
    },
}
