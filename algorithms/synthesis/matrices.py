"""Synthesise a circuit for any unitary matrix or any state, global phase included.

Qubit 0 is the most significant bit of an index. The gates are cx, u3, phase and the named gates on
one qubit; only a matrix that is a one-qubit gate under controls keeps those controls.
"""

import numpy as np
from numpy.typing import NDArray

from xquake.algorithms.cancellation import cancel_commuting, with_one_phase
from xquake.algorithms.gates import step
from xquake.algorithms.instruction import Instruction, renumbered
from xquake.algorithms.statevector import State, unitary
from xquake.algorithms.synthesis.basis import CLIFFORD_T, basis_of
from xquake.algorithms.synthesis.blocks import fuse_one_qubit_runs
from xquake.algorithms.synthesis.decomposition import decompose
from xquake.algorithms.synthesis.one_qubit import euler_angles
from xquake.algorithms.synthesis.two_qubit import Cartan, eigenbasis

Angles = NDArray[np.float64]

_NOISE = 1e-11


def synthesize_unitary(matrix: State) -> list[Instruction]:
    """Return a circuit for a unitary matrix, with about 4^n / 2 CX gates on n qubits."""
    width = len(matrix).bit_length() - 1
    gate = np.eye(len(matrix), dtype=complex)
    gate[-2:, -2:] = matrix[-2:, -2:]
    if width > 2 and _are_close(gate, matrix):
        controls = tuple(range(width - 1))
        core = _tidied(_any_unitary(matrix[-2:, -2:], width - 1))
        return [part._replace(controls=controls) for part in core]
    return _tidied(_any_unitary(matrix, 0))


def prepare_state(amplitudes: State) -> list[Instruction]:
    """Return a circuit from |0> to a unit vector: Möttönen et al., arXiv:quant-ph/0407010."""
    steps: list[Instruction] = []
    is_real = _are_close(amplitudes.imag, 0)
    for target in reversed(range(len(amplitudes).bit_length() - 1)):
        zero, one = amplitudes[0::2], amplitudes[1::2]
        sizes = np.hypot(abs(zero), abs(one))
        if is_real:
            tilts, phases, amplitudes = 2 * np.arctan2(one.real, zero.real), 0 * sizes, sizes
        else:
            tilts = 2 * np.arctan2(abs(one), abs(zero))
            both = np.minimum(abs(zero), abs(one)) > _NOISE
            phases = _filled(np.where(both, np.angle(one * zero.conj()), np.nan))
            halves = np.exp(0.5j * phases)
            larger = np.where(abs(zero) >= abs(one), zero * halves, one / halves)
            amplitudes = sizes * np.exp(1j * np.angle(larger))
        tilts = _filled(np.where(sizes > _NOISE, tilts, np.nan))
        controls = list(range(target))
        level = _multiplexed("ry", tilts, controls, target)
        steps = [*level, *reversed(_multiplexed("rz", phases, controls, target)), *steps]
    return _tidied([*steps, step("phase", 0, float(np.angle(amplitudes[0])))])


def _are_close(a: NDArray[np.generic], b: NDArray[np.generic] | float) -> bool:
    return bool(np.allclose(a, b, rtol=0, atol=_NOISE))


def _tidied(circuit: list[Instruction]) -> list[Instruction]:
    basis = basis_of(CLIFFORD_T | {"u3"})
    gates = with_one_phase(list(decompose(cancel_commuting(circuit, (), True), basis)), True)
    return with_one_phase(fuse_one_qubit_runs(gates, basis, True), True)


