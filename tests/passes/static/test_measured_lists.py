"""Lists on the heap whose length depends on a measurement, in the Adaptive Profile."""

import pytest

import xquake
from helpers import qir_runner

KERNELS = """
import xquake

@xquake.kernel
def tail(items: list[int], start: int) -> list[int]:
    return items[start:]

@xquake.kernel
def k() -> list[int]:
    q = xquake.qubit()
    h(q)
    m = int(mz(q))
    return RESULT
"""
COPY = """
func.func private @malloc(i64) -> !cc.ptr<i8>
func.func private @llvm.memcpy.p0.p0.i64(!cc.ptr<i8>, !cc.ptr<i8>, i64, i1)
func.func @k() -> i8 attributes {"cudaq-entrypoint"} {
  %q = quake.alloca !quake.ref
  quake.h %q : (!quake.ref) -> ()
  %m = quake.mz %q : (!quake.ref) -> !cc.measure_handle
  %bit = quake.discriminate %m : (!cc.measure_handle) -> i1
  %size = arith.extui %bit : i1 to i64
  %one = arith.constant 1 : i64
  %five = arith.constant 5 : i8
  %nine = arith.constant 9 : i8
  %no = arith.constant false
  %from = func.call @malloc(%one) : (i64) -> !cc.ptr<i8>
  %to = func.call @malloc(%one) : (i64) -> !cc.ptr<i8>
  cc.store %five, %from : !cc.ptr<i8>
  cc.store %nine, %to : !cc.ptr<i8>
  func.call @llvm.memcpy.p0.p0.i64(%to, %from, %size, %no)
      : (!cc.ptr<i8>, !cc.ptr<i8>, i64, i1) -> ()
  %result = cc.load %to : !cc.ptr<i8>
  return %result : i8
}
"""


def compiled(tmp_path, result):
    (path := tmp_path / "k.py").write_text(KERNELS.replace("RESULT", result))
    return xquake.compile(path, entry="k", to="qir-adaptive")


@pytest.mark.parametrize(
    "result",
    [
        "[sum(tail([4, 2, 9], m))]",
        "[7, 8, 9][m : m + 2]",
        "[len([3] * (m + 1)), sum([i * i for i in range(2 * m + 1)])]",
    ],
)
def test_a_returned_list_of_fixed_length_may_come_from_lists_of_measured_length(tmp_path, result):
    names = {"tail": lambda items, start: items[start:]}
    expected = {tuple(eval(result, names | {"m": m})): 0.5 for m in (0, 1)}
    qir_runner.assert_distribution(compiled(tmp_path, result), expected, 100)


def test_a_copy_may_have_a_measured_size():
    qir = xquake.compile(COPY, to="qir-adaptive")
    qir_runner.assert_distribution(qir, {(9,): 0.5, (5,): 0.5}, 100)
