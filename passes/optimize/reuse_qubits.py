"""The pass `reuse-qubits`."""

from dataclasses import dataclass

from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation

from xquake.dialects import qtx
from xquake.dialects.builder import Builder
from xquake.dialects.kernels import STATIC
from xquake.ir import fast
from xquake.passes.base import Form, FunctionPass, replace_op


@dataclass(frozen=True)
class ReuseQubits(FunctionPass):
    """Reset a qubit after its last use, and give it to an allocation that has had no use yet.

    No op moves. The pass takes the allocations outside any region, in a function that measures: one
    that does not stands for its unitary. For a static kernel, see `specialize{reuse-qubits}`.

    ```mlir
    func.func @f() -> (i1, i1) {
      %a = qtx.alloc
      %b = qtx.alloc
      %x, %0 = qtx.mz %a
      %y, %1 = qtx.mz %b
      qtx.release %0
      qtx.release %1
      return %x, %y : i1, i1
    }
    // reuse-qubits gives:
    %x, %0 = qtx.mz %a
    %b = qtx.reset %0
    %y, %1 = qtx.mz %b
    ```
    """

    name = "reuse-qubits"
    needs = Form.VALUE

    def run_on_function(self, function: FuncOp) -> None:
        if STATIC in function.attributes or qtx.MeasureOp not in map(type, fast.walk(function)):
            return
        block = function.body.blocks[0]
        waiting: dict[Operation | None, list[qtx.AllocOp]] = {}
        free: list[qtx.ReleaseOp] = []
        for op in fast.ops_of(block):
            if type(op) is qtx.AllocOp:
                users = {block.find_ancestor_op_in_block(use.operation) for use in op.result.uses}
                if len(users) == 1 and not isinstance(user := users.pop(), qtx.ReleaseOp):
                    waiting.setdefault(user, []).append(op)
                continue
            for allocation in waiting.get(op, [])[: len(free)]:
                release = free.pop()
                replace_op(allocation, [Builder.before(op).value(qtx.ResetOp(release.wire))])
                fast.remove(release)
            for use in (use for wire in op.results for use in wire.uses):
                if isinstance(use.operation, qtx.ReleaseOp) and use.operation.parent is block:
                    free.append(use.operation)
