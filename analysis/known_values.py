"""Compute the numbers that follow from constants, and with them how often a loop runs.

`cc-loop-unroll` needs this for loops of any shape. Like LLVM's exhaustive computation of exit
counts, it runs the loop's own arithmetic, so wrap-around needs no special case.
"""

from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from xdsl.dialects import arith
from xdsl.dialects.builtin import i1
from xdsl.ir import Operation, OpResult, Region, SSAValue

from xquake.dialects import cc, scalars
from xquake.dialects.cc.iter_args import passed_by, plain_exits

_MAX_DEPTH = 200
"""How many definitions deep a value is followed."""


class _Poison(Enum):
    POISON = "poison"


_Known = int | float | _Poison | None


class TripCount(NamedTuple):
    iterations: int
    is_exact: bool
    """If not, the loop may stop earlier, for a reason that only the run shows."""


class KnownValues:
    """Evaluates values on demand, and each once. With a `loop`, it stands for one iteration."""

    def __init__(self, outside: "KnownValues | None" = None, loop: cc.LoopOp | None = None) -> None:
        self._outside, self._loop = outside, loop
        self._known: dict[SSAValue, _Known] = {}
        self._has_compared = False

    def number(self, value: SSAValue) -> int | float | None:
        """The number that `value` holds wherever it is not poison, or None if that is unknown."""
        known = self._value(value, 0)
        return None if known is _Poison.POISON else known

    def trip_count(self, loop: cc.LoopOp, most: int) -> TripCount | None:
        """How often the body of a plain loop runs, if that is known to be at most `most`."""
        test = loop.while_region.block.last_op
        assert isinstance(test, cc.ConditionOp)
        state, is_exact = [self._value(value, 0) for value in loop.initial], True
        for count in range(most + 1):
            iteration, before = KnownValues(self, loop), state
            state = iteration._run(loop.while_region, state)
            if (holds := iteration.number(test.condition)) == 0:
                return TripCount(count, is_exact)
            state = iteration._run(loop.step_region, iteration._run(loop.body, state))
            # Where no comparison has a known result, a later iteration will not know more.
            if state == before or (holds is None and not iteration._has_compared):
                return None
            is_exact &= holds is not None
        return None

    def _run(self, region: Region, state: list[_Known]) -> list[_Known]:
        if (block := region.first_block) is None or block.last_op is None:
            return state
        self._known.update(zip(block.args, state))
        return [self._value(value, 0) for value in passed_by(block.last_op)]

    def _value(self, value: SSAValue, depth: int) -> _Known:
        if value in self._known:
            return self._known[value]
        if (
            depth > _MAX_DEPTH
            or not isinstance(value, OpResult)
            or not scalars.has_constants(value.type)
        ):
            return None
        if self._outside and self._loop and not self._loop.is_ancestor(value.op):
            return self._outside._value(value, depth)
        known = self._known[value] = self._compute(value, value.op, depth + 1)
        return known

    def _compute(self, value: OpResult, op: Operation, depth: int) -> _Known:
        if isinstance(op, arith.ConstantOp):
            return scalars.constant_of(value)
        if isinstance(op, cc.PoisonOp):
            return _Poison.POISON
        if isinstance(op, arith.SelectOp):
            return self._choose(op.cond, [op.lhs, op.rhs], depth)
        if isinstance(op, cc.IfOp | cc.ScopeOp):
            if not (choices := [passed_by(exit)[value.index] for exit in plain_exits(op) or ()]):
                return None
            if isinstance(op, cc.IfOp):
                return self._choose(op.condition, choices, depth)
            return self._value(choices[0], depth)
        if (function := scalars.semantics(op)) is None:
            return None
        operands = [self._value(operand, depth) for operand in op.operands]
        if isinstance(op, arith.AndIOp) and 0 in operands:
            return 0
        if isinstance(op, arith.OrIOp) and value.type == i1 and 1 in operands:
            return 1
        if None in operands or _Poison.POISON in operands:
            return None
        self._has_compared |= isinstance(op, arith.CmpiOp | arith.CmpfOp)
        try:
            result: int | float = function(*operands)
        except scalars.UndefinedResult:
            return None
        return result

    def _choose(self, condition: SSAValue, choices: Sequence[SSAValue], depth: int) -> _Known:
        if isinstance(holds := self._value(condition, depth), int):
            return self._value(choices[not holds], depth)
        first, second = (self._value(choice, depth) for choice in choices)
        # Poison may be taken for any number. That keeps a counter known past a `break`, for which
        # `structure-control-flow` yields poison in its place.
        if first is _Poison.POISON or second is _Poison.POISON:
            return second if first is _Poison.POISON else first
        # The two zeros of a float compare equal.
        return first if repr(first) == repr(second) else None
