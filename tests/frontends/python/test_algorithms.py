# ruff: noqa: F821 (the gates of a kernel need no import)
"""Textbook algorithms, in the style of CUDA-Q's users, through each pipeline to QIR."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytest

import xquake as cudaq
from helpers import qir_runner


@cudaq.kernel
def reflect(qs: cudaq.qview):
    ctrls = qs.front(qs.size() - 1)
    last = qs.back()

    def compute():
        h(qs)
        x(qs)

    cudaq.compute_action(compute, lambda: z.ctrl(ctrls, last))


@cudaq.kernel
def mark(qs: cudaq.qview):
    x(qs[1])
    z.ctrl(qs[0], qs[1])
    x(qs[1])


@cudaq.kernel
def search(n: int, m: int, oracle: Callable[[cudaq.qview], None]):
    q = cudaq.qvector(n)
    h(q)
    for _ in range(m):
        oracle(q)
        reflect(q)
    mz(q)


@cudaq.kernel
def grover(n: int):
    q = cudaq.qvector(n)
    h(q)
    for _ in range(int(np.floor(np.pi / 4 * np.sqrt(2**n)))):
        mark(q)
        reflect(q)
    mz(q)


@cudaq.kernel
def iqft(q: cudaq.qview):
    n = q.size()
    for i in range(n // 2):
        swap(q[i], q[n - i - 1])
    for i in range(n - 1):
        h(q[i])
        j = i + 1
        for y in range(i, -1, -1):
            r1.ctrl(-np.pi / 2 ** (j - y), q[j], q[y])
    h(q[n - 1])


@cudaq.kernel
def tgate(q: cudaq.qubit):
    t(q)


@cudaq.kernel
def xgate(q: cudaq.qubit):
    x(q)


@cudaq.kernel
def qpe(width: int, prep: Callable[[cudaq.qubit], None], oracle: Callable[[cudaq.qubit], None]):
    q = cudaq.qvector(width + 1)
    counting = q.front(width)
    state = q.back()
    prep(state)
    h(counting)
    for i in range(width):
        for _ in range(2**i):
            cudaq.control(oracle, [counting[i]], state)
    iqft(counting)
    mz(counting)


@cudaq.kernel
def bv(secret: list[int]):
    q = cudaq.qvector(len(secret))
    aux = cudaq.qubit()
    x(aux)
    h(aux)
    h(q)
    for index, value in enumerate(secret):
        if value == 1:
            x.ctrl(q[index], aux)
    h(q)
    mz(q)


@cudaq.kernel
def teleport(theta: float) -> bool:
    q = cudaq.qvector(3)
    ry(theta, q[0])
    h(q[1])
    cx(q[1], q[2])
    cx(q[0], q[1])
    h(q[0])
    b0 = mz(q[0])
    b1 = mz(q[1])
    if b1:
        x(q[2])
    if b0:
        z(q[2])
    ry(-theta, q[2])
    x(q[2])
    return mz(q[2])


@cudaq.kernel
def problem(a: cudaq.qubit, b: cudaq.qubit, alpha: float):
    x.ctrl(a, b)
    rz(2.0 * alpha, b)
    x.ctrl(a, b)


@cudaq.kernel
def qaoa(n: int, layers: int, src: list[int], tgt: list[int], thetas: list[float]):
    q = cudaq.qvector(n)
    h(q)
    for i in range(layers):
        for edge in range(len(src)):
            problem(q[src[edge]], q[tgt[edge]], thetas[i])
        for j in range(n):
            rx(2.0 * thetas[i + layers], q[j])
    mz(q)


@cudaq.kernel
def vqe(angles: list[float]):
    q = cudaq.qvector(2)
    x(q[0])
    ry(angles[0], q[1])
    x.ctrl(q[1], q[0])
    mz(q)


@cudaq.kernel
def trotter(n: int, dt: float, steps: int, cs: list[complex], words: list[cudaq.pauli_word]):
    q = cudaq.qvector(n)
    for _ in range(steps):
        for i in range(len(cs)):
            exp_pauli(cs[i].real * dt, q, words[i])
    mz(q)


@cudaq.kernel
def evolve(q: cudaq.qview, cs: list[float], words: list[cudaq.pauli_word]):
    for c, w in zip(cs, words):
        exp_pauli(c, q, w)


@cudaq.kernel
def echo(cs: list[float], words: list[cudaq.pauli_word]):
    q = cudaq.qvector(2)
    x(q[0])
    evolve(q, cs, words)
    cudaq.adjoint(evolve, q, cs, words)
    mz(q)


@cudaq.kernel
def hadamard_test(cs: list[float], words: list[cudaq.pauli_word]):
    a = cudaq.qubit()
    q = cudaq.qvector(2)
    h(a)
    cudaq.control(evolve, a, q, cs, words)
    h(a)
    mz(a)


@cudaq.kernel
def deutsch(fx: list[int]):
    a = cudaq.qubit()
    b = cudaq.qubit()
    x(b)
    h(a)
    h(b)
    if fx[0] == 1 and fx[1] == 1:
        x(b)
    elif fx[0] == 1 and fx[1] == 0:
        x(a)
        cx(a, b)
        x(a)
    elif fx[0] == 0 and fx[1] == 1:
        cx(a, b)
    h(a)
    mz(a)


@cudaq.kernel
def superdense(bits: list[bool]) -> list[bool]:
    q = cudaq.qvector(2)
    h(q[0])
    x.ctrl(q[0], q[1])
    if bits[1]:
        x(q[0])
    if bits[0]:
        z(q[0])
    x.ctrl(q[0], q[1])
    h(q[0])
    return cudaq.to_bools(mz(q))


@cudaq.kernel
def swap_test(theta: float):
    a = cudaq.qubit()
    u = cudaq.qvector(2)
    v = cudaq.qvector(2)
    ry(theta, u[0])
    h(a)
    for i in range(2):
        swap.ctrl(a, u[i], v[i])
    h(a)
    mz(a)


@cudaq.kernel
def w_state(n: int):
    q = cudaq.qvector(n)
    x(q[0])
    for i in range(n - 1):
        ry.ctrl(2 * np.arccos(np.sqrt(1 / (n - i))), q[i], q[i + 1])
        x.ctrl(q[i + 1], q[i])
    mz(q)


@cudaq.kernel
def maj(a: cudaq.qubit, b: cudaq.qubit, c: cudaq.qubit):
    cx(c, b)
    cx(c, a)
    x.ctrl([a, b], c)


@cudaq.kernel
def uma(a: cudaq.qubit, b: cudaq.qubit, c: cudaq.qubit):
    x.ctrl(a, b, c)
    cx(c, a)
    cx(a, b)


@cudaq.kernel
def load(q: cudaq.qview, v: int):
    for i, r in enumerate(q):
        if (v >> i) & 1:
            x(r)


@cudaq.kernel
def adder(u: int, v: int):
    c = cudaq.qubit()
    a = cudaq.qvector(3)
    b = cudaq.qvector(3)
    o = cudaq.qubit()
    load(a, u)
    load(b, v)
    maj(c, b[0], a[0])
    for i in range(1, 3):
        maj(a[i - 1], b[i], a[i])
    cx(a[-1], o)
    for i in range(2, 0, -1):
        uma(a[i - 1], b[i], a[i])
    uma(c, b[0], a[0])
    mz(b)
    mz(o)


@cudaq.kernel
def qft(q: cudaq.qview):
    for i in range(len(q)):
        h(q[i])
        for j in range(i + 1, len(q)):
            cr1(2 * np.pi / (2 ** (j - i + 1)), [q[j]], q[i])


@cudaq.kernel
def draper(u: int, v: int):
    q = cudaq.qvector(4)
    load(q[::-1], u)
    qft(q)
    for i in range(4):
        r1(2 * np.pi * v * 2 ** -(4 - i), q[i])
    cudaq.adjoint(qft, q)
    mz(q[::-1])


@dataclass(slots=True)
class Patch:
    data: cudaq.qview
    anc: cudaq.qview


@cudaq.kernel
def syndrome(p: Patch) -> list[bool]:
    for i in range(2):
        cx(p.data[i], p.anc[i])
        cx(p.data[i + 1], p.anc[i])
    s = mz(p.anc)
    reset(p.anc)
    return cudaq.to_bools(s)


@cudaq.kernel
def repetition(err: int) -> int:
    d = cudaq.qvector(3)
    a = cudaq.qvector(2)
    x(d)
    x(d[err])
    for _ in range(2):
        s = syndrome(Patch(d, a))
        if s[0] and not s[1]:
            x(d[0])
        elif s[0] and s[1]:
            x(d[1])
        elif s[1]:
            x(d[2])
    return cudaq.to_integer(cudaq.to_bools(mz(d)))


@cudaq.kernel
def rus() -> bool:
    q = cudaq.qubit()
    while True:
        h(q)
        if mz(q):
            break
    return mz(q)


@cudaq.kernel
def ipe(n: int, phi: float) -> int:
    a = cudaq.qubit()
    e = cudaq.qubit()
    x(e)
    bits = [False for _ in range(n)]
    for k in range(n):
        h(a)
        r1.ctrl(2 * np.pi * phi * 2 ** (n - 1 - k), a, e)
        for j in range(k):
            if bits[j]:
                r1(-np.pi / 2 ** (k - j), a)
        h(a)
        bits[k] = mz(a)
        reset(a)
    return cudaq.to_integer(bits)


@cudaq.kernel
def ipe_float(n: int, phi: float) -> float:
    a = cudaq.qubit()
    e = cudaq.qubit()
    x(e)
    est = 0.0
    for k in range(n - 1, -1, -1):
        est /= 2
        h(a)
        r1.ctrl(2 * np.pi * phi * 2**k, a, e)
        rz(-2 * np.pi * est, a)
        h(a)
        if mz(a):
            est += 0.5
            x(a)
    return est


@cudaq.kernel
def times7(w: cudaq.qview):
    swap(w[0], w[1])
    swap(w[1], w[2])
    swap(w[2], w[3])
    x(w)


@cudaq.kernel
def shor(n: int):
    c = cudaq.qvector(n)
    w = cudaq.qvector(4)
    x(w[0])
    h(c)
    for e in range(n):
        for _ in range(2**e):
            cudaq.control(times7, c[e], w)
    iqft(c)
    mz(c)


@cudaq.kernel
def simon(s: list[int]):
    n = len(s)
    a = cudaq.qvector(n)
    b = cudaq.qvector(n)
    h(a)
    for i in range(n):
        cx(a[i], b[i])
    first = -1
    for i in range(n):
        if s[i] and first < 0:
            first = i
    for i in range(n):
        if s[i]:
            cx(a[first], b[i])
    h(a)
    mz(a)


@cudaq.kernel
def hea(n: int, layers: int, th: np.ndarray):
    q = cudaq.qvector(n)
    k = 0
    for _ in range(layers):
        for r in q:
            ry(th[k], r)
            rz(th[k + 1], r)
            k += 2
        [x.ctrl(q[i], q[i + 1]) for i in range(n - 1)]
    mz(q)


@cudaq.kernel
def prep(amps: list[complex]):
    q = cudaq.qvector(amps)
    mz(q)


@cudaq.kernel
def inc(q: cudaq.qview):
    for i in range(len(q) - 1, 0, -1):
        x.ctrl(q[:i], q[i])
    x(q[0])


@cudaq.kernel
def dec(q: cudaq.qview):
    cudaq.adjoint(inc, q)


@cudaq.kernel
def walk(steps: int):
    q = cudaq.qvector(3)
    coin = cudaq.qubit()
    for _ in range(steps):
        h(coin)
        cudaq.control(inc, coin, q)
        cudaq.control(dec, ~coin, q)
    mz(q)


@cudaq.kernel
def bases():
    q = cudaq.qvector(2)
    x(q[0])
    h(q)
    s(q[1])
    mx(q[0])
    my(q[1])


@cudaq.kernel
def chsh(a: bool, b: bool) -> bool:
    q = cudaq.qvector(2)
    h(q[0])
    cx(q[0], q[1])
    ry(np.pi / 2 if a else 0.0, q[0])
    ry(-np.pi / 4 if b else np.pi / 4, q[1])
    return (mz(q[0]) != mz(q[1])) == (a and b)


@cudaq.kernel
def count(n: int) -> int:
    q = cudaq.qvector(n)
    x(q[::2])
    total = 0
    for r in q:
        if mz(r):
            total += 1
    return total


@cudaq.kernel
def undo_measured() -> list[bool]:
    c = cudaq.qubit()
    q = cudaq.qvector(2)
    h(c)
    b = mz(c)

    def step(xs: list[int]):
        for i in range(3):
            xs[0] += i
            if b:
                rx(0.4 * xs[0], q[0])
            cx(q[0], q[1])

    step([1])
    cudaq.adjoint(step, [1])
    return mz(q)


@cudaq.kernel
def lcu(rows: list[list[int]]):
    anc = cudaq.qvector(2)
    q = cudaq.qvector(2)
    x(anc[0])
    for i, row in enumerate(rows):
        load(anc, 3 - i)
        for j, p in enumerate(row):
            if p == 1:
                x.ctrl(anc, q[j])
            elif p == 2:
                y.ctrl(anc, q[j])
        load(anc, 3 - i)
    mz(q)


def certain(*output):
    return {output: 1.0}


def cos2(angle):
    return np.cos(angle) ** 2


MIXER = np.cos(0.4) * np.eye(2) - 1j * np.sin(0.4) * np.eye(2)[::-1]
QAOA_STATE = np.kron(MIXER, MIXER) @ np.exp(-0.3j * np.array([1, -1, -1, 1])) / 2
NEED_FEEDBACK = (teleport, repetition, rus, ipe, ipe_float, chsh, count, undo_measured)
CASES = [
    (search, [2, 1, mark], certain(1, 0)),
    (grover, [2], certain(1, 0)),
    (qpe, [3, xgate, tgate], certain(1, 0, 0)),
    (bv, [[1, 0, 1, 1]], certain(1, 0, 1, 1)),
    (teleport, [0.7], certain(1)),
    (qaoa, [2, 1, [0], [1], [0.3, 0.4]], dict(zip(np.ndindex(2, 2), abs(QAOA_STATE) ** 2))),
    (vqe, [[0.59]], {(1, 0): cos2(0.295), (0, 1): 1 - cos2(0.295)}),
    (
        trotter,
        [2, 0.1, 4, [1 + 0j, 0.5 + 0j], ["XX", "ZZ"]],
        {(0, 0): cos2(0.4), (1, 1): 1 - cos2(0.4)},
    ),
    (echo, [[0.3, 0.5, 0.2], ["XY", "ZX", "YI"]], certain(1, 0)),
    (hadamard_test, [[0.6, 0.5], ["II", "ZI"]], {(0,): cos2(0.55), (1,): 1 - cos2(0.55)}),
    (deutsch, [[1, 0]], certain(1)),
    (deutsch, [[1, 1]], certain(0)),
    (superdense, [[True, False]], certain(1, 0)),
    (swap_test, [1.2], {(0,): 0.5 + cos2(0.6) / 2, (1,): 0.5 - cos2(0.6) / 2}),
    (w_state, [3], {(1, 0, 0): 1 / 3, (0, 1, 0): 1 / 3, (0, 0, 1): 1 / 3}),
    (adder, [5, 6], certain(1, 1, 0, 1)),
    (draper, [5, 6], certain(1, 1, 0, 1)),
    (repetition, [1], certain(7)),
    (rus, [], certain(1)),
    (ipe, [3, 5 / 8], certain(5)),
    (ipe_float, [3, 5 / 8], certain(0.625)),
    (shor, [3], {(0, a, b): 0.25 for a in (0, 1) for b in (0, 1)}),
    (simon, [[1, 1]], {(0, 0): 0.5, (1, 1): 0.5}),
    (hea, [2, 1, np.array([np.pi, 0.3, 0, 0.1])], certain(1, 1)),
    (prep, [[0, 0.6j, 0.8, 0]], {(1, 0): 0.36, (0, 1): 0.64}),
    (walk, [2], {(0, 0, 0): 0.5, (0, 1, 0): 0.25, (0, 1, 1): 0.25}),
    (bases, [], certain(1, 0)),
    (chsh, [True, True], {(1,): cos2(np.pi / 8), (0,): 1 - cos2(np.pi / 8)}),
    (count, [5], certain(3)),
    (undo_measured, [], certain(0, 0)),
    (lcu, [[[1, 1], [0, 2], [1, 0]]], certain(0, 1)),
]


@pytest.mark.parametrize(
    ("kernel", "args", "expected"), CASES, ids=[case[0].name for case in CASES]
)
def test_an_algorithm_gives_its_outcomes(kernel, args, expected):
    for to in ("qir", "qir-adaptive", "qir-base"):
        if to == "qir-base" and kernel in NEED_FEEDBACK:
            with pytest.raises(cudaq.CompileError, match="needs the Adaptive Profile"):
                cudaq.compile(kernel, args=args, to=to)
        else:
            qir_runner.assert_distribution(cudaq.compile(kernel, args=args, to=to), expected, 400)
