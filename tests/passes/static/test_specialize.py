# ruff: noqa: F821 (the gates of a kernel need no import)
import math
import re
import warnings

import pytest
from hypothesis import given, settings

import xquake as cudaq
from helpers import qir_runner
from helpers.kernels import programs
from helpers.semantics import assert_equivalent, module_of, outcomes, transformed
from xquake.frontends.python import module_of as module_of_kernel
from xquake.passes.static.bind_arguments import BindArguments
from xquake.passes.static.specialize import Specialize

fewer = settings(max_examples=settings().max_examples // 3)


def static(kernel, *args):
    """The kernel's text in `qtx`, which is checked to mean the same."""
    text = cudaq.compile(kernel, args=args, to="qtx", level=0, verify_each=True)
    assert "xquake.static" in text
    assert_equivalent(module_of_kernel(kernel), text, args)
    return text


@fewer
@given(programs(measured=False))
def test_a_unitary_kernel_keeps_its_matrix_and_phase(text):
    assert_equivalent(text, transformed(text, "specialize"))


@fewer
@given(programs(feedback=True))
def test_feedback_keeps_its_distribution(text):
    with warnings.catch_warnings(action="ignore"):
        assert_equivalent(text, transformed(text, Specialize(reuse_qubits=True)))


@cudaq.kernel
def tally(n: int) -> int:
    q = cudaq.qubit()
    ones = 0
    for _ in range(n):
        h(q)
        if mz(q):
            x(q)
            ones += 1
    return ones


def test_branches_join_so_that_code_is_linear():
    static(tally, 4)
    lines = [len(cudaq.compile(tally, args=[n], to="qtx").splitlines()) for n in (10, 20, 30)]
    assert lines[2] - lines[1] == lines[1] - lines[0]


@cudaq.kernel
def neighbours(n: int):
    coins = cudaq.qvector(2)
    q = cudaq.qvector(n)
    h(coins)
    i = cudaq.to_integer(cudaq.to_bools(mz(coins)))
    x(q[i])
    x.ctrl(q[i], q[i + 1])
    mz(q)


def test_qubits_that_one_measured_value_chooses_share_their_branches():
    assert static(neighbours, 8).count("qtx.x [") == 4


@cudaq.kernel
def first_one(n: int) -> int:
    q = cudaq.qvector(n)
    h(q)
    for i in range(n):
        if mz(q[i]):
            return i
    return -1


def test_a_bounded_loop_that_ends_on_a_measurement_needs_no_loop():
    text = static(first_one, 5)
    assert "cc.loop" not in text and text.count("qtx.mz") == 5


@cudaq.kernel
def history() -> list[int]:
    seen = [0, 0, 0]
    place = 0
    done = False
    while not done:
        coin = cudaq.qubit()
        ry(2.6, coin)
        seen[place] += 1
        place = (place + 1) % 3
        done = mz(coin)
    return seen


def test_an_unbounded_loop_carries_memory_and_resets_its_own_qubits():
    text = static(history)
    assert text.count("cc.loop") == 1 and "qtx.reset" in text


@cudaq.kernel
def ansatz(theta: float, more: list[float]):
    q = cudaq.qubit()
    h(q)
    rz(2.0 * theta, q)
    rz(more[1], q)
    rx(theta + 0.5, q)
    mz(q)


def test_unbound_angles_stay_symbolic():
    text = cudaq.compile(ansatz, args=[None, None], to="qtx")
    assert "xquake.static" in text and text.count("qtx.rz") == 1
    assert_equivalent(module_of_kernel(ansatz), text, [0.4, [0.0, 1.3]])
    half = cudaq.compile(ansatz, args=[None, [0.0, 1.3]], to="qtx")
    assert outcomes(half, [0.4]) == pytest.approx(
        outcomes(module_of_kernel(ansatz), [0.4, [0.0, 1.3]])
    )


def test_a_kernel_whose_size_is_unbound_stays_dynamic_in_qtx():
    text = cudaq.compile(first_one, args=[None], to="qtx")
    assert "xquake.static" not in text
    assert_equivalent(module_of_kernel(first_one), text, [3])


@cudaq.kernel
def overreaches(k: int) -> bool:
    q = cudaq.qvector(2)
    if mz(q[0]):
        x(q[k])
    return mz(q[1])


def test_a_fault_in_a_measured_branch_is_a_warning_and_a_check_at_run_time():
    with pytest.warns(cudaq.CompileWarning, match="out of range.*fails if it takes this branch"):
        assert "cf.assert" in static(overreaches, 5)


TAKES = """
func.func @k(%a: i32, %b: i1, %c: !cc.struct<{f64, !cc.sequence<!cc.sequence<i64>>}>)
    -> (i32, i1, !cc.struct<{f64, !cc.sequence<!cc.sequence<i64>>}>) {
  return %a, %b, %c : i32, i1, !cc.struct<{f64, !cc.sequence<!cc.sequence<i64>>}>
}"""


def test_arguments_of_nested_types_arrive_whole():
    bound = transformed(TAKES, "select-entry", BindArguments("[-7, true, [2, [[1, 2], [], [3]]]]"))
    assert outcomes(transformed(bound, "specialize")) == {(-7, 1, 2.0, 1, 2, 3): 1}
    assert qir_runner.output(cudaq.compile(bound)) == (-7, 1, 2.0, 1, 2, 3)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ([1], "'k' takes 3 arguments, not 1"),
        ([1.5, True, [0, []]], "argument 1 of 'k' must be an integer of 32 bits, not 1.5"),
        ([2**32, True, [0, []]], "must be an integer of 32 bits, not 4294967296"),
        ([1, 2, [0, []]], "argument 2 of 'k' must be true or false, not 2"),
        ([1, True, [0]], "must be a list of 2 members"),
        ([1, True, [10**400, []]], "must be a finite number, not 1000"),
        ([1, True, [float("nan"), []]], "must be a finite number, not NaN"),
        (
            [1, True, [0, [["x"]]]],
            "an element of argument 3 of 'k' must be an integer of 64 bits, not \"x\"",
        ),
    ],
)
def test_an_argument_that_does_not_fit_is_named(args, message):
    with pytest.raises(cudaq.CompileError, match=message):
        cudaq.compile(module_of(TAKES), args=args)


