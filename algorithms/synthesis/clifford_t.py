"""Bring a word of one-qubit Clifford+T gates into the normal form of Matsumoto and Amano.

As a product of matrices, the form is an optional T, then any number of HT and SHT, then a Clifford
gate. It has the fewest T gates of all words for its matrix (arXiv:0806.3834).
"""

from collections.abc import Sequence
from functools import cache

from xquake.algorithms.gates import step
from xquake.algorithms.synthesis.basis import CLIFFORD_T, basis_of
from xquake.algorithms.synthesis.one_qubit import product_of, synthesize_one_qubit

Word = tuple[str, ...]
"""The names of gates, in the order in which they are applied."""

LETTERS = CLIFFORD_T - {"cx"}

_SYLLABLES: dict[Word, Word] = {(): (), ("h",): ("h",), ("h", "s"): ("sdg", "h")}
"""What may follow a T gate, each with its adjoint."""


def normal_form(word: Sequence[str]) -> Word:
    """Return the normal form of `word`, which equals it up to a global phase. Takes linear time."""
    # What has been read is `clifford`, and then a T before each of `syllables`, last first.
    clifford: Word = ()
    syllables: list[Word] = []
    for letter in reversed(word):
        if letter not in ("t", "tdg"):
            clifford = _shortest((letter, *clifford))
            continue
        clifford, syllable = _move_t_past(clifford)
        if syllable or not syllables:
            syllables.append(syllable)
        else:
            clifford = _shortest((*clifford, "s", *syllables.pop()))
        if letter == "tdg":
            clifford = _shortest(("sdg", *clifford))
    return (*clifford, *(name for syllable in reversed(syllables) for name in ("t", *syllable)))


@cache
def _move_t_past(clifford: Word) -> tuple[Word, Word]:
    """Write T and then `clifford` as a Clifford gate, T and a syllable, and give those two."""
    for syllable, undone in _SYLLABLES.items():
        # T turns a Clifford gate into another if that has one entry in each row.
        if not 0.1 < abs(product_of(step(name, 0) for name in (*clifford, *undone))[0]) < 0.9:
            return _shortest(("t", *clifford, *undone, "tdg")), syllable
    raise AssertionError(f"{clifford} is no Clifford gate")


@cache
def _shortest(clifford: Word) -> Word:
    matrix = product_of(step(name, 0) for name in clifford)
    gates = synthesize_one_qubit(matrix, basis_of(CLIFFORD_T))
    assert gates is not None
    return tuple(gate.name for gate in gates)
