"""Synthesise any matrix on two qubits with the fewest entangling gates, at most three.

In the magic basis, products of one-qubit gates are real and exp(i(aXX + bYY + cZZ)) is diagonal
(Kraus and Cirac, arXiv:quant-ph/0011050).
"""

from math import pi

import numpy as np

from xquake.algorithms.gates import step, undo
from xquake.algorithms.instruction import Instruction
from xquake.algorithms.statevector import State, unitary
from xquake.algorithms.synthesis.one_qubit import euler_angles

TOLERANCE = 1e-9
"""A coupling that is this close to a cheaper one is taken for it. Angles in text are rounded."""

_MAGIC = np.array([[1, 1j, 0, 0], [0, 0, 1j, 1], [0, 0, 1j, -1], [1, -1j, 0, 0]]) / np.sqrt(2)
_SIGNS = np.array([[1, -1, 1, -1], [-1, 1, 1, -1], [1, 1, -1, -1]])
"""The diagonals of XX, YY and ZZ in the magic basis."""
_MIXTURES = (0.5772, 1.2021, 2.6855, 0.1101, 2.0302)


def eigenbasis(matrix: State, is_symmetric: bool = False) -> tuple[State, State]:
    """Return a unitary's eigenvalues and orthonormal eigenvectors, real ones if it is symmetric.

    Its Hermitian and skew parts commute, so almost any mixture of them has the same eigenvectors.
    """
    attempts = []
    for angle in _MIXTURES:
        mixed = matrix * np.exp(1j * angle)
        _, vectors = np.linalg.eigh(mixed.real if is_symmetric else mixed + mixed.conj().T)
        diagonal = vectors.conj().T @ matrix @ vectors
        values = np.diagonal(diagonal)
        attempts.append((np.abs(diagonal - np.diag(values)).max(), values, vectors))
        if attempts[-1][0] < 1e-13:
            break
    return min(attempts, key=lambda attempt: attempt[0])[1:]


class Cartan:
    """Factors a unitary into one-qubit gates, exp(i(aXX + bYY + cZZ)) and one-qubit gates."""

    def __init__(self, matrix: State) -> None:
        self._matrix = matrix
        special = _MAGIC.conj().T @ matrix @ _MAGIC / complex(np.linalg.det(matrix)) ** 0.25
        values, vectors = eigenbasis(special.T @ special, is_symmetric=True)
        vectors[:, 0] *= np.sign(np.linalg.det(vectors))
        self._before = _MAGIC @ vectors.T @ _MAGIC.conj().T
        halves = np.angle(values) / 2
        halves[0] -= halves.sum()
        # A coupling of π/2 is a product of Pauli gates, which the gates after take up.
        couplings = (_SIGNS @ halves / 4 + pi / 4) % (pi / 2) - pi / 4
        self.couplings: dict[str, float] = {
            axis: float(value) for axis, value in zip("xyz", couplings) if abs(value) > TOLERANCE
        }
        """Those of a, b and c that are not zero. Each is within ±π/4."""

    @property
    def num_cx(self) -> int:
        values = list(self.couplings.values())
        is_general = len(values) == 1 and abs(values[0]) < pi / 4 - TOLERANCE
        return len(values) + is_general

    def with_cx(self) -> list[Instruction]:
        """Return a circuit with `num_cx` controlled Pauli gates, equal up to a phase."""
        couplings, cx = self.couplings, step("cx", (0, 1))
        a, b, c = (-2 * couplings.get(axis, 0.0) for axis in "xyz")
        if self.num_cx == 0:
            return self._around([])
        if self.num_cx == 1:
            (axis,) = couplings
            into = _on_both({"x": "h", "y": "sx", "z": ""}[axis])
            phases = _on_both("s" if a + b + c > 0 else "sdg")
            return self._around([*into, step("cz", (0, 1)), *phases, *undo(into)])
        if self.num_cx == 2:
            into = _on_both("" if not b else "s" if not a else "sx")
            middle = [step("rx", 0, a or b), step("rz", 1, c or (a and b))]
            return self._around([*into, cx, *middle, cx, *undo(into)])
        first = [cx, step("rx", 0, a), step("rz", 1, c), step("cz", (0, 1))]
        return self._around([*first, step("rx", 0, -b), step("sdg", 0), step("cy", (0, 1))])

    def with_rotations(self) -> list[Instruction]:
        """Return a circuit with an rxx, ryy or rzz for each coupling, equal up to a phase."""
        items = self.couplings.items()
        return self._around([step(f"r{axis}{axis}", (0, 1), -2 * value) for axis, value in items])

    def _around(self, core: list[Instruction]) -> list[Instruction]:
        circuit = [*_factors(self._before), *core]
        return [*circuit, *_factors(self._matrix @ unitary(circuit, 2).conj().T)]


def _on_both(name: str) -> list[Instruction]:
    return [step(name, 0), step(name, 1)] if name else []


def _factors(product: State) -> list[Instruction]:
    """The two gates whose tensor product is `product`, up to a phase."""
    outer = product.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)
    row, column = divmod(int(np.abs(outer).argmax()), 4)
    factors = (outer[:, column], outer[row])
    return [step("u3", qubit, *euler_angles(f.tolist())) for qubit, f in enumerate(factors)]
