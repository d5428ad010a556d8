"""Choose the branches that are written from the truth table of their condition.

Such a branch becomes tests of single bits or of a whole register, with a copy of a region for each
case. The copies of nested branches multiply, so `MOST_BITS` bounds the bits of a whole nest.
"""

from collections.abc import Iterator, Sequence

from xdsl.ir import SSAValue

from xquake.algorithms.instruction import Instruction
from xquake.analysis.circuits.program import Branch, Item, Loop, Program
from xquake.analysis.circuits.truth_tables import MOST_BITS, Table, TruthTables, bits_of, only_case


class Conditions:
    def __init__(self, program: Program) -> None:
        self.tests: dict[Branch, Table] = {}
        self.overwritten: dict[SSAValue, list[SSAValue]] = {}
        """As in `TruthTables`."""
        self._items = program.items
        if any(not isinstance(item, Instruction) for item in program.items[:-1]):
            tables = TruthTables(program)
            self._tables, self.overwritten = tables.of, tables.overwritten
            self._choose(program.items, frozenset())

    def _choose(self, items: Sequence[Item], around: frozenset[SSAValue]) -> None:
        """`around` has the bits of the enclosing branches that copy their regions."""
        for item in items:
            if not isinstance(item, Branch | Loop):
                continue
            inside = around
            if isinstance(item, Branch) and (table := self._tables.get(item.condition)) is not None:
                bits = bits_of(table)
                if len(bits) <= 1 or (only_case(table, True) and not item.otherwise.items):
                    self.tests[item] = table
                elif len(around.union(bits)) <= MOST_BITS:
                    self.tests[item], inside = table, around.union(bits)
            for body in item.bodies:
                self._choose(body.items, inside)

    def tested_together(self) -> Iterator[set[SSAValue]]:
        """Yield the bits of each branch, with those of the branches around it."""
        pending: list[tuple[Sequence[Item], set[SSAValue]]] = [(self._items, set())]
        while pending:
            items, around = pending.pop()
            for branch in (item for item in items if isinstance(item, Branch)):
                yield (bits := around.union(bits_of(self.tests.get(branch, 0))))
                pending += [(body.items, bits) for body in branch.bodies]
