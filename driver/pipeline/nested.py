"""The steps of a pipeline that deal with modules nested in other modules."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.passes import ModulePass

from xquake.analysis.symbols import referenced_names
from xquake.dialects.kernels import find_kernel, nested_modules, symbol_name
from xquake.ir import fast
from xquake.ir.locations import error_at
from xquake.passes.base import Pass
from xquake.passes.base.nesting import for_each_module, modules_at


@dataclass(frozen=True)
class NestedPass(ModulePass):
    """Runs `step` from `depth` levels down, as `builtin.module(builtin.module(step))` asks."""

    step: ModulePass
    depth: int

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.step.name

    def apply(self, ctx: Context, op: ModuleOp) -> None:
        if isinstance(self.step, Pass):
            for_each_module(op, lambda module: self.step.apply(ctx, module), self.depth)
        else:
            for module in modules_at(op, self.depth):
                self.step.apply(ctx, module)


@dataclass(frozen=True)
class SelectModule(ModulePass):
    """Make the module of one kernel the outermost, and drop the modules that it never refers to.

    A platform of the outermost module stays, since `attach-platform` puts it there.

    ```mlir
    module { module @inner { func.func @f() { return } } }
    // select-module gives:
    builtin.module { func.func @f()
    ```
    """

    name = "select-module"

    entry: str = ""
    """The kernel, as for `select-entry`."""

    def apply(self, ctx: Context, op: ModuleOp) -> None:
        owner = find_kernel(op, self.entry).parent_op()
        assert isinstance(owner, ModuleOp)
        if owner is not op:
            platforms, own = (
                [o for o in m.ops if o.name == "platform.device"] for m in (op, owner)
            )
            if platforms and own:
                message = "this platform and that of the outermost module both apply to the kernel"
                raise error_at(own[0], message, "keep only one")
            owner.body.block.add_ops([op.body.block.detach_op(device) for device in platforms])
            op.body.detach_block(0)
            owner.body.move_blocks(op.body)
            op.attributes = owner.attributes
        modules = nested_modules(op)
        others = [other for other in op.ops if not isinstance(other, ModuleOp)]
        named = {name for other in others for name in referenced_names(other)}
        for module in modules:
            if module.sym_name is None or symbol_name(module) not in named:
                fast.remove(module)
