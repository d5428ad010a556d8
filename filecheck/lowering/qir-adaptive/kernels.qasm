// RUN: xquake-translate %s --convert-to=qir-adaptive --split-input-file \
// RUN:   --verify-diagnostics | filecheck %s --match-full-lines

// A branch on a measurement needs no optional capability.
// CHECK:      @out = internal constant [4 x i8] c"out\00"
// CHECK-NEXT: @out.0 = internal constant [6 x i8] c"out.0\00"
// CHECK-NEXT: @out.1 = internal constant [6 x i8] c"out.1\00"
// CHECK:      define i64 @"__nvqpp__mlirgen__main"() #0 {
// CHECK-NEXT: entry:
// CHECK-NEXT:   call void @__quantum__rt__initialize(ptr null)
// CHECK-NEXT:   call void @__quantum__qis__h__body(ptr null)
// CHECK-NEXT:   call void @__quantum__qis__mz__body(ptr null, ptr null)
// CHECK-NEXT:   %v0 = call i1 @__quantum__rt__read_result(ptr null)
// CHECK-NEXT:   br i1 %v0, label %then1, label %join1
// CHECK:      then1:
// CHECK-NEXT:   call void @__quantum__qis__x__body(ptr inttoptr (i64 1 to ptr))
// CHECK-NEXT:   br label %join1
// CHECK:      join1:
// CHECK-NEXT:   call void @__quantum__qis__mz__body(ptr inttoptr (i64 1 to ptr), ptr inttoptr (i64 1 to ptr))
// CHECK-NEXT:   br label %records
// CHECK:      records:
// CHECK-NEXT:   call void @__quantum__rt__array_record_output(i64 2, ptr @out)
// CHECK-NEXT:   call void @__quantum__rt__result_record_output(ptr null, ptr @out.0)
// CHECK-NEXT:   call void @__quantum__rt__result_record_output(ptr inttoptr (i64 1 to ptr), ptr @out.1)
// CHECK-NEXT:   ret i64 0
// CHECK-NEXT: }
// CHECK:      attributes #0 = { "entry_point" "qir_profiles"="adaptive_profile" "output_labeling_schema"="xquake" "required_num_qubits"="2" "required_num_results"="2" }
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
c[0] = measure q[0];
if (c[0]) x q[1];
c[1] = measure q[1];

// -----

// The module flags list the capabilities in use: here a loop and integers.
// CHECK:      entry:
// CHECK:        call void @__quantum__qis__h__body(ptr null)
// CHECK-NEXT:   call void @__quantum__qis__mz__body(ptr null, ptr null)
// CHECK-NEXT:   %v0 = call i1 @__quantum__rt__read_result(ptr null)
// CHECK-NEXT:   %v1 = xor i1 %v0, true
// CHECK-NEXT:   br label %loop2
// CHECK:      loop2:
// CHECK-NEXT:   %v3 = phi i1 [ %v1, %entry ], [ %v7, %body2 ]
// CHECK-NEXT:   %v4 = phi i64 [ 1, %entry ], [ %v6, %body2 ]
// CHECK-NEXT:   br i1 %v3, label %body2, label %done2
// CHECK:      body2:
// CHECK-NEXT:   call void @__quantum__qis__h__body(ptr null)
// CHECK-NEXT:   call void @__quantum__qis__mz__body(ptr null, ptr inttoptr (i64 1 to ptr))
// CHECK-NEXT:   %v5 = call i1 @__quantum__rt__read_result(ptr inttoptr (i64 1 to ptr))
// CHECK-NEXT:   %v6 = add i64 %v4, 1
// CHECK-NEXT:   %v7 = xor i1 %v5, true
// CHECK-NEXT:   br label %loop2
// CHECK:      done2:
// CHECK-NEXT:   br label %records
// CHECK:      records:
// CHECK-NEXT:   call void @__quantum__rt__int_record_output(i64 %v4, ptr @out)
// CHECK-NEXT:   ret i64 0
// CHECK:      attributes #0 = { "entry_point" "qir_profiles"="adaptive_profile" "output_labeling_schema"="xquake" "required_num_qubits"="1" "required_num_results"="2" }
// CHECK:      !4 = !{i32 5, !"int_computations", !{!"i1", !"i64"}}
// CHECK-NEXT: !5 = !{i32 1, !"backwards_branching", i2 2}
OPENQASM 3.0;
include "stdgates.inc";
qubit q;
bit done;
output int tries;
tries = 0;
while (!done) {
  h q;
  done = measure q;
  tries += 1;
}
