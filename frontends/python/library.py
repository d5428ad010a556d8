"""The built-in functions, and the scalar functions of `math`, `cmath` and `numpy`."""

import math
from collections.abc import Callable
from functools import partial, reduce

from xdsl.dialects import arith
from xdsl.dialects.builtin import f32, f64, i1, i64
from xdsl.ir import Attribute, SSAValue

from xquake.frontends.python import integers, memory, sequences
from xquake.frontends.python.arithmetic import (
    binary,
    compare,
    complex_op,
    make_complex,
    math_op,
    number_as,
    to_float,
    to_integer,
    truncate,
)
from xquake.frontends.python.branches import choose
from xquake.frontends.python.conversions import as_array, convert, copy_list, deep_copy, truth
from xquake.frontends.python.drafts import Draft
from xquake.frontends.python.emitter import Emitter
from xquake.frontends.python.values import (
    NUMBERS,
    Integer,
    Range,
    Record,
    Table,
    Value,
    View,
    c128,
    common_type,
    describe,
    is_constant,
    is_number,
    lists_within,
    type_name,
    type_of,
    word,
)

Function = Callable[..., Value]


def _length(out: Emitter, items: Value, /) -> Integer:
    if isinstance(items, SSAValue) and items.type == word:
        return memory.length(out, items)
    return sequences.view_of(out, items).length


def _range(out: Emitter, first: Value, second: Value = None, step: Value = 1, /) -> Range:
    bounds = (0, first, step) if second is None else (first, second, step)
    start, stop, step = (
        integers.fitted(out, to_integer(out, bound, "an argument of range")) for bound in bounds
    )
    out.require(integers.compare(out, "!=", step, 0), "the step of a range cannot be zero")
    return Range(start, stop, 1 if step == 0 else step)


def _enumerate(out: Emitter, iterable: Value, start: Value = 0) -> View:
    view, first = sequences.view_of(out, iterable), to_integer(out, start, "the start")
    return View(view.length, lambda i: Record((integers.add(out, i, first), view.item(i))))


def _zip(out: Emitter, first: Value, /, *others: Value, strict: Value = False) -> View:
    views = [sequences.view_of(out, items) for items in (first, *others)]
    for view in views[1:]:
        is_even = integers.compare(out, "==", view.length, views[0].length) if strict else True
        is_lax = integers.opposite(out, truth(out, strict))
        out.require(integers.either(out, is_lax, is_even), "the arguments of zip differ in length")
    shortest = reduce(partial(integers.minimum, out), [view.length for view in views])
    return View(shortest, lambda i: Record(tuple(view.item(i) for view in views)))


def _reversed(out: Emitter, items: Value, /) -> View | Range:
    if isinstance(items, Range) and items.step == 1:
        ends = [integers.subtract(out, end, 1) for end in (items.stop, items.start)]
        return Range(ends[0], ends[1], -1, is_iterator=True)
    view = sequences.view_of(out, items)
    last = integers.subtract(out, view.length, 1)

    def item(index: Integer) -> Value:
        place = partial(integers.subtract, out, last, index, checked=False)
        return view.item(out.computed_within(place, 0, memory.LONGEST))

    return View(view.length, item)


def _list(out: Emitter, items: Value = Table((), None), /) -> Value:  # noqa: B008
    if isinstance(items, Table):
        return items._replace(is_array=False) if items.is_array else items
    if sequences.is_register(items):
        return items
    if sequences.is_tuple(items):
        return sequences.display(out, items.items)
    return sequences.collect(out, sequences.view_of(out, items))


def _array(out: Emitter, items: Value, /, dtype: Value = None) -> Value:
    copy = _list(out, items)
    type = type_of(copy)
    rank = len(lists_within(type)) if type else 1
    out.note_array(rank)
    if rank > 1:
        copy = deep_copy(out, copy)
    if dtype is None:
        return as_array(out, copy)
    if (element := _DTYPES.get(getattr(dtype, "name", ""))) is None:
        raise out.error(f"dtype must be a type of number, not {describe(dtype)}")
    if isinstance(copy, Table):
        return Table(tuple(dtype.call(out, [item], {}) for item in copy.items), element, True)
    view = sequences.view_of(out, copy)
    converted = View(view.length, lambda i: dtype.call(out, [view.item(i)], {}))
    return as_array(out, copy_list(out, converted, element))


def _filled(number: float, out: Emitter, size: Value, /, dtype: Value = None) -> Value:
    return as_array(out, sequences.repeated(out, _array(out, Table((number,), f64), dtype), size))


