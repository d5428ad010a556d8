"""Bound the integers of a function by intervals and by each other, along its dominator tree.

Every integer is read as signed, so a true i1 is -1. Bounds by other values are searched on demand,
as in Bodik, Gupta and Sarkar, "ABCD: Eliminating Array Bounds Checks on Demand".
"""

from functools import cache
from typing import Any, NamedTuple

from llvmlite import ir

from xquake.analysis.integer_ranges import Interval
from xquake.lowering.qir.full.llvm.folds import NEGATED
from xquake.lowering.qir.full.llvm.values import Instruction

_LONGEST_CHAIN = 4
_MOST_BOUNDS = 6
_LONGEST_SEARCH = 12
"""These three keep the time for one question constant."""


class _Term(NamedTuple):
    """A value is exactly `base + offset`, from `low` to `high`. A constant has no base."""

    base: Instruction | None
    offset: int
    low: int
    high: int


@cache
def whole_range(width: int) -> Interval:
    return -(1 << (width - 1)), (1 << (width - 1)) - 1


def as_signed(number: int, width: int) -> int:
    half = 1 << (width - 1)
    return (number + half) % (2 * half) - half


def constant_step(value: ir.Value) -> int | None:
    """Return what an `add` or `sub` adds to its first operand, if that is a constant."""
    if not isinstance(value, Instruction) or value.opcode not in ("add", "sub"):
        return None
    if isinstance(step := value.operands[1], Instruction) or type(step.constant) is not int:
        return None
    return as_signed(step.constant, value.type.width) * (1 if value.opcode == "add" else -1)


