"""Find each condition of a static kernel as a function of a few measured bits.

A truth table is kept as a reduced decision tree, which tests the bits in the order in which the
program defines them. Two expressions for the same function therefore have equal tables.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from xdsl.dialects.builtin import i1
from xdsl.ir import Operation, SSAValue

from xquake.algorithms.instruction import MEASURE, Instruction
from xquake.analysis.circuits.program import Branch, Item, Loop, Program
from xquake.dialects import cc
from xquake.dialects.scalars import UndefinedResult, constant_of, is_real, semantics

MOST_BITS = 8
"""A value that depends on more bits than this has no table."""

Literals = dict[SSAValue, bool]
"""A conjunction: the truth that each of some bits must have."""


class Decision(NamedTuple):
    """Tests one bit. `rank` is the bit's place in the order of definition."""

    rank: int
    bit: SSAValue
    if_false: "Table"
    if_true: "Table"


Table = Decision | int | float


def _decide(node: Decision, if_false: Table, if_true: Table) -> Table:
    # The text tells 0.0 from -0.0.
    if if_false == if_true and _leaves(if_false) == _leaves(if_true):
        return if_true
    return Decision(node.rank, node.bit, if_false, if_true)


def _leaves(table: Table) -> str:
    if isinstance(table, Decision):
        return _leaves(table.if_false) + _leaves(table.if_true)
    return str(table) if isinstance(table, float) else ""


def combine(function: Callable[..., float], tables: Sequence[Table]) -> Table:
    """Apply `function` to the tables, row by row."""
    nodes = [table for table in tables if isinstance(table, Decision)]
    if not nodes:
        return function(*tables)
    first = min(nodes, key=lambda node: node.rank)
    pairs = [t[2:] if isinstance(t, Decision) and t.bit is first.bit else (t, t) for t in tables]
    if_false, if_true = zip(*pairs)
    return _decide(first, combine(function, if_false), combine(function, if_true))


def restrict(table: Table, facts: Mapping[SSAValue, bool]) -> Table:
    """Give the table for the rows in which `facts` hold."""
    if not isinstance(table, Decision):
        return table
    if table.bit in facts:
        return restrict(table.if_true if facts[table.bit] else table.if_false, facts)
    return _decide(table, restrict(table.if_false, facts), restrict(table.if_true, facts))


def bits_of(*tables: Table) -> list[SSAValue]:
    """List the bits on which the tables depend, in the order of definition."""
    found, pending = {}, list(tables)
    while pending:
        if isinstance(node := pending.pop(), Decision):
            found[node.rank] = node.bit
            pending += node.if_false, node.if_true
    return [found[rank] for rank in sorted(found)]


def cases(table: Table, wanted: bool) -> Iterator[Literals]:
    """Yield conjunctions that exclude each other, and cover the rows with the truth `wanted`."""
    if isinstance(table, Decision):
        for truth, rest in ((False, table.if_false), (True, table.if_true)):
            yield from ({table.bit: truth, **case} for case in cases(rest, wanted))
    elif bool(table) == wanted:
        yield {}


def only_case(table: Table, wanted: bool) -> Literals | None:
    """Express `table == wanted` as one conjunction, if possible."""
    found = cases(table, wanted)
    first = next(found, None)
    return first if next(found, None) is None else None


class TruthTables:
    """The table of every value that has one.

    The bits of the tables are measurements, the bits that a loop carries, and the results of
    branches that `overwritten` lists. A table looks through any other result of a branch. So it
    may test a bit from inside that branch, but only in rows in which the bit has been measured.
    """

    def __init__(self, program: Program) -> None:
        self.of: dict[SSAValue, Table] = {}
        self.overwritten: dict[SSAValue, list[SSAValue]] = {}
        """The results of branches that are a bit, or 0, into which the branch may measure again.

        Each has the bits that it may take on. Its value is the last of them to be measured.
        """
        self._ranks: dict[SSAValue, int] = {}
        self._before: dict[SSAValue, set[SSAValue | None]] = {}
        """What each of `overwritten` may keep from before its branch: a bit, or None for 0."""
        self._visit(program.items)

    def _visit(self, items: Sequence[Item]) -> None:
        for item in items:
            if isinstance(item, Instruction):
                if item.name == MEASURE:
                    self._add_bit(item.payload)
            elif isinstance(item, Branch):
                self._branch(item)
            elif isinstance(item, Loop):
                for body, defined in ((item.test, ()), (item.body, item.results)):
                    self._add_carried(body.arguments)
                    self._visit(body.items)
                    self._add_carried(defined)
            elif len(item.results) == 1 and is_real(item.results[0].type):
                self._operation(item)

    def _add_bit(self, bit: SSAValue) -> None:
        self._ranks[bit] = rank = len(self._ranks)
        self.of[bit] = Decision(rank, bit, 0, 1)

    def _add_carried(self, values: Sequence[SSAValue]) -> None:
        for value in values:
            if value.type == i1:
                self._add_bit(value)

    def _operation(self, op: Operation) -> None:
        value = op.results[0]
        if (number := 0 if isinstance(op, cc.UndefOp) else constant_of(value)) is not None:
            self.of[value] = number
        elif all(operand in self.of for operand in op.operands) and (function := semantics(op)):
            self._compute(value, function, op.operands)

    def _compute(
        self, value: SSAValue, function: Callable[..., float], operands: Sequence[SSAValue]
    ) -> None:
        tables = [self.of[operand] for operand in operands]
        if len(bits_of(*tables)) <= MOST_BITS:
            with suppress(UndefinedResult):
                self.of[value] = combine(function, tables)

    def _branch(self, branch: Branch) -> None:
        start = len(self._ranks)
        for body in branch.bodies:
            self._visit(body.items)
        for result, a, b in zip(branch.results, branch.then.results, branch.otherwise.results):
            if result.type == i1 and (before := self._kept([a, b], start)) is not None:
                self.overwritten[result] = [bit for bit in (a, b) if bit in self._ranks]
                self._before[result] = before
                self._add_bit(result)
            elif all(value in self.of for value in (branch.condition, a, b)):
                self._compute(result, lambda c, x, y: x if c else y, (branch.condition, a, b))

    def _kept(self, sources: list[SSAValue], start: int) -> set[SSAValue | None] | None:
        """Find the one old bit that `sources` overwrite, in a branch whose ranks are from `start`.

        The set is empty if every path overwrites it. None means that `sources` do anything else.
        """
        if not any(self._ranks.get(source, -1) >= start for source in sources):
            return None
        if not all(source in self._ranks or self.of.get(source) == 0 for source in sources):
            return None
        before: set[SSAValue | None] = set()
        pending = [source if source in self._ranks else None for source in sources]
        while pending:
            if (bit := pending.pop()) is None or self._ranks[bit] < start:
                before.add(bit)
            else:
                pending += self._before.get(bit, ())
        return before if len(before) <= 1 else None
