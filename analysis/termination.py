"""Telling the loops that are certain to end."""

from xdsl.dialects import arith
from xdsl.ir import Operation, SSAValue

from xquake.dialects import cc
from xquake.dialects.builder import constant_of
from xquake.dialects.cc.iter_args import passed_by
from xquake.dialects.scalars import bit_width
from xquake.ir import fast
from xquake.ir.effects import Effect, effect_of

# By the number of the predicate of `arith.cmpi`: the way in which the counter must move.
_NOT_EQUAL = 1
_STRICT = {2: 1, 4: -1, 6: 1, 8: -1}
_SIGNED = {2: 1, 3: 1, 4: -1, 5: -1}


def is_known_to_end(loop: cc.LoopOp) -> bool:
    """Whether a loop that has `plain_exits` moves a counter towards a fixed bound on each trip."""
    head = loop.while_region.block
    assert isinstance(head.last_op, cc.ConditionOp)
    if constant_of(head.last_op.condition) == 0:
        return True
    test = head.last_op.condition.owner
    if not isinstance(test, arith.CmpiOp) or test.lhs not in head.args:
        return False
    stride = _stride(loop, head.args.index(test.lhs))
    if not stride or not _is_invariant(test.rhs, loop):
        return False
    predicate, bound = test.predicate.value.data, constant_of(test.rhs)
    if _STRICT.get(predicate) == stride or (predicate == _NOT_EQUAL and abs(stride) == 1):
        return True
    # Any other counter might wrap round instead of passing the bound.
    if bound is None or _SIGNED.get(predicate, 0) * stride <= 0:
        return False
    return abs(bound + stride) < 1 << (bit_width(test.lhs.type) - 1)


def _stride(loop: cc.LoopOp, slot: int) -> int | None:
    """By how much one trip changes a carried integer, if that is a constant."""
    total = 0
    for region in (loop.while_region, loop.body, loop.step_region):
        if (block := region.first_block) is None:
            continue
        assert block.last_op is not None
        value = passed_by(block.last_op)[slot]
        while value is not block.args[slot]:
            op = value.owner
            if not isinstance(op, arith.AddiOp | arith.SubiOp):
                return None
            if (amount := constant_of(op.rhs)) is None:
                return None
            total += int(amount) if isinstance(op, arith.AddiOp) else -int(amount)
            value = op.lhs
    return total


def _is_invariant(value: SSAValue, loop: cc.LoopOp, depth: int = 4) -> bool:
    owner = value.owner
    if not loop.is_ancestor(owner):
        return True
    if not depth or not isinstance(owner, Operation) or effect_of(type(owner)) is not Effect.NONE:
        return False
    used = [*owner.operands, *fast.free_values(owner)]
    return all(_is_invariant(operand, loop, depth - 1) for operand in used)
