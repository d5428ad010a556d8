"""The pass `lower-to-cfg`."""

from collections.abc import Sequence
from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects import cf, func
from xdsl.dialects.builtin import DenseArrayBase, ModuleOp, i32
from xdsl.ir import Block, Operation, Region, SSAValue

from xquake.analysis.branches import STRUCTURED
from xquake.analysis.foreign_regions import require_structured
from xquake.analysis.induction import constant_trip_count
from xquake.dialects import cc
from xquake.dialects.builder import Builder
from xquake.dialects.kernels import BRANCH_WEIGHTS, functions
from xquake.ir import fast
from xquake.ir.foreign import foreign_ops
from xquake.passes.base import Pass
from xquake.passes.expand.add_dealloc import AddDealloc

_FLATTENED = frozenset({*STRUCTURED, cc.CreateLambdaOp})
_LARGEST_WEIGHT = 2**31 - 1


@dataclass(frozen=True)
class LowerToCfg(Pass):
    """Turn scopes, branches and loops into blocks and `cf` branches.

    Scopes vanish, so the pass runs `add-dealloc` first. A branch keeps its weights, and a loop gets
    its trip count as a weight if that is constant. The regions of foreign ops stay as they are.

    ```mlir
    func.func @f(%c: i1, %q: !quake.ref) {
      cc.if(%c) { quake.x %q : (!quake.ref) -> () }
      return
    }
    // lower-to-cfg gives:
      cf.cond_br %c, ^bb1, ^bb2
    ^bb1:
      quake.x %q : (!quake.ref) -> ()
      cf.br ^bb2
    ```
    """

    name = "lower-to-cfg"

    def run(self, context: Context, module: ModuleOp) -> None:
        require_structured([op for op in foreign_ops(module) if not op.regions])
        AddDealloc().run(context, module)
        for function in functions(module):
            _Flattening(function.body).run()
            for block in function.body.blocks:
                if isinstance(end := block.last_op, cc.ReturnOp):
                    _replace(end, func.ReturnOp(*end.operands))


def _replace(old: Operation, new: Operation) -> None:
    Builder.before(old).insert(new).attributes |= old.attributes
    fast.remove(old)


class _Flattening:
    """Moves the blocks of nested regions into the body of a function or lambda, outermost first."""

    def __init__(self, body: Region) -> None:
        self.body = body
        self.pending: list[tuple[Block, Block | None]] = [(block, None) for block in body.blocks]
        """Blocks that may hold regions, each with the block to which a `cc.break` in it goes."""

    def run(self) -> None:
        while self.pending:
            block, loop_exit = self.pending.pop()
            # From the last to the first, so that each op moves to a new block only once.
            for op in reversed([op for op in fast.ops_of(block) if type(op) in _FLATTENED]):
                if isinstance(op, cc.CreateLambdaOp):
                    _Flattening(op.body).run()
                    continue
                after = self._split_after(op, block)
                if isinstance(op, cc.LoopOp):
                    branch = self._loop(op, after)
                elif isinstance(op, cc.IfOp):
                    branch = self._if(op, after, loop_exit)
                else:
                    branch = cf.BranchOp(self._inline(op.regions[0], after, after, loop_exit))
                Builder.before(op).insert(branch)
                fast.remove(op)

    def _split_after(self, op: Operation, block: Block) -> Block:
        after = Block(arg_types=op.result_types)
        self.body.insert_block_after(after, block)
        while (following := op.next_op) is not None:
            fast.append(after, block.detach_op(following))
        for result, argument in zip(op.results, after.args):
            result.replace_all_uses_with(argument)
        return after

    def _if(self, op: cc.IfOp, after: Block, loop_exit: Block | None) -> Operation:
        edges: list[tuple[Block, Sequence[SSAValue]]] = []
        for region in op.regions:
            start = self._inline(region, after, after, loop_exit)
            edges.append((start, op.linear_arguments[: len(start.args)]))
        branch = cf.ConditionalBranchOp(op.condition, *edges[0], *edges[1])
        branch.attributes |= op.attributes
        return branch

    def _loop(self, op: cc.LoopOp, after: Block) -> Operation:
        head = op.while_region.block
        condition = head.last_op
        assert isinstance(condition, cc.ConditionOp)
        attributes = dict(op.attributes)
        if BRANCH_WEIGHTS not in attributes and (trip_count := constant_trip_count(op)) is not None:
            weights = [min(trip_count, _LARGEST_WEIGHT), 1]
            attributes[BRANCH_WEIGHTS] = DenseArrayBase.from_list(i32, weights)
        step = op.step_region.first_block or head
        self._inline(op.while_region, after, after, after)
        body = self._inline(op.body, after, step, after)
        self._inline(op.step_region, after, head, after)
        finish = self._inline(op.else_region, after, after, after)
        values = condition.values
        test = cf.ConditionalBranchOp(condition.condition, body, values, finish, values)
        test.attributes |= attributes
        _replace(condition, test)
        return cf.BranchOp(body if op.is_post_conditional else head, *op.initial)

    def _inline(self, region: Region, before: Block, then: Block, loop_exit: Block | None) -> Block:
        """Move a region's blocks, and let it continue at `then`. Gives the block that starts it."""
        first = region.first_block or then
        for block in region.blocks:
            end = block.last_op
            if isinstance(end, cc.ContinueOp):
                _replace(end, cf.BranchOp(then, *end.operands))
            elif isinstance(end, cc.BreakOp) and loop_exit is not None:
                _replace(end, cf.BranchOp(loop_exit, *end.operands))
            self.pending.append((block, loop_exit))
        if region.first_block is not None:
            region.move_blocks_before(before)
        return first
