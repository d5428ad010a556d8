"""Simulate a state that stores an amplitude for every index.

A pass over a large state costs far more than a product of small matrices. So gates wait in blocks
on one or two wires, and a block is applied when a gate that does not fit into it arrives.
"""

from collections.abc import Sequence
from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xquake.algorithms.gates import Matrix
from xquake.algorithms.simulation.kernels import kernel
from xquake.algorithms.simulation.sparse import NEGLIGIBLE, drawn

Vector = NDArray[np.complex128]

FUSE_FROM = 14
"""The number of wires from which fusing gates saves more than it costs."""
_LANES = 4
_IDENTITY = np.eye(2, dtype=complex)
_EXCHANGED = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])


class _Block(NamedTuple):
    wires: tuple[int, ...]
    matrix: Vector
    """The first wire is the more significant."""


class Dense:
    """A state vector in which bit `k` of an index is the value of `wires[k]`."""

    def __init__(self, wires: list[int], vector: Vector) -> None:
        self.wires = wires
        self.owner: object = None
        self._vector = vector
        self._address = vector.ctypes.data
        self._masks = {wire: 1 << position for position, wire in enumerate(wires)}
        self._waiting: dict[int, _Block] = {}
        self._entries = np.empty(16, complex)
        self._entries_address = self._entries.ctypes.data
        self._factor: complex = 1
        """A phase that every amplitude still has to be multiplied by."""

    def __len__(self) -> int:
        return len(self._vector)

    def copy(self) -> "Dense":
        return Dense(self.wires, self.vector().copy())

    def vector(self) -> Vector:
        self._flush(list(self._waiting))
        if self._factor != 1:
            self._run([self._factor], (), 0, 0)
            self._factor = 1
        return self._vector

    def apply(self, matrix: Matrix, target: int, controls: Sequence[int]) -> None:
        if len(self.wires) < FUSE_FROM or len(controls) > 1:
            self._flush((target, *controls))
            self._apply_now(matrix, target, sum([self._masks[wire] for wire in controls]))
            return
        gate = np.array(matrix, complex)
        if controls:
            block = self._pair(controls[0], target)
            block.matrix[2:] = gate @ block.matrix[2:]
        else:
            wires, old = self._waiting.get(target, ((target,), _IDENTITY))
            rows = old.reshape(2, -1) if wires[0] == target else old.reshape(2, 2, 4)
            block = _Block(wires, (gate @ rows).reshape(old.shape))
        for wire in block.wires:
            self._waiting[wire] = block

    def weights(self, wire: int) -> tuple[float, float]:
        """Return the probabilities that `wire` is 0 and 1."""
        parts = self.vector().view(float).reshape(-1, 2, 2 * self._masks[wire])
        zero, one = np.einsum("ijk,ijk->j", parts, parts).tolist()
        return zero, one

    def collapsed(self, wire: int, value: int) -> "Dense":
        """Return the state of the other wires, given that `wire` has `value`."""
        half = self.vector().reshape(-1, 2, self._masks[wire])[:, value].flatten()
        parts = half.view(float)
        parts /= sqrt(np.einsum("i,i->", parts, parts))
        return Dense([other for other in self.wires if other != wire], half)

    def sample(self, wires: Sequence[int], uniform: NDArray[np.float64]) -> NDArray[np.uint8]:
        """Draw a row with the values of `wires` for each random number in [0, 1)."""
        parts = self.vector().view(float).reshape(-1, 2)
        totals = np.einsum("ij,ij->i", parts, parts)
        indices = drawn(np.cumsum(totals, out=totals), uniform)
        masks = np.array([self._masks[wire] for wire in wires])
        bits: NDArray[np.uint8] = np.not_equal(indices[:, None] & masks, 0).view(np.uint8)
        return bits

    def _pair(self, first: int, second: int) -> _Block:
        """The block on the two wires in this order, with what already waits on them."""
        block = self._waiting.get(first)
        if block and second in block.wires:
            in_order = block.wires[0] == first
            return block if in_order else _Block((first, second), block.matrix[_EXCHANGED])
        factors = []
        for wire in (first, second):
            if wire in self._waiting and len(self._waiting[wire].wires) == 2:
                self._flush([wire])
            factors.append(self._waiting[wire].matrix if wire in self._waiting else _IDENTITY)
        product = factors[0][:, None, :, None] * factors[1][None, :, None, :]
        return _Block((first, second), product.reshape(4, 4))

    def _flush(self, wires: Sequence[int]) -> None:
        for wire in wires:
            if (block := self._waiting.get(wire)) is None:
                continue
            for member in block.wires:
                del self._waiting[member]
            masks = [self._masks[member] for member in block.wires]
            is_entry = abs(block.matrix) > NEGLIGIBLE
            if np.count_nonzero(is_entry) > np.count_nonzero(is_entry.diagonal()):
                self._run(block.matrix.ravel().tolist(), masks, sum(masks), 0)
                continue
            first, *others = block.matrix.diagonal().tolist()
            self._factor *= first
            for ones, entry in zip([masks[-1], masks[0], sum(masks)], others):
                self._scale(entry / first, sum(masks), ones)

    def _apply_now(self, matrix: Matrix, target: int, controls: int) -> None:
        (a, b), (c, d) = matrix
        bit = self._masks[target]
        if b or c or a != 1:
            self._run([a, b, c, d], [bit], controls | bit, controls)
        else:
            self._scale(d, controls | bit, controls | bit)

    def _scale(self, factor: complex, fixed: int, ones: int) -> None:
        if abs(factor - 1) > NEGLIGIBLE:
            self._run([factor], (), fixed, ones)

    def _run(self, entries: list[complex], targets: Sequence[int], fixed: int, ones: int) -> None:
        size = len(self._vector)
        lanes = 1 if len(self.wires) < FUSE_FROM or fixed % _LANES or size < _LANES else _LANES
        first, second, *_ = *targets, 0, 0
        self._entries[: len(entries)] = entries
        run = kernel(len(targets), lanes)
        run(self._address, size, fixed, ones, first, second, self._entries_address)
