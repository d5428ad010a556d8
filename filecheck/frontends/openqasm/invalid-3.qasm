// What OpenQASM 3 refuses, and the parts of it that xquake lacks.
// RUN: not xquake-opt %s --split-input-file 2>&1 | filecheck %s

// Timing and pulses.
OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:1: error: a delay must be finite and not negative, but is -1dt
delay[10dt - 11dt] q;

// -----

OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:7: error: cannot convert int to duration
delay[10] q;

// -----

OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:1: error: a gate with a duration is not supported
x[10 ns] q;

// -----

OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:7: error: a 'duration' is supported only as a plain variable or constant
input duration d;

// -----

OPENQASM 3.0; include "stdgates.inc"; qreg q[2]; duration d = 1ns;
// CHECK: :[[# @LINE + 1]]:34: error: changing the duration 'd' in a branch or loop is not supported
for int k in [0:1] { delay[d] q; d *= 2; }

// -----

OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:8: error: the quotient of these durations depends on the device or on the run
rx(1ns / 1dt) q;

// -----

OPENQASM 3.0; include "stdgates.inc";
// CHECK: :[[# @LINE + 1]]:1: error: 'defcal' is not supported: xquake does not compile pulse-level calibration
defcal x $0 {}

// -----

// Modifiers.
OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:1: error: a fractional power of 'swap', a gate on several qubits, is not supported
pow(0.5) @ swap q[0], q[1];

// -----

OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:1: error: 'x' with 2 more controls acts on 3 qubits, not 2
ctrl(2) @ x q[0], q[1];

// -----

// Declarations and classical values.
OPENQASM 3.0; include "stdgates.inc";
// CHECK: :[[# @LINE + 1]]:18: error: the size of a register must be a constant
int n = 2; qubit[n] r;

// -----

OPENQASM 3.0; include "stdgates.inc";
// CHECK: :[[# @LINE + 1]]:18: error: 'n' is a constant, and cannot be assigned to
const int n = 1; n = 2;

// -----

OPENQASM 3.0; include "stdgates.inc";
// CHECK: :[[# @LINE + 1]]:5: error: 'pi' is a built-in constant
int pi;

// -----

OPENQASM 3.0; include "stdgates.inc";
// CHECK: :[[# @LINE + 1]]:5: error: expected a name, but found 'end'
int end;
// CHECK: hint: 'end' is a keyword of OpenQASM 3; choose another name

// -----

OPENQASM 3.0; include "stdgates.inc";
// CHECK: :[[# @LINE + 1]]:5: error: 'int' is limited to 64 bits, not 65
int[65] n;

// -----

OPENQASM 3.0; include "stdgates.inc";
// CHECK: :[[# @LINE + 1]]:9: error: 2 ** 64 does not fit in 64 bits
int n = 2 ** 64;

// -----

OPENQASM 3.0; include "stdgates.inc"; creg c[2];
// CHECK: :[[# @LINE + 1]]:5: error: 4 does not fit in bit[2]
c = 4;

// -----

OPENQASM 3.0; include "stdgates.inc"; creg c[2];
// CHECK: :[[# @LINE + 1]]:5: error: -3 does not fit in bit[2]
c = -3;

// -----

OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:1: error: this angle is inf, and not a finite number
pow(4) @ rx(1e308) q;

// -----

OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:24: error: the same qubit is passed twice
def f(qubit[2] r) {} f(q[{0, 0}]);

// -----

OPENQASM 3.0; include "stdgates.inc"; creg c[2];
// CHECK: :[[# @LINE + 1]]:5: error: cannot convert bit[3] to bit[2]
c = "101";

// -----

OPENQASM 3.0; include "stdgates.inc";
// CHECK: :[[# @LINE + 1]]:15: error: '^' does not apply to float and int
float f = 2.0 ^ 2;
// CHECK: hint: a power is written '**'

// -----

// Indices, slices and aliases.
OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:5: error: expected an integer, but this is of type float
h q[0.5];

// -----

OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:3: error: this slice of 'q' is empty
h q[1:0];

// -----

OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:9: error: a register cannot be joined to a part of itself
let r = q ++ q[0];

// -----

// Scopes, subroutines and control flow.
OPENQASM 3.0; include "stdgates.inc";
// CHECK: :[[# @LINE + 1]]:1: error: 'break' is not inside a loop
break;

// -----

OPENQASM 3.0; include "stdgates.inc"; creg c[2];
// CHECK: :[[# @LINE + 1]]:19: error: 'qubit' may be declared only at the top level
if (c[0]) { qubit r; }

// -----

OPENQASM 3.0; include "stdgates.inc";
// CHECK: :[[# @LINE + 1]]:16: error: this statement may stand only at the top level
def f() { gate g a {} }

// -----

OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:36: error: the same qubit is passed twice
def f(qubit a, qubit b) {} f(q[0], q[0]);

// -----

OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:24: error: a parameter of type qubit[3] cannot take 2 qubits
def f(qubit[3] r) {} f(q);

// -----

OPENQASM 3.0; include "stdgates.inc";
// CHECK: :[[# @LINE + 1]]:20: error: this subroutine returns no value
def f() {} int n = f();

// -----

OPENQASM 3.0; include "stdgates.inc"; qreg q[2];
// CHECK: :[[# @LINE + 1]]:19: error: 'f' is a subroutine, not a gate
def f(qubit a) {} inv @ f q[0];

// -----

OPENQASM 3.0; include "stdgates.inc";
// CHECK: :[[# @LINE + 1]]:35: error: this array is 'readonly'
def f(readonly array[int, 1] v) { v[0] = 1; }

// -----

OPENQASM 3.0; include "stdgates.inc";
// CHECK: :[[# @LINE + 1]]:19: error: array[int, 2] cannot take 3 values
array[int, 2] v = {1, 2, 3};

// -----

OPENQASM 3.0; include "stdgates.inc"; creg c[2];
// CHECK: :[[# @LINE + 1]]:34: error: a case must not repeat 1
switch (int(c)) { case 1 {} case 1 {} }

// -----

OPENQASM 3.0; include "stdgates.inc";
// CHECK: :[[# @LINE + 1]]:14: error: a gate cannot use the physical qubit '$0'
gate g a { x $0; }

// -----

// An exponent does not wrap around.
OPENQASM 3.0; include "stdgates.inc"; qubit a;
// CHECK: :[[# @LINE + 1]]:{{[0-9]+}}: error: the power of this gate does not fit
pow(uint[64](1) << 63) @ rz(1e-19) a;

// -----

OPENQASM 3.0; include "stdgates.inc"; qubit a;
// CHECK: :[[# @LINE + 1]]:{{[0-9]+}}: error: the power of this gate does not fit
pow(2**32) @ pow(2**31) @ rz(1e-19) a;

// -----

// A bad start is explained.
// CHECK: :[[# @LINE + 1]]:{{[0-9]+}}: error: {{.*}}4.0 is not supported
OPENQASM 4.0;

// -----

// CHECK: :[[# @LINE + 1]]:10: error: there is no gate named 'sx'
qubit q; sx q;
// CHECK: hint: {{.*}}stdgates

// -----

// CHECK: error: {{.*}}no program
