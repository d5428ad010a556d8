"""Folders and patterns at their edges."""

import math
import random
import subprocess
import sys

import pytest

from helpers.semantics import assert_equivalent, module_of, transformed
from xquake.dialects import qtx, scalars
from xquake.dialects.builder import constant_of
from xquake.dialects.printing import print_module


def folded(op, result, *constants):
    """What `op` on the constants %a, %b and %c folds to, or None if it stays."""
    lines = [f"%{name} = arith.constant {text}" for name, text in zip("abc", constants)]
    body = "\n".join([*lines, f"%r = {op}", f"return %r : {result}"])
    module = transformed(f"func.func @f() -> {result} {{\n{body}\n}}", "canonicalize")
    function = module_of(print_module(module)).body.block.first_op
    return constant_of(function.body.block.last_op.operands[0])


# Just above a tie of f32, by less than a double can tell.
ABOVE_A_TIE = 2**60 + 2**36 + 1
FOLDS = [
    ("arith.sitofp %a : i64 to f32", "f32", [f"{ABOVE_A_TIE} : i64"], 2**60 + 2**37),
    ("arith.sitofp %a : i64 to f32", "f32", [f"{-ABOVE_A_TIE} : i64"], -(2**60) - 2**37),
    ("arith.uitofp %a : i128 to f16", "f16", ["-1 : i128"], math.inf),
    ("arith.sitofp %a : i2048 to f64", "f64", [f"{-(2**2000)} : i2048"], -math.inf),
    ("arith.bitcast %a : f16 to bf16", "bf16", ["1.0 : f16"], 2**-7),
    ("math.fma %a, %b, %c : f64", "f64", ["1.0e308 : f64", "2.0 : f64", "-1.0e308 : f64"], 1e308),
    ("math.fma %a, %a, %b : f64", "f64", ["1.0e308 : f64", "-1.0e999 : f64"], -math.inf),
    ("arith.truncf %a : f80 to f64", "f64", ["1.5 : f80"], 1.5),
    ("math.sqrt %a : f80", "f80", ["2.0 : f80"], None),
    ("cc.cast signed %a : (i3) -> ui8", "ui8", ["-4 : i3"], None),
]


@pytest.mark.parametrize(("op", "result", "constants", "expected"), FOLDS, ids=range(len(FOLDS)))
def test_an_op_folds_exactly_or_not_at_all(op, result, constants, expected):
    assert folded(op, result, *constants) == expected


def test_a_complex_constant_keeps_both_parts():
    module = module_of("%z = complex.constant [-0.0, 0x7FF0000000000000 : f64] : complex<f64>")
    assert repr(scalars.number_of(module.body.block.first_op.value)) == "(-0+infj)"


@pytest.mark.parametrize(("index", "is_literal"), [(1, True), (3, False)])
def test_an_index_becomes_a_literal_only_if_it_is_in_range(index, is_literal):
    array = "!cc.array<i64 x 2>"
    program = f"""func.func @f(%a: {array}, %p: !cc.ptr<{array}>) -> (i64, !cc.ptr<i64>) {{
      %i = arith.constant {index} : i64
      %v = cc.extract_value %a[%i] : ({array}, i64) -> i64
      %q = cc.compute_ptr %p[%i] : (!cc.ptr<{array}>, i64) -> !cc.ptr<i64>
      return %v, %q : i64, !cc.ptr<i64>
    }}"""
    assert print_module(transformed(program, "canonicalize")).count(f"[{index}]") == 2 * is_literal


def test_a_qubit_is_followed_through_several_views():
    program = """func.func @f(%a: !quake.ref, %v: !quake.veq<4>) {
      %any = quake.relax_size %v : (!quake.veq<4>) -> !quake.veq<?>
      %tail = quake.subveq %any, 1, 3 : (!quake.veq<?>) -> !quake.veq<3>
      %all = quake.concat %a, %tail : (!quake.ref, !quake.veq<3>) -> !quake.veq<4>
      %end = quake.subveq %all, 2, 3 : (!quake.veq<4>) -> !quake.veq<2>
      %q = quake.extract_ref %end[0] : (!quake.veq<2>) -> !quake.ref
      quake.h %q : (!quake.ref) -> ()
      return
    }"""
    assert "%q = quake.extract_ref %v[2]" in print_module(transformed(program, "canonicalize"))


ANGLES = ["0.3", "-0.3", "%x", "%minus", "0.0", repr(math.pi), repr(math.tau)]


@pytest.mark.parametrize("name", qtx.GATE_OPS)
def test_like_gates_in_a_row_keep_their_semantics_and_phase(name):
    gate, draw = qtx.GATE_OPS[name].GATE, random.Random(name)
    wires = [f"%w0_{k}" for k in range(2 + (gate.num_targets or 2))]
    lines = [f"{wire} = qtx.alloc" for wire in wires]
    flags, word, angles = "false, false", "XY", [draw.choice(ANGLES)] * gate.num_angles
    for step in range(1, 40):
        # Mostly the next gate differs in one respect only, so that a pair nearly cancels.
        change = draw.randrange(8)
        if change < 2:
            wires[2 * change : 2 * change + 2] = reversed(wires[2 * change : 2 * change + 2])
        elif change == 2:
            flags = draw.choice(["false, false", "true, false", "false, true"])
        elif change == 3:
            word = draw.choice(["XY", "YX", "ZI"])
        elif change < 6:
            angles = draw.choices(ANGLES, k=gate.num_angles)
        head = draw.choice(["", "<adj>"]) + f"({', '.join(angles)})" * bool(angles)
        operands = f"[{wires[0]}, {wires[1]} neg [{flags}]] {', '.join(wires[2:])}"
        wires = [f"%w{step}_{wire.partition('_')[2]}" for wire in wires]
        tail = f' to "{word}"' * (gate.num_targets is None)
        lines.append(f"{', '.join(wires)} = qtx.{name}{head} {operands}{tail}")
    lines += [f"qtx.release {wire}" for wire in wires]
    header = ["func.func @main(%x: f64) {", "%minus = arith.negf %x : f64"]
    program = "\n".join([*header, *lines, "return }"])
    result = transformed(program, "canonicalize")
    assert print_module(result).count(f"qtx.{name}") < 39
    assert_equivalent(program, result, [0.7])


def test_stock_xdsl_finds_the_patterns_of_each_dialect_and_loads_them_only_then():
    script = """
import sys
from xdsl.xdsl_opt_main import xDSLOptMain
from xquake.dialects import cc, qtx, quake
assert not [name for name in sys.modules if "xquake.dialects" in name and "canonical" in name]
xDSLOptMain(args=["-p", "canonicalize"]).run()
"""
    program = """func.func @f(%v: !quake.veq<3>, %w: !qtx.wire) -> (i32, !qtx.wire) {
      %size = quake.veq_size %v : (!quake.veq<3>) -> i64
      %narrow = cc.cast %size : (i64) -> i32
      %0 = qtx.h %w
      %1 = qtx.h %0
      return %narrow, %1 : i32, !qtx.wire
    }"""
    text = subprocess.check_output([sys.executable, "-c", script], input=program, text=True)
    assert "%narrow = arith.constant 3 : i32\n    func.return %narrow, %w" in text
