"""Find the jumps that leave the regions of a `cc.loop`, for the passes that rewrite loops."""

from collections.abc import Iterator

from xdsl.ir import Operation, Region

from xquake.dialects import cc
from xquake.dialects.cc.iter_args import plain_exits
from xquake.ir import fast

EARLY_EXITS = (cc.BreakOp, cc.UnwindBreakOp, cc.UnwindReturnOp)


def loops_in(root: Operation) -> list[cc.LoopOp]:
    """The loops within `root`, outer ones first."""
    return [op for op in fast.walk(root) if type(op) is cc.LoopOp]


def exits_of(region: Region) -> Iterator[Operation]:
    """The ops that leave a region of a loop: its terminators, and those that unwind out of it."""
    for block in region.blocks:
        if (last := block.last_op) is not None and not last.successors:
            yield last
    pending = [(region, False)]
    while pending:
        inner, is_in_other_loop = pending.pop()
        for op in (op for block in inner.blocks for op in fast.ops_of(block)):
            if isinstance(op, cc.UnwindReturnOp if is_in_other_loop else cc.UnwindOp):
                yield op
            elif op.regions and not isinstance(op, cc.CreateLambdaOp):
                pending += [(r, is_in_other_loop or isinstance(op, cc.LoopOp)) for r in op.regions]


def exits_early(loop: cc.LoopOp) -> bool:
    """Whether a `break` or a `return` may end the loop while its condition holds."""
    return any(isinstance(op, EARLY_EXITS) for region in loop.regions for op in exits_of(region))


def is_plain(loop: cc.LoopOp) -> bool:
    """Whether the loop tests first, has no `else`, and runs each region from start to end."""
    if loop.is_post_conditional or loop.else_region.blocks or plain_exits(loop) is None:
        return False
    return not any(isinstance(op, cc.UnwindOp) for r in loop.regions for op in exits_of(r))
