"""One test that holds every field of every entry against the others."""

import numpy as np
import pytest

from xquake.algorithms.gates import GATES, entry_of, expand, inverse
from xquake.algorithms.instruction import Instruction
from xquake.algorithms.statevector import unitary


def instance(gate, rng, extra_controls):
    """The gate with random parameters, under further controls of random polarity."""
    word = None if gate.num_targets else "".join(rng.choice(list("IXYZ"), rng.integers(1, 4)))
    num_controls = extra_controls + gate.num_controls
    qubits = [int(q) for q in rng.permutation(num_controls + (gate.num_targets or len(word)))]
    negated = [bool(flag) for flag in rng.integers(0, 2, extra_controls)]
    return Instruction(
        gate.base or gate.name,
        tuple(qubits[num_controls:]),
        tuple(qubits[:num_controls]),
        tuple(rng.uniform(-4 * np.pi, 4 * np.pi, gate.num_angles)),
        (*negated, *[False] * gate.num_controls) if any(negated) else (),
        word,
    )


@pytest.mark.parametrize("gate", GATES.values(), ids=lambda gate: gate.name)
def test_the_fields_of_an_entry_agree(gate):
    rng = np.random.default_rng(0)
    for extra_controls in [0] * 8 + [1, 2, 3]:
        one = instance(gate, rng, extra_controls)
        width = len(one.qubits)
        matrix, identity = unitary([one], width), np.eye(2**width)
        assert np.allclose(matrix @ matrix.conj().T, identity)
        # Equality includes global phase, because a control makes that phase observable.
        assert np.allclose(unitary([inverse(one)], width), matrix.conj().T)
        for rule in gate.rules:
            assert np.allclose(unitary(expand(one, rule, gate.num_controls), width), matrix)
        for axis, target in zip(gate.axes, one.targets):
            for letter in "xyz" if axis == "I" else axis.lower():
                pauli = unitary([Instruction(letter, (target,))], width)
                assert np.allclose(pauli @ matrix, matrix @ pauli)
        if gate.period:
            assert np.allclose(unitary([one._replace(angles=(gate.period,))], width), identity)
            doubled = one._replace(angles=(2 * one.angles[0],))
            assert np.allclose(unitary([doubled], width), matrix @ matrix)
        if not extra_controls:
            assert entry_of(one) is gate
            if gate.matrix:
                plain = one._replace(targets=tuple(range(width)))
                assert np.allclose(gate.matrix(*one.parameters), unitary([plain], width))
