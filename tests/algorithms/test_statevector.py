import numpy as np

from xquake.algorithms.statevector import apply_matrix


def test_a_matrix_on_no_qubits_scales_a_state_of_none():
    state = np.ones((), dtype=complex)
    apply_matrix(state, [[1j]], [])
    assert state == 1j