VARIATIONAL = """include "stdgates.inc"; input float t; qubit[4] q;
ry(t) q[0]; cx q[0], q[3]; cx q[0], q[1]; cx q[0], q[2]; cx q[1], q[2]; rx(t) q[3]; cx q[3], q[1];
"""


@pytest.mark.parametrize("ending", ["", "bit[4] c; c = measure q;"])
def test_a_mapped_kernel_keeps_its_physical_qubits_when_its_angles_are_bound(ending):
    stored = cudaq.compile(VARIATIONAL + ending, to="qtx", platform="grid(4,3)")
    bound = cudaq.compile(stored, args=[0.7], to="qtx", verify_each=True, check_each=True)
    physical = re.findall(r"qtx.alloc\[(\d+)\]", stored)
    assert physical != ["0", "1", "2", "3"]
    assert re.findall(r"qtx.alloc\[(\d+)\]", bound) == physical
    assert_equivalent(VARIATIONAL + ending, bound, [0.7])


MEASURES_IF_ASKED = """include "stdgates.inc"; input bool asked; input float t;
qubit q; bit c; rx(t) q; if (asked) c = measure q;
"""


@pytest.mark.parametrize("to", ["qtx", "quake", "openqasm3"])
def test_stored_qtx_is_bound_one_argument_at_a_time(to):
    stored = cudaq.compile(MEASURES_IF_ASKED, to="qtx")
    half = cudaq.compile(stored, args=[None, math.pi], to=to, verify_each=True, check_each=True)
    for asked in (False, True):
        assert qir_runner.output(cudaq.compile(half, args=[asked])) == (asked,)
        assert cudaq.sample(stored, asked, math.pi, shots_count=3) == {str(int(asked)): 3}


@cudaq.kernel
def die() -> int:
    q = cudaq.qvector(3)
    face = 7
    while face > 5:
        reset(q)
        h(q)
        face = cudaq.to_integer(mz(q))
    return face + 1


def test_a_list_that_one_iteration_measures_into_is_no_state_of_the_loop():
    qir = cudaq.compile(die, to="qir-adaptive")
    qir_runner.assert_distribution(qir, {(face,): 1 / 6 for face in range(1, 7)})


COUNTS_IN_A_GLOBAL = """
cc.global @iterations (0 : i64) : i64
func.func @k() -> i64 attributes {"cudaq-entrypoint"} {
  %q = quake.alloca !quake.ref
  %one = arith.constant 1 : i64
  quake.h %q : (!quake.ref) -> ()
  cc.loop while {
    %m = quake.mz %q : (!quake.ref) -> !cc.measure_handle
    %go = quake.discriminate %m : (!cc.measure_handle) -> i1
    cc.condition %go
  } do {
    quake.h %q : (!quake.ref) -> ()
    %p = cc.address_of @iterations : !cc.ptr<i64>
    %old = cc.load %p : !cc.ptr<i64>
    %new = arith.addi %old, %one : i64
    cc.store %new, %p : !cc.ptr<i64>
    cc.continue
  }
  %p = cc.address_of @iterations : !cc.ptr<i64>
  %iterations = cc.load %p : !cc.ptr<i64>
  return %iterations : i64
}"""


def test_a_global_that_a_loop_is_first_to_use_is_state_of_the_loop():
    assert_equivalent(COUNTS_IN_A_GLOBAL, transformed(COUNTS_IN_A_GLOBAL, "specialize"))


def test_nested_loops_that_are_too_costly_to_peel_stay_loops():
    @cudaq.kernel
    def nest() -> int:
        q = cudaq.qubit()
        total = 0
        for _ in range(6):
            h(q)
            if mz(q):
                break
            for _ in range(6):
                x(q)
                if mz(q):
                    break
                total += 1
            total += 10
            reset(q)
        return total

    expected = {(10 * k,): 0.5 ** min(k + 1, 6) for k in range(7)}
    peeled = cudaq.compile(nest, to="qtx")
    kept = cudaq.compile(nest, to="qtx", limits=cudaq.Limits(gates=40))
    assert ("cc.loop" in peeled, "cc.loop" in kept) == (False, True)
    assert outcomes(peeled) == pytest.approx(expected)
    assert outcomes(kept) == pytest.approx(expected)
