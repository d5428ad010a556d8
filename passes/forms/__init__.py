"""Converting between memory semantics and value semantics."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from xdsl.dialects.builtin import ModuleOp

    from xquake.passes.base import Form, Pass

PASSES = {"lift-to-value": "lift:LiftToValue", "lower-to-memory": "lower:LowerToMemory"}
ALIASES = {"memtoreg": "lift-to-value", "regtomem": "lower-to-memory"}


def conversion_to(form: "Form", module: "ModuleOp") -> "Pass | None":
    """The pass that gives `module` a form, or None if it has that form already."""
    from xquake.passes.analysis.foreign_regions import require_gates_in_functions
    from xquake.passes.base import Form
    from xquake.passes.forms.detection import has_memory_form, has_value_form

    require_gates_in_functions(module)
    if form is Form.MEMORY:
        if has_memory_form(module):
            return None
        from xquake.passes.forms.lower import LowerToMemory

        return LowerToMemory()
    if has_value_form(module):
        return None
    from xquake.passes.forms.lift import LiftToValue

    return LiftToValue()
