"""What other tools write has their meaning. The matrices are those that their manuals give."""

import re
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3
from qiskit.circuit import Clbit, Duration, Parameter, Qubit
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import random_unitary

import xquake
from xquake.frontends.openqasm import read_openqasm
from xquake.frontends.openqasm.producers import PRODUCERS
from xquake.frontends.openqasm.quantum.library import library
from xquake.runtime.interpreter import interpret
from xquake.support.files import read_source
from xquake.support.source import Source

pytestmark = pytest.mark.filterwarnings("error::xquake.support.diagnostics.CompileWarning")

A, B, C = 0.7, -1.9, 2.3
ONE, Z = np.eye(2), np.diag([1, -1])
X, Y = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]])
XX, YY, ZZ = (np.kron(pauli, pauli) for pauli in (X, Y, Z))
SX, SWAP = np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2, np.eye(4)[[0, 2, 1, 3]]
QUANTINUUM = 'OPENQASM 2.0; include "hqslib1.inc";'


def rotation(angle, generator):
    values, vectors = np.linalg.eigh(generator)
    return vectors @ phases(*(-angle / 2 * values)) @ vectors.conj().T


def axis(angle):
    return np.cos(angle) * X + np.sin(angle) * Y


def phases(*angles):
    return np.diag(np.exp(1j * np.array(angles)))


def controlled(unitary):
    return np.kron(np.diag([1, 0]), np.eye(len(unitary))) + np.kron(np.diag([0, 1]), unitary)


MATRICES = {
    "i": ONE,
    "x": X,
    "y": Y,
    "z": Z,
    "h": (X + Z) / 2**0.5,
    "v": SX,
    "vi": SX.conj(),
    "sxdg": SX.conj(),
    "s": phases(0, np.pi / 2),
    "si": phases(0, -np.pi / 2),
    "phaseshift": phases(0, A),
    "t": phases(0, np.pi / 4),
    "ti": phases(0, -np.pi / 4),
    "gphase": phases(-A, -A),
    "rx": rotation(A, X),
    "ry": rotation(A, Y),
    "rz": rotation(A, Z),
    "Rz": rotation(A, Z),
    "cnot": controlled(X),
    "cy": controlled(Y),
    "cz": controlled(Z),
    "cv": controlled(SX),
    "cs": np.diag([1, 1, 1, 1j]),
    "csdg": np.diag([1, 1, 1, -1j]),
    "ccnot": controlled(controlled(X)),
    "swap": SWAP,
    "cswap": controlled(SWAP),
    "iswap": SWAP @ np.diag([1, 1j, 1j, 1]),
    "pswap": SWAP @ phases(0, A, A, 0),
    "cphaseshift": phases(0, 0, 0, A),
    "cphaseshift00": phases(A, 0, 0, 0),
    "cphaseshift01": phases(0, A, 0, 0),
    "cphaseshift10": phases(0, 0, A, 0),
    "xx": rotation(A, XX),
    "yy": rotation(A, YY),
    "zz": rotation(A, ZZ),
    "RZZ": rotation(A, ZZ),
    "gpi": axis(A),
    "gpi2": rotation(np.pi / 2, axis(A)),
    "ZZ": rotation(np.pi / 2, ZZ),
    "prx": rotation(A, axis(B)),
    "U1q": rotation(A, axis(B)),
    "xy": rotation(-A, np.pad(X, 1)),
    "ecr": (np.kron(X, ONE) - np.kron(Y, X)) / 2**0.5,
    "ms": rotation(C, np.kron(axis(A), axis(B))),
    "Rxxyyzz": rotation(1, A * XX + B * YY + C * ZZ),
}


def matrix(text):
    return interpret(read_openqasm(Source("test.qasm", text))).action


def added(gates):
    return [gate for gate in gates if gate not in library("qelib1.inc")]


GATES = [(f"OPENQASM {p.version}.0;", gate) for p in PRODUCERS for gate in p.gates]
GATES += [(QUANTINUUM, g) for p in PRODUCERS for g in added(p.includes.get("hqslib1.inc", ()))]


@pytest.mark.parametrize(("header", "gate"), GATES, ids=[gate.name for _, gate in GATES])
def test_a_gate_has_its_producers_matrix(header, gate):
    def applied(modifiers, size):
        angles = ", ".join(map(str, (A, B, C)[: gate.num_angles]))
        qubits = ", ".join(f"q[{k}]" for k in range(size))
        return matrix(f"{header} qreg q[{size}]; {modifiers} {gate.name}({angles}) {qubits};")

    expected, size = MATRICES[gate.name], max(gate.num_qubits, 1)
    assert np.allclose(applied("", size), expected)
    if "3.0" in header:
        assert np.allclose(applied("inv @ ctrl @", size + 1), controlled(expected.conj().T))


