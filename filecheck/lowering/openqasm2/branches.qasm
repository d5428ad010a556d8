// RUN: xquake-translate %s --convert-to=openqasm2 --split-input-file \
// RUN:   --verify-diagnostics | filecheck %s --match-full-lines

// A statement is written once for each value of the register that reaches it.
// CHECK:      measure q[1] -> c[1];
// CHECK-NEXT: if (c == 1) x q[2];
// CHECK-NEXT: if (c == 2) x q[2];
// CHECK-NEXT: if (c == 3) h q[2];
// CHECK-NEXT: // {{-+}}
OPENQASM 3.0;
include "stdgates.inc";
qubit[3] q;
bit[2] c;
c = measure q[0:1];
if (c[0] ^ c[1]) x q[2]; else if (c >= 2) h q[2];

// -----

// Bits of two registers are measured again, into one register that follows the output.
// CHECK:      creg c[1];
// CHECK-NEXT: creg d[1];
// CHECK-NEXT: creg m[2];
// CHECK-NEXT: measure q[0] -> m[0];
// CHECK-NEXT: measure q[0] -> c[0];
// CHECK-NEXT: measure q[1] -> m[1];
// CHECK-NEXT: measure q[1] -> d[0];
// CHECK-NEXT: if (m == 1) x q[2];
// CHECK-NEXT: // {{-+}}
OPENQASM 3.0;
include "stdgates.inc";
qubit[3] q;
bit c;
bit d;
// expected-warning @below {{only if it is measured twice, so the register 'm' follows the output}}
c = measure q[0];
d = measure q[1];
if (c && !d) x q[2];

// -----

// Once the branch has overwritten the tested bit, its other statements test a copy.
// CHECK:      measure q[0] -> m[0];
// CHECK-NEXT: measure q[0] -> d[0];
// CHECK-NEXT: if (d == 1) measure q[1] -> d[0];
// CHECK-NEXT: if (m == 0) x q[0];
// CHECK-NEXT: // {{-+}}
OPENQASM 3.0;
include "stdgates.inc";
qubit[2] q;
bit d;
// expected-warning @below {{measured twice}}
d = measure q[0];
if (d) d = measure q[1]; else x q[0];

// -----

// An angle that depends on bits is a branch on them.
// CHECK:      measure q[1] -> c[1];
// CHECK-NEXT: if (c == 3) rx(0.75) q[2];
// CHECK-NEXT: if (c == 1) rx(0.5) q[2];
// CHECK-NEXT: if (c == 2) rx(0.25) q[2];
// CHECK-NEXT: // {{-+}}
OPENQASM 3.0;
include "stdgates.inc";
qubit[3] q;
bit[2] c;
c = measure q[0:1];
rx(c[0] * 0.5 + c[1] * 0.25) q[2];

// -----

// A conjunction may have any number of bits. No name is a keyword of version 3.
// CHECK:      qreg ctrl_1[10];
// CHECK-NEXT: creg output_1[9];
// CHECK:      if (output_1 == 300) x ctrl_1[9];
// CHECK-NEXT: // {{-+}}
OPENQASM 2.0;
include "qelib1.inc";
qreg ctrl[10];
creg output[9];
measure ctrl[0] -> output[0];
measure ctrl[1] -> output[1];
measure ctrl[2] -> output[2];
measure ctrl[3] -> output[3];
measure ctrl[4] -> output[4];
measure ctrl[5] -> output[5];
measure ctrl[6] -> output[6];
measure ctrl[7] -> output[7];
measure ctrl[8] -> output[8];
if (output == 300) x ctrl[9];

// -----

OPENQASM 3.0;
include "stdgates.inc";
qubit[9] q;
bit[9] c = measure q;
// expected-error @below {{nested branches may test at most 8 measured bits}}
if (c > 300) x q[0];

// -----

OPENQASM 3.0;
include "stdgates.inc";
qubit[9] q;
bit[9] c = measure q;
// expected-error @below {{OpenQASM 2 cannot compute with outcomes, except to branch on at most 8 bits}}
rx(uint[9](c) * 0.5) q[0];

// -----

// An output must be an outcome, since nothing else can set a bit.
OPENQASM 3.0;
include "stdgates.inc";
qubit[2] q;
bit[2] c = measure q;
bit d;
// expected-error @below {{OpenQASM 2 cannot set a bit}}
if (c[0]) d = measure q[1]; else d = 1;
