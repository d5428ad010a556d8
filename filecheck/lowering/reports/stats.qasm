// RUN: xquake stats %s -O0 | filecheck %s --match-full-lines

// A gate within a branch counts once.
// CHECK:      qubits             2
// CHECK-NEXT: gates              4
// CHECK-NEXT:   cx               1
// CHECK-NEXT:   h                1
// CHECK-NEXT:   rz               1
// CHECK-NEXT:   t                1
// CHECK-NEXT: two-qubit gates    1
// CHECK-NEXT: T count            2
// CHECK-NEXT: measurements       2
// CHECK-NEXT: branches           1
// CHECK-NEXT: depth              5
// CHECK-NEXT: two-qubit depth    1
OPENQASM 3.0;
include "stdgates.inc";
qubit[2] q;
bit[2] c;
h q[0];
t q[1];
cx q[0], q[1];
c[0] = measure q[0];
if (c[0]) rz(pi / 4) q[1];
c[1] = measure q[1];
