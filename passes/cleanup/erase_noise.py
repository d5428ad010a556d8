"""The pass `erase-noise`."""

from dataclasses import dataclass

from xdsl.dialects.func import FuncOp

from xquake.dialects import quake
from xquake.ir import fast
from xquake.passes.base import FunctionPass


@dataclass(frozen=True)
class EraseNoise(FunctionPass):
    """Remove each noise channel. This changes the semantics: the kernel becomes the ideal one.

    No output format has noise, so a noisy kernel compiles only after this pass.

    ```mlir
    func.func @f(%q: !quake.ref, %key: i64) {
      quake.h %q : (!quake.ref) -> ()
      quake.apply_noise %key() %q : (i64, !quake.ref) -> ()
      return
    }
    // erase-noise gives:
    quake.h %q : (!quake.ref) -> ()
    func.return
    ```
    """

    name = "erase-noise"
    changes_semantics = True

    def run_on_function(self, function: FuncOp) -> None:
        for op in fast.walk(function):
            if isinstance(op, quake.ApplyNoiseOp):
                fast.remove(op)
