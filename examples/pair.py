# ruff: noqa: F821 (the gates of a kernel need no import)
"""The kernel that docs/explanation/architecture.md follows through the compiler."""

import xquake as cudaq


@cudaq.kernel
def prepare(q: cudaq.qubit, angle: float):
    h(q)
    rz(angle, q)


@cudaq.kernel
def pair(angle: float):
    q = cudaq.qvector(2)
    prepare(q[0], angle)
    cudaq.adjoint(prepare, q[0], 0.25)
    x.ctrl(q[0], q[1])
    mz(q)
