"""Find the quickest sequence of a device's one-qubit instructions for a Bloch-sphere rotation."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from heapq import heappop, heappush
from itertools import permutations
from math import atan2, hypot, pi, remainder, tau
from typing import NamedTuple

from xquake.algorithms.angles import Affine, Angle
from xquake.algorithms.device import bloch
from xquake.algorithms.device.bloch import NORTH, Quaternion, Vector, X, Y, Z, azimuth, image, undo
from xquake.algorithms.device.instruction_set import ROTATIONS

_WORDS = 700
"""How many of the rotations that fixed instructions make are kept for looking up."""
_DIGITS = 11
_SOUTH = (0.0, 0.0, -1.0)


class Pulse(NamedTuple):
    """A gate of the table that the device performs as one instruction."""

    name: str
    angles: tuple[Angle, ...]


class Word(NamedTuple):
    """A sequence of pulses. Words compare by cycles, then by length, then by the pulses' names.

    Qubits thus tend to get the same pulses, which can then share a waveform generator.
    """

    cycles: int = 0
    length: int = 0
    pulses: tuple[Pulse, ...] = ()
    rotation: Quaternion = bloch.IDENTITY

    def then(self, other: "Word") -> "Word":
        sizes = self.cycles + other.cycles, self.length + other.length
        return Word(*sizes, self.pulses + other.pulses, bloch.then(self.rotation, other.rotation))


class PulseSet:
    """The pulses of one qubit. Each method finds a word, up to global phase, or returns None."""

    def __init__(
        self, fixed: Sequence[tuple[Pulse, int]], rotations: Sequence[tuple[int, int]]
    ) -> None:
        """`fixed` pairs pulses with their cycles, and `rotations` axes with theirs."""
        self._rotations = dict(rotations)
        quarters = [
            (Pulse(ROTATIONS[axis], (angle,)), cycles)
            for axis, cycles in rotations
            for angle in (pi / 2, -pi / 2, pi)
        ]
        letters = [Word(n, 1, (p,), bloch.rotation_of(*p)[0]) for p, n in (*fixed, *quarters)]
        self._short = [Word(), *letters[: len(fixed)]]
        self._by_rotation = _words(letters)
        self._by_source: dict[tuple[float, ...], Word] = {}
        """By the vector that it takes to the north pole."""
        self._by_tilt: dict[tuple[float, ...], Word] = {}
        self._onto: dict[tuple[int, int], Word] = {}
        """By an axis, and the axis to which it takes that."""
        for word in self._by_rotation.values():
            self._by_source.setdefault(_key(image(undo(word.rotation), NORTH)), word)
            self._by_tilt.setdefault(_key([_tilt(word.rotation)]), word)
            for axis, unit in enumerate(bloch.UNIT_VECTORS):
                if (goal := _key(image(word.rotation, unit))) in bloch.UNIT_VECTORS:
                    self._onto.setdefault((axis, bloch.UNIT_VECTORS.index(goal)), word)
        self._known: dict[tuple[float, ...], Word | None] = {}

    def about(self, axis: int, angle: Angle) -> Word | None:
        """Find a word for a rotation about an axis. A symbolic angle voids its `rotation`."""
        found = []
        if not isinstance(angle, Affine):
            angle = remainder(angle, tau)
            found.append(self._by_rotation.get(_rotation_key(bloch.about(axis, angle))))
        for native, cycles in self._rotations.items():
            if (change := self._onto.get((axis, native))) is not None and (
                back := self._by_rotation.get(_rotation_key(undo(change.rotation)))
            ):
                effect = bloch.IDENTITY if isinstance(angle, Affine) else bloch.about(native, angle)
                middle = Word(cycles, 1, (Pulse(ROTATIONS[native], (angle,)),), effect)
                found.append(change.then(middle).then(back))
        return min(filter(None, found), key=lambda word: word[:2], default=None)

    def exactly(self, rotation: Quaternion) -> Word | None:
        return self._cached(_rotation_key(rotation), lambda: self._spellings(rotation))

    def to_pole(self, rotation: Quaternion, either: bool) -> Word | None:
        """Find a word that lacks only a final Z rotation and, with `either`, perhaps an X."""
        found = []
        for pole in (NORTH, _SOUTH) if either else (NORTH,):
            source = image(undo(rotation), pole)
            found.append(self._cached(_key(source), lambda: self._northwards(source)))  # noqa: B023
        return _least(found)

    def from_pole(self, rotation: Quaternion) -> Word | None:
        """Find a word that takes |0> to the same latitude as the rotation does."""
        tilt = _tilt(rotation)
        return _least([self._by_tilt.get(_key([tilt])), *(self.about(a, tilt) for a in (X, Y))])

    def _cached(
        self, key: tuple[float, ...], options: Callable[[], Iterable[Word | None]]
    ) -> Word | None:
        if key not in self._known:
            if len(self._known) > 50_000:
                self._known.clear()
            self._known[key] = _least(options())
        return self._known[key]

    def _spellings(self, rotation: Quaternion) -> Iterator[Word | None]:
        yield self._by_rotation.get(_rotation_key(rotation))
        for word in self._short:
            rest = bloch.then(undo(word.rotation), rotation)
            for axis in (X, Y, Z):
                if not any(_key([part for other, part in enumerate(rest[1:]) if other != axis])):
                    yield _joined(word, self.about(axis, 2 * atan2(rest[1 + axis], rest[0])))
        for outer, inner in permutations((X, Y, Z), 2):
            first, middle, last = bloch.euler_angles(rotation, outer, inner)
            for shift, sign in ((0, 1), (pi, -1)):
                parts = (outer, first + shift), (inner, sign * middle), (outer, last + shift)
                yield _joined(*(self.about(*part) for part in parts))

    def _northwards(self, source: Vector) -> Iterator[Word | None]:
        yield self._by_source.get(_key(source))
        for word in self._short:
            moved, goal = image(word.rotation, source), image(undo(word.rotation), NORTH)
            for axis in (X, Y, Z):
                if axis != Z and not any(_key([moved[axis]])):
                    yield _joined(word, self._between(moved, NORTH, axis))
                if not any(_key([source[axis] - goal[axis]])) and abs(goal[axis]) < 0.99:
                    yield _joined(self._between(source, goal, axis), word)
        for first, second in ((Z, X), (Z, Y), (X, Y), (Y, X)):
            level = azimuth(bloch.UNIT_VECTORS[3 - first - second], first) - azimuth(source, first)
            for angle in (level, level + pi):
                moved = image(bloch.about(first, angle), source)
                yield _joined(self.about(first, angle), self._between(moved, NORTH, second))

    def _between(self, source: Vector, goal: Vector, axis: int) -> Word | None:
        return self.about(axis, azimuth(goal, axis) - azimuth(source, axis))


pulse_set = lru_cache(maxsize=64)(PulseSet)


def _tilt(rotation: Quaternion) -> float:
    """How far it takes the north pole. The height would hide a small angle, by squaring it."""
    x, y, z = image(rotation, NORTH)
    return atan2(hypot(x, y), z)


def _words(letters: Sequence[Word]) -> dict[tuple[float, ...], Word]:
    """Dijkstra's search, quickest first. Every letter is found, however slow it is."""
    found: dict[tuple[float, ...], Word] = {}
    queue = [Word()]
    while queue and len(found) < _WORDS:
        word = heappop(queue)
        if found.setdefault(_rotation_key(word.rotation), word) is word:
            for letter in letters:
                heappush(queue, word.then(letter))
    for letter in sorted(letters):
        found.setdefault(_rotation_key(letter.rotation), letter)
    return found


def _joined(*words: Word | None) -> Word | None:
    whole = Word()
    for word in words:
        if word is None:
            return None
        whole = whole.then(word)
    return whole


def _least(words: Iterable[Word | None]) -> Word | None:
    return min(filter(None, words), default=None)


def _key(numbers: Iterable[float]) -> tuple[float, ...]:
    return tuple([round(number, _DIGITS) for number in numbers])


def _rotation_key(rotation: Quaternion) -> tuple[float, ...]:
    """The same for both signs, which differ only by a global phase."""
    key = _key(rotation)
    return max(key, tuple([-number for number in key]))
