"""Gates, functors, measurements, matrices and states, against matrices that numpy multiplies."""

from functools import reduce

import numpy as np
import pytest

import xquake
from helpers import qir_runner
from helpers.python_kernels import cell, define, outputs, verified
from helpers.semantics import module_of, unitary
from xquake.dialects import kernels
from xquake.frontends.python import language

I2, X, Z = np.eye(2), np.array([[0, 1], [1, 0]]), np.diag([1, -1])
Y, H, S = 1j * X @ Z, (X + Z) / np.sqrt(2), np.diag([1, 1j])
T, SWAP = np.sqrt(S), np.eye(4)[[0, 2, 1, 3]]
ZERO, ONE = np.diag([1, 0]), np.diag([0, 1])
RANDOM = np.linalg.qr(np.random.default_rng(1).normal(size=(4, 4, 2)) @ [1, 1j])[0]


def kron(*factors):
    return reduce(np.kron, factors)


def rotation(angle, pauli):
    return np.cos(angle / 2) * np.eye(len(pauli)) - 1j * np.sin(angle / 2) * pauli


def controlled(matrix, *projectors):
    fires = kron(*projectors or [ONE])
    return kron(fires, matrix) + kron(np.eye(len(fires)) - fires, np.eye(len(matrix)))


@pytest.fixture(autouse=True)
def own_registry():
    xquake.register_operation("mix", RANDOM)
    yield
    language.OPERATIONS.clear()


HELPERS = """
t = 0.25
@kernel
def step(r: qubit, angle: float = 0.5):
    h(r)
    rz(angle, r)
@kernel
def twice(f: Callable[[qubit], None], r: qubit):
    f(r)
    cudaq.adjoint(f, r)
    f(r)
@kernel
def each(rs: list[qubit], n: int):
    if n > 0:
        t(rs[n - 1])
        each(rs, n - 1)
@dataclass(slots=True)
class Pair:
    one: qubit
    rest: qview
@kernel
def couple(pair: Pair):
    x.ctrl(pair.rest, pair.one)
"""
STEP = rotation(0.5, Z) @ H
CIRCUITS = {
    "x(a, c)": kron(X, I2, X),
    "h(q); sdg(b); t.adj(c)": kron(H, S.conj() @ H, T.conj() @ H),
    "cx(a, b, c)": controlled(X, ONE, ONE),
    "y.ctrl([~a, b], c)": controlled(Y, ZERO, ONE),
    "z.ctrl(~q[:2], c)": controlled(Z, ZERO, ZERO),
    "x.ctrl(a, q[1:])": controlled(kron(X, X)),
    "x.ctrl(q[:0], a)": kron(X, I2, I2),
    "cry(t, a, b); t(c)": kron(controlled(rotation(0.25, Y)), T),
    "rx.adj(1, q.back()); s.ctrl.adj(a, b)": kron(controlled(S.conj()), rotation(-1, X)),
    "u3(0.3, 0, 0, q.front(2))": kron(rotation(0.3, Y), rotation(0.3, Y), I2),
    "swap.ctrl(a, b, c)": controlled(SWAP),
    "swap(q.slice(1, 2)); z(q.back(1))": kron(I2, I2, Z) @ kron(I2, SWAP),
    "exp_pauli(0.4, q, 'XYZ')": rotation(-0.8, kron(X, Y, Z)),
    "exp_pauli(0.4, 'XZ', c, a)": rotation(-0.8, kron(Z, I2, X)),
    "for w in ['X' * 3, 'IIY']: exp_pauli(0.4, q[::-1], w)": (
        rotation(-0.8, kron(Y, I2, I2)) @ rotation(-0.8, kron(X, X, X))
    ),
    "[h(r) for i, r in enumerate(q) if i != 1]": kron(H, I2, H),
    "x([q[i] for i in range(3) if i % 2 == 0])": kron(X, I2, X),
    "for g in (h, s): g(a)": kron(S @ H, I2, I2),
    "step(angle=0.5, r=b)": kron(I2, STEP, I2),
    "cudaq.adjoint(step, a)": kron(STEP.conj().T, I2, I2),
    "cudaq.control(step, ~a, b, c, 0.5)": controlled(STEP, ZERO, ONE),
    "cudaq.control(step, [a, b], c)": controlled(STEP, ONE, ONE),
    "cudaq.control(rx, a, 0.2, b)": kron(controlled(rotation(0.2, X)), I2),
    "cudaq.control(lambda r: step(r), q[:2], c)": controlled(STEP, ONE, ONE),
    "def f(r, angle=1.0): rx(angle, r)\ncudaq.control(f, a, b, 0.2)": (
        kron(controlled(rotation(0.2, X)), I2)
    ),
    "twice(step, a); twice(s.adj, b); z(b)": kron(STEP, S, I2),
    "cudaq.compute_action(lambda: step(a), lambda: x(a))": kron(STEP.conj().T @ X @ STEP, I2, I2),
    "def f():\n  h(r)\nfor r in q: cudaq.compute_action(f, lambda: z(r))": kron(X, X, X),
    "each([c, a], 2)": kron(T, I2, T),
    "couple(Pair(c, q[:2]))": controlled(X, ONE, ONE),
    "last = a\nfor r in q[1:]:\n  cz(last, r)\n  last = r": (
        kron(I2, controlled(Z)) @ kron(controlled(Z), I2)
    ),
    "mix(a, b)": kron(RANDOM, I2),
    "mix.adj(c, b)": kron(I2, SWAP @ RANDOM.conj().T @ SWAP),
    "mix.ctrl(~a, b, c)": controlled(RANDOM, ZERO),
}


