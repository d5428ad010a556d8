import re
from itertools import pairwise
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xquake
from helpers.circuits import CLIFFORD_T, IBM
from helpers.kernels import programs
from helpers.semantics import assert_equivalent, transformed
from xquake.algorithms.synthesis.basis import basis_of
from xquake.algorithms.synthesis.cost import counts_of
from xquake.algorithms.synthesis.decomposition import coupled_pairs
from xquake.analysis.circuits.program import instructions_in
from xquake.analysis.circuits.program_reader import read_program
from xquake.dialects.kernels import find_entry
from xquake.passes.optimize.reduce_t_count import ReduceTCount
from xquake.passes.pipelines.optimize import Optimize
from xquake.support.diagnostics import LimitError
from xquake.support.limits import Limits, limited

BASES = st.sampled_from([None, IBM, ["rzz", "phased_rx", "rz"], ["cz", "phased_rx"]])


def qasm(body):
    return f'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[5] q; bit c;\n{body}\n'


def compiled(text, level, basis, **options):
    return transformed(text, "specialize", Optimize(level, basis, **options))


def gates_of(module):
    return list(instructions_in(read_program(find_entry(module)).items))


def feedback_program(seed):
    """Few kinds of gate on few qubits, so that much merges, around branches and a loop."""
    draw = Random(seed)

    def gates(most):
        kinds = ["t A", "tdg A", "rz(0.3) A", "h A", "x A", *["cx A, B"] * 3, "swap A, B"]
        pairs = [draw.sample(["q[0]", "q[1]", "q[2]"], 2) for _ in range(draw.randint(1, most))]
        return "".join(draw.choice(kinds).replace("A", a).replace("B", b) + ";" for a, b in pairs)

    spread = "".join(f"U({k + 1}, 0.{k + 4}, 2) q[{k}];" for k in range(3))
    toss = "reset q[4]; ry(0.2) q[4]; c = measure q[4];"
    return qasm(
        f"{spread} {gates(8)} c = measure q[{draw.randrange(3)}]; {gates(4)}"
        f"if (c) {{ {gates(2)} }} else {{ {gates(2)} }} {gates(6)} {toss}"
        f"while (c) {{ {gates(2)} {toss} }} {gates(8)} {spread} bit[3] d = measure q[0:2];"
    )


