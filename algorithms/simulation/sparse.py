"""Simulate a state that has few non-zero amplitudes, on any number of wires."""

from collections.abc import Sequence
from math import sqrt

import numpy as np
from numpy.typing import NDArray

from xquake.algorithms.gates import Matrix

NEGLIGIBLE = 1e-14
"""An amplitude below this is the rounding error of a zero."""


class Sparse:
    """The non-zero amplitudes by index. Bit `k` of an index is the value of `wires[k]`."""

    __slots__ = ("amplitudes", "owner", "positions", "wires")

    def __init__(self, wires: Sequence[int], amplitudes: dict[int, complex]) -> None:
        self.wires = list(wires)
        self.positions = {wire: position for position, wire in enumerate(wires)}
        self.amplitudes = amplitudes
        self.owner: object = None

    def __len__(self) -> int:
        return len(self.amplitudes)

    def copy(self) -> "Sparse":
        return Sparse(self.wires, self.amplitudes)

    def absorb(self, other: "Sparse") -> None:
        """Become the product with `other`, whose wires take the high bits."""
        shift, low = len(self.wires), self.amplitudes.items()
        high = other.amplitudes.items()
        self.amplitudes = {i | j << shift: a * b for j, b in high for i, a in low}
        self.positions.update({wire: shift + k for wire, k in other.positions.items()})
        self.wires += other.wires

    def vector(self) -> NDArray[np.complex128]:
        vector = np.zeros(1 << len(self.wires), complex)
        vector[list(self.amplitudes)] = list(self.amplitudes.values())
        return vector

    def apply(self, matrix: Matrix, target: int, controls: Sequence[int]) -> None:
        (a, b), (c, d) = matrix
        bit, mask = 1 << self.positions[target], 0
        for control in controls:
            mask |= 1 << self.positions[control]
        old = self.amplitudes
        if not b and not c:
            new = {i: x * (d if i & bit else a) if i & mask == mask else x for i, x in old.items()}
        else:
            new = {i: x for i, x in old.items() if i & mask != mask} if mask else {}
            for i, x in old.items():
                if i & mask != mask:
                    continue
                if not i & bit:
                    y = old.get(i | bit, 0)
                elif i ^ bit in old:
                    continue
                else:
                    i, x, y = i ^ bit, 0, x
                if abs(low := a * x + b * y) > NEGLIGIBLE:
                    new[i] = low
                if abs(high := c * x + d * y) > NEGLIGIBLE:
                    new[i | bit] = high
        self.amplitudes = new

    def weights(self, wire: int) -> tuple[float, float]:
        """Return the probabilities that `wire` is 0 and 1."""
        position, weights = self.positions[wire], [0.0, 0.0]
        for index, amplitude in self.amplitudes.items():
            weights[index >> position & 1] += abs(amplitude) ** 2
        return weights[0], weights[1]

    def collapsed(self, wire: int, value: int) -> "Sparse":
        """Return the state of the other wires, given that `wire` has `value`."""
        position = self.positions[wire]
        below, scale = (1 << position) - 1, 1 / sqrt(self.weights(wire)[value])
        amplitudes = {
            i >> 1 & ~below | i & below: x * scale
            for i, x in self.amplitudes.items()
            if i >> position & 1 == value
        }
        return Sparse([other for other in self.wires if other != wire], amplitudes)

    def sample(self, wires: Sequence[int], uniform: NDArray[np.float64]) -> NDArray[np.uint8]:
        """Draw a row with the values of `wires` for each random number in [0, 1)."""
        totals = np.cumsum([abs(x) ** 2 for x in self.amplitudes.values()])
        chosen, order = np.unique(drawn(totals, uniform), return_inverse=True)
        indices, size = list(self.amplitudes), (len(self.wires) + 7) // 8
        packed = b"".join([indices[k].to_bytes(size, "little") for k in chosen.tolist()])
        rows = np.frombuffer(packed, np.uint8).reshape(-1, size)
        bits = np.unpackbits(rows, axis=1, bitorder="little")
        return bits[:, [self.positions[wire] for wire in wires]][order]


def drawn(totals: NDArray[np.float64], uniform: NDArray[np.float64]) -> NDArray[np.intp]:
    """Return the index that each random number picks, given the running `totals` of weights."""
    indices: NDArray[np.intp] = np.searchsorted(totals, uniform * totals[-1], side="right")
    return indices
