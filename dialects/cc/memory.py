"""Define the ops on classical memory: variables, globals, loads, stores and addresses."""

from collections.abc import Sequence
from typing import Self

from xdsl.dialects.builtin import (
    DenseArrayBase,
    FlatSymbolRefAttrConstr,
    IntegerType,
    StringAttr,
    SymbolRefAttr,
    UnitAttr,
    i32,
)
from xdsl.ir import Attribute, Operation, SSAValue, TypeAttribute
from xdsl.irdl import (
    IRDLOperation,
    operand_def,
    opt_operand_def,
    opt_prop_def,
    prop_def,
    result_def,
    traits_def,
)
from xdsl.parser import Parser
from xdsl.printer import Printer
from xdsl.traits import MemoryReadEffect, MemoryWriteEffect, Pure, SymbolOpInterface

from xquake.dialects.cc.aggregates import IndexedOp, checked_member
from xquake.dialects.cc.types import ArrayType, PointerType, pointee, require_type
from xquake.ir.assembly import (
    integers,
    parse_attributes,
    parse_indices,
    parse_size_operand,
    print_attributes,
    print_operands,
    require_array,
)
from xquake.ir.definition import op_definition
from xquake.ir.effects import AllocatesResult
from xquake.ir.traits import is_quantum, refuse, require


@op_definition
class AllocaOp(IRDLOperation):
    """Allocates one element, or `size` of them, until the enclosing scope ends."""

    name = "cc.alloca"
    element_type = prop_def(prop_name="elementType")
    size = opt_operand_def(IntegerType)
    result = result_def(PointerType)
    traits = traits_def(AllocatesResult())

    def __init__(self, element_type: Attribute, size: SSAValue | None = None) -> None:
        super().__init__(
            operands=[size],
            result_types=[PointerType(element_type if size is None else ArrayType(element_type))],
            properties={"elementType": element_type},
        )

    def verify_(self) -> None:
        element = self.element_type
        require_type(element)
        if is_quantum(element) or element.name == "quake.measure":
            refuse(f"classical memory cannot hold {element}")
        expected = element if self.size is None else ArrayType(element)
        if pointee(self.result.type) != expected:
            refuse(f"the result must point to {expected}")

    @classmethod
    def parse(cls, parser: Parser) -> Self:
        return parse_attributes(parser, cls(parser.parse_type(), parse_size_operand(parser, "[]")))

    def print(self, printer: Printer) -> None:
        printer.print_string(f" {self.element_type}")
        if self.size is not None:
            print_operands(printer, [self.size], "[", f" : {self.size.type}]")
        print_attributes(printer, self, ["elementType"])


def _parse_address(parser: Parser) -> SSAValue:
    operand = parser.parse_unresolved_operand()
    parser.parse_punctuation(":")
    position, type = parser.pos, parser.parse_type()
    if not isinstance(type, PointerType):
        parser.raise_error(f"expected a !cc.ptr, not {type}", position)
    return parser.resolve_operand(operand, type)


def _print_access(printer: Printer, op: "LoadOp | StoreOp") -> None:
    print_operands(printer, op.operands, " ", f" : {op.address.type}")
    print_attributes(printer, op)


@op_definition
class LoadOp(IRDLOperation):
    """Reads the value at an address."""

    name = "cc.load"
    address = operand_def(PointerType)
    result = result_def()
    traits = traits_def(MemoryReadEffect())

    def __init__(self, address: SSAValue) -> None:
        super().__init__(operands=[address], result_types=[pointee(address.type)])

    def verify_(self) -> None:
        require(self.result.type == pointee(self.address.type), "the result is not what is stored")

    @classmethod
    def parse(cls, parser: Parser) -> Self:
        return parse_attributes(parser, cls(_parse_address(parser)))

    def print(self, printer: Printer) -> None:
        _print_access(printer, self)


@op_definition
class StoreOp(IRDLOperation):
    """Writes a value to an address."""

    name = "cc.store"
    value = operand_def()
    address = operand_def(PointerType)
    traits = traits_def(MemoryWriteEffect())

    def __init__(self, value: SSAValue, address: SSAValue) -> None:
        super().__init__(operands=[value, address])

    def verify_(self) -> None:
        require(self.value.type == pointee(self.address.type), "the address holds another type")

    @classmethod
    def parse(cls, parser: Parser) -> Self:
        value = parser.parse_unresolved_operand()
        parser.parse_punctuation(",")
        address = _parse_address(parser)
        op = cls(parser.resolve_operand(value, pointee(address.type)), address)
        return parse_attributes(parser, op)

    def print(self, printer: Printer) -> None:
        _print_access(printer, self)


