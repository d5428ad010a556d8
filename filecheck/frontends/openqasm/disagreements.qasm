// Where a tool and the specification disagree, a warning names a spelling that gets none.
// RUN: xquake-opt %s --verify-diagnostics --split-input-file

// The phase of U shows under a control. One warning is enough for a program.
OPENQASM 3.0; qubit[2] q;
gate settled(t) a { U(t, 0, 0) a; gphase(-t / 2); }
gate inner a { U(1, 0, 0) a; }
gate outer a { inner a; }
ctrl @ settled(1) q[0], q[1];
ctrl @ U(0, 0, 1) q[0], q[1];
inv @ pow(2) @ outer q[0];
// expected-warning @below {{shows the phase exp(iθ/2) of 'U(θ, φ, λ)' in 'outer'}}
negctrl @ outer q[0], q[1];
ctrl @ U(1, 0, 0) q[0], q[1];

// -----

// It also chooses the branch of a fractional power.
OPENQASM 3.0; qubit q;
// expected-warning @below {{shows the phase}}
pow(0.5) @ U(3, 0, 3) q;

// -----

// Qiskit's quotient of a loop's index is a float.
OPENQASM 3.0; qubit[4] q; array[float, 2] angles;
for int k in [1:3] {
  // expected-warning @below {{drops the fraction that Qiskit keeps}}
  rx(0.5 + sin(k / 4)) q[0];
  // expected-warning @below {{drops the fraction that Qiskit keeps}}
  rx(3 / k) q[0];
  rx(float(k) / 4 + int(k / 4) + pi * k / 4 + angles[k / 2] + k / 2 % 2) q[k / 2];
}

// -----

// Qiskit's arithmetic on a register wraps at its width.
OPENQASM 3.0; qubit q; bit[2] r; bit[3] wider;
// expected-warning @below {{'+' on a bit[2] gives 64 bits, but 2 in Qiskit}}
if (r + 3 == 0) x q;
// expected-warning @below {{'-' on a bit[2]}}
wider = uint[3](r - 1);
if (uint[2](r * r + 3) == 0 || int(r) + 3 == 4) x q;
r = r ^ r + 1;
r += 1;

// -----

// The specification outputs every variable by default, and xquake only bits.
OPENQASM 3.0; qubit q;
def sense(qubit a) -> bit { return measure a; }
bit kept = measure q;
int copy = int(kept);
// expected-warning @below {{'flag' gets a measured value, but without 'output' only bits are output}}
bool flag = measure q;
int total;
// expected-warning @below {{'total' gets a measured value}}
total += int(sense(q));
@xquake.scratch
bool marked = measure q;
{ bool copy = measure q; }

// -----

OPENQASM 3.0; qubit q;
bool flag = measure q;
output bool result;
result = !flag;
