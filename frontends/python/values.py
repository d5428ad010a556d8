"""What an expression of a kernel stands for while it is being compiled.

A `Value` is a Python constant (None, a bool, a number or a string), an SSA value, or one of the
classes below. Types are those of the IR.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from xdsl.dialects.builtin import ComplexType, FunctionType, f64, i1, i64
from xdsl.ir import Attribute, SSAValue

from xquake.dialects import cc, quake
from xquake.ir.traits import is_quantum

if TYPE_CHECKING:
    from xquake.frontends.python.emitter import Emitter

Value = Any
Integer = int | SSAValue

c128 = ComplexType(f64)
word = cc.CharspanType()
NUMBERS: tuple[Attribute, ...] = (i1, i64, f64, c128)
"""Each converts to those after it."""
TUPLE = "tuple"

_CONSTANTS: dict[type, Attribute] = {bool: i1, int: i64, float: f64, complex: c128, str: word}
_NAMES = {type: python.__name__ for python, type in _CONSTANTS.items()}


class Layout(NamedTuple):
    """A dataclass."""

    cls: type
    name: str
    fields: tuple[str, ...]
    type: Attribute


class Record(NamedTuple):
    """A tuple, or an instance of a dataclass, with its members apart."""

    items: tuple[Value, ...]
    layout: Layout | None = None


class Table(NamedTuple):
    """A list of constants that nothing writes to. An empty one has no `element` type."""

    items: tuple[Value, ...]
    element: Attribute | None
    is_array: bool = False


class Range(NamedTuple):
    start: Integer
    stop: Integer
    step: Integer
    is_iterator: bool = False
    """Whether Python would use it up, as it does the result of `reversed`."""


class View(NamedTuple):
    """Something to loop over. `item` emits the code that gets the item at a valid index."""

    length: Integer
    item: Callable[[Integer], Value]


class Power(NamedTuple):
    """An integer power, perhaps scaled or offset, that is computed in the type of each use."""

    as_integer: Callable[[], Integer]
    as_float: Callable[[], Value]
    size: int
    """The number of operators that each use emits."""


class Negated(NamedTuple):
    """`~qubits`."""

    qubits: SSAValue


class Host(NamedTuple):
    """An object that a kernel can only look into, such as a module."""

    thing: Any


class Routine:
    """Something to call that is known at compile time."""

    name: str
    signature: FunctionType | None = None
    """None where the types depend on the call."""
    arity: int | None = None
    """The number of parameters, if that is fixed."""
    sees_variables = False
    """Whether it is defined inside a kernel."""

    def call(self, out: "Emitter", arguments: list[Value], keywords: dict[str, Value]) -> Value:
        raise NotImplementedError

    def symbol(self) -> str | None:
        """The function of the module that this is, if it is one."""
        return None

    def operands(
        self, out: "Emitter", arguments: list[Value], keywords: dict[str, Value]
    ) -> list[SSAValue]:
        """The operands for a call of `symbol`."""
        raise NotImplementedError


def type_of(value: Value) -> Attribute | None:
    """The type that `value` has at run time, if it can exist then."""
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
    return i64 if isinstance(value, Power) else _CONSTANTS.get(type(value))


def struct_of(members: Any, name: str) -> Attribute | None:
    """The type of a tuple or dataclass. Its members are all classical, or all qubits."""
    members = list(members)
    if members and all(member in (quake.ref, quake.veq) for member in members):
        return quake.StruqType(members, name)
    if any(member is None or is_quantum(member) for member in members):
        return None
    return cc.StructType(members, name)


def struct_name(type: Attribute) -> str | None:
    """The name of the dataclass, or `TUPLE`; None for any other type."""
    is_struct = isinstance(type, cc.StructType | quake.StruqType)
    return getattr(type, "struct_name").data if is_struct else None  # noqa: B009


def members_of(type: Attribute) -> Sequence[Attribute]:
    """The types directly within `type`."""
    if isinstance(type, cc.SequenceType):
        return [type.element_type]
    return type.members if isinstance(type, cc.StructType | quake.StruqType) else ()


def types_within(type: Attribute) -> list[Attribute]:
    """`type`, and every type within it."""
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
    """The type to which both convert, if there is one."""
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


def type_of_all(values: Sequence[Value]) -> Attribute | None:
    """The type to which all of `values` convert, if there is one."""
    typed = [value for value in values if not (isinstance(value, Table) and not value.items)]
    first, *others = dict.fromkeys(map(type_of, typed or values))
    for other in others:
        first = common_type(first, other)
    return first


def is_constant(value: Value) -> bool:
    return type(value) in _CONSTANTS


def is_number(value: Value) -> bool:
    return type_of(value) in NUMBERS


def is_list(value: Value) -> bool:
    return isinstance(type_of(value), cc.SequenceType)


def type_name(type: Attribute) -> str:
    """A type as an annotation would spell it."""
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


def describe(value: Value) -> str:
    """The kind of a value, for a message."""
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
