"""Qiskit's circuits as sources, judged by Qiskit's own matrices."""

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import (
    AnnotatedOperation,
    Gate,
    InverseModifier,
    Parameter,
    ParameterVector,
    library,
)
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import Operator, SparsePauliOp, random_clifford, random_unitary
from qiskit.synthesis import LieTrotter, SuzukiTrotter

import xquake
from helpers import qir_runner
from helpers.semantics import distribution, unitary
from xquake.dialects.verifier import verify
from xquake.frontends.python import module_of

STANDARD = {
    name: gate.base_class(*np.random.default_rng(0).uniform(1, 3, len(gate.params)))
    for name, gate in library.get_standard_gate_name_mapping().items()
    if isinstance(gate, Gate)
}


def read(circuit):
    verify(module := module_of(circuit))
    return module


def assert_same_matrix(circuit, values=()):
    bound = circuit.assign_parameters(values) if values else circuit
    assert np.allclose(unitary(read(circuit), values), Operator(bound).reverse_qargs().data)


def alone(operation):
    circuit = QuantumCircuit(max(operation.num_qubits, 1))
    circuit.append(operation, range(operation.num_qubits)[::-1])
    return circuit


@pytest.mark.parametrize("name", STANDARD)
def test_standard_gates_are_exact_under_every_modifier(name):
    gate = STANDARD[name]
    assert_same_matrix(alone(gate))
    assert_same_matrix(alone(gate.control(2, ctrl_state=1, annotated=False)))
    assert_same_matrix(alone(gate.control(1, ctrl_state=0, annotated=True).inverse(annotated=True)))


class OnlyMatrix(Gate):
    def __init__(self):
        super().__init__("only_matrix", 2, [])

    def __array__(self, dtype=None, copy=None):
        return random_unitary(4, seed=2).data


def custom():
    circuit = QuantumCircuit(2, global_phase=0.3)
    circuit.sx(0)
    circuit.cu(0.1, 0.2, 0.3, 0.4, 0, 1)
    return circuit.to_gate()


@pytest.mark.parametrize(
    "operation",
    [
        library.UnitaryGate(random_unitary(4, seed=1)),
        library.UnitaryGate(random_unitary(2, seed=1)).control(1, annotated=True),
        OnlyMatrix(),
        library.PermutationGate([3, 0, 2, 1, 5, 4]),
        AnnotatedOperation(library.PermutationGate([2, 0, 1]), InverseModifier()),
        library.QFTGate(3),
        library.MCXGate(3, ctrl_state=2),
        library.MCPhaseGate(0.7, 2),
        library.MCMTGate(library.HGate(), 1, 2),
        library.PauliEvolutionGate(SparsePauliOp("XY"), 0.4),
        library.StatePreparation([0.6, 0, 0, 0.8j]),
        custom().control(1, annotated=False).inverse(),
        custom().power(-2, annotated=True).control(1, annotated=True),
    ],
    ids=lambda operation: operation.name,
)
def test_composite_gates(operation):
    assert_same_matrix(alone(operation))


def test_an_operation_that_is_no_instruction():
    circuit = alone(random_clifford(2, seed=1))
    expected = Operator(circuit).reverse_qargs().data
    assert abs(np.vdot(unitary(read(circuit)), expected)) == pytest.approx(4)


def test_parameters_are_arguments_in_qiskits_order():
    (a, b), c = ParameterVector("v", 2), Parameter("c")
    circuit = QuantumCircuit(2, global_phase=a - c)
    for angle in (
        a,
        1 - a / (b + 1) + 2**c,
        (2 * a + b / 3).sin() ** 2,
        -abs(b),
        a + b - b,
        (a - b) / (c * a).exp(),
    ):
        circuit.rx(angle, 0)
        circuit.rzz(angle * (a - c).sign(), 0, 1)
    assert_same_matrix(circuit, [0.3, 1.1, -0.7])
    assert "input float[64] c;" in xquake.compile(circuit, to="openqasm3")


def two_rotations(first, second):
    inner = QuantumCircuit(1, global_phase=first)
    inner.rx(first, 0)
    inner.p(second, 0)
    return inner.to_gate()


@pytest.mark.parametrize("state", [0, 1])
@pytest.mark.parametrize("how", ["numbers", "scaled", "swapped"])
def test_a_controlled_subcircuit_follows_assign_parameters(how, state):
    a, b = Parameter("a"), Parameter("b")
    changes, values, angles = {
        "numbers": ({a: 0.4, b: 1.3}, [], (0.4, 1.3)),
        "scaled": ({a: 3 * a}, [0.4, 1.3], (1.2, 1.3)),
        "swapped": ({a: b, b: a}, [0.4, 1.3], (1.3, 0.4)),
    }[how]
    circuit = alone(two_rotations(a, b).control(1, ctrl_state=state, annotated=False))
    direct = alone(two_rotations(*angles).control(1, ctrl_state=state, annotated=False))
    found = unitary(read(circuit.assign_parameters(changes)), values)
    assert np.allclose(found, Operator(direct).reverse_qargs().data)


def test_a_standard_base_gate_is_read_from_its_params():
    a = Parameter("a")
    base = library.XXPlusYYGate(a, 0.3)
    assert base.definition.parameters
    circuit = alone(base.control(1, annotated=False)).assign_parameters({a: 2 * a})
    assert_same_matrix(circuit, [0.4])


