"""The flags of MLIR and the spellings of CUDA-Q, in every command that has them."""

from pathlib import Path

import pytest

import xquake
from xquake.pipeline.options import Options

EXAMPLES = Path(__file__).parents[3] / "examples"
PAIR = """func.func @f() {
  %q = quake.alloca !quake.ref
  quake.h %q : (!quake.ref) -> ()
  quake.h %q : (!quake.ref) -> ()
  return
}
"""
CLASH = PAIR.replace("quake.h %q : (!quake.ref)", "quake.x [%q] %q : (!quake.ref, !quake.ref)")
TOOLS = ["xquake-opt", "xquake-translate"]
COMPILING = [*TOOLS, "xquake compile", "xquake stats", "xquake draw"]


@pytest.fixture
def pair(write):
    return write("pair.qke", PAIR)


def headings(errors):
    return [line.removeprefix("// IR ") for line in errors.split("\n") if line.startswith("// IR")]


@pytest.mark.parametrize(
    ("spelling", "meaning"),
    [
        ("qir-full", {"to": "qir"}),
        ("qir:0.1", {"to": "qir", "qir_version": 1}),
        ("qir-base:2.0", {"to": "qir-base"}),
        ("openqasm", {"to": "openqasm2"}),
        ("qir-adaptive:1.0", {"to": "qir-adaptive", "qir_version": 1}),
        ("qir-adaptive::output_log", {"to": "qir-adaptive", "capabilities": ()}),
        ("qir-adaptive::int_computations,allow_all_instructions", {"to": "qir-adaptive"}),
        (
            "qir-adaptive:2.0:int_computations:i32,float_computations,output_log",
            {"to": "qir-adaptive", "capabilities": ("int_computations:i32", "float_computations")},
        ),
    ],
)
def test_cudaqs_spelling_of_a_format_sets_the_options(spelling, meaning):
    assert Options(spelling).validated().validated() == Options(**meaning)


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--convert-to=iqm", "unknown format 'iqm'"),
        ("--convert-to=qir:3", "unknown version '3'"),
        ("--convert-to=openqasm2:1.0", "unknown version"),
        ("--convert-to=qir-base:1.0:output_log", "takes no options"),
        ("--convert-to=qir-adaptive:1.0:int_computation", "did you mean 'int_computations'"),
        ("--convert-to=qir-adaptive:1.0:erase_record_calls", "always records"),
        ("--convert-to=qir-adaptive:1.0:output_log --capabilities=none", "given again"),
        ("--convert-to=bitcode --split-input-file", "is not text"),
        ("--print-ir-after=cancel-gate", "did you mean 'cancel-gates'"),
        ("--mlir-print-ir-befor-all", "did you mean 'print-ir-before-all'"),
        ("--verify-diagnostics=some", "invalid choice"),
    ],
)
def test_wrong_usage_is_named(command, pair, flags, complaint):
    status, output, errors = command("xquake-translate", pair, *flags.split())
    assert (status, output) == (2, "") and complaint in errors


def test_translate_writes_qir_unless_told_otherwise_and_runs_passes_first(command, pair):
    assert command("xquake-translate", pair)[1].count("call void @__quantum__qis__h__body") == 2
    for flags in (["-p", "cancel-gates"], ["-cancel-gates"]):
        assert "__quantum__qis__h__body" not in command("xquake-translate", pair, *flags)[1]
    typed = command("xquake", "compile", pair, "--to", "qir-base:0.1", "-O0")[1]
    assert "%Qubit*" in typed
    assert command("xquake-translate", "-convert-to", "qir-base:0.1", pair)[1] == typed


def test_opt_reads_each_language(command, write):
    qasm = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[1]; h q;'
    for words in ([write("a.qasm", qasm)], [write("b.txt", qasm)], [EXAMPLES / "pair.py"]):
        assert "quake.h" in command("xquake-opt", *words)[1]
    assert "quake.x" not in command("xquake-opt", EXAMPLES / "pair.py", "--entry=prepare")[1]
    for text in ('"test.op"() : () -> ()', "scf.execute_region { scf.yield }"):
        assert command("xquake-opt", write("c.txt", text))[0] == 0


def test_a_level_runs_at_its_place(command, pair):
    assert "qtx.h" not in command("xquake-opt", pair, "-O1", "--lift-to-value")[1]
    assert "qtx.h" in command("xquake-opt", pair, "-O0", "--lift-to-value")[1]
    dump = command("xquake-opt", pair, "--cse", "-O2", "--inline", "--dump-pass-pipeline")[2]
    named = command("xquake-opt", pair, "-p=cse,optimize{level=2},inline", "-dump-pass-pipeline")
    assert dump == named[2]
    assert command("xquake-opt", pair, "-O4")[0] == 2


@pytest.mark.parametrize("name", [*COMPILING, "xquake run"])
def test_the_dump_is_one_line(command, pair, name):
    status, _, errors = command(*name.split(), pair, "-p", "cse", "--dump-pass-pipeline")
    assert status == 0 and errors.startswith("builtin.module(cse") and errors.count("\n") == 1


