"""Turn the branches around a statement of OpenQASM 2 into the values of one register."""

from collections.abc import Sequence
from functools import cached_property
from itertools import product
from operator import and_, not_

from xdsl.dialects.builtin import i1
from xdsl.ir import SSAValue

from xquake.analysis.circuits.program import Branch
from xquake.analysis.circuits.truth_tables import (
    Literals,
    Table,
    bits_of,
    cases,
    combine,
    only_case,
    restrict,
)
from xquake.ir.locations import resolve
from xquake.lowering.openqasm.flow import Flow
from xquake.lowering.openqasm.registers import Placement, Register, Variable
from xquake.support.limits import exceeded, limits

MOST_OPEN_BITS = 3
"""A test may ignore this many bits of its register. Each of them doubles the statements."""


class Guard:
    """The condition that `literals` and `table` both hold. Only `literals` may have many bits."""

    def __init__(self, literals: Literals, table: Table = 1) -> None:
        self.literals, self.table = literals, restrict(table, literals)

    @staticmethod
    def of(branch: Branch, wanted: bool, flow: Flow) -> "Guard | None":
        """Give the guard of the then or else region, if it has one."""
        if (table := flow.tests.get(branch)) is None:
            literals = flow.conjunction(branch.condition, wanted)
            return None if literals is None else Guard(literals)
        if (literals := only_case(table, wanted)) is not None:
            return Guard(literals)
        return Guard({}, table if wanted else combine(not_, [table]))

    def both(self, other: "Guard") -> "Guard":
        if any(self.literals.get(bit, truth) != truth for bit, truth in other.literals.items()):
            return Guard({}, 0)
        return Guard(self.literals | other.literals, combine(and_, [self.table, other.table]))

    @cached_property
    def bits(self) -> list[SSAValue]:
        return [*self.literals, *bits_of(self.table)]

    def numbers(self, placement: Placement) -> list[int]:
        """List the values of the register for which the guard holds."""
        places, numbers = placement.places, []
        for case in cases(self.table, True):
            case |= self.literals
            number = placement.constant + sum(truth << places[b] for b, truth in case.items())
            ignored = placement.open_places + [places[b] for b in self.bits if b not in case]
            numbers += [number + sum(rest) for rest in product(*[(0, 1 << p) for p in ignored])]
        return sorted(numbers)


ALWAYS = Guard({})


class Copies:
    """Gathers the bits that a guard tests in an extra register, which nothing overwrites later.

    OpenQASM 2 has no assignment. A bit is copied by measuring its qubit twice in a row.
    """

    def __init__(self, flow: Flow, overwritten: dict[SSAValue, list[SSAValue]]) -> None:
        self._measurements, self._overwritten = flow.measurements, overwritten
        self._placements: dict[frozenset[SSAValue], Placement | None] = {}
        self.of: dict[SSAValue, list[Variable]] = {}
        """The copies into which each measurement goes."""
        self._count = 0

    def can_copy(self, bits: Sequence[SSAValue]) -> bool:
        return all(bit in self._measurements or bit in self._overwritten for bit in bits)

    def request(self, bits: Sequence[SSAValue]) -> None:
        self._placements[frozenset(bits)] = None

    def placement(self, bits: Sequence[SSAValue]) -> Placement | None:
        return self._placements[frozenset(bits)]

    def lay_out(self) -> None:
        """Make the registers. A request shares that of a slightly larger one, if there is one."""
        order = {bit: rank for rank, bit in enumerate([*self._measurements, *self._overwritten])}
        latest: dict[SSAValue, tuple[Register, dict[SSAValue, int]]] = {}
        for wanted in sorted(self._placements, key=len, reverse=True):
            bits = sorted(wanted, key=order.__getitem__)
            for shared in (latest[bit] for bit in bits if bit in latest):
                register, places = shared
                if len(places) <= len(bits) + MOST_OPEN_BITS and places.keys() >= wanted:
                    break
            else:
                register = Register("m", i1, len(bits), is_bit=True)
                places = {bit: place for place, bit in enumerate(bits)}
                for bit, variable in zip(bits, register.variables):
                    latest[bit] = register, places
                    self._copy(bit, variable)
            open_places = [place for bit, place in places.items() if bit not in wanted]
            self._placements[wanted] = Placement(register, places, 0, open_places)

    def _copy(self, bit: SSAValue, variable: Variable) -> None:
        """Send every measurement that may give `bit` its value to `variable`."""
        seen, pending = set(), [bit]
        while pending:
            if (bit := pending.pop()) in seen:
                continue
            seen.add(bit)
            pending += self._overwritten.get(bit, ())
            if measurement := self._measurements.get(bit):
                self.of.setdefault(bit, []).append(variable)
                self._count += 1
                if self._count > limits().gates:
                    subject = "with the copies that its tests need, this measurement"
                    raise exceeded("gates", subject, resolve(measurement.origin.location))
