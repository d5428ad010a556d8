"""Qiskit loads the branches that both versions write, and finds the source's distribution."""

# ruff: noqa: F821

import openqasm3
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3

import xquake
from helpers.feedback import distribution, random_feedback
from helpers.openqasm import HEADERS
from helpers.seeds import seeds
from helpers.semantics import outcomes
from xquake.support.openqasm import KEYWORDS

pytestmark = pytest.mark.filterwarnings("ignore:.*follows the output")
LOADERS = {"openqasm2": qasm2.loads, "openqasm3": qasm3.loads}


def assert_qiskit_agrees(source, **options):
    expected = outcomes(xquake.compile(source, to="quake", level=0))
    width = len(next(iter(expected)))
    for to, load in LOADERS.items():
        circuit = load(xquake.compile(source, to=to, **options))
        assert distribution(circuit, width) == pytest.approx(expected, abs=1e-8), to


@pytest.mark.parametrize("seed", seeds(12))
def test_random_feedback(seed):
    assert_qiskit_agrees(random_feedback(seed), level=seed % 3)


@xquake.kernel
def repetition_code():
    data, checks = xquake.qvector(3), xquake.qvector(2)
    for _ in range(3):
        ry(0.9, data[1])
        for k in range(2):
            x.ctrl(data[k], checks[k])
            x.ctrl(data[k + 1], checks[k])
        ry(0.5, checks[0])
        left, right = mz(checks[0]), mz(checks[1])
        reset(checks)
        if left and right:
            x(data[1])
        elif left:
            x(data[0])
        elif right:
            x(data[2])
    mz(data)


@xquake.kernel
def lookup() -> list[bool]:
    data, checks = xquake.qvector(3), xquake.qvector(2)
    h(checks)
    culprits = [0, 0, 2, 1]
    syndrome = xquake.to_integer(mz(checks))
    if syndrome > 0:
        x(data[culprits[syndrome]])
    return xquake.to_bools(mz(data))


@xquake.kernel
def counted_inside_a_branch() -> bool:
    q = xquake.qvector(4)
    h(q[0:3])
    count = 0
    if mz(q[0]):
        count = 1 + int(mz(q[1]))
    elif mz(q[2]):
        count = 2
    if count >= 2:
        x(q[3])
    return mz(q[3])


@pytest.mark.parametrize("kernel", [repetition_code, lookup, counted_inside_a_branch])
def test_python_kernels(kernel):
    assert_qiskit_agrees(kernel)


def test_each_round_of_a_repetition_code_gets_a_register_and_no_second_measurement():
    circuit = qasm2.loads(xquake.compile(repetition_code, to="openqasm2"))
    assert [register.size for register in circuit.cregs] == [2, 2, 2, 3]
    assert circuit.count_ops()["measure"] == circuit.count_ops()["if_else"] == 9


@pytest.mark.parametrize("to", LOADERS)
def test_the_copies_of_a_body_obey_the_limit(to):
    body = "qubit[8] q; bit[8] c = measure q; if (popcount(c) % 2 == 1) { h q[0]; t q[0]; }"
    with pytest.raises(xquake.LimitError, match=r"this branch exceeds the limit of 100"):
        xquake.compile(HEADERS[3] + body, to=to, limits=xquake.Limits(gates=100))


@pytest.mark.parametrize("to", LOADERS)
def test_no_register_has_a_reserved_name_of_either_version(to):
    names = sorted(KEYWORDS[2] | KEYWORDS[3] | {"im", "sizeof", "pi", "U", "ln", "cx"})
    registers = [ClassicalRegister(1, name) for name in names]
    circuit = QuantumCircuit(QuantumRegister(1, "euler"), *registers)
    text = xquake.compile(circuit, to=to)
    openqasm3.parse(text, ignore_version=True)
    assert not {register.name for register in LOADERS[to](text).cregs} & set(names)


def test_a_delay_is_a_delay_in_version_3_and_a_barrier_in_version_2():
    circuit = QuantumCircuit(1)
    for amount, unit in [(120, "ns"), (16, "dt"), (1.5, "us"), (0, "dt")]:
        circuit.delay(amount, 0, unit)
        circuit.x(0)
    loaded = qasm3.loads(xquake.compile(circuit, to="openqasm3"))
    delays = [(step.operation.duration, step.operation.unit) for step in loaded.data[::2]]
    assert delays == [(120, "ns"), (16, "dt"), (1.5, "us"), (0, "dt")]
    loaded = qasm2.loads(xquake.compile(circuit, to="openqasm2"))
    assert [step.name for step in loaded.data] == ["barrier", "x"] * 4


def test_a_stretch_is_declared_under_a_free_name():
    circuit = QuantumCircuit(1)
    circuit.delay(circuit.add_stretch("end"), 0)
    text = xquake.compile(circuit, to="openqasm3")
    assert text.endswith("stretch end_1;\ndelay[end_1] q[0];\n")
    openqasm3.parse(text)
