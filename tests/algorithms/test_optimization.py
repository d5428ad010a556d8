from math import pi
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers.circuits import CLIFFORD_T, IBM, assert_equal_circuits, circuits, gates, parse
from xquake.algorithms.angles import symbol
from xquake.algorithms.cancellation import cancel_commuting
from xquake.algorithms.gates import step
from xquake.algorithms.instruction import BARRIER, MEASURE, NON_GATES, RESET, Instruction
from xquake.algorithms.optimization import optimizer, rotations
from xquake.algorithms.optimization.greedy import rebuild
from xquake.algorithms.optimization.network import circuit_of, network_of
from xquake.algorithms.optimization.optimizer import Effort, optimize
from xquake.algorithms.optimization.rotations import merge_rotations, summarize_region
from xquake.algorithms.optimization.t_count import TReducer
from xquake.algorithms.synthesis.basis import basis_of
from xquake.algorithms.synthesis.cost import counts_of
from xquake.algorithms.synthesis.decomposition import coupled_pairs, decompose

PHASES = ["cx", "cx", "cx", "t", "t", "tdg", "x", "s"]
MIXED = [*CLIFFORD_T, "cx", "cx", "cz", "swap", "rz", "r1", "rx", "sx", "rzz", "cr1", "ccx", "u3"]
ANYTHING = [*MIXED, *MIXED, MEASURE, RESET, BARRIER]


def optimized(circuit, names, effort=Effort.THOROUGH, steps=3000, **options):
    basis = basis_of(names)
    return optimize(list(decompose(circuit, basis)), basis, effort, steps, **options)


def non_gates(circuit):
    return [gate for gate in circuit if gate.name in NON_GATES]


@given(st.lists(gates(3, most_controls=2), max_size=4), st.data(), st.booleans())
def test_cancelling_and_merging_keep_the_semantics_of_any_gate(kinds, data, keep_phase):
    circuit = data.draw(st.lists(st.sampled_from([*kinds, step("t", 0)]), min_size=8))
    assert_equal_circuits(circuit, cancel_commuting(circuit, None, keep_phase), 3, keep_phase)
    assert_equal_circuits(circuit, merge_rotations(circuit, keep_phase), 3, keep_phase)


@given(circuits(3, ANYTHING), st.booleans())
def test_cancelling_and_merging_keep_the_semantics_of_measurements(circuit, keep_phase):
    assert_equal_circuits(circuit, cancel_commuting(circuit, None, keep_phase), 3, keep_phase)
    assert_equal_circuits(circuit, merge_rotations(circuit, keep_phase), 3, keep_phase)


def test_gates_cancel_through_those_that_they_commute_with():
    circuit = parse("cx 0 1; t 0; cx 0 2; x 1; cx 0 1; tdg 0")
    assert cancel_commuting(circuit, None, True) == parse("cx 0 2; x 1")


def test_symbolic_angles_merge_across_clifford_gates():
    middle = parse("h 0; cx 1 0; swap 0 1")
    circuit = [step("rz", 0, symbol("a")), *middle, step("rx", 1, symbol("b"))]
    assert merge_rotations(circuit, True) == [*middle, step("rx", 1, symbol("a") + symbol("b"))]


def test_nothing_crosses_a_barrier():
    circuit = parse("t 0; cx 0 1; barrier 0 1; cx 0 1; tdg 0")
    assert optimized(circuit, CLIFFORD_T) == circuit


@given(circuits(3, ["cx", "swap", "cz", "x", "h", "s", "t"], most=4), circuits(3, PHASES, most=12))
def test_rotations_pass_a_region_only_if_any_number_of_iterations_allows_it(body, around):
    region = summarize_region([body], [0, 1, 2])
    circuit = [*around, region, *reversed(around)]
    merged = merge_rotations(circuit, True)
    for iterations in range(3):
        before, after = (
            [gate for item in version for gate in (body * iterations if item is region else [item])]
            for version in (circuit, merged)
        )
        assert_equal_circuits(before, after, 3)


@pytest.mark.parametrize(
    ("body", "num_t"), [("swap 0 1", 0), ("x 0; x 1", 0), ("x 0", 2), ("h 1", 2), ("t 0", 0)]
)
def test_a_region_keeps_the_parities_that_it_leaves_unchanged(body, num_t):
    region = summarize_region([parse(body)], [0, 1])
    circuit = [*parse("cx 0 1; t 1; cx 0 1"), region, *parse("cx 0 1; tdg 1; cx 0 1")]
    assert counts_of(merge_rotations(circuit, True)).non_clifford == num_t


