"""Searches of a call graph, against its transitive closure."""

from hypothesis import given
from hypothesis import strategies as st

from xquake.analysis.call_graph import callees_first, reachable, recursive_in

NAMES = "abcdef"
CALLEES = st.lists(st.sampled_from(NAMES), max_size=3)


@given(st.fixed_dictionaries(dict.fromkeys(NAMES, CALLEES)))
def test_each_search_agrees_with_the_transitive_closure(graph):
    paths = {(caller, callee) for caller in graph for callee in graph[caller]}
    for middle in NAMES:
        paths |= {(a, b) for a in NAMES for b in NAMES if {(a, middle), (middle, b)} <= paths}
    assert set(reachable(["a"], graph)) == {"a", *(b for a, b in paths if a == "a")}
    assert recursive_in(graph) == {a for a, b in paths if a == b}
    order = callees_first(graph)
    assert sorted(order) == list(NAMES)
    for caller, callees in graph.items():
        for callee in callees:
            assert order.index(callee) < order.index(caller) or (callee, caller) in paths