@op_definition
class ComputePtrOp(IndexedOp):
    """Computes the address of a member of the array, struct or complex number at an address.

    An index that is out of range fails only when the address is used.
    """

    name = "cc.compute_ptr"
    traits = traits_def(Pure())

    def __init__(self, base: SSAValue, indices: Sequence[int | SSAValue]) -> None:
        super().__init__(base, indices, PointerType(self.walk_type(pointee(base.type), indices)))

    def verify_(self) -> None:
        super().verify_()
        require(isinstance(self.base.type, PointerType), "the base must be a !cc.ptr")
        member = checked_member(pointee(self.base.type), self.indices, is_address=True)
        if self.result.type != PointerType(member):
            refuse(f"the result must have the type {PointerType(member)}, not {self.result.type}")


@op_definition
class GlobalOp(IRDLOperation):
    """Defines a variable or constant of the module."""

    name = "cc.global"
    global_type = prop_def(TypeAttribute)
    sym_name = prop_def(StringAttr)
    value = opt_prop_def()
    sym_visibility = opt_prop_def(StringAttr)
    constant = opt_prop_def(UnitAttr)
    external = opt_prop_def(UnitAttr)
    traits = traits_def(SymbolOpInterface())

    def __init__(
        self, name: str, type: Attribute, value: Attribute | None, constant: bool = True
    ) -> None:
        super().__init__(
            properties={
                "global_type": type,
                "sym_name": StringAttr(name),
                "value": value,
                "sym_visibility": StringAttr("private"),
                "constant": UnitAttr() if constant else None,
            }
        )

    @classmethod
    def parse(cls, parser: Parser) -> Self:
        properties: dict[str, Attribute] = {}
        for keyword, name in (("extern", "external"), ("constant", "constant")):
            if parser.parse_optional_keyword(keyword):
                properties[name] = UnitAttr()
        if visibility := parser.parse_optional_visibility_keyword():
            properties["sym_visibility"] = visibility
        properties["sym_name"] = parser.parse_symbol_name()
        if parser.parse_optional_punctuation("("):
            properties["value"] = parser.parse_attribute()
            parser.parse_punctuation(")")
        parser.parse_punctuation(":")
        op = cls.create(properties=properties | {"global_type": parser.parse_type()})
        return parse_attributes(parser, op)

    def print(self, printer: Printer) -> None:
        printer.print_string(" extern" * bool(self.external) + " constant" * bool(self.constant))
        printer.print_string(f" {self.sym_visibility.data if self.sym_visibility else 'public'} ")
        printer.print_symbol_name(self.sym_name)
        if self.value is not None:
            printer.print_string(" ")
            with printer.in_parens():
                printer.print_attribute(self.value)
        printer.print_string(f" : {self.global_type}")
        printer.print_op_attributes(self.attributes)


@op_definition
class AddressOfOp(IRDLOperation):
    """Returns the address of a global."""

    name = "cc.address_of"
    global_name = prop_def(FlatSymbolRefAttrConstr)
    result = result_def(PointerType)
    traits = traits_def(Pure())
    assembly_format = "$global_name `:` type($result) attr-dict"

    def __init__(self, name: str, type: PointerType) -> None:
        super().__init__(properties={"global_name": SymbolRefAttr(name)}, result_types=[type])

    def verify_symbol(self, symbol: Operation | None) -> None:
        if symbol is None or symbol.name not in (GlobalOp.name, "func.func", "llvm.mlir.global"):
            refuse(f"the global {self.global_name} is not defined")


@op_definition
class SizeOfOp(IRDLOperation):
    """Returns the size of a type, in bytes."""

    name = "cc.sizeof"
    input_type = prop_def(TypeAttribute, prop_name="inputType")
    result = result_def(IntegerType)
    traits = traits_def(Pure())
    assembly_format = "$inputType `:` type($result) attr-dict"

    def __init__(self, type: Attribute, result_type: IntegerType) -> None:
        super().__init__(properties={"inputType": type}, result_types=[result_type])


@op_definition
class OffsetOfOp(IRDLOperation):
    """Returns the offset of a member within a type, in bytes."""

    name = "cc.offsetof"
    input_type = prop_def(TypeAttribute, prop_name="inputType")
    raw_indices = prop_def(DenseArrayBase, prop_name="constantIndices")
    result = result_def(IntegerType)
    traits = traits_def(Pure())

    @property
    def indices(self) -> tuple[int, ...]:
        return integers(self.raw_indices)

    def verify_(self) -> None:
        require_array(self.raw_indices, i32, "constantIndices")
        checked_member(self.input_type, self.indices)

    @classmethod
    def parse(cls, parser: Parser) -> Self:
        type = parser.parse_type()
        properties = {"inputType": type, "constantIndices": parse_indices(parser, i32)}
        parser.parse_punctuation(":")
        op = cls.create(properties=properties, result_types=[parser.parse_type()])
        return parse_attributes(parser, op)

    def print(self, printer: Printer) -> None:
        printer.print_string(f" {self.input_type} {list(self.indices)} : {self.result.type}")
        printer.print_op_attributes(self.attributes)