def test_the_manual_lists_each_producers_names():
    page = (Path(__file__).parents[3] / "docs/reference/openqasm.md").read_text(encoding="utf-8")
    section = page.partition("## Files that other tools write")[2].partition("\n#")[0]
    rows = [line.split("|")[1:-1] for line in section.splitlines() if line.startswith("| ")][1:]
    documented = {row[0].strip(): [re.findall("`(.+?)`", x) for x in row[1:5]] for row in rows}
    assert list(documented) == [producer.name for producer in PRODUCERS]
    for p in PRODUCERS:
        included = dict.fromkeys(g.name for gates in p.includes.values() for g in added(gates))
        gates = [*(gate.name for gate in p.gates), *p.delays]
        expected = [gates, [*p.includes, *included], [*p.functions], [*p.pragmas]]
        assert documented[p.name] == expected


@pytest.mark.parametrize(
    "text",
    [
        "OPENQASM 3.0; gate v a { y a; } qubit q; v q;",
        "OPENQASM 3.0; def v(qubit a) { y a; } qubit q; v q;",
        'OPENQASM 3.0; include "stdgates.inc"; gate sxdg a { y a; } qubit q; sxdg q;',
        'OPENQASM 2.0; include "qelib1.inc"; gate gphase(t) a { y a; } qreg q[1]; gphase(1) q;',
        'OPENQASM 2.0; include "qelib1.inc"; gate delay(t) a { y a; } qreg q[1]; delay(1) q;',
        "OPENQASM 3.0; def abs(float t) -> float { return t; } qubit q; rx(abs(-1) + 1) q; y q;",
    ],
)
def test_a_programs_own_definition_comes_first(text):
    assert np.allclose(matrix(text), Y)


def test_an_own_include_file_comes_first_but_not_a_copy_of_quantinuums(tmp_path):
    (main := tmp_path / "main.qasm").write_text(QUANTINUUM + "qreg q[1]; x q;")
    for text, expected in [("gate x a { }", ONE), ("opaque Rz(t) a;\ngate U(a,b,c) q { }", X)]:
        (tmp_path / "hqslib1.inc").write_text(text)
        assert np.allclose(interpret(read_openqasm(read_source(main))).action, expected)


@pytest.mark.parametrize("header", [QUANTINUUM, "OPENQASM 3.0;"])
def test_stray_semicolons_are_skipped(header):
    assert np.allclose(matrix(header + "; gate g a { ; y a;; }; qreg q[1]; g q[0];;"), Y)


def test_a_unitary_pragma_is_a_gate_on_its_qubits_in_order():
    unitary = random_unitary(4, seed=1).data
    rows = ", ".join(f"[{', '.join(f'{z.real} + {z.imag}im' for z in row)}]" for row in unitary)
    pragma = f"\n#pragma braket unitary([{rows}])"
    assert np.allclose(matrix(f"qubit[2] q; {pragma} q[1], q[0]"), SWAP @ unitary @ SWAP)
    text = f"gate g a, b {{ {pragma} a, b\n}} ctrl @ inv @ g $0, $1, $2;"
    assert np.allclose(matrix(xquake.compile(text, to="openqasm3")), matrix(text))
    assert np.allclose(matrix(text), controlled(unitary.conj().T))
    with pytest.raises(xquake.CompileError, match=r":2:1: .* is not unitary"):
        xquake.compile("qubit q;\n#pragma braket unitary([[1, 1], [0, 1]]) q")


def test_a_verbatim_box_is_not_optimised():
    flip = "#pragma braket unitary([[0, 1], [1, 0]]) $0"
    text = f"OPENQASM 3.0;\nx $0;\n#pragma braket verbatim\nbox{{\n{flip}\nx $0;\n}}\nx $0;"
    assert xquake.compile(text, to="qir-base", level=2).count("call void @__quantum__qis__x_") == 4


def test_a_probability_pragma_measures_at_the_end():
    pragmas = "".join(f"#pragma braket result probability {t}\n" for t in ("$2, $0", "all"))
    text = f"OPENQASM 3.0;\nx $2;\n{pragmas}cnot $2, $1;"
    assert xquake.distribution(text) == {((1, 0), (0, 1, 1)): 1}
    assert xquake.compile(text, to="qir-base").count("call void @__quantum__qis__mz_") == 3


