import numpy as np
import pytest
from hypothesis import given

from helpers.circuits import CLIFFORD_T, IBM, circuits, numbers, parse
from xquake.algorithms.statevector import unitary
from xquake.algorithms.synthesis.basis import basis_of
from xquake.algorithms.synthesis.cost import counts_of
from xquake.algorithms.synthesis.matrices import prepare_state, synthesize_unitary
from xquake.algorithms.synthesis.one_qubit import phase_between, product_of, synthesize_one_qubit
from xquake.algorithms.synthesis.two_qubit import Cartan


def random_unitary(width, seed=0):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, 2**width, 2**width))
    return np.linalg.qr(real + 1j * imaginary)[0]


def assert_close(a, b):
    assert np.allclose(a, b, rtol=0, atol=1e-8)


@pytest.mark.parametrize(("width", "num_cx"), [(1, 0), (2, 3), (3, 22), (4, 110)])
def test_a_general_matrix_is_met_exactly(width, num_cx):
    matrix = random_unitary(width)
    circuit = synthesize_unitary(matrix)
    assert_close(unitary(circuit, width), matrix)
    assert counts_of(circuit).entangling == num_cx


@given(circuits(3, [*CLIFFORD_T, "ccx", "swap", "crz", "ry"], numbers, most=6))
def test_a_matrix_with_equal_eigenvalues_is_met_exactly(circuit):
    matrix = unitary(circuit, 3)
    assert_close(unitary(synthesize_unitary(matrix), 3), matrix)


def test_a_toffoli_matrix_is_one_gate():
    assert synthesize_unitary(unitary(parse("ccx 0 1 2"), 3)) == parse("ccx 0 1 2")


@pytest.mark.parametrize(
    ("text", "num_cx"),
    [("h 0; t 1", 0), ("ch 1 0", 1), ("ryy 0 1 0.3", 2), ("cx 0 1; cx 1 0", 2), ("swap 0 1", 3)],
)
def test_a_matrix_on_two_qubits_takes_the_fewest_cx_gates(text, num_cx):
    assert counts_of(synthesize_unitary(unitary(parse(text), 2))).entangling == num_cx


@given(circuits(2, [*CLIFFORD_T, "rxx", "ryy", "rzz", "u3"], numbers, most=6))
def test_both_cartan_forms_equal_the_matrix_up_to_a_phase(circuit):
    matrix = unitary(circuit, 2)
    for form in (Cartan(matrix).with_cx(), Cartan(matrix).with_rotations()):
        found = unitary(form, 2)
        assert_close(found * np.vdot(found, matrix) / 4, matrix)


@pytest.mark.parametrize(
    ("names", "most"),
    [(IBM, 5), (["cx", "u3"], 1), (["cz", "phased_rx"], 2), (["rzz", "phased_rx", "rz"], 2)],
)
@given(circuit=circuits(1, ["h", "t", "x", "u3"], numbers, most=4))
def test_a_matrix_on_one_qubit_takes_few_gates(names, most, circuit):
    matrix = product_of(circuit)
    gates = synthesize_one_qubit(matrix, basis_of(names))
    found = product_of(gates)
    assert_close(np.exp(1j * phase_between(matrix, found)) * np.array(found), matrix)
    assert len(gates) <= most


@given(circuits(4, [*CLIFFORD_T, "ry", "cry", "u3"], numbers, most=16))
def test_a_state_is_prepared_exactly(circuit):
    state = unitary(circuit, 4)[:, 0]
    assert_close(unitary(prepare_state(state), 4)[:, 0], state)


def test_a_sparse_state_takes_few_gates():
    state = np.zeros(2**6, complex)
    state[[0, -1]] = 0.6, 0.8j
    circuit = prepare_state(state)
    assert_close(unitary(circuit, 6)[:, 0], state)
    assert counts_of(circuit).entangling <= 10
