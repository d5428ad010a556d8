"""Define the ops that allocate and release qubits, and those that index, slice and join them."""

from collections.abc import Sequence
from typing import ClassVar, Self

from xdsl.dialects.builtin import (
    I32,
    I64,
    IndexType,
    IntegerAttr,
    SignlessIntegerConstraint,
    i32,
    i64,
)
from xdsl.ir import Attribute, SSAValue
from xdsl.irdl import (
    AttrSizedOperandSegments,
    IRDLOperation,
    base,
    operand_def,
    opt_operand_def,
    prop_def,
    result_def,
    traits_def,
    var_operand_def,
)
from xdsl.parser import Parser, UnresolvedOperand
from xdsl.printer import Printer
from xdsl.traits import NoMemoryEffect, Pure

from xquake.dialects.quake.types import (
    RefType,
    StruqType,
    VeqType,
    num_qubits,
    ref,
    total_qubits,
    veq,
)
from xquake.ir.assembly import (
    FunctionalOp,
    Groups,
    Properties,
    parse_attributes,
    parse_index,
    parse_size_operand,
    print_index,
    print_operands,
)
from xquake.ir.definition import op_definition
from xquake.ir.effects import AllocatesQubits, ReleasesQubits, SpeculatableUnlessItMayFail
from xquake.ir.traits import ReferenceType, any_of, refuse, require, require_types
from xquake.support.diagnostics import count

DYNAMIC_INDEX = -1
"""The raw index of an op whose index is an operand."""

_Index = SignlessIntegerConstraint | base(IndexType)


def _raw(index: int | SSAValue) -> IntegerAttr[I64]:
    return IntegerAttr(index if isinstance(index, int) else DYNAMIC_INDEX, i64)


def _dynamic(index: int | SSAValue) -> SSAValue | None:
    return None if isinstance(index, int) else index


def _verify_index(raw: IntegerAttr[I64], operand: SSAValue | None, register: Attribute) -> None:
    index, size = raw.value.data, num_qubits(register)
    if operand is not None:
        require(index == DYNAMIC_INDEX, "an index is either a constant or an operand, not both")
    elif size is None:
        require(index != DYNAMIC_INDEX, f"index {index} is out of range")
    else:
        message = f"index {index} is out of range for a register of {count(size, 'qubit')}"
        require(0 <= index < size, message)


def _is_checked_at_run_time(op: "ExtractRefOp | SubveqOp") -> bool:
    """The verifier checks only literal indices into a register of known size."""
    return len(op.operands) > 1 or num_qubits(op.register.type) is None


@op_definition
class AllocaOp(IRDLOperation):
    """Allocates qubits in |0>, which live until they are released or the enclosing scope ends."""

    name = "quake.alloca"
    size = opt_operand_def(SignlessIntegerConstraint)
    result = result_def(ReferenceType)
    traits = traits_def(AllocatesQubits())

    def __init__(self, type: Attribute = ref, size: SSAValue | None = None) -> None:
        super().__init__(operands=[size], result_types=[type])

    def verify_(self) -> None:
        if self.result.type == veq:
            require(self.size is not None, "a register of unknown size needs a size operand")
        else:
            require(self.size is None, "only a register of unknown size takes a size operand")
            require(num_qubits(self.result.type) is not None, "each member needs a known size")

    @classmethod
    def parse(cls, parser: Parser) -> Self:
        # CUDA-Q's first releases wrote the size first, in parentheses.
        size = parse_size_operand(parser, "()")
        op = cls(parser.parse_type(), size or parse_size_operand(parser, "[]"))
        return parse_attributes(parser, op)

    def print(self, printer: Printer) -> None:
        printer.print_string(f" {self.result.type}")
        if self.size is not None:
            print_operands(printer, [self.size], "[", f" : {self.size.type}]")
        printer.print_op_attributes(self.attributes)


@op_definition
class DeallocOp(IRDLOperation):
    """Releases qubits: they are discarded, in whatever state."""

    name = "quake.dealloc"
    reference = operand_def(ReferenceType)
    traits = traits_def(ReleasesQubits())
    assembly_format = "$reference `:` type($reference) attr-dict"

    def __init__(self, reference: SSAValue) -> None:
        super().__init__(operands=[reference])


