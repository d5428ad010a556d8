"""Name and create the functions that the passes of this package export to a host."""

from collections.abc import Sequence

from xdsl.dialects.builtin import StringAttr
from xdsl.dialects.func import FuncOp
from xdsl.ir import Attribute, Operation

from xquake.dialects.builder import Builder
from xquake.dialects.kernels import short_name
from xquake.ir import fast
from xquake.ir.locations import error_at

EXPORT = "xquake.export"
"""On a function made for a host: the name of the kernel that it serves."""


def thunk_name(kernel: FuncOp) -> str:
    """The symbol of `void thunk(void *buffer)`."""
    return f"{short_name(kernel)}__thunk"


def code_name(kernel: FuncOp) -> str:
    """The symbol of `const char *code(void)`."""
    return f"{short_name(kernel)}__code"


def export(
    kernel: FuncOp,
    name: str,
    signature: tuple[Sequence[Attribute], Sequence[Attribute]],
    taken: dict[str, Operation],
) -> Builder | None:
    """A builder for the body of a new function. None if an earlier run has made it."""
    if name in taken:
        if (other := taken[name]).attributes.get(EXPORT) == kernel.sym_name:
            return None
        if not (isinstance(other, FuncOp) and other.is_declaration):
            message = f"the name '{name}' is needed for the kernel '{short_name(kernel)}'"
            raise error_at(other, message, "rename this symbol")
        fast.remove(other)
    function = taken[name] = Builder.after(kernel).insert(FuncOp(name, signature))
    function.attributes[EXPORT] = StringAttr(kernel.sym_name.data)
    return Builder(function.body.block, kernel.location)
