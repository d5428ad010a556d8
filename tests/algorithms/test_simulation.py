from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xquake.algorithms.gates import GATES, step
from xquake.algorithms.instruction import Instruction
from xquake.algorithms.simulation import (
    ONE,
    Simulator,
    TooEntangledError,
    UndecidedError,
    dense,
    memory,
)
from xquake.algorithms.statevector import apply_gate

BASE_GATES = [gate for gate in GATES.values() if gate.matrix]


def random_gate(random, width):
    gate = BASE_GATES[random.integers(len(BASE_GATES))]
    word = None if gate.num_targets else "".join(random.choice(list("IXYZ"), random.integers(1, 4)))
    qubits = random.permutation(width).tolist()
    targets = tuple(qubits[: gate.num_targets or len(word)])
    controls = tuple(qubits[3 : 3 + random.choice([0, 0, 1, 1, 2])])
    negated = tuple(random.random(len(controls)) < 0.2)
    angles = tuple(random.uniform(-7, 7, gate.num_angles).tolist())
    return Instruction(gate.name, targets, controls, angles, negated * any(negated), word)


def ground(width):
    state = np.zeros((2,) * width, complex)
    state.flat[0] = 1
    return state


def run(gates):
    simulator = Simulator()
    for gate in gates:
        simulator.apply_gate(gate)
    return simulator


@pytest.mark.parametrize("fuse_from", [2, 99])
@given(st.integers(0, 2**32), st.integers(5, 8), st.integers(0, 120))
def test_the_state_is_that_of_the_reference(fuse_from, seed, width, length):
    random = np.random.default_rng(seed)
    gates = [random_gate(random, width) for _ in range(length)]
    expected = ground(width)
    for gate in gates:
        apply_gate(expected, gate)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dense, "FUSE_FROM", fuse_from)
        found = run(gates).vector(range(width)[::-1])
    assert np.allclose(found, expected.ravel())


@given(st.integers(0, 2**32))
def test_late_decisions_give_the_state_of_early_ones(seed):
    """The reference learns the outcomes afterwards, and projects at each measurement."""
    random, width = np.random.default_rng(seed), 6
    simulator, history, chance = Simulator(), [], 1.0

    def decide(outcome):
        nonlocal chance
        one = simulator.probability(outcome)
        value = int(random.random() < one)
        chance *= one if value else 1 - one
        # A copy that goes the other way must not disturb the original.
        if 0 < one < 1:
            other = simulator.copy()
            other.decide(outcome, 1 - value)
            with suppress(UndecidedError):
                other.apply_gate(step("h", 0))
        simulator.decide(outcome, value)

    def insist(action, *arguments):
        while True:
            try:
                return action(*arguments)
            except UndecidedError as error:
                decide(error.outcome)

    for _ in range(80):
        if random.random() < 0.15:
            qubit, resets = int(random.integers(width)), random.random() < 0.5
            history.append((qubit, simulator.measure(qubit), resets))
            simulator.reset(qubit) if resets else None
            continue
        history.append(random_gate(random, width))
        insist(simulator.apply_gate, history[-1])
    insist(simulator.require_pure)
    expected = ground(width)
    for event in history:
        if isinstance(event, Instruction):
            apply_gate(expected, event)
            continue
        qubit, outcome, resets = event
        np.moveaxis(expected, qubit, 0)[1 - simulator.value(outcome)] = 0
        if resets and simulator.value(outcome):
            apply_gate(expected, step("x", qubit))
    assert np.allclose(simulator.vector(range(width)[::-1]) * chance**0.5, expected.ravel())


@pytest.mark.parametrize("length", [6, 80])
def test_samples_follow_the_amplitudes(length):
    random = np.random.default_rng(length)
    simulator = run([step("h", 0), *(random_gate(random, 6) for _ in range(length))])
    chances = abs(simulator.vector(range(6))) ** 2
    rows = simulator.sample([simulator.measure(q) for q in range(6)], 200_000, random)
    found = np.bincount(rows @ (1 << np.arange(6)), minlength=64) / 200_000
    assert abs(found - chances).max() < 0.005


def test_wide_states_cost_only_what_is_entangled():
    ghz = run([step("h", 0), *(step("cx", (q, q + 1)) for q in range(199)), step("x", 200)])
    rows = ghz.sample([ghz.measure(q) for q in range(200)], 50, np.random.default_rng(0))
    assert set(rows.sum(axis=1).tolist()) == {0, 200}
    assert ghz.measure(200) == ONE
    coins = run(step("h", q) for q in range(200))
    assert coins.probability(coins.measure(7)) == pytest.approx(0.5)


@given(st.integers(0, 2**32))
def test_a_copy_and_its_original_entangle_further_independently(seed):
    random = np.random.default_rng(seed)
    start = [step("h", 0), step("cx", (0, 1)), step("h", 2)]
    original = run(start)
    simulators = [original, original.copy()]
    endings = [[random_gate(random, 6) for _ in range(6)] for _ in simulators]
    for gates in zip(*endings):
        for simulator, gate in zip(simulators, gates):
            simulator.apply_gate(gate)
    for simulator, gates in zip(simulators, endings):
        assert np.allclose(simulator.vector(range(6)), run(start + gates).vector(range(6)))


def test_a_state_that_outgrows_memory_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "budget", lambda: 2**14)
    with pytest.raises(TooEntangledError) as caught:
        run([*(step("h", q) for q in range(40)), *(step("cz", (q, q + 1)) for q in range(39))])
    assert caught.value.num_qubits == 11
