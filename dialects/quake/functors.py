"""Define the ops that call the adjoint or controlled form of a kernel."""

from collections.abc import Sequence
from typing import Self

from xdsl.dialects.builtin import ArrayAttr, FunctionType, SymbolRefAttr, UnitAttr
from xdsl.ir import Attribute, Operation, SSAValue
from xdsl.irdl import (
    AttrSizedOperandSegments,
    IRDLOperation,
    operand_def,
    opt_operand_def,
    opt_prop_def,
    var_operand_def,
    var_result_def,
)
from xdsl.parser import Parser
from xdsl.printer import Printer

from xquake.dialects.cc.callables import signature_of
from xquake.dialects.cc.types import CallableType
from xquake.dialects.quake.gates import NEGATED, verify_negation
from xquake.dialects.quake.types import (
    CableType,
    ControlOperand,
    ControlType,
    RefType,
    VeqType,
    WireType,
    veq,
)
from xquake.ir.assembly import (
    bool_array,
    integers,
    parse_adjoint,
    parse_attributes,
    parse_enclosed_operands,
    parse_operands,
    print_attributes,
    print_operands,
)
from xquake.ir.calls import function_type_of
from xquake.ir.definition import op_definition
from xquake.ir.traits import ReferenceType, any_of, is_linear, require, require_types


def _stands_for(actual: Attribute, formal: Attribute) -> bool:
    if isinstance(actual, CableType):
        return formal in (veq, VeqType(actual.size))
    if isinstance(actual, WireType | ControlType):
        return isinstance(formal, RefType)
    return isinstance(actual, ReferenceType) and formal == veq


def _coerced(actuals: Sequence[Attribute], formals: Sequence[Attribute]) -> list[Attribute]:
    """`actuals`, with each replaced by its formal type if it may stand for that."""
    pairs = zip(actuals, formals)
    return [*(f if _stands_for(a, f) else a for a, f in pairs), *actuals[len(formals) :]]


