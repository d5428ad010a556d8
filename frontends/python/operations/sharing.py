"""Find where a copy of a list or a dataclass could miss a write that Python would share.

A list that changes its type is copied, and so is a slice of a numpy array. Each function records
its copies and its writes as it is emitted. The program is refused if the two may meet.
"""

from collections.abc import Iterable, Sequence

from xdsl.ir import Attribute, SSAValue

from xquake.dialects import cc
from xquake.frontends.python.builder import FunctionBuilder
from xquake.frontends.python.types import (
    TUPLE,
    is_flat_list,
    lists_within,
    members_of,
    struct_name,
    types_within,
)
from xquake.frontends.python.values import Record, Value
from xquake.frontends.python.values.queries import type_of
from xquake.support.diagnostics import CompileError


def note_write(out: FunctionBuilder, target: SSAValue) -> None:
    writes = out.sharing.own_writes if target in out.owned else out.sharing.other_writes
    writes.update(lists_within(target.type))


def note_copy(out: FunctionBuilder, types: Iterable[Attribute | None], error: CompileError) -> None:
    lists = {each for type in types if type for each in lists_within(type)}
    out.sharing.copies.append((lists, error))


def has_other_names(out: FunctionBuilder, value: Value) -> bool:
    """Whether `value` is or holds a list in memory that the expression at hand has not made."""
    if isinstance(value, Record):
        return any(has_other_names(out, item) for item in value.items)
    if not (isinstance(value, SSAValue) and isinstance(value.type, cc.SequenceType)):
        return False
    is_new = value in out.sharing.fresh or (value in out.owned and is_flat_list(value.type))
    return value in out.sharing.named or not is_new


def note_name(out: FunctionBuilder, value: Value) -> None:
    if isinstance(value, SSAValue):
        out.sharing.named.add(value)
    for item in value.items if isinstance(value, Record) else ():
        note_name(out, item)


def would_copy(out: FunctionBuilder, value: Value, type: Attribute) -> bool:
    """Whether converting `value` to `type` copies a list that has other names."""
    if isinstance(value, Record):
        return any(would_copy(out, *pair) for pair in zip(value.items, members_of(type)))
    return isinstance(value, SSAValue) and value.type != type and has_other_names(out, value)


def refuse_shared_dataclass(
    out: FunctionBuilder, given: Iterable[Value], result: Value, may_store: bool
) -> None:
    """Refuse a call that could give a second name to a dataclass among the `given` values."""
    types = [type for type in map(type_of, given) if type]
    shared = _dataclasses_in(types) & _dataclasses_in([type_of(result)])
    if may_store:
        lists = [each for type in types for each in lists_within(type)]
        shared |= _dataclasses_in(lists) & {struct_name(type) for type in types}
    if shared:
        message = f"the call may share a {min(shared)}, whose fields are set"
        raise out.error(message, "pass a copy() of it")


def _dataclasses_in(types: Sequence[Attribute | None]) -> set[str]:
    names = (struct_name(inner) for type in types if type for inner in types_within(type))
    return {name for name in names if name and name != TUPLE}