def _fold(out: Emitter, view: View, start: Value, combine: Function, name: str) -> Value:
    """`functools.reduce` over numbers. If `start` is None, the first item stands for it."""
    draft = Draft.of(out, view)
    element = sequences.element_type(out, draft.item)
    if element not in NUMBERS or not (start is None or is_number(start)):
        raise out.error(f"{name} takes numbers, not {type_name(element)}")
    type = common_type(element, type_of(start) or element)
    assert type is not None
    draft.convert(type)

    def step(index: SSAValue, so_far: SSAValue) -> list[SSAValue]:
        def include(item: SSAValue) -> Value:
            is_first = start is None and integers.compare(out, "==", index, 0)
            return choose(out, is_first, lambda: item, lambda: combine(so_far, item))

        return [number_as(out, draft.place(index, include), type)]

    initial = number_as(out, False if start is None else start, type)
    return memory.for_each(out, view.length, step, [initial])[0]


def _sum(out: Emitter, items: Value, /, start: Value = 0) -> Value:
    is_bit = start is None or type_of(start) == i1
    start = to_integer(out, start, "the start") if is_bit else start
    return _fold(out, sequences.view_of(out, items), start, partial(binary, out, "+"), "sum")


def _extreme(symbol: str, out: Emitter, first: Value, /, *others: Value) -> Value:
    def better(best: Value, other: Value) -> Value:
        if type_of(best) == type_of(other) == i64:
            pick = integers.minimum if symbol == "<" else integers.maximum
            return pick(out, to_integer(out, best), to_integer(out, other))
        return choose(out, compare(out, symbol, other, best), lambda: other, lambda: best)

    if others:
        return reduce(better, others, first)
    name, view = "min" if symbol == "<" else "max", sequences.view_of(out, first)
    out.require(integers.compare(out, ">", view.length, 0), f"{name} of an empty sequence")
    if view.length == 0:
        return 0
    return _fold(out, view, None, better, name)


def _any(out: Emitter, items: Value, /) -> Value:
    view = sequences.view_of(out, items)
    return sequences.exists(out, view.length, lambda i: truth(out, view.item(i)))


def _all(out: Emitter, items: Value, /) -> Value:
    view = sequences.view_of(out, items)
    fails = View(view.length, lambda i: integers.opposite(out, truth(out, view.item(i))))
    return integers.opposite(out, _any(out, fails))


def _absolute(out: Emitter, x: Value, /) -> Value:
    if is_constant(x) and is_number(x):
        return abs(x)
    if type_of(x) in (i1, i64):
        return integers.absolute(out, to_integer(out, x))
    return complex_op(out, "AbsOp", x) if type_of(x) == c128 else math_op(out, "AbsFOp", x)


def _complex(out: Emitter, real: Value = 0.0, imag: Value = 0.0) -> Value:
    if is_constant(real) and is_constant(imag) and is_number(real) and is_number(imag):
        return complex(*[x if type(x) is complex else to_float(out, x) for x in (real, imag)])
    return real if type_of(real) == c128 and imag == 0 else make_complex(out, real, imag)


def _single(out: Emitter, x: Value, /) -> Value:
    narrow = out.value(arith.TruncFOp(convert(out, x, f64, "the argument"), f32))
    return out.value(arith.ExtFOp(narrow, f64))


def _whole(op: str, out: Emitter, x: Value, /) -> Integer:
    """Round to an int."""
    return (
        to_integer(out, x) if type_of(x) in (i1, i64) else truncate(out, _real(op, False, out, x))
    )


# fmt: off
_REAL_OPS = {
    "sin": "SinOp", "cos": "CosOp", "tan": "TanOp", "asin": "AsinOp", "acos": "AcosOp",
    "atan": "AtanOp", "sinh": "SinhOp", "cosh": "CoshOp", "tanh": "TanhOp", "asinh": "AsinhOp",
    "acosh": "AcoshOp", "atanh": "AtanhOp", "exp": "ExpOp", "exp2": "Exp2Op", "expm1": "ExpM1Op",
    "log": "LogOp", "log2": "Log2Op", "log10": "Log10Op", "log1p": "Log1pOp", "sqrt": "SqrtOp",
    "cbrt": "CbrtOp", "erf": "ErfOp", "fabs": "AbsFOp", "floor": "FloorOp", "ceil": "CeilOp",
    "trunc": "TruncOp", "rint": "RoundEvenOp", "atan2": "Atan2Op", "copysign": "CopySignOp",
}
_DOMAINS: dict[str, tuple[tuple[str, float], ...]] = {
    **dict.fromkeys(["asin", "acos"], (("<", -1.0), (">", 1.0))),
    **dict.fromkeys(["log", "log2", "log10"], (("<=", 0.0),)),
    "sqrt": (("<", 0.0),), "log1p": (("<=", -1.0),), "acosh": (("<", 1.0),),
    "atanh": (("<=", -1.0), (">=", 1.0)),
}
"""The comparisons that put an argument outside a function's domain."""
# fmt: on
_COMPLEX_FUNCTIONS = ("sin", "cos", "tan", "tanh", "exp", "log", "sqrt")
_OF_TWO = ("atan2", "copysign")