@given(circuits(5, [*CLIFFORD_T, "cx", "cx", "cx", "rz", "ry"]))
def test_a_network_keeps_its_semantics_when_it_is_rebuilt(circuit):
    network = network_of([step("cx", (0, 1)), *circuit], 5)
    for version in (network, rebuild(network, Random(0), 1000)[0]):
        assert_equal_circuits([step("cx", (0, 1)), *circuit], circuit_of(version, True, None), 5)


@given(circuits(5, ["ccz", "ccz", "ccx", "cx", "x", "t", "rz"], most=12))
def test_reducing_t_gates_keeps_the_semantics(circuit):
    circuit = list(decompose([*parse("ccz 0 1 2"), *circuit], basis_of([*CLIFFORD_T, "rz"])))
    network = network_of(merge_rotations(circuit, True), 5)
    reduced = TReducer(network, Random(0), 100_000, -1).reduced()
    assert len(reduced.rotations) <= len(network.rotations)
    assert_equal_circuits(circuit, circuit_of(rebuild(reduced, Random(0), 999)[0], True, None), 5)


@pytest.mark.parametrize("names", [IBM, ["rzz", "phased_rx", "rz"], ["cz", "phased_rx"], None])
@given(circuit=circuits(4, ANYTHING, most=24), keep_phase=st.booleans(), coupled=st.booleans())
def test_optimizing_keeps_the_semantics_and_the_promises(names, circuit, keep_phase, coupled):
    basis = names and basis_of(names)
    circuit = list(decompose(circuit, basis)) if basis else circuit
    result = optimize(circuit, basis, Effort.QUICK, 1500, keep_phase=keep_phase, coupled=coupled)
    assert_equal_circuits(circuit, result, 4, keep_phase)
    assert non_gates(result) == non_gates(circuit)
    assert not coupled or coupled_pairs(result) <= coupled_pairs(circuit)
    if basis is None:
        assert counts_of(result).is_within(counts_of(circuit))
    else:
        assert counts_of(result).rank(basis) <= counts_of(circuit).rank(basis)
        assert all(gate in basis or (keep_phase and gate.name == "phase") for gate in result)


@given(circuits(4, [*CLIFFORD_T, "cx", "ccx", "ccz"], most=12))
def test_a_thorough_search_keeps_the_semantics_in_clifford_t(circuit):
    assert_equal_circuits(circuit, optimized(circuit, CLIFFORD_T, steps=1500), 4)


def test_small_windows_keep_the_semantics(monkeypatch):
    monkeypatch.setattr(optimizer, "_WINDOW_OPERANDS", 20)
    monkeypatch.setattr(rotations, "_WINDOW_QUBITS", 3)
    circuit = parse("ccx 0 1 2; ccx 2 3 4; t 0; barrier 0 1 2 3; t 0; ccx 0 1 2; ccx 1 3 4")
    assert_equal_circuits(circuit, optimized(circuit, CLIFFORD_T), 5)
    assert_equal_circuits(circuit, merge_rotations(circuit, True), 5)


def test_toffolis_that_compute_and_uncompute_become_relative_phase_ones():
    circuit = parse("ccx 0 1 4; ccx 2 4 3; ccx 0 1 4")
    counts = counts_of(optimized(circuit, CLIFFORD_T, steps=20_000))
    assert (counts.entangling, counts.non_clifford) == (12, 15)


def test_fewer_t_gates_are_found_than_merging_leaves():
    # Two Toffolis that share a control and a target are one Toffoli, between two CX gates.
    circuit = parse("ccx 0 1 3; ccx 0 2 3")
    assert counts_of(optimized(circuit, CLIFFORD_T, Effort.QUICK)).non_clifford == 8
    assert counts_of(optimized(circuit, CLIFFORD_T, steps=20_000)).non_clifford == 7


def test_a_run_of_pauli_exponentials_shares_its_ladders():
    words = ["XXXY", "XXYX", "XYXX", "YXXX", "YYYX", "YYXY", "YXYY", "XYYY"]
    circuit = [
        Instruction("exp_pauli", (0, 1, 2, 3), (), (pi / (7 + k),), (), word)
        for k, word in enumerate(words)
    ]
    result = optimized(circuit, IBM, Effort.QUICK)
    assert_equal_circuits(circuit, result, 4)
    assert counts_of(result).entangling <= 14


def test_the_result_repeats():
    circuit = parse("ccx 0 1 2; ccx 2 3 4; cx 1 3; ccx 4 0 1; ccx 2 3 0")
    assert optimized(circuit, IBM) == optimized(circuit, IBM)
