"""Each entry point keeps its own output. `tests/lowering/qir/full` runs the other expansions."""

import pytest

from helpers import qir_runner
from helpers.full_qir import lower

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
