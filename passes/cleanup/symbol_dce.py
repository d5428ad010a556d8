"""The pass `symbol-dce` removes the private symbols that nothing needs."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp

from xquake.analysis.symbols import is_private, names_in, referenced_names
from xquake.dialects.kernels import symbol_name
from xquake.ir import fast
from xquake.passes.base import Pass


@dataclass(frozen=True)
class SymbolDce(Pass):
    """Remove each private function or global that no public symbol or entry point needs.

    ```mlir
    func.func private @unused()
    func.func @main() { return }
    // symbol-dce gives:
    builtin.module { func.func @main() { ... } }
    ```
    """

    name = "symbol-dce"

    def run(self, context: Context, module: ModuleOp) -> None:
        ops = fast.ops_of(module.body.block)
        unused = {symbol_name(op): op for op in ops if is_private(op)}
        if not unused:
            return
        needed = [op for op in ops if not is_private(op)]
        needed += [unused.pop(name) for name in names_in(module) if name in unused]
        while needed and unused:
            needed += [
                unused.pop(name) for name in referenced_names(needed.pop()) if name in unused
            ]
        for op in unused.values():
            fast.remove(op)
