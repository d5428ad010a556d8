"""Find the value set of an SSA value where that is small, and otherwise an interval.

A value that depends on just one other value with a small set, its root, has a table from the root
to itself. A branch narrows the root, and with it all that depends on the root. So `q[i]` and
`q[i + 1]` need only one tree of branches.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple, Self

from xdsl.dialects import arith
from xdsl.dialects.builtin import i1, i64
from xdsl.ir import Block, Operation, SSAValue

from xquake.analysis.integer_ranges.counters import COUNTER, Counters
from xquake.analysis.integer_ranges.intervals import Interval, decide, exact_interval
from xquake.dialects import cc, scalars
from xquake.dialects.builder import constant_of
from xquake.ir import fast

_MOST_VALUES = 256
_MOST_COMBINATIONS = 1024
_DEEPEST = 8
"""How far the interval of a value is traced through the ops that define it."""


class _Table(NamedTuple):
    root: SSAValue | None
    """None for a constant, whose one entry has the key None."""
    entries: dict[float | None, float]


class IntegerRanges:
    """Learns about ops one at a time, so that it can follow code that is still being written.

    Floats get value sets too, since an angle is often computed from a few measured bits.
    """

    def __init__(self) -> None:
        self.narrowed: dict[SSAValue, Sequence[float | None]] = {}
        """What each root can still be on the current path. Save and restore it around a branch."""
        self._tables: dict[SSAValue, _Table] = {}
        self._intervals: dict[SSAValue, Interval] = {}
        self._counters: Counters | None = None
        self._ignores_undefined = False

    @classmethod
    def of_block(cls, block: Block) -> Self:
        """Analyse finished, structured code, in which an undefined result stops the program."""
        ranges = cls()
        ranges._counters, ranges._ignores_undefined = Counters(ranges.values), True
        ranges._visit_block(block)
        return ranges

    # Queries

    def values(self, value: SSAValue) -> list[float] | None:
        """The value set in ascending order, if it is small."""
        table = self._table(value)
        return None if table is None else _ordered(table.entries.values())

    def certain(self, value: SSAValue) -> scalars.Number | None:
        """The one number that `value` can be, if there is only one."""
        table = self._table(value)
        numbers = {repr(x): x for x in table.entries.values()} if table else {}
        return numbers.popitem()[1] if len(numbers) == 1 else None

    def operand_values(self, op: Operation) -> list[list[float]] | None:
        """The value set of each operand, if the sets have few combinations."""
        sets = [numbers for operand in op.operands if (numbers := self.values(operand))]
        few = len(sets) == len(op.operands) and math.prod(map(len, sets)) <= _MOST_COMBINATIONS
        return sets if few else None

    def interval(self, value: SSAValue, depth: int = _DEEPEST) -> Interval:
        """Bounds on an integer, read as signed."""
        if value in self._intervals:
            return self._intervals[value]
        if numbers := self.values(value):
            return int(numbers[0]), int(numbers[-1])
        half, op = 1 << (scalars.bit_width(value.type) - 1), value.owner
        found = None
        if depth and isinstance(op, arith.SignlessIntegerBinaryOperation):
            found = exact_interval(op.name, *(self.interval(v, depth - 1) for v in op.operands))
        if found is None and value.type == i64 and self._counters and value in self._counters:
            found = COUNTER
        return found if found and -half <= found[0] and found[1] < half else (-half, half - 1)

    def always_holds(self, condition: SSAValue) -> bool:
        if (numbers := self.values(condition)) != [0, 1]:
            return numbers == [1]
        op = condition.owner
        if not isinstance(op, arith.CmpiOp) or op.lhs.type != i64:
            return False
        predicate = arith.CMPI_COMPARISON_OPERATIONS[op.predicate.value.data]
        return decide(predicate, self.interval(op.lhs), self.interval(op.rhs)) is True

    # Facts

    def bound(self, value: SSAValue, low: int, high: int) -> None:
        """State bounds that hold at every use of `value`."""
        self._intervals[value] = low, high

    def restrict(self, value: SSAValue, allowed: Sequence[int]) -> None:
        """State that `value` is among `allowed` for the rest of the current path."""
        if (table := self._table(value)) is not None and table.root is not None:
            keys = [key for key, entry in table.entries.items() if entry in allowed]
            self.narrowed = self.narrowed | {table.root: keys}
        elif len(allowed) <= _MOST_VALUES:
            self.narrowed = self.narrowed | {value: allowed}

    def replace(self, old: SSAValue, new: SSAValue) -> None:
        """State that `new` computes the same number as `old`."""
        self._make_root(new, self.values(old) or ())

    def visit(self, op: Operation) -> None:
        """Derive the value set of an op's result from those of its operands."""
        if isinstance(op, arith.SelectOp):
            return self.join(op.result, op.cond, op.lhs, op.rhs)
        if (function := scalars.semantics(op)) is None:
            return
        (result,) = op.results
        self._derive(result, function, op.operands)
        if result not in self._tables and op.name in ("arith.remui", "arith.remsi", "arith.andi"):
            # A remainder or a mask by a small constant leaves few results of any operand.
            low, high = self.interval(result, depth=1)
            if high - low < _MOST_VALUES and constant_of(op.operands[1]) is not None:
                self._make_root(result, range(low, high + 1))

    def join(self, result: SSAValue, condition: SSAValue, then: SSAValue, other: SSAValue) -> None:
        """State that `result` is `then` if `condition` holds, and `other` if not."""
        test, first, second = self._table(condition), self._table(then), self._table(other)
        if test is None or first is None or second is None:
            return
        if (root := _common_root([test, first, second])) is not None:
            chosen = {
                key: _entry(first if bit else second, key) for key, bit in test.entries.items()
            }
            if len(entries := {k: x for k, x in chosen.items() if x is not None}) == len(chosen):
                self._tables[result] = _Table(root, entries)
                return
        self._make_root(result, [*first.entries.values(), *second.entries.values()])

    def _visit_block(self, block: Block) -> None:
        for op in fast.ops_of(block):
            for inner in (b for region in op.regions for b in region.blocks):
                self._visit_block(inner)
            if isinstance(op, cc.IfOp) and op.results:
                yielded = [fast.ops_of(region.block)[-1].operands for region in op.regions]
                for result, then, other in zip(op.results, *yielded):
                    self.join(result, op.condition, then, other)
            elif not op.name.startswith("qtx."):
                self.visit(op)

    def _derive(
        self, result: SSAValue, function: scalars.Function, operands: Sequence[SSAValue]
    ) -> None:
        tables = [table for operand in operands if (table := self._table(operand))]
        if len(tables) < len(operands):
            return
        rows: Iterable[tuple[float | None, Sequence[float | None]]]
        if (root := _common_root(tables)) is not None:
            keys = next(table.entries for table in tables if table.root)
            rows = ((key, [_entry(table, key) for table in tables]) for key in keys)
        else:
            sets = [{repr(x): x for x in table.entries.values()}.values() for table in tables]
            if math.prod(map(len, sets)) > _MOST_COMBINATIONS:
                return
            rows = enumerate(product(*sets))
        results = {key: defined_results(function, row) for key, row in rows if None not in row}
        if not self._ignores_undefined and not all(results.values()):
            return
        entries = {key: found[0] for key, found in results.items() if found}
        if root is None:
            self._make_root(result, entries.values())
        elif entries:
            self._tables[result] = _Table(root, entries)

    def _make_root(self, value: SSAValue, numbers: Iterable[float]) -> None:
        if (distinct := _ordered(numbers)) and len(distinct) <= _MOST_VALUES:
            self._tables[value] = _Table(value, {number: number for number in distinct})

    def _table(self, value: SSAValue) -> _Table | None:
        if (number := constant_of(value)) is not None:
            return _Table(None, {None: number})
        table = self._tables.get(value)
        if table is None and (value.type == i1 or value in self.narrowed):
            return _Table(value, {k: k for k in self.narrowed.get(value, (0, 1)) if k is not None})
        if table is not None and table.root in self.narrowed:
            keys = (key for key in self.narrowed[table.root] if key in table.entries)
            return _Table(table.root, {key: table.entries[key] for key in keys})
        return table


def defined_results(function: scalars.Function, operands: Iterable[object]) -> list[float]:
    """A list of the one result of `function`, or an empty list if that is undefined."""
    try:
        return [function(*operands)]
    except scalars.UndefinedResult:
        return []


def _ordered(numbers: Iterable[float]) -> list[float] | None:
    """The distinct numbers in order. A set cannot hold NaN or -0.0, nor order complex numbers."""
    found = list(numbers)
    if any(
        type(x) is not int and (isinstance(x, complex) or repr(x) in ("nan", "-0.0")) for x in found
    ):
        return None
    return sorted(set(found))


def _common_root(tables: Sequence[_Table]) -> SSAValue | None:
    roots = {table.root for table in tables} - {None}
    return roots.pop() if len(roots) == 1 else None


def _entry(table: _Table, key: float | None) -> float | None:
    return table.entries.get(key if table.root else None)
