"""Describe Python's types as IR types, and find the type to which two of them convert."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from xdsl.dialects.builtin import ComplexType, StringAttr, f64, i1, i64
from xdsl.ir import Attribute

from xquake.dialects import cc, quake
from xquake.ir.traits import is_quantum

c128 = ComplexType(f64)
word = cc.CharspanType()
NUMBERS: tuple[Attribute, ...] = (i1, i64, f64, c128)
"""Each converts to those after it."""
TUPLE = "tuple"
CONSTANT_TYPES: dict[type, Attribute] = {bool: i1, int: i64, float: f64, complex: c128, str: word}
_NAMES = {type: python.__name__ for python, type in CONSTANT_TYPES.items()}


class Layout(NamedTuple):
    """Holds a dataclass with its name, its fields and its struct type in the IR."""

    cls: type
    name: str
    fields: tuple[str, ...]
    type: Attribute


def struct_of(members: Iterable[Attribute | None], name: str) -> Attribute | None:
    """Give the type of a tuple or dataclass, if its members are all classical or all qubits."""
    given = list(members)
    types = [type for type in given if type is not None]
    if len(types) < len(given):
        return None
    if types and all(type in (quake.ref, quake.veq) for type in types):
        return quake.StruqType(types, name)
    return None if any(map(is_quantum, types)) else cc.StructType(types, name)


def struct_name(type: Attribute) -> str | None:
    """Give the name of a dataclass, `TUPLE` for a tuple, and None for any other type."""
    name = type.struct_name if isinstance(type, cc.StructType | quake.StruqType) else None
    return name.data if isinstance(name, StringAttr) else None


def members_of(type: Attribute) -> Sequence[Attribute]:
    """Give the element type of a list, or the member types of a struct."""
    if isinstance(type, cc.SequenceType):
        return [type.element_type]
    return type.members if isinstance(type, cc.StructType | quake.StruqType) else ()


def types_within(type: Attribute) -> list[Attribute]:
    """List `type` and every type within it."""
    found = [type]
    for each in found:
        found += members_of(each)
    return found


def lists_within(type: Attribute) -> list[Attribute]:
    return [inner for inner in types_within(type) if isinstance(inner, cc.SequenceType)]


def is_flat_list(type: Attribute | None) -> bool:
    """Whether `type` is that of a list which holds no other list."""
    return isinstance(type, cc.SequenceType) and not lists_within(type.element_type)


def common_type(a: Attribute | None, b: Attribute | None) -> Attribute | None:
    """Find the type to which both `a` and `b` convert, if there is one."""
    if a is None or b is None or a == b:
        return b and a
    if a in NUMBERS and b in NUMBERS:
        return max(a, b, key=NUMBERS.index)
    if isinstance(a, cc.SequenceType) and isinstance(b, cc.SequenceType):
        element = common_type(a.element_type, b.element_type)
        return element and cc.SequenceType(element)
    if struct_name(a) == struct_name(b) == TUPLE and len(members_of(a)) == len(members_of(b)):
        return struct_of(map(common_type, members_of(a), members_of(b)), TUPLE)
    return None


def type_name(type: Attribute) -> str:
    """Spell a type as a Python annotation would."""
    members = ", ".join(map(type_name, members_of(type)))
    if isinstance(type, cc.SequenceType):
        return f"list[{members}]"
    if isinstance(type, cc.CallableType):
        parts = type.signature.inputs, type.signature.outputs
        inputs, outputs = (", ".join(map(type_name, part)) for part in parts)
        return f"Callable[[{inputs}], {outputs or None}]"
    if name := struct_name(type):
        return f"tuple[{members}]" if name == TUPLE else name
    return _NAMES.get(type) or ("qubit" if type == quake.ref else "qview")


def holds_callable(types: Iterable[Attribute]) -> bool:
    return any(isinstance(each, cc.CallableType) for type in types for each in types_within(type))
