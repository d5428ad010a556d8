"""Induction variable analysis: find the loop-carried integers that change by a fixed stride.

An adjoint steps them backwards, `remove-dead-code` asks whether a loop ends, and `lower-to-cfg`
weights a loop by its trip count.
"""

from typing import NamedTuple

from xdsl.dialects import arith
from xdsl.ir import Operation, SSAValue

from xquake.dialects import cc
from xquake.dialects.builder import constant_of
from xquake.dialects.cc.iter_args import passed_by
from xquake.dialects.scalars import bit_width
from xquake.ir import fast
from xquake.ir.effects import Effect, effect_of

Stride = list[tuple[int, SSAValue]]
"""The signed terms that an iteration adds: constants, or values from outside the loop."""


def stride_of(loop: cc.LoopOp, index: int) -> Stride | None:
    """The stride of a loop-carried value: empty if the value is invariant, None if it has none."""
    stride: Stride = []
    for region in (loop.while_region, loop.body, loop.step_region):
        if (block := region.first_block) is None:
            continue
        if block.next_block or not isinstance(block.last_op, cc.ContinueOp | cc.ConditionOp):
            return None
        value = passed_by(block.last_op)[index]
        while value is not block.args[index]:
            if not isinstance(op := value.owner, arith.AddiOp | arith.SubiOp):
                return None
            value, term, sign = op.lhs, op.rhs, 1 if isinstance(op, arith.AddiOp) else -1
            if sign > 0 and not _is_available(term, loop):
                value, term = term, value
            if not _is_available(term, loop):
                return None
            stride.append((sign, term))
    return stride


def is_known_to_end(loop: cc.LoopOp) -> bool:
    """Whether a loop that has `plain_exits` moves a counter to a fixed bound, without wrapping."""
    if constant_of(_condition(loop).condition) == 0:
        return True
    if (test := _exit_test(loop)) is None or not _is_invariant(test.bound, loop):
        return False
    if abs(test.stride) == 1 and not test.is_inclusive:
        return True
    # Any other counter might wrap round instead of passing the bound.
    if (bound := constant_of(test.bound)) is None or not test.predicate.startswith("s"):
        return False
    return abs(bound + test.stride) < 1 << (bit_width(test.bound.type) - 1)


def constant_trip_count(loop: cc.LoopOp) -> int | None:
    """The trip count of a loop whose counter has a constant start, stride and bound."""
    if loop.is_post_conditional or (test := _exit_test(loop)) is None:
        return None
    counter, stride = loop.while_region.block.args[test.position], test.stride
    start, bound = constant_of(loop.initial[test.position]), constant_of(test.bound)
    if start is None or bound is None or _condition(loop).values[test.position] is not counter:
        return None
    distance = int(bound - start) + test.is_inclusive * (1 if stride > 0 else -1)
    if test.predicate == "ne" and (distance % stride or distance * stride < 0):
        return None
    count = max(0, -(-distance // stride))
    wraps = test.predicate.startswith("u") and min(start, bound, start + count * stride) < 0
    return None if wraps else count


class _ExitTest(NamedTuple):
    """A loop runs while `counter <predicate> bound`, and adds `stride` to the counter each time."""

    position: int
    predicate: str
    bound: SSAValue
    stride: int
    is_inclusive: bool


def _exit_test(loop: cc.LoopOp) -> _ExitTest | None:
    """None unless the counter has a constant stride that does not lead away from the bound."""
    arguments, test = loop.while_region.block.args, _condition(loop).condition.owner
    if not isinstance(test, arith.CmpiOp) or test.lhs not in arguments:
        return None
    position, stride = arguments.index(test.lhs), 0
    for sign, term in stride_of(loop, position) or ():
        if (amount := constant_of(term)) is None:
            return None
        stride += sign * int(amount)
    predicate = arith.CMPI_COMPARISON_OPERATIONS[test.predicate.value.data]
    if not stride or (predicate != "ne" and predicate[1] != ("l" if stride > 0 else "g")):
        return None
    return _ExitTest(position, predicate, test.rhs, stride, predicate[1:] in ("le", "ge"))


def _condition(loop: cc.LoopOp) -> cc.ConditionOp:
    last = loop.while_region.block.last_op
    assert isinstance(last, cc.ConditionOp)
    return last


def _is_available(value: SSAValue, loop: cc.LoopOp) -> bool:
    return constant_of(value) is not None or not loop.is_ancestor(value.owner)


def _is_invariant(value: SSAValue, loop: cc.LoopOp, depth: int = 4) -> bool:
    if not loop.is_ancestor(owner := value.owner):
        return True
    if not depth or not isinstance(owner, Operation) or effect_of(type(owner)) is not Effect.NONE:
        return False
    used = [*owner.operands, *fast.free_values(owner)]
    return all(_is_invariant(operand, loop, depth - 1) for operand in used)
