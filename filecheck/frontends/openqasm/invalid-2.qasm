// What only OpenQASM 2 refuses.
// RUN: not xquake-opt %s --split-input-file 2>&1 | filecheck %s

OPENQASM 2.0; include "qelib1.inc";
// CHECK: :[[# @LINE + 1]]:1: error: 'qubit' is not part of OpenQASM 2
qubit[2] r;

// -----

OPENQASM 2.0; include "qelib1.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:17: error: the opaque gate 'magic' has no definition to compile
opaque magic a; magic q[0];

// -----

OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; creg c[2];
// CHECK: :[[# @LINE + 1]]:7: error: expected '==', but found '>'
if (c > 1) x q[0];
