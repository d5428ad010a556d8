"""Random Qiskit circuits, judged by Qiskit's `Operator`."""

import re

import numpy as np
import pytest

import xquake
from helpers.qiskit_circuits import random_case
from helpers.seeds import seeds
from helpers.semantics import module_of, unitary
from xquake.frontends.qiskit import read_circuit

REFUSALS = "the fractional power|Qiskit cannot define|Qiskit has not updated"


def refusal_of(circuit):
    """The cause, if the circuit is refused in one of the documented ways."""
    try:
        read_circuit(circuit)
    except xquake.CompileError as error:
        if not (error.location.line and (cause := re.match(REFUSALS, error.message))):
            raise
        return cause[0]
    return None


@pytest.mark.parametrize("seed", seeds(80))
def test_a_random_circuit_has_the_matrix_that_qiskit_gives_it(seed):
    circuit, values, expected = random_case(seed)
    if cause := refusal_of(circuit):
        pytest.skip(cause)
    assert np.allclose(unitary(read_circuit(circuit), values), expected, atol=1e-6)
    if seed % 3 == 0:
        compiled = unitary(module_of(xquake.compile(circuit, args=values, to="qtx")))
        assert abs(np.vdot(compiled, expected)) == pytest.approx(len(expected))


def test_most_random_circuits_are_accepted():
    assert sum(refusal_of(random_case(seed).circuit) is None for seed in range(30)) >= 25
