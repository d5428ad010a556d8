"""Library gates and modifiers have exactly the matrices of Qiskit and of the specification."""

import numpy as np
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Operator

from helpers.openqasm import HEADERS, read
from xquake.frontends.openqasm.quantum.library import built_in, library
from xquake.lowering.openqasm.spelling import Identifiers
from xquake.runtime.interpreter import interpret
from xquake.support.diagnostics import CompileError, CompileWarning
from xquake.support.openqasm import QISKIT_ADDITIONS

pytestmark = pytest.mark.filterwarnings("ignore:.*this modifier shows the phase")

ANGLES = (0.7, -1.9, 2.3, 0.4)


def matrix(body, size, version=3, args=()):
    return interpret(read(f"qreg q[{size}];\n{body}", version), args).action


def call(gate, angles=ANGLES):
    listed = f"({', '.join(map(str, angles[: gate.num_angles]))})" * bool(gate.num_angles)
    return f"{gate.name}{listed} {', '.join(f'q[{k}]' for k in range(gate.num_qubits))};"


def by_qiskit(body, size):
    text = f"{HEADERS[2]}qreg q[{size}];\n{body}"
    circuit = qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    return Operator(circuit).reverse_qargs().data


def controlled(unitary, negated=False):
    on, off = (np.diag([1, 0]), np.diag([0, 1]))[:: 1 if negated else -1]
    return np.kron(on, unitary) + np.kron(off, np.eye(len(unitary)))


def power(unitary, exponent):
    values, vectors = np.linalg.eig(unitary)
    arguments = np.angle(values)
    arguments[arguments < -np.pi + 1e-9] = np.pi
    return vectors @ np.diag(np.exp(1j * arguments * exponent)) @ np.linalg.inv(vectors)


@pytest.mark.parametrize("gate", library("qelib1.inc") + built_in(2), ids=lambda gate: gate.name)
def test_a_gate_of_version_2_is_qiskits(gate):
    body, size = call(gate, (1,) if gate.name == "u0" else ANGLES), gate.num_qubits
    assert np.allclose(matrix(body, size, 2), by_qiskit(body, size))


@pytest.mark.parametrize("gate", library("stdgates.inc"), ids=lambda gate: gate.name)
def test_a_gate_of_version_3_is_the_specifications(gate):
    aliases = {"phase": "p", "cphase": "cp"}
    expected = by_qiskit(
        call(gate._replace(name=aliases.get(gate.name, gate.name))), gate.num_qubits
    )
    if gate.name in ("u2", "u3"):
        expected = expected * np.exp(-0.5j * sum(ANGLES[gate.num_angles - 2 : gate.num_angles]))
    assert np.allclose(matrix(call(gate), gate.num_qubits), expected)


def test_the_built_in_u_has_the_specifications_phase():
    theta, phi, lam = np.exp(1j * np.array(ANGLES[:3]))
    rows = [[1 + theta, -1j * lam * (1 - theta)], [1j * phi * (1 - theta), phi * lam * (1 + theta)]]
    assert np.allclose(matrix("U(0.7, -1.9, 2.3) q[0];", 1), np.array(rows) / 2)


DEFINITIONS = """
gate one(t) a { h a; for int k in [1:2] { rz(t * k) a; pow(0.5) @ y a; } gphase(t); }
gate two(t) a, b { ry(t) a; cx a, b; gphase(t / 3); inv @ sx b; }
gate flag a { negctrl @ gphase(0.4) a; ctrl @ gphase(2.9) a; inv @ t a; }
"""
ONE_TARGET = "x y z h sdg sx id rx(7.1) ry(-4) rz(9) p(4) U(1,2,3) u2(1,2) one(0.8) flag"


