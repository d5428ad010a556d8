# RUN: xquake-opt %s --split-input-file='# -----' | filecheck %s
# ruff: noqa: E402, F821 (each part is a program of its own, and gates need no import)

import xquake as cudaq


# An int becomes a float where Python would convert it, and constants are folded.
# CHECK-LABEL: func.func @__nvqpp__mlirgen__mixed(
# CHECK-SAME:    %[[A:.+]]: i64, %[[B:.+]]: f64) -> f64
# CHECK-NEXT:    %[[FLOAT:.+]] = arith.sitofp %[[A]]
# CHECK-NEXT:    %[[PRODUCT:.+]] = arith.mulf %[[FLOAT]], %[[B]]
# CHECK-NEXT:    %[[EIGHT:.+]] = arith.constant 8.000000e+00
# CHECK-NEXT:    %[[SUM:.+]] = arith.addf %[[PRODUCT]], %[[EIGHT]]
# CHECK-NEXT:    return %[[SUM]]
@cudaq.kernel
def mixed(a: int, b: float) -> float:
    return a * b + 2**3


# -----

import xquake as cudaq


# Division rounds down, as in Python. Where Python would raise, or need more than 64 bits, the
# kernel stops.
# CHECK-LABEL: func.func @__nvqpp__mlirgen__floor(
# CHECK:         cf.assert %{{.+}}, "integer division or modulo by zero"
# CHECK:         cf.assert %{{.+}}, "integer overflow: the result of '//' does not fit in 64 bits"
# CHECK-NEXT:    %[[TRUNCATED:.+]] = arith.divsi
# CHECK:         %[[FLOOR:.+]] = arith.subi %[[TRUNCATED]],
# CHECK-NEXT:    return %[[FLOOR]]
@cudaq.kernel
def floor(a: int, b: int) -> int:
    return a // b


# -----

import xquake as cudaq


# A list is a sequence. A negative index counts from its end, and any index is checked.
# CHECK-LABEL: func.func @__nvqpp__mlirgen__item(
# CHECK-SAME:    %[[XS:.+]]: !cc.sequence<f64>, %[[I:.+]]: i64) -> f64
# CHECK-NEXT:    %[[SIZE:.+]] = cc.sequence_size %[[XS]]
# CHECK-NEXT:    %[[WRAPPED:.+]] = arith.addi %[[I]], %[[SIZE]]
# CHECK:         %[[INDEX:.+]] = arith.select %{{.+}}, %[[WRAPPED]], %[[I]]
# CHECK:         cf.assert %{{.+}}, "the index is out of range for 'xs'"
# CHECK:         cc.compute_ptr %{{.+}}[%[[INDEX]]]
@cudaq.kernel
def item(xs: list[float], i: int) -> float:
    return xs[i]


# -----

import xquake as cudaq


# A measurement becomes a bit where a test needs one.
# CHECK-LABEL: func.func @__nvqpp__mlirgen__branch(
# CHECK-NEXT:    %[[M:.+]] = quake.mz %[[Q:[0-9]+]]
# CHECK-NEXT:    %[[BIT:.+]] = quake.discriminate %[[M]]
# CHECK-NEXT:    cc.if(%[[BIT]]) {
# CHECK-NEXT:      quake.x %[[Q]]
# CHECK-NEXT:    }
@cudaq.kernel
def branch(q: cudaq.qubit):
    if mz(q):
        x(q)


# -----

import xquake as cudaq


# A variable needs no memory: a loop that changes it carries its value.
# CHECK-LABEL: func.func @__nvqpp__mlirgen__count(
# CHECK-NEXT:    %[[ZERO:.+]] = arith.constant 0
# CHECK-NEXT:    %[[LAST:.+]] = cc.loop while ((%{{.+}} = %[[ZERO]]) -> (i64)) {
# CHECK-NEXT:      quake.mz
# CHECK:         ^bb0(%[[TRIES:.+]]: i64):
# CHECK-NEXT:      quake.h
# CHECK:           %[[NEXT:.+]] = arith.addi %[[TRIES]],
# CHECK-NEXT:      cc.continue %[[NEXT]]
# CHECK-NEXT:    }
# CHECK-NEXT:    return %[[LAST]]
@cudaq.kernel
def count(q: cudaq.qubit) -> int:
    tries = 0
    while mz(q):
        h(q)
        tries += 1
    return tries
