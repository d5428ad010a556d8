// A delay is a barrier with a duration, and a box lies between two barriers.
// RUN: xquake-opt %s --verify-diagnostics --split-input-file | filecheck %s

// Durations are computed while reading. Each stretch keeps a name of its own.
// CHECK-LABEL: func.func @__nvqpp__mlirgen__main
// CHECK:      barrier({{.+}}) {xquake.duration = {seconds = 1.200000e-07 : f64}}
// CHECK:      barrier({{.+}}) {xquake.duration = {seconds = 1.000000e-06 : f64, dt = 1.600000e+01 : f64}}
// CHECK:      barrier({{.+}}) {xquake.duration = {dt = -4.000000e+00 : f64, stretches = {s = 5.000000e-01 : f64}}}
// CHECK:      barrier({{.+}}) {xquake.duration = {stretches = {s_1 = 1.000000e+00 : f64}}}
// CHECK:      barrier({{.+}}) {xquake.duration = {dt = 3.000000e+00 : f64}}
// CHECK:      barrier({{.+}}) : (
OPENQASM 3.0;
qubit[2] q;
const duration unit = 8 dt;
duration d = 100ns;
d += 0.02us;
stretch s;
delay[d] q[0];
delay[2 * unit + 1µs] q;
delay[(s + -unit) / 2];
{ stretch s; delay[s] q[1]; }
box[300ns / 100ns * 1dt] { nop q[0]; }
// expected-warning @below {{the length of this delay depends on the device or on the run}}
delay[d - durationof({ x q[0]; })] q[1];

// -----

// The barriers of a box are on its own qubits. A verbatim box also has one after each gate.
// CHECK-LABEL: func.func @__nvqpp__mlirgen__main
// CHECK:      %[[Q:.+]] = quake.extract_ref %{{.+}}[1]
// CHECK-NEXT: quake.concat %[[Q]] :
// CHECK-NEXT: barrier
// CHECK-NEXT: quake.h %[[Q]]
// CHECK-NEXT: quake.h %[[Q]]
// CHECK-NEXT: quake.concat %[[Q]] :
// CHECK-NEXT: barrier
// CHECK:      quake.x %[[Q]]
// CHECK-NEXT: quake.concat %[[Q]] :
// CHECK-NEXT: barrier
// CHECK-NEXT: quake.x %[[Q]]
OPENQASM 3.0;
qubit[2] q;
// expected-warning @below {{the length of a box with contents is not kept}}
box[1us] { h q[1]; h q[1]; }
#pragma braket verbatim
box { x q[1]; x q[1]; }

// -----

// Qiskit declares an opaque gate for each length, and leaves out the unit.
// CHECK-LABEL: func.func @__nvqpp__mlirgen__main
// CHECK:      barrier({{.+}}) {xquake.duration = {dt = 3.000000e+01 : f64}}
// CHECK:      barrier({{.+}}) {xquake.duration = {dt = 4.000000e+01 : f64}}
// CHECK:      barrier({{.+}}) : (
OPENQASM 2.0;
opaque delay(param0) q0;
opaque delay_1401(param0) q0;
qreg q[1];
delay(30.0) q[0];
delay_1401(40.0) q[0];
// expected-warning @below {{1.5 is no whole number of dt}}
delay(1.5) q[0];
