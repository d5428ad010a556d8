// RUN: xquake-translate %s --convert-to=qir-base --split-input-file \
// RUN:   --verify-diagnostics | filecheck %s --match-full-lines

// The profile has four blocks, and qubits and results are numbers.
// CHECK:      @out = internal constant [4 x i8] c"out\00"
// CHECK-NEXT: @out.0 = internal constant [6 x i8] c"out.0\00"
// CHECK-NEXT: @out.1 = internal constant [6 x i8] c"out.1\00"
// CHECK:      define i64 @"__nvqpp__mlirgen__main"() #0 {
// CHECK-NEXT: entry:
// CHECK-NEXT:   call void @__quantum__rt__initialize(ptr null)
// CHECK-NEXT:   br label %gates
// CHECK:      gates:
// CHECK-NEXT:   call void @__quantum__qis__h__body(ptr null)
// CHECK-NEXT:   call void @__quantum__qis__cx__body(ptr null, ptr inttoptr (i64 1 to ptr))
// CHECK-NEXT:   call void @__quantum__qis__rz__body(double 0.7853981633974483, ptr inttoptr (i64 1 to ptr))
// CHECK-NEXT:   br label %measurements
// CHECK:      measurements:
// CHECK-NEXT:   call void @__quantum__qis__mz__body(ptr null, ptr null)
// CHECK-NEXT:   call void @__quantum__qis__mz__body(ptr inttoptr (i64 1 to ptr), ptr inttoptr (i64 1 to ptr))
// CHECK-NEXT:   br label %records
// CHECK:      records:
// CHECK-NEXT:   call void @__quantum__rt__array_record_output(i64 2, ptr @out)
// CHECK-NEXT:   call void @__quantum__rt__result_record_output(ptr null, ptr @out.0)
// CHECK-NEXT:   call void @__quantum__rt__result_record_output(ptr inttoptr (i64 1 to ptr), ptr @out.1)
// CHECK-NEXT:   ret i64 0
// CHECK-NEXT: }
// CHECK:      attributes #0 = { "entry_point" "qir_profiles"="base_profile" "output_labeling_schema"="xquake" "required_num_qubits"="2" "required_num_results"="2" }
// CHECK-NEXT: attributes #1 = { "irreversible" }
// CHECK:      !llvm.module.flags = !{!0, !1, !2, !3}
// CHECK-NEXT: !0 = !{i32 1, !"qir_major_version", i32 2}
// CHECK-NEXT: !1 = !{i32 7, !"qir_minor_version", i32 0}
// CHECK-NEXT: !2 = !{i32 1, !"dynamic_qubit_management", i1 false}
// CHECK-NEXT: !3 = !{i32 1, !"dynamic_result_management", i1 false}
OPENQASM 3.0;
include "stdgates.inc";
qubit[2] q;
bit[2] c;
h q[0];
cx q[0], q[1];
rz(pi / 4) q[1];
c = measure q;

// -----

// A measured qubit is finished. A fresh one takes its place, as it does after a reset.
// CHECK:      entry:
// CHECK:        br label %gates
// CHECK:      gates:
// CHECK-NEXT:   call void @__quantum__qis__h__body(ptr null)
// CHECK-NEXT:   call void @__quantum__qis__x__body(ptr inttoptr (i64 1 to ptr))
// CHECK-NEXT:   br label %measurements
// CHECK:      measurements:
// CHECK-NEXT:   call void @__quantum__qis__mz__body(ptr null, ptr null)
// CHECK-NEXT:   call void @__quantum__qis__mz__body(ptr inttoptr (i64 1 to ptr), ptr inttoptr (i64 1 to ptr))
// CHECK-NEXT:   br label %records
// CHECK:      records:
// CHECK-NEXT:   call void @__quantum__rt__array_record_output(i64 2, ptr @out)
// CHECK-NEXT:   call void @__quantum__rt__result_record_output(ptr null, ptr @out.0)
// CHECK-NEXT:   call void @__quantum__rt__result_record_output(ptr inttoptr (i64 1 to ptr), ptr @out.1)
// CHECK-NEXT:   ret i64 0
// CHECK:      attributes #0 = { "entry_point" "qir_profiles"="base_profile" "output_labeling_schema"="xquake" "required_num_qubits"="2" "required_num_results"="2" }
OPENQASM 3.0;
include "stdgates.inc";
qubit q;
bit[2] c;
h q;
c[0] = measure q;
reset q;
x q;
c[1] = measure q;

// -----

// Loops are unrolled, and a gate that the instruction set lacks is decomposed.
// CHECK:      entry:
// CHECK:        br label %gates
// CHECK:      gates:
// CHECK-NEXT:   call void @__quantum__qis__rz__body(double 0.5, ptr null)
// CHECK-NEXT:   call void @__quantum__qis__rz__body(double 1.0, ptr inttoptr (i64 1 to ptr))
// CHECK-NEXT:   br label %measurements
// CHECK:      measurements:
// CHECK-NEXT:   call void @__quantum__qis__mz__body(ptr inttoptr (i64 1 to ptr), ptr null)
// CHECK-NEXT:   br label %records
// CHECK:      records:
// CHECK-NEXT:   call void @__quantum__rt__result_record_output(ptr null, ptr @out)
// CHECK-NEXT:   ret i64 0
// CHECK:      attributes #0 = { "entry_point" "qir_profiles"="base_profile" "output_labeling_schema"="xquake" "required_num_qubits"="2" "required_num_results"="1" }
OPENQASM 3.0;
include "stdgates.inc";
qubit[2] q;
bit c;
for int i in [1:2] p(0.5 * i) q[i - 1];
c = measure q[1];

// -----

// Nothing may depend on a measurement.
OPENQASM 3.0;
include "stdgates.inc";
qubit[3] q;
bit[3] c;
h q;
c[0] = measure q[0];
// expected-error @below {{this branch depends on a measurement}}
if (c[0]) x q[1];

// -----

OPENQASM 3.0;
include "stdgates.inc";
qubit[3] q;
bit[3] c;
h q;
c[0] = measure q[0];
// expected-error @below {{this loop depends on a measurement}}
while (c[0]) { h q[0]; c[0] = measure q[0]; }

// -----

OPENQASM 3.0;
include "stdgates.inc";
qubit[3] q;
bit[3] c;
h q;
c[0] = measure q[0];
// expected-error @below {{this computes with the outcome of a measurement}}
c[1] = !c[0];
