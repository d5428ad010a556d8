"""Synthesise the shortest circuit in a basis for a matrix on one qubit."""

from cmath import phase
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from heapq import heappop, heappush
from itertools import count
from math import atan2, inf, pi, remainder

from xquake.algorithms.angles import multiple_of
from xquake.algorithms.cancellation import cancel_commuting
from xquake.algorithms.gates import GATES, matrix_of, step
from xquake.algorithms.gates.rotations import FIXED_NAMES
from xquake.algorithms.instruction import Instruction
from xquake.algorithms.synthesis.basis import Basis
from xquake.algorithms.synthesis.cost import counts_of
from xquake.algorithms.synthesis.decomposition import decompose

Entries = tuple[complex, complex, complex, complex]
"""A matrix on one qubit, row by row."""

TABULATED_T_GATES = 2

_ROUNDING = 1e-11


def product_of(gates: Iterable[Instruction]) -> Entries:
    """Multiply one-qubit gates with constant angles into one matrix."""
    a, b, c, d = 1 + 0j, 0j, 0j, 1 + 0j
    for gate in gates:
        (p, q), (r, s) = matrix_of(gate)
        a, b, c, d = p * a + q * c, p * b + q * d, r * a + s * c, r * b + s * d
    return a, b, c, d


def phase_between(wanted: Entries, found: Entries) -> float:
    """Return φ such that `wanted` is exp(iφ) times `found`."""
    return phase(sum(x * y.conjugate() for x, y in zip(wanted, found)))


def euler_angles(matrix: Sequence[complex]) -> tuple[float, float, float]:
    """Return the `u3` angles for `matrix`, up to a phase. If only φ ± λ counts, φ is 0."""
    a, b, c, d = matrix
    if abs(c) < _ROUNDING:
        return 0.0, 0.0, _tidy(phase(d / a))
    if abs(a) < _ROUNDING:
        return pi, 0.0, _tidy(phase(-b / c))
    # Noise in the phase of a small entry must move φ and λ so that the large entries stay.
    root = (a * d - b * c) ** 0.5
    half_sum, half_difference = phase(d / root), phase(c / root)
    theta = 2 * atan2(abs(c), abs(a))
    return _tidy(theta), _tidy(half_sum + half_difference), _tidy(half_sum - half_difference)


def synthesize_one_qubit(matrix: Entries, basis: Basis) -> list[Instruction] | None:
    """Return gates on qubit 0 that equal `matrix` up to a phase.

    A discrete basis gives None, unless `TABULATED_T_GATES` T gates are enough.
    """
    word, exact = _words(basis).get(_key(matrix), (None, matrix))
    if word is not None:
        overlap = sum(x * y.conjugate() for x, y in zip(matrix, exact)) / 2
        if all(abs(x - overlap * y) < _ROUNDING for x, y in zip(matrix, exact)):
            return word
    if basis.is_discrete:
        return None
    options = (_in_basis(form, basis) for form in _euler_forms(*euler_angles(matrix), basis))
    return min(options, key=lambda gates: counts_of(gates).rank(basis))


def _tidy(angle: float) -> float:
    """Within ±π, and without rounding error if it is meant to be a multiple of π/4."""
    angle = remainder(angle, 2 * pi)
    nearest = round(angle / (pi / 4)) * pi / 4
    return nearest if abs(angle - nearest) < _ROUNDING else angle


def _euler_forms(theta: float, phi: float, lam: float, basis: Basis) -> Iterator[list[Instruction]]:
    if theta == 0:
        yield [step("r1", 0, lam)]
        return
    if theta == pi:
        yield [step("r1", 0, lam + pi), step("x", 0)]
        yield [step("phased_rx", 0, pi, (pi - lam) / 2)]
    yield [step("u3", 0, theta, phi, lam)]
    if basis.names.isdisjoint(("u3", "phased_rx")):
        yield [step("u3", 0, -theta, phi + pi, lam + pi)]
    for sign in (1, -1) if "rx" in basis.names else ():
        shift = sign * pi / 2
        yield [step("r1", 0, lam - shift), step("rx", 0, sign * theta), step("r1", 0, phi + shift)]
    if "phased_rx" in basis.names:
        yield [step("phased_rx", 0, theta, pi / 2 - lam), step("r1", 0, phi + lam)]
        # A rotation by π about an axis in the XY plane, after one that makes up the rest.
        yield [
            step("phased_rx", 0, theta - pi, pi / 2 - lam),
            step("phased_rx", 0, pi, (pi + phi - lam) / 2),
        ]


def _in_basis(form: list[Instruction], basis: Basis) -> list[Instruction]:
    gates = cancel_commuting(decompose(form, basis, keep_phase=False), basis.names, False)
    return [_plain(gate, basis) for gate in gates]


def _plain(gate: Instruction, basis: Basis) -> Instruction:
    """With its angles within ±π, or under its own name if it is a T or S gate."""
    if gate.name in ("rz", "r1") and (eighths := multiple_of(gate.angles[0], pi / 4)):
        name = FIXED_NAMES.get(("Z", eighths % 8))
        if name in basis.names:
            return step(name, 0)
    return gate._replace(angles=tuple([_tidy(a) for a in gate.angles if isinstance(a, float)]))


def _key(matrix: Entries) -> tuple[int, ...]:
    pivot = matrix[0] if abs(matrix[0]) > 0.1 else matrix[1]
    entries = [entry * abs(pivot) / pivot for entry in matrix]
    return tuple([round(part * 1e4) for entry in entries for part in (entry.real, entry.imag)])


@cache
def _words(basis: Basis) -> dict[tuple[int, ...], tuple[list[Instruction], Entries]]:
    """The best circuit for each Clifford gate, and in a discrete basis for some with T gates."""
    choices: dict[int, list[tuple[float, ...]]] = {0: [()], 1: [(pi / 2,), (-pi / 2,), (pi,)]}
    letters = [
        step(name, 0, *angles)
        for name, gate in GATES.items()
        if name in basis.names and gate.num_targets == 1 and not gate.base and name != "phase"
        for angles in choices.get(gate.num_angles, [])
    ]
    most = TABULATED_T_GATES if basis.is_discrete else 0
    # Gates with several angles are not letters, and do better than any longer word.
    longest = inf if basis.names.isdisjoint(("u2", "u3", "phased_rx")) else 1
    words: dict[tuple[int, ...], tuple[list[Instruction], Entries]] = {}
    order = count()
    heap: list[tuple[int, int, int, list[Instruction]]] = [(0, 0, 0, [])]
    while heap:
        t_gates, length, _, word = heappop(heap)
        matrix = product_of(word)
        if t_gates <= most and length <= longest and _key(matrix) not in words:
            words[_key(matrix)] = word, matrix
            for letter in letters:
                is_t = letter.name in ("t", "tdg")
                heappush(heap, (t_gates + is_t, length + 1, next(order), [*word, letter]))
    return words