FEW = settings(max_examples=settings.default.max_examples // 6)
FEEDBACK = st.integers(0, 2**32).map(feedback_program)


@settings(max_examples=settings.default.max_examples // 2)
@given(FEEDBACK, st.integers(1, 2), BASES)
def test_static_kernels_keep_their_semantics(text, level, basis):
    module = compiled(text, level, basis)
    assert_equivalent(text, module, exact_phase=False)
    assert basis is None or all(gate in basis_of(basis) for gate in gates_of(module))


@FEW
@given(programs(measured=False, functors=False), st.integers(1, 2), BASES)
def test_global_phase_is_kept_on_request(text, level, basis):
    assert_equivalent(text, compiled(text, level, basis, keep_phase=True))


@FEW
@given(FEEDBACK | programs(functors=False))
def test_dynamic_kernels_keep_their_semantics(text):
    assert_equivalent(text, transformed(text, Optimize(2, None)), exact_phase=False)


def test_a_kernel_that_is_controlled_keeps_its_phase():
    text = """
    func.func @inner(%q: !quake.ref) attributes {"cudaq-entrypoint", "cudaq-kernel"} {
      %turn = arith.constant 6.283185307179586 : f64
      quake.rz (%turn) %q : (f64, !quake.ref) -> ()
      quake.h %q : (!quake.ref) -> ()
      return
    }
    func.func @outer() attributes {"cudaq-entrypoint", "cudaq-kernel"} {
      %c = quake.alloca !quake.ref
      %q = quake.alloca !quake.ref
      quake.apply @inner [%c] (%q) : (!quake.ref, !quake.ref) -> ()
      return
    }"""
    after = transformed(text, Optimize(3, IBM))
    assert_equivalent(text, after, entry="outer", exact_phase=False)


@pytest.mark.parametrize(
    ("inside", "num_t"),
    [("swap q[0], q[1];", 0), ("h q[2]; cx q[0], q[2];", 0), ("cx q[0], q[1];", 2)],
)
@pytest.mark.parametrize("statement", ["if", "while"])
def test_rotations_merge_across_control_flow(statement, inside, num_t):
    toss = "h q[4]; c = measure q[4];"
    text = qasm(
        f"h q[0]; h q[1]; cx q[0], q[1]; t q[1]; cx q[0], q[1]; {toss}"
        f"{statement} (c) {{ {inside} {toss} }}"
        "cx q[0], q[1]; tdg q[1]; cx q[0], q[1]; h q[0]; h q[1]; bit[2] d = measure q[0:1];"
    )
    module = compiled(text, 2, CLIFFORD_T)
    assert counts_of(gates_of(module)).non_clifford == num_t
    assert_equivalent(text, module, exact_phase=False)


@pytest.mark.parametrize("basis", [CLIFFORD_T, IBM])
def test_no_level_is_worse_than_the_one_below(basis):
    text = qasm("ctrl(3) @ x q[0], q[1], q[2], q[3]; cswap q[4], q[0], q[1]; ccx q[0], q[1], q[2];")
    modules = [compiled(text, level, basis) for level in range(4)]
    counts = [counts_of(gates_of(module)) for module in modules]
    for lower, higher in pairwise(counts):
        assert higher.rank(basis_of(basis)) <= lower.rank(basis_of(basis))
        assert higher.entangling <= lower.entangling
    assert counts[3].entangling < counts[1].entangling
    assert_equivalent(text, modules[3], exact_phase=False)


def test_t_gates_can_be_traded_for_cx_gates():
    text = qasm("ccx q[0], q[2], q[4]; ccx q[1], q[3], q[4];")
    module = transformed(compiled(text, 2, CLIFFORD_T), ReduceTCount(tuple(CLIFFORD_T)))
    assert counts_of(gates_of(module)).non_clifford == 11
    assert_equivalent(text, module, exact_phase=False)


@pytest.mark.parametrize("level", range(4))
def test_a_routed_circuit_stays_on_its_couplings(level):
    text = qasm("cx q[0], q[1]; t q[1]; swap q[0], q[1]; cz q[2], q[1]; swap q[2], q[1];" * 2)
    module = compiled(text, level, ["ecr", "rz", "sx"], coupled=True)
    assert coupled_pairs(gates_of(module)) <= {(0, 1), (2, 1)}
    assert_equivalent(text, module, exact_phase=False)


def test_rotations_merge_before_a_discrete_basis_judges_them():
    gates = gates_of(compiled(qasm("rz(0.3) q[0]; rz(pi / 4 - 0.3) q[0];"), 1, CLIFFORD_T))
    assert [gate.name for gate in gates] == ["t"]


def test_decomposing_respects_the_limit_on_gates():
    with limited(Limits(gates=3)), pytest.raises(LimitError, match="the decomposed circuit"):
        compiled(qasm("ccx q[0], q[1], q[2];"), 0, IBM)


@pytest.mark.parametrize("level", [0, 1])
def test_a_circuit_in_the_basis_comes_back_no_longer(level):
    gates = "sx q[0]; rz(0.2) q[0]; sx q[0]; cx q[0], q[1]; rx(-3 * pi) q[1];"
    source = f'OPENQASM 3; include "stdgates.inc"; qubit[2] q; {gates}'
    result = xquake.compile(source, to="openqasm3", basis="cx,rz,sx,x", level=level)
    assert xquake.difference(source, result, exact_phase=True) is None
    assert re.findall(r"(?m)^(sx|rz|cx|x)\b", result) == ["sx", "rz", "sx", "cx", "x"]


@pytest.mark.parametrize("level", range(3))
@pytest.mark.parametrize("extra", ["crz", "cr1"])
def test_clifford_t_may_have_a_rotation_on_two_qubits(level, extra):
    gate = {"crz": "crz", "cr1": "cp"}[extra]
    text = qasm(f"h q[1]; {gate}(0.3) q[0], q[1]; t q[1]; h q[1]; crx(pi / 2) q[1], q[2];")
    assert_equivalent(text, compiled(text, level, ["h", "t", "cx", extra], keep_phase=True))


def test_a_t_gate_does_not_merge_into_a_rotation_that_the_basis_lacks():
    text = """
    func.func @f(%a: !qtx.wire, %b: !qtx.wire) -> (!qtx.wire, !qtx.wire) {
      %0, %1 = qtx.rzz(0.3) %a, %b
      %2, %3 = qtx.x [%0] %1
      %4 = qtx.t %3
      return %2, %4 : !qtx.wire, !qtx.wire
    }"""
    assert "qtx.rzz(0.3)" in str(transformed(text, Optimize(2, [*CLIFFORD_T, "rzz"])))


@pytest.mark.parametrize(
    ("gates", "entangling"),
    [
        ("crz(2 * pi) q[0], q[1];", 0),
        ("negctrl @ ry(-2 * pi) q[0], q[1];", 0),
        ("cp(0.3) q[0], q[1]; rz(0.2) q[1]; t q[0]; crz(-0.3) q[1], q[0];", 0),
        ("crz(0.3) q[0], q[1]; rz(0.2) q[0]; crz(2 * pi - 0.3) q[1], q[0];", 0),
        ("cx q[0], q[1]; t q[0]; sx q[1]; cx q[0], q[1];", 0),
        ("cz q[0], q[1]; h q[1]; cx q[0], q[1]; t q[0]; cx q[0], q[1]; h q[1]; cz q[0], q[1];", 0),
        ("cx q[0], q[1]; t q[1]; cx q[0], q[1];", 2),
        ("cx q[0], q[1]; x q[0]; cx q[0], q[1];", 2),
        ("cx q[0], q[1]; t q[0]; cx q[1], q[0];", 2),
    ],
)
def test_the_sweep_looks_past_commuting_gates_and_sees_what_entangles_nothing(gates, entangling):
    module = compiled(qasm(gates), 1, ["rzz", "cx", "rx", "rz"], keep_phase=True)
    assert counts_of(gates_of(module)).entangling == entangling
    assert_equivalent(qasm(gates), module)


def mirrored(seed):
    """Gates of few kinds, many of which commute, and then their inverses in reverse order."""
    draw = Random(seed)
    kinds = ["t q[0];", "rz(0.3) q[0];", "rx(0.5) q[1];", "x q[1];", "t q[2];"]
    kinds += [f"{name} q[0], q[{k}];" for name in ("cx", "cx", "cz", "crz(0.2)") for k in (1, 2)]
    gates = draw.choices(kinds, k=400)
    return qasm("".join(gates) + "".join(f"inv @ {gate}" for gate in reversed(gates)))


def test_the_sweep_cancels_a_circuit_against_its_inverse():
    for seed in range(5):
        assert gates_of(compiled(mirrored(seed), 1, None)) == []
