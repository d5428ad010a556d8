"""Users' passes: from a plug-in or as objects, in the commands and in the Python API."""

import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import pytest
from xdsl.utils.exceptions import PassFailedException

import xquake
from helpers.user_passes import ListOps
from xquake.ir import fast
from xquake.passes.base import FunctionPass, Pipeline
from xquake.pipeline.spec import parse_pipeline

ROOT = Path(__file__).parents[3]
COIN = ROOT / "filecheck/driver/xquake-opt/Inputs/plugin.py"
GHZ = ROOT / "examples/ghz.qke"
TOSS = """func.func @toss() -> i1 {
  %q = quake.alloca !quake.ref
  "coin.flip"(%q) : (!quake.ref) -> ()
  %m = quake.mz %q : (!quake.ref) -> !quake.measure
  %bit = quake.discriminate %m : (!quake.measure) -> i1
  return %bit : i1
}
"""
HEAD = "from xquake.passes.base import FunctionPass\nclass Mine(FunctionPass):\n"
BODY = "    def run_on_function(self, function):\n        {}\n"


def plugin_text(statement="pass", name="mine"):
    return f"{HEAD}    name = {name!r}\n{BODY.format(statement)}"


@dataclass(frozen=True)
class DropReturn(FunctionPass):
    name = "drop-return"

    def run_on_function(self, function):
        fast.remove(function.body.block.last_op)


@pytest.fixture
def toss(write):
    return write("toss.qke", TOSS)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("xquake-opt", "quake.x"),
        ("xquake-translate", "__quantum__qis__x__body"),
        ("xquake compile", "__quantum__qis__x__body"),
        ("xquake draw", " x "),
        ("xquake stats --json", '"x": 1'),
        ("xquake run --json --shots=5", '"count": 5'),
    ],
)
def test_every_command_loads_a_plugin(command, toss, name, expected):
    flags = ["--load-pass-plugin", COIN, f"--load-dialect-plugin={COIN}", "-p=lower-coin{gate=x}"]
    status, output, errors = command(*name.split(), toss, *flags)
    assert (status, errors) == (0, "") and expected in output


def test_the_listings_have_what_a_plugin_defines(command):
    listing = command("xquake-opt", "--list-passes", "--load-pass-plugin", COIN)[1]
    entries = listing.partition("From plug-ins:\n")[2].partition("\n\n")[0].split("\n")
    assert [e for e in entries if e[0] != " "] == ["compile-coin", "lower-coin", "report-flips"]
    assert "    gate: one of h, x (default: h)" in entries
    assert ",coin," in command("xquake-opt", "--show-dialects", "--load-dialect-plugin", COIN)[1]


def test_a_remark_is_printed_and_fails_only_a_test_that_does_not_expect_it(command, toss):
    words = ["xquake-opt", toss, "--load-pass-plugin", COIN, "--report-flips"]
    status, _, errors = command(*words)
    assert status == 0 and "toss.qke:3:3: remark: the first flip" in errors
    status, _, errors = command(*words, "--verify-diagnostics")
    assert status == 1 and "error: unexpected remark: the first flip" in errors


def test_passes_run_at_the_start_and_before_the_optimiser():
    first, before = ListOps(), ListOps()
    xquake.compile(GHZ, args=[3], to="qir-base", passes=["cse", first], opt_passes=before)
    assert {"cc.loop", "quake.h"} <= first.seen
    assert "qtx.h" in before.seen and "cc.loop" not in before.seen


def test_opt_pass_follows_specialize_in_the_dump(command):
    flags = ["--args=[2]", "--to=qtx", "-p=cse", "--opt-pass=symbol-dce", "--dump-pass-pipeline"]
    dump = command("xquake", "compile", GHZ, *flags)[2]
    assert dump.index("(cse,") < dump.index("specialize") < dump.index("},symbol-dce,")


def test_a_run_does_not_reuse_code_that_another_pass_made(toss, write):
    for gate, expected in (("x", True), ("z", False)):
        plugin = write("coin.py", COIN.read_text().replace("self.gate,", f"'{gate}',"))
        assert xquake.run(toss, shots_count=1, plugins=plugin, passes="lower-coin") == [expected]


def test_sample_notices_that_a_pass_has_mapped_the_qubits():
    with pytest.raises(xquake.UsageError, match="orders bits by qubit"):
        xquake.sample(ROOT / "examples/pair.py", 0.5, passes="attach-platform{platform=path(3)}")


def test_the_workers_get_passes_and_plugins(toss):
    options = {"plugins": [COIN], "passes": ["lower-coin", ListOps()], "to": "openqasm2"}
    (result,) = xquake.compile_many([toss], jobs=1, **options)
    assert result.output == xquake.compile(toss, **options)
    with pytest.raises(xquake.UsageError, match="unknown pass 'lower-coin'"):
        xquake.compile_many([toss], passes="lower-coin")
    with pytest.raises(xquake.UsageError, match="cannot be sent to a worker"):
        xquake.compile_many([toss], passes=ListOps(lambda: None))


