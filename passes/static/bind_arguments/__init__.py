"""The pass `bind-arguments`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp

from xquake.dialects.kernels import ENTRY_POINT, STATIC, find_entry, fresh_name, short_name, symbols
from xquake.passes.base import Pass
from xquake.passes.registry import load_pass


@dataclass(frozen=True)
class BindArguments(Pass):
    """Add a new entry point that calls the old one with constants. The kernel stays dynamic.

    Nothing can call a static kernel, so the pass specializes such a kernel again instead.

    ```mlir
    func.func @f(%n: i64) attributes {"cudaq-entrypoint"} { return }
    // bind-arguments{args="[3]"} gives:
    func.func @f.main() attributes {"cudaq-entrypoint", ...} {
      %0 = arith.constant 3 : i64
      func.call @f(%0) : (i64) -> ()
    ```
    """

    name = "bind-arguments"

    args: str = "[]"
    """A JSON list in the order of the parameters. A `null` leaves one unbound."""

    def run(self, context: Context, module: ModuleOp) -> None:
        from xquake.passes.static.bind_arguments import arguments

        kernel, args = find_entry(module), arguments.from_json(self.args)
        arguments.check_arguments(kernel, args)
        if any(value is not None for value in args):
            name = fresh_name(f"{short_name(kernel)}.main", symbols(module))
            module.body.block.add_op(arguments.caller_of(kernel, args, name))
            kernel.attributes.pop(ENTRY_POINT, None)
            if STATIC in kernel.attributes:
                load_pass("specialize")().apply(context, module)
