"""Synthesise the matrices and states that CUDA-Q's QIR hands to its runtime.

Each comes from the tape, as the words of the real and imaginary part of each entry.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from xquake.algorithms.instruction import Instruction
from xquake.runtime.jit.services import ProgramError
from xquake.support.diagnostics import count
from xquake.support.limits import DATA_TOLERANCE


@lru_cache(maxsize=64)
def circuit_for_matrix(words: tuple[int, ...], adjoint: bool) -> list[Instruction]:
    """Return gates for a matrix that is stored row by row. Qubit 0 is the highest bit."""
    from xquake.algorithms.synthesis.matrices import synthesize_unitary

    entries = np.array(words, np.int64).view(complex)
    matrix = entries.reshape(round(len(entries) ** 0.5), -1)
    identity = np.eye(len(matrix))
    if len(matrix) < 2 or not np.allclose(matrix @ matrix.conj().T, identity, 0, DATA_TOLERANCE):
        raise ProgramError("the matrix of a custom operation is not a unitary on its qubits")
    left, _, right = np.linalg.svd(matrix.conj().T if adjoint else matrix)
    return synthesize_unitary(left @ right)


def circuit_for_state(words: Sequence[int], num_qubits: int) -> list[Instruction]:
    """Return gates that lead from |0> to a state. Qubit 0 is the highest bit."""
    from xquake.algorithms.synthesis.matrices import prepare_state

    if len(words) != 2 << num_qubits:
        sizes = f"{count(len(words) // 2, 'amplitude')} for {count(num_qubits, 'qubit')}"
        raise ProgramError(f"a state has {sizes}")
    amplitudes = np.array(words, np.int64).view(complex)
    if not abs((norm := float(np.linalg.norm(amplitudes))) - 1) <= DATA_TOLERANCE:
        raise ProgramError(f"a state is not normalised: its amplitudes have the norm {norm:.9g}")
    return prepare_state(amplitudes / norm) if num_qubits else []
