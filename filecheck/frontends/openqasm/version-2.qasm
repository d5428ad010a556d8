// RUN: xquake-opt %s | filecheck %s

// An included file is found beside the file that names it.
// CHECK-LABEL: func.func private @__nvqpp__mlirgen__entangle(
// CHECK-NEXT:    quake.h
// CHECK-NEXT:    quake.x [
OPENQASM 2.0;
include "qelib1.inc";
include "Inputs/entangle.inc";

// Every creg is an output, in the order declared.
// CHECK-LABEL: func.func @__nvqpp__mlirgen__main()
// CHECK-SAME:    xquake.output_names = ["c", "unwritten"]
// CHECK:         %[[LOW:.+]] = cc.compute_ptr %[[C:[0-9]+]][0]
// CHECK-NEXT:    %[[HIGH:.+]] = cc.compute_ptr %[[C]][1]
qreg q[2];
creg c[2];
creg unwritten[1];

// CHECK:         call @__nvqpp__mlirgen__entangle(%[[A:[0-9]+]], %[[B:[0-9]+]])
entangle q[0], q[1];

// CHECK-NEXT:    %[[M:.+]] = quake.mz %[[A]] {{.*}} {xquake.name = "c[1]"}
// CHECK-NEXT:    %[[BIT:.+]] = quake.discriminate %[[M]]
// CHECK-NEXT:    cc.store %[[BIT]], %[[HIGH]]
measure q[0] -> c[1];

// Bit 0 is the least significant, so this asks that c[0] is 0 and c[1] is 1.
// CHECK-NEXT:    %[[FIRST:.+]] = cc.load %[[LOW]]
// CHECK-NEXT:    %[[SECOND:.+]] = cc.load %[[HIGH]]
// CHECK:         %[[NOT:.+]] = arith.xori %[[FIRST]],
// CHECK-NEXT:    %[[BOTH:.+]] = arith.andi %[[NOT]], %[[SECOND]]
// CHECK-NEXT:    cc.if(%[[BOTH]]) {
// CHECK-NEXT:      quake.x %[[B]]
if (c == 2) x q[1];
