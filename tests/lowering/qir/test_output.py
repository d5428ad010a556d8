"""Output that is long or wide."""

import pytest

import xquake
from helpers.full_qir import kernel

TOSS = """%q = quake.alloca !quake.ref
    quake.h %q : (!quake.ref) -> ()
    %m = quake.mz %q : (!quake.ref) -> !cc.measure_handle
    %b = quake.discriminate %m : (!cc.measure_handle) -> i1\n"""
WIDE = f"""{TOSS}%large = arith.constant {2**80 + 5} : i128
    %seven = arith.constant 7 : i128
    %eleven = arith.constant 11 : i128
    %d = arith.select %b, %seven, %eleven : i128\n"""


@pytest.mark.parametrize("others", ["", "bit[2] d;"])
def test_a_long_register_is_recorded_without_an_array_value(others):
    source = f"""OPENQASM 3; include "stdgates.inc"; qubit[100] q; bit[100] c; {others}
        x q[98]; for int i in [0:99] c[i] = measure q[i];"""
    bits = [index == 98 for index in range(100)]
    assert xquake.run(source, shots_count=1) == [(bits, [False, False]) if others else bits]
    assert "[100 x i1]" not in xquake.compile(source)


def test_a_long_global_array_is_fresh_in_each_shot():
    array = "!cc.array<i64 x 70000>"
    body = f"""{TOSS}%t = cc.address_of @t : !cc.ptr<{array}>
        %p = cc.compute_ptr %t[69999] : (!cc.ptr<{array}>) -> !cc.ptr<i64>
        %x = cc.load %p : !cc.ptr<i64>
        cc.if(%b) {{ cc.store %c1, %p : !cc.ptr<i64> }}
        return %x : i64"""
    source = kernel(body, "i64", f"cc.global private @t : {array}")
    assert set(xquake.run(source, shots_count=20, seed=1, backend="qir-runner")) == {0}


def test_integers_of_128_bits_are_divided():
    body = "%r = arith.remsi %large, %d : i128\n%x = arith.trunci %r : i128 to i64\nreturn %x : i64"
    found = xquake.run(kernel(WIDE + body, "i64"), shots_count=20, seed=1)
    assert set(found) == {(2**80 + 5) % 7, (2**80 + 5) % 11}
