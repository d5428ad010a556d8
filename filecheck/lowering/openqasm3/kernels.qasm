// RUN: xquake-translate %s --convert-to=openqasm3 --split-input-file \
// RUN:   --verify-diagnostics | filecheck %s --match-full-lines

// Registers keep their names, and multiples of pi are written as such.
// CHECK:      OPENQASM 3.0;
// CHECK-NEXT: include "stdgates.inc";
// CHECK-NEXT: qubit[2] q;
// CHECK-NEXT: bit[2] c;
// CHECK-NEXT: h q[0];
// CHECK-NEXT: cx q[0], q[1];
// CHECK-NEXT: rz(pi/4) q[1];
// CHECK-NEXT: c[0] = measure q[0];
// CHECK-NEXT: c[1] = measure q[1];
OPENQASM 3.0;
include "stdgates.inc";
qubit[2] q;
bit[2] c;
h q[0];
cx q[0], q[1];
rz(pi / 4) q[1];
c = measure q;

// -----

// An input without a value stays an input. Controls that no standard gate has become modifiers.
// CHECK:      qubit[3] q;
// CHECK-NEXT: input float[64] theta;
// CHECK-NEXT: rx(2.0 * theta) q[0];
// CHECK-NEXT: negctrl @ ctrl @ ry(theta) q[0], q[1], q[2];
OPENQASM 3.0;
include "stdgates.inc";
input float theta;
qubit[3] q;
rx(2 * theta) q[0];
negctrl @ ctrl @ ry(theta) q[0], q[1], q[2];

// -----

// Loops and branches stay if they depend on a measurement. The others are evaluated.
// CHECK:      qubit[2] q;
// CHECK-NEXT: bit[2] c;
// CHECK-NEXT: h q[0];
// CHECK-NEXT: h q[1];
// CHECK-NEXT: h q[0];
// CHECK-NEXT: c[0] = measure q[0];
// CHECK-NEXT: while (!c[0]) {
// CHECK-NEXT:   h q[0];
// CHECK-NEXT:   c[0] = measure q[0];
// CHECK-NEXT: }
// CHECK-NEXT: c[1] = measure q[1];
// CHECK-NEXT: if (c[1]) {
// CHECK-NEXT:   x q[0];
// CHECK-NEXT: } else {
// CHECK-NEXT:   z q[0];
// CHECK-NEXT: }
OPENQASM 3.0;
include "stdgates.inc";
qubit[2] q;
bit[2] c;
for int i in [0:1] h q[i];
while (!c[0]) {
  h q[0];
  c[0] = measure q[0];
}
c[1] = measure q[1];
if (c[1]) x q[0]; else z q[0];

// -----

// Version 3 takes more names than version 2, but none of its keywords.
// CHECK:      qubit[1] Ψ;
// CHECK-NEXT: bit[1] opaque_1;
// CHECK-NEXT: opaque_1[0] = measure Ψ[0];
OPENQASM 3.0;
include "stdgates.inc";
qubit[1] Ψ;
bit[1] opaque;
opaque = measure Ψ;

// -----

// Physical qubits stay physical.
// CHECK:      cx $2, $0;
OPENQASM 3.0;
include "stdgates.inc";
cx $2, $0;

// -----

// A bare barrier in a loop covers the physical qubits that come after it.
// CHECK:      barrier $0;
// CHECK-NEXT: x $0;
// CHECK-NEXT: barrier $0;
// CHECK-NEXT: x $0;
OPENQASM 3.0;
include "stdgates.inc";
for int i in [0:1] {
  barrier;
  x $0;
}

// -----

// It does so too if only a subroutine names them.
// CHECK:      barrier $0;
// CHECK-NEXT: x $0;
// CHECK-NEXT: barrier $0;
// CHECK-NEXT: x $0;
OPENQASM 3.0;
include "stdgates.inc";
def f() { x $0; }
for int i in [0:1] {
  barrier;
  f();
}
