"""Reduce the T count below what merging rotations leaves, without adding qubits.

Rotations by π/4 about commuting operators are a phase polynomial: each is a parity of some
generators. Up to a Clifford gate it depends only on the moments of degree three or less of its set
of parities. Adding z to some parities keeps these if their moments of degree two or less vanish
modulo z, and may make two parities equal (Heyfron and Campbell, arXiv:1712.01557; the fast test is
from Vandaele, arXiv:2407.08695).
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import combinations
from math import pi
from operator import xor
from random import Random

from xquake.algorithms.angles import multiple_of
from xquake.algorithms.gates import GATES, expand
from xquake.algorithms.instruction import Instruction
from xquake.algorithms.optimization.network import Network, Rotation
from xquake.algorithms.pauli import Frame, Pauli, Span, set_bits, word_of


class TReducer:
    """Spends about `steps` microseconds on one network, and makes at most `moves` changes."""

    def __init__(self, network: Network, random: Random, steps: int, moves: int) -> None:
        self.steps_left = steps
        self.moves_left = moves
        self._network = network
        self._random = random
        self._frame = Frame(network.width)
        self._rotations: list[Rotation] = []
        self._cliffords: list[Instruction] = []
        self._phase = network.phase

    def reduced(self) -> Network:
        """Return an equal network without nodes. `rebuild` gives it some."""
        network = self._network
        before = [mask & (1 << i) - 1 for i, mask in enumerate(network.anticommuting())]
        waiting = (1 << len(before)) - 1
        front: list[Rotation] = []
        while waiting:
            due = [number for number in set_bits(waiting) if not before[number] & waiting]
            self.steps_left -= waiting.bit_count() + len(due) * len(front)
            blockers = [self._opposite(network.rotations[number].mask) for number in due]
            free = [n for n, b in zip(due, blockers) if not any(_is_odd(r.mask & b) for r in front)]
            if free:
                front += [network.rotations[number] for number in free]
                waiting ^= sum(1 << number for number in free)
                continue
            kept = []
            for rotation in self._reduce_group(front):
                if any(_is_odd(rotation.mask & blocker) for blocker in blockers):
                    self._emit(rotation)
                else:
                    kept.append(rotation)
            front = kept
        for rotation in self._reduce_group(front):
            self._emit(rotation)
        cliffords = self._cliffords + network.cliffords
        return Network(network.width, [], self._rotations, cliffords, self._phase)

    def _opposite(self, mask: int) -> int:
        """With X and Z exchanged: an operator anticommutes with `mask` if it meets this oddly."""
        width = self._network.width
        return mask >> width | (mask & (1 << width) - 1) << width

    def _emit(self, rotation: Rotation) -> None:
        """Pull a rotation back through the Clifford gates that the changes have left so far."""
        frame = self._frame
        rows = [(frame.rows[row], frame.powers[row]) for row in set_bits(rotation.mask)]
        mask, power = reduce(frame.product, rows, (0, rotation.power))
        self._rotations.append(rotation._replace(mask=mask, power=power))

    def _reduce_group(self, group: list[Rotation]) -> list[Rotation]:
        """Fewer rotations for commuting ones. The Clifford gate that makes up for it is emitted."""
        if self.steps_left <= 0 or not self.moves_left:
            return group
        span = Span()
        generators: list[Pauli] = []
        others: list[Rotation] = []
        terms: dict[int, int] = {}

        def operator(parity: int) -> Pauli:
            return reduce(self._frame.product, [generators[i] for i in set_bits(parity)])

        for rotation in sorted(group, key=lambda rotation: rotation.mask.bit_count()):
            eighths = multiple_of(rotation.angle, pi / 4)
            if eighths is None:
                others.append(rotation)
                continue
            if span.reduce(rotation.mask)[0]:
                span.add(rotation.mask, 1 << len(generators))
                generators.append(rotation[:2])
            parity = span.reduce(rotation.mask)[1]
            sign = 1 if operator(parity)[1] == rotation.power else -1
            terms[parity] = terms.get(parity, 0) + sign * eighths
        parities = first = [parity for parity, eighths in terms.items() if eighths % 2]
        while self.moves_left and (fewer := self._fewer(parities, len(generators))) is not None:
            parities = fewer
            self.moves_left -= 1
        if parities is first:
            return group
        new, cliffords = _coefficients(terms, parities, len(generators))
        self._phase += (sum(new.values()) + sum(cliffords.values()) - sum(terms.values())) * pi / 8
        origin = group[0].origin
        for parity, eighths in cliffords.items():
            self._emit_clifford(Rotation(*operator(parity), eighths * pi / 4, origin))
        return others + [Rotation(*operator(p), k * pi / 4, origin) for p, k in new.items()]

    def _emit_clifford(self, rotation: Rotation) -> None:
        width = self._network.width
        word = word_of(rotation.mask, width)
        sign = 1 if word.count("Y") % 4 == rotation.power else -1
        angles = (rotation.angle * sign / -2,)
        gate = Instruction("exp_pauli", (*range(width),), (), angles, (), word, rotation.origin)
        for part in expand(gate, GATES["exp_pauli"].rules[0]):
            self._frame.apply(part)
            self._cliffords.append(part)

    def _fewer(self, parities: list[int], size: int) -> list[int] | None:
        """A smaller set of parities of `size` generators with the same moments, if one is found."""
        if len(parities) < size + 4:
            return None
        present = set(parities)
        for shift, choices in self._choices(parities, size):
            for chosen in sorted(choices, key=int.bit_count):
                moved = [parities[index] for index in set_bits(chosen)] + [0] * _is_odd(chosen)
                result = (present - {*moved} ^ {parity ^ shift for parity in moved}) - {0}
                self.steps_left -= 5 + len(parities) // 8
                if len(result) < len(parities):
                    return sorted(result)
        return None

    def _choices(self, parities: list[int], size: int) -> Iterator[tuple[int, list[int]]]:
        """For each sum z of two parities, sets of parities to which z may be added, as masks."""
        span = Span()
        found = [span.add(_square(p, size), 1 << index) for index, p in enumerate(parities)]
        always = [chosen for chosen in found if chosen]
        # What is left of each monomial modulo the span, above the parities that were taken out.
        count = len(parities)
        rests = [[0] * size for _ in range(size)]
        for a, b in combinations(range(size), 2):
            rest, chosen = span.remainder(1 << b * size + a)
            rests[a][b] = rests[b][a] = rest << count | chosen
        crossed = {
            p: [reduce(xor, [row[b] for b in set_bits(p)], 0) for row in rests]
            for p in [0, *parities]
        }
        self.steps_left -= 2 * size * (count + 2 * size) + count * count // 4
        shifts = list({a ^ b: (a, b) for a, b in combinations(crossed, 2)}.items())
        self._random.shuffle(shifts)
        for shift, (a, b) in shifts:
            if self.steps_left <= 0:
                return
            self.steps_left -= size
            pivots: dict[int, int] = {}
            choices = always.copy()
            for row in map(xor, crossed[a], crossed[b]):
                while (length := row.bit_length()) in pivots:
                    row ^= pivots[length]
                if length > count:
                    pivots[length] = row
                elif row.bit_count() > 4:
                    choices.append(row)
            yield shift, choices


def _is_odd(mask: int) -> int:
    return mask.bit_count() & 1


def _square(parity: int, size: int) -> int:
    """A bit for each product of two generators in `parity`, or of one with itself."""
    return sum([(parity & (2 << bit) - 1) << bit * size for bit in set_bits(parity)])


def _coefficients(
    old: dict[int, int], parities: Sequence[int], size: int
) -> tuple[dict[int, int], dict[int, int]]:
    """Odd multiples of π/4 for `parities`, and even ones for others, that add up to `old`."""
    new = {parity: old[parity] if old.get(parity, 0) % 2 else 1 for parity in parities}
    cliffords = _difference(old, new, size)
    # A rotation by π/2 about one of the parities is free, and enough of them may leave only Paulis.
    span = Span()
    for index, parity in enumerate(parities):
        span.add(_square(parity, size), 1 << index)
    quarters = [_square(parity, size) for parity, eighths in cliffords.items() if eighths % 4]
    rest, chosen = span.reduce(reduce(xor, quarters, 0))
    if rest:
        return new, cliffords
    for index in set_bits(chosen):
        new[parities[index]] *= -1
    return new, _difference(old, new, size)


def _difference(old: dict[int, int], new: dict[int, int], size: int) -> dict[int, int]:
    """`old` less `new`, given that it is a Clifford gate, on parities of one or two generators."""
    terms = [*old.items(), *((parity, -eighths) for parity, eighths in new.items())]

    def value(point: int) -> int:
        return sum([eighths for parity, eighths in terms if (parity & point).bit_count() & 1])

    singles = {1 << bit: value(1 << bit) for bit in range(size)}
    result = singles.copy()
    for a, b in combinations(singles, 2):
        if (value(a | b) - singles[a] - singles[b]) % 8:
            result[a | b] = -2
            result[a] += 2
            result[b] += 2
    return {parity: eighths % 8 for parity, eighths in result.items() if eighths % 8}