def test_a_plugin_shares_the_classes_of_another_that_it_imports(toss, write):
    dialect, _, passes = COIN.read_text().partition('Coin = Dialect("coin", [FlipOp])')
    first = write("coin_ops.py", dialect + 'Coin = Dialect("coin", [FlipOp])')
    second = write("coin_passes.py", f"from coin_ops import *\n{passes}")
    for plugins in ([first, second], [second, first], [second]):
        assert "h q[0]" in xquake.compile(toss, plugins=plugins, passes="lower-coin", to="openqasm")


@pytest.mark.parametrize("files", [["universe"], ["lowering", "dialect"]])
def test_the_files_of_a_package_that_is_not_installed_are_plugins(tmp_path, files):
    example = ROOT / "examples/stabilizer-dialect"
    (package := tmp_path / "uninstalled").mkdir()
    for file in example.glob("stabilizer/*.py"):
        (package / file.name).write_text(file.read_text().replace("from stabilizer.", "from ."))
    plugins = [package / f"{file}.py" for file in files]
    output = xquake.compile(example / "bell.qke", plugins=plugins, passes="lower-stabilizer")
    assert "__quantum__qis__mz__body" in output and "uninstalled" not in sys.modules


def test_a_plugin_leaves_nothing_behind_for_other_calls_and_threads(toss, write):
    def compile_with_own(gate):
        (folder := toss.parent / gate).mkdir()
        plugin = write(folder / "coin.py", COIN.read_text().replace("self.gate,", f"'{gate}',"))
        return xquake.compile(toss, plugins=plugin, passes="compile-coin", to="qtx", level=0)

    path = list(sys.path)
    with ThreadPoolExecutor(3) as pool:
        for gate, output in zip("xyh", pool.map(compile_with_own, "xyh")):
            assert f"qtx.{gate} " in output
    assert sys.path == path and "coin" not in sys.modules
    with pytest.raises(xquake.UsageError, match="unknown pass"):
        parse_pipeline("lower-coin")
    with pytest.raises(xquake.CompileError, match=r"coin\.flip"):
        xquake.compile(toss)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("x = (\n", "mine.py:1:5: error: '(' was never closed"),
        ("\nimport nowhere\n", "mine.py:2:1: error: importing the file raises ModuleNotFoundError"),
        (plugin_text(name="cse"), "mine.py:2:7: error: there is a pass called 'cse' already"),
        (plugin_text(name="a b"), "mine.py:2:7: error: 'a b' cannot be the name of a pass"),
        (f"{HEAD}    name = 'mine'\n", "mine.py:2:7: error: the pass 'mine' does not define run_"),
        (HEAD + BODY.format("pass"), "mine.py: warning: the plug-in defines no"),
        (plugin_text("{}['k']"), "mine.py:5:9: error: the pass 'mine' raised KeyError: 'k'"),
    ],
)
def test_a_broken_plugin_gets_a_located_error(command, write, text, complaint):
    plugin = write("mine.py", text)
    status, _, errors = command("xquake-opt", GHZ, "--load-pass-plugin", plugin, "--mine")
    assert status and complaint in errors and "bug" not in errors


def test_a_refusal_of_xdsls_kind_is_a_plain_error():
    class Refuse(FunctionPass):
        name = "refuse"

        def run_on_function(self, function):
            raise PassFailedException("not today")

    with pytest.raises(xquake.CompileError) as raised:
        xquake.compile(GHZ, passes=Refuse())
    assert (type(raised.value), raised.value.message) == (xquake.CompileError, "not today")


def test_a_pass_that_leaves_invalid_ir_is_named():
    with pytest.raises(xquake.CompileError, match="the pass 'drop-return' left invalid IR"):
        xquake.compile(GHZ, opt_passes=DropReturn())


def test_invalid_ir_is_printed_only_without_verification(command, write):
    text = plugin_text("function.body.block.erase_op(function.body.block.last_op)")
    words = ["xquake-opt", GHZ, "--load-pass-plugin", write("mine.py", text), "--mine"]
    assert "left invalid IR" in command(*words)[2]
    status, output, _ = command(*words, "--verify-each=false")
    assert status == 0 and "quake.h" in output and "return" not in output


def test_what_is_no_pass_is_refused():
    class Names(Pipeline):
        name = "names"

        def passes(self, module):
            return ["cse"]

    with pytest.raises(xquake.UsageError, match=r"write ListOps\(\)"):
        xquake.compile(GHZ, passes=[ListOps])
    with pytest.raises(xquake.CompileError, match="the pipeline 'names' raised TypeError"):
        xquake.compile(GHZ, passes=Names())


def test_an_option_of_a_class_that_is_no_dataclass_gets_a_hint(tmp_path):
    (path := tmp_path / "mine.py").write_text(plugin_text() + "    level: int = 1\n")
    with pytest.raises(xquake.CompileError, match=r"put @dataclass\(frozen=True\) above"):
        xquake.compile(GHZ, plugins=[path], passes="mine{level=2}")
