"""Kernels of CUDA-Q itself as sources. These run only where CUDA-Q is installed."""

from collections.abc import Callable

import pytest

from helpers.python_kernels import outputs

cudaq = pytest.importorskip("cudaq")


def test_a_kernel_means_what_cudaq_samples():
    cudaq.set_target("qpp-cpu")
    cudaq.register_operation("their_cx", [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 1, 0, 0, 1, 0])
    last = 3

    @cudaq.kernel
    def flip(q: cudaq.qview):
        x(q[last])  # noqa: F821

    @cudaq.kernel
    def main(prepare: Callable[[cudaq.qview], None], word: cudaq.pauli_word):
        q = cudaq.qvector([0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0])
        r = cudaq.qvector(4)
        their_cx(q[0], q[2])  # noqa: F821
        prepare(r)
        exp_pauli(1.5707963267948966, r, word)  # noqa: F821
        mz(q)  # noqa: F821
        mz(r)  # noqa: F821

    args = flip, cudaq.pauli_word("XIII")
    bits = cudaq.sample(main, *args, shots_count=4).most_probable()
    assert list(outputs(main, *args)) == [tuple(map(int, bits))]


def test_a_kernel_from_the_builder():
    kernel = cudaq.make_kernel()
    q = kernel.qalloc(2)
    kernel.x(q[1])
    kernel.mz(q)
    assert list(outputs(kernel)) == [(0, 1)]
