"""The pass `symbol-privatize`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp, StringAttr
from xdsl.ir import Operation
from xdsl.irdl import IRDLOperation

from xquake.dialects.kernels import symbols
from xquake.passes.base import Pass

_VISIBILITY = "sym_visibility"


@dataclass(frozen=True)
class SymbolPrivatize(Pass):
    """Make every symbol private but those named in `exclude`, as MLIR's pass does.

    `symbol-dce` can then remove the unused ones. It still keeps each entry point. The platform
    stays as it is.

    ```mlir
    func.func @helper() { return }
    func.func @main() { return }
    // symbol-privatize{exclude=main} gives:
    func.func private @helper() { ... }
    func.func @main() { ... }
    ```
    """

    name = "symbol-privatize"
    exclude: tuple[str, ...] = ()

    def run(self, context: Context, module: ModuleOp) -> None:
        excluded = set(self.exclude)
        for name, op in symbols(module).items():
            if name not in excluded and op.dialect_name() != "platform":
                table = op.properties if _has_visibility_property(op) else op.attributes
                table[_VISIBILITY] = StringAttr("private")


def _has_visibility_property(op: Operation) -> bool:
    declared = op.get_irdl_definition().properties if isinstance(op, IRDLOperation) else ()
    return _VISIBILITY in declared or _VISIBILITY in op.properties
