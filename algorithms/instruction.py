"""The algorithms read and write a circuit as a list of `Instruction`s on numbered qubits."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from xquake.algorithms.angles import Angle, moderated

MEASURE = "measure"
RESET = "reset"
BARRIER = "barrier"
NON_GATES = frozenset({MEASURE, RESET, BARRIER})

_new_tuple = tuple.__new__


class Instruction(NamedTuple):
    """A gate of the table, a measurement in the Z basis, a reset or a barrier.

    A controlled gate has the name of its base: CX is "x" with one control. There is no adjoint
    flag: the adjoint of "s" is "sdg", and that of a rotation has other angles.
    """

    name: str
    targets: tuple[int, ...]
    controls: tuple[int, ...] = ()
    angles: tuple[Angle, ...] = ()
    negated: tuple[bool, ...] = ()
    """For each control, whether it fires on |0>. Empty if none does."""
    payload: Any = None
    """The word of an `exp_pauli`, or a token for the bit that a measurement gives."""
    origin: Any = None
    """Where the step came from. Algorithms hand it on to whatever replaces the step."""

    @property
    def qubits(self) -> tuple[int, ...]:
        """The controls, then the targets."""
        return self.controls + self.targets

    @property
    def parameters(self) -> tuple[Any, ...]:
        """The arguments for the gate's matrix and rules: the angles, then any Pauli word."""
        angles = self.angles and moderated(self.angles)
        return angles if self.payload is None else (*angles, self.payload)


def renumbered(
    circuit: Sequence[Instruction], numbers: Sequence[int] | dict[int, int]
) -> list[Instruction]:
    """Return the circuit with each qubit `q` replaced by `numbers[q]`."""
    number = numbers.__getitem__
    return [
        _new_tuple(Instruction, (g[0], (*map(number, g[1]),), (*map(number, g[2]),), *g[3:]))
        for g in circuit
    ]
