"""The pass `check-kernel-calls`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import CallOp, FuncOp

from xquake.dialects.kernels import KERNEL, functions, short_name, symbol_name, symbols
from xquake.ir import fast
from xquake.ir.locations import error_at
from xquake.passes.base import Pass
from xquake.support.diagnostics import raise_all


@dataclass(frozen=True)
class CheckKernelCalls(Pass):
    """Refuse a kernel that still calls a kernel, as a recursive one does after inlining.

    ```mlir
    func.func @f() attributes {"cudaq-kernel"} {
      call @f() : () -> ()
      return
    }
    // check-kernel-calls gives:
    error: this call of the kernel 'f' was not inlined
    ```
    """

    name = "check-kernel-calls"

    def run(self, context: Context, module: ModuleOp) -> None:
        table, errors = symbols(module), []
        for op in (op for f in functions(module) if KERNEL in f.attributes for op in fast.walk(f)):
            callee = table.get(symbol_name(op.callee)) if type(op) is CallOp else None
            if isinstance(callee, FuncOp) and KERNEL in callee.attributes:
                message = f"this call of the kernel '{short_name(callee)}' was not inlined"
                cause = "has no body here" if callee.is_declaration else "may be recursive"
                errors.append(error_at(op, message, f"the kernel {cause}"))
        raise_all(errors)
