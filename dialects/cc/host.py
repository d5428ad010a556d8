"""Define the ops by which a kernel calls classical code and receives bound arguments."""

from typing import ClassVar

from xdsl.dialects.builtin import (
    I32,
    ArrayAttr,
    DenseArrayBase,
    FlatSymbolRefAttrConstr,
    IntegerAttr,
    SignlessIntegerConstraint,
    i64,
)
from xdsl.ir import Operation
from xdsl.irdl import (
    AttrSizedOperandSegments,
    IRDLOperation,
    operand_def,
    opt_operand_def,
    opt_prop_def,
    prop_def,
    region_def,
    result_def,
    traits_def,
    var_operand_def,
    var_result_def,
)
from xdsl.parser import Parser, UnresolvedOperand
from xdsl.printer import Printer
from xdsl.traits import IsolatedFromAbove, NoTerminator

from xquake.dialects.cc.types import PointerType, SequenceType, StructType, pointee
from xquake.ir.assembly import (
    SIGNATURE,
    FunctionalOp,
    Groups,
    Properties,
    integers,
    parse_operands,
    parse_symbol,
    print_operands,
    require_array,
)
from xquake.ir.calls import DirectCallOp, function_type_of, verify_call
from xquake.ir.definition import op_definition
from xquake.ir.traits import refuse, require, require_types


@op_definition
class DeviceCallOp(FunctionalOp):
    """Calls a classical function on another device, perhaps as a grid `<blocks * threads>`."""

    name = "cc.device_call"
    HEAD_PROPERTIES: ClassVar[tuple[str, ...]] = ("callee",)
    callee = prop_def(FlatSymbolRefAttrConstr)
    blocks = var_operand_def(SignlessIntegerConstraint)
    threads = var_operand_def(SignlessIntegerConstraint)
    device = opt_operand_def(SignlessIntegerConstraint)
    arguments = var_operand_def()
    arg_attrs = opt_prop_def(ArrayAttr)
    res_attrs = opt_prop_def(ArrayAttr)
    by_ref_vec_arg_indices = opt_prop_def(DenseArrayBase)
    outputs = var_result_def()
    irdl_options = (AttrSizedOperandSegments(as_property=True),)

    def verify_(self) -> None:
        require(max(len(self.blocks), len(self.threads)) <= 3, "a grid has at most 3 dimensions")
        require(self.blocks or not self.threads, "a number of threads needs a number of blocks")
        if self.by_ref_vec_arg_indices is not None:
            require_array(self.by_ref_vec_arg_indices, i64, "by_ref_vec_arg_indices")
            lists = {i for i, a in enumerate(self.arguments) if isinstance(a.type, SequenceType)}
            chosen = integers(self.by_ref_vec_arg_indices)
            is_proper = len(lists.intersection(chosen)) == len(chosen)
            require(is_proper, "by_ref_vec_arg_indices must name list arguments, once each")

    def verify_symbol(self, symbol: Operation | None) -> None:
        verify_call(self, self.arguments, function_type_of(symbol, self.callee))

    @classmethod
    def parse_head(cls, parser: Parser, properties: Properties) -> Groups:
        properties["callee"] = parse_symbol(parser)
        blocks: list[UnresolvedOperand] = []
        threads: list[UnresolvedOperand] = []
        if parser.parse_optional_punctuation("<"):
            blocks = parse_operands(parser)
            threads = parse_operands(parser) if parser.parse_optional_punctuation("*") else []
            parser.parse_punctuation(">")
        device = [parser.parse_unresolved_operand()] if parser.parse_optional_keyword("on") else []
        with parser.in_parens():
            return blocks, threads, device, parse_operands(parser)

    def print_head(self, printer: Printer) -> None:
        printer.print_string(f" {self.callee}")
        print_operands(printer, self.blocks, "<", "" if self.threads else ">")
        print_operands(printer, self.threads, " * ", ">")
        print_operands(printer, [self.device] if self.device else [], " on ", "")
        printer.print_operands(self.arguments)


@op_definition
class ResolveDevicePtrOp(IRDLOperation):
    """Resolves a handle to another device's memory into an address."""

    name = "cc.resolve_device_ptr"
    handle = operand_def(PointerType)
    result = result_def(PointerType)
    assembly_format = f"$handle {SIGNATURE}"

    def verify_(self) -> None:
        is_struct = isinstance(pointee(self.handle.type), StructType)
        require(is_struct, "the handle must be the address of a struct")


@op_definition
class VarargCallOp(DirectCallOp):
    """Calls an `llvm.func` that takes any number of arguments."""

    name = "cc.call_vararg"

    def verify_symbol(self, symbol: Operation | None) -> None:
        from xdsl.dialects import llvm

        if not isinstance(symbol, llvm.FuncOp):
            refuse(f"the llvm.func {self.callee} is not defined")
        inputs, output = symbol.function_type.inputs.data, symbol.function_type.output
        require_types(self.operand_types[: len(inputs)], inputs, "argument", "the callee takes")
        outputs = () if isinstance(output, llvm.LLVMVoidType) else (output,)
        require_types(self.result_types, outputs, "result", "the callee gives")


@op_definition
class ArgumentSubstitutionOp(IRDLOperation):
    """Holds code whose last value is to replace the kernel's argument at a position."""

    name = "cc.arg_subst"
    position = prop_def(IntegerAttr[I32])
    body = region_def("single_block")
    traits = traits_def(IsolatedFromAbove(), NoTerminator())
    assembly_format = "`[` $position `]` $body attr-dict"

    def verify_(self) -> None:
        require(self.position.value.data >= 0, "the position cannot be negative")
        require(not self.body.block.args, "the region takes no arguments")
