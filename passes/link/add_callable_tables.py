"""The pass `add-callable-tables`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ArrayAttr, ModuleOp, SymbolRefAttr
from xdsl.dialects.func import FuncOp

from xquake.dialects.kernels import CALLABLE_TABLE, METADATA, functions
from xquake.passes.base import Pass

_FORMS = ((True, False), (False, True), (True, True))
"""Whether each is adjoint, and whether it is controlled."""


@dataclass(frozen=True)
class AddCallableTables(Pass):
    """Make the adjoint and controlled forms of each function that has source attributes.

    QIR attaches such attributes to a table of the function's four forms.

    ```mlir
    func.func @f(%q: !quake.ref) attributes {xquake.metadata = {}} {
      quake.t %q : (!quake.ref) -> ()
      return
    }
    // add-callable-tables gives:
    func.func @f(...) attributes {..., xquake.callable_table = [@f.adj, @f.ctrl, @f.adj.ctrl]}
    ```
    """

    name = "add-callable-tables"

    def run(self, context: Context, module: ModuleOp) -> None:
        marked = [f for f in functions(module) if METADATA in f.attributes]
        marked = [function for function in marked if CALLABLE_TABLE not in function.attributes]
        if not marked:
            return
        from xquake.passes.functors.apply_op_specialization.copier import Mode
        from xquake.passes.functors.apply_op_specialization.variants import Variants

        variants = Variants(module)
        tables: dict[FuncOp, list[FuncOp]] = {}
        for function in marked:
            name = function.sym_name.data
            forms = _FORMS if variants.objection(name) is None else ()
            tables[function] = [variants.own_variant(name, Mode.PLAY, *form) for form in forms]
        variants.finish()
        for function, others in tables.items():
            names = [SymbolRefAttr(other.sym_name) for other in others]
            function.attributes[CALLABLE_TABLE] = ArrayAttr(names)
