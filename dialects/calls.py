"""The rules that every kind of call has in common."""

from collections.abc import Sequence

from xdsl.dialects.builtin import FunctionType, SymbolRefAttr
from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation, SSAValue

from xquake.dialects.traits import refuse, require_types


def function_type_of(symbol: Operation | None, reference: SymbolRefAttr) -> FunctionType:
    """The signature of the function that `reference` must name."""
    if symbol is None:
        refuse(f"the function {reference} is not defined")
    if not isinstance(symbol, FuncOp):
        refuse(f"{reference} must be a func.func, not a {symbol.name}")
    return symbol.function_type


def verify_call(op: Operation, arguments: Sequence[SSAValue], signature: FunctionType) -> None:
    passed = [argument.type for argument in arguments]
    require_types(passed, signature.inputs.data, "argument", "the callee takes")
    require_types(op.result_types, signature.outputs.data, "result", "the callee gives")
