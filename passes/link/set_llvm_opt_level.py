"""The pass `set-llvm-opt-level`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import IntegerAttr, ModuleOp, i64

from xquake.dialects.kernels import LLVM_OPT_LEVEL
from xquake.passes.base import Pass


@dataclass(frozen=True)
class SetLlvmOptLevel(Pass):
    """Say on the module how hard LLVM is to optimise its full QIR and its machine code.

    LLVM runs within the emitter, after every pass. With this attribute a pipeline string holds the
    whole of a level, and `xquake-translate` needs no flag for it.

    ```mlir
    func.func @f() { return }
    // set-llvm-opt-level{level=2} gives:
    builtin.module attributes {xquake.llvm_opt_level = 2 : i64}
    ```
    """

    name = "set-llvm-opt-level"

    level: int = 2
    """From 0 to 3."""

    def __post_init__(self) -> None:
        if self.level not in range(4):
            raise ValueError(f"the level is 0, 1, 2 or 3, not {self.level}")

    def run(self, context: Context, module: ModuleOp) -> None:
        module.attributes[LLVM_OPT_LEVEL] = IntegerAttr(self.level, i64)
