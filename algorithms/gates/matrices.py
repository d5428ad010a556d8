"""Build the longer matrices of the gate table without numpy, which is slow to load."""

from cmath import exp
from functools import reduce
from math import cos, sin

from xquake.algorithms.gates.entry import Matrix

PAULIS: dict[str, Matrix] = {
    "I": ((1, 0), (0, 1)),
    "X": ((0, 1), (1, 0)),
    "Y": ((0, -1j), (1j, 0)),
    "Z": ((1, 0), (0, -1)),
}


def diagonal(first: float, second: float) -> Matrix:
    """Return the one-qubit gate that gives |0> the phase `first` and |1> the phase `second`."""
    return ((exp(1j * first), 0), (0, exp(1j * second)))


def euler(theta: float, phi: float, lam: float) -> Matrix:
    c, s = cos(theta / 2), sin(theta / 2)
    return ((c, -exp(1j * lam) * s), (exp(1j * phi) * s, exp(1j * (phi + lam)) * c))


def pauli_exponential(theta: float, word: str) -> Matrix:
    """Return exp(iθP) for the Pauli word P."""
    scalar: Matrix = ((1,),)
    product = reduce(_kronecker, (PAULIS[letter] for letter in word), scalar)
    return [
        [cos(theta) * (i == j) + 1j * sin(theta) * entry for j, entry in enumerate(row)]
        for i, row in enumerate(product)
    ]


def scaled(factor: complex, matrix: Matrix) -> Matrix:
    return [[factor * entry for entry in row] for row in matrix]


def _kronecker(left: Matrix, right: Matrix) -> Matrix:
    return [[a * b for a in upper for b in lower] for upper in left for lower in right]
