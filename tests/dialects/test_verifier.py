"""Wires are linear under xDSL's verifier as under xquake's, in nested modules too."""

import pytest
from xdsl.parser import Parser
from xdsl.utils.exceptions import VerifyException
from xdsl.xdsl_opt_main import xDSLOptMain

from helpers.semantics import module_of, outcomes, transformed
from xquake.dialects.context import new_context
from xquake.support.diagnostics import CompileError

YIELD = "scf.yield {} : !qtx.wire"
FAULTS = {
    "cloned": ("%a = qtx.s %w\n%b = qtx.t %w\nqtx.release %a\nqtx.release %b", "is used twice"),
    "dropped": ("%a = qtx.s %w", "is never used"),
    "in one region": ("cc.if(%c) { qtx.release %w }", "is not used on every path"),
    "in one region of scf": ("scf.if %c { qtx.release %w }", "is not used on every path"),
    "in a loop": ("scf.for %i = %n to %n step %n { qtx.release %w }", "may run many times"),
    "on one edge": (
        "cf.cond_br %c, ^a, ^b\n^a:\nqtx.release %w\ncf.br ^b\n^b:",
        "is not used on every path",
    ),
    "passed on one edge": (
        "cf.cond_br %c, ^a(%w : !qtx.wire), ^b\n^a(%v: !qtx.wire):\nqtx.release %v\ncf.br ^b\n^b:",
        "is not used on every path",
    ),
    "passed and then used": (
        "cf.cond_br %c, ^a(%w : !qtx.wire), ^b\n^a(%v: !qtx.wire):\nqtx.release %v\ncf.br ^b\n"
        "^b:\nqtx.release %w",
        "is used twice",
    ),
    "in a cycle": (
        'qtx.release %w\n%a = "qtx.reset"(%a) : (!qtx.wire) -> !qtx.wire',
        "is used before it is defined",
    ),
}


def function(body):
    return f"func.func @f(%w: !qtx.wire, %c: i1, %n: index) {{\n{body}\nreturn\n}}"


@pytest.mark.parametrize("depth", [0, 2])
@pytest.mark.parametrize(("body", "message"), FAULTS.values(), ids=FAULTS)
def test_both_verifiers_refuse_a_wire_that_is_not_used_once(body, message, depth):
    text = "builtin.module {\n" * depth + function(body) + "\n}" * depth
    with pytest.raises(CompileError, match=message):
        module_of(text)
    with pytest.raises(VerifyException, match=message):
        Parser(new_context(), text).parse_module().verify()


def test_xdsl_opt_takes_a_wire_through_both_regions_of_a_branch(tmp_path, capsys):
    regions = [f"%{g} = qtx.{g} %w\n{YIELD.format('%' + g)}" for g in "st"]
    body = "%v = scf.if %c -> (!qtx.wire) {{ {} }} else {{ {} }}\nqtx.release %v".format(*regions)
    (path := tmp_path / "branch.mlir").write_text(function(body))
    xDSLOptMain(args=[str(path), "-p", "convert-scf-to-cf"]).run()
    assert "cf.cond_br" in capsys.readouterr().out


@pytest.mark.parametrize("step", ["structure-control-flow", "lower-to-memory", "canonicalize"])
def test_a_wire_that_one_edge_passes_stays_live_on_the_other(step):
    program = """func.func @main(%c: i1) -> i1 {
      %w = qtx.alloc
      cf.cond_br %c, ^flip, ^join(%w : !qtx.wire)
    ^flip:
      %x = qtx.x %w
      cf.br ^join(%x : !qtx.wire)
    ^join(%v: !qtx.wire):
      %bit, %u = qtx.mz %v
      qtx.release %u
      return %bit : i1
    }"""
    Parser(new_context(), program).parse_module().verify()
    for bit in (False, True):
        assert outcomes(transformed(program, step), [bit]) == pytest.approx({(bit,): 1})