@op_definition
class ApplyOp(IRDLOperation):
    """Calls a kernel or callable, with its gates reversed if `<adj>` and under any controls.

    The classical code runs forwards, as in a plain call. The attribute `negated_qubit_controls`
    negates controls, as it does on a gate.
    """

    name = "quake.apply"
    callee = opt_prop_def(SymbolRefAttr)
    is_adj = opt_prop_def(UnitAttr)
    arg_attrs = opt_prop_def(ArrayAttr)
    res_attrs = opt_prop_def(ArrayAttr)
    indirect_callee = opt_operand_def(CallableType)
    controls = var_operand_def(any_of(ControlOperand))
    arguments = var_operand_def()
    outputs = var_result_def()
    irdl_options = (AttrSizedOperandSegments(as_property=True),)

    def __init__(
        self,
        callee: str | SymbolRefAttr | SSAValue,
        arguments: Sequence[SSAValue],
        controls: Sequence[SSAValue] = (),
        adjoint: bool = False,
        negated: Sequence[bool] = (),
        result_types: Sequence[Attribute] = (),
    ) -> None:
        callee = SymbolRefAttr(callee) if isinstance(callee, str) else callee
        super().__init__(
            operands=[callee if isinstance(callee, SSAValue) else None, controls, arguments],
            result_types=[result_types],
            properties={
                "callee": callee if isinstance(callee, SymbolRefAttr) else None,
                "is_adj": UnitAttr() if adjoint else None,
            },
            attributes={NEGATED: bool_array(negated) if any(negated) else None},
        )

    @property
    def negated(self) -> tuple[bool, ...]:
        """For each control, whether it fires on |0>. Empty if none does."""
        flags = self.attributes.get(NEGATED)
        return tuple(map(bool, integers(flags))) if flags and any(integers(flags)) else ()

    @property
    def has_custom_syntax(self) -> bool:
        """That syntax has no nested symbol, and takes a callable's type from the call's own."""
        if self.indirect_callee is None:
            return self.callee is not None and not self.callee.nested_references
        arguments = [argument.type for argument in self.arguments]
        implied = FunctionType.from_lists(arguments, self.result_types)
        return signature_of(self.indirect_callee.type) == implied

    def verify_(self) -> None:
        named, indirect = self.callee is not None, self.indirect_callee
        require(named != (indirect is not None), "there must be one callee: a name or an operand")
        verify_negation(self.attributes.get(NEGATED), len(self.controls))
        if indirect is not None:
            self._verify_signature(signature_of(indirect.type))

    def verify_symbol(self, symbol: Operation | None) -> None:
        if self.callee is not None:
            self._verify_signature(function_type_of(symbol, self.callee))

    def _verify_signature(self, signature: FunctionType) -> None:
        inputs, outputs = signature.inputs.data, signature.outputs.data
        passed = [argument.type for argument in self.arguments]
        # A closure may come first that the callee does not list.
        if len(passed) == len(inputs) + 1 and isinstance(passed[0], CallableType):
            del passed[0]
        require_types(_coerced(passed, inputs), inputs, "argument", "the callee takes")
        threaded = [control.type for control in self.controls if is_linear(control.type)]
        threaded += [a for a, formal in zip(passed, inputs) if is_linear(a) > is_linear(formal)]
        owner = "the callee and the wires give" if threaded else "the callee gives"
        results = _coerced(self.result_types, outputs)
        require_types(results, [*outputs, *threaded], "result", owner)

    @classmethod
    def parse(cls, parser: Parser) -> Self:
        adjoint = parse_adjoint(parser)
        indirect = parser.parse_optional_unresolved_operand()
        symbol = None if indirect else parser.parse_optional_symbol_name()
        if not (indirect or symbol):
            parser.raise_error("expected a kernel or a callable to apply")
        controls = parse_enclosed_operands(parser, "[]")
        with parser.in_parens():
            arguments = parse_operands(parser)
        parser.parse_punctuation(":")
        position, type = parser.pos, parser.parse_function_type()
        operands = parser.resolve_operands([*controls, *arguments], type.inputs.data, position)
        split, outputs = len(controls), type.outputs.data
        callee: SymbolRefAttr | SSAValue
        if indirect:
            signature = FunctionType.from_lists(type.inputs.data[split:], outputs)
            callee = parser.resolve_operand(indirect, CallableType(signature))
        else:
            assert symbol is not None
            callee = SymbolRefAttr(symbol)
        op = cls(callee, operands[split:], operands[:split], adjoint, result_types=outputs)
        return parse_attributes(parser, op)

    def print(self, printer: Printer) -> None:
        printer.print_string("<adj> " if self.is_adj else " ")
        if self.indirect_callee is None:
            printer.print_string(str(self.callee))
        else:
            printer.print_operand(self.indirect_callee)
        print_operands(printer, self.controls, " [", "]")
        printer.print_string(" ")
        printer.print_operands(self.arguments)
        printer.print_string(" : ")
        inputs = [value.type for value in (*self.controls, *self.arguments)]
        printer.print_function_type(inputs, self.result_types)
        print_attributes(printer, self, ["callee", "is_adj"])


@op_definition
class ComputeActionOp(IRDLOperation):
    """Runs `compute`, `action`, and the adjoint of `compute`; `<dag>` exchanges the outer two.

    Under a control, only the action is controlled.
    """

    name = "quake.compute_action"
    is_dagger = opt_prop_def(UnitAttr)
    compute = operand_def(CallableType)
    action = operand_def(CallableType)
    assembly_format = (
        "(`<` `dag` $is_dagger^ `>`)? $compute `,` $action `:` type(operands) attr-dict"
    )

    def __init__(self, compute: SSAValue, action: SSAValue, dagger: bool = False) -> None:
        properties = {"is_dagger": UnitAttr() if dagger else None}
        super().__init__(operands=[compute, action], properties=properties)