def _real(name: str, checked: bool, out: Emitter, *operands: Value) -> Value:
    """`math` raises an error outside the domain, which `checked` asks for; numpy gives NaN."""
    if len(operands) != 1 + (name in _OF_TWO):
        raise out.error(f"{name} takes {'2 arguments' if name in _OF_TWO else '1 argument'}")
    reals = [to_float(out, x, f"the argument of {name}") for x in operands]
    for symbol, edge in _DOMAINS.get(name, ()) if checked else ():
        is_inside = integers.opposite(out, compare(out, symbol, reals[0], edge))
        out.require(is_inside, f"math domain error: the argument of {name} is {symbol} {edge:g}")
    if all(map(is_constant, reals)):
        try:
            result = getattr(math, name, round)(*reals)
            return math.copysign(result, reals[0]) if isinstance(result, int) else result
        except (ValueError, OverflowError):
            pass
    return math_op(out, _REAL_OPS[name], *reals)


def _of_complex(name: str, out: Emitter, z: Value, /) -> Value:
    import cmath

    if is_constant(z) and is_number(z):
        try:
            return getattr(cmath, name)(z)
        except (ValueError, OverflowError):
            pass
    return complex_op(out, f"{name.title()}Op", convert(out, z, c128, f"the argument of {name}"))


def _of_any(name: str, out: Emitter, *operands: Value) -> Value:
    if name in _COMPLEX_FUNCTIONS and [type_of(x) for x in operands] == [c128]:
        return _of_complex(name, out, *operands)
    return _real(name, False, out, *operands)


def _logarithm(out: Emitter, x: Value, base: Value = None, /) -> Value:
    natural = _real("log", True, out, x)
    return natural if base is None else binary(out, "/", natural, _real("log", True, out, base))


def _operator(symbol: str) -> Function:
    return lambda out, a, b, /: binary(out, symbol, a, b)


def _scaled(factor: float) -> Function:
    return lambda out, x, /: binary(out, "*", to_float(out, x, "the argument"), factor)


def part_of(name: str, out: Emitter, z: Value, /) -> Value:
    """The attribute `real` or `imag` of a number."""
    if is_constant(z) and is_number(z):
        return getattr(z, name)
    if type_of(z) == c128:
        return complex_op(out, f"{name[:2].title()}Op", z)
    return binary(out, "*", z, 1) if name == "real" else 0.0 if type_of(z) == f64 else 0


def conjugate(out: Emitter, z: Value, /) -> Value:
    if type_of(z) != c128:
        return part_of("real", out, z)
    return z.conjugate() if is_constant(z) else complex_op(out, "ConjOp", z)


def _phase(out: Emitter, z: Value, /) -> Value:
    return _real("atan2", False, out, part_of("imag", out, z), part_of("real", out, z))


def _float(out: Emitter, x: Value = 0.0, /) -> Value:
    return to_float(out, x, "the argument")


_DTYPES: dict[str, Attribute] = {
    "bool": i1,
    "int": i64,
    "int32": i64,
    "int64": i64,
    "float": f64,
    "float32": f64,
    "float64": f64,
    "complex": c128,
    "complex64": c128,
    "complex128": c128,
}
_ROUNDINGS = ("floor", "ceil", "trunc")
_ARCS = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2")

FUNCTIONS: dict[str, dict[str, Function]] = {
    "builtins": {
        "len": _length,
        "range": _range,
        "enumerate": _enumerate,
        "zip": _zip,
        "reversed": _reversed,
        "list": _list,
        "sum": _sum,
        "any": _any,
        "all": _all,
        "min": partial(_extreme, "<"),
        "max": partial(_extreme, ">"),
        "abs": _absolute,
        "int": truncate,
        "float": _float,
        "bool": truth,
        "complex": _complex,
        "round": partial(_whole, "rint"),
        "pow": _operator("**"),
        "tuple": lambda out, items, /: Record(tuple(sequences.items_of(out, items))),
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
        **dict.fromkeys(["complex64", "complex128"], _complex),
        "float32": _single,
        "float64": _float,
        "round": partial(_of_any, "rint"),
        "real": partial(part_of, "real"),
        "imag": partial(part_of, "imag"),
        "angle": _phase,
        "power": _operator("**"),
        "mod": _operator("%"),
        "sum": _sum,
        "array": _array,
        "zeros": partial(_filled, 0.0),
        "ones": partial(_filled, 1.0),
    },
}
"""By module and name. Each takes the emitter, and then the arguments of the call."""
