// RUN: xquake-translate %s --convert-to=openqasm3 --split-input-file \
// RUN:   --verify-diagnostics | filecheck %s --match-full-lines

// Each path tests each bit once.
// CHECK:      b = measure q[1];
// CHECK-NEXT: if (a) {
// CHECK-NEXT:   if (b) {
// CHECK-NEXT:     x q[2];
// CHECK-NEXT:   } else {
// CHECK-NEXT:     y q[2];
// CHECK-NEXT:   }
// CHECK-NEXT: } else {
// CHECK-NEXT:   if (b) {
// CHECK-NEXT:     z q[2];
// CHECK-NEXT:   }
// CHECK-NEXT: }
OPENQASM 3.0;
include "stdgates.inc";
qubit[3] q;
bit a = measure q[0];
bit b = measure q[1];
if (a && b) x q[2]; else if (a) y q[2]; else if (b) z q[2];

// -----

// Arithmetic that only feeds a test disappears.
// CHECK:      c[1] = measure q[1];
// CHECK-NEXT: if (c[1]) {
// CHECK-NEXT:   x q[2];
// CHECK-NEXT: }
// CHECK-NEXT: if (c == 1) {
// CHECK-NEXT:   h q[2];
// CHECK-NEXT: }
OPENQASM 3.0;
include "stdgates.inc";
qubit[3] q;
bit[2] c = measure q[0:1];
int n = 0;
if (c[0]) n += 1;
if (c >= 2) { n += 2; x q[2]; }
if (n == 1) h q[2];

// -----

// Past eight bits, a condition stays an expression.
// CHECK:      c[8] = measure q[8];
// CHECK-NEXT: if ({{.*}} > 300) {
OPENQASM 3.0;
include "stdgates.inc";
qubit[9] q;
bit[9] c = measure q;
if (c > 300) x q[0];

// -----

// A bit that a branch sets to a constant is one `&&` or `||`, with no double negation.
// CHECK:      a = (!c[0] && !c[1]) && (c[1] != c[2]);
// CHECK-NEXT: b = c[0] || c[2];
OPENQASM 3.0;
include "stdgates.inc";
qubit[3] q;
bit[3] c = measure q;
bit a = c[1] ^ c[2];
bit b = c[2];
if (c[0:1] != 0) a = 0;
if (c[0]) b = 1;
