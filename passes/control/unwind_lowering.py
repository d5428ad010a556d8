"""The pass `unwind-lowering`."""

from dataclasses import dataclass

from xdsl.dialects.func import FuncOp

from xquake.analysis.branches import UNWINDS
from xquake.ir import fast
from xquake.passes.base import FunctionPass


@dataclass(frozen=True)
class UnwindLowering(FunctionPass):
    """Replace `cc.unwind_*` ops by flags, so that control leaves each scope through its end.

    The pass runs `structure-control-flow` on each function that has such an op.

    ```mlir
    func.func @f(%done: i1, %q: !quake.ref) {
      cc.if(%done) { cc.unwind_return }
      quake.x %q : (!quake.ref) -> ()
      return
    }
    // unwind-lowering gives:
    %0 = cc.if(%done) -> (i1) { ... false ... } else { ... true ... }
    cc.if(%0) { quake.x %q : (!quake.ref) -> () }
    ```
    """

    name = "unwind-lowering"

    def run_on_function(self, function: FuncOp) -> None:
        if not UNWINDS.isdisjoint(map(type, fast.walk(function))):
            from xquake.passes.control.structure_control_flow import structure_function

            structure_function(function)
