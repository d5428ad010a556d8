"""How often a loop runs, where constants say so."""

from xdsl.dialects import arith
from xdsl.ir import BlockArgument, Region, SSAValue

from xquake.dialects import cc
from xquake.dialects.builder import constant_of

_RANGES = {1: (0, 0), 2: (0, 1), 3: (1, 1), 4: (0, -1), 5: (-1, -1)}
"""For ne, slt, sle, sgt and sge: what makes the bound exclusive, and the direction of travel."""


def constant_trip_count(loop: cc.LoopOp) -> int | None:
    """The number of trips of a loop whose counter has a constant start, stride and bound."""
    end = loop.while_region.block.last_op
    assert isinstance(end, cc.ConditionOp)
    test = end.condition.owner
    if loop.is_post_conditional or not isinstance(test, arith.CmpiOp):
        return None
    counter, predicate = test.lhs, test.predicate.value.data
    if not isinstance(counter, BlockArgument) or counter.block is not end.parent:
        return None
    index = counter.index
    steps = [_increment(region, index) for region in (loop.body, loop.step_region)]
    start, bound = constant_of(loop.initial[index]), constant_of(test.rhs)
    if start is None or bound is None or None in steps or end.values[index] is not counter:
        return None
    stride = sum(step or 0 for step in steps)
    predicate -= 4 * (predicate > 5 and min(start, bound) >= 0)
    if not stride or predicate not in _RANGES:
        return None
    past, direction = _RANGES[predicate]
    distance = int(bound + past - start)
    if direction * stride < 0 or (not direction and (distance % stride or distance * stride < 0)):
        return None
    return max(0, -(-distance // stride))


def _increment(region: Region, index: int) -> int | None:
    """What one run of `region` adds to a carried value."""
    block = region.first_block
    if block is None:
        return 0
    if block.next_block is not None or not isinstance(block.last_op, cc.ContinueOp):
        return None
    before: SSAValue = block.args[index]
    after = block.last_op.operands[index]
    if after is before:
        return 0
    change = after.owner
    if not isinstance(change, arith.AddiOp | arith.SubiOp) or change.lhs is not before:
        return None
    amount = constant_of(change.rhs)
    return None if amount is None else int(-amount if isinstance(change, arith.SubiOp) else amount)
