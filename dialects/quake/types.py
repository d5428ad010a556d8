"""Define the types of `quake`."""

from collections.abc import Sequence

from xdsl.dialects.builtin import ArrayAttr, IntAttr, NoneAttr, StringAttr
from xdsl.ir import Attribute, ParametrizedAttribute, TypeAttribute
from xdsl.irdl import irdl_attr_definition
from xdsl.parser import AttrParser
from xdsl.printer import Printer

from xquake.dialects.cc.types import UNKNOWN_SIZE, parse_size, parse_types
from xquake.ir.traits import LinearType, QuantumType, ReferenceType, require


@irdl_attr_definition
class RefType(ReferenceType):
    """A reference to one qubit."""

    name = "quake.ref"


class _Sized(ParametrizedAttribute):
    raw_size: IntAttr

    @property
    def size(self) -> int | None:
        return None if self.raw_size.data == UNKNOWN_SIZE else self.raw_size.data

    @classmethod
    def parse_parameters(cls, parser: AttrParser) -> Sequence[Attribute]:
        with parser.in_angle_brackets():
            return [parse_size(parser)]

    def print_parameters(self, printer: Printer) -> None:
        printer.print_string(f"<{'?' if self.size is None else self.size}>")


@irdl_attr_definition
class VeqType(_Sized, ReferenceType):
    """A register: references to a number of qubits, which may be unknown, `?`."""

    name = "quake.veq"
    raw_size: IntAttr

    def __init__(self, size: int | None = None) -> None:
        super().__init__(IntAttr(UNKNOWN_SIZE if size is None else size))


@irdl_attr_definition
class StruqType(ReferenceType):
    """A struct of references and registers, with an optional name."""

    name = "quake.struq"
    struct_name: StringAttr | NoneAttr
    body: ArrayAttr[Attribute]

    def __init__(self, members: Sequence[Attribute], name: str | None = None) -> None:
        super().__init__(NoneAttr() if name is None else StringAttr(name), ArrayAttr(members))

    @property
    def members(self) -> tuple[Attribute, ...]:
        return self.body.data

    def verify(self) -> None:
        proper = all(isinstance(member, RefType | VeqType) for member in self.members)
        require(proper, "a struq holds only !quake.ref and !quake.veq")

    @classmethod
    def parse_parameters(cls, parser: AttrParser) -> Sequence[Attribute]:
        with parser.in_angle_brackets():
            name = parser.parse_optional_str_literal()
            if name is not None:
                parser.parse_punctuation(":")
            return NoneAttr() if name is None else StringAttr(name), parse_types(parser)

    def print_parameters(self, printer: Printer) -> None:
        label = f"{self.struct_name}: " if isinstance(self.struct_name, StringAttr) else ""
        printer.print_string(f"<{label}{', '.join(map(str, self.members))}>")


@irdl_attr_definition
class WireType(LinearType):
    """The state of one qubit, in CUDA-Q's value semantics."""

    name = "quake.wire"


@irdl_attr_definition
class CableType(_Sized, LinearType):
    """A bundle of wires."""

    name = "quake.cable"
    raw_size: IntAttr

    def __init__(self, size: int) -> None:
        super().__init__(IntAttr(size))

    def verify(self) -> None:
        require(self.size is not None, "a cable has a known size")


@irdl_attr_definition
class ControlType(QuantumType):
    """A wire that serves only as a control, and so may be used many times."""

    name = "quake.control"


@irdl_attr_definition
class MeasureType(ParametrizedAttribute, TypeAttribute):
    """The outcome of a measurement, which `quake.discriminate` reads."""

    name = "quake.measure"


@irdl_attr_definition
class StateType(ParametrizedAttribute, TypeAttribute):
    """A simulator's state, which is only ever seen behind a pointer."""

    name = "quake.state"


ControlOperand = RefType | VeqType | StruqType | WireType | ControlType
"""The types that can control a gate."""
QuakeLinearType = WireType | CableType

ref = RefType()
veq = VeqType()
wire = WireType()


def num_qubits(type: Attribute) -> int | None:
    """Return how many qubits a value of a quantum type stands for, if the type says."""
    if isinstance(type, VeqType | CableType):
        return type.size
    if isinstance(type, StruqType):
        return total_qubits(type.members)
    return 1


def total_qubits(types: Sequence[Attribute]) -> int | None:
    sizes = [num_qubits(type) for type in types]
    return None if None in sizes else sum(size or 0 for size in sizes)
