"""Choose the branches that are written from the truth table of their condition.

Such a branch becomes tests of single bits or of a whole register, with a copy of a region for each
case. The copies of nested branches multiply, so `MOST_BITS` bounds the bits of a whole nest.
"""

from collections.abc import Iterator, Sequence

from xdsl.ir import Operation, SSAValue

from xquake.algorithms.angles import Affine, Angle, symbol
from xquake.algorithms.gates import GATES
from xquake.algorithms.instruction import Instruction
from xquake.analysis.circuits.program import Body, Branch, Item, Loop, Program
from xquake.analysis.circuits.truth_tables import (
    MOST_BITS,
    Decision,
    Table,
    TruthTables,
    bits_of,
    only_case,
    restrict,
)
from xquake.ir.locations import resolve
from xquake.support.limits import exceeded, limits


class Conditions:
    """Takes the checks that cannot fail out of `program`, and finds the tests of its branches.

    With `branch_on_angles`, a gate whose angles depend on a few bits becomes a branch on those.
    """

    def __init__(self, program: Program, branch_on_angles: bool = False) -> None:
        self.tests: dict[Branch, Table] = {}
        self.overwritten: dict[SSAValue, list[SSAValue]] = {}
        """As in `TruthTables`."""
        self._program, self._branch_on_angles, self._num_gates = program, branch_on_angles, 0
        if any(not isinstance(item, Instruction) for item in program.items[:-1]):
            tables = TruthTables(program)
            self._tables, self.overwritten = tables.of, tables.overwritten
            self._visit(program, frozenset())

    def _visit(self, body: Body | Program, around: frozenset[SSAValue]) -> None:
        """`around` has the bits of the enclosing branches that copy their regions."""
        items: list[Item] = []
        for item in body.items:
            if isinstance(item, Instruction):
                items += self._split(item, around) if self._branch_on_angles else [item]
            elif isinstance(item, Operation):
                if item.name != "cf.assert" or self._tables.get(item.operands[0]) != 1:
                    items.append(item)
            else:
                inside = around if isinstance(item, Loop) else self._choose(item, around)
                for region in item.bodies:
                    self._visit(region, inside)
                items.append(item)
        body.items = items

    def _choose(self, branch: Branch, around: frozenset[SSAValue]) -> frozenset[SSAValue]:
        """Give a branch its table if it can have one, and return `around` for its regions."""
        if (table := self._tables.get(branch.condition)) is None:
            return around
        bits = bits_of(table)
        if len(bits) > 1 and (branch.otherwise.items or not only_case(table, True)):
            if len(around.union(bits)) > MOST_BITS:
                return around
            around = around.union(bits)
        self.tests[branch] = table
        return around

    def _split(self, gate: Instruction, around: frozenset[SSAValue]) -> list[Item]:
        terms = [term for a in gate.angles if isinstance(a, Affine) for term in a.terms]
        values = [term for term in terms if isinstance(term, SSAValue)]
        tables = {value: self._tables[value] for value in values if value in self._tables}
        if not tables or len(around.union(bits_of(*tables.values()))) > MOST_BITS:
            return [gate]
        return self._cases(gate, tables)

    def _cases(self, gate: Instruction, tables: dict[SSAValue, Table]) -> list[Item]:
        """Branch on bits until each of `tables` is a number."""
        if bits := bits_of(*tables.values()):
            facts = [{bits[0]: truth} for truth in (True, False)]
            rests = [{term: restrict(t, fact) for term, t in tables.items()} for fact in facts]
            then, otherwise = (Body(self._cases(gate, rest)) for rest in rests)
            branch = Branch(bits[0], then, otherwise, (), gate.origin)
            self.tests[branch] = self._tables[bits[0]]
            return [branch]
        self._num_gates += 1
        if self._num_gates > limits().gates:
            subject = "written once for each of its angles, this gate"
            raise exceeded("gates", subject, resolve(gate.origin.location))
        angles = tuple(_substituted(angle, tables) for angle in gate.angles)
        return [] if GATES[gate.name].period and angles == (0,) else [gate._replace(angles=angles)]

    def tested_together(self) -> Iterator[set[SSAValue]]:
        """Yield the bits of each branch, with those of the branches around it."""
        pending: list[tuple[Sequence[Item], set[SSAValue]]] = [(self._program.items, set())]
        while pending:
            items, around = pending.pop()
            for branch in (item for item in items if isinstance(item, Branch)):
                yield (bits := around.union(bits_of(self.tests.get(branch, 0))))
                pending += [(body.items, bits) for body in branch.bodies]


def _substituted(angle: Angle, numbers: dict[SSAValue, Table]) -> Angle:
    for term, number in numbers.items():
        assert not isinstance(number, Decision)
        if isinstance(angle, Affine) and (weight := angle.terms.get(term)):
            angle += (number - symbol(term)) * weight
    return angle
