"""One step of a circuit on numbered qubits: what the algorithms read and write."""

from typing import Any, NamedTuple

from xquake.algorithms.angles import Angle, moderated

MEASURE = "measure"
RESET = "reset"
BARRIER = "barrier"
NON_GATES = frozenset({MEASURE, RESET, BARRIER})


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
