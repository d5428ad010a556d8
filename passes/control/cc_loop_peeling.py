"""The pass `cc-loop-peeling`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import BoolAttr, ModuleOp
from xdsl.ir import Operation

from xquake.analysis.loops import exits_of, loops_in
from xquake.dialects import cc
from xquake.dialects.builder import Builder
from xquake.passes.base import Pass
from xquake.passes.control.base import (
    copy_region,
    is_gate_or_measurement,
    require_room,
    structure_where,
)


@dataclass(frozen=True)
class CcLoopPeeling(Pass):
    """Turn each `do`-`while` loop into a copy of its body, followed by a loop that tests first.

    A jump cannot leave the copy. So if the body of such a loop has a `break` or unwinds, the pass
    runs `structure-control-flow` on the function, which removes its post-conditions with flags.

    ```mlir
    func.func @f(%q: !quake.ref, %again: i1) {
      cc.loop do {
        quake.h %q : (!quake.ref) -> ()
        cc.continue
      } while { cc.condition %again }
      return
    }
    // cc-loop-peeling gives:
    cc.scope { quake.h %q : (!quake.ref) -> () }
    cc.loop while { cc.condition %again } do { quake.h %q ...
    ```
    """

    name = "cc-loop-peeling"

    def run(self, context: Context, module: ModuleOp) -> None:
        structure_where(context, module, _jumps_out_of_first_iteration)
        loops = [loop for loop in loops_in(module) if loop.is_post_conditional]
        if loops:
            _peeled_size(module)
        for loop in reversed(loops):
            loop.operands = copy_region(Builder.before(loop), loop.body, loop.initial)
            loop.properties["post_condition"] = BoolAttr.from_bool(False)


def _jumps_out_of_first_iteration(loop: cc.LoopOp) -> bool:
    exits = exits_of(loop.body) if loop.is_post_conditional else ()
    return not all(isinstance(exit, cc.ContinueOp) for exit in exits)


def _peeled_size(op: Operation) -> tuple[int, int]:
    """Count the ops and gates that `op` will have, and check them: each nested loop doubles."""
    ops, gates = 1, int(is_gate_or_measurement(op))
    for inner in (inner for region in op.regions for block in region.blocks for inner in block.ops):
        inner_ops, inner_gates = _peeled_size(inner)
        ops, gates = ops + inner_ops, gates + inner_gates
    if isinstance(op, cc.LoopOp) and op.is_post_conditional:
        ops, gates = 2 * ops, 2 * gates
        require_room(ops, gates, "peeling this loop", op)
    return ops, gates
