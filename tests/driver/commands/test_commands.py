"""The commands as a shell sees them."""

import ast
import importlib
import inspect
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import xquake
from helpers import qir_runner

BIN = Path(sys.executable).parent
GHZ = Path(__file__).parents[3] / "examples" / "ghz.qke"
GHZ_3 = {(0, 0, 0): 0.5, (1, 1, 1): 0.5}


def call(tool, *words, stdin="", **streams):
    streams = streams or {"stdout": subprocess.PIPE}
    command = [BIN / tool, *map(str, words)]
    return subprocess.run(
        command, input=stdin, text=True, stderr=subprocess.PIPE, timeout=120, **streams
    )


def test_the_tools_pipe_into_each_other():
    static = call("xquake-opt", GHZ, "-p", 'specialize{args="[3]"}').stdout
    qasm = call("xquake-translate", "--convert-to=openqasm3", stdin=static).stdout
    qir_runner.assert_distribution(
        call("xquake", "compile", "--to", "qir-base", stdin=qasm).stdout, GHZ_3
    )


def test_bad_input_exits_with_1_and_leaves_the_output_alone(tmp_path):
    (output := tmp_path / "out.ll").write_text("kept")
    done = call("xquake", "compile", GHZ, "--to", "qir-base", "-o", output)
    assert (done.returncode, output.read_text()) == (1, "kept")
    assert done.stderr.startswith(f"{GHZ}:2:1: error: 'ghz' needs 1 argument (i64)")


def test_wrong_usage_exits_with_2():
    done = call("xquake", "compile", GHZ, "--args", "3")
    assert done.returncode == 2 and "expected a JSON list; write [3]" in done.stderr


def test_equiv_answers_with_its_status(tmp_path):
    (other := tmp_path / "bell.qasm").write_text(xquake.compile(GHZ, args=[2], to="openqasm2"))
    assert call("xquake", "equiv", GHZ, other, "--args", "[2]").returncode == 0
    done = call("xquake", "equiv", GHZ, other, "--args", "[3]")
    assert done.returncode == 1 and done.stdout.startswith("not equivalent: the output")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_an_error_without_a_traceback():
    with open("/dev/full", "w") as full:
        done = call("xquake", "compile", GHZ, stdout=full)
    expected = "<stdout>: error: cannot write the output: no space left on device\n"
    assert (done.returncode, done.stderr) == (1, expected)


def test_a_closed_pipe_ends_the_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = call("xquake", "compile", GHZ, stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, "")


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_an_interrupt_leaves_no_output_and_no_traceback(tmp_path):
    words = ["compile", GHZ, "--args", "[200000]", "--to", "qir-base", "--print-ir-after-all"]
    command = [BIN / "xquake", *words, "-o", tmp_path / "out.ll"]

    def listen():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=listen) as child:
        child.stderr.readline()
        child.send_signal(signal.SIGINT)
        rest = child.stderr.read()
    assert (child.returncode, "Traceback" in rest, list(tmp_path.iterdir())) == (130, False, [])


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import xquake", "xdsl numpy llvmlite"),
        ("import xquake.dialects.qtx, xquake.dialects.qec", "numpy llvmlite"),
        (
            f"import xquake; xquake.compile({str(GHZ)!r}, args=[3], to='qir-base')",
            "numpy llvmlite xdsl.dialects.llvm xquake.runtime xquake.frontends.openqasm",
        ),
        (
            f"import xquake; xquake.compile({str(GHZ)!r}, args=[3], to='qir-base', debug=True)",
            "numpy llvmlite",
        ),
        ("import xquake.pipeline.formats", "xdsl numpy llvmlite"),
    ],
)
def test_a_small_job_imports_only_what_it_uses(code, unwanted):
    done = call(Path(sys.executable).name, "-c", f"{code}\nimport sys; print(*sys.modules)")
    assert "xquake" in done.stdout.split()
    assert not set(unwanted.split()) & set(done.stdout.split())


def test_compiling_and_running_need_nothing_that_only_posix_has():
    code = """
import mmap, os, signal, sys
del os.fork, os.sysconf, os.wait4, mmap.MAP_PRIVATE, signal.SIGKILL, signal.SIGPIPE, signal.alarm
sys.modules.update(dict.fromkeys(["resource", "termios", "pwd", "grp"]))
from xquake.commands.main import run
for command in ("compile", "draw", "run"):
    assert run([command, sys.argv[1], "--args", "[3]"]) == 0
"""
    done = call(Path(sys.executable).name, "-c", code, GHZ)
    assert (done.stderr, "111" in done.stdout) == ("", True)


def test_dataclasses_behave_as_ever_in_a_command():
    code = """
import dataclasses
from xquake.commands.startup import hasten_dataclasses
hasten_dataclasses()
Point = dataclasses.make_dataclass("Point", ["x", "y"], frozen=True)
print(Point(1, 2), Point(1, 2) == Point(1, 2), len({Point(1, 2), Point(2, 1)}))
Point(1, 2).x = 3
"""
    done = call(Path(sys.executable).name, "-c", code)
    assert done.stdout == "Point(x=1, y=2) True 2\n" and "FrozenInstanceError" in done.stderr


def test_every_exported_name_exists():
    assert all(getattr(xquake, name) is not None for name in xquake.__all__)


def test_type_checkers_see_each_exported_name_where_python_finds_it():
    (block,) = [node for node in ast.parse(inspect.getsource(xquake)).body if type(node) is ast.If]
    declared = {alias.asname: node.module for node in block.body for alias in node.names}
    assert sorted(declared) == xquake.__all__
    for name, module in declared.items():
        assert getattr(importlib.import_module(module), name) is getattr(xquake, name)


def test_equiv_refuses_an_entry_that_neither_program_has():
    done = call("xquake", "equiv", GHZ, GHZ, "--args", "[2]", "--entry", "gzh")
    assert done.returncode == 1 and "there is no kernel named 'gzh'" in done.stderr


def test_a_mistyped_option_gets_the_nearest_name():
    with pytest.raises(xquake.UsageError, match="did you mean 'qir-base'"):
        xquake.compile(GHZ, to="qir-bse")
    with pytest.raises(xquake.UsageError, match="did you mean 'level'"):
        xquake.compile(GHZ, levl=2)