@pytest.mark.parametrize("body", CIRCUITS)
@pytest.mark.parametrize("size", ["3", "n"])
def test_a_circuit_has_its_matrix(body, size):
    kernel = define(f"q = qvector({size})\na, b, c = q\n{body}", "(n: int)", HELPERS)
    assert np.allclose(unitary(verified(kernel), [3]), CIRCUITS[body])


@pytest.mark.parametrize("body", CIRCUITS)
def test_a_circuit_survives_specialization(body):
    kernel = define(f"q = qvector(n)\na, b, c = q\n{body}", "(n: int)", HELPERS)
    text = xquake.compile(kernel, args=[3], to="openqasm3")
    found = unitary(module_of(text))
    assert abs(np.vdot(found, CIRCUITS[body])) == pytest.approx(8)


MEASUREMENTS = {
    "return mz(q)": (0, 1, 1),
    "return cudaq.to_bools(mz(q[2], q[:1]))": (1, 0),
    "return [cudaq.to_integer(mz(q)) == 6, mz(q[1]) == 1, not mz(q[0])]": (1, 1, 1),
    "h(q[1]); h(q[0]); s(q[0])\nreturn [mx(q[1]), my(q[0])]": (1, 0),
    "reset(q[1:], q[0])\nreturn [mz(r) for r in q]": (0, 0, 0),
    "for i in range(2):\n  bits = mz(q[i:])\n  x(q)\nreturn bits": (0, 0),
    "bits = [False] * 3\nwhile not bits[0]:\n  x(q[0])\n  bits = mz(q)\nreturn bits": (1, 1, 1),
    "r = q[0] if mz(q[1]) else q[2]\nx(r)\nreturn mz(q)": (1, 1, 1),
    "return [any(mz(r) for r in q), sum(mz(q)) == 2]": (1, 1),
}


@pytest.mark.parametrize("body", MEASUREMENTS)
def test_measurements(body):
    kernel = define(f"q = qvector(3)\nx(q[1:])\n{body}", "() -> list[bool]")
    assert list(outputs(kernel)) == [MEASUREMENTS[body]]
    assert qir_runner.output(xquake.compile(kernel)) == MEASUREMENTS[body]


@pytest.mark.parametrize(
    "amplitudes", ["[0, 0.6j, 0, 0.8]", "STATE", "np.array(local, dtype=cudaq.complex())", "given"]
)
def test_qubit_0_is_the_least_significant_bit_of_an_amplitude(amplitudes):
    body = f"local = [0, 0.6, 0, 0.8]\nmz(qvector({amplitudes}))"
    kernel = define(body, "(given: list[complex])", "STATE = np.array([0, 0.6, 0, 0.8j])\n")
    expected, args = {(1, 0): 0.36, (1, 1): 0.64}, [np.array([0, 0.6j, 0, 0.8])]
    assert outputs(kernel, *args) == pytest.approx(expected)
    for to in ("qir", "qir-base"):
        qir_runner.assert_distribution(xquake.compile(kernel, args=args, to=to), expected)


