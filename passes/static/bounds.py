"""Bounds on the integers of a static kernel, to show that a check for overflow cannot fail.

A counter that starts small and moves in small steps would need 2^48 of them to leave its bounds,
which is more than any machine makes in one shot.
"""

from xdsl.dialects import arith
from xdsl.dialects.builtin import i64
from xdsl.ir import Block, Operation, SSAValue

from xquake.dialects import cc
from xquake.passes.static.value_sets import ValueSets

Interval = tuple[int, int]

_SMALL = 2**12
_COUNTER: Interval = (-(2**60), 2**60)
_ANY: Interval = (-(2**63), 2**63 - 1)


class Bounds:
    def __init__(self, sets: ValueSets) -> None:
        self._sets = sets
        self._counters: set[SSAValue] = set()

    def always_holds(self, condition: SSAValue) -> bool:
        if (numbers := self._sets.of(condition)) != [0, 1]:
            return numbers == [1]
        op = condition.owner
        if not isinstance(op, arith.CmpiOp) or op.lhs.type != i64:
            return False
        (low, high), (other_low, other_high) = self._of(op.lhs), self._of(op.rhs)
        # The signed predicates are slt, sle, sgt and sge.
        orders = (high < other_low, high <= other_low, low > other_high, low >= other_high)
        return 2 <= (predicate := op.predicate.value.data) < 6 and orders[predicate - 2]

    def _of(self, value: SSAValue, depth: int = 8) -> Interval:
        if numbers := self._sets.of(value):
            return int(numbers[0]), int(numbers[-1])
        op = value.owner
        if depth and isinstance(op, arith.AddiOp | arith.SubiOp | arith.MinSIOp | arith.MaxSIOp):
            (a, b), (c, d) = self._of(op.lhs, depth - 1), self._of(op.rhs, depth - 1)
            low, high = {
                "arith.addi": (a + c, b + d),
                "arith.subi": (a - d, b - c),
                "arith.minsi": (min(a, c), min(b, d)),
                "arith.maxsi": (max(a, c), max(b, d)),
            }[op.name]
            return (low, high) if _ANY[0] <= low and high <= _ANY[1] else _ANY
        return _COUNTER if self._is_counter(value) else _ANY

    def _is_small(self, value: SSAValue) -> bool:
        numbers = self._sets.of(value)
        return numbers is not None and max(-numbers[0], numbers[-1]) <= _SMALL

    def _is_counter(self, start: SSAValue) -> bool:
        """Whether all that flows into a value is small, or another such value and a small step."""
        found, seen = [start], {start}
        for value in found:
            if value in self._counters or self._is_small(value):
                continue
            if (sources := self._sources(value)) is None:
                return False
            found += [source for source in sources if source not in seen]
            seen.update(sources)
        self._counters |= seen
        return True

    def _sources(self, value: SSAValue) -> list[SSAValue] | None:
        owner = value.owner
        op = owner.parent_op() if isinstance(owner, Block) else owner
        if isinstance(op, arith.AddiOp | arith.SubiOp) and any(map(self._is_small, op.operands)):
            return list(op.operands)
        if isinstance(op, arith.SelectOp):
            return [op.lhs, op.rhs]
        if isinstance(op, arith.AndIOp) and self._is_small(op.rhs):
            return [] if self._of(op.rhs)[0] >= 0 else None
        if not isinstance(op, cc.IfOp | cc.LoopOp):
            return None
        slot = getattr(value, "index", 0) - len(op.results)
        givers: list[Operation | None] = [op] if isinstance(op, cc.LoopOp) else []
        givers += [region.block.last_op for region in op.regions if region.blocks]
        return [giver.operands[slot] for giver in givers if giver is not None]
