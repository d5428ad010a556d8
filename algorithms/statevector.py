"""Simulate gates on a dense state, as plainly as possible. Tests check the rest against this.

A state is an array with one axis of length 2 for each qubit. Further axes may follow, so that
many states, such as the columns of a unitary, evolve at once.
"""

from collections.abc import Iterable, Sequence
from types import EllipsisType

import numpy as np
from numpy.typing import NDArray

from xquake.algorithms.gates import Matrix, matrix_of
from xquake.algorithms.instruction import BARRIER, Instruction

State = NDArray[np.complex128]


def apply_matrix(
    state: State,
    matrix: Matrix | State,
    targets: Sequence[int],
    controls: Sequence[int] = (),
    negated: Sequence[bool] = (),
) -> None:
    """Apply `matrix` to the `targets` of `state` in place, where the controls fire."""
    # With the ellipsis, a state of no qubits gives a view too.
    chosen: list[slice | EllipsisType] = [*[slice(None)] * state.ndim, ...]
    for control, is_negated in zip(controls, negated or [False] * len(controls)):
        chosen[control] = slice(0, 1) if is_negated else slice(1, 2)
    order = [*targets, *(axis for axis in range(state.ndim) if axis not in targets)]
    view = state[tuple(chosen)].transpose(order)
    product = np.asarray(matrix, dtype=complex) @ view.reshape(2 ** len(targets), -1)
    view[...] = product.reshape(view.shape)


def apply_gate(state: State, gate: Instruction) -> None:
    """Apply a gate with constant angles to `state` in place."""
    if gate.name == "exp_pauli":
        # Letter by letter, since the matrix of a long word is far larger than the state.
        (theta,) = gate.angles
        assert isinstance(theta, int | float)
        flipped = state.copy()
        for letter, target in zip(gate.payload, gate.targets, strict=True):
            if letter != "I":
                apply_gate(flipped, Instruction(letter.lower(), (target,)))
        rotated = np.cos(theta) * state + 1j * np.sin(theta) * flipped
        chosen = [slice(None)] * state.ndim
        for control, is_negated in zip(gate.controls, gate.negated or [False] * state.ndim):
            chosen[control] = slice(0, 1) if is_negated else slice(1, 2)
        state[tuple(chosen)] = rotated[tuple(chosen)]
    elif gate.name != BARRIER:
        apply_matrix(state, matrix_of(gate), gate.targets, gate.controls, gate.negated)


def unitary(gates: Iterable[Instruction], num_qubits: int) -> State:
    """Return the matrix of a circuit. Qubit 0 is the most significant bit of an index."""
    size = 2**num_qubits
    columns = np.eye(size, dtype=complex).reshape((2,) * num_qubits + (size,))
    for gate in gates:
        apply_gate(columns, gate)
    return columns.reshape(size, size)
