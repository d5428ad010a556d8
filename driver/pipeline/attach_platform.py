"""The pass `attach-platform`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.passes import ModulePass

from xquake.dialects.kernels import all_modules, functions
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
    nested: bool = False
    """Whether it goes into each module that has functions, nested ones included."""

    def apply(self, ctx: Context, op: ModuleOp) -> None:
        with limited():
            for module in filter(functions, all_modules(op)) if self.nested else [op]:
                attach_platform(module, self.platform)
