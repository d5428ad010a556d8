"""The pass `erase-implicit-output`."""

from dataclasses import dataclass

from xdsl.dialects.func import FuncOp

from xquake.dialects import quake
from xquake.dialects.kernels import OUTPUT
from xquake.ir import fast
from xquake.ir.traits import is_linear
from xquake.passes.base import FunctionPass, replace_op


@dataclass(frozen=True)
class EraseImplicitOutput(FunctionPass):
    """Remove each `quake.log_output` that `inject-implicit-output` added.

    The logs of the source stay, and so do those of `make-output-explicit`, which are the output.

    ```mlir
    func.func @f(%q: !quake.ref) {
      quake.h %q : (!quake.ref) -> ()
      quake.log_output %q : (!quake.ref) -> () {compilerGenerated}
      return
    }
    // erase-implicit-output gives:
    quake.h %q : (!quake.ref) -> ()
    func.return
    ```
    """

    name = "erase-implicit-output"

    def run_on_function(self, function: FuncOp) -> None:
        for op in fast.walk(function):
            is_injected = isinstance(op, quake.LogOutputOp) and op.compiler_generated is not None
            if is_injected and OUTPUT not in op.attributes:
                replace_op(op, [value for value in op.operands if is_linear(value.type)])
