// What both versions refuse. Each error names the cause, at its line and column.
// RUN: not xquake-opt %s --split-input-file 2>&1 | filecheck %s
// RUN: sed 's/3.0; include "stdgates/2.0; include "qelib1/' %s \
// RUN:   | not xquake-opt --split-input-file 2>&1 | filecheck %s

// Names, indices and the operands of a gate.
OPENQASM 3.0; include "stdgates.inc";
// CHECK: :[[# @LINE + 1]]:3: error: 'r' is not declared
h r[0];

// -----

OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:3: error: index 2 is out of range for 'q', which has 2 qubits
h q[2];

// -----

OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:1: error: there is no gate named 'hh'
hh q[0];
// CHECK: hint: did you mean 'h'?

// -----

OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:1: error: 'rx' takes 1 angle, not 0
rx q[0];

// -----

OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:1: error: 'cx' acts on 2 qubits, not 1
cx q[0];

// -----

OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:10: error: 'cx' is applied to the same qubit of 'q' twice
cx q[0], q[0];

// -----

OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:10: error: 'cx' is applied to the same qubit of 'q' twice
cx q[1], q;

// -----

OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:12: error: 'q' and 'r' differ in size: 2 qubits against 3
qreg r[3]; cx q, r;

// -----

OPENQASM 3.0; include "stdgates.inc"; creg c[2];
// CHECK: :[[# @LINE + 1]]:3: error: 'c' is classical, but must be a qubit here
h c[0];

// -----

OPENQASM 3.0; include "stdgates.inc"; qreg q[2]; creg c[2];
// CHECK: :[[# @LINE + 1]]:1: error: cannot measure 2 qubits into 1 bit: the sizes differ
measure q -> c[0];

// -----

OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:6: error: 'q' is already declared
qreg q[1];

// -----

// Angles.
OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:7: error: division by zero
rx(1.0/0) q[0];

// -----

OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:4: error: this angle is inf, and not a finite number
rx(1.0e999) q[0];

// -----

// Syntax.
OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:7: error: expected ';', but found 'h'
h q[0]
h q[1];

// -----

OPENQASM 3.0; include "stdgates.inc";
// CHECK: :[[# @LINE + 1]]:10: error: this '{' is never closed
gate g a { h a;

// -----

OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:1: error: this comment is never closed
/* h q;

// -----

// Definitions of gates.
OPENQASM 3.0; include "stdgates.inc";
// CHECK: :[[# @LINE + 1]]:12: error: there is no gate named 'g'
gate g a { g a; }

// -----

OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:14: error: 'q' is not a constant, so it cannot be seen in a gate
gate g a { h q[0]; }

// -----

OPENQASM 3.0; include "stdgates.inc";
// CHECK: :[[# @LINE + 1]]:14: error: 'a' is a single qubit, and takes no index
gate g a { h a[0]; }

// -----

OPENQASM 3.0; include "stdgates.inc";
// CHECK: :[[# @LINE + 1]]:12: error: the body of a gate cannot hold this statement
gate g a { reset a; }

// -----

OPENQASM 3.0; include "stdgates.inc";
// CHECK: :[[# @LINE + 1]]:18: error: 'g' is already defined
gate g a {} gate g a {}

// -----

OPENQASM 3.0; include "stdgates.inc";
// CHECK: :[[# @LINE + 1]]:6: error: 'U' is a built-in gate, and cannot be defined again
gate U a {}

// -----

// Includes and the header.
OPENQASM 3.0; include "stdgates.inc";
// CHECK: :[[# @LINE + 1]]:9: error: expected a string, but found '“'
include “x”;
// CHECK: hint: this is the character U+201C; retype it in plain ASCII

// -----

OPENQASM 3.0; include "stdgates.inc";
// CHECK: :[[# @LINE + 1]]:9: error: cannot find the included file 'absent.inc'
include "absent.inc";

// -----

OPENQASM 3.0; include "stdgates.inc";
// CHECK: :[[# @LINE + 1]]:1: error: the version must be stated once, before any other statement
OPENQASM 3;
