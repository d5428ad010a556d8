// RUN: xquake-opt %s --split-input-file | filecheck %s

// The inputs are the kernel's parameters, and the outputs its results. A variable is memory.
// CHECK-LABEL: (%0: f64) -> i1
// CHECK-SAME:    xquake.parameter_names = ["theta"], xquake.output_names = ["flag"]
// CHECK:         quake.rx
// CHECK-NEXT:    %[[M:.+]] = quake.mz {{.*}} {xquake.name = "flag"}
// CHECK-NEXT:    %[[BIT:.+]] = quake.discriminate %[[M]]
// CHECK-NEXT:    cc.store %[[BIT]], %[[FLAG:[0-9]+]]
// CHECK-NEXT:    %[[RESULT:.+]] = cc.load %[[FLAG]]
// CHECK-NEXT:    return %[[RESULT]]
OPENQASM 3.0;
include "stdgates.inc";
input float theta;
output bit flag;
qubit q;
bit hidden;
rx(theta) q;
flag = measure q;

// -----

// Without an output, every global bit is one. Branches and loops stay structured.
// CHECK-LABEL: xquake.output_names = ["again"]
// CHECK:       cc.loop while {
// CHECK-NEXT:    %[[AGAIN:.+]] = cc.load %[[CELL:[0-9]+]]
// CHECK-NEXT:    cc.condition %[[AGAIN]]
// CHECK-NEXT:  } do {
// CHECK-NEXT:    quake.mz
// CHECK:         %[[BIT:.+]] = cc.load %[[CELL]]
// CHECK-NEXT:    cc.if(%[[BIT]]) {
// CHECK-NEXT:      quake.h
// CHECK-NEXT:    } else {
// CHECK-NEXT:      quake.x
OPENQASM 3.0;
include "stdgates.inc";
qubit q;
bit again = 1;
while (again) {
  again = measure q;
  if (again) h q; else x q;
}

// -----

// A range includes its end, and its loop is not unrolled. An index of run time is checked.
// CHECK-LABEL: {xquake.name = "row"}
// CHECK:       %[[COUNT:.+]] = arith.constant 3
// CHECK:       cc.loop while ((%[[I:[0-9]+]] =
// CHECK-NEXT:    arith.cmpi slt, %[[I]], %[[COUNT]]
// CHECK:         cf.assert %{{.+}}, "an index is out of range for 'row', which has 4 qubits"
// CHECK-NEXT:    %[[QUBIT:.+]] = quake.extract_ref
// CHECK-NEXT:    quake.h %[[QUBIT]]
// CHECK-NOT:     quake.h
OPENQASM 3.0;
include "stdgates.inc";
qubit[4] row;
for int i in [0:2] h row[i];

// -----

// An extern is a declaration, and a subroutine a private function, which keeps its annotations.
// CHECK-LABEL: func.func private @vote(!cc.array<i1 x 3>, i64) -> i1{{$}}
// CHECK-NEXT:  func.func private @__nvqpp__mlirgen__look(%[[QUBIT:.+]]: !quake.ref) -> i1
// CHECK-SAME:    xquake.metadata = {origin.note = ["any words"]}
// CHECK-NEXT:    quake.mz %[[QUBIT]]
// CHECK:       call @__nvqpp__mlirgen__look(
// CHECK:       call @vote(
OPENQASM 3.0;
extern vote(bit[3], int) -> bit;
@origin.note any words
def look(qubit a) -> bit { return measure a; }
qubit q;
bit[3] c;
c[0] = look(q);
bit winner = vote(c, 2);
