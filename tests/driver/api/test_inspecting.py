import json
from xml.etree import ElementTree

import pytest
from qiskit import qasm2
from qiskit.circuit.random import random_clifford_circuit

import xquake
from xquake.commands.main import run as run_command

GHZ = "examples/ghz.qke"
FEEDBACK = """OPENQASM 3.0;
include "stdgates.inc";
input float theta;
qubit[2] q; qubit flag; bit b;
rz(pi / 4) q[0];
negctrl @ ry(2 * theta) q[0], flag;
b = measure q[0];
if (b) { x q[1]; t q[1]; } else { swap q[1], flag; }
while (b) { h q[0]; b = measure q[0]; }
"""


def test_stats_agree_with_qiskit():
    gates = ["h", "s", "x", "cx", "cz"]
    circuit = random_clifford_circuit(6, 80, gates, seed=1)
    found = xquake.stats(qasm2.dumps(circuit), level=0)
    assert (found.qubits, found.gates, found.kinds) == (6, 80, circuit.count_ops())
    assert found.two_qubit_gates == circuit.num_nonlocal_gates()
    assert found.depth == circuit.depth()
    assert found.two_qubit_depth == circuit.depth(lambda step: len(step.qubits) == 2)


def test_stats_follow_measured_values_into_branches():
    found = xquake.stats(FEEDBACK, level=0)
    assert (found.branches, found.loops, found.measurements, found.t_count) == (1, 1, 2, 2)
    assert found.depth == 5
    assert found.kinds["cry"] == 1


def test_stats_of_a_mapped_kernel_report_placement_swaps_and_cycles(capsys):
    words = ["stats", GHZ, "--args", "[5]", "--platform", "path(5)", "-O0"]
    assert run_command([*words, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    mapping = report["mapping"]
    assert sorted(mapping["initial_placement"]) == sorted(mapping["final_placement"]) == [*range(5)]
    assert mapping["swaps"] > 0 and mapping["cycles"] >= report["depth"]
    assert run_command(words) == 0
    assert "initial placement  q0→" in capsys.readouterr().out
    assert xquake.draw(GHZ, 5, platform="path(5)").split()[:3] == ["cycle", "0", "1"]


def test_a_drawing_shows_the_circuit():
    assert xquake.draw(GHZ, 2) == (
        "     ╭───╮     ╭───────╮\n"
        "q0 : ┤ h ├──●──┤ mz→m0 ├\n"
        "     ╰───╯╭─┴─╮├───────┤\n"
        "q1 : ─────┤ x ├┤ mz→m1 ├\n"
        "          ╰───╯╰───────╯\n"
    )
    folded = xquake.draw(GHZ, 12, width=40)
    assert max(map(len, folded.splitlines())) <= 40 and folded.count("┤ x ├") == 11


def test_a_drawing_names_registers_parameters_and_conditions():
    drawing = xquake.draw(FEEDBACK, width=None)
    picture = ElementTree.fromstring(drawing._repr_svg_())
    labels = {element.text for element in picture.iter()}
    for text in ("q[1]", "flag", "rz(π/4)", "ry(2*theta)", "if m0", "else", "while m1"):
        assert text in drawing and text in labels
    assert "○" in drawing and "╳" in drawing
    assert xquake.draw("svg", FEEDBACK) == drawing.svg


def test_names_from_the_input_are_escaped():
    source = """func.func @"a<b&"() {
        %q = quake.alloca !quake.ref {xquake.name = "</text>\\1B[31m"}
        quake.h %q : (!quake.ref) -> ()
        return
    }"""
    drawing = xquake.draw(source)
    assert "\x1b" not in drawing
    assert {"a<b&", "</text>\\x1b[31m"} <= {e.text for e in ElementTree.XML(drawing.svg).iter()}


def test_a_circuit_that_depends_on_its_arguments_needs_them():
    with pytest.raises(xquake.CompileError, match="--args"):
        xquake.stats(GHZ)


def test_draw_writes_svg_by_the_suffix(tmp_path):
    assert run_command(["draw", GHZ, "--args", "[2]", "-o", str(tmp_path / "ghz.svg")]) == 0
    assert ElementTree.parse(tmp_path / "ghz.svg").getroot().tag.endswith("svg")


def test_translate_takes_the_formats_of_cuda_q():
    assert xquake.translate(GHZ, 2, format="qir-full") == xquake.compile(GHZ, args=[2])
    assert "%Qubit*" in xquake.translate(GHZ, 2, format="qir-base:0.1")
    assert xquake.translate(GHZ, 2, format="openqasm2").startswith("OPENQASM 2.0;")
    with pytest.raises(xquake.UsageError, match="unknown version"):
        xquake.translate(GHZ, 2, format="qir:9")