@pytest.mark.parametrize("name", [*ONE_TARGET.split(), "cx", "cu(1,2,3,4)", "swap", "two(0.9)"])
def test_modifiers_act_on_the_matrix(name):
    size = 1 if name in ONE_TARGET.split() else 2

    def modified(modifiers, controls=0, args=()):
        qubits = ", ".join(f"q[{k}]" for k in range(size + controls))
        inputs = "input int n; input float r;" * bool(args)
        return matrix(
            f"{inputs}{DEFINITIONS}{modifiers} {name} {qubits};", size + controls, 3, args
        )

    plain = modified("")
    inverse = plain.conj().T
    assert np.allclose(modified("inv @"), inverse)
    assert np.allclose(modified("negctrl @ ctrl @", 2), controlled(controlled(plain), True))
    assert np.allclose(modified("ctrl @ pow(-2) @", 1), controlled(inverse @ inverse))
    assert np.allclose(modified("pow(11) @"), np.linalg.matrix_power(plain, 11))
    assert np.allclose(modified("pow(0) @"), np.eye(2**size))
    assert np.allclose(modified("pow(n) @", args=[-3, 0.0]), np.linalg.matrix_power(inverse, 3))
    assert np.allclose(modified("pow(r) @", args=[0, 2.0]), plain @ plain)
    if name not in ("swap", "two(0.9)"):
        assert np.allclose(modified("inv @ pow(0.5) @"), power(plain, -0.5))
        assert np.allclose(
            modified("negctrl @ pow(0.3) @ inv @", 1), controlled(power(inverse, 0.3), True)
        )
        assert np.allclose(modified("pow(r) @ pow(2) @", args=[0, 0.7]), power(plain @ plain, 0.7))


@pytest.mark.parametrize("name", ["rz(t)", "U(t, 1, -t)", "one(t)"])
def test_a_fractional_power_takes_angles_of_run_time(name):
    def of(modifier):
        return matrix(f"input float t;{DEFINITIONS}{modifier} {name} q[0];", 1, 3, [8.2])

    assert np.allclose(of("pow(0.4) @"), power(of(""), 0.4))


@pytest.mark.parametrize(
    ("exponent", "number"),
    [('uint("011")', 3), ('int("011")', 3), ('int[3]("110")', -2), ("uint(bit[2](6))", 2)],
)
def test_an_exponent_may_be_cast_from_bits(exponent, number):
    assert np.allclose(
        matrix(f"pow({exponent}) @ t q[0];", 1), matrix(f"pow({number}) @ t q[0];", 1)
    )


@pytest.mark.parametrize(
    ("gate", "k"),
    [
        ("pow(k) @ pow(k) @ rz(1e-19)", 2**32),
        ("pow(k) @ pow(-3) @ rz(1e-19)", 2**62),
        ("pow(k) @ pow(k - k - 1) @ rz(1e-19)", -(2**63)),
        ("inv @ pow(k) @ rz(1e-19)", -(2**63)),
        ("pow(k) @ t", -(2**63)),
        ("pow(2 ** k) @ rz(1e-19)", 63),
        ("pow(k ** 2) @ rz(1e-19)", 2**32),
    ],
)
def test_an_exponent_of_run_time_does_not_wrap_around(gate, k):
    with pytest.raises(CompileError, match="the power of this gate does not fit"):
        matrix(f"input int k; {gate} q[0];", 1, args=[k])


@pytest.mark.parametrize(
    ("modifiers", "k", "exponent"),
    [
        ("pow(k) @ pow(k)", -(2**31), 2**62),
        ("pow(k) @ pow(k + 1)", -1, 0),
        ("pow(k) @ pow(k * 2 ** 62)", -1, 2**62),
        ("pow(2 ** k)", 62, 2**62),
        ("pow(k ** 3)", -(2**20), -(2**60)),
    ],
)
def test_an_exponent_of_run_time_may_be_large(modifiers, k, exponent):
    ours = matrix(f"input int k; {modifiers} @ rz(1e-19) q[0];", 1, args=[k])
    assert np.allclose(ours, matrix(f"rz({exponent * 1e-19}) q[0];", 1))


def test_a_fractional_power_does_not_bring_back_a_shadowed_gate():
    body = """gate old a { h a; } gate h a { s a; }
        gate new a { h a; pow(0.5) @ old a; pow(-0.5) @ old a; } pow(0.5) @ new q[0];"""
    with pytest.warns(CompileWarning, match="'h' shadows"):
        assert np.allclose(matrix(body, 1), matrix("t q[0];", 1))