@op_definition
class ExtractRefOp(FunctionalOp):
    """Returns a reference to one qubit of a register."""

    name = "quake.extract_ref"
    HEAD_PROPERTIES: ClassVar[tuple[str, ...]] = ("rawIndex",)
    register = operand_def(VeqType)
    dynamic_index = opt_operand_def(_Index)
    raw_index = prop_def(IntegerAttr[I64], prop_name="rawIndex")
    result = result_def(RefType)
    traits = traits_def(NoMemoryEffect(), SpeculatableUnlessItMayFail())

    def __init__(self, register: SSAValue, index: int | SSAValue) -> None:
        super().__init__(
            operands=[register, _dynamic(index)],
            result_types=[ref],
            properties={"rawIndex": _raw(index)},
        )

    @property
    def index(self) -> int | SSAValue:
        return self.dynamic_index or self.raw_index.value.data

    def verify_(self) -> None:
        _verify_index(self.raw_index, self.dynamic_index, self.register.type)

    @classmethod
    def parse_head(cls, parser: Parser, properties: Properties) -> Groups:
        register = parser.parse_unresolved_operand()
        dynamic: list[UnresolvedOperand] = []
        with parser.in_square_brackets():
            properties["rawIndex"] = _raw(parse_index(parser, dynamic, DYNAMIC_INDEX, 64))
        return [register], dynamic

    def print_head(self, printer: Printer) -> None:
        print_operands(printer, [self.register], " ", "[")
        print_index(printer, self.index)
        printer.print_string("]")

    def may_fail(self) -> bool:
        return _is_checked_at_run_time(self)


@op_definition
class SubveqOp(FunctionalOp):
    """Slices a register, both bounds included. The slice is empty if `upper` is `lower` - 1."""

    name = "quake.subveq"
    HEAD_PROPERTIES: ClassVar[tuple[str, ...]] = ("rawLower", "rawUpper")
    register = operand_def(VeqType)
    dynamic_lower = opt_operand_def(_Index)
    dynamic_upper = opt_operand_def(_Index)
    raw_lower = prop_def(IntegerAttr[I64], prop_name="rawLower")
    raw_upper = prop_def(IntegerAttr[I64], prop_name="rawUpper")
    result = result_def(VeqType)
    traits = traits_def(NoMemoryEffect(), SpeculatableUnlessItMayFail())
    irdl_options = (AttrSizedOperandSegments(as_property=True),)

    def __init__(self, register: SSAValue, lower: int | SSAValue, upper: int | SSAValue) -> None:
        size = upper - lower + 1 if isinstance(lower, int) and isinstance(upper, int) else None
        super().__init__(
            operands=[register, _dynamic(lower), _dynamic(upper)],
            result_types=[VeqType(size)],
            properties={"rawLower": _raw(lower), "rawUpper": _raw(upper)},
        )

    @property
    def lower(self) -> int | SSAValue:
        return self.dynamic_lower or self.raw_lower.value.data

    @property
    def upper(self) -> int | SSAValue:
        return self.dynamic_upper or self.raw_upper.value.data

    def verify_(self) -> None:
        lower, upper = self.lower, self.upper
        constant = isinstance(lower, int) and isinstance(upper, int)
        register = self.register.type if constant else veq
        _verify_index(self.raw_lower, self.dynamic_lower, register)
        _verify_index(self.raw_upper, self.dynamic_upper, register)
        if isinstance(lower, int) and isinstance(upper, int):
            require(lower <= upper, f"the lower bound {lower} is above the upper bound {upper}")
            size = upper - lower + 1
            require(self.result.type.size in (None, size), f"the slice has {count(size, 'qubit')}")

    @classmethod
    def parse_head(cls, parser: Parser, properties: Properties) -> Groups:
        groups = [[parser.parse_unresolved_operand()], [], []]
        for name, dynamic in zip(cls.HEAD_PROPERTIES, groups[1:]):
            parser.parse_punctuation(",")
            properties[name] = _raw(parse_index(parser, dynamic, DYNAMIC_INDEX, 64))
        return groups

    def print_head(self, printer: Printer) -> None:
        print_operands(printer, [self.register], " ", ", ")
        printer.print_list([self.lower, self.upper], lambda bound: print_index(printer, bound))

    def may_fail(self) -> bool:
        return _is_checked_at_run_time(self)


