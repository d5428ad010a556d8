"""Represent Pauli operators as bit masks, and follow them through Clifford circuits.

On n qubits, the mask `x | z << n` and a power k stand for i^k X^x Z^z.
"""

from cmath import phase
from collections.abc import Iterable, Iterator
from math import pi

from xquake.algorithms.angles import multiple_of
from xquake.algorithms.gates import matrix_of
from xquake.algorithms.gates.rotations import FIXED_ROTATIONS, ROTATION_AXES
from xquake.algorithms.instruction import Instruction

Pauli = tuple[int, int]
"""A mask and a power of i."""


def set_bits(mask: int) -> Iterator[int]:
    """Yield the positions of the bits that are set, lowest first."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def word_of(mask: int, width: int) -> str:
    """Spell an operator as a Pauli word, qubit 0 first."""
    return "".join(["IXZY"[(mask >> q & 1) + 2 * (mask >> q + width & 1)] for q in range(width)])


class Span:
    """The linear span of some masks over GF(2). Labels record which masks make up each sum."""

    def __init__(self) -> None:
        self._pivots: dict[int, tuple[int, int]] = {}

    def reduce(self, mask: int, label: int = 0) -> tuple[int, int]:
        """Return what is left of `mask` (0 if it is in the span) and the sum of labels used."""
        while mask and (pivot := self._pivots.get(mask.bit_length())):
            mask ^= pivot[0]
            label ^= pivot[1]
        return mask, label

    def remainder(self, mask: int) -> tuple[int, int]:
        """Do as `reduce` does, but leave a remainder that is linear in `mask`."""
        rest = label = 0
        while mask:
            mask, label = self.reduce(mask, label)
            highest = 1 << mask.bit_length() >> 1
            mask, rest = mask ^ highest, rest | highest
        return rest, label

    def add(self, mask: int, label: int = 0) -> int | None:
        """Add a mask. If it is a sum of earlier ones, give the sum of its label and theirs."""
        mask, label = self.reduce(mask, label)
        if not mask:
            return label
        self._pivots[mask.bit_length()] = mask, label
        return None


class Frame:
    """The tableau of a Clifford circuit C: it holds C†·P·C for the X and Z of each qubit.

    Bits of a row above the 2n of its Pauli are the caller's, and are added up along with it.
    """

    def __init__(self, width: int, cliffords: Iterable[Instruction] = ()) -> None:
        self.width = width
        self.rows = [1 << row for row in range(2 * width)]
        """Those of each X, then those of each Z."""
        self.powers = [0] * (2 * width)
        self._low = (1 << width) - 1
        for gate in cliffords:
            self.apply(gate)

    def product(self, a: Pauli, b: Pauli) -> Pauli:
        swaps = ((b[0] & self._low) << self.width & a[0]).bit_count()
        return a[0] ^ b[0], (a[1] + b[1] + 2 * swaps) & 3

    def image(self, qubit: int, axis: str) -> Pauli:
        if axis == "Y":
            mask, power = self.product(self.image(qubit, "X"), self.image(qubit, "Z"))
            return mask, (power + 1) & 3
        row = qubit if axis == "X" else qubit + self.width
        return self.rows[row], self.powers[row]

    def axis_of(self, qubit: int, mask: int) -> str:
        """Return the axis of `qubit` whose image has `mask`. There must be one."""
        if mask == self.rows[qubit]:
            return "X"
        return "Z" if mask == self.rows[qubit + self.width] else "Y"

    def anticommuting_rows(self, qubit: int, axis: str) -> tuple[int, ...]:
        x, z = qubit, qubit + self.width
        return (x,) if axis == "Z" else (z,) if axis == "X" else () if axis == "I" else (x, z)

    def apply(self, gate: Instruction) -> bool:
        """Append a gate to C if it is plainly a Clifford gate, and tell whether it is."""
        name, targets, controls = gate[:3]
        if controls:
            if len(controls) > 1 or gate.negated or name not in ("x", "y", "z"):
                return False
            axis = name.upper()
            on_control, on_target = self.image(controls[0], "Z"), self.image(targets[0], axis)
            self._multiply(controls[0], on_target)
            for row in self.anticommuting_rows(targets[0], axis):
                self._multiply(row, on_control)
        elif name == "h":
            self._exchange(targets[0], targets[0] + self.width)
        elif name == "swap":
            self._exchange(*targets)
            self._exchange(targets[0] + self.width, targets[1] + self.width)
        elif name in FIXED_ROTATIONS:
            axis, eighths = FIXED_ROTATIONS[name]
            if eighths % 2:
                return False
            self._rotate(targets[0], axis, eighths // 2)
        elif name in ROTATION_AXES:
            if (quarters := multiple_of(gate.angles[0], pi / 2)) is None:
                return False
            self._rotate(targets[0], ROTATION_AXES[name], quarters)
        else:
            return name == "phase"
        return True

    def _rotate(self, qubit: int, axis: str, quarters: int) -> None:
        mask, power = self.image(qubit, axis) if quarters % 2 else (0, 0)
        for row in self.anticommuting_rows(qubit, axis):
            self._multiply(row, (mask, power - quarters))

    def _multiply(self, row: int, factor: Pauli) -> None:
        self.rows[row], self.powers[row] = self.product((self.rows[row], self.powers[row]), factor)

    def _exchange(self, a: int, b: int) -> None:
        for values in (self.rows, self.powers):
            values[a], values[b] = values[b], values[a]


def phase_of_identity(cliffords: Iterable[Instruction], width: int) -> float:
    """Return φ for a circuit of CX and one-qubit Clifford gates that equals exp(iφ).

    A frame knows the state that the circuit makes from |0> but for its phase, so it is enough to
    follow one amplitude that is not zero.
    """
    frame = Frame(width)
    index, amplitude = 0, 1 + 0j
    for gate in cliffords:
        (qubit,) = gate.targets
        if gate.controls:
            index ^= (index >> gate.controls[0] & 1) << qubit
        else:
            matrix, bit = matrix_of(gate), index >> qubit & 1
            mixes = 0.1 < abs(matrix[0][0]) < 0.9
            ratio = _amplitude_ratio(frame, index, qubit) if mixes else 0
            zero, one = (row[bit] + row[1 - bit] * ratio for row in matrix)
            new_bit = abs(one) > abs(zero)
            index ^= (bit ^ new_bit) << qubit
            amplitude *= one if new_bit else zero
        frame.apply(gate)
    return round(phase(amplitude) / (pi / 4)) * pi / 4


def _amplitude_ratio(frame: Frame, index: int, qubit: int) -> complex:
    """The amplitude at `index` with `qubit` flipped, over that at `index`."""
    width, span = frame.width, Span()
    low = (1 << width) - 1
    for other in range(width):
        span.add(frame.rows[width + other] & low, 1 << other)
    rest, others = span.reduce(frame.rows[qubit] & low)
    if rest:
        return 0
    stabilizer = frame.image(qubit, "X")
    for other in set_bits(others):
        stabilizer = frame.product(stabilizer, frame.image(other, "Z"))
    return (1, -1j, -1, 1j)[(stabilizer[1] + 2 * (others & index).bit_count()) & 3]
