"""Define the two ops of `func` that xDSL lacks: functions as values, and calls through them."""

from collections.abc import Sequence
from typing import Self

from xdsl.dialects.builtin import FlatSymbolRefAttrConstr, FunctionType, SymbolRefAttr
from xdsl.ir import Operation, SSAValue
from xdsl.irdl import (
    IRDLOperation,
    operand_def,
    prop_def,
    result_def,
    traits_def,
    var_operand_def,
    var_result_def,
)
from xdsl.parser import Parser
from xdsl.printer import Printer
from xdsl.traits import Pure

from xquake.ir.assembly import parse_operands, print_operands
from xquake.ir.calls import function_type_of, verify_call
from xquake.ir.definition import op_definition
from xquake.ir.traits import refuse


@op_definition
class FunctionConstantOp(IRDLOperation):
    """Returns a function as a value."""

    name = "func.constant"
    value = prop_def(FlatSymbolRefAttrConstr)
    result = result_def(FunctionType)
    traits = traits_def(Pure())
    assembly_format = "attr-dict $value `:` type($result)"

    def __init__(self, name: str, type: FunctionType) -> None:
        super().__init__(properties={"value": SymbolRefAttr(name)}, result_types=[type])

    def verify_symbol(self, symbol: Operation | None) -> None:
        if (type := function_type_of(symbol, self.value)) != self.result.type:
            refuse(f"{self.value} has the type {type}, not {self.result.type}")


@op_definition
class CallIndirectOp(IRDLOperation):
    """Calls a function value."""

    name = "func.call_indirect"
    callee = operand_def(FunctionType)
    arguments = var_operand_def()
    outputs = var_result_def()

    def __init__(self, callee: SSAValue, arguments: Sequence[SSAValue]) -> None:
        assert isinstance(callee.type, FunctionType)
        super().__init__(operands=[callee, arguments], result_types=[callee.type.outputs.data])

    def verify_(self) -> None:
        assert isinstance(self.callee.type, FunctionType)
        verify_call(self, self.arguments, self.callee.type)

    @classmethod
    def parse(cls, parser: Parser) -> Self:
        callee = parser.parse_unresolved_operand()
        with parser.in_parens():
            arguments = parse_operands(parser)
        attributes = parser.parse_optional_attr_dict()
        parser.parse_punctuation(":")
        position, type = parser.pos, parser.parse_function_type()
        values = parser.resolve_operands(arguments, type.inputs.data, position)
        op = cls(parser.resolve_operand(callee, type), values)
        op.attributes |= attributes
        return op

    def print(self, printer: Printer) -> None:
        print_operands(printer, [self.callee], " ", "")
        printer.print_operands(self.arguments)
        printer.print_op_attributes(self.attributes)
        printer.print_string(f" : {self.callee.type}")
