"""A kernel is marked if it acts on an outcome or uses a measured qubit."""

import pytest

from helpers.full_qir import kernel, read
from xquake.dialects.context import new_context
from xquake.dialects.kernels import find_entry
from xquake.passes.link.quake_add_metadata import FEEDBACK, AddMetadata

REF, HANDLE = "!quake.ref", "!cc.measure_handle"
START = f"""%q = quake.alloca !quake.veq<4>
    %a = quake.extract_ref %q[0] : (!quake.veq<4>) -> {REF}
    %b = quake.extract_ref %q[1] : (!quake.veq<4>) -> {REF}
"""
MEASURE = f"""%m = quake.mz %a : ({REF}) -> {HANDLE}
    %bit = quake.discriminate %m : ({HANDLE}) -> i1
"""
LOOK = f"""func.func @look(%a: {REF}) -> i1 {{ {MEASURE} return %bit : i1 }}
    func.func @keep(%bit: i1, %p: !cc.ptr<i1>) {{ cc.store %bit, %p : !cc.ptr<i1> return }}"""


def flip(qubit):
    return f"quake.x {qubit} : ({REF}) -> ()\n"


def loop(body):
    return f"""%r = cc.loop while ((%i = %c0) -> (i64)) {{
      %go = arith.cmpi slt, %i, %c4 : i64
      cc.condition %go(%i : i64)
    }} do {{ ^bb0(%i: i64):
      %each = quake.extract_ref %q[%i] : (!quake.veq<4>, i64) -> {REF}
      {body}
      %next = arith.addi %i, %c1 : i64
      cc.continue %next : i64
    }}"""


@pytest.mark.parametrize(
    ("body", "marked"),
    [
        (flip("%a") + MEASURE + flip("%b"), False),
        (MEASURE + flip("%a"), True),
        (MEASURE + f"quake.reset %a : ({REF}) -> ()", True),
        (MEASURE + "quake.h %q : (!quake.veq<4>) -> ()", True),
        (MEASURE + f"cc.if(%bit) {{ {flip('%b')} }}", True),
        (
            MEASURE + "%x = cc.cast unsigned %bit : (i1) -> f64\n"
            f"quake.rx (%x) %b : (f64, {REF}) -> ()",
            True,
        ),
        (f"%bit = call @look(%a) : ({REF}) -> i1\n" + flip("%b"), False),
        (f"%bit = call @look(%a) : ({REF}) -> i1\n" + flip("%a"), True),
        (f"%bit = call @look(%a) : ({REF}) -> i1\ncc.if(%bit) {{ {flip('%b')} }}", True),
        (
            MEASURE + "%p = cc.alloca i1\ncall @keep(%bit, %p) : (i1, !cc.ptr<i1>) -> ()\n"
            f"%kept = cc.load %p : !cc.ptr<i1>\ncc.if(%kept) {{ {flip('%b')} }}",
            True,
        ),
        (loop(flip("%a") + MEASURE), True),
        (loop(flip("%each") + MEASURE.replace("%a", "%each")), False),
    ],
)
def test_feedback_is_marked(body, marked):
    module = read(kernel(f"{START}{body}\nreturn", others=LOOK))
    AddMetadata().apply(new_context(), module)
    assert (FEEDBACK in find_entry(module).attributes) == marked
