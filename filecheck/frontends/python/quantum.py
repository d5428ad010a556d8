# RUN: xquake-opt %s --split-input-file='# -----' | filecheck %s
# ruff: noqa: E402, F821 (each part is a program of its own, and gates need no import)

import xquake as cudaq

ANGLE = 0.25


# A gate is one op, with its modifiers. `~` negates a control, and a global is a constant.
# CHECK-LABEL: func.func @__nvqpp__mlirgen__gates(
# CHECK-SAME:    %[[A:.+]]: !quake.ref, %[[B:.+]]: !quake.ref)
# CHECK-NEXT:    quake.h %[[A]]
# CHECK-NEXT:    quake.x [%[[A]]] %[[B]]
# CHECK-NEXT:    quake.t<adj> %[[B]]
# CHECK-NEXT:    %[[HALF:.+]] = arith.constant 5.000000e-01
# CHECK-NEXT:    quake.rz (%[[HALF]]) [%[[A]] neg [true]] %[[B]]
# CHECK-NEXT:    return
@cudaq.kernel
def gates(a: cudaq.qubit, b: cudaq.qubit):
    h(a)
    x.ctrl(a, b)
    t.adj(b)
    rz.ctrl(2 * ANGLE, ~a, b)


# -----

import xquake as cudaq


# The size of a register may be an argument. A gate on it is a loop, and a measurement one op.
# CHECK-LABEL: func.func @__nvqpp__mlirgen__register(
# CHECK-SAME:    %[[N:.+]]: i64)
# CHECK:         cf.assert %{{.+}}, "the number of qubits is negative"
# CHECK-NEXT:    %[[Q:.+]] = quake.alloca !quake.veq<?>[%[[N]] : i64] {xquake.name = "q"}
# CHECK:         cc.loop
# CHECK:           %[[QUBIT:.+]] = quake.extract_ref %[[Q]][%
# CHECK-NEXT:      quake.h %[[QUBIT]]
# CHECK:         quake.mz %[[Q]]
# CHECK-NEXT:    return
@cudaq.kernel
def register(n: int):
    q = cudaq.qvector(n)
    h(q)
    mz(q)


# -----

import xquake as cudaq


# A kernel that another uses is a function of the module. Only the outermost is the entry point.
# CHECK-LABEL: func.func @__nvqpp__mlirgen__step(
# CHECK-NOT:     cudaq-entrypoint
# CHECK-NEXT:    quake.t
@cudaq.kernel
def step(q: cudaq.qubit):
    t(q)


# Its adjoint and controlled forms are only asked for. apply-op-specialization makes them.
# CHECK-LABEL: func.func @__nvqpp__mlirgen__functors(
# CHECK-SAME:    %[[C:.+]]: !quake.ref, %[[Q:.+]]: !quake.ref) {{.*}}"cudaq-entrypoint"
# CHECK-NEXT:    call @__nvqpp__mlirgen__step(%[[Q]])
# CHECK-NEXT:    quake.apply<adj> @__nvqpp__mlirgen__step (%[[Q]])
# CHECK-NEXT:    quake.apply @__nvqpp__mlirgen__step [%[[C]]] (%[[Q]])
@cudaq.kernel
def functors(c: cudaq.qubit, q: cudaq.qubit):
    step(q)
    cudaq.adjoint(step, q)
    cudaq.control(step, c, q)


# -----

import xquake as cudaq


# An inner function is a lambda, which uses the values around it.
# CHECK-LABEL: func.func @__nvqpp__mlirgen__closure(
# CHECK-SAME:    %[[Q:.+]]: !quake.ref)
# CHECK-NEXT:    %[[INNER:.+]] = cc.create_lambda {
# CHECK-NEXT:      quake.h %[[Q]]
# CHECK:         cc.call_callable %[[INNER]]
@cudaq.kernel
def closure(q: cudaq.qubit):
    def inner():
        h(q)

    inner()
