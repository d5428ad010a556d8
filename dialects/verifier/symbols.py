"""Verify that each symbol is defined once, and fits each op that refers to it."""

from collections.abc import Sequence

from xdsl.dialects.builtin import ModuleOp, StringAttr, SymbolRefAttr
from xdsl.dialects.func import CallOp, FuncOp
from xdsl.ir import Operation
from xdsl.utils.exceptions import DiagnosticException

from xquake.dialects.verifier.operations import Faults, fault
from xquake.ir.locations import error_at, note_at
from xquake.ir.traits import require_types
from xquake.support.diagnostics import CompileError, did_you_mean

_Table = dict[str, Operation]
_MOST_COMPARED = 10_000
"""Bounds the names that are compared for hints, after the first error."""


def verify_symbols(ops: Sequence[Operation], faults: Faults) -> None:
    """Pass the op that each reference names, or None, to its user's method `verify_symbol`."""
    tables = {id(op): _table_of(op, faults) for op in ops if isinstance(op, ModuleOp)}
    for op in ops:
        check = getattr(op, "verify_symbol", None)
        if check is None and not isinstance(op, CallOp):
            continue
        module = op.parent_op()
        while module is not None and id(module) not in tables:
            module = module.parent_op()
        table = tables[id(module)]
        for reference in op.properties.values():
            if not isinstance(reference, SymbolRefAttr):
                continue
            symbol = table.get(reference.root_reference.data)
            for name in reference.nested_references:
                symbol = tables.get(id(symbol), {}).get(name.data)
            try:
                if isinstance(op, CallOp):
                    is_cheap = len(table) * len(faults.errors) < _MOST_COMPARED
                    _verify_call(op, symbol, table if is_cheap else {})
                elif check is not None:
                    check(symbol)
            except DiagnosticException as error:
                faults.add(op, fault(op, error))
            except CompileError as error:
                faults.add(op, error)


def _table_of(module: ModuleOp, faults: Faults) -> _Table:
    table: _Table = {}
    for op in module.ops:
        name = op.get_attr_or_prop("sym_name")
        if isinstance(name, StringAttr) and table.setdefault(name.data, op) is not op:
            first = note_at(table[name.data], "the first definition is here")
            faults.add(op, error_at(op, f"the symbol @{name.data} is defined twice", notes=[first]))
    return table


def _verify_call(call: CallOp, callee: Operation | None, table: _Table) -> None:
    name = call.callee.root_reference.data
    if callee is None:
        raise error_at(call, f"there is no function @{name} to call", did_you_mean(name, table))
    if not isinstance(callee, FuncOp):
        raise error_at(call, f"@{name} is a '{callee.name}', not a function")
    signature = callee.function_type
    require_types(call.operand_types, signature.inputs.data, "argument", f"@{name} takes")
    require_types(call.result_types, signature.outputs.data, "result", f"@{name} gives")
