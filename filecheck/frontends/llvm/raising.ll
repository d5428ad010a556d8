; RUN: xquake-opt %s --print-debuginfo | filecheck %s

; Each function gets the qubits and the table of results, and a qubit is an index.
; CHECK-LABEL: func.func private @flip(
; CHECK:         %[[Q:.+]] = quake.extract_ref %{{.+}}[%{{.+}}] : (!quake.veq<?>, i64)
; CHECK-NEXT:    quake.x %[[Q]] {{.*}}raising.ll":[[# @LINE + 2]]:3)
define void @flip(ptr %q) {
  call void @__quantum__qis__x__body(ptr %q)
  ret void
}

; The records give the result and its label. A branch to a failure is a check, and a phi is the
; argument of a block.
; CHECK-LABEL: func.func @main() -> i64
; CHECK-SAME:    xquake.output_labels = ["n", ""]
; CHECK:         quake.alloca !quake.veq<2>
; CHECK:       ^bb1(%{{.+}}: i64
; CHECK:         func.call @flip
; CHECK:         cf.assert {{.*}}"a shot failed with the exit code 2"
; CHECK:         cf.cond_br
define i64 @main() "entry_point" "required_num_qubits"="2" {
entry:
  br label %loop
loop:
  %i = phi i64 [0, %entry], [%next, %checked]
  %q = inttoptr i64 %i to ptr
  call void @flip(ptr %q)
  %next = add i64 %i, 1
  %wrong = icmp sgt i64 %next, 2
  br i1 %wrong, label %failed, label %checked
checked:
  %more = icmp slt i64 %next, 2
  br i1 %more, label %loop, label %done
done:
  call void @__quantum__rt__int_record_output(i64 %next, ptr @label)
  ret i64 0
failed:
  ret i64 2
}

@label = constant [2 x i8] c"n\00"
declare void @__quantum__qis__x__body(ptr)
declare void @__quantum__rt__int_record_output(i64, ptr)
