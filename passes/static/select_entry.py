"""The pass `select-entry`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp, StringAttr, UnitAttr

from xquake.dialects.kernels import ENTRY_POINT, METADATA, find_entry, functions
from xquake.passes.base import Pass


@dataclass(frozen=True)
class SelectEntry(Pass):
    """Make one kernel the only entry point, and remove the functions that it does not need.

    ```mlir
    func.func @a() attributes {"cudaq-entrypoint"} { return }
    func.func @b() { return }
    // select-entry{entry=b} gives:
    builtin.module {
      func.func @b() attributes {"cudaq-entrypoint"} { func.return }
    }
    ```
    """

    name = "select-entry"

    entry: str = ""
    """The kernel's name. It may be left out if only one could be meant."""

    def run(self, context: Context, module: ModuleOp) -> None:
        chosen = find_entry(module, self.entry)
        others = [function for function in functions(module) if function is not chosen]
        for function in others:
            function.attributes.pop(ENTRY_POINT, None)
            if METADATA not in function.attributes:
                function.sym_visibility = StringAttr("private")
        chosen.attributes.setdefault(ENTRY_POINT, UnitAttr())
        chosen.sym_visibility = None
        if others:
            from xquake.passes.cleanup.symbol_dce import SymbolDce

            SymbolDce().run(context, module)
