"""Find the run-time type of a value, and describe the value for an error message."""

from collections.abc import Sequence
from typing import TypeGuard

from xdsl.dialects.builtin import i1, i64
from xdsl.ir import Attribute, SSAValue

from xquake.dialects import cc, quake
from xquake.frontends.python.types import (
    CONSTANT_TYPES,
    NUMBERS,
    TUPLE,
    common_type,
    struct_of,
    type_name,
)
from xquake.frontends.python.values import (
    Constant,
    Host,
    Negated,
    Power,
    Range,
    Record,
    Routine,
    Table,
    Value,
    View,
)


def type_of(value: Value) -> Attribute | None:
    """Give the type that `value` has at run time, if it can exist then."""
    if isinstance(value, SSAValue):
        return quake.veq if isinstance(value.type, quake.VeqType) else value.type
    if isinstance(value, Record):
        return value.layout.type if value.layout else struct_of(map(type_of, value.items), TUPLE)
    if isinstance(value, Table):
        return cc.SequenceType(value.element or i1)
    if isinstance(value, Routine):
        return value.signature and cc.CallableType(value.signature)
    if isinstance(value, Range):
        return cc.SequenceType(i64)
    return i64 if isinstance(value, Power) else CONSTANT_TYPES.get(type(value))


def type_of_all(values: Sequence[Value]) -> Attribute | None:
    """Find the type to which all of `values` convert, if there is one."""
    typed = [value for value in values if not (isinstance(value, Table) and not value.items)]
    first, *others = dict.fromkeys(map(type_of, typed or values))
    for other in others:
        first = common_type(first, other)
    return first


def is_constant(value: object) -> TypeGuard[Constant]:
    return type(value) in CONSTANT_TYPES


def is_number(value: Value) -> bool:
    return type_of(value) in NUMBERS


def is_list(value: Value) -> TypeGuard[SSAValue | Table | Range]:
    return isinstance(type_of(value), cc.SequenceType)


def is_register(value: Value) -> TypeGuard[SSAValue]:
    return type_of(value) == quake.veq


def is_tuple(value: Value) -> TypeGuard[Record]:
    return isinstance(value, Record) and value.layout is None


def is_qubits(value: Value) -> TypeGuard[SSAValue]:
    """Whether `value` is a qubit or a register."""
    return type_of(value) in (quake.ref, quake.veq)


def are_single_qubits(values: Sequence[Value]) -> TypeGuard[Sequence[SSAValue]]:
    return all(type_of(value) == quake.ref for value in values)


def describe(value: Value) -> str:
    """Name the kind of a value for an error message."""
    if isinstance(value, Routine):
        return f"the function '{value.name}'"
    if isinstance(value, Record) and not value.layout:
        return f"tuple[{', '.join(map(describe, value.items))}]"
    if isinstance(value, Host):
        return type(value.thing).__name__
    if isinstance(value, Negated | View):
        return "a negated control" if isinstance(value, Negated) else "an iterator"
    known = type_of(value)
    return type_name(known) if known else "None"