@op_definition
class ConcatOp(IRDLOperation):
    """Joins the qubits of its operands into one register, in order."""

    name = "quake.concat"
    parts = var_operand_def(ReferenceType)
    result = result_def(VeqType)
    traits = traits_def(Pure())
    assembly_format = "$parts attr-dict `:` functional-type(operands, results)"

    def __init__(self, parts: Sequence[SSAValue], type: VeqType | None = None) -> None:
        type = type or VeqType(total_qubits([part.type for part in parts]))
        super().__init__(operands=[parts], result_types=[type])

    def verify_(self) -> None:
        require(self.parts, "there must be at least one operand")
        sizes = (None, total_qubits(self.operand_types))
        require(
            self.result.type.size in sizes, "the size of the result is not that of the operands"
        )


@op_definition
class RelaxSizeOp(IRDLOperation):
    """Returns the same register, with its size left out of its type."""

    name = "quake.relax_size"
    register = operand_def(VeqType)
    result = result_def(VeqType)
    traits = traits_def(Pure())
    assembly_format = "$register `:` functional-type(operands, results) attr-dict"

    def __init__(self, register: SSAValue) -> None:
        super().__init__(operands=[register], result_types=[veq])

    def verify_(self) -> None:
        require(self.result.type == veq, "the result must be a !quake.veq<?>")


@op_definition
class VeqSizeOp(IRDLOperation):
    """Returns the number of qubits in a register."""

    name = "quake.veq_size"
    register = operand_def(VeqType)
    result = result_def(_Index)
    traits = traits_def(Pure())
    assembly_format = "$register `:` functional-type(operands, results) attr-dict"

    def __init__(self, register: SSAValue) -> None:
        super().__init__(operands=[register], result_types=[i64])


@op_definition
class MakeStruqOp(IRDLOperation):
    """Groups references and registers into a struct."""

    name = "quake.make_struq"
    members = var_operand_def(any_of(RefType | VeqType))
    result = result_def(StruqType)
    traits = traits_def(Pure())
    assembly_format = "$members `:` functional-type(operands, results) attr-dict"

    def __init__(self, members: Sequence[SSAValue], type: StruqType) -> None:
        super().__init__(operands=[members], result_types=[type])

    def verify_(self) -> None:
        expected = self.result.type.members
        # A register may lose its size on the way in.
        given = [
            veq if isinstance(type, VeqType) and expected[index : index + 1] == (veq,) else type
            for index, type in enumerate(self.operand_types)
        ]
        require_types(given, expected, "member", "the struq has")


@op_definition
class GetMemberOp(IRDLOperation):
    """Returns a member of a struct of references and registers."""

    name = "quake.get_member"
    struq = operand_def(StruqType)
    index = prop_def(IntegerAttr[I32])
    result = result_def(any_of(RefType | VeqType))
    traits = traits_def(Pure())
    assembly_format = "$struq `[` $index `]` `:` functional-type(operands, results) attr-dict"

    def __init__(self, struq: SSAValue, index: int) -> None:
        assert isinstance(struq.type, StruqType)
        super().__init__(
            operands=[struq],
            result_types=[struq.type.members[index]],
            properties={"index": IntegerAttr(index, i32)},
        )

    def verify_(self) -> None:
        assert isinstance(self.struq.type, StruqType)
        index, members = self.index.value.data, self.struq.type.members
        if not 0 <= index < len(members):
            refuse(f"index {index} is out of range for a struq of {count(len(members), 'member')}")
        if self.result.type != members[index]:
            refuse(f"member {index} has the type {members[index]}, not {self.result.type}")
