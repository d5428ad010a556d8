"""The pass `remove-dead-code` finds what is live by following the uses back from each effect."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.ir import Block, Operation, OpResult, SSAValue

from xquake.analysis.induction import is_known_to_end
from xquake.dialects import cc
from xquake.dialects.cc.iter_args import drop_iter_args, plain_exits
from xquake.ir import fast
from xquake.ir.effects import Effect, effect_of
from xquake.ir.traits import is_linear
from xquake.passes.base import Pass

_MAX_ADDRESS_STEPS = 16
_LOOP_EXITS = frozenset({cc.UnwindBreakOp, cc.UnwindContinueOp})


@dataclass(frozen=True)
class RemoveDeadCode(Pass):
    """Remove the classical code on which nothing observable depends. Qubits and gates all stay.

    Unlike xDSL's `dce`, it also removes results of branches, loop-carried values, variables that
    are never read, and loops without effects that are known to end.

    ```mlir
    func.func @f(%x: i64) -> i64 {
      %variable = cc.alloca i64
      cc.store %x, %variable : !cc.ptr<i64>
      return %x : i64
    }
    // remove-dead-code gives:
    func.func @f(%x: i64) -> i64 {
      func.return %x : i64
    }
    ```
    """

    name = "remove-dead-code"

    def run(self, context: Context, module: ModuleOp) -> None:
        remove_dead_code(module)


def remove_dead_code(root: Operation) -> bool:
    """Run the pass on a module or a function, in linear time. Return whether anything changed."""
    liveness = _Liveness()
    liveness.scan(root, None)
    liveness.propagate()
    return liveness.sweep()


class _Liveness:
    """Everything is dead until an effect is found to need it. Ops and values are held by `id`."""

    def __init__(self) -> None:
        self.candidates: dict[int, Operation] = {}
        """The ops that nothing has needed so far."""
        self.structured: dict[int, tuple[Operation, list[Operation], set[int]]] = {}
        """Each op with plain exits: the op, those exits, and the `iter_args` not needed so far."""
        self.stores: dict[int, list[Operation]] = {}
        """By variable, the stores that are needed only if the variable is."""
        self.seen: set[int] = set()
        self.values: list[SSAValue] = []
        self.ops: list[Operation] = []
        self.unwinds: list[Operation] = []

    def scan(self, root: Operation, exits: list[Operation] | None) -> None:
        """Sort the ops in the regions of `root`. What a dead op holds is left unscanned."""
        pending = [(root, exits)]
        while pending:
            parent, exits = pending.pop()
            has_effect = False
            for block in (block for region in parent.regions for block in region.blocks):
                for op in fast.ops_of(block)[: None if exits is None else -1]:
                    if effect_of(type(op)) is not Effect.ANY:
                        self.candidates[id(op)] = op
                    elif op.regions:
                        pending.append((op, self._scan_owner(op)))
                    elif type(op) is not cc.StoreOp or not self._defers(op):
                        has_effect = True
                        self.values += fast.operands_of(op)
                        if type(op) in _LOOP_EXITS:
                            self.unwinds.append(op)
            if has_effect:
                self.ops.append(parent)

    def _scan_owner(self, op: Operation) -> list[Operation] | None:
        exits = plain_exits(op)
        if exits is None:
            self.values += fast.operands_of(op)
            self._need_parent(op)
            return None
        self.candidates[id(op)] = op
        self.structured[id(op)] = op, exits, set(range(len(op.results)))
        self.values += [result for result in op.results if is_linear(result.type)]
        if isinstance(op, cc.LoopOp) and not is_known_to_end(op):
            self.ops.append(op)
        return exits

    def _defers(self, op: cc.StoreOp) -> bool:
        variable = op.address.owner
        for _ in range(_MAX_ADDRESS_STEPS):
            if not isinstance(variable, cc.ComputePtrOp | cc.CastOp):
                break
            variable = variable.operands[0].owner
        if not isinstance(variable, cc.AllocaOp) or id(variable) not in self.candidates:
            return False
        self.candidates[id(op)] = op
        self.stores.setdefault(id(variable), []).append(op)
        return True

    def propagate(self) -> None:
        values, ops, seen = self.values, self.ops, self.seen
        while values or ops or self.unwinds:
            while values:
                value = values.pop()
                if type(value) is OpResult and not value.op.regions:
                    if id(value.op) in self.candidates:
                        ops.append(value.op)
                elif id(value) not in seen:
                    seen.add(id(value))
                    self._need_value(value)
            while ops:
                self._need_op(ops.pop())
            while self.unwinds:
                self._need_target(self.unwinds.pop())

    def _need_value(self, value: SSAValue) -> None:
        owner = value.owner
        op = owner.parent_op() if isinstance(owner, Block) else owner
        if id(op) in self.candidates:
            assert op is not None
            self.ops.append(op)
        if id(op) in self.structured and (isinstance(value, OpResult) or type(op) is cc.LoopOp):
            self._need_iter_arg(id(op), value.index)  # type: ignore[attr-defined]

    def _need_iter_arg(self, key: int, index: int) -> None:
        op, exits, dead = self.structured[key]
        if index in dead:
            dead.remove(index)
            for exit in exits:
                self.values.append(fast.operands_of(exit)[index + (type(exit) is cc.ConditionOp)])
            if isinstance(op, cc.LoopOp):
                self.values.append(fast.operands_of(op)[index])

    def _need_op(self, op: Operation) -> None:
        if self.candidates.pop(id(op), None) is None:
            return
        self._need_parent(op)
        if isinstance(op, cc.LoopOp):
            self.values.append(self.structured[id(op)][1][0].operands[0])
            return
        self.values += fast.operands_of(op)
        self.ops += self.stores.pop(id(op), ())
        if op.regions and id(op) not in self.structured:
            self.scan(op, None)

    def _need_parent(self, op: Operation) -> None:
        parent = op.parent_op()
        if parent is not None and id(parent) in self.candidates:
            self.ops.append(parent)

    def _need_target(self, unwind: Operation) -> None:
        """An unwinding op passes every carried value of its loop, so each must stay."""
        loop = unwind.parent_op()
        while loop is not None and not isinstance(loop, cc.LoopOp):
            loop = loop.parent_op()
        if loop is not None and id(loop) in self.structured:
            for index in range(len(loop.results)):
                self._need_iter_arg(id(loop), index)

    def sweep(self) -> bool:
        narrowed = [
            (op, dead)
            for key, (op, _, dead) in self.structured.items()
            if dead and key not in self.candidates
        ]
        for op in self.candidates.values():
            # An op has lost its parent if it went with the op around it.
            if op.parent is not None:
                fast.remove(op)
        for op, dead in narrowed:
            drop_iter_args(op, dead)
        return bool(narrowed or self.candidates)
