"""`to_qiskit` gives a circuit that means what the kernel means, to Qiskit and to xquake."""

# ruff: noqa: F821

import math
import re
import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import real_amplitudes
from qiskit.quantum_info import Operator

import xquake
from helpers.feedback import distribution, random_feedback
from helpers.openqasm import HEADERS, random_version_3, static_kernel
from helpers.qiskit_circuits import random_case
from helpers.seeds import seeds
from helpers.semantics import outcomes
from xquake.algorithms.gates import GATES
from xquake.algorithms.instruction import Instruction
from xquake.algorithms.statevector import unitary
from xquake.lowering.qiskit import build_circuit


def circuit_of(body, *args, **options):
    return xquake.to_qiskit(HEADERS[3] + body, *args, **options)


def matrix_of(circuit):
    return Operator(circuit).reverse_qargs().data


def as_bits(output, integers):
    """A flat output, with 64 bits for each of its last `integers` values."""
    split = len(output) - integers
    return (*output[:split], *(n >> place & 1 for n in output[split:] for place in range(64)))


def assert_same_outcomes(source, circuit, args=(), integers=0, **inputs):
    expected = {as_bits(key, integers): p for key, p in outcomes(source, args).items()}
    width = len(next(iter(expected)))
    assert distribution(circuit, width, **inputs) == pytest.approx(expected, abs=1e-7)


def assert_xquake_reads_it_back(circuit):
    back = outcomes(xquake.compile(circuit, to="quake", level=0))
    assert back == pytest.approx(distribution(circuit), abs=1e-7)


@pytest.mark.parametrize("name", [name for name, gate in GATES.items() if not gate.base])
def test_each_gate_has_its_matrix_and_phase(name):
    entry = GATES[name]
    for negated in [(), (False,), (True,), (False, False), (False, True), (True, False, False)]:
        controls = len(negated)
        size, word = controls + (entry.num_targets or 2), None if entry.num_targets else "YX"
        targets, angles = tuple(range(controls, size)), (0.7, -1.9, 2.3)[: entry.num_angles]
        flags = negated if any(negated) else ()
        gate = Instruction(name, targets, tuple(range(controls)), angles, flags, word)
        circuit = build_circuit(static_kernel(gate, size))
        assert np.allclose(matrix_of(circuit), unitary([gate], size)), negated


@pytest.mark.parametrize("seed", seeds(8))
def test_random_circuits_come_back_with_their_parameters(seed):
    case = random_case(seed)
    try:
        circuit = xquake.to_qiskit(case.circuit, level=seed % 2)
    except xquake.CompileError as error:
        assert re.search("fractional|not updated|cannot define|'arith.cmpf'", str(error))
        return
    values = {parameter.name: v for parameter, v in zip(case.circuit.parameters, case.values)}
    bound = circuit.assign_parameters({p: values[p.name] for p in circuit.parameters})
    assert np.allclose(matrix_of(bound), case.matrix, atol=1e-7)


@pytest.mark.parametrize("seed", seeds(8))
def test_random_feedback_keeps_its_distribution_there_and_back(seed):
    source = random_feedback(seed)
    circuit = xquake.to_qiskit(source, level=seed % 3)
    assert_same_outcomes(source, circuit)
    assert_xquake_reads_it_back(circuit)


@pytest.mark.parametrize("seed", seeds(10))
def test_random_loops_and_variables(seed):
    source = random_version_3(seed).replace("rx(0.4 * n)", "if (n % 3 < 1) rx(0.4)")
    circuit = xquake.to_qiskit(source)
    assert_same_outcomes(source, circuit, integers=int("output int" in source))
    assert_xquake_reads_it_back(circuit)


@pytest.mark.parametrize(
    "text",
    [
        *("n / 2 + n % 3", "(n & 6) ^ (n | 1) << 2", "n >> 1", "uint[4](n) >> 1", "int[8](n * 50)"),
        *("int(f * f - n)", "n < 0 && f >= 1 || b", "uint[64](n) > 5", "f != n", "-n * int(b)"),
    ],
)
def test_classical_inputs_are_variables(text):
    body = f"input int n; input float f; input bool b; qubit q; output int o; o = {text};"
    circuit = circuit_of(body)
    for n, f, b in [(-7, 2.5, False), (9, -1.5, True), (-8, -8.0, True)]:
        assert_same_outcomes(HEADERS[3] + body, circuit, [n, f, b], 1, n=n, f=f, b=b)


@xquake.kernel
def ansatz(layers: int, weights: list[float], shift: float):
    q = xquake.qvector(2)
    for k in range(layers):
        ry(weights[k] + 2 * shift, q[0])
        rz.ctrl(math.sin(shift) * weights[k], q[0], q[1])


def test_unbound_arguments_are_parameters():
    circuit = xquake.to_qiskit(ansatz, 2, None, None)
    assert [p.name for p in circuit.parameters] == ["shift", "weights[0]", "weights[1]"]
    expected = xquake.to_qiskit(ansatz, 2, [0.3, -1.1], 0.4)
    assert circuit.name == "ansatz" and not expected.parameters
    assert Operator(circuit.assign_parameters([0.4, 0.3, -1.1])) == Operator(expected)


