// RUN: xquake-translate %s --convert-to=cqasm --split-input-file \
// RUN:   --verify-diagnostics | filecheck %s --match-full-lines

// There is one register of qubits, and the output is the register `b`.
// CHECK:      version 3.0
// CHECK:      qubit[2] q
// CHECK-NEXT: bit[2] b
// CHECK:      H q[0]
// CHECK-NEXT: CNOT q[0], q[1]
// CHECK-NEXT: Rz(0.7853981633974483) q[1]
// CHECK-NEXT: b[0] = measure q[0]
// CHECK-NEXT: b[1] = measure q[1]
OPENQASM 3.0;
include "stdgates.inc";
qubit[2] q;
bit[2] c;
h q[0];
cx q[0], q[1];
rz(pi / 4) q[1];
c = measure q;

// -----

// The output keeps its order. An outcome that is no part of it goes elsewhere.
// CHECK:      qubit[2] q
// CHECK-NEXT: bit[3] b
// CHECK-NEXT: bit[1] unused
// CHECK:      H q[0]
// CHECK-NEXT: unused[0] = measure q[0]
// CHECK-NEXT: H q[0]
// CHECK-NEXT: b[2] = measure q[1]
// CHECK-NEXT: b[0] = measure q[0]
OPENQASM 3.0;
include "stdgates.inc";
qubit[2] q;
bit[3] c;
h q[0];
c[2] = measure q[0];
h q[0];
c[2] = measure q[1];
c[0] = measure q[0];

// -----

// cQASM 3 has no control flow, and no classical ops.
OPENQASM 3.0;
include "stdgates.inc";
qubit[3] q;
bit[3] c;
h q;
c[0] = measure q[0];
// expected-error @below {{has no branch}}
if (c[0]) x q[1];
