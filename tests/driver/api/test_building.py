"""Kernels from `KernelBuilder`, judged by what their QIR does."""

from math import pi

import pytest

import xquake
from helpers.qir_runner import assert_distribution, output
from xquake.api.building import KernelBuilder


def test_loops_and_indices_make_a_ghz_state():
    kernel = KernelBuilder("ghz", int)
    (size,) = kernel.parameters
    qubits = kernel.qubits(size)
    kernel.h(qubits[0])
    with kernel.loop(size - 1) as i:
        kernel.cx(qubits[i], qubits[i + 1])
    kernel.measure(qubits)
    qir = xquake.compile(kernel.module(), args=[3])
    assert_distribution(qir, {(0, 0, 0): 0.5, (1, 1, 1): 0.5}, shots=200)


def test_nested_loops_angles_controls_and_feedback():
    kernel = KernelBuilder("rotation", float)
    (angle,) = kernel.parameters
    a, b, c = kernel.qubits(3)
    with kernel.loop(2), kernel.loop(3) as j:
        kernel.rx(angle * j, a)
    with kernel.when(kernel.measure(a)):
        kernel.rx(-angle * 3, b, controls=[a], adjoint=True)
        kernel.rx(pi / 2, b)
        kernel.reset(a)
    kernel.ccx(a, b, c)
    for qubit in (a, b, c):
        kernel.measure(qubit)
    assert output(xquake.compile(kernel.module(), args=[pi / 6])) == (1, 0, 1, 0)


def test_a_result_is_the_output_and_the_builder_goes_on():
    kernel = KernelBuilder("flip")
    qubit = kernel.qubit()
    first = kernel.module(kernel.measure(qubit))
    kernel.x(qubit)
    second = kernel.module(kernel.measure(qubit))
    assert [output(xquake.compile(module)) for module in (first, second)] == [(0,), (1,)]


def escaped(kernel):
    with kernel.loop(2) as index:
        pass
    return index


@pytest.mark.parametrize(
    ("misuse", "words"),
    [
        (lambda kernel, q: kernel.rx(q[0]), "rx takes 1 angle and 1 qubit, not 1 argument"),
        (lambda kernel, q: kernel.rx(q[0], q[1]), "expected a float, not a qubit"),
        (lambda kernel, q: kernel.h(0), "expected a qubit, not 0"),
        (lambda kernel, q: kernel.gate("swop", q), "did you mean 'swap'?"),
        (lambda kernel, q: kernel.qubits(-1), "cannot have -1 qubits"),
        (lambda kernel, q: q[2], "out of range for a register of 2 qubits"),
        (lambda kernel, q: q[0.5], "expected an integer, not 0.5"),
        (lambda kernel, q: q[0][0], "only a register can be indexed"),
        (lambda kernel, q: list(q[0]), "only a register of known size"),
        (lambda kernel, q: q[escaped(kernel)], "a finished 'with'"),
        (lambda kernel, q: KernelBuilder("other").h(q), "another kernel"),
        (lambda kernel, q: KernelBuilder("other", str), "a parameter is an int"),
        (lambda kernel, q: bool(kernel.measure(q[0])), "kernel.when"),
        (lambda kernel, q: kernel.measure(q[0]) == 1, "kernel.when"),
    ],
)
def test_misuse_is_reported_at_the_users_line(misuse, words):
    kernel = KernelBuilder("kernel")
    with pytest.raises(xquake.CompileError) as caught:
        misuse(kernel, kernel.qubits(2))
    assert words in str(caught.value)
    assert caught.value.location[:2] == (__file__, misuse.__code__.co_firstlineno)
