"""Hold the interpreter's quantum state along one path of measurement outcomes."""

from collections.abc import Sequence

import numpy as np

from xquake.algorithms.gates import inverse
from xquake.algorithms.instruction import Instruction
from xquake.algorithms.statevector import State, apply_gate, apply_matrix
from xquake.support.diagnostics import CompileError

MATRIX = "matrix"
"""The name of an instruction whose payload is its matrix."""
CLEAN = "clean"
"""The name of an instruction that stands where a scratch qubit must be in |0>."""

MOST_QUBITS = 20
NEGLIGIBLE = 1e-13


class TooLarge(CompileError):
    """The program is beyond what the interpreter can simulate exactly."""


def adjoint_of(gate: Instruction) -> Instruction:
    if gate.name == MATRIX:
        return gate._replace(payload=np.conj(gate.payload).T)
    return inverse(gate)


def evolve(state: State, gate: Instruction, axis: dict[int, int]) -> None:
    targets, controls = (tuple(axis[q] for q in qubits) for qubits in (gate.targets, gate.controls))
    if gate.name == MATRIX:
        apply_matrix(state, gate.payload, targets, controls, gate.negated)
    else:
        apply_gate(state, gate._replace(targets=targets, controls=controls))


class PathState:
    """A state vector in which a qubit has an axis only while it may be in superposition."""

    def __init__(self) -> None:
        self._amplitudes: State = np.ones((), dtype=complex)
        self._axis: dict[int, int] = {}
        self._bits: dict[int, int] = {}
        """The qubits that have no axis. One that is in neither table is in |0>."""

    def apply(self, gate: Instruction) -> None:
        for qubit in gate.qubits:
            if qubit not in self._axis:
                if len(self._axis) >= MOST_QUBITS:
                    raise TooLarge(f"it needs more than {MOST_QUBITS} qubits at once")
                wider = np.zeros((*self._amplitudes.shape, 2), dtype=complex)
                wider[..., self._bits.pop(qubit, 0)] = self._amplitudes
                self._amplitudes, self._axis[qubit] = wider, len(self._axis)
        evolve(self._amplitudes, gate, self._axis)

    def chance_of_one(self, qubit: int) -> float:
        if qubit not in self._axis:
            return self._bits.get(qubit, 0)
        return float(np.sum(np.abs(self._amplitudes.take(1, self._axis[qubit])) ** 2))

    def collapse(self, qubit: int, outcome: int, leave: int) -> None:
        """Go on with the part in which `qubit` is `outcome`, and make the qubit `leave`."""
        if qubit in self._axis:
            gone = self._axis.pop(qubit)
            part = np.asarray(self._amplitudes.take(outcome, gone))
            self._amplitudes = np.asarray(part / np.linalg.norm(part))
            self._axis = {q: axis - (axis > gone) for q, axis in self._axis.items()}
        self._bits[qubit] = leave

    def joint_chances(self, qubits: Sequence[int]) -> list[tuple[dict[int, int], float]]:
        """List each joint outcome of measuring some distinct qubits, with its probability."""
        open_ = sorted((q for q in qubits if q in self._axis), key=self._axis.__getitem__)
        fixed = {qubit: self._bits.get(qubit, 0) for qubit in qubits if qubit not in self._axis}
        others = tuple(axis for qubit, axis in self._axis.items() if qubit not in open_)
        chances = np.asarray(np.sum(np.abs(self._amplitudes) ** 2, axis=others))
        if not open_:
            return [(fixed, 1.0)]
        return [
            (fixed | dict(zip(open_, bits)), float(chances[tuple(bits)]))
            for bits in np.argwhere(chances > NEGLIGIBLE).tolist()
        ]
