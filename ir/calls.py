"""Share the syntax and the signature checks among the call ops of all dialects."""

from collections.abc import Sequence

from xdsl.dialects.builtin import ArrayAttr, FlatSymbolRefAttrConstr, FunctionType, SymbolRefAttr
from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation, SSAValue
from xdsl.irdl import (
    IRDLOperation,
    ParsePropInAttrDict,
    opt_prop_def,
    prop_def,
    var_operand_def,
    var_result_def,
)

from xquake.ir.assembly import SIGNATURE
from xquake.ir.traits import refuse, require_types


class DirectCallOp(IRDLOperation):
    """This base class gives a call the syntax `@callee(arguments) : signature`."""

    callee = prop_def(FlatSymbolRefAttrConstr)
    arguments = var_operand_def()
    arg_attrs = opt_prop_def(ArrayAttr)
    res_attrs = opt_prop_def(ArrayAttr)
    outputs = var_result_def()
    irdl_options = (ParsePropInAttrDict(),)
    assembly_format = f"$callee `(` $arguments `)` {SIGNATURE}"


def function_type_of(symbol: Operation | None, reference: SymbolRefAttr) -> FunctionType:
    """Return the signature of `symbol`, which `reference` names. Refuse it if it is no function."""
    if symbol is None:
        refuse(f"the function {reference} is not defined")
    if not isinstance(symbol, FuncOp):
        refuse(f"{reference} must be a func.func, not a {symbol.name}")
    return symbol.function_type


def verify_call(op: Operation, arguments: Sequence[SSAValue], signature: FunctionType) -> None:
    passed = [argument.type for argument in arguments]
    require_types(passed, signature.inputs.data, "argument", "the callee takes")
    require_types(op.result_types, signature.outputs.data, "result", "the callee gives")
