"""Merge rotations across Clifford gates, branches and loops, and leave the other gates in place.

Pulled back through the Clifford gates before it, each rotation is about some Pauli operator. Two
about the same one add up, if all that lies between commutes with it (Zhang and Chen,
arXiv:1903.12456). A branch or loop is summed up by the operators that it leaves unchanged, after
Amy and Lunderville, arXiv:2410.23493.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from math import pi
from typing import NamedTuple

from xquake.algorithms.angles import Angle, is_moderate, is_multiple, multiple_of
from xquake.algorithms.gates import GATES, axes_of
from xquake.algorithms.gates.rotations import POWERS_OF_T, as_rotation
from xquake.algorithms.instruction import MEASURE, RESET, Instruction, renumbered
from xquake.algorithms.optimization.windows import windows
from xquake.algorithms.pauli import Frame, Pauli, Span, set_bits, word_of

REGION = "region"
"""The name of an instruction for a branch or loop. Its payload is a list of Pauli words on its
targets, and whatever commutes with them all commutes with the region."""

Edits = dict[int, list[Instruction]]
"""What replaces the instruction at each position."""

_WINDOW_OPERANDS = 120_000
_WINDOW_QUBITS = 1_024
"""These bound the masks, and so keep the time linear."""


def merge_rotations(circuit: Sequence[Instruction], keep_phase: bool) -> list[Instruction]:
    """Merge rotations until no more can be."""
    result = list(circuit)
    for _ in range(4):
        if not (edits := rotation_edits(result, keep_phase)):
            break
        result = [new for index, old in enumerate(result) for new in edits.get(index, (old,))]
    return result


def rotation_edits(circuit: Sequence[Instruction], keep_phase: bool) -> Edits:
    """Return the edits of one round of merging. A sum stands where its last part stood.

    Unless phase is kept, a rotation about what is measured or reset next to it is dropped.
    """
    edits: Edits = {}
    for start, stop, numbers in windows(circuit, _WINDOW_OPERANDS, _WINDOW_QUBITS):
        merger = _Merger(len(numbers), keep_phase)
        for index, gate in enumerate(renumbered(circuit[start:stop], numbers), start):
            merger.take(index, gate)
        qubits = list(numbers)
        edits |= {index: renumbered(new, qubits) for index, new in merger.edits.items()}
    return edits


def summarize_region(bodies: Iterable[Sequence[Instruction]], qubits: Sequence[int]) -> Instruction:
    """Return the `REGION` on `qubits` that runs its bodies any number of times, in any order."""
    width = len(qubits)
    if width > _WINDOW_QUBITS // 4:
        return Instruction(REGION, tuple(qubits))
    span, words = Span(), []
    for body in bodies:
        for mask in _disturbances(renumbered(body, {q: i for i, q in enumerate(qubits)}), width):
            if span.add(mask) is None:
                words.append(word_of(mask, width))
    return Instruction(REGION, tuple(qubits), payload=words)


def _disturbances(body: Sequence[Instruction], width: int) -> Iterator[int]:
    """Masks such that a Pauli operator that commutes with them all commutes with `body`."""
    frame = Frame(width)
    for gate in body:
        if not frame.apply(gate):
            yield from (_image(frame, word)[0] for word in _obstacles(gate))
    span, signs = Span(), 0
    for row, mask in enumerate(frame.rows):
        yield mask ^ 1 << row
        if (fixed := span.add(mask ^ 1 << row, 1 << row)) is not None:
            # This operator comes back, but perhaps with its sign changed. It alone holds `row`.
            images = [(frame.rows[r], frame.powers[r]) for r in set_bits(fixed)]
            if reduce(frame.product, images)[1]:
                signs |= 1 << (row + width) % (2 * width)
    yield signs


_Word = list[tuple[int, str]]


def _image(frame: Frame, word: _Word) -> Pauli:
    return reduce(frame.product, [frame.image(qubit, axis) for qubit, axis in word])


def _word(qubits: Sequence[int], letters: str) -> _Word:
    return [(qubit, letter) for qubit, letter in zip(qubits, letters) if letter != "I"]


def _as_pauli_rotation(gate: Instruction) -> tuple[_Word, Angle, Angle] | None:
    """P, θ and φ such that the gate is exp(iφ)·exp(-iθP/2)."""
    if gate.controls:
        return None
    if rotation := as_rotation(gate):
        return [(gate.targets[0], rotation[0])], rotation[1], rotation[2]
    if gate.name in ("rxx", "ryy", "rzz"):
        return _word(gate.targets, GATES[gate.name].axes), gate.angles[0], 0.0
    if gate.name == "exp_pauli" and (word := _word(gate.targets, gate.payload)):
        return word, -2 * gate.angles[0], 0.0
    return None


def _obstacles(gate: Instruction) -> list[_Word]:
    """Operators such that whatever commutes with them all commutes with the instruction."""
    if gate.name == REGION and gate.payload is not None:
        return [word for letters in gate.payload if (word := _word(gate.targets, letters))]
    if rotation := _as_pauli_rotation(gate):
        return [rotation[0]]
    letters = _word(gate.qubits, axes_of(gate))
    return [[(qubit, axis)] for qubit, letter in letters for axis in letter.replace("?", "XZ")]


class _Earlier(NamedTuple):
    """A rotation that later ones may merge with, or else a measurement or reset."""

    mark: int
    position: int | None
    power: int = 0
    angle: Angle = 0.0
    phase: Angle = 0.0


class _Merger:
    """Each obstacle has a mark: a high bit, set in the rows that anticommute with it."""

    def __init__(self, width: int, keep_phase: bool) -> None:
        self.edits: Edits = {}
        self._frame = Frame(width)
        self._keep_phase = keep_phase
        self._pauli_bits = (1 << 2 * width) - 1
        self._next_mark = 2 * width
        self._standing = 0
        self._earlier: dict[int, list[_Earlier]] = {}

    def take(self, position: int, gate: Instruction) -> None:
        if self._frame.apply(gate):
            return
        rotation = _as_pauli_rotation(gate)
        if rotation and is_moderate(rotation[1]):
            self._rotate(position, gate, *rotation)
        elif gate.name in (MEASURE, RESET) and not self._keep_phase:
            self._collapse(gate)
        else:
            for word in _obstacles(gate):
                self._mark(word)

    def _rotate(
        self, position: int, gate: Instruction, word: _Word, angle: Angle, phase: Angle
    ) -> None:
        mask, power = _image(self._frame, word)
        if partner := self._partner(mask):
            if partner.position is None:
                self.edits[position] = []
                return
            self._remove(mask, partner)
            angle += partner.angle if partner.power == power else -partner.angle
            phase += partner.phase
            self.edits[position] = new = _rotation_like(gate, angle, phase, self._keep_phase)
            if is_multiple(angle, 2 * pi):
                return
            if len(gate.targets) == 1 and gate.name != "exp_pauli" and is_multiple(angle, pi / 2):
                for clifford in new:
                    self._frame.apply(clifford)
                return
        earlier = _Earlier(self._mark(word), position, power, angle, phase)
        self._earlier.setdefault(mask & self._pauli_bits, []).append(earlier)

    def _collapse(self, gate: Instruction) -> None:
        (qubit,) = gate.targets
        mask, _ = self._frame.image(qubit, "Z")
        if (partner := self._partner(mask)) and partner.position is not None:
            self._remove(mask, partner)
        marks = [self._mark(word) for word in _obstacles(gate)]
        self._earlier[mask & self._pauli_bits] = [_Earlier(marks[-1], None)]

    def _partner(self, mask: int) -> _Earlier | None:
        candidates = self._earlier.get(mask & self._pauli_bits)
        if candidates and (mask & self._standing).bit_length() <= candidates[-1].mark:
            return candidates[-1]
        return None

    def _remove(self, mask: int, partner: _Earlier) -> None:
        assert partner.position is not None
        self._earlier[mask & self._pauli_bits].pop()
        self._standing ^= 1 << partner.mark
        self.edits[partner.position] = []

    def _mark(self, word: _Word) -> int:
        frame, bit = self._frame, 1 << self._next_mark
        for qubit, axis in word:
            for row in frame.anticommuting_rows(qubit, axis):
                frame.rows[row] ^= bit
        self._standing |= bit
        self._next_mark += 1
        return self._next_mark - 1


def _rotation_like(
    gate: Instruction, angle: Angle, phase: Angle, keep_phase: bool
) -> list[Instruction]:
    """exp(i·phase)·exp(-i·angle·P/2), about the P of `gate` and if possible of its kind."""
    eighths = multiple_of(angle, pi / 4)
    if eighths is not None and (not gate.angles or eighths % 8 == 0):
        gates = [gate._replace(name=name) for name in POWERS_OF_T[eighths % 8]]
        phase -= angle / 2
    elif gate.name == "exp_pauli":
        gates = [gate._replace(angles=(angle / -2,))]
    else:
        gates = [gate._replace(name=gate.name if gate.angles else "rz", angles=(angle,))]
        phase -= angle / 2 if gate.name == "r1" else 0.0
    if keep_phase and not is_multiple(phase, 2 * pi):
        gates.append(Instruction("phase", gate.targets[:1], (), (phase,), origin=gate.origin))
    return gates
