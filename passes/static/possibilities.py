"""Which numbers an unknown value can be, while `specialize` runs.

A value that depends on one other value with few possibilities, its root, has a table. A branch
narrows the root, and so everything that depends on it: `q[i]` and `q[i + 1]` need only one ladder.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any, NamedTuple

from xdsl.dialects.builtin import i1
from xdsl.ir import SSAValue

from xquake.dialects import scalars
from xquake.dialects.builder import constant_of

MOST_VALUES = 128
_MOST_COMBINATIONS = 512


class _Table(NamedTuple):
    root: SSAValue | None
    """None for a number, which is the one entry."""
    entries: dict[Any, Any]


class Possibilities:
    def __init__(self) -> None:
        self._tables: dict[SSAValue, _Table] = {}
        self.narrowed: dict[SSAValue, Sequence[int]] = {}
        """What each root can still be on the path at hand. It is replaced, never changed."""

    def of(self, value: Any) -> list[Any] | None:
        """The possibilities of a number or an SSA value, if they are few."""
        table = self._table(value)
        return (
            None if table is None else list({repr(x): x for x in table.entries.values()}.values())
        )

    def certain(self, value: SSAValue) -> Any:
        """The one number that `value` can be, or None."""
        found = self.of(value)
        return found[0] if found and len(found) == 1 else None

    def restrict(self, value: SSAValue, allowed: Sequence[int]) -> None:
        """From here on, `value` is among `allowed`."""
        if (table := self._table(value)) is not None and table.root is not None:
            roots = [key for key, entry in table.entries.items() if entry in allowed]
            self.narrowed = self.narrowed | {table.root: roots}
        elif len(allowed) <= MOST_VALUES:
            self.narrowed = self.narrowed | {value: allowed}

    def note(self, value: SSAValue, numbers: Iterable[Any]) -> None:
        """Make `value` a root that is among `numbers`."""
        distinct = {number: number for number in numbers}
        if 0 < len(distinct) <= MOST_VALUES and scalars.is_integer(value.type):
            self._tables[value] = _Table(value, distinct)

    def derive(self, result: SSAValue, function: scalars.Function, operands: Sequence[Any]) -> None:
        tables = [table for operand in operands if (table := self._table(operand))]
        if len(tables) < len(operands):
            return
        try:
            if (root := _common_root(tables)) is not None:
                keys = next(table.entries for table in tables if table.root)
                rows = {key: [_entry(table, key) for table in tables] for key in keys}
                entries = {key: function(*row) for key, row in rows.items() if None not in row}
                self._tables[result] = _Table(root, entries)
            elif math.prod(len(table.entries) for table in tables) <= _MOST_COMBINATIONS:
                options = [table.entries.values() for table in tables]
                self.note(result, [function(*row) for row in product(*options)])
        except scalars.UndefinedResult:
            return

    def join(self, result: SSAValue, condition: SSAValue, then: Any, otherwise: Any) -> None:
        """`result` is one of two values, each of which may be known only where it is chosen."""
        test, first, second = self._table(condition), self._table(then), self._table(otherwise)
        if test is None or first is None or second is None:
            return
        if (root := _common_root([test, first, second])) is None:
            return self.note(result, [*first.entries.values(), *second.entries.values()])
        entries = {key: _entry(first if bit else second, key) for key, bit in test.entries.items()}
        if None not in entries.values():
            self._tables[result] = _Table(root, entries)

    def _table(self, value: Any) -> _Table | None:
        if not isinstance(value, SSAValue):
            return _Table(None, {None: value}) if isinstance(value, int | float) else None
        if (number := constant_of(value)) is not None:
            return _Table(None, {None: number})
        table = self._tables.get(value)
        if table is None and (value.type == i1 or value in self.narrowed):
            return _Table(value, {key: key for key in self.narrowed.get(value, (0, 1))})
        if table is not None and table.root in self.narrowed:
            keys = (key for key in self.narrowed[table.root] if key in table.entries)
            return _Table(table.root, {key: table.entries[key] for key in keys})
        return table


def _common_root(tables: Sequence[_Table]) -> SSAValue | None:
    roots = {table.root for table in tables} - {None}
    return roots.pop() if len(roots) == 1 else None


def _entry(table: _Table, key: Any) -> Any:
    return table.entries.get(key if table.root else None)