@pytest.mark.parametrize(
    "synthesis", [LieTrotter(), SuzukiTrotter(order=2, reps=3)], ids=["Lie", "Suzuki"]
)
def test_a_pauli_evolution_is_the_product_formula_of_its_synthesis(synthesis):
    """Only terms that commute make that the exact exponential."""
    for words, is_exact in ((["XI", "ZZ"], False), (["XX", "ZZ"], True)):
        operator = SparsePauliOp(words, [0.9, 0.6])
        gate = library.PauliEvolutionGate(operator, 0.7, synthesis=synthesis)
        found = unitary(read(alone(gate)))
        assert np.allclose(found, Operator(synthesis.synthesize(gate)).data)
        values, vectors = np.linalg.eigh(operator.to_matrix())
        exact = vectors @ np.diag(np.exp(-0.7j * values)) @ vectors.conj().T
        assert np.allclose(found, exact) == is_exact


def test_reading_a_circuit_does_not_change_what_it_means():
    a = Parameter("a")
    base = library.PauliEvolutionGate(SparsePauliOp("Y"), a / 2)
    circuit = alone(library.MCMTGate(base, 1, 1))
    expected = unitary(read(circuit), [0.8])
    assert np.allclose(unitary(read(circuit), [0.8]), expected)
    assert np.allclose(unitary(read(circuit.assign_parameters({a: 2 * a})), [0.4]), expected)


def test_a_definition_that_qiskit_leaves_behind_is_refused():
    a, b = Parameter("a"), Parameter("b")
    circuit = alone(library.MCMTGate(two_rotations(a, b), 1, 1))
    with pytest.raises(xquake.CompileError, match=r":1: error: Qiskit has not updated .* 'mcmt'"):
        read(circuit.assign_parameters({a: 2 * a}))


def test_control_flow_and_the_order_of_the_output():
    q, low, high = (
        QuantumRegister(4, "q"),
        ClassicalRegister(2, "low"),
        ClassicalRegister(2, "high"),
    )
    circuit = QuantumCircuit(q, low, high)
    circuit.h(0)
    circuit.measure(0, low[1])
    with circuit.if_test((low, 2)) as otherwise:
        circuit.x(1)
    with otherwise, circuit.for_loop((1, 3, 2, 7)) as k:
        circuit.ry(k * np.pi / 13, 2)
    with circuit.switch(low) as case:
        with case(0, 1):
            circuit.measure(2, low[0])
        with case(case.DEFAULT):
            circuit.measure(1, high[0])
    with circuit.while_loop((high[1], False)):
        circuit.h(3)
        circuit.barrier()
        circuit.measure(3, high[1])
    with circuit.for_loop(range(5)):
        circuit.reset(3)
        with circuit.if_test(expr.logic_not(low[1])):
            circuit.break_loop()
        circuit.x(3)
    circuit.measure(3, high[1])
    expected = {((0, 1), (1, 1)): 0.5, ((1, 0), (0, 0)): 0.5}
    assert distribution(read(circuit)) == pytest.approx(expected)
    for to in ("qir", "qir-adaptive"):
        flat = {a + b: chance for (a, b), chance in expected.items()}
        qir_runner.assert_distribution(xquake.compile(circuit, to=to), flat, 200)


@pytest.mark.parametrize(
    ("build", "expected"),
    [
        (lambda v: expr.add(v, 5), 3),
        (lambda v: expr.sub(1, v), 3),
        (lambda v: expr.bit_not(v), 1),
        (lambda v: expr.shift_left(v, 1), 4),
        (lambda v: expr.shift_right(v, 200), 0),
        (lambda v: expr.div(v, 4), 1),
        (lambda v: expr.cast(expr.logic_and(expr.index(v, 1), expr.less(v, 7)), types.Uint(3)), 1),
    ],
)
def test_classical_expressions_wrap_at_their_width(build, expected):
    circuit = QuantumCircuit(1, 3)
    value = circuit.add_var("value", build(circuit.add_input("given", types.Uint(3))))
    circuit.store(circuit.cregs[0], value)
    assert list(distribution(read(circuit), [6])) == [tuple(expected >> k & 1 for k in range(3))]


def test_a_jump_may_stand_directly_in_its_loop():
    circuit = QuantumCircuit(2, 2)
    for qubit, jump in enumerate((circuit.break_loop, circuit.continue_loop)):
        with circuit.for_loop(range(2 + qubit)):
            circuit.x(qubit)
            jump()
            circuit.h(qubit)
    circuit.measure([0, 1], [0, 1])
    assert distribution(read(circuit)) == pytest.approx({(1, 1): 1})
    qir_runner.assert_distribution(xquake.compile(circuit), {(1, 1): 1}, 5)


def test_a_register_of_any_width_may_differ_from_a_constant():
    circuit = QuantumCircuit(1, 70)
    circuit.x(0)
    circuit.measure(0, 69)
    for place, number in enumerate((2**69, 0)):
        with circuit.if_test(expr.not_equal(circuit.cregs[0], number)):
            circuit.measure(0, place)
    assert list(distribution(read(circuit))) == [(0, 1, *[0] * 67, 1)]


def test_an_input_must_fit_its_type():
    circuit = QuantumCircuit(1, 1)
    circuit.add_input("given", types.Uint(3))
    with pytest.raises(xquake.CompileError, match="'given' does not fit"):
        distribution(read(circuit), [8])


def test_a_definition_that_qiskit_cannot_give_is_an_error():
    with pytest.raises(xquake.CompileError, match="cannot define the operation 'hamiltonian'"):
        read(alone(library.HamiltonianGate(np.eye(2), Parameter("t"))))


def test_unnamed_circuits_give_the_same_bytes():
    assert xquake.compile(alone(STANDARD["h"])) == xquake.compile(alone(STANDARD["h"]))
