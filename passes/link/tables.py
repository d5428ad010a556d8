"""The pass `add-callable-tables`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ArrayAttr, ModuleOp, SymbolRefAttr, UnitAttr

from xquake.dialects.kernels import METADATA, functions
from xquake.passes.base import Pass

CALLABLE_TABLE = "xquake.callable_table"
"""On a function: the symbols of its adjoint, controlled and controlled adjoint forms, in an array.

A unit stands for a form that does not exist.
"""
FORMS = ((True, False), (False, True), (True, True))
"""Whether each is adjoint, and whether it is controlled."""


@dataclass(frozen=True)
class AddCallableTables(Pass):
    """Makes the adjoint and controlled forms of each function that has source attributes.

    QIR attaches such attributes to a table of the function's four forms.
    """

    name = "add-callable-tables"

    def run(self, context: Context, module: ModuleOp) -> None:
        for function in functions(module):
            if METADATA in function.attributes and CALLABLE_TABLE not in function.attributes:
                from xquake.passes.functors.variants import ensure_variants

                variants = ensure_variants(module, function)
                forms = [variants.get(form) for form in FORMS]
                for form in filter(None, forms):
                    form.attributes.pop(METADATA, None)
                function.attributes[CALLABLE_TABLE] = ArrayAttr(
                    [UnitAttr() if form is None else SymbolRefAttr(form.sym_name) for form in forms]
                )
