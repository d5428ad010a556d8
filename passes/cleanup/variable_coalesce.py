"""The pass `variable-coalesce`."""

from collections import defaultdict
from dataclasses import dataclass

from xdsl.dialects.func import FuncOp
from xdsl.ir import Attribute, Region

from xquake.analysis.addresses import is_only_accessed
from xquake.analysis.branches import STRUCTURED
from xquake.analysis.call_graph import search
from xquake.dialects import cc
from xquake.ir import fast
from xquake.passes.base import FunctionPass, replace_op


@dataclass(frozen=True)
class VariableCoalesce(FunctionPass):
    """Move the variables of inner scopes to the start of their function, and let them share slots.

    Variables of one type share a slot if their scopes are disjoint, unless `hoist-only` is set.
    Only a variable that is just loaded and stored moves, and only if a store comes first, so that
    none can see what another left behind.

    ```mlir
    func.func @f(%x: i64) {
      cc.scope {
        %a = cc.alloca i64
        cc.store %x, %a : !cc.ptr<i64>
      }
      cc.scope {
        %b = cc.alloca i64
        cc.store %x, %b : !cc.ptr<i64>
      }
      return
    }
    // variable-coalesce gives:
    %a = cc.alloca i64
    cc.scope { cc.store %x, %a : !cc.ptr<i64> }
    cc.scope { cc.store %x, %a : !cc.ptr<i64> }
    ```
    """

    name = "variable-coalesce"
    hoist_only: bool = False

    def run_on_function(self, function: FuncOp) -> None:
        coalescer = _Coalescer(function, shares=not self.hoist_only)
        for region in _scopes_in(function.body):
            coalescer.visit(region)


def _scopes_in(region: Region) -> list[Region]:
    """A closure or a foreign region is left out, as it may run at any time."""
    return [
        inner for op in fast.ops_in(region) if isinstance(op, STRUCTURED) for inner in op.regions
    ]


class _Coalescer:
    def __init__(self, function: FuncOp, shares: bool) -> None:
        self._shares, self._first = shares, function.body.blocks[0].first_op
        self._free: dict[Attribute, list[cc.AllocaOp]] = defaultdict(list)
        regions = search([function.body], _scopes_in)
        self._position = {op: n for region in regions for n, op in enumerate(fast.ops_in(region))}

    def visit(self, scope: Region) -> None:
        variables = [op for op in fast.ops_in(scope) if isinstance(op, cc.AllocaOp)]
        slots = [self._slot_for(op) for op in variables if self._can_move(op)]
        for inner in _scopes_in(scope):
            self.visit(inner)
        for slot in slots:
            if self._shares and not slot.attributes:
                self._free[slot.element_type].append(slot)

    def _slot_for(self, op: cc.AllocaOp) -> cc.AllocaOp:
        if (free := self._free[op.element_type]) and not op.attributes:
            replace_op(op, [free[-1].result])
            return free.pop()
        assert self._first is not None and op.parent is not None
        op.parent.detach_op(op)
        fast.insert_before(self._first, op)
        return op

    def _can_move(self, op: cc.AllocaOp) -> bool:
        users = [use.operation for use in op.result.uses]
        if not is_only_accessed(op) or not all(user in self._position for user in users):
            return False
        assert op.parent is not None
        beside = filter(None, map(op.parent.find_ancestor_op_in_block, users))
        return isinstance(min(beside, key=self._position.__getitem__, default=None), cc.StoreOp)
