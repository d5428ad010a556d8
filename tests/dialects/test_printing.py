"""The printer gives what xDSL's gives, with exact floats and distinct names."""

import struct
from io import StringIO
from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from xdsl.dialects import arith
from xdsl.dialects.builtin import FloatAttr, ModuleOp, StringAttr, f32, f64
from xdsl.printer import Printer

from xquake.dialects.context import DIALECTS
from xquake.dialects.printing import print_module
from xquake.frontends.quake import read_quake
from xquake.support.source import Source

REPEATS = """
func.func @"100%"(%a: !quake.ref, %b: !quake.ref, %n: i64) {
  quake.swap %a, %a : (!quake.ref, !quake.ref) -> ()
  quake.swap %a, %b : (!quake.ref, !quake.ref) -> ()
  quake.swap %b, %a : (!quake.ref, !quake.ref) -> ()
  quake.swap %b, %b : (!quake.ref, !quake.ref) -> ()
  func.call @"100%"(%a, %b, %n) : (!quake.ref, !quake.ref, i64) -> ()
  func.call @"100%"(%b, %a, %n) : (!quake.ref, !quake.ref, i64) -> ()
  %0 = quake.mz %a name "%s" : (!quake.ref) -> !cc.measure_handle
  %1 = quake.mz %b name "%s" : (!quake.ref) -> !cc.measure_handle
  return
}
"""
FILECHECK = Path(__file__).parents[2] / "filecheck" / "dialects"
OPS = (FILECHECK / "quake" / "ops.qke").read_text()


def read(text):
    return read_quake(Source("input.qke", text))


@pytest.mark.parametrize("text", [REPEATS, OPS], ids=["repeats", "ops"])
@pytest.mark.parametrize("generic", [False, True])
def test_templates_change_nothing(text, generic):
    module, stream = read(text), StringIO()
    Printer(stream, print_generic_format=generic).print_op(module)
    assert print_module(module, generic) == stream.getvalue() + "\n"


@given(st.floats(), st.floats(width=32))
@example(1e22, 16777216.0)
@example(123456789.0, -0.0)
@example(5e-324, 3.4028234663852886e38)
def test_floats_come_back_bit_for_bit(double, single):
    values = [FloatAttr(double, f64), FloatAttr(single, f32)]
    module = read(print_module(ModuleOp([arith.ConstantOp(value) for value in values])))
    found = [op.value.value.data for op in module.ops]
    assert struct.pack("df", *found) == struct.pack("df", double, single)


def test_names_stay_distinct_and_readable_whatever_their_hints():
    ops = [arith.ConstantOp(FloatAttr(1.0, f64)) for _ in range(4)]
    for op, hint in zip(ops, ["x", "x", "x_1_1", "xθ"]):
        op.result.name_hint = hint
    assert len(read(print_module(ModuleOp(ops))).body.block.ops) == 4


PINNED = ["quake/ops.qke", "cc/ops.qke", "qtx/ops.qtx", "qtx/gates.qtx", "platform/ops.qtx"]


def pinned(name):
    return read((FILECHECK / name).read_text())


def assert_comes_back_whole(module):
    whole = print_module(module, generic=True)
    for text in (print_module(module), whole):
        assert print_module(read(text), generic=True) == whole


def test_the_lit_files_show_every_op():
    shown = {op.name for name in PINNED for op in pinned(name).walk()}
    assert {op.name for load in DIALECTS.values() for op in load().operations} <= shown


@pytest.mark.parametrize("name", PINNED)
def test_every_op_keeps_an_unknown_attribute_and_its_location(name):
    module = pinned(name)
    for op in module.walk():
        op.attributes = {"vendor.note": StringAttr('a "é" %s\n'), **op.attributes}
    assert_comes_back_whole(module)
    again = read(print_module(module, debug=True))
    assert [op.location for op in again.walk()] == [op.location for op in module.walk()]


THUNK = "!cc.callable<(!quake.veq<?>) -> ()>"


@pytest.mark.parametrize(
    "lines",
    [
        '"qtx.barrier"() : () -> ()\n%0 = arith.constant 0 : i64',
        'cc.scope {\n"cc.unwind_return"() : () -> ()\n}\n'
        'cc.scope {\n"cc.unwind_return"() : () -> ()\n%0 = arith.constant 0 : i64\n}',
        '"quake.apply"(%k, %v) <{operandSegmentSizes = array<i32: 1, 0, 1>}>'
        f" : ({THUNK}, !quake.veq<2>) -> ()",
    ],
    ids=["empty barrier", "unwind before a result", "callable for any size"],
)
def test_what_the_custom_syntax_cannot_say_is_printed_generically(lines):
    text = f"func.func @f(%k: {THUNK}, %v: !quake.veq<2>) {{\n{lines}\nreturn\n}}"
    assert_comes_back_whole(read(text))
