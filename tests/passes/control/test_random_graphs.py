import pytest

import xquake
from helpers import qir_runner
from helpers.block_graphs import Graph, distribution_by_llvm
from helpers.seeds import seeds
from helpers.semantics import outcomes, transformed
from xquake.dialects.kernels import functions
from xquake.passes.control.structure_control_flow import is_structured

OUTPUTS = [("qtx", 0), ("qtx", 2), ("qir", 1), ("qir-adaptive", 1), ("quake", 2), ("qir", 0)]


@pytest.mark.parametrize("seed", seeds(36))
def test_a_graph_of_blocks_gives_the_results_that_llvm_gives(seed):
    graph, start = Graph(seed), seed % 101
    expected = distribution_by_llvm(graph, start)

    structured = transformed(graph.quake, "structure-control-flow")
    assert all(map(is_structured, functions(structured)))
    assert outcomes(structured, [start]) == pytest.approx(expected, abs=1e-7)

    to, level = OUTPUTS[seed % len(OUTPUTS)]
    text = xquake.compile(graph.quake, args=[start], to=to, level=level)
    if to.startswith("qir"):
        qir_runner.assert_distribution(text, expected, shots=40)
    else:
        assert outcomes(text) == pytest.approx(expected, abs=1e-7)
