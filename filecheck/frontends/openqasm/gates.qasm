// RUN: xquake-opt %s --split-input-file | filecheck %s

// A register is one allocation, with its name. A gate of the library is a Quake gate, a gate on a
// register acts on each qubit, and angles are folded.
// CHECK-LABEL: quake.alloca !quake.veq<2> {xquake.name = "q"}
// CHECK-NEXT:  %[[A:.+]] = quake.extract_ref %{{.+}}[0]
// CHECK-NEXT:  %[[B:.+]] = quake.extract_ref %{{.+}}[1]
// CHECK-NEXT:  quake.h %[[A]]
// CHECK-NEXT:  quake.h %[[B]]
// CHECK-NEXT:  quake.x [%[[A]]] %[[B]]
// CHECK-NEXT:  %[[ANGLE:.+]] = arith.constant 1.5707963267948966
// CHECK-NEXT:  quake.rz (%[[ANGLE]]) %[[B]]
// CHECK-NEXT:  return
OPENQASM 3.0;
include "stdgates.inc";
qubit[2] q;
h q;
cx q[0], q[1];
rz(pi / 2) q[1];

// -----

// A definition is a private function. Modifiers become the flags of a gate, or of quake.apply.
// CHECK-LABEL: func.func private @__nvqpp__mlirgen__twist(
// CHECK-SAME:    %[[T:.+]]: f64, %[[QUBIT:.+]]: !quake.ref)
// CHECK-NEXT:    quake.ry (%[[T]]) %[[QUBIT]]
// CHECK:       func.func @__nvqpp__mlirgen__main()
// CHECK-NEXT:    %[[A:.+]] = quake.alloca !quake.ref {xquake.name = "a"}
// CHECK-NEXT:    %[[B:.+]] = quake.alloca !quake.ref {xquake.name = "b"}
// CHECK-NEXT:    quake.s<adj> [%[[A]] neg [true]] %[[B]]
// CHECK-NEXT:    %[[HALF:.+]] = arith.constant 5.000000e-01
// CHECK-NEXT:    call @__nvqpp__mlirgen__twist(%[[HALF]], %[[A]])
// CHECK-NEXT:    quake.apply<adj> @__nvqpp__mlirgen__twist [%[[A]]] (%[[HALF]], %[[B]])
OPENQASM 3.0;
include "stdgates.inc";
gate twist(t) a { ry(t) a; }
qubit a;
qubit b;
negctrl @ inv @ s a, b;
twist(0.5) a;
ctrl @ inv @ twist(0.5) a, b;

// -----

// A power of a rotation multiplies its angle, and a global phase is kept.
// CHECK-LABEL: {xquake.name = "single"}
// CHECK-NEXT:  %[[ANGLE:.+]] = arith.constant 7.500000e-01
// CHECK-NEXT:  quake.rx (%[[ANGLE]])
// CHECK-NEXT:  %[[PHASE:.+]] = arith.constant 5.000000e-01
// CHECK-NEXT:  quake.phase (%[[PHASE]])
OPENQASM 3.0;
include "stdgates.inc";
qubit single;
pow(3) @ rx(0.25) single;
gphase(0.5);

// -----

// Quake has no barrier, so one is a call of a reserved function.
// CHECK-LABEL: {xquake.name = "fenced"}
// CHECK-NEXT:  %[[ALL:.+]] = quake.concat
// CHECK-NEXT:  call @__xquake_barrier(%[[ALL]])
OPENQASM 3.0;
qubit[2] fenced;
barrier fenced;
