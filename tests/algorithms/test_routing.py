from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers.circuits import assert_equal_circuits, circuits, numbers, parse
from xquake.algorithms.device import shapes
from xquake.algorithms.gates import step
from xquake.algorithms.instruction import BARRIER, MEASURE, renumbered
from xquake.algorithms.routing.graph import Graph, restoring_swaps
from xquake.algorithms.routing.router import EFFORTS, Disconnected, Router
from xquake.algorithms.statevector import unitary

GATES = ["cx", "cx", "cx", "cz", "rzz", "crz", "swap", "h", "t", "rx", "x"]
SHAPES = [shapes.path(6), shapes.ring(6), shapes.star(6), shapes.grid(3, 2)]
QUICK = [EFFORTS[0], EFFORTS[1]._replace(trials=2), EFFORTS[2]._replace(trials=2, width=4)]
routers = st.builds(
    Router, st.sampled_from(SHAPES).map(lambda edges: Graph(6, edges)), st.sampled_from(QUICK)
)


def moving(source, goal):
    """Swaps that take each wire from its site in one layout to its site in another."""
    layout, swaps = list(source), []
    for wire, site in enumerate(goal):
        if layout[wire] != site:
            swaps.append(step("swap", (layout[wire], site)))
            layout[layout.index(site)], layout[wire] = layout[wire], site
    return swaps


def assert_coupled(routed, graph):
    for gate in routed.instructions:
        if len(gate.qubits) == 2 and gate.name != BARRIER:
            assert gate.qubits[1] in graph.neighbours[gate.qubits[0]]


def cnots(circuit):
    return sum(3 if gate.name == "swap" else len(gate.qubits) == 2 for gate in circuit)


def random_cnots(width, length):
    random = Random(1)
    return [step("cx", tuple(random.sample(range(width), 2))) for _ in range(length)]


@given(routers, circuits(5, [*GATES, BARRIER]))
def test_a_routed_circuit_equals_its_source_between_the_two_layouts(router, circuit):
    routed = router.place_and_route(circuit, 5, zeroed=False)
    assert_coupled(routed, router.graph)
    placed = renumbered(circuit, routed.initial)
    assert_equal_circuits(placed + moving(routed.initial, routed.final), routed.instructions, 6)


@given(routers, circuits(5, GATES, numbers, most=24))
def test_moves_onto_sites_in_zero_prepare_the_same_state(router, circuit):
    routed = router.place_and_route(circuit, 5, zeroed=True)
    assert_coupled(routed, router.graph)
    placed = renumbered(circuit, routed.final)
    assert np.allclose(unitary(placed, 6)[:, 0], unitary(routed.instructions, 6)[:, 0])


def test_final_measurements_stay_final_even_before_a_barrier():
    circuit = parse("h 1; cx 1 0; cx 1 2; measure 1; barrier 0 1 2; cx 0 2; measure 0")
    routed = Router(Graph(3, shapes.path(3)), EFFORTS[1]).route(circuit, [0, 1, 2])
    assert [gate.name for gate in routed.instructions[-2:]] == [MEASURE, MEASURE]


@pytest.mark.parametrize("pattern", [shapes.ring(12), shapes.path(16), shapes.grid(3, 3)])
def test_a_placement_without_swaps_is_found_under_any_numbering(pattern):
    numbering = Random(2).sample(range(16), 16)
    circuit = [step("cx", (numbering[a], numbering[b])) for a, b in pattern]
    routed = Router(Graph(16, shapes.grid(4, 4)), EFFORTS[1]).place_and_route(circuit, 16, False)
    assert cnots(routed.instructions) == len(circuit)


def test_of_the_placements_without_swaps_the_one_with_least_error_is_taken():
    rates = {pair: 0.1 for a, b in shapes.path(5) for pair in ((a, b), (b, a))}
    rates[3, 4] = 0.01
    router = Router(Graph(5, rates), EFFORTS[1], error_rates=rates)
    assert router.place_and_route(parse("cx 0 1"), 2, False).initial[:2] == [3, 4]


def test_a_swap_merges_into_the_gate_before_it():
    triangle = parse("cx 0 1; h 0; h 1; cx 1 2; h 1; h 2; cx 2 0")
    routed = Router(Graph(3, shapes.path(3)), EFFORTS[1]).place_and_route(triangle, 3, False)
    assert cnots(routed.instructions) == 4


def test_a_gate_that_commutes_runs_before_one_that_is_blocked():
    circuit = parse("cx 1 3; cx 1 0; cx 1 2")
    routed = Router(Graph(4, shapes.path(4)), EFFORTS[1]).route(circuit, [0, 1, 2, 3])
    assert routed.instructions[0].qubits == (1, 0)
    assert cnots(routed.instructions) == 4


def test_the_fourier_transform_on_a_line_merges_every_swap():
    qubits, circuit = Random(3).sample(range(14), 14), []
    for index, target in enumerate(qubits):
        circuit.append(step("h", target))
        for control in qubits[index + 1 :]:
            circuit += parse(f"cx {control} {target}; rz {target} 0.3; cx {control} {target}")
    routed = Router(Graph(14, shapes.path(14)), EFFORTS[1]).place_and_route(circuit, 14, False)
    assert cnots(routed.instructions) <= 3 * 14 * 13 // 2


def test_more_effort_gives_fewer_gates_and_repeats():
    circuit, graph = random_cnots(9, 60), Graph(9, shapes.grid(3, 3))
    low, high, again = (
        Router(graph, EFFORTS[level]).place_and_route(circuit, 9, False) for level in (0, 2, 2)
    )
    assert cnots(high.instructions) < cnots(low.instructions)
    assert high == again


def test_a_circuit_longer_than_the_horizon_keeps_its_parities():
    circuit, graph = random_cnots(20, 1200), Graph(20, shapes.grid(5, 4))
    routed = Router(graph, EFFORTS[0]).place_and_route(circuit, 20, False)
    assert_coupled(routed, graph)

    def parities(gates, start, end):
        values = {site: 1 << wire for wire, site in enumerate(start)}
        for gate in gates:
            a, b = gate.qubits
            pair = (
                (values[b], values[a])
                if gate.name == "swap"
                else (values[a], values[a] ^ values[b])
            )
            values[a], values[b] = pair
        return [values[site] for site in end]

    expected = parities(circuit, range(20), range(20))
    assert parities(routed.instructions, routed.initial, routed.final) == expected


def test_groups_that_interact_go_to_parts_of_the_device_that_hold_them():
    graph = Graph(7, [(0, 1), (1, 2), (4, 5), (5, 6)])
    triangles = parse("cx 0 1; cx 1 2; cx 2 0; cx 3 4; cx 4 5; cx 5 3")
    assert_coupled(Router(graph, EFFORTS[2]).place_and_route(triangles, 6, False), graph)
    with pytest.raises(Disconnected):
        Router(graph, EFFORTS[1]).place_and_route(triangles + parse("cx 0 3"), 6, False)


@given(st.lists(st.sampled_from(shapes.grid(3, 3)), max_size=40))
def test_restoring_swaps_undo_any_swaps_on_the_same_edges(swaps):
    back, tokens = restoring_swaps(swaps), list(range(9))
    for a, b in swaps + back:
        tokens[a], tokens[b] = tokens[b], tokens[a]
    assert tokens == list(range(9))
    assert len(back) <= len(swaps)
    assert {frozenset(pair) for pair in back} <= set(map(frozenset, swaps))
