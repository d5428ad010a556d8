"""The pass `erase-qec`."""

from dataclasses import dataclass

from xdsl.dialects.func import FuncOp

from xquake.dialects import qec
from xquake.ir import fast
from xquake.passes.base import FunctionPass


@dataclass(frozen=True)
class EraseQec(FunctionPass):
    """Remove the detectors and observables of `qec`, and keep the measurements that they read.

    This changes the semantics: a decoder no longer learns the parities. No output format has them,
    so a kernel that declares any compiles only after this pass.

    ```mlir
    func.func @f(%q: !quake.ref) {
      %m = quake.mz %q : (!quake.ref) -> !cc.measure_handle
      qec.detector %m : !cc.measure_handle
      return
    }
    // erase-qec gives:
    %m = quake.mz %q : (!quake.ref) -> !cc.measure_handle
    func.return
    ```
    """

    name = "erase-qec"
    changes_semantics = True

    def run_on_function(self, function: FuncOp) -> None:
        for op in fast.walk(function):
            if isinstance(op, qec.DetectorOp | qec.PairDetectorsOp | qec.ObservableOp):
                fast.remove(op)
