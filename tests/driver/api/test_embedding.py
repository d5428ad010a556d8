"""xquake within stock `xdsl-opt`, and another package within both tools."""

import io
import os
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.ir import Dialect
from xdsl.irdl import IRDLOperation, irdl_op_definition, traits_def, var_operand_def, var_result_def
from xdsl.passes import ModulePass
from xdsl.pattern_rewriter import PatternRewriteWalker, RewritePattern
from xdsl.traits import Pure
from xdsl.universe import XDSL_UNIVERSE, Universe
from xdsl.utils.exceptions import DiagnosticException, PassFailedException
from xdsl.xdsl_opt_main import xDSLOptMain

import xquake
from helpers.qir_runner import assert_distribution, output
from xquake.api.embedding import frontend
from xquake.dialects.context import new_context
from xquake.dialects.kernels import NoKernel
from xquake.frontends.quake import read_quake
from xquake.passes.registry import load_pass
from xquake.pipeline.manager import PassManager
from xquake.pipeline.spec import parse_pipeline
from xquake.support.diagnostics import CompileError
from xquake.support.files import read_source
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


@pytest.mark.parametrize("name", ["decompose{basis=h,t,cx}", "prepare-qir-base", "select-module"])
def test_a_refusal_of_a_pass_is_a_diagnostic_to_xdsl_opt(name, tmp_path, capsys):
    kernel = "(%q: !quake.ref, %t: f64) {\nquake.rx (%t) %q : (f64, !quake.ref) -> ()\nreturn }\n"
    (path := tmp_path / "in.qke").write_text(f"func.func @f{kernel}func.func @g{kernel}")
    xDSLOptMain(args=[str(path), "-p", name, "--verify-diagnostics"]).run()
    assert re.match(r".*in\.qke:\d+:\d+: error: ", capsys.readouterr().out)


def test_a_refusal_keeps_its_class_and_can_reach_another_process():
    with pytest.raises(NoKernel) as caught:
        load_pass("select-entry")().apply(new_context(), ModuleOp([]))
    assert isinstance(caught.value, DiagnosticException)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert isinstance(copy, NoKernel) and str(copy) == str(caught.value)


def test_a_refusal_in_a_pattern_of_xdsl_points_at_the_op():
    class NoHadamard(RewritePattern):
        def match_and_rewrite(self, op, rewriter):
            if op.name == "quake.h":
                raise PassFailedException("this machine has no Hadamard")

    class Check(ModulePass):
        name = "check"

        def apply(self, ctx, op):
            PatternRewriteWalker(NoHadamard()).rewrite_module(op)

    with pytest.raises(CompileError, match="error: this machine has no Hadamard") as caught:
        PassManager(new_context()).run([Check()], read_quake(read_source(GHZ)))
    assert type(caught.value) is CompileError and "quake.h" in caught.value.location.text


def namesake(name):
    """A dialect whose one op is pure, and has the name of one that xquake knows."""
    members = {"name": name, "inputs": var_operand_def(), "outputs": var_result_def()}
    members |= {"traits": traits_def(Pure()), "__module__": __name__}
    op = irdl_op_definition(type("HostOp", (IRDLOperation,), members))
    return Dialect(name.partition(".")[0], [op])


@pytest.mark.parametrize(
    "name", ["qec.detector", "platform.device", "cc.cast", "math.absi", "qtx.h", "scf.if"]
)
def test_a_dialect_of_the_host_wins_and_its_ops_are_foreign(name):
    host = Context()
    host.load_dialect(dialect := namesake(name))
    text = f"""func.func @main() -> i64 {{
      %one = arith.constant -1 : i64
      %0 = "{name}"(%one) : (i64) -> i64
      return %0 : i64
    }}"""
    module = frontend("qke")().parse(host, io.BytesIO(text.encode()), "in.qke")
    PassManager(new_context(host)).run(parse_pipeline("canonicalize,cse,cancel-gates"), module)
    assert [type(op) for op in module.walk() if op.name == name] == list(dialect.operations)
    assert name in xquake.compile(module, to="quake")
    for use in (xquake.compile, xquake.distribution, xquake.draw):
        with pytest.raises(CompileError, match=f"in.qke:3:7: error: '{name}'"):
            use(module)


def test_xdsl_opt_starts_with_a_plug_in_that_has_names_of_xquake(monkeypatch):
    other = Universe(all_dialects={"qec": object}, all_passes={"inline": object})
    monkeypatch.setattr("xquake.universe.other_universes", lambda: (XDSL_UNIVERSE, other))
    ours = type(UNIVERSE)()
    assert "qec" not in ours.all_dialects and "quake" in ours.all_dialects
    assert "inline" not in ours.all_passes
    assert ours.all_passes["xquake-inline"]().name == "xquake-inline"
