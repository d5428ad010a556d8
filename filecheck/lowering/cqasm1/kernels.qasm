// RUN: xquake-translate %s --convert-to=cqasm1 -p 'attach-platform{platform="path(3)"}' --split-input-file \
// RUN:   --verify-diagnostics | filecheck %s --match-full-lines

// On a plain shape the gates have their usual names, and take one cycle each. Those that start
// together form a bundle.
// CHECK:      version 1.2
// CHECK-NEXT: # initial placement: 0 1
// CHECK-NEXT: # final placement: 0 1
// CHECK-NEXT: qubits 3
// CHECK:      sdag q[1]
// CHECK-NEXT: cnot q[0], q[1]
// CHECK-NEXT: { measure q[0], b[0] | measure q[1], b[1] }
OPENQASM 3.0;
include "stdgates.inc";
qubit[2] q;
bit[2] c;
sdg q[1];
cx q[0], q[1];
c = measure q;

// -----

// A branch may test measured bits.
// CHECK:      # initial placement: 0 1
// CHECK-NEXT: # final placement: 0 1
// CHECK-NEXT: qubits 3
// CHECK:      h q[0]
// CHECK-NEXT: measure q[0], b[0]
// CHECK-NEXT: if (!b[0]) {
// CHECK-NEXT:   x q[1]
// CHECK-NEXT: }
// CHECK-NEXT: measure q[1], b[1]
OPENQASM 3.0;
include "stdgates.inc";
qubit[2] q;
bit[2] c;
h q[0];
c[0] = measure q[0];
if (!c[0]) x q[1];
c[1] = measure q[1];

// -----

// Loops and computed angles are refused.
OPENQASM 3.0;
include "stdgates.inc";
qubit[3] q;
bit[3] c;
h q;
c[0] = measure q[0];
// expected-error @below {{loop}}
while (c[0]) { h q; c = measure q; }

// -----

OPENQASM 3.0;
include "stdgates.inc";
qubit[3] q;
bit[3] c;
h q;
c[0] = measure q[0];
// expected-error @below {{at run time}}
rz(0.1 * int(c[0])) q[1];

// -----

// A condition is written out in full, so its length has a limit.
OPENQASM 3.0;
include "stdgates.inc";
qubit[2] q;
bit[2] c;
// expected-error @below {{this condition has over 10,000 characters}}
for int i in [0:900] { h q[0]; c[0] = measure q[0]; c[1] = c[1] ^ c[0]; }
if (c[1]) x q[1];
