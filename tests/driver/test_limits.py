# ruff: noqa: F821 (the gates of a kernel need no import)
"""Each limit, at a small setting: just within it, and far beyond."""

import sys

import pytest

import xquake as cudaq
from xquake.support.limits import stack_room


@cudaq.kernel
def wide(n: int):
    q = cudaq.qvector(n)
    h(q[0])


@cudaq.kernel
def long(n: int):
    q = cudaq.qubit()
    for _ in range(n):
        for _ in range(2):
            t(q)


@cudaq.kernel
def idle(n: int):
    total = 0
    for i in range(n):
        total ^= i
    rx(0.1 * total, cudaq.qubit())


@cudaq.kernel
def roomy(n: int):
    cells = [0.5 for _ in range(n)]
    rx(cells[0], cudaq.qubit())


RECURSIVE = """
func.func private @down(%n: i64) {
  %one = arith.constant 1 : i64
  %more = arith.cmpi sgt, %n, %one : i64
  cc.if(%more) {
    %less = arith.subi %n, %one : i64
    func.call @down(%less) : (i64) -> ()
  }
  return
}
func.func @k(%n: i64) attributes {"cudaq-entrypoint"} {
  func.call @down(%n) : (i64) -> ()
  return
}"""


@pytest.mark.parametrize(
    ("kernel", "limit", "bound", "within", "line"),
    [
        (wide, "qubits", 1000, 1000, "qvector(n)"),
        (long, "gates", 1000, 500, "range(n)"),
        (idle, "steps", 10_000, 1000, "range(n)"),
        (roomy, "bytes", 8000, 1000, "cells ="),
        (RECURSIVE, "calls", 5000, 4998, "@down(%less)"),
    ],
)
def test_a_limit_is_named_at_the_line_that_passes_it(kernel, limit, bound, within, line):
    options = {"to": "qir-base", "limits": cudaq.Limits(**{limit: bound})}
    assert "entry_point" in cudaq.compile(kernel, args=[within], **options)
    with pytest.raises(cudaq.LimitError, match=f"(?s)limit of {bound:,} .*--max-{limit}") as caught:
        cudaq.compile(kernel, args=[10**12], **options)
    assert line in caught.value.location.text


def test_recursion_on_a_measurement_meets_the_limit_on_nesting():
    text = """
    func.func private @toss(%q: !quake.ref) {
      quake.h %q : (!quake.ref) -> ()
      %m = quake.mz %q : (!quake.ref) -> !cc.measure_handle
      %again = quake.discriminate %m : (!cc.measure_handle) -> i1
      cc.if(%again) {
        func.call @toss(%q) : (!quake.ref) -> ()
      }
      return
    }
    func.func @k() -> i1 attributes {"cudaq-entrypoint"} {
      %q = quake.alloca !quake.ref
      func.call @toss(%q) : (!quake.ref) -> ()
      %true = arith.constant true
      return %true : i1
    }"""
    with pytest.raises(
        cudaq.LimitError, match=r"6:7: error: this branch or recursion.* of nesting"
    ):
        cudaq.compile(text, to="qir-adaptive")


def test_a_compilation_that_ends_leaves_its_stack_to_one_in_another_thread():
    usual, first, second = sys.getrecursionlimit(), stack_room(30_000), stack_room(20_000)
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert sys.getrecursionlimit() == max(usual, 20_000)
    second.__exit__(None, None, None)
    assert sys.getrecursionlimit() == usual
