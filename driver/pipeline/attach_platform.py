"""The pass `attach-platform`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.passes import ModulePass

from xquake.frontends.platform import attach_platform
from xquake.support.limits import limited


@dataclass(frozen=True)
class AttachPlatform(ModulePass):
    """Put a platform into the module, in place of any that no kernel is mapped onto yet.

    ```mlir
    func.func @f() { return }
    // attach-platform{platform=path(2)} gives:
    platform.device @path_2
    ```
    """

    name = "attach-platform"

    platform: str
    """A shape such as `grid(4,3)`, a file of OpenQL or CUDA-Q, or a JSON list of couplings."""

    def apply(self, ctx: Context, op: ModuleOp) -> None:
        with limited():
            attach_platform(op, self.platform)