class Ranges:
    """Holds the facts at one point of a function. `restore` forgets those stated since `mark`."""

    def __init__(self) -> None:
        self._intervals: dict[Instruction, Interval] = {}
        self._above: dict[Instruction, tuple[tuple[ir.Value, int], ...]] = {}
        """For each base, pairs of a value and a number whose sum it does not exceed."""
        self._undo: list[tuple[dict[Any, Any], object, object]] = []

    def mark(self) -> int:
        return len(self._undo)

    def restore(self, mark: int) -> None:
        while len(self._undo) > mark:
            table, key, old = self._undo.pop()
            table[key] = old

    def record(self, table: dict[Any, Any], key: object, value: object) -> None:
        """Set an entry of any table. `restore` gives it its old value, or None."""
        self._undo.append((table, key, table.get(key)))
        table[key] = value

    # Queries

    def interval(self, value: ir.Value) -> Interval:
        return self._term(value)[2:]

    def number(self, value: ir.Value) -> int | None:
        _, _, low, high = self._term(value)
        return low if low == high else None

    def decide(self, predicate: str, a: ir.Value, b: ir.Value) -> bool | None:
        """Return the result of an `icmp`, if the facts give it."""
        if self._holds(predicate, a, b):
            return True
        return False if self._holds(NEGATED[predicate], a, b) else None

    def is_at_most(self, a: ir.Value, b: ir.Value, slack: int = 0) -> bool:
        """Return whether `a <= b + slack` is certain."""
        goal, pending = self._term(b), [(a, slack)]
        for value, room in pending:
            base, offset, _, high = self._term(value)
            if high <= goal.low + room or (base is goal.base and offset <= goal.offset + room):
                return True
            if base is not None and len(pending) < _LONGEST_SEARCH:
                pending += [(v, room - offset - more) for v, more in self._above.get(base) or ()]
        return False

    def _holds(self, predicate: str, a: ir.Value, b: ir.Value) -> bool:
        if predicate == "eq":
            return self.is_at_most(a, b) and self.is_at_most(b, a)
        if predicate == "ne":
            return self.is_at_most(a, b, -1) or self.is_at_most(b, a, -1)
        a, b, slack = _ascending(predicate, a, b)
        if predicate[0] == "u":
            # As unsigned numbers, the negative ones lie above all others.
            is_small, is_large = self.interval(a)[0] >= 0, self.interval(b)[1] < 0
            if is_small == is_large:
                return is_small
        return self.is_at_most(a, b, slack)

    def _term(self, value: ir.Value, depth: int = _LONGEST_CHAIN) -> _Term:
        if not isinstance(value, Instruction):
            number = as_signed(value.constant or 0, value.type.width)
            return _Term(None, number, number, number)
        least, most = whole_range(value.type.width)
        low, high = self._intervals.get(value) or (least, most)
        step = 0 if value.opcode in ("sext", "zext", "trunc") else constant_step(value)
        if step is not None and depth:
            base, offset, first, last = self._term(value.operands[0], depth - 1)
            if (0 if value.opcode == "zext" else least) <= first + step and last + step <= most:
                return _Term(base, offset + step, max(low, first + step), min(high, last + step))
        elif (
            value.opcode == "select" and depth and self._is_ruled_out(value.operands[2], low, high)
        ):
            base, offset, first, last = self._term(value.operands[1], depth - 1)
            return _Term(base, offset, max(low, first), min(high, last))
        return _Term(value, 0, low, high)

    def _is_ruled_out(self, value: ir.Value, low: int, high: int) -> bool:
        """A trip count is often `max(n, 0)`, which is `n` within the loop."""
        return not isinstance(value, Instruction) and not low <= self._term(value).low <= high

    # Facts

    def define(self, value: Instruction, interval: Interval) -> None:
        """State bounds that hold at every use of `value`."""
        self._intervals[value] = interval

    def assume(self, condition: ir.Value, truth: bool, depth: int = _LONGEST_CHAIN) -> None:
        """State the value of an i1, and what follows for the values that it is made from."""
        if not isinstance(condition, Instruction):
            return
        self._narrow(self._term(condition), -truth, -truth)
        opcode, operands = condition.opcode, condition.operands
        if opcode == "icmp" and isinstance(operands[0].type, ir.IntType):
            self._assume_order(condition.detail if truth else NEGATED[condition.detail], *operands)
        elif depth and opcode == ("and" if truth else "or"):
            for operand in operands:
                self.assume(operand, truth, depth - 1)
        elif depth and opcode == "xor" and self.number(operands[1]) == -1:
            self.assume(operands[0], not truth, depth - 1)

    def assume_at_most(self, a: ir.Value, b: ir.Value, slack: int = 0) -> None:
        """State that `a <= b + slack`."""
        first, second = self._term(a), self._term(b)
        self._narrow(first, first.low, second.high + slack)
        self._narrow(second, first.low - slack, second.high)
        if first.base is not None and second.base not in (None, first.base):
            others = (self._above.get(first.base) or ())[: _MOST_BOUNDS - 1]
            self.record(self._above, first.base, ((b, slack - first.offset), *others))

    def _assume_order(self, predicate: str, a: ir.Value, b: ir.Value) -> None:
        if predicate in ("eq", "ne"):
            for lower, upper in ((a, b), (b, a)):
                if predicate == "eq" or self.is_at_most(lower, upper):
                    self.assume_at_most(lower, upper, -(predicate == "ne"))
            return
        a, b, slack = _ascending(predicate, a, b)
        if predicate[0] == "u":
            if self.interval(b)[0] < 0:
                return
            self.assume_at_most(a.type(0), a)
        self.assume_at_most(a, b, slack)

    def _narrow(self, term: _Term, low: int, high: int) -> None:
        base, offset, first, last = term
        if base is not None and (low > first or high < last):
            low, high = max(low, first), min(high, last)
            self.record(self._intervals, base, (low - offset, high - offset))


def _ascending(predicate: str, a: ir.Value, b: ir.Value) -> tuple[ir.Value, ir.Value, int]:
    """Write an inequality as `lower <= upper + slack`."""
    slack = -(predicate[2] == "t")
    return (a, b, slack) if predicate[1] == "l" else (b, a, slack)