def test_a_failure_is_dumped_and_printed(command, write):
    flags = "--cse --check-qubits --inline --dump-pass-pipeline --mlir-print-ir-after-failure"
    status, _, errors = command("xquake-opt", write("clash.qke", CLASH), *flags.split())
    assert status == 1 and "\nbuiltin.module(cse,check-qubits)\n" in errors
    assert headings(errors) == ["after check-qubits failed"]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--print-ir-before-all", ["before cse", "before lift-to-value", "before inline"]),
        ("--print-ir-before=cse --print-ir-before inline", ["before cse", "before inline"]),
        ("--print-ir-after=inline,cse", ["after cse", "after inline"]),
        ("--print-ir-after-change", ["after lift-to-value"]),
        ("--print-ir-after-all --print-ir-after-change", ["after lift-to-value"]),
        ("--print-ir-after=cse --print-ir-after-change", []),
        ("--print-ir-after-failure --print-ir-after=specialize", []),
        ("--print-ir-after-all --print-ir-after-all=false", []),
    ],
)
def test_the_ir_is_printed_where_asked(command, pair, flags, expected):
    status, _, errors = command("xquake-opt", pair, "-p=cse,lift-to-value,inline", *flags.split())
    assert (status, headings(errors)) == (0, expected)


def test_a_pipeline_or_an_alias_is_a_name(command, pair, capsys):
    errors = command("xquake", "compile", pair, "--mlir-print-ir-before=prepare-qir,optimize")[2]
    assert headings(errors) == ["before prepare-qir", "before optimize"]
    xquake.compile(pair, to="qtx", print_ir_after=["quake-synth"], print_op_generic=True)
    errors = capsys.readouterr().err
    assert headings(errors) == ["after specialize"] and '"qtx.h"' in errors


def test_a_run_reports_each_time_though_its_code_could_be_cached(pair, capsys):
    for _ in range(2):
        xquake.execute(pair, shots=1, pass_statistics=True)
        assert "(S) 2 qtx.h removed" in capsys.readouterr().err


@pytest.mark.parametrize("tool", TOOLS)
def test_both_tools_have_mlir_opts_flags(command, pair, write, tool):
    assert command(tool, "-version")[:2] == (0, f"{tool} {xquake.__version__}\n")
    assert {"quake", "scf"} < set(command(tool, "--show-dialects")[1].split(","))
    to = ["--convert-to=quake"] * (tool == "xquake-translate")
    flags = ["--mlir-print-op-generic", "--mlir-print-debuginfo", "--mlir-print-local-scope"]
    _, output, errors = command(tool, pair, *to, *flags, "--cse", "--mlir-timing")
    assert '"quake.h"(%q)' in output and 'pair.qke":3:3)' in output and " s  cse\n" in errors
    parts = write("parts.qke", f"{PAIR}// ====\n{PAIR}")
    output = command(tool, "--split-input-file=// ====", parts, "--output-split-marker=; next")[1]
    assert output.count("\n; next\n") == 1
    assert command(tool, "--split-input-file", parts)[0] == 1


@pytest.mark.parametrize("name", COMPILING)
def test_a_command_prints_every_error_and_python_raises_the_first(command, write, name):
    path = write("clash.qke", CLASH)
    errors = command(*name.split(), path, "-p", "check-qubits")[2]
    assert "clash.qke:3:3: error" in errors and "clash.qke:4:3: error" in errors
    with pytest.raises(xquake.CompileError) as raised:
        xquake.compile(path)
    assert str(raised.value).count("error:") == 1 and raised.value.location.line == 3
    assert [other.location.line for other in raised.value.others] == [4]


def test_the_errors_of_one_check_are_bounded(command, write):
    calls = "".join(f"  func.call @g{number}() : () -> ()\n" for number in range(300))
    errors = command("xquake-opt", write("a.qke", f"func.func @f() {{\n{calls}return\n}}"))[2]
    assert errors.count("error:") == 100


@pytest.mark.parametrize(
    ("comment", "flag", "status"),
    [
        ("// expected-error@+1{{twice}}\n// expected-error@+2{{twice}}", "", 1),
        ("// expected-error@+2{{twice}}\n// expected-error@+2{{twice}}", "", 0),
        ("// expected-error @+1 {{twice}} expected-error @+2 {{twice}}", "", 0),
        ("// expected-error @below {{twice}}", "", 1),
        ("// expected-error @below {{twice}}", "=only-expected", 0),
        ("// expected-error @+1 {{twice}} expected-error @+1 {{twice}}", "=only-expected", 1),
    ],
)
def test_each_expectation_needs_an_error_of_its_own(command, write, comment, flag, status):
    path = write("clash.qke", CLASH.replace("  quake.x", f"{comment}\n  quake.x", 1))
    assert command("xquake-opt", path, "--check-qubits", f"--verify-diagnostics{flag}")[0] == status
