"""The pass `bind-arguments`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp

from xquake.dialects.kernels import STATIC, find_entry, is_flattened_static
from xquake.passes.base import Pass
from xquake.passes.static.base import add_caller


@dataclass(frozen=True)
class BindArguments(Pass):
    """Add a new entry point that calls the old one with constants. The kernel stays dynamic.

    Nothing can call a static kernel, so the pass specializes such a kernel again instead.

    ```mlir
    func.func @f(%n: i64) attributes {"cudaq-entrypoint"} { return }
    // bind-arguments{args="[3]"} gives:
    func.func @f.main() attributes {"cudaq-entrypoint", ...} {
      %0 = arith.constant 3 : i64
      func.call @f(%0) : (i64) -> ()
    ```
    """

    name = "bind-arguments"

    args: str = "[]"
    """A JSON list in the order of the parameters. A `null` leaves one unbound."""

    def run(self, context: Context, module: ModuleOp) -> None:
        if is_flattened_static(find_entry(module)):
            _specialize(context, module)
        kernel = find_entry(module)
        if add_caller(module, kernel, self.args) and STATIC in kernel.attributes:
            _specialize(context, module)


def _specialize(context: Context, module: ModuleOp) -> None:
    from xquake.passes.static.specialize import Specialize

    Specialize().run(context, module)
