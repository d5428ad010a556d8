"""Induction variable analysis: find the loop-carried integers that change by a fixed stride.

An adjoint steps them backwards, `remove-dead-code` asks whether a loop ends, `cc-loop-normalize`
replaces a counter, and `lower-to-cfg` weights a loop by its trip count.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from xdsl.dialects import arith
from xdsl.ir import Operation, Region, SSAValue

from xquake.analysis.loops import EARLY_EXITS, exits_of
from xquake.dialects import cc
from xquake.dialects.builder import constant_of
from xquake.dialects.cc.iter_args import passed_by
from xquake.dialects.scalars import bit_width, is_integer, semantics, signed, unsigned, wrap
from xquake.ir import fast
from xquake.ir.effects import Effect, effect_of

Stride = list[tuple[int, SSAValue]]
"""The signed terms that an iteration adds: constants, or values from outside the loop."""

_CONTINUES = (cc.ContinueOp, cc.UnwindContinueOp)
_MIRRORED = str.maketrans("lg", "gl")
_EXTENSIONS = (arith.ExtSIOp, arith.ExtUIOp, cc.CastOp)


class Counter(NamedTuple):
    """A loop runs while `counter <predicate> bound`, and adds `stride` to the counter each time."""

    position: int
    start: SSAValue
    stride: int
    offsets: tuple[int, ...]
    """What the iteration has added when its `while`, `do` and `step` regions begin."""
    predicate: str
    bound: SSAValue
    extension: Operation | None
    """The cast that widens the counter for the comparison, if there is one."""

    @property
    def is_inclusive(self) -> bool:
        return self.predicate[1:] in ("le", "ge")

    def constant_trip_count(self) -> int | None:
        """The trip count, if the start and the bound are constant and the counter does not wrap."""
        start, bound = constant_of(self.start), constant_of(self.bound)
        if start is None or bound is None:
            return None
        extend = semantics(self.extension) if self.extension else None
        width, wide = bit_width(self.start.type), bit_width(self.bound.type)
        view = unsigned if self.predicate[0] == "u" else signed

        def compared(iteration: int) -> int:
            value = wrap(int(start) + iteration * self.stride, width)
            return view(extend(value) if extend else value, wide)

        distance = view(int(bound), wide) - compared(0)
        distance += self.is_inclusive * (1 if self.stride > 0 else -1)
        if self.predicate == "ne" and (distance % self.stride or distance * self.stride < 0):
            return None
        count = max(0, -(-distance // self.stride))
        travel = count * self.stride
        return (
            count if abs(travel) < 1 << width and compared(count) - compared(0) == travel else None
        )


def stride_of(loop: cc.LoopOp, index: int) -> Stride | None:
    """The stride of a loop-carried value: empty if the value is invariant, None if it has none."""
    stride: Stride = []
    for region in (loop.while_region, loop.body, loop.step_region):
        if (block := region.first_block) is None:
            continue
        if block.next_block or not isinstance(block.last_op, cc.ContinueOp | cc.ConditionOp):
            return None
        if (terms := _terms(passed_by(block.last_op)[index], block.args[index], loop)) is None:
            return None
        stride += terms
    return stride


def counter_of(loop: cc.LoopOp) -> Counter | None:
    """The counter of a loop that tests first, if it has one stride on all paths, jumps included."""
    return None if loop.is_post_conditional else _counter(loop, exits_of)


def is_known_to_end(loop: cc.LoopOp) -> bool:
    """Whether a loop that has `plain_exits` moves a counter to a fixed bound, without wrapping."""
    if constant_of(_condition(loop).condition) == 0:
        return True
    counter = _counter(loop, _terminators)
    if counter is None or counter.extension or not _is_invariant(counter.bound, loop):
        return False
    if abs(counter.stride) == 1 and not counter.is_inclusive:
        return True
    # Any other counter might wrap round instead of passing the bound.
    if (bound := constant_of(counter.bound)) is None or not counter.predicate.startswith("s"):
        return False
    return abs(bound + counter.stride) < 1 << (bit_width(counter.bound.type) - 1)


def constant_trip_count(loop: cc.LoopOp) -> int | None:
    """The trip count of a loop whose counter has a constant start, stride and bound."""
    counter = None if loop.is_post_conditional else _counter(loop, _terminators)
    return None if counter is None else counter.constant_trip_count()


def _terminators(region: Region) -> list[Operation]:
    """The exits of a region that do not unwind, which take no search to find."""
    ends = (block.last_op for block in region.blocks)
    return [op for op in ends if op is not None and not op.successors]


def _counter(loop: cc.LoopOp, exits: Callable[[Region], Iterable[Operation]]) -> Counter | None:
    """None unless the counter has a constant stride that does not lead away from the bound."""
    arguments, test = loop.while_region.block.args, _condition(loop).condition.owner
    if not isinstance(test, arith.CmpiOp):
        return None
    order = arith.CMPI_COMPARISON_OPERATIONS[test.predicate.value.data]
    sides = (test.lhs, test.rhs, order), (test.rhs, test.lhs, order.translate(_MIRRORED))
    for value, bound, predicate in sides:
        extension = value.owner if isinstance(value.owner, _EXTENSIONS) else None
        value = value if extension is None else extension.operands[0]
        if value not in arguments or not is_integer(value.type):
            continue
        if not 1 < (width := bit_width(value.type)) <= bit_width(bound.type):
            continue
        position, offsets = arguments.index(value), [0]
        for region in loop.regions[:3]:
            if (amount := _increment(loop, region, exits(region), position)) is None:
                break
            offsets.append(wrap(offsets[-1] + amount, width))
        stride = offsets.pop() if len(offsets) > 3 else 0
        if stride and (predicate == "ne" or predicate[1] == ("l" if stride > 0 else "g")):
            start = loop.initial[position]
            return Counter(position, start, stride, tuple(offsets), predicate, bound, extension)
    return None


def _increment(
    loop: cc.LoopOp, region: Region, exits: Iterable[Operation], index: int
) -> int | None:
    """The constant that a region adds to a loop-carried value, on each path that goes on."""
    amounts = set()
    for exit in exits:
        if isinstance(exit, EARLY_EXITS):
            continue
        if not isinstance(exit, cc.ConditionOp if region is loop.while_region else _CONTINUES):
            return None
        terms = _terms(passed_by(exit)[index], region.blocks[0].args[index], loop)
        numbers = [sign * n for sign, term in terms or () if (n := constant_of(term)) is not None]
        if terms is None or len(numbers) < len(terms):
            return None
        amounts.add(int(sum(numbers)))
    return None if len(amounts) > 1 else sum(amounts)


def _terms(value: SSAValue, argument: SSAValue, loop: cc.LoopOp) -> Stride | None:
    """The terms that lead from `argument` to `value`."""
    terms: Stride = []
    while value is not argument:
        if not isinstance(op := value.owner, arith.AddiOp | arith.SubiOp):
            return None
        value, term, sign = op.lhs, op.rhs, 1 if isinstance(op, arith.AddiOp) else -1
        if sign > 0 and not _is_available(term, loop):
            value, term = term, value
        if not _is_available(term, loop):
            return None
        terms.append((sign, term))
    return terms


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
