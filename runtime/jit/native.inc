; The part of the runtime that is machine code. Every function takes and gives 64-bit words.
;
; This is LLVM IR with three shorthands, which native.py expands: a dollar sign gives the address of
; a field of Control, a number sign a constant, and an exclamation mark stops with one of FAULTS.

define internal void @xq.leave(i32 %how) {
  call void @_longjmp($jump, i32 %how)
  unreachable
}

define internal void @xq.fault(i64 %fault, i64 %first, i64 %second) {
  store i64 %fault, $fault
  store i64 %first, $first
  store i64 %second, $second
  call void @xq.leave(i32 #FAULTED)
  unreachable
}

define internal void @xq.poll() {
  %stop = load volatile i64, $stop
  %go = icmp eq i64 %stop, 0
  br i1 %go, label %on, label %out
out:
  call void @xq.leave(i32 #STOPPED)
  unreachable
on:
  ret void
}

define internal void @xq.reserve(i64 %count, i64 %size) {
  %here = alloca i8
  %top = ptrtoint ptr %here to i64
  %limit = load i64, $stack_limit
  %room = sub i64 %top, %limit
  %deep = icmp slt i64 %room, 0
  br i1 %deep, label %overflow, label %next
next:
  %some = or i64 %size, 1
  %most = udiv i64 %room, %some
  %large = icmp ugt i64 %count, %most
  br i1 %large, label %frame, label %on
overflow:
  !stack()
frame:
  !frame(%count)
on:
  call void @xq.poll()
  ret void
}

define internal void @xq.divide(i1 %zero, i1 %overflow) {
  br i1 %zero, label %by_zero, label %next
next:
  br i1 %overflow, label %over, label %on
by_zero:
  !division()
over:
  !overflow()
on:
  ret void
}

define internal i64 @xq.service(i64 %number) {
  %service = load ptr, $service
  %answer = call i64 %service(i64 %number)
  call void @xq.poll()
  ret i64 %answer
}

define internal void @xq.emit(i64 %word) {
  %position = load i64, $position
  %tape = load ptr, $tape
  %index = and i64 %position, #TAPE_MASK
  %cell = getelementptr i64, ptr %tape, i64 %index
  %next = add i64 %position, 1
  store i64 %next, $position
  %checking = load i64, $checking
  %writes = icmp eq i64 %checking, 0
  br i1 %writes, label %write, label %check
write:
  store i64 %word, ptr %cell
  ret void
check:
  %expected = load i64, ptr %cell
  %end = load i64, $end
  %same = icmp eq i64 %word, %expected
  %inside = icmp slt i64 %position, %end
  %agrees = and i1 %same, %inside
  br i1 %agrees, label %on, label %out
out:
  call void @xq.leave(i32 #DIVERGED)
  unreachable
on:
  ret void
}

define internal void @xq.begin(i64 %operation) {
  %position = load i64, $position
  %flush_at = load i64, $flush_at
  %full = icmp sge i64 %position, %flush_at
  br i1 %full, label %flush, label %on
flush:
  call i64 @xq.service(i64 #FLUSH)
  br label %on
on:
  %site = load i64, $site
  %high = shl i64 %site, 16
  %word = or i64 %high, %operation
  call void @xq.emit(i64 %word)
  ret void
}

define internal void @xq.emit_array(i64 %array, i64 %mask) {
start:
  %length = call i64 @xq.array_size(i64 %array)
  %long = icmp ugt i64 %length, #MOST_MEMBERS
  br i1 %long, label %refuse, label %ready
refuse:
  !size(%length)
ready:
  call void @xq.emit(i64 %length)
  br label %test
test:
  %i = phi i64 [0, %ready], [%next, %body]
  %more = icmp ult i64 %i, %length
  br i1 %more, label %body, label %done
body:
  %address = call i64 @xq.array_element(i64 %array, i64 %i)
  %word = call i64 @xq.load(i64 %address, i64 0)
  %member = and i64 %word, %mask
  call void @xq.emit(i64 %member)
  %next = add i64 %i, 1
  br label %test
done:
  ret void
}

define internal void @xq.emit_controls(i64 %array) {
  %null = icmp eq i64 %array, 0
  br i1 %null, label %none, label %some
none:
  call void @xq.emit(i64 0)
  ret void
some:
  call void @xq.emit_array(i64 %array, i64 -1)
  ret void
}

define internal void @xq.emit_text(i64 %span) {
start:
  %address = call i64 @xq.load(i64 %span, i64 0)
  %length = call i64 @xq.load(i64 %span, i64 1)
  %text = inttoptr i64 %address to ptr
  %long = icmp ugt i64 %length, #MOST_MEMBERS
  br i1 %long, label %refuse, label %ready
refuse:
  !size(%length)
ready:
  call void @xq.emit(i64 %length)
  br label %test
test:
  %i = phi i64 [0, %ready], [%next, %body]
  %more = icmp ult i64 %i, %length
  br i1 %more, label %body, label %done
body:
  %cell = getelementptr i8, ptr %text, i64 %i
  %byte = load i8, ptr %cell
  %word = zext i8 %byte to i64
  call void @xq.emit(i64 %word)
  %next = add i64 %i, 1
  br label %test
done:
  ret void
}

define internal void @xq.emit_matrix(i64 %matrix, i64 %targets) {
  %width = call i64 @xq.array_size(i64 %targets)
  %wide = icmp ugt i64 %width, #WIDEST_MATRIX
  br i1 %wide, label %refuse, label %on
refuse:
  !matrix(%width)
on:
  %twice = shl i64 %width, 1
  %length = shl i64 2, %twice
  call void @xq.emit(i64 %length)
  call void @xq.each(i64 %length, i64 %matrix, ptr @xq.emit)
  ret void
}

define internal void @xq.replay(ptr %table, i64 %count, ptr %values) {
start:
  br label %step
step:
  %i = phi i64 [0, %start], [%next, %stepped]
  %kinds = getelementptr i64, ptr %table, i64 %i
  %words = getelementptr i64, ptr %kinds, i64 1
  %marked = load i64, ptr %kinds
  %kind = and i64 %marked, -2
  %computed = trunc i64 %marked to i1
  %given = load i64, ptr %words
  %place = getelementptr i64, ptr %values, i64 %given
  %source = select i1 %computed, ptr %place, ptr %words
  %word = load i64, ptr %source
  switch i64 %kind, label %emit [
    i64 #SITE, label %site
    i64 #BEGIN, label %begin
    i64 #EMIT_ARRAY, label %array
    i64 #AIM, label %aim
    i64 #STORE, label %store
  ]
site:
  store i64 %word, $site
  br label %stepped
begin:
  call void @xq.begin(i64 %word)
  br label %stepped
emit:
  call void @xq.emit(i64 %word)
  br label %stepped
array:
  call void @xq.emit_array(i64 %word, i64 -1)
  br label %stepped
aim:
  store i64 %word, $aim
  br label %stepped
store:
  %target = load ptr, $aim
  store i64 %word, ptr %target, align 1
  br label %stepped
stepped:
  %next = add i64 %i, 2
  %more = icmp ult i64 %next, %count
  br i1 %more, label %step, label %done
done:
  ret void
}

define internal i64 @xq.load(i64 %address, i64 %index) {
  %null = icmp eq i64 %address, 0
  br i1 %null, label %refuse, label %on
refuse:
  !null()
on:
  %pointer = inttoptr i64 %address to ptr
  %cell = getelementptr i64, ptr %pointer, i64 %index
  %word = load i64, ptr %cell, align 1
  ret i64 %word
}

define internal i64 @xq.read(i64 %result) {
  call void @xq.begin(i64 #READ)
  call void @xq.emit(i64 %result)
  %asked = load i64, $asked
  %known = load i64, $known
  %new = icmp sge i64 %asked, %known
  br i1 %new, label %ask, label %answer
ask:
  call i64 @xq.service(i64 #ASK)
  br label %answer
answer:
  %next = add i64 %asked, 1
  store i64 %next, $asked
  %answers = load ptr, $answers
  %cell = getelementptr i8, ptr %answers, i64 %asked
  %byte = load i8, ptr %cell
  %bit = zext i8 %byte to i64
  ret i64 %bit
}

define internal i64 @xq.hold(i64 %result) {
  %position = load i64, $position
  call void @xq.begin(i64 #HOLD)
  call void @xq.emit(i64 %result)
  ret i64 %position
}

define internal void @xq.record(i64 %kind, i64 %value, i64 %label) {
  %kinds = load ptr, $records
  %end = load ptr, $records_end
  %next = getelementptr i64, ptr %kinds, i64 3
  %full = icmp ugt ptr %next, %end
  br i1 %full, label %refuse, label %on
refuse:
  !records()
on:
  %values = getelementptr i64, ptr %kinds, i64 1
  %labels = getelementptr i64, ptr %kinds, i64 2
  store i64 %kind, ptr %kinds
  store i64 %value, ptr %values
  store i64 %label, ptr %labels
  store ptr %next, $records
  ret void
}

define internal i64 @xq.new_qubits(i64 %count) {
  %first = load i64, $qubits
  %next = add i64 %first, %count
  store i64 %next, $qubits
  call void @xq.begin(i64 #ALLOCATE)
  call void @xq.emit(i64 %first)
  call void @xq.emit(i64 %count)
  ret i64 %first
}

define internal i64 @xq.new_result() {
  %result = load i64, $results
  %next = add i64 %result, 1
  store i64 %next, $results
  ret i64 %result
}

define internal void @xq.fill_qubits(i64 %count, i64 %address) {
start:
  %first = call i64 @xq.new_qubits(i64 %count)
  %cells = inttoptr i64 %address to ptr
  br label %test
test:
  %i = phi i64 [0, %start], [%next, %body]
  %more = icmp slt i64 %i, %count
  br i1 %more, label %body, label %done
body:
  %cell = getelementptr i64, ptr %cells, i64 %i
  %qubit = add i64 %first, %i
  store i64 %qubit, ptr %cell
  %next = add i64 %i, 1
  br label %test
done:
  ret void
}

define internal void @xq.each(i64 %count, i64 %address, ptr %action) {
start:
  br label %test
test:
  %i = phi i64 [0, %start], [%next, %body]
  %more = icmp slt i64 %i, %count
  br i1 %more, label %body, label %done
body:
  %member = call i64 @xq.load(i64 %address, i64 %i)
  call void %action(i64 %member)
  %next = add i64 %i, 1
  br label %test
done:
  ret void
}

define internal void @xq.release_qubit(i64 %qubit) {
  call void @xq.begin(i64 #RELEASE)
  call void @xq.emit(i64 %qubit)
  ret void
}

define internal void @xq.record_result(i64 %result) {
  %held = call i64 @xq.hold(i64 %result)
  call void @xq.record(i64 #HELD, i64 %held, i64 0)
  ret void
}

define internal i64 @xq.array_size(i64 %array) {
  %length = call i64 @xq.load(i64 %array, i64 -2)
  ret i64 %length
}

define internal i64 @xq.array_element(i64 %array, i64 %index) {
  %length = call i64 @xq.load(i64 %array, i64 -2)
  %outside = icmp uge i64 %index, %length
  br i1 %outside, label %refuse, label %on
refuse:
  !index(%index, %length)
on:
  %stride = call i64 @xq.load(i64 %array, i64 -1)
  %offset = mul i64 %index, %stride
  %address = add i64 %array, %offset
  ret i64 %address
}

define internal i64 @xq.allocate(i64 %stride, i64 %length) {
  %large = icmp ugt i64 %length, #MOST_BYTES
  br i1 %large, label %refuse, label %try
refuse:
  !size(%length)
try:
  %block = call i64 @xq.try_allocate(i64 %stride, i64 %length)
  %failed = icmp eq i64 %block, 0
  br i1 %failed, label %exhausted, label %on
exhausted:
  %bytes = mul i64 %stride, %length
  !heap(%bytes)
on:
  ret i64 %block
}

; Sizes are powers of two, each with a list of free blocks. A block stays mapped when it is freed,
; and has 8 bytes to spare, so that a word can be loaded from its last byte.
define i64 @xq.try_allocate(i64 %stride, i64 %length) {
start:
  %bytes = mul i64 %stride, %length
  %either = or i64 %stride, %length
  %all = or i64 %either, %bytes
  %absurd = icmp ugt i64 %all, #MOST_BYTES
  br i1 %absurd, label %fail, label %classify
classify:
  %needed = add i64 %bytes, 39
  %zeros = call i64 @llvm.ctlz.i64(i64 %needed, i1 true)
  %class = sub i64 64, %zeros
  %list = getelementptr ptr, $free, i64 %class
  %old = load ptr, ptr %list
  %none = icmp eq ptr %old, null
  br i1 %none, label %grow, label %reuse
reuse:
  %link = getelementptr ptr, ptr %old, i64 3
  %following = load ptr, ptr %link
  store ptr %following, ptr %list
  br label %ready
grow:
  %new = load ptr, $heap
  %end = load ptr, $heap_end
  %size = shl i64 1, %class
  %after = getelementptr i8, ptr %new, i64 %size
  %full = icmp ugt ptr %after, %end
  br i1 %full, label %fail, label %take
take:
  store ptr %after, $heap
  br label %ready
ready:
  %header = phi ptr [%old, %reuse], [%new, %take]
  %classes = getelementptr i64, ptr %header, i64 1
  %lengths = getelementptr i64, ptr %header, i64 2
  %strides = getelementptr i64, ptr %header, i64 3
  %data = getelementptr i64, ptr %header, i64 4
  store i64 1, ptr %header
  store i64 %class, ptr %classes
  store i64 %length, ptr %lengths
  store i64 %stride, ptr %strides
  call void @llvm.memset.p0.i64(ptr %data, i8 0, i64 %bytes, i1 false)
  %address = ptrtoint ptr %data to i64
  ret i64 %address
fail:
  ret i64 0
}

define internal void @xq.count(i64 %address, i64 %change) {
  %null = icmp eq i64 %address, 0
  br i1 %null, label %done, label %count
count:
  %data = inttoptr i64 %address to ptr
  %header = getelementptr i64, ptr %data, i64 -4
  %before = load i64, ptr %header
  %dead = icmp sle i64 %before, 0
  br i1 %dead, label %done, label %alive
alive:
  %after = add i64 %before, %change
  store i64 %after, ptr %header
  %dies = icmp sle i64 %after, 0
  br i1 %dies, label %free, label %done
free:
  %class = call i64 @xq.load(i64 %address, i64 -3)
  %list = getelementptr ptr, $free, i64 %class
  %following = load ptr, ptr %list
  %lengths = getelementptr i64, ptr %header, i64 2
  %link = getelementptr ptr, ptr %header, i64 3
  store i64 0, ptr %lengths
  store ptr %following, ptr %link
  store ptr %header, ptr %list
  br label %done
done:
  ret void
}

define i32 @xq.start(i64 %stack) {
  %here = alloca i8
  %top = ptrtoint ptr %here to i64
  %limit = sub i64 %top, %stack
  store i64 %limit, $stack_limit
  store i64 0, $position
  store i64 0, $asked
  store i64 #FIRST_QUBIT, $qubits
  store i64 #FIRST_RESULT, $results
  call void @llvm.memset.p0.i64($free, i8 0, i64 512, i1 false)
  %how = call i32 @_setjmp($jump, ptr null) returns_twice
  %first = icmp eq i32 %how, 0
  br i1 %first, label %run, label %done
run:
  %code = call i64 @xq.main()
  store i64 %code, $exit_code
  br label %done
done:
  ret i32 %how
}

define internal void @xq.succeed(i64 %error) {
  %null = icmp eq i64 %error, 0
  br i1 %null, label %done, label %clear
clear:
  %flag = inttoptr i64 %error to ptr
  store i8 0, ptr %flag
  br label %done
done:
  ret void
}
