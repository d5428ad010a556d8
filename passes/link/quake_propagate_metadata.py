"""The pass `quake-propagate-metadata`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import BoolAttr, ModuleOp
from xdsl.dialects.func import FuncOp

from xquake.analysis.call_graph import callers_in, reachable
from xquake.analysis.symbols import referenced_names
from xquake.passes.base import Pass
from xquake.passes.link.quake_add_metadata import FEEDBACK


@dataclass(frozen=True)
class PropagateMetadata(Pass):
    """Hand the mark of `quake-add-metadata` from each function to those that may call it.

    That pass does so itself. This one serves marks from elsewhere, such as on a declaration.

    ```mlir
    func.func private @g() attributes {qubitMeasurementFeedback = true}
    func.func @f() {
      call @g() : () -> ()
      return
    }
    // quake-propagate-metadata gives:
    func.func @f() attributes {qubitMeasurementFeedback = true}
    ```
    """

    name = "quake-propagate-metadata"

    def run(self, context: Context, module: ModuleOp) -> None:
        table = {op.sym_name.data: op for op in module.ops if isinstance(op, FuncOp)}
        callers = callers_in({name: [*referenced_names(op)] for name, op in table.items()})
        unmarked = None, BoolAttr.from_bool(False)
        marked = [name for name, op in table.items() if op.attributes.get(FEEDBACK) not in unmarked]
        for name in reachable(marked, callers):
            table[name].attributes[FEEDBACK] = BoolAttr.from_bool(True)
