"""Let a pass that takes either form write `quake` ops, and still leave the form that it got."""

from collections.abc import Iterator
from contextlib import contextmanager

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp

from xquake.analysis.forms import has_memory_form, has_value_form
from xquake.passes.base import Form, conversion_to


@contextmanager
def keeping_value_form(context: Context, module: ModuleOp) -> Iterator[None]:
    """If `module` is in value form, lift the ops that the body adds."""
    was_lifted = not has_memory_form(module) and has_value_form(module)
    yield
    if was_lifted and (conversion := conversion_to(Form.VALUE, module)):
        conversion.run(context, module)
