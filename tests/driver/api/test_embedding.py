"""xquake within stock `xdsl-opt`, and another package within both tools."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from xdsl.universe import XDSL_UNIVERSE
from xdsl.xdsl_opt_main import xDSLOptMain

from helpers.qir_runner import assert_distribution, output
from xquake.support.diagnostics import CompileError
from xquake.universe import UNIVERSE

EXAMPLES = Path(__file__).parents[3] / "examples"
GHZ = str(EXAMPLES / "ghz.qke")


@pytest.mark.parametrize("kind", ["dialects", "passes", "targets", "frontends"])
def test_each_name_is_free_and_is_that_of_its_class(kind):
    ours, theirs = getattr(UNIVERSE, f"all_{kind}"), getattr(XDSL_UNIVERSE, f"all_{kind}")
    assert not ours.keys() & theirs.keys()
    assert [factory().name for factory in ours.values()] == list(ours)


@pytest.mark.parametrize(
    ("statement", "absent"),
    [
        ("import xquake.universe", "xquake.dialects.quake xquake.passes.base"),
        ("from xquake.dialects import cc, qec, qtx, quake", "xdsl.dialects.llvm"),
    ],
)
def test_imports_stay_light(statement, absent):
    script = f"{statement}; import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "llvmlite", *absent.split()}.intersection(loaded)


@pytest.mark.parametrize("passes", ["canonicalize", "xquake-canonicalize,xquake-cse,symbol-dce"])
@pytest.mark.parametrize("target", ["qir", "qir-base"])
def test_xdsl_opt_takes_a_kernel_to_qir(passes, target, capsys):
    xDSLOptMain(args=[GHZ, "-p", passes, "-t", f'{target}{{args="[3]"}}']).run()
    assert_distribution(capsys.readouterr().out, {(0, 0, 0): 0.5, (1, 1, 1): 0.5}, shots=200)


def test_xdsl_opt_gets_located_errors(tmp_path, capsys):
    (path := tmp_path / "bad.qke").write_text("\n  quake.hh")
    with pytest.raises(CompileError, match=r"bad\.qke:2:3: error: unknown op"):
        xDSLOptMain(args=[str(path)]).run()
    xDSLOptMain(args=[str(path), "--verify-diagnostics"]).run()
    assert "bad.qke:2:3" in capsys.readouterr().out


def test_the_example_package_reaches_qir_through_both_tools(tmp_path):
    package = shutil.copytree(EXAMPLES / "stabilizer-dialect", tmp_path / "package")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}

    def run(tool, *arguments, stdin=None):
        command = [Path(sys.executable).with_name(tool), *arguments]
        return subprocess.check_output(command, input=stdin, env=environment, text=True)

    offline = ["--no-deps", "--no-build-isolation", "--no-index"]
    run("python", "-m", "pip", "install", *offline, "--target", tmp_path / "site", package)
    program = package / "bell.qke"
    assert output(run("xdsl-opt", program, "-p", "lower-stabilizer", "-t", "qir")) == (0, 1, 0)
    lowered = run("xquake-opt", program, "--lower-stabilizer")
    assert output(run("xquake-translate", "--convert-to=qir", stdin=lowered)) == (0, 1, 0)
