"""`qubit-mapping` keeps the outcomes, and its couplings hold in the text that is written."""

import re
from itertools import pairwise
from random import Random

import pytest

import xquake
from helpers.host import run
from helpers.platforms import qasm
from helpers.seeds import seeds
from helpers.semantics import assert_equivalent, module_of
from xquake.dialects.kernels import find_entry
from xquake.dialects.platform import mapping_report
from xquake.support.diagnostics import CompileError

EDGES = {
    "path(6)": "01 12 23 34 45",
    "ring(5)": "01 12 23 34 04",
    "star(7,5)": "05 15 25 35 45 56",
    "grid(2,3)": "01 23 45 02 13 24 35",
}
METHODS = [
    f"placement={placement} search={search}"
    for placement in ("identity", "greedy", "auto")
    for search in ("none", "sabre")
]
AFTERWARDS = (
    "regtomem,cse,normalize-phase-placement,lower-phase,canonicalize,decompose{basis=cz,rx,rz}"
)


def random_circuit(seed, feedback):
    random = Random(seed)
    lines = [f"ry({random.uniform(0.3, 2.8)}) q[{k}];" for k in range(4)]
    for step in range(8):
        a, b, c = (f"q[{k}]" for k in random.sample(range(4), 3))
        gate = random.choice([f"cx {a}, {b};", f"crz(0.8) {a}, {b};", f"ccx {a}, {b}, {c};"])
        if feedback and step == 4:
            gate = f"c[0] = measure {c}; if (c[0]) {{ cx {a}, {b}; cx {c}, {a}; }}"
        lines.append(f"{gate} rx(0.5) {a};")
    lines += [f"c[{bit}] = measure q[{k}];" for bit, k in enumerate(random.sample(range(4), 4))]
    return qasm("\n".join(lines), 4)


def pairs_in(text):
    """The pairs of qubits on which OpenQASM or QIR has a gate."""
    pairs = re.findall(r"q\[(\d)\], q\[(\d)\]", text)
    text = re.sub(r"inttoptr \(i64 (\d) to ptr\)", r"\1", text).replace("ptr null", "ptr 0")
    pairs += re.findall(r"qis__(?!mz)\w+\(ptr (\d), ptr (\d)\)", text)
    return {"".join(sorted(pair)) for pair in pairs}


def report_of(program, options):
    return mapping_report(find_entry(run(f"qubit-mapping{{{options}}}", module_of(program))))


@pytest.mark.parametrize("seed", seeds(6))
def test_the_output_keeps_its_outcomes_and_lies_on_the_couplings(seed):
    to = ["openqasm2", "qir-base", "qir-adaptive"][seed % 3]
    device, method = [*EDGES][seed % 4], METHODS[(seed + seed // 6) % 6]
    program = random_circuit(seed, feedback=to == "qir-adaptive")
    pipeline = f"qubit-mapping{{device={device} {method}}},{AFTERWARDS}"
    module = run(pipeline, module_of(program))
    assert_equivalent(program, module)
    text = xquake.compile(module, to=to, level=0)
    assert pairs_in(text) and pairs_in(text) <= set(EDGES[device].split())
    if to == "openqasm2":
        assert_equivalent(program, text)


def test_each_placement_and_search_has_its_own_effect():
    hub = qasm("cx q[3], q[0]; h q[3]; cx q[3], q[1]; h q[3]; cx q[3], q[2];", 4)
    assert report_of(hub, "device=star(4,1)").initial_placement == (0, 1, 2, 3)
    assert report_of(hub, "device=star(4,1)").swaps == 1
    for options in ("placement=greedy", "search=sabre"):
        report = report_of(hub, f"device=star(4,1) {options}")
        assert (report.initial_placement[3], report.swaps) == (1, 0)
    # The greedy placement starts in the middle of the path, with a qubit near the chain's end.
    pairs = pairwise([1, 0, 5, 3, 4, 2])
    chain = qasm(" ".join(f"ch q[{a}], q[{b}];" for a, b in pairs), 6)
    assert report_of(chain, "device=path(6) placement=greedy").swaps > 0
    assert report_of(chain, "device=path(6) placement=auto").swaps == 0


def test_groups_of_qubits_are_packed_into_the_parts_of_a_split_device(tmp_path):
    path = tmp_path / "split chip.txt"
    lines = (f"{k} --> {{{k + 1}}}\n" for k in range(6) if k != 3)
    path.write_text("Number of nodes: 7\n" + "".join(lines))
    device = f'device="file({path})"'
    # The first fit puts the three qubits into the part of four, where both pairs must go.
    program = qasm("cx q[0], q[1]; cx q[1], q[2]; cx q[3], q[4]; cx q[5], q[6];", 7)
    assert set(report_of(program, f"{device} placement=greedy").initial_placement[:3]) == {4, 5, 6}
    with pytest.raises(CompileError, match="leave room for only 1 together"):
        report_of(program, f"{device} placement=greedy island-packing-attempt-budget=0")
    with pytest.raises(CompileError, match=r"qubits 3 and 4 .* no path of couplings"):
        report_of(program, device)


def test_a_kernel_that_is_too_large_stays_and_is_never_written():
    with pytest.warns(xquake.CompileWarning, match="so it is not mapped"):
        module = run("qubit-mapping{device=path(2)}", module_of(random_circuit(0, False)))
    for to in ("qir", "qir-base", "openqasm2"):
        with pytest.raises(CompileError, match="needs 4 qubits"):
            xquake.compile(module, to=to)


def test_a_nested_module_is_mapped_onto_the_device_around_it():
    inner = xquake.compile(random_circuit(1, False), to="quake", level=0)
    root = run("qubit-mapping{device=path(4)}", module_of(f"module {{\n{inner}\n}}"))
    assert "xquake.platform = @path_4" in str(root)
    assert_equivalent(inner, xquake.compile(root, to="openqasm2"))
