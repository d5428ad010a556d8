"""Write branches and loops as nested blocks, for OpenQASM 3 and for Qiskit's circuits.

Wherever possible, a condition is one bit or `register == constant`. Qiskit's importer of OpenQASM 3
loads no others.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeAlias, TypeVar

from xdsl.ir import SSAValue

from xquake.analysis.circuits.program import Branch, Loop
from xquake.analysis.circuits.truth_tables import (
    Decision,
    Literals,
    Table,
    bits_of,
    only_case,
    restrict,
)
from xquake.ir.locations import resolve
from xquake.lowering.openqasm.flow import defined_in
from xquake.lowering.openqasm.registers import Register
from xquake.lowering.openqasm.spelling import Names
from xquake.lowering.openqasm.storage import Plan
from xquake.lowering.openqasm.writer import Site, Writer
from xquake.support.limits import exceeded, limits

Test = TypeVar("Test")
Simple = TypeVar("Simple")


@dataclass
class If(Generic[Test, Simple]):
    test: Test
    then: list["Statement[Test, Simple]"]
    otherwise: list["Statement[Test, Simple]"]


@dataclass
class While(Generic[Test, Simple]):
    test: Test
    body: list["Statement[Test, Simple]"]
    source: Loop


@dataclass
class _Choice(Generic[Test, Simple]):
    """A branch on a truth table. It becomes `If`s once the tests around it are known."""

    table: Table
    tests: dict[tuple[SSAValue, bool], Test]
    """For each bit and truth."""
    whole: tuple[Test, bool, Literals] | None
    """A test of a register, the truth that it gives the table, and what it says of the bits."""
    regions: dict[bool, list["Statement[Test, Simple]"]]
    site: Site


Statement: TypeAlias = If[Test, Simple] | While[Test, Simple] | _Choice[Test, Simple] | Simple


class StructuredWriter(Writer[Statement[Test, Simple]]):
    def __init__(self, plan: Plan, names: Names) -> None:
        super().__init__(plan, names)
        self.depth = 0
        """How many branches and loops are open."""
        self._repeated = 0

    # Tests

    def test_bit(self, bit: SSAValue, truth: bool) -> Test:
        raise NotImplementedError

    def test_register(self, register: Register, number: int, is_equal: bool) -> Test:
        raise NotImplementedError

    def test_expression(self, condition: SSAValue, wanted: bool) -> Test:
        raise NotImplementedError

    def plain_test(self, literals: Literals | None, holds: bool = True) -> Test | None:
        """Give a test of one bit, or of one whole register, for whether `literals` hold."""
        if not literals:
            return None
        if len(literals) == 1:
            ((bit, truth),) = literals.items()
            return self.test_bit(bit, truth == holds)
        if (found := self.register_of(list(literals))) is None:
            return None
        number = found.constant + sum(truth << found.places[b] for b, truth in literals.items())
        return self.test_register(found.register, number, holds)

    def test(self, condition: SSAValue, wanted: bool = True) -> Test:
        for holds in (True, False):
            literals = self.flow.conjunction(condition, wanted == holds)
            if (plain := self.plain_test(literals, holds)) is not None:
                return plain
        return self.test_expression(condition, wanted)

    # Branches

    def branch(self, branch: Branch) -> None:
        if (table := self.flow.tests.get(branch)) is not None:
            tests = {(b, t): self.test_bit(b, t) for b in bits_of(table) for t in (True, False)}
            whole = None
            for wanted in (False, True):
                literals = only_case(table, wanted)
                if literals and (test := self.plain_test(literals)) is not None:
                    whole = test, wanted, literals
            self.lines.append(_Choice(table, tests, whole, self._regions(branch), branch.origin))
            return
        condition, flow = branch.condition, self.flow
        plain = {t: self.plain_test(flow.conjunction(condition, t)) for t in (True, False)}
        usable = {truth: test for truth, test in plain.items() if test is not None}
        usable = usable or {truth: self.test(condition, truth) for truth in plain}
        self.lines += _if(usable, self._regions(branch))

    def _regions(self, branch: Branch) -> dict[bool, list[Statement[Test, Simple]]]:
        regions, changes = {}, []
        self.depth += 1
        for truth, region in zip((True, False), branch.bodies):
            mark = self.contents.mark()
            regions[truth] = self.write_region(branch, region)
            changes.append(self.contents.rewind(mark))
        self.depth -= 1
        self.contents.merge(*changes)
        self.join(branch)
        return regions

    def finished(self) -> list[Statement[Test, Simple]]:
        """Give `lines`, with `If`s for each branch on a truth table."""
        return self._expand(self.lines, {})

    def _expand(
        self, lines: Sequence[Statement[Test, Simple]], facts: Literals
    ) -> list[Statement[Test, Simple]]:
        """`facts` is what the tests around `lines` have found, which needs no second test."""
        done: list[Statement[Test, Simple]] = []
        for line in lines:
            if isinstance(line, _Choice):
                done += self._decide(line, restrict(line.table, facts), facts)
            elif isinstance(line, If):
                regions = (self._expand(region, facts) for region in (line.then, line.otherwise))
                done.append(If(line.test, *regions))
            elif isinstance(line, While):
                done.append(While(line.test, self._expand(line.body, facts), line.source))
            else:
                done.append(line)
        return done

    def _decide(
        self, choice: _Choice[Test, Simple], table: Table, facts: Literals
    ) -> list[Statement[Test, Simple]]:
        if not isinstance(table, Decision):
            lines = choice.regions[bool(table)]
            self._repeat(len(lines), "with a copy for each case, this branch", choice.site)
            return self._expand(lines, facts)
        if choice.whole and len(bits_of(table)) > 1:
            test, truth, literals = choice.whole
            matched = self._decide(choice, truth, facts | literals)
            return _if({True: test}, {True: matched, False: self._decide(choice, not truth, facts)})
        rests = {True: table.if_true, False: table.if_false}
        regions = {t: self._decide(choice, rests[t], facts | {table.bit: t}) for t in rests}
        return _if({truth: choice.tests[table.bit, truth] for truth in rests}, regions)

    def _repeat(self, count: int, subject: str, site: Site) -> None:
        self._repeated += count
        if self._repeated > limits().gates:
            raise exceeded("gates", subject, resolve(site.location))

    # Loops

    def loop(self, loop: Loop) -> None:
        """Write a `while`. The statements of its test come before it, and again after its body."""
        contents, test, site = self.contents, loop.test, loop.origin
        # A flag that is carried only to be tested needs no variable, if both the way into the
        # loop and the way round it set the flag by the same test.
        flag = loop.condition
        is_implied = flag in test.arguments and not test.items and self.flow.uses[flag] == 1
        is_implied = is_implied and flag not in self.plan.alone

        def enter_test(values: Sequence[SSAValue]) -> Test | None:
            sources = dict(zip(test.arguments, values))
            implied = sources.pop(flag) if is_implied else None
            self.parallel_copy(list(sources), list(sources.values()), site)
            self.write_items(test.items)
            for value in carried:
                contents.read(value)
            return None if implied is None else self.test(implied)

        def resume() -> None:
            for value in carried:
                contents.define(value)

        passed = [
            value
            for value, *targets in zip(test.results, loop.body.arguments, loop.results)
            if any(target in self.flow.uses for target in targets)
        ]
        written = set(defined_in([loop])) - set(loop.results) - ({flag} if is_implied else set())
        carried = [value for value in self.flow.leaves([flag, *passed]) if value in written]
        first = enter_test(loop.initial)
        contents.forget(self.plan.variable(value) for value in written if self._is_stored(value))
        resume()
        head, mark, outer = self.test(flag) if first is None else first, contents.mark(), self.lines
        self.lines, self.depth = [], self.depth + 1
        self.parallel_copy(loop.body.arguments, test.results, site)
        self.write_items(loop.body.items)
        self._repeat(len(test.items) + 1, "with its test repeated, this loop", site)
        if enter_test(loop.body.results) != first:
            contents.conflicts.add(flag)
        body, self.lines, self.depth = self.lines, outer, self.depth - 1
        contents.rewind(mark)
        resume()
        self.lines.append(While(head, body, loop))
        self.parallel_copy(loop.results, test.results, site)

    def _is_stored(self, value: SSAValue) -> bool:
        flow = self.flow
        return value in flow.measurements or (value in flow.uses and value not in flow.inlined)


def _if(
    tests: dict[bool, Test], regions: dict[bool, list[Statement[Test, Simple]]]
) -> list[Statement[Test, Simple]]:
    """Branch between two regions. If `tests` allows it, an empty one is the else region."""
    if not (regions[True] or regions[False]):
        return []
    first = bool(regions[True])
    first = first if first in tests else not first
    return [If(tests[first], regions[first], regions[not first])]
