import re
from math import radians

import pytest

import xquake
from helpers.platforms import TRANSMON, TRIANGLE, platform_file, qasm
from helpers.semantics import assert_equivalent, outcomes
from xquake.algorithms.gates import GATES

FEEDBACK = qasm(
    "h q[0]; h q[1]; c[0] = measure q[0]; c[1] = measure q[1];\n"
    "if (c[0] ^ c[1]) { x q[2]; c[2] = measure q[2]; } else { reset q[1]; }\n"
    "if (!c[0]) { c[1] = c[2]; }"
)


def simulated(text, shots):
    """How often qxelarator gives each output."""
    qxelarator = pytest.importorskip("qxelarator")
    result = qxelarator.execute_string(text, iterations=shots, seed=1)
    assert isinstance(result, qxelarator.SimulationResult), result
    return result


def read_by_openql(text, platform, folder):
    """The program as OpenQL writes it again."""
    openql = pytest.importorskip("openql")
    (folder / "in.cq").write_text(text)
    openql.set_option("log_level", "LOG_NOTHING")
    chip = openql.Platform("chip", str(platform))
    compiler = chip.get_compiler()
    compiler.clear_passes()
    compiler.append_pass("io.cqasm.Read", "read", {"cqasm_file": str(folder / "in.cq")})
    options = {"output_prefix": str(folder / "out"), "output_suffix": ".cq"}
    compiler.append_pass("io.cqasm.Report", "write", options)
    compiler.compile_with_frontend(chip)
    return (folder / "out.cq").read_text()


def timeline(text):
    """The start cycle, name and qubits of each instruction."""
    found, now = [], 0
    for bundle in re.findall(r"\{[^}]*\}|skip \d+|\w+ q\[.*", re.sub("#.*", "", text)):
        steps = re.findall(r"(\w+) (q\[\d+\](?:, q\[\d+\])?)", bundle)
        found += [(now, *step) for step in steps]
        now += 1 if steps else int(bundle.split()[1])
    return sorted(found)


def as_openqasm(text):
    """Straight-line cQASM 1 in the instructions of TRANSMON."""
    lines = []
    for name, operands in re.findall(r"(\w+) (q\[[^|}\n]*)", text):
        qubit, _, rest = operands.partition(",")
        if fixed := re.fullmatch(r"([xy])(m?)90", name):
            lines.append(f"r{fixed[1]}({radians(-90 if fixed[2] else 90)}) {qubit};")
        elif name == "measure":
            lines.append(f"{rest.replace('b', 'c')} = measure {qubit};")
        else:
            lines.append(f"rz({rest}) {qubit};" if name == "rz" else f"{name} {operands};")
    return qasm("\n".join(lines), 5).replace("bit[5] c", "bit[3] c")


@pytest.mark.parametrize("name", sorted(name for name in GATES if "cqasm" in GATES[name].names))
def test_each_gate_of_cqasm_3_is_what_the_simulator_takes_it_for(name):
    gate = GATES[name]
    operands = "q[1], q[0]" if gate.num_controls + gate.num_targets == 2 else "q[0]"
    call = gate.names["qasm3"] + "(0.83)" * gate.num_angles
    layer = "rx(0.4) q[0]; ry(1.1) q[0]; ry(0.6) q[1]; rx(2.1) q[1];"
    body = f"{layer} {call} {operands}; {layer}"
    text = xquake.compile(qasm(body, 2).replace("bit[2] c;", ""), to="cqasm", level=0)
    assert f"\n{gate.names['cqasm']}" in text
    found = {key[::-1]: abs(value) ** 2 for key, value in simulated(text, 1).state.items()}
    expected = outcomes(qasm(body + "c = measure q;", 2))
    assert found == pytest.approx({f"{a:d}{b:d}": p for (a, b), p in expected.items()})


@pytest.mark.parametrize("platform", [None, "path(4)", TRANSMON])
def test_libqasm_reads_cqasm_3(platform):
    libqasm = pytest.importorskip("libqasm")
    body = "rz(1e-7) q[0]; h q[0]; ccx q[0], q[1], q[2]; barrier q; reset q[1]; c = measure q;"
    text = xquake.compile(qasm(body), to="cqasm", platform=platform, level=0)
    assert '"errors"' not in libqasm.V3xAnalyzer().analyze_string_to_json(text)
    assert '"errors"' in libqasm.V3xAnalyzer().analyze_string_to_json(text.replace("q[0]", "q[9]"))
    assert simulated(text, 3).shots_done == 3


