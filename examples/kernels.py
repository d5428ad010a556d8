# ruff: noqa: F821 (the gates of a kernel need no import)
"""The kernels of the tutorial."""

import math

import xquake as cudaq


@cudaq.kernel
def fourier(q: cudaq.qview):
    """The Fourier transform, without the reversal of its qubits."""
    for target in range(q.size()):
        h(q[target])
        for distance in range(1, q.size() - target):
            r1.ctrl(math.pi / 2**distance, q[target + distance], q[target])


@cudaq.kernel
def estimate(bits: int, phase: float):
    """Measures `phase`, a fraction of a turn, most significant bit first."""
    counter = cudaq.qvector(bits)
    eigenstate = cudaq.qubit()
    x(eigenstate)
    for k in range(bits):
        h(counter[k])
        r1.ctrl(2 * math.pi * phase * 2**k, counter[k], eigenstate)
    cudaq.adjoint(fourier, counter)
    mz(counter)


@cudaq.kernel
def teleport(angle: float) -> bool:
    q = cudaq.qvector(3)
    h(q[2])
    x.ctrl(q[2], q[1])
    rx(angle, q[0])
    x.ctrl(q[0], q[1])
    if mz(q[1]):
        x(q[2])
    if mx(q[0]):
        z(q[2])
    return mz(q[2])
