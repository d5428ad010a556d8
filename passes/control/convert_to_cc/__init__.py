"""The pass `convert-to-cc`, and the parts of it that other passes run on demand."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import FuncOp
from xdsl.ir import Attribute, Operation

from xquake.dialects.kernels import symbols
from xquake.ir import fast
from xquake.ir.foreign import defined_types
from xquake.passes.base import Pass
from xquake.passes.control.convert_to_cc import control_flow
from xquake.passes.control.convert_to_cc.legality import converted_together, require_convertible
from xquake.passes.control.convert_to_cc.memory import MemoryConverter
from xquake.support.diagnostics import CompileError


@dataclass(frozen=True)
class ConvertToCc(Pass):
    """Convert the ops of `scf`, `affine`, `memref` and `tensor` to `cc` and `arith`.

    A memref or tensor of rank 1 becomes a `!cc.sequence`. One of any other rank becomes a struct
    of that sequence, in row-major order, and of its sizes. Values of type `index` stay. The passes
    and outputs that need this conversion run it themselves.

    ```mlir
    func.func @f(%q: !quake.ref, %angles: memref<?xf64>, %i: index, %c: i1) {
      scf.if %c {
        %angle = memref.load %angles[%i] : memref<?xf64>
        quake.rx (%angle) %q : (f64, !quake.ref) -> ()
      }
      return
    }
    // convert-to-cc gives:
    func.func @f(%q: !quake.ref, %angles: !cc.sequence<f64>, %i: index, %c: i1) {
      cc.if(%c) {
        ... %angle = cc.load ...
    ```
    """

    name = "convert-to-cc"

    def run(self, context: Context, module: ModuleOp) -> None:
        convert_symbols(module, symbols(module))


def convert_symbols(module: ModuleOp, roots: Iterable[str]) -> None:
    """Convert some functions and all that they refer to, or refuse before anything has changed."""
    chosen = converted_together(module, roots)
    require_convertible(module, chosen)
    for symbol in chosen:
        _convert_each([op for op in fast.walk(symbol) if control_flow.is_handled(op)])
    MemoryConverter(module).run(chosen)


def can_convert(module: ModuleOp) -> bool:
    """Whether the pass takes all of `module`."""
    try:
        require_convertible(module, converted_together(module, symbols(module)))
    except CompileError:
        return False
    return True


def convert_control_flow(function: FuncOp, matters: Callable[[Attribute], bool]) -> None:
    """Convert the branches and loops in which a type that `matters` occurs, and no memory.

    An op that has no `cc` form stays foreign, which is for the caller to work round or refuse.
    """
    ops = list(fast.walk(function))
    marked: set[Operation | None] = set()
    for op in reversed(ops):
        if op in marked or any(map(matters, (*op.operand_types, *defined_types(op)))):
            marked.update((op, op.parent_op()))
    handled = [op for op in ops if control_flow.is_handled(op)]
    chosen = {op for op in handled if op.regions and op in marked}
    if any(op.name == "affine.for" for op in chosen):
        # Only the counter of an `affine.for` may index an `affine` op.
        chosen.update(op for op in handled if op.name.startswith("affine."))
    _convert_each([op for op in handled if op in chosen and not control_flow.objection_to(op)])


def _convert_each(ops: Sequence[Operation]) -> None:
    """Inner ops go first, so that an allocation can move out through several branches."""
    for op in reversed(ops):
        control_flow.convert(op)
