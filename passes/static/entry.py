"""Choosing the kernel to compile, and giving it its arguments."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp, StringAttr, UnitAttr

from xquake.dialects.kernels import (
    ENTRY_POINT,
    METADATA,
    STATIC,
    find_entry,
    fresh_name,
    functions,
    short_name,
    symbols,
)
from xquake.passes.base import Pass
from xquake.passes.registry import load_pass


@dataclass(frozen=True)
class SelectEntry(Pass):
    """Makes one kernel the only entry point, and removes the functions that it does not need."""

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


@dataclass(frozen=True)
class BindArguments(Pass):
    """Adds a new entry point, which calls the old one with constants. The kernel stays dynamic.

    Nothing can call a static kernel, so such a kernel is specialized again instead.
    """

    name = "bind-arguments"

    args: str = "[]"
    """A JSON list in the order of the parameters. A `null` leaves one unbound."""

    def run(self, context: Context, module: ModuleOp) -> None:
        from xquake.passes.static.arguments import caller_of, check_arguments, from_json

        kernel, args = find_entry(module), from_json(self.args)
        check_arguments(kernel, args)
        if any(value is not None for value in args):
            name = fresh_name(f"{short_name(kernel)}.main", symbols(module))
            module.body.block.add_op(caller_of(kernel, args, name))
            kernel.attributes.pop(ENTRY_POINT, None)
            if STATIC in kernel.attributes:
                load_pass("specialize")().apply(context, module)
