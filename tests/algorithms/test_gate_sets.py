"""CUDA-Q's gate sets and patterns, and the normal form of Clifford+T, keep a circuit's matrix."""

import random
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers.circuits import assert_equal_circuits, gates
from xquake.algorithms.gates import GATES, step
from xquake.algorithms.instruction import Instruction
from xquake.algorithms.synthesis.clifford_t import LETTERS, normal_form
from xquake.algorithms.synthesis.gate_sets import PATTERNS, apply_pattern, gate_set

MEMBERS = [n + c for n, gate in GATES.items() if gate.in_quake for c in ("", "(1)", "(2)", "(n)")]


def is_phase(gate):
    return gate.name == "phase"


@given(gates(4), st.lists(st.sampled_from(MEMBERS), max_size=12).map(tuple))
def test_any_set_gives_a_gate_exactly_or_not_at_all(gate, members):
    allowed = gate_set(members)
    if (steps := allowed.decompose(gate)) is not None:
        assert all(part in allowed or is_phase(part) for part in steps)
        assert_equal_circuits([gate], steps, 4)


@given(gates(4), st.sampled_from([("phased_rx", "z(1)"), ("rz", "h", "x(1)"), ("u3(n)",)]))
def test_a_universal_set_gives_every_gate(gate, members):
    assert gate_set(members).decompose(gate) is not None


@pytest.mark.parametrize("name", PATTERNS)
def test_a_pattern_rewrites_its_gate_exactly_into_its_products(name):
    source, *products = PATTERNS[name].split()
    base, _, number = source.rstrip(")").partition("(")
    entry, word = GATES[base], "XY" if base == "exp_pauli" else None
    targets, angles = (2, 3)[: entry.num_targets], (0.3, 0.7, 1.9)[: entry.num_angles]
    for size in (0, 2) if number == "n" else (int(number or 0),):
        gate = Instruction(base, targets, (0, 1)[:size], angles, (True, False)[:size], word)
        steps = apply_pattern(name, gate)
        assert_equal_circuits([gate], steps, 4)
        kinds = {member.partition("(")[0] for member in products} | {"phase"}
        kinds |= {GATES[kind].adjoint for kind in kinds} | ({"x"} if size else set())
        assert {part.name for part in steps} <= kinds
    assert apply_pattern(name, step("u2", 0, 0.3, 0.7)) is None


def test_the_normal_form_equals_its_word_and_is_the_same_for_equal_words():
    draw, letters = random.Random(0), sorted(LETTERS)
    identities = [("h", "h"), ("t",) * 8, ("h", "s") * 3, ("t", "x", "t", "x"), ("t", "t", "sdg")]
    for length, identity in product((0, 1, 2, 5, 12, 40), identities):
        word = draw.choices(letters + ["h", "t"] * 3, k=length)
        form, split = normal_form(word), draw.randint(0, length)
        assert_equal_circuits([step(n, 0) for n in word], [step(n, 0) for n in form], 1, False)
        assert normal_form([*word[:split], *identity, *word[split:]]) == form
