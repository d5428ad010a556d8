"""Implement the built-in and numpy functions that make sequences or loop over them."""

from functools import partial, reduce

from xdsl.dialects.builtin import f64, i1, i64
from xdsl.ir import SSAValue

from xquake.dialects.builder.folding import Integer, Truth
from xquake.frontends.python.builder import FunctionBuilder
from xquake.frontends.python.operations import integers, memory, sequences
from xquake.frontends.python.operations.arithmetic import binary
from xquake.frontends.python.operations.branches import choose
from xquake.frontends.python.operations.calls import Function, Intrinsic
from xquake.frontends.python.operations.conversions import as_array, copy_list, deep_copy, truth
from xquake.frontends.python.operations.item_code import ItemCode
from xquake.frontends.python.operations.promotion import compare, number_as, to_integer
from xquake.frontends.python.types import (
    CONSTANT_TYPES,
    NUMBERS,
    common_type,
    lists_within,
    type_name,
    word,
)
from xquake.frontends.python.types.annotations import NUMPY_SCALARS
from xquake.frontends.python.values import Range, Record, Table, Value, View
from xquake.frontends.python.values.queries import (
    describe,
    is_number,
    is_register,
    is_tuple,
    type_of,
)

_DTYPES = {python.__name__: type for python, type in CONSTANT_TYPES.items()} | NUMPY_SCALARS


def _length(out: FunctionBuilder, items: Value, /) -> Integer:
    if isinstance(items, SSAValue) and items.type == word:
        return memory.length(out, items)
    return sequences.view_of(out, items).length


def _range(out: FunctionBuilder, first: Value, second: Value = None, step: Value = 1, /) -> Range:
    bounds = (0, first, step) if second is None else (first, second, step)
    role = "an argument of range"
    start, stop, stride = (integers.fitted(out, to_integer(out, each, role)) for each in bounds)
    out.require(integers.compare(out, "!=", stride, 0), "the step of a range cannot be zero")
    return Range(start, stop, 1 if stride == 0 else stride)


def _enumerate(out: FunctionBuilder, iterable: Value, start: Value = 0) -> View:
    view, first = sequences.view_of(out, iterable), to_integer(out, start, "the start")
    return View(view.length, lambda i: Record((integers.add(out, i, first), view.item(i))))


def _zip(out: FunctionBuilder, first: Value, /, *others: Value, strict: Value = False) -> View:
    views = [sequences.view_of(out, items) for items in (first, *others)]
    for view in views[1:]:
        is_even = integers.compare(out, "==", view.length, views[0].length) if strict else True
        is_lax = out.invert(truth(out, strict))
        out.require(out.either(is_lax, is_even), "the arguments of zip differ in length")
    shortest = reduce(partial(integers.minimum, out), [view.length for view in views])
    return View(shortest, lambda i: Record(tuple(view.item(i) for view in views)))


def _reversed(out: FunctionBuilder, items: Value, /) -> View | Range:
    if isinstance(items, Range) and items.step == 1:
        ends = [integers.subtract(out, end, 1) for end in (items.stop, items.start)]
        return Range(ends[0], ends[1], -1, is_iterator=True)
    view = sequences.view_of(out, items)
    last = integers.subtract(out, view.length, 1)

    def item(index: Integer) -> Value:
        place = partial(integers.subtract, out, last, index, checked=False)
        return view.item(out.computed_within(place, 0, memory.LONGEST))

    return View(view.length, item)


def _list(out: FunctionBuilder, items: Value = Table((), None), /) -> Value:  # noqa: B008
    if isinstance(items, Table):
        return items._replace(is_array=False) if items.is_array else items
    if is_register(items):
        return items
    if is_tuple(items):
        return sequences.display(out, items.items)
    return sequences.collect(out, sequences.view_of(out, items))


def _array(out: FunctionBuilder, items: Value, /, dtype: Value = None) -> Value:
    copy = _list(out, items)
    type = type_of(copy)
    rank = len(lists_within(type)) if type else 1
    out.note_array(rank)
    if rank > 1:
        copy = deep_copy(out, copy)
    if dtype is None:
        return as_array(out, copy)
    if not isinstance(dtype, Intrinsic) or (element := _DTYPES.get(dtype.name)) is None:
        raise out.error(f"dtype must be a type of number, not {describe(dtype)}")
    if isinstance(copy, Table):
        return Table(tuple(dtype.call(out, [item], {}) for item in copy.items), element, True)
    view = sequences.view_of(out, copy)
    converted = View(view.length, lambda i: dtype.call(out, [view.item(i)], {}))
    return as_array(out, copy_list(out, converted, element))


def _filled(number: float, out: FunctionBuilder, size: Value, /, dtype: Value = None) -> Value:
    return as_array(out, sequences.repeated(out, _array(out, Table((number,), f64), dtype), size))


def _fold(out: FunctionBuilder, view: View, start: Value, combine: Function, name: str) -> Value:
    """`functools.reduce` over numbers. If `start` is None, the first item stands for it."""
    code = ItemCode.of(out, view)
    element = sequences.element_type(out, code.item)
    if element not in NUMBERS or not (start is None or is_number(start)):
        raise out.error(f"{name} takes numbers, not {type_name(element)}")
    code.convert(type := common_type(element, type_of(start)) or element)

    def step(index: SSAValue, so_far: SSAValue) -> list[SSAValue]:
        def include(item: SSAValue) -> Value:
            is_first = start is None and integers.compare(out, "==", index, 0)
            return choose(out, is_first, lambda: item, lambda: combine(so_far, item))

        return [number_as(out, code.place(index, include), type)]

    initial = number_as(out, False if start is None else start, type)
    return memory.for_each(out, view.length, step, [initial])[0]


def _sum(out: FunctionBuilder, items: Value, /, start: Value = 0) -> Value:
    is_bit = start is None or type_of(start) == i1
    start = to_integer(out, start, "the start") if is_bit else start
    return _fold(out, sequences.view_of(out, items), start, partial(binary, out, "+"), "sum")


def _extreme(symbol: str, out: FunctionBuilder, first: Value, /, *others: Value) -> Value:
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


def _any(out: FunctionBuilder, items: Value, /) -> Truth:
    view = sequences.view_of(out, items)
    return sequences.exists(out, view.length, lambda i: truth(out, view.item(i)))


def _all(out: FunctionBuilder, items: Value, /) -> Value:
    view = sequences.view_of(out, items)
    fails = View(view.length, lambda i: out.invert(truth(out, view.item(i))))
    return out.invert(_any(out, fails))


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
        "tuple": lambda out, items, /: Record(tuple(sequences.items_of(out, items))),
    },
    "numpy": {
        "sum": _sum,
        "array": _array,
        "zeros": partial(_filled, 0.0),
        "ones": partial(_filled, 1.0),
    },
}
