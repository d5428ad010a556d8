"""The pass `indirect-to-direct-calls`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects import func
from xdsl.dialects.builtin import DictionaryAttr, ModuleOp, StringAttr, SymbolRefAttr
from xdsl.ir import Operation

from xquake.analysis.call_graph import is_indirect
from xquake.analysis.callees import CalleeFinder
from xquake.dialects import quake
from xquake.dialects.builder import Builder
from xquake.dialects.kernels import MANGLED_NAMES, symbols
from xquake.ir import fast
from xquake.passes.base import Pass


@dataclass(frozen=True)
class IndirectToDirectCalls(Pass):
    """Call or apply a function by name wherever a callable can stand for only that function.

    The pass follows callables through branches, loops, closures and calls of private functions.
    A call of a kernel's host entry point, under its mangled name, becomes a call of the kernel.

    ```mlir
    // With the input shown for lambda-lifting,
    // lambda-lifting,indirect-to-direct-calls gives:
    func.call @f.lambda0() : () -> ()
    ```
    """

    name = "indirect-to-direct-calls"

    def run(self, context: Context, module: ModuleOp) -> None:
        _bypass_host_entries(module)
        sites = [op for op in fast.walk(module) if is_indirect(op)]
        finder = CalleeFinder(module)
        for op, callees in [(op, finder.callees(op.operands[0])) for op in sites]:
            if not callees.is_exact or len(callees.targets) != 1:
                continue
            (target,), callable = callees.targets, op.operands[0]
            direct: Operation
            if isinstance(op, quake.ApplyOp):
                arguments = target.arguments(callable, op.arguments)
                adjoint, types = op.is_adj is not None, op.result_types
                direct = quake.ApplyOp(target.name, arguments, op.controls, adjoint, (), types)
            else:
                arguments = target.arguments(callable, op.operands[1:])
                direct = func.CallOp(target.name, arguments, op.result_types)
            Builder.before(op).replace(op, direct)


def _bypass_host_entries(module: ModuleOp) -> None:
    """A host entry point of another type, as for a method or a vector, is still called."""
    names, table = module.attributes.get(MANGLED_NAMES), symbols(module)
    direct: dict[SymbolRefAttr, SymbolRefAttr] = {}
    for name, mangled in names.data.items() if isinstance(names, DictionaryAttr) else ():
        kernel = table.get(name)
        host = table.get(mangled.data) if isinstance(mangled, StringAttr) else None
        if not isinstance(kernel, func.FuncOp) or not isinstance(host, func.FuncOp):
            continue
        if kernel.function_type == host.function_type:
            direct[SymbolRefAttr(host.sym_name)] = SymbolRefAttr(name)
    for op in fast.walk(module) if direct else ():
        if type(op) is func.CallOp and op.callee in direct:
            op.properties["callee"] = direct[op.callee]