def test_openql_reads_the_same_instructions_in_the_same_cycles(tmp_path):
    text = xquake.compile(TRIANGLE, to="cqasm1", platform=TRANSMON)
    assert len(timeline(text)) > 10
    assert timeline(read_by_openql(text, TRANSMON, tmp_path)) == timeline(text)
    assert_equivalent(TRIANGLE, as_openqasm(text))


def test_openql_reads_branches(tmp_path):
    text = xquake.compile(FEEDBACK, to="cqasm1", platform=TRANSMON)
    again = read_by_openql(text, TRANSMON, tmp_path)
    assert re.search(r"if \(b\[\d\] \^\^ b\[\d\]\) \{\s+x q\[2\]\s+measure q\[2\]", again)
    assert "set b[2] = " in again
    assert re.search(r"else \{\s+prepz q\[1\]", again)


def test_more_outcomes_than_the_device_has_bits_go_to_variables(tmp_path):
    body = "bit[6] d; for int i in [0:5] { h q[0]; d[i] = measure q[0]; }"
    text = xquake.compile(qasm(body, 1).replace("bit[1] c;", ""), to="cqasm1", platform=TRANSMON)
    assert "# output: b[0] b[1] b[2] b[3] b[4] bit_0" in text
    assert "measure q[0], bit_0" in read_by_openql(text, TRANSMON, tmp_path)


def test_a_measurement_without_a_bit_writes_that_of_its_qubit(tmp_path):
    path = platform_file(
        tmp_path, {"x": {"duration": 1}, "measure": {"prototype": ["M:qubit"], "duration": 1}}, 2
    )
    program = qasm("x q[0]; c[1] = measure q[0]; c[0] = measure q[1];", 2)
    text = xquake.compile(program, to="cqasm1", platform=path)
    assert "# output: b[1] b[0]" in text
    assert "measure q[0]\n" in read_by_openql(text, path, tmp_path)
    twice = qasm("c[0] = measure q[0]; x q[0]; c[1] = measure q[0];", 2)
    with pytest.raises(xquake.CompileError, match="qubit 0 is measured more than once"):
        xquake.compile(twice, to="cqasm1", platform=path, level=0)


def test_cqasm1_needs_a_platform():
    with pytest.raises(xquake.UsageError, match="give --platform"):
        xquake.compile(TRIANGLE, to="cqasm1")


PULSES = {name: {"type": "mw", "cc_light_instr": name} for name in ("x", "x90", "y90", "ym90")}


@pytest.mark.parametrize("own", [{}, {"cz q0,q1": {"duration": 2}}])
def test_a_macro_is_timed_by_its_steps_and_holds_their_qubits(tmp_path, own):
    flux = {name: {"duration": 3, "prototype": ["Z:qubit"]} for name in ("flux", "park")}
    macros = {"cz q0,q1": ["flux q0", "park q2"]}
    path = platform_file(tmp_path, PULSES | flux | own, gate_decomposition=macros)
    text = xquake.compile(qasm("cz q[0], q[1]; x q[2];"), to="cqasm1", platform=path)
    assert [step[1:] for step in timeline(text) if step[1] == "cz"] == [("cz", "q[0], q[1]")]
    assert xquake.stats(qasm("cz q[0], q[1]; x q[2];"), platform=path).mapping.cycles == 7


def test_a_macro_holds_the_instruments_of_its_steps(tmp_path):
    path = platform_file(
        tmp_path,
        {"h": {}, "x": PULSES["x"], "pulse": {"type": "mw", "cc_light_instr": "pulse"}},
        gate_decomposition={"h %0": ["pulse %0", "x %0"]},
        resources={"qwgs": {"connection_map": {"0": [0, 1, 2]}}},
    )
    text = xquake.compile(qasm("h q[0]; h q[1]; x q[2];"), to="cqasm1", platform=path)
    first, second, other = (start for start, *_ in sorted(timeline(text), key=lambda s: s[2]))
    assert first == second and other not in (first, first + 1)
