// What other tools write, and xquake refuses.
// RUN: not xquake-opt %s --split-input-file 2>&1 | filecheck %s

// Other tools give some of Braket's names another meaning.
OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:1: error: there is no gate named 'cnot'
cnot q[0], q[1];
// CHECK: hint: Braket's 'cnot' is known only in a file without an include; write 'cx'

// -----

// Braket's pragmas are never only ignored.
OPENQASM 3.0; qubit[2] q;
// CHECK: :[[# @LINE + 1]]:1: error: the pragma 'braket noise bit_flip' is not supported
#pragma braket noise bit_flip(0.1) q[0]
// CHECK: hint: xquake compiles circuits without noise

// -----

OPENQASM 3.0; qubit[2] q;
// CHECK: :[[# @LINE + 1]]:1: error: the pragma 'braket result expectation' is not supported
#pragma braket result expectation z(q[0])

// -----

OPENQASM 3.0; qubit[2] q;
// CHECK: :[[# @LINE + 1]]:1: error: the pragma 'braket novelty' is not supported
pragma braket novelty

// -----

OPENQASM 3.0; qubit[2] q;
// CHECK: :[[# @LINE + 1]]:1: error: a matrix on 2 qubits must have 4 rows of 4 numbers
#pragma braket unitary([[0, 1], [1, 0]]) q

// -----

OPENQASM 3.0; qubit[2] q;
// CHECK: :[[# @LINE + 1]]:1: error: this pragma must list the qubits that its matrix acts on
#pragma braket unitary([[0, 1], [1, 0]])
h q;

// -----

OPENQASM 3.0; qubit[2] q;
// CHECK: :[[# @LINE + 1]]:32: error: a pragma must be complete on its line
#pragma braket unitary([[0, 1],
[1, 0]]) q[0]

// -----

OPENQASM 3.0; qubit[2] q;
// CHECK: :[[# @LINE + 1]]:1: error: this pragma names the same qubit twice
#pragma braket result probability q[0], q

// -----

OPENQASM 3.0; qubit[2] q;
// CHECK: :[[# @LINE + 1]]:1: error: the pragma 'braket verbatim' must be followed by a 'box'
#pragma braket verbatim
h q;

// -----

// pytket's calls of WebAssembly, and assignments that lose bits of a constant.
OPENQASM 2.0; include "hqslib1.inc"; qreg q[2]; creg c[2];
// CHECK: :[[# @LINE + 1]]:5: error: xquake cannot compile the external function 'decode'
c = decode(c);

// -----

OPENQASM 2.0; include "hqslib1.inc"; qreg q[2]; creg c[2];
// CHECK: :[[# @LINE + 1]]:8: error: 2 does not fit in bit
c[0] = 2;

// -----

// This stray semicolon would take the gate out of the branch.
OPENQASM 3.0; qubit[2] q; bit b;
// CHECK: :[[# @LINE + 1]]:7: error: expected a statement, but found ';'
if (b); h q;
