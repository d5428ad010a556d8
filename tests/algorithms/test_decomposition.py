from math import pi

import pytest
from hypothesis import given

from helpers.circuits import CLIFFORD_T, IBM, assert_equal_circuits, gates, parse
from xquake.algorithms.gates import step
from xquake.algorithms.instruction import Instruction
from xquake.algorithms.synthesis import controls
from xquake.algorithms.synthesis.basis import basis_of
from xquake.algorithms.synthesis.decomposition import InexactRotation, decompose, decompose_gate
from xquake.support.diagnostics import UsageError

BASES = [
    "cx,rz,sx,x", "ecr,rz,sx", "rzz,phased_rx,rz", "cz,phased_rx", "cx,u3", "rxx,rx,ry", "ryy,u2",
    "cy,rx,h", "ch,r1,sxdg", "cr1,ry,s", "cry,rz,h", "cu3,u3",
]  # fmt: skip


def check(gate, basis, idle, width):
    steps = decompose_gate(gate, basis, idle=idle)
    assert all(part in basis or (part.name == "phase" and not part.controls) for part in steps)
    assert_equal_circuits([gate], steps, width)


def many(name, num_controls, *angles):
    return Instruction(name, (0,), tuple(range(1, num_controls + 1)), angles)


def count_cx(gate, num_idle):
    idle = range(len(gate.qubits), len(gate.qubits) + num_idle)
    return sum(bool(part.controls) for part in decompose_gate(gate, basis_of(IBM), idle=idle))


@pytest.mark.parametrize("names", BASES)
@given(gate=gates(5, most_controls=2))
def test_any_gate_reaches_any_basis_exactly(names, gate):
    check(gate, basis_of(names.split(",")), (), 5)


@given(gate=gates(6, most_controls=5))
def test_any_gate_may_have_many_controls(gate):
    check(gate, basis_of(["cx", "u3"]), [q for q in range(6) if q not in gate.qubits], 6)


@pytest.mark.parametrize("names", [CLIFFORD_T, ["cz", "h", "t"], ["cx", "sx", "tdg"]])
def test_discrete_bases_give_powers_of_t_and_toffolis(names):
    rotations = [step(name, 0, k * pi / 4) for name in ("rx", "ry", "r1") for k in range(-4, 5)]
    others = [*parse("ccx 0 1 2; ch 1 0; cswap 2 0 1"), many("s", 1), many("x", 4), many("z", 3)]
    for gate in [*rotations, *others, step("u3", 0, 0.0, 0.3, pi / 4 - 0.3)]:
        check(gate, basis_of(names), [5], 6)


@pytest.mark.parametrize("gate", [step("rz", 0, 0.3), many("t", 1), many("x", 3)])
def test_a_discrete_basis_refuses_what_it_cannot_give(gate):
    with pytest.raises(InexactRotation):
        decompose_gate(gate, basis_of(CLIFFORD_T))


@pytest.mark.parametrize(("size", "num_idle"), [(3, 1), (4, 2), (4, 1), (5, 1), (6, 2), (6, 0)])
def test_borrowed_qubits_come_back_unchanged(size, num_idle):
    width = size + 1 + num_idle
    check(many("x", size), basis_of(IBM), range(size + 1, width), width)


@pytest.mark.parametrize("size", [4, 5, 7])
def test_the_linear_circuit_for_a_phase_is_exact(size, monkeypatch):
    monkeypatch.setattr(controls, "_PEELED_CONTROLS", 3)
    gate = many("r1", size, 0.7)
    assert_equal_circuits([gate], controls.reduce_controls(gate, (), False), size + 1)


def test_the_cost_of_controls_is_linear():
    assert count_cx(many("x", 40), 38) == 8 * 40 - 6
    assert count_cx(many("x", 40), 1) <= 16 * 40
    assert count_cx(many("ry", 40, 0.3), 0) <= 16 * 40
    assert count_cx(many("x", 80), 0) < 2.1 * count_cx(many("x", 40), 0)


def test_a_measured_qubit_is_not_borrowed():
    circuit = [*parse("h 4; measure 4"), many("x", 3), *parse("h 5")]
    used = {q for gate in list(decompose(circuit, basis_of(CLIFFORD_T)))[2:-1] for q in gate.qubits}
    assert used == {0, 1, 2, 3, 5}


def test_usual_spellings_name_the_same_basis():
    assert basis_of(["CNOT", "u1", "u", "sdag", "id"]) is basis_of(["cx", "r1", "u3", "sdg"])


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("cx,rzx", "unknown gate 'rzx'"),
        ("cx,h,s", "no T gate"),
        ("cx,rz,x", "no Hadamard"),
        ("u3,swap", "no CX"),
    ],
)
def test_a_bad_basis_is_refused(names, message):
    with pytest.raises(UsageError, match=message):
        basis_of(names.split(","))