def test_the_state_of_one_kernel_starts_another():
    state = xquake.get_state(define("x(qvector(3)[0])"))
    assert list(outputs(define("mz(qvector(start))", "(start: cudaq.State)"), state)) == [(1, 0, 0)]


def test_a_fourier_transform_of_100_qubits_has_its_least_angle():
    body = "q = qvector(n)\nfor k in range(1, n):\n  r1.ctrl(np.pi / 2**k, q[k], q[0])"
    text = xquake.compile(define(body, "(n: int)"), args=[100], to="openqasm3", level=0)
    assert repr(np.pi / 2**99) in text


@pytest.mark.parametrize("size", [0, 1, 255, 256, 257, 513])
def test_a_register_of_any_length_is_gathered_in_order(size):
    body = """
        q = qvector(n)
        x([r for i, r in enumerate(q) if i % 3 == 0])
        return mz(q[::-1])
        """
    qir = xquake.compile(define(body, "(n: int) -> list[bool]"), args=[size])
    assert qir_runner.counts(qir, 1) == {tuple(i % 3 == 0 for i in reversed(range(size))): 1}


def test_a_long_register_is_reversed_within_the_limit_on_steps():
    kernel = define("x(qvector(n)[::-1][1])", "(n: int)")
    assert "x q[19998];" in xquake.compile(kernel, args=[20_000], to="openqasm3")


def test_an_operation_with_the_name_of_a_gate_gives_a_warning():
    xquake.register_operation("h", X)
    with pytest.warns(xquake.CompileWarning, match="'h' is the built-in gate"):
        assert np.allclose(unitary(verified(define("h(qubit())"))), H)


def test_kernels_are_arguments_from_the_host():
    names = cell("""
        @kernel
        def flip(q: qview):
            x(q[1])
        @kernel
        def k(n: int, prepare: Callable[[qview], None], bit: int):
            q = qvector(n)
            prepare(q)
            x(q[bit])
            mz(q)
        """)
    assert qir_runner.output(xquake.compile(names["k"], args=[3, names["flip"], 2])) == (0, 1, 1)
    with pytest.raises(xquake.CompileError, match=r"must be Callable\[\[qview\], None\], but"):
        xquake.compile(names["k"], args=[3, names["k"], 2])


def test_captured_values_are_read_at_each_compilation_and_kernels_may_share_a_name():
    def make(angle):
        @xquake.kernel
        def rotate(r: "xquake.qubit"):
            ry(angle, r)  # noqa: F821

        return rotate

    first, second = make(0.25), make(0.5)

    @xquake.kernel
    def both():
        r = xquake.qubit()
        first(r)
        second(r)

    assert np.allclose(unitary(verified(both)), rotation(0.75, Y))
    second = make(1)
    assert np.allclose(unitary(verified(both)), rotation(1.25, Y))


def test_calling_a_kernel_from_the_host_runs_it_once():
    assert define("q = qubit()\nx(q)\nreturn n + mz(q)", "(n: int) -> int")(4) == 5
    assert define("h(qubit())")() is None
    assert "quake.h" in str(define("h(qubit())"))


def test_attributes_and_weights_reach_the_module():
    kernel = cell("""
        @cudaq.attribute("My.Type", 2.5)
        @dataclass
        class Angle:
            radians: float
        @cudaq.attribute("My.Outer", 6, 'a "b"', True)
        @kernel
        @cudaq.attribute("My.Inner")
        def k(angle: Angle):
            q = qubit()
            if cudaq.likely(mz(q), 0.25):
                rx(angle.radians, q)
        """)["k"]
    module = verified(kernel)
    metadata = kernels.find_entry(module).attributes[kernels.METADATA]
    assert str(metadata) == r'{My.Outer = [6 : i64, "a \22b\22", true], My.Inner = []}'
    assert str(module.attributes[kernels.TYPE_METADATA]).startswith("{Angle = {My.Type = [2.5")
    assert "array<i32: 250000, 750000>" in str(module)
    text = xquake.compile(kernel)
    assert all(name in text for name in ("!quantum.My.Outer", "!quantum.Angle", "branch_weights"))
