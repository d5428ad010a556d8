"""Define the ops that create lambdas and closures, and those that call them."""

from collections.abc import Sequence
from typing import ClassVar, Self

from xdsl.dialects import func
from xdsl.dialects.builtin import ArrayAttr, FunctionType, SymbolRefAttr, UnitAttr, i8
from xdsl.ir import Attribute, Operation, Region, SSAValue
from xdsl.irdl import (
    IRDLOperation,
    ParsePropInAttrDict,
    operand_def,
    opt_prop_def,
    prop_def,
    region_def,
    result_def,
    traits_def,
    var_operand_def,
    var_result_def,
)
from xdsl.parser import Parser
from xdsl.printer import Printer
from xdsl.traits import NoMemoryEffect, Pure

from xquake.dialects.cc.types import CallableType, IndirectCallableType, PointerType, is_pointer
from xquake.ir.assembly import (
    FunctionalOp,
    Groups,
    Properties,
    parse_attributes,
    parse_operands,
    parse_symbol,
)
from xquake.ir.calls import DirectCallOp, function_type_of, verify_call
from xquake.ir.definition import op_definition
from xquake.ir.effects import AllocatesResult
from xquake.ir.traits import any_of, refuse, require, require_types


def signature_of(type: Attribute) -> FunctionType:
    """Return the signature of any type that can be called."""
    if isinstance(type, CallableType | IndirectCallableType):
        return type.signature
    assert isinstance(type, FunctionType)
    return type


def closure_position(function: Operation) -> int:
    """Return the index at which the function of a `cc.instantiate_callable` takes the closure."""
    assert isinstance(function, func.FuncOp)
    inputs = function.function_type.inputs.data
    return next(k for k, type in enumerate(inputs) if isinstance(type, CallableType))


@op_definition
class CreateLambdaOp(IRDLOperation):
    """Creates a callable whose region may use the values around it."""

    name = "cc.create_lambda"
    result = result_def(CallableType)
    body = region_def()
    traits = traits_def(AllocatesResult())

    def __init__(self, body: Region, type: Attribute) -> None:
        super().__init__(result_types=[type], regions=[body])

    @classmethod
    def parse(cls, parser: Parser) -> Self:
        body = parser.parse_region()
        parser.parse_punctuation(":")
        op = cls(body, parser.parse_type())
        parse_attributes(parser, op)
        # CUDA-Q's parser adds this attribute, and its generic form shows it.
        op.attributes["signature"] = op.result.type
        return op

    def print(self, printer: Printer) -> None:
        printer.print_string(" ")
        printer.print_region(self.body)
        printer.print_string(f" : {self.result.type}")
        printer.print_op_attributes(self.attributes, reserved_attr_names=["signature"])


@op_definition
class InstantiateCallableOp(FunctionalOp):
    """Creates a closure over a function, which gets the closure itself as an extra argument.

    That argument stands where the function has its first parameter of a callable type. With
    `nocapture` there is none.
    """

    name = "cc.instantiate_callable"
    HEAD_PROPERTIES: ClassVar[tuple[str, ...]] = ("callee", "no_capture")
    callee = prop_def(SymbolRefAttr)
    captures = var_operand_def()
    no_capture = opt_prop_def(UnitAttr)
    result = result_def(CallableType)
    traits = traits_def(Pure())

    def __init__(self, callee: str, captures: Sequence[SSAValue] | None, type: Attribute) -> None:
        """`captures` is None for `nocapture`."""
        no_capture = UnitAttr() if captures is None else None
        super().__init__(
            operands=[captures or ()],
            result_types=[type],
            properties={"callee": SymbolRefAttr(callee), "no_capture": no_capture},
        )

    def verify_symbol(self, symbol: Operation | None) -> None:
        function, closure = function_type_of(symbol, self.callee), self.result.type
        inputs = list(function.inputs.data)
        if not self.no_capture:
            first = next((type for type in inputs if isinstance(type, CallableType)), None)
            if first != closure:
                refuse(
                    f"the first callable that {self.callee} takes must be its closure, {closure}"
                )
            inputs.remove(closure)
        signature = closure.signature
        require_types(signature.inputs.data, inputs, "argument", "the callee takes")
        require_types(signature.outputs.data, function.outputs.data, "result", "the callee gives")

    @classmethod
    def parse_head(cls, parser: Parser, properties: Properties) -> Groups:
        properties["callee"] = parse_symbol(parser)
        with parser.in_parens():
            captures = parse_operands(parser)
        if parser.parse_optional_keyword("nocapture"):
            properties["no_capture"] = UnitAttr()
        return [captures]

    def print_head(self, printer: Printer) -> None:
        printer.print_string(f" {self.callee}")
        printer.print_operands(self.captures)
        printer.print_string(" nocapture" * bool(self.no_capture))


