// RUN: xquake-translate %s --convert-to=openqasm2 --split-input-file \
// RUN:   --verify-diagnostics | filecheck %s --match-full-lines

// Registers keep their names, and multiples of pi are written as such.
// CHECK:      OPENQASM 2.0;
// CHECK-NEXT: include "qelib1.inc";
// CHECK-NEXT: qreg q[2];
// CHECK-NEXT: creg c[2];
// CHECK-NEXT: h q[0];
// CHECK-NEXT: cx q[0], q[1];
// CHECK-NEXT: rz(pi/4) q[1];
// CHECK-NEXT: measure q[0] -> c[0];
// CHECK-NEXT: measure q[1] -> c[1];
OPENQASM 3.0;
include "stdgates.inc";
qubit[2] q;
bit[2] c;
h q[0];
cx q[0], q[1];
rz(pi / 4) q[1];
c = measure q;

// -----

// A name changes if it is taken, or is no identifier of version 2.
// CHECK:      qreg data[1];
// CHECK-NEXT: qreg h_1[1];
// CHECK-NEXT: qreg r__[1];
// CHECK-NEXT: creg opaque_1[1];
// CHECK-NEXT: x data[0];
// CHECK-NEXT: measure h_1[0] -> opaque_1[0];
OPENQASM 3.0;
include "stdgates.inc";
qubit[1] data;
qubit[1] h;
qubit[1] Ψ;
bit[1] opaque;
x data;
opaque = measure h;

// -----

// A condition tests one whole register, so each gate gets its own.
// CHECK:      qreg q[2];
// CHECK-NEXT: creg c[1];
// CHECK-NEXT: h q[0];
// CHECK-NEXT: measure q[0] -> c[0];
// CHECK-NEXT: if (c == 1) x q[1];
// CHECK-NEXT: if (c == 1) z q[1];
// CHECK-NEXT: if (c == 0) h q[1];
OPENQASM 3.0;
include "stdgates.inc";
qubit[2] q;
bit c;
h q[0];
c = measure q[0];
if (c) {
  x q[1];
  z q[1];
} else {
  h q[1];
}

// -----

// What version 2 cannot say is refused at its line.
OPENQASM 3.0;
include "stdgates.inc";
qubit[3] q;
bit[2] c;
bit d;
h q;
c = measure q[0:1];
d = measure q[2];
// expected-error @below {{OpenQASM 2 cannot write a loop}}
while (c[0]) c[0] = measure q[1];