def test_the_elements_of_a_parameter_vector_keep_their_order():
    source = real_amplitudes(4, reps=2)
    names = [[p.name for p in each.parameters] for each in (source, xquake.to_qiskit(source))]
    assert names[0] == names[1] and len(names[0]) == 12


def test_the_global_phase_may_be_a_parameter():
    body = "input angle t; input array[float, 2] v; qubit q; gphase(t); rx(v[1]) q;"
    with pytest.warns(xquake.CompileWarning, match="does not wrap the angle 't'"):
        circuit = circuit_of(body)
    assert [p.name for p in circuit.global_phase.parameters] == ["t"]
    expected = circuit_of("qubit q; gphase(1.5); rx(2) q;")
    assert Operator(circuit.assign_parameters([1.5, 2])) == Operator(expected)


def test_an_angle_that_depends_on_bits_is_a_branch():
    body = "qubit[3] q; h q[0:1]; bit[2] c = measure q[0:1]; rx(uint[2](c) * 0.7) q[2];"
    body += "bit d = measure q[2];"
    assert_same_outcomes(HEADERS[3] + body, circuit_of(body))


@pytest.mark.parametrize(
    ("loop", "name"),
    [
        ("while (!c) { ry(2.5) q; c = measure q; }", "while_loop"),
        ("for int i in [1:70] { ry(0.05 * i) q; c = measure q; if (c) break; }", "for_loop"),
        ("for int i in [210:-3:2] { ry(1) q; c = measure q; if (c) break; }", "for_loop"),
    ],
)
def test_a_loop_on_a_measurement_stays_a_loop(loop, name):
    body = f"qubit q; bit c; {loop}"
    circuit = circuit_of(body)
    assert name in circuit.count_ops()
    assert_same_outcomes(HEADERS[3] + body, circuit)


@xquake.kernel
def count_failures() -> int:
    q = xquake.qubit()
    failures = 0
    for i in range(3, 140, 2):
        rx(0.001 * i, q)
        if mz(q):
            break
        failures += i % 3
    return failures


def test_a_for_loop_runs_to_its_end_and_leaves_out_the_check_for_overflow():
    with pytest.warns(xquake.CompileWarning, match="leaves out this check: integer overflow"):
        circuit = xquake.to_qiskit(count_failures)
    assert "for_loop" in circuit.count_ops()
    assert_same_outcomes(xquake.compile(count_failures, to="quake"), circuit, integers=1)


def test_registers_keep_their_names_and_order():
    circuit = circuit_of("qubit[2] x; qubit Ψ; bit[2] opaque; bit b; b = measure Ψ;")
    registers = [(register.name, register.size) for register in circuit.qregs + circuit.cregs]
    assert registers == [("x", 2), ("Ψ", 1), ("opaque", 2), ("b", 1)]


def test_a_mapped_circuit_fits_its_platform():
    circuit = circuit_of("qubit[3] a; ccx a[0], a[1], a[2];", platform="path(3)", basis="cz,rz,sx")
    pairs = [[circuit.find_bit(q).index for q in step.qubits] for step in circuit.data]
    assert all(max(pair) - min(pair) <= 1 for pair in pairs)
    assert sorted(circuit.metadata["final_placement"]) == [0, 1, 2]
    assert transpile(circuit, basis_gates=["cz", "rz", "sx"], optimization_level=0) == circuit


def test_barriers_and_delays_come_back():
    circuit = QuantumCircuit(2)
    circuit.barrier()
    for amount, unit in [(120, "ns"), (16, "dt"), (2.5e-10, "s")]:
        circuit.delay(amount, 0, unit)
    back = xquake.to_qiskit(circuit)
    assert back == circuit and [step.operation.unit for step in back.data[1:]] == ["ns", "dt", "s"]
    circuit.delay(circuit.add_stretch("gap"), 1)
    back = xquake.to_qiskit(circuit)
    assert back.data[-1].operation.duration == back.get_stretch("gap")


@pytest.mark.parametrize(
    ("body", "pattern"),
    [
        ("rx(floor(f)) q;", "an angle in Qiskit cannot depend on 'math.floor' of a parameter"),
        ("rx(f) q; if (f > 1) x q;", "cannot use 'f' both in an angle and in classical code"),
        (
            "int k; bit c; while (!c) { k += 1; rx(k) q; c = measure q; }",
            "while the circuit runs",
        ),
        ("if (sin(f) > 0) x q;", "no way to write 'math.sin'"),
        ("output float o; o = f;", "cannot output a value of type f64"),
        ("input bit[2] b; if (b[1]) x q;", "cannot take 'b'"),
    ],
)
def test_what_qiskit_cannot_express_is_refused_at_a_location(body, pattern):
    with pytest.raises(xquake.CompileError, match=pattern) as caught:
        circuit_of("input float f; input int n; qubit q; x q;\n" + body)
    assert caught.value.location is not None


def test_a_missing_qiskit_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit", None)
    with pytest.raises(xquake.UsageError, match="pip install qiskit"):
        circuit_of("qubit q;")
