"""Count the gates of a circuit, so that the optimiser can tell which of two is better."""

from collections.abc import Iterable
from math import pi
from typing import NamedTuple

from xquake.algorithms.angles import is_multiple
from xquake.algorithms.instruction import NON_GATES, Instruction
from xquake.algorithms.synthesis.basis import Basis


class Counts(NamedTuple):
    """The gate counts of a circuit, without measurements, resets, barriers and global phases."""

    entangling: int
    """Gates on more than one qubit."""
    non_clifford: int
    """T gates, and angles that are not multiples of π/2."""
    total: int

    def rank(self, basis: Basis) -> tuple[int, ...]:
        """Return the counts that matter on a device that has `basis`, the weightiest first."""
        if basis.is_discrete:
            return self.non_clifford, self.entangling, self.total
        return self if "t" in basis.names else (self.entangling, self.total)

    def is_within(self, other: "Counts") -> bool:
        return all(mine <= theirs for mine, theirs in zip(self, other))


def counts_of(circuit: Iterable[Instruction]) -> Counts:
    entangling = non_clifford = total = 0
    for name, targets, controls, angles, *_ in circuit:
        if controls or (name not in NON_GATES and name != "phase"):
            total += 1
            entangling += bool(controls) or len(targets) > 1
            non_clifford += name == "t" or name == "tdg"
            for angle in angles:
                non_clifford += not is_multiple(angle, pi / 2)
    return Counts(entangling, non_clifford, total)
