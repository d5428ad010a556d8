"""The pass `dead-store-removal`."""

from bisect import bisect_left
from dataclasses import dataclass
from itertools import accumulate

from xdsl.dialects.func import FuncOp

from xquake.analysis.addresses import accesses_through
from xquake.dialects import cc
from xquake.dialects.cc.layout import size_of
from xquake.ir import fast
from xquake.passes.base import FunctionPass
from xquake.passes.cleanup.remove_dead_code import remove_dead_code


@dataclass(frozen=True)
class DeadStoreRemoval(FunctionPass):
    """Remove each store to a variable, or to a member of one, that nothing loads.

    A variable whose address escapes, as to a call, keeps its stores. The pass ends with
    `remove-dead-code`.

    ```mlir
    func.func @f(%x: i64) -> i64 {
      %pair = cc.alloca !cc.array<i64 x 2>
      %first = cc.compute_ptr %pair[0] : (!cc.ptr<!cc.array<i64 x 2>>) -> !cc.ptr<i64>
      %second = cc.compute_ptr %pair[1] : (!cc.ptr<!cc.array<i64 x 2>>) -> !cc.ptr<i64>
      cc.store %x, %first : !cc.ptr<i64>
      cc.store %x, %second : !cc.ptr<i64>
      %y = cc.load %first : !cc.ptr<i64>
      return %y : i64
    }
    // dead-store-removal gives:
    cc.store %x, %first : !cc.ptr<i64>
    %y = cc.load %first : !cc.ptr<i64>
    ```
    """

    name = "dead-store-removal"

    def run_on_function(self, function: FuncOp) -> None:
        for op in [op for op in fast.walk(function) if isinstance(op, cc.AllocaOp)]:
            _remove_unread_stores(op)
        remove_dead_code(function)


def _remove_unread_stores(variable: cc.AllocaOp) -> None:
    uses = accesses_through(variable.result)
    read = sorted((at, at + size_of(type)) for _, at, type in uses.loads if at is not None)
    if uses.escapes or uses.readers or len(read) < len(uses.loads):
        return
    starts, furthest = [start for start, _ in read], list(accumulate((e for _, e in read), max))
    for store, offset, type in uses.stores:
        if offset is None:
            is_read = bool(read)
        else:
            earlier = bisect_left(starts, offset + size_of(type))
            is_read = earlier > 0 and furthest[earlier - 1] > offset
        if not is_read:
            fast.remove(store)
