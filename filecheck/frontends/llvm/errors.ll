; RUN: xquake-opt %s --split-input-file='; -----' --verify-diagnostics

define void @main() {
  ; expected-error @+1 {{'__quantum__qis__warp__body' is not a function that xquake knows}}
  call void @__quantum__qis__warp__body(ptr null)
  ret void
}
declare void @__quantum__qis__warp__body(ptr)

; -----

define void @main() {
  ; expected-error @+1 {{'__quantum__qis__rx__body' does not have the type void (ptr)}}
  call void @__quantum__qis__rx__body(ptr null)
  ret void
}
declare void @__quantum__qis__rx__body(ptr)

; -----

; The line is right within a run of gates too.
define void @main() "required_num_qubits"="1" {
  call void @__quantum__qis__h__body(ptr null)
  call void @__quantum__qis__h__body(ptr inttoptr (i64 1 to ptr))
  ; expected-error @-1 {{qubit 1 is out of range for 1 qubit}}
  ret void
}
declare void @__quantum__qis__h__body(ptr)

; -----

define void @main() {
  ; expected-error @+1 {{the instruction 'fence' cannot be raised}}
  fence seq_cst
  ret void
}

; -----

define void @main() {
  %q = call ptr @__quantum__rt__qubit_allocate()
  ; expected-error @+1 {{used both as an address and as a qubit}}
  store i8 1, ptr %q
  ret void
}
declare ptr @__quantum__rt__qubit_allocate()

; -----

define ptr @new() {
  ; expected-error @+1 {{these qubits outlive their function}}
  %q = call ptr @__quantum__rt__qubit_allocate()
  ret ptr %q
}
define void @main() {
  %q = call ptr @new()
  ret void
}
declare ptr @__quantum__rt__qubit_allocate()

; -----

define void @main() {
  %a = call ptr @__quantum__rt__qubit_allocate()
  call void @__quantum__rt__qubit_release(ptr %a)
  %b = call ptr @__quantum__rt__qubit_allocate()
  ; expected-error @+1 {{these qubits are used after their release}}
  call void @__quantum__qis__h__body(ptr %a)
  ret void
}
declare ptr @__quantum__rt__qubit_allocate()
declare void @__quantum__rt__qubit_release(ptr)
declare void @__quantum__qis__h__body(ptr)

; -----

define void @main(i1 %c) {
  br i1 %c, label %then, label %end
then:
  call void @__quantum__rt__int_record_output(i64 1, ptr null)
  br label %end
end:
  ; expected-error @+1 {{the records of this program differ from path to path}}
  ret void
}
declare void @__quantum__rt__int_record_output(i64, ptr)

; -----

define void @main() {
  ; expected-error @+1 {{this tuple is not complete: the records give it 0 members}}
  call void @__quantum__rt__tuple_record_output(i64 2, ptr null)
  ret void
}
declare void @__quantum__rt__tuple_record_output(i64, ptr)

; -----

; expected-error @+1 {{the entry point 'main' takes a ptr, not a number}}
define void @main(ptr %q) {
  call void @__quantum__qis__h__body(ptr %q)
  ret void
}
declare void @__quantum__qis__h__body(ptr)

; -----

define void @main() "required_num_qubits"="2" {
  ; expected-error @+1 {{qubit -1 is out of range for 2 qubits}}
  call void @__quantum__qis__h__body(ptr inttoptr (i64 -1 to ptr))
  ret void
}
declare void @__quantum__qis__h__body(ptr)