def _any_unitary(matrix: State, first: int) -> list[Instruction]:
    """On the qubits from `first`, by the block ZXZ form of Krol and Al-Ars, arXiv:2403.13692."""
    half = len(matrix) // 2
    if half <= 2:
        if half == 1:
            gates = [step("u3", 0, *euler_angles(matrix.flatten().tolist()))]
        else:
            gates = Cartan(matrix).with_cx()
        phase = float(np.angle(np.vdot(unitary(gates, half), matrix)))
        return renumbered([*gates, step("phase", 0, phase)], [first, first + 1])
    (x, y), (lower_left, lower_right) = (np.hsplit(rows, 2) for rows in np.vsplit(matrix, 2))
    if _are_close(y, 0):
        return _block_diagonal(x, lower_right, first)
    (x_size, x_unitary), (y_size, y_unitary) = _polar(x), _polar(y)
    c_adjoint = 1j * y_unitary.conj().T @ x_unitary
    a = (x_size + 1j * y_size) @ x_unitary
    b = 2 * a.conj().T @ x - np.eye(half)
    last, last_rz, after = _demultiplexed(a, lower_left + lower_right @ c_adjoint, first)
    before, first_rz, start = _demultiplexed(np.eye(half, dtype=complex), c_adjoint.conj().T, first)
    upper, lower = after @ before, after @ b @ before
    # Across a Hadamard gate, the outer CX of each multiplexer is a CZ, which the middle takes up.
    if first_rz and first_rz[-1].controls:
        lower = lower * _signs(first_rz.pop(), first, half)
    if last_rz and last_rz[-1].controls:
        lower = _signs(last_rz.pop(), first, half)[:, None] * lower
    return [
        *(*_any_unitary(start, first + 1), *first_rz, step("h", first)),
        *_block_diagonal(upper, lower, first),
        *(step("h", first), *reversed(last_rz), *_any_unitary(last, first + 1)),
    ]


def _signs(cx: Instruction, first: int, size: int) -> Angles:
    """The diagonal of Z on the control of `cx`, among the qubits after `first`."""
    return np.where(np.arange(size) & size >> cx.controls[0] - first, -1.0, 1.0)


def _polar(matrix: State) -> tuple[State, State]:
    left, sizes, right = np.linalg.svd(matrix)
    return left * sizes @ left.conj().T, left @ right


def _block_diagonal(upper: State, lower: State, first: int) -> list[Instruction]:
    after, middle, before = _demultiplexed(upper, lower, first)
    if not any(gate.controls for gate in middle):
        return [*middle, *_any_unitary(after @ before, first + 1)]
    return [*_any_unitary(before, first + 1), *middle, *_any_unitary(after, first + 1)]


def _demultiplexed(
    upper: State, lower: State, first: int
) -> tuple[State, list[Instruction], State]:
    """V, D and W with upper ⊕ lower = V·D·W: Shende et al., arXiv:quant-ph/0406176, theorem 12."""
    ratio = upper @ lower.conj().T
    values, vectors = np.diagonal(ratio), np.eye(len(ratio), dtype=complex)
    if not _are_close(ratio, np.diag(values)):
        values, vectors = eigenbasis(ratio)
    angles = np.angle(values)
    controls = list(range(first + 1, first + len(ratio).bit_length()))
    before = np.exp(0.5j * angles)[:, None] * vectors.conj().T @ lower
    return vectors, _multiplexed("rz", -angles, controls, first), before


def _filled(angles: Angles) -> Angles:
    """With each NaN, which stands for any angle, chosen so that few controls matter."""
    table = angles.reshape((2,) * (len(angles).bit_length() - 1))
    shape = table.shape
    for axis in range(table.ndim):
        zero, one = np.split(table, 2, axis)
        if not (abs(zero - one) > _NOISE).any():
            table = np.where(np.isnan(zero), one, zero)
    return np.broadcast_to(np.nan_to_num(table), shape).flatten()


def _multiplexed(name: str, angles: Angles, controls: list[int], target: int) -> list[Instruction]:
    """A rotation whose angle is chosen by the controls. The gates may also run in reverse order."""
    table = angles.reshape((2,) * len(controls))
    for axis in range(table.ndim):
        zero, one = np.split(table, 2, axis)
        table = np.concatenate([zero + one, zero - one], axis) / 2
    weights = table.flatten().tolist()
    gates: list[Instruction] = []
    gathered = 0
    for code in [*(index ^ index >> 1 for index in range(len(weights))), None]:
        if code is None or abs(weights[code]) > _NOISE:
            changed, gathered = gathered ^ (code or 0), code or 0
            flipped = (q for bit, q in enumerate(reversed(controls)) if changed >> bit & 1)
            gates += [step("cx", (control, target)) for control in flipped]
            gates += [] if code is None else [step(name, target, weights[code])]
    return gates
