"""Finds where a copy of a list or a dataclass could miss a write that Python would share.

A list that changes its type is copied, and so is a slice of a numpy array. Each function records
its copies and its writes as it is emitted. The program is refused if the two may meet.
"""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from xdsl.ir import Attribute, SSAValue

from xquake.dialects import cc
from xquake.frontends.python.values import (
    TUPLE,
    Record,
    Value,
    is_flat_list,
    lists_within,
    members_of,
    struct_name,
    type_of,
    types_within,
)
from xquake.support.diagnostics import CompileError

if TYPE_CHECKING:
    from xquake.frontends.python.emitter import Emitter


class Sharing:
    """What one function does with its lists. Lists of one type may be the same list."""

    def __init__(self) -> None:
        self.named: set[SSAValue] = set()
        """The values that a variable has held."""
        self.fresh: set[SSAValue] = set()
        """Results of calls, and lists of lists, that share nothing with an older value."""
        self.own_writes: set[Attribute] = set()
        """The types of the lists that the function both makes and writes to."""
        self.other_writes: set[Attribute] = set()
        """The types of the other lists that it writes to, which may be those of any function."""
        self.copies: list[tuple[set[Attribute], CompileError]] = []
        """For each copy, the types of the lists that must not change, and the error if one does."""
        self.leaks = False
        """Whether a copy may reach the code of the caller, as a result or through a callable."""
        self.sets_fields = False
        """Whether the function assigns to a field of any dataclass."""


def note_write(out: "Emitter", target: SSAValue) -> None:
    is_own = target in out.owned
    (out.sharing.own_writes if is_own else out.sharing.other_writes).update(
        lists_within(target.type)
    )


def note_copy(out: "Emitter", types: Iterable[Attribute | None], error: CompileError) -> None:
    lists = {each for type in types if type for each in lists_within(type)}
    out.sharing.copies.append((lists, error))


def refuse_lost_writes(functions: Sequence[Sharing]) -> None:
    """Raise the error of the first copy that a write in the whole program may miss."""
    anywhere = {type for function in functions for type in function.other_writes}
    everything = anywhere.union(*(function.own_writes for function in functions))
    for function in functions:
        written = everything if function.leaks else anywhere | function.own_writes
        for types, error in function.copies:
            if types & written:
                raise error


def has_other_names(out: "Emitter", value: Value) -> bool:
    """Whether `value` is or holds a list in memory that the expression at hand has not made."""
    if isinstance(value, Record):
        return any(has_other_names(out, item) for item in value.items)
    if not (isinstance(value, SSAValue) and isinstance(value.type, cc.SequenceType)):
        return False
    is_new = value in out.sharing.fresh or (value in out.owned and is_flat_list(value.type))
    return value in out.sharing.named or not is_new


def note_name(out: "Emitter", value: Value) -> None:
    if isinstance(value, SSAValue):
        out.sharing.named.add(value)
    for item in value.items if isinstance(value, Record) else ():
        note_name(out, item)


def would_copy(out: "Emitter", value: Value, type: Attribute) -> bool:
    """Whether converting `value` to `type` copies a list that has other names."""
    if isinstance(value, Record):
        return any(would_copy(out, *pair) for pair in zip(value.items, members_of(type)))
    return has_other_names(out, value) and value.type != type


def holds_callable(types: Iterable[Attribute]) -> bool:
    return any(isinstance(each, cc.CallableType) for type in types for each in types_within(type))


def refuse_shared_dataclass(
    out: "Emitter", given: Iterable[Value], result: Value, may_store: bool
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
