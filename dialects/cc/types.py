"""Define the types of `cc`."""

from collections.abc import Sequence

from xdsl.dialects.builtin import (
    ArrayAttr,
    ComplexType,
    FunctionType,
    IntAttr,
    NoneAttr,
    StringAttr,
    i8,
)
from xdsl.ir import Attribute, ParametrizedAttribute, TypeAttribute
from xdsl.irdl import irdl_attr_definition
from xdsl.parser import AttrParser
from xdsl.printer import Printer

from xquake.ir.traits import is_quantum, refuse
from xquake.support.diagnostics import count

UNKNOWN_SIZE = -1


def parse_size(parser: AttrParser) -> IntAttr:
    """Parse a size, or `?` for an unknown one."""
    if parser.parse_optional_punctuation("?"):
        return IntAttr(UNKNOWN_SIZE)
    position = parser.pos
    size = parser.parse_integer(allow_boolean=False, allow_negative=False, context_msg=" or '?'")
    if size >= 2**63:
        parser.raise_error("this size is out of range for 64 bits", position)
    return IntAttr(size)


def parse_types(parser: AttrParser) -> ArrayAttr[Attribute]:
    """Parse a comma-separated list of types, which may be empty."""
    types = parser.parse_optional_undelimited_comma_separated_list(
        parser.parse_optional_type, parser.parse_type
    )
    return ArrayAttr[Attribute](types or ())


def require_type(attribute: Attribute) -> None:
    if not isinstance(attribute, TypeAttribute):
        refuse(f"expected a type, not {attribute}")


def _require_classical(member: Attribute) -> None:
    require_type(member)
    if is_quantum(member):
        refuse(f"it cannot hold the quantum type {member}")


@irdl_attr_definition
class PointerType(ParametrizedAttribute, TypeAttribute):
    """The address of a value in classical memory."""

    name = "cc.ptr"
    element_type: Attribute

    def verify(self) -> None:
        require_type(self.element_type)


@irdl_attr_definition
class ArrayType(ParametrizedAttribute, TypeAttribute):
    """Elements side by side. The size may be unknown, `?`, behind a pointer."""

    name = "cc.array"
    element_type: Attribute
    raw_size: IntAttr

    def __init__(self, element_type: Attribute, size: int | None = None) -> None:
        super().__init__(element_type, IntAttr(UNKNOWN_SIZE if size is None else size))

    @property
    def size(self) -> int | None:
        return None if self.raw_size.data == UNKNOWN_SIZE else self.raw_size.data

    def verify(self) -> None:
        _require_classical(self.element_type)

    @classmethod
    def parse_parameters(cls, parser: AttrParser) -> Sequence[Attribute]:
        with parser.in_angle_brackets():
            element_type = parser.parse_type()
            parser.parse_keyword("x")
            return element_type, parse_size(parser)

    def print_parameters(self, printer: Printer) -> None:
        with printer.in_angle_brackets():
            printer.print_attribute(self.element_type)
            printer.print_string(f" x {'?' if self.size is None else self.size}")


@irdl_attr_definition
class StructType(ParametrizedAttribute, TypeAttribute):
    """A tuple or record, with an optional name and the host's size in bits and alignment."""

    name = "cc.struct"
    struct_name: StringAttr | NoneAttr
    body: ArrayAttr[Attribute] | NoneAttr
    """The members, or none if the struct is opaque."""
    packed: IntAttr
    bit_size: IntAttr
    alignment: IntAttr

    def __init__(self, members: Sequence[Attribute], name: str | None = None) -> None:
        label = NoneAttr() if name is None else StringAttr(name)
        super().__init__(label, ArrayAttr(members), IntAttr(0), IntAttr(0), IntAttr(0))

    @property
    def members(self) -> tuple[Attribute, ...]:
        return () if isinstance(self.body, NoneAttr) else self.body.data

    def verify(self) -> None:
        for member in self.members:
            _require_classical(member)

    @classmethod
    def parse_parameters(cls, parser: AttrParser) -> Sequence[Attribute]:
        with parser.in_angle_brackets():
            name = parser.parse_optional_str_literal()
            body: Attribute = NoneAttr()
            if parser.parse_optional_punctuation("{"):
                body = parse_types(parser)
                parser.parse_punctuation("}")
            packed = parser.parse_optional_keyword("packed") is not None
            bit_size = alignment = 0
            if parser.parse_optional_punctuation("["):
                bit_size = parser.parse_integer(allow_boolean=False, allow_negative=False)
                parser.parse_punctuation(",")
                alignment = parser.parse_integer(allow_boolean=False, allow_negative=False)
                parser.parse_punctuation("]")
        label = NoneAttr() if name is None else StringAttr(name)
        return label, body, IntAttr(int(packed)), IntAttr(bit_size), IntAttr(alignment)

    def print_parameters(self, printer: Printer) -> None:
        words = []
        if isinstance(self.struct_name, StringAttr):
            words.append(str(self.struct_name))
        if isinstance(self.body, ArrayAttr):
            words.append("{" + ", ".join(map(str, self.members)) + "}")
        if self.packed.data:
            words.append("packed")
        if self.bit_size.data or self.alignment.data:
            words.append(f"[{self.bit_size.data},{self.alignment.data}]")
        printer.print_string(f"<{' '.join(words)}>")


@irdl_attr_definition
class SequenceType(ParametrizedAttribute, TypeAttribute):
    """A list: the address of its elements, and their number."""

    name = "cc.sequence"
    element_type: Attribute

    def verify(self) -> None:
        _require_classical(self.element_type)


@irdl_attr_definition
class CharspanType(ParametrizedAttribute, TypeAttribute):
    """A string, such as a Pauli word: the address of its bytes, and their number."""

    name = "cc.charspan"

    @property
    def element_type(self) -> Attribute:
        return i8


@irdl_attr_definition
class CallableType(ParametrizedAttribute, TypeAttribute):
    """A function together with the values that it has captured."""

    name = "cc.callable"
    signature: FunctionType


@irdl_attr_definition
class IndirectCallableType(ParametrizedAttribute, TypeAttribute):
    """A kernel that the host passes by a key, to be looked up at run time."""

    name = "cc.indirect_callable"
    signature: FunctionType


@irdl_attr_definition
class MeasureHandleType(ParametrizedAttribute, TypeAttribute):
    """The outcome of a measurement, which `quake.discriminate` reads."""

    name = "cc.measure_handle"


SpanType = SequenceType | CharspanType
measure_handle = MeasureHandleType()


def is_pointer(type: Attribute) -> bool:
    """Return whether `type` is a pointer of `cc` or of `llvm`."""
    return type.name in (PointerType.name, "llvm.ptr")


def pointee(type: Attribute) -> Attribute:
    assert isinstance(type, PointerType)
    return type.element_type


def member_type(aggregate: Attribute, index: int | None) -> Attribute:
    """Return the type at `index` of an array, struct or complex number. None is a dynamic index."""
    if isinstance(aggregate, ArrayType | ComplexType):
        return aggregate.element_type
    if not isinstance(aggregate, StructType):
        refuse(f"{aggregate} has no members to index")
    if index is None:
        refuse("the index into a struct must be a constant")
    if not 0 <= index < (size := len(aggregate.members)):
        refuse(f"index {index} is out of range for a struct of {count(size, 'member')}")
    return aggregate.members[index]
