"""The quickest sequence of a device's one-qubit instructions for a turn, up to global phase."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from heapq import heappop, heappush
from itertools import permutations
from math import atan2, hypot, pi, remainder, tau
from typing import NamedTuple

from xquake.algorithms.angles import Affine, Angle
from xquake.algorithms.device import turns
from xquake.algorithms.device.instruction_set import ROTATIONS
from xquake.algorithms.device.turns import UNIT_VECTORS, Turn, Vector, X, Y, Z, azimuth, image, undo

_WORDS = 700
"""How many of the turns that fixed instructions make are kept for looking up."""
_DIGITS = 11
_NORTH, _SOUTH = UNIT_VECTORS[Z], (0.0, 0.0, -1.0)


class Pulse(NamedTuple):
    """A gate of the table that is one instruction."""

    name: str
    angles: tuple[Angle, ...]


class Word(NamedTuple):
    """Of two that are equally quick, the lesser has fewer pulses, or comes first by their names.

    So qubits tend to get the same pulses, which can then share a waveform generator.
    """

    cycles: int = 0
    length: int = 0
    pulses: tuple[Pulse, ...] = ()
    turn: Turn = turns.IDENTITY

    def then(self, other: "Word") -> "Word":
        sizes = self.cycles + other.cycles, self.length + other.length
        return Word(*sizes, self.pulses + other.pulses, turns.then(self.turn, other.turn))


class PulseSet:
    """Each method gives None if the instructions cannot make what it asks for."""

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
        letters = [_letter(pulse, cycles) for pulse, cycles in (*fixed, *quarters)]
        self._short = [Word(), *letters[: len(fixed)]]
        self._by_turn = _words(letters)
        self._by_source: dict[tuple[float, ...], Word] = {}
        """By the vector that it turns to the north pole."""
        self._by_tilt: dict[tuple[float, ...], Word] = {}
        self._onto: dict[tuple[int, int], Word] = {}
        """By an axis, and the axis to which it turns that."""
        for word in self._by_turn.values():
            self._by_source.setdefault(_key(image(undo(word.turn), _NORTH)), word)
            self._by_tilt.setdefault(_key([_tilt(word.turn)]), word)
            for axis, unit in enumerate(UNIT_VECTORS):
                if (goal := _key(image(word.turn, unit))) in UNIT_VECTORS:
                    self._onto.setdefault((axis, UNIT_VECTORS.index(goal)), word)
        self._known: dict[tuple[float, ...], Word | None] = {}

    def rotation(self, axis: int, angle: Angle) -> Word | None:
        """If the angle is known only at run time, the turn of the word means nothing."""
        found = []
        if not isinstance(angle, Affine):
            angle = remainder(angle, tau)
            found.append(self._by_turn.get(_turn_key(turns.about(axis, angle))))
        for native, cycles in self._rotations.items():
            if (change := self._onto.get((axis, native))) is not None and (
                back := self._by_turn.get(_turn_key(undo(change.turn)))
            ):
                turn = turns.IDENTITY if isinstance(angle, Affine) else turns.about(native, angle)
                middle = Word(cycles, 1, (Pulse(ROTATIONS[native], (angle,)),), turn)
                found.append(change.then(middle).then(back))
        return min(filter(None, found), key=lambda word: word[:2], default=None)

    def exactly(self, turn: Turn) -> Word | None:
        return self._cached(_turn_key(turn), lambda: self._spellings(turn))

    def to_pole(self, turn: Turn, either: bool) -> Word | None:
        """A word that lacks only a final turn about Z and, with `either`, perhaps a final X."""
        found = []
        for pole in (_NORTH, _SOUTH) if either else (_NORTH,):
            source = image(undo(turn), pole)
            found.append(self._cached(_key(source), lambda: self._northwards(source)))  # noqa: B023
        return _least(found)

    def from_pole(self, turn: Turn) -> Word | None:
        """A word that takes |0> to the same latitude as the turn does."""
        tilt = _tilt(turn)
        return _least([self._by_tilt.get(_key([tilt])), *(self.rotation(a, tilt) for a in (X, Y))])

    def _cached(
        self, key: tuple[float, ...], options: Callable[[], Iterable[Word | None]]
    ) -> Word | None:
        if key not in self._known:
            if len(self._known) > 50_000:
                self._known.clear()
            self._known[key] = _least(options())
        return self._known[key]

    def _spellings(self, turn: Turn) -> Iterator[Word | None]:
        yield self._by_turn.get(_turn_key(turn))
        for word in self._short:
            rest = turns.then(undo(word.turn), turn)
            for axis in (X, Y, Z):
                if not any(_key([part for other, part in enumerate(rest[1:]) if other != axis])):
                    yield _joined(word, self.rotation(axis, 2 * atan2(rest[1 + axis], rest[0])))
        for outer, inner in permutations((X, Y, Z), 2):
            first, middle, last = turns.euler_angles(turn, outer, inner)
            for shift, sign in ((0, 1), (pi, -1)):
                parts = (outer, first + shift), (inner, sign * middle), (outer, last + shift)
                yield _joined(*(self.rotation(*part) for part in parts))

    def _northwards(self, source: Vector) -> Iterator[Word | None]:
        yield self._by_source.get(_key(source))
        for word in self._short:
            moved, goal = image(word.turn, source), image(undo(word.turn), _NORTH)
            for axis in (X, Y, Z):
                if axis != Z and not any(_key([moved[axis]])):
                    yield _joined(word, self._between(moved, _NORTH, axis))
                if not any(_key([source[axis] - goal[axis]])) and abs(goal[axis]) < 0.99:
                    yield _joined(self._between(source, goal, axis), word)
        for first, second in ((Z, X), (Z, Y), (X, Y), (Y, X)):
            level = azimuth(UNIT_VECTORS[3 - first - second], first) - azimuth(source, first)
            for angle in (level, level + pi):
                moved = image(turns.about(first, angle), source)
                yield _joined(self.rotation(first, angle), self._between(moved, _NORTH, second))

    def _between(self, source: Vector, goal: Vector, axis: int) -> Word | None:
        return self.rotation(axis, azimuth(goal, axis) - azimuth(source, axis))


pulse_set = lru_cache(maxsize=64)(PulseSet)


def _tilt(turn: Turn) -> float:
    """How far it takes the north pole. The height would hide a small angle, by squaring it."""
    x, y, z = image(turn, _NORTH)
    return atan2(hypot(x, y), z)


def _letter(pulse: Pulse, cycles: int) -> Word:
    return Word(cycles, 1, (pulse,), turns.turn_of(*pulse)[0])


def _words(letters: Sequence[Word]) -> dict[tuple[float, ...], Word]:
    """Dijkstra's search, quickest first. Every letter is found, however slow it is."""
    found: dict[tuple[float, ...], Word] = {}
    queue = [Word()]
    while queue and len(found) < _WORDS:
        word = heappop(queue)
        if found.setdefault(_turn_key(word.turn), word) is word:
            for letter in letters:
                heappush(queue, word.then(letter))
    for letter in sorted(letters):
        found.setdefault(_turn_key(letter.turn), letter)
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


def _turn_key(turn: Turn) -> tuple[float, ...]:
    """The same for both signs, which differ only by a global phase."""
    key = _key(turn)
    return max(key, tuple([-number for number in key]))