def test_a_global_phase_is_kept_wherever_it_stands():
    module = read("gphase(0.5); qubit a; pow(0.5) @ gphase(4); inv @ gphase(0.1);")
    assert np.allclose(interpret(module).action, np.exp(1j * (0.4 + 2 - np.pi)) * np.eye(2))
    phases = np.diag(matrix("ctrl @ negctrl @ gphase(1) q[0], q[1];", 2))
    assert np.allclose(phases, [1, 1, np.exp(1j), 1])
    read("gphase(1);")


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ("cx q[0], q[1:3];", "cx q[0], q[1]; cx q[0], q[2]; cx q[0], q[3];"),
        ("cx q[:1], q[3:-1:2];", "cx q[0], q[3]; cx q[1], q[2];"),
        ("let r = q[{3, 0}] ++ q[-2]; ch r[-1], r[0]; s r[1];", "ch q[2], q[3]; s q[0];"),
        ("for int i in [0:2] h q[0:i];", "h q[0]; h q[2];"),
        ("for int i in [0:1] cx q[2*i:2*i+1][0], q[2*i+1];", "cx q[0], q[1]; cx q[2], q[3];"),
        ("def f(qubit[2] r) { cy r[1], r[0]; } for int i in {1} f(q[i:i+1]);", "cy q[2], q[1];"),
        ("def f(qubit[2] r) { cy r[1], r[0]; } for int i in {1} f(q[0:i]);", "cy q[1], q[0];"),
        ("def f(qubit a, float t) { rx(t) a; } f(0.3) q[1];", "rx(0.3) q[1];"),
        ("let r = q[0:2:3]; for int i in [-1:-1] t r[i];", "t q[2];"),
        ("angle[3] a = -pi / 2; rx(a) q[0];", "rx(3 * pi / 2) q[0];"),
        ("for int k in {70} rx(2.0 ** 70 * pi / 2 ** k) q[0];", "rx(pi) q[0];"),
        ("pow(2 ** -1) @ z q[0]; rx(-2 ** -3) q[1];", "s q[0]; rx(-0.125) q[1];"),
        ("box { nop q[0]; x q[1]; } barrier; barrier q, q[0];", "x q[1];"),
    ],
)
def test_two_spellings_are_one_circuit(short, long):
    assert np.allclose(matrix(short, 4), matrix(long, 4))


def test_physical_qubits_keep_their_numbers():
    module = read("def f() { h $2; } def g() { f(); } x $0; g(); cx $2, $0;")
    assert np.allclose(interpret(module).action, matrix("x q[0]; h q[2]; cx q[2], q[0];", 3))


def test_version_2_has_its_own_arithmetic_and_few_keywords():
    body = "gate inv(angle) in { rx(angle) in; } inv(1/2 - 2^2^-1 + -2^2 * ln(3)) q[0];"
    assert np.allclose(matrix(body, 1, 2), by_qiskit(body, 1))


def test_a_definition_shadows_an_included_gate_from_there_on():
    with pytest.warns(CompileWarning, match="'h' shadows"):
        ours = matrix("gate old a { h a; } gate h a { s a; } h q[0]; pow(0.5) @ old q[0];", 1)
    assert np.allclose(ours, matrix("s q[0]; pow(0.5) @ h q[0];", 1))


@pytest.mark.filterwarnings("error")
def test_version_2_may_define_what_only_qiskit_adds():
    assert np.allclose(matrix("gate sx a { x a; } sx q[0];", 1, 2), [[0, 1], [1, 0]])


def test_the_writer_knows_every_name_of_the_libraries():
    assert {gate.name for gate in library("qelib1.inc")} > QISKIT_ADDITIONS
    for version, file in ((2, "qelib1.inc"), (3, "stdgates.inc")):
        names = Identifiers(version)
        assert all(names.claim(g.name) != g.name for g in library(file) + built_in(version))