class _CallThroughOp(IRDLOperation):
    callee = operand_def(any_of(CallableType | IndirectCallableType | FunctionType))
    arguments = var_operand_def()
    arg_attrs = opt_prop_def(ArrayAttr)
    res_attrs = opt_prop_def(ArrayAttr)
    outputs = var_result_def()
    irdl_options = (ParsePropInAttrDict(),)
    assembly_format = "$callee (`,` $arguments^)? `:` functional-type(operands, results) attr-dict"

    def __init__(self, callee: SSAValue, arguments: Sequence[SSAValue]) -> None:
        result_types = signature_of(callee.type).outputs.data
        super().__init__(operands=[callee, arguments], result_types=[result_types])

    def verify_(self) -> None:
        verify_call(self, self.arguments, signature_of(self.callee.type))


@op_definition
class CallCallableOp(_CallThroughOp):
    """Calls a callable, or a function value."""

    name = "cc.call_callable"

    def verify_(self) -> None:
        is_indirect = isinstance(self.callee.type, IndirectCallableType)
        require(not is_indirect, "a !cc.indirect_callable needs cc.call_indirect_callable")
        super().verify_()


@op_definition
class CallIndirectCallableOp(_CallThroughOp):
    """Calls a kernel that the host has passed."""

    name = "cc.call_indirect_callable"

    def verify_(self) -> None:
        is_indirect = isinstance(self.callee.type, IndirectCallableType)
        require(is_indirect, "the callee must be a !cc.indirect_callable")
        super().verify_()


@op_definition
class CallableFuncOp(FunctionalOp):
    """Returns the function of a closure."""

    name = "cc.callable_func"
    callable = operand_def(CallableType)
    result = result_def(FunctionType)
    traits = traits_def(Pure())

    def __init__(self, callable: SSAValue, type: FunctionType) -> None:
        super().__init__(operands=[callable], result_types=[type])


@op_definition
class CallableClosureOp(IRDLOperation):
    """Returns the values that a closure has captured."""

    name = "cc.callable_closure"
    callable = operand_def(CallableType)
    captures = var_result_def()
    traits = traits_def(NoMemoryEffect())
    assembly_format = "$callable `:` functional-type(operands, results) attr-dict"

    def __init__(self, callable: SSAValue, types: Sequence[Attribute]) -> None:
        super().__init__(operands=[callable], result_types=[types])


@op_definition
class FuncPtrOp(IRDLOperation):
    """Returns the address of a function."""

    name = "cc.func_ptr"
    function = operand_def(FunctionType)
    result = result_def()
    traits = traits_def(Pure())
    assembly_format = "$function `:` functional-type(operands, results) attr-dict"

    def __init__(self, function: SSAValue) -> None:
        super().__init__(operands=[function], result_types=[PointerType(i8)])

    def verify_(self) -> None:
        require(is_pointer(self.result.type), "the result must be a pointer")


@op_definition
class NoInlineCallOp(DirectCallOp):
    """Calls a function. The pass `inline` leaves this call alone."""

    name = "cc.noinline_call"

    def verify_symbol(self, symbol: Operation | None) -> None:
        verify_call(self, self.arguments, function_type_of(symbol, self.callee))