@pytest.mark.parametrize(
    ("statement", "model"),
    [
        ("r = a * b + 3 - b;", lambda a, b: a * b + 3 - b),
        ("r = (a << 2) ^ (b >> 1) | (a & 2);", lambda a, b: a << 2 ^ b >> 1 | a & 2),
        ("r = ~a; r[0] = ((~a[0]) == b[1]);", lambda a, b: ~a & 6 | (a ^ b >> 1) & 1),
        ("creg w[70]; w = ~w; w = (w >> 68) ^ a; r = w;", lambda a, b: 3 ^ a),
        ("r = -a / (b + 1);", lambda a, b: -a % 2**64 // (b + 1)),
        ("r = a ** 2; r[1] = (a < b);", lambda a, b: a**2 & 5 | (a < b) << 1),
        ("r = 5; r[2] = a[0] & (~ b[1]);", lambda a, b: 1 | (a & ~b >> 1) << 2),
        ("if(a>=2) r = b; if(b<1) r[2] = 1;", lambda a, b: b * (a >= 2) + 4 * (b < 1)),
        ("if(a!=2) r[0] = 1; if(b[1]>0) r[1] = a[1];", lambda a, b: (a != 2) + (a & b & 2)),
    ],
)
def test_quantinuums_statements_compute_with_unsigned_registers(statement, model):
    start = "qreg p[2]; qreg q[2]; creg a[2]; creg b[2]; creg r[3]; h p; h q;"
    found = xquake.distribution(f"{QUANTINUUM}{start} measure p -> a; measure q -> b; {statement}")
    numbers = {tuple(sum(bit << k for k, bit in enumerate(r)) for r in out[:3]) for out in found}
    assert numbers == {(a, b, model(a, b) % 8) for a, b in product(range(4), repeat=2)}


def test_a_comparison_in_a_file_of_cirqs_warns_of_its_bit_order():
    text = "OPENQASM 3.0; qubit q; bit[3] m; if (m == 5) x q; if (m != 0) x q; if (m == 3) x q;"
    matrix(text)
    with pytest.warns(xquake.CompileWarning, match="write 6 for what Cirq means") as caught:
        matrix(f"// Generated from Cirq v1.7.0\n{text}")
    assert len(caught) == 1


def test_qiskits_stores_casts_and_functions_mean_what_the_circuit_does():
    circuit, t = QuantumCircuit(3, 3), Parameter("t")
    (c,) = circuit.cregs
    for qubit, angle in enumerate([abs(t) + t / 3, t.sign() + 2, t.conjugate() + t.arctan()]):
        circuit.ry(angle, qubit)
    circuit.measure(range(3), c)
    circuit.store(c, expr.bit_xor(c, expr.mul(expr.add(c, 6), c)))
    low = expr.equal(expr.cast(c, types.Uint(2)), 1)
    with circuit.if_test(expr.logic_or(low, expr.greater(expr.cast(c, types.Float()), 5.5))):
        circuit.store(c, expr.sub(c, 3))
    assert xquake.difference(qasm3.dumps(circuit), circuit, args=[-0.8]) is None


def test_qiskits_registers_of_loose_bits_are_aliases():
    qubits, bits = [Qubit(), Qubit()], [Clbit(), Clbit()]
    circuit = QuantumCircuit(qubits, bits)
    circuit.add_register(QuantumRegister(name="r", bits=qubits[::-1]))
    circuit.add_register(ClassicalRegister(name="c", bits=bits[::-1]))
    circuit.add_register(QuantumRegister(name="s", bits=qubits[:1]))
    circuit.add_register(ClassicalRegister(name="d", bits=bits[:1]))
    circuit.x(0)
    circuit.measure(qubits, bits)
    text = qasm3.dumps(circuit, allow_aliasing=True)
    assert "let c = {" in text and xquake.distribution(text) == {(1, 0): 1}


def test_qiskits_delays_are_those_of_the_circuit():
    def timed(source):
        return re.findall(r"xquake\.duration = (.*)", xquake.compile(source, to="qtx"))

    circuit = QuantumCircuit(1)
    circuit.delay(30, 0)
    circuit.delay(40, 0)
    assert timed(qasm2.dumps(circuit)) == timed(circuit)
    circuit.delay(1.5, 0, "us")
    circuit.delay(expr.div(expr.add(circuit.add_stretch("gap"), Duration.ns(3)), 2), 0)
    assert timed(qasm3.dumps(circuit)) == timed(circuit) and len(timed(circuit)) == 4
