"""Compute the values that a `for` loop runs through."""

from collections.abc import Callable
from typing import NamedTuple

from xquake.dialects.builder.folding import Integer
from xquake.frontends.openqasm import expressions
from xquake.frontends.openqasm.classical import casts
from xquake.frontends.openqasm.classical.arrays import Array
from xquake.frontends.openqasm.classical.values import INT, Type, Value
from xquake.frontends.openqasm.context import Context
from xquake.frontends.openqasm.indexing import range_size
from xquake.frontends.openqasm.syntax import tree


class Iteration(NamedTuple):
    size: Integer
    value_at: Callable[[Integer], Value]
    """From the index of an iteration to the value of the loop's variable."""


def iteration(context: Context, node: tree.For) -> Iteration:
    builder, values = context.builder, node.values
    type = expressions.type_of(context, node.variable.type)
    if isinstance(values, tree.Range):
        return _range(context, values, type)
    if isinstance(values, tree.Braces):
        if type.form == "bits":
            raise context.error(values.at, f"a set cannot hold values of type {type}")
        source: Array = Array.allocate(builder, type._replace(shape=(len(values.members),)))
        source.store(builder, expressions.converted(context, values, source.type))
        return _elements(context, source, type)
    place = expressions.place(context, values)
    if isinstance(place, Array) and len(place.axes) == 1:
        return _elements(context, place, type)
    if place.type.form != "bits":
        hint = "loop over a range, a set, a bit register or an array of one dimension"
        raise context.error(values.at, f"cannot loop over {place.type}", hint)
    return Iteration(
        place.type.bit_count,
        lambda index: casts.convert(builder, place.bit(builder, index).load(builder), type),
    )


def _elements(context: Context, array: Array, type: Type) -> Iteration:
    builder = context.builder
    return Iteration(
        array.axes[0].size,
        lambda index: casts.convert(builder, array.part(builder, [index]).load(builder), type),
    )


def _range(context: Context, node: tree.Range, type: Type) -> Iteration:
    builder = context.builder
    parts = node.start, node.step, node.stop
    start, step, stop = [1 if p is None else expressions.integer(context, p) for p in parts]
    # If the type holds both ends, it holds every value between them.
    is_safe = type.form == "integer" and all(
        isinstance(end, int) and casts.fitted(builder, end, type) == end for end in (start, stop)
    )

    def value_at(index: Integer) -> Value:
        number = builder.integer("addi", start, builder.integer("muli", index, step))
        return Value(type, number) if is_safe else casts.convert(builder, Value(INT, number), type)

    return Iteration(range_size(builder, start, step, stop), value_at)


def known_values(context: Context, node: tree.For) -> list[Value] | None:
    """List the value for each iteration, if a set or a range of constants gives them."""
    if isinstance(node.values, tree.Braces):
        type = expressions.type_of(context, node.variable.type)
        return [expressions.converted(context, member, type) for member in node.values.members]
    size, value_at = iteration(context, node)
    if not isinstance(size, int):
        return None
    context.builder.spend(10 * size, "this loop")
    return [value_at(index) for index in range(size)]
