"""Explicit output and trip counts. The other expansions are run in `tests/lowering/full`."""

import operator

import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import qir_runner
from helpers.full_qir import lower, read
from xquake.analysis.trip_counts import constant_trip_count
from xquake.dialects import cc

ENTRY_POINTS = """
func.func private @flip_and_look(%q: !quake.ref) -> !cc.measure_handle {
  quake.x %q : (!quake.ref) -> ()
  %m = quake.mz %q : (!quake.ref) -> !cc.measure_handle
  return %m : !cc.measure_handle
}
func.func @sampled() attributes {"cudaq-entrypoint"} {
  %q = quake.alloca !quake.ref
  %a = call @flip_and_look(%q) : (!quake.ref) -> !cc.measure_handle
  %b = call @flip_and_look(%q) : (!quake.ref) -> !cc.measure_handle
  return
}
func.func @returning() -> !cc.measure_handle attributes {"cudaq-entrypoint"} {
  call @sampled() : () -> ()
  %q = quake.alloca !quake.ref
  %a = call @flip_and_look(%q) : (!quake.ref) -> !cc.measure_handle
  return %a : !cc.measure_handle
}
func.func @both() attributes {"cudaq-entrypoint"} {
  %a = call @returning() : () -> !cc.measure_handle
  call @sampled() : () -> ()
  return
}
"""


@pytest.mark.parametrize(
    ("entry", "expected"), [("sampled", (1, 0)), ("returning", (1,)), ("both", (1, 0, 1, 1, 0))]
)
def test_entry_points_that_share_callees_keep_their_own_output(entry, expected):
    lines = lower(ENTRY_POINTS).splitlines()
    chosen = [
        line if f"@{entry}__entry" in line else line.replace('"entry_point"', "") for line in lines
    ]
    assert qir_runner.output("\n".join(chosen)) == expected


RELATIONS = {
    "ne": operator.ne,
    "slt": operator.lt,
    "sle": operator.le,
    "sgt": operator.gt,
    "sge": operator.ge,
}


@given(st.sampled_from([*RELATIONS]), st.integers(-9, 9), st.integers(-9, 9), st.integers(-3, 3))
def test_a_constant_trip_count_is_right(relation, start, bound, stride):
    module = read(f"""func.func @f() {{
      %start = arith.constant {start} : i64
      %bound = arith.constant {bound} : i64
      %stride = arith.constant {stride} : i64
      %end = cc.loop while ((%i = %start) -> (i64)) {{
        %go = arith.cmpi {relation}, %i, %bound : i64
        cc.condition %go(%i : i64)
      }} do {{ ^bb0(%i: i64):
        %next = arith.addi %i, %stride : i64
        cc.continue %next : i64
      }}
      return
    }}""")
    (loop,) = (op for op in module.walk() if isinstance(op, cc.LoopOp))
    trips = next((n for n in range(30) if not RELATIONS[relation](start + n * stride, bound)), None)
    assert constant_trip_count(loop) in ((trips,) if trips else (None, trips))
