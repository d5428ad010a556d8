"""Join the values of paths that meet. What all agree on stays known; the rest becomes SSA values.

A `Shape` describes every value that may arrive at the join. `flatten` takes one such value apart
into the SSA values that its path passes, and `instantiate` rebuilds it from those received.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from xdsl.dialects.builtin import ComplexType, i1, i64
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.analysis.evaluation.values import NUMBERS, POISON, Closure, Span, Value
from xquake.dialects import cc, quake
from xquake.passes.static.specialize.recorder import Choice, Recorder, Unjoinable


class _Varying(NamedTuple):
    type: Attribute


class _Fixed(NamedTuple):
    value: Value


class _Variant(NamedTuple):
    sample: Value
    members: tuple["Shape", ...]


class _Variants(NamedTuple):
    by_head: dict[Hashable, _Variant]


Shape = _Varying | _Fixed | _Variants | None
"""None stands for no value yet, or only poison."""


def widen(shape: Shape, value: Value, type_: Attribute, visible: bool = False) -> Shape:
    """The least shape that covers `shape` and `value`: `shape` itself if it does already.

    `visible` says that the SSA values in `value` are in scope where the paths meet.
    """
    if value is POISON or isinstance(shape, _Varying):
        return shape
    if type(value) in NUMBERS or isinstance(value, SSAValue):
        if isinstance(shape, _Fixed) and _are_same(shape.value, value):
            return shape
        if shape is None and (visible or type(value) in NUMBERS):
            return _Fixed(value)
        if isinstance(shape, _Variants) or isinstance(type_, ComplexType):
            raise Unjoinable
        is_outcome = isinstance(type_, cc.MeasureHandleType | quake.MeasureType)
        return _Varying(i1 if is_outcome else type_)
    if isinstance(shape, _Fixed):
        raise Unjoinable
    before = {} if shape is None else shape.by_head
    variants, changed = dict(before), False
    for option in value.options if type(value) is Choice else [value]:
        head, members, types = _parts(option, type_)
        old = variants[head].members if head in variants else None
        shapes = old or [None] * len(members)
        new = tuple([widen(s, m, t, visible) for s, m, t in zip(shapes, members, types)])
        if old is None or any(a is not b for a, b in zip(old, new)):
            variants[head], changed = _Variant(option, new), True
    return _Variants(variants) if changed else shape


def flatten(shape: Shape, value: Value, recorder: Recorder, op: Operation) -> list[SSAValue]:
    """The SSA values that stand for `value`. This may record classical ops on behalf of `op`."""

    def entry(table: Sequence[Value], type: Attribute) -> SSAValue:
        """The entry of a table that has one for each option of `value`."""
        if isinstance(value, Choice) and len(table) > 1:
            return recorder.lookup(value, table, type, op)
        return recorder.operand(table[0], type, op)

    if isinstance(shape, _Varying):
        return [recorder.operand(value, shape.type, op)]
    if not isinstance(shape, _Variants):
        return []
    options = value.options if type(value) is Choice else [] if value is POISON else [value]
    parts = [_parts(option, None) for option in options]
    flat = []
    if len(shape.by_head) > 1:
        index = {head: number for number, head in enumerate(shape.by_head)}
        flat.append(entry([index[head] for head, _, _ in parts] or [0], _selector_type(shape)))
    for head, variant in shape.by_head.items():
        if not variant.members:
            continue
        absent: Sequence[Value] = [POISON] * len(variant.members)
        rows = [members if other == head else absent for other, members, _ in parts] or [absent]
        for k, member in enumerate(variant.members):
            columns = [flatten(member, row[k], recorder, op) for row in rows]
            flat += [entry(column, column[0].type) for column in zip(*columns)]
    return flat


def instantiate(shape: Shape, receive: Callable[[Attribute], SSAValue]) -> Value:
    """A value of `shape`. `receive` gives the SSA values, in the order of `flatten`."""
    if shape is None:
        return POISON
    if not isinstance(shape, _Variants):
        return receive(shape.type) if isinstance(shape, _Varying) else shape.value
    selector = receive(_selector_type(shape)) if len(shape.by_head) > 1 else None
    options = [
        _rebuilt(variant.sample, [instantiate(member, receive) for member in variant.members])
        for variant in shape.by_head.values()
    ]
    return options[0] if selector is None else Choice(selector, options)


def _selector_type(shape: _Variants) -> Attribute:
    return i1 if len(shape.by_head) == 2 else i64


def _are_same(a: Value, b: Value) -> bool:
    return a is b or (type(a) in NUMBERS and type(a) is type(b) and repr(a) == repr(b))


def _parts(
    value: Value, type_: Attribute | None
) -> tuple[Hashable, Sequence[Value], Sequence[Attribute]]:
    """What two values must share to be joined member by member, the members, and their types."""
    if isinstance(value, list):
        members = getattr(type_, "members", None)
        return len(value), value, members or [getattr(type_, "element_type", i1)] * len(value)
    if type(value) is Span:
        return Span, value, [cc.PointerType(cc.ArrayType(getattr(type_, "element_type", i1))), i64]
    if type(value) is Closure:
        return value.target, value.captures, value.types
    return value, (), ()


def _rebuilt(sample: Value, members: list[Value]) -> Value:
    if type(sample) is Span:
        return Span(*members)
    if type(sample) is Closure:
        return sample._replace(captures=members)
    return members if type(sample) is list else sample
