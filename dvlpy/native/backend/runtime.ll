; What every compiled program shares. A function returns 0, or the Status that ends the call.
; The context is an array of words, and llvm.py has its layout: the thread state is at byte 0,
; the fuel at 8, the stack's floor at 16 and the host callback at 24.

declare ptr @PyEval_SaveThread()
declare void @PyEval_RestoreThread(ptr)
declare i32 @PyErr_CheckSignals()
declare ptr @PyObject_CallNoArgs(ptr)
declare void @Py_DecRef(ptr)
declare ptr @PyMem_RawRealloc(ptr, i64)

define internal void @leave_python(ptr %context) {
  %state = call ptr @PyEval_SaveThread()
  store ptr %state, ptr %context
  ret void
}

define internal void @enter_python(ptr %context) {
  %state = load ptr, ptr %context
  call void @PyEval_RestoreThread(ptr %state)
  ret void
}

; Let Python run its signal handlers, so that Ctrl-C is heard, and refuel.
define internal preserve_mostcc i1 @poll_failed(ptr %context) cold noinline {
  call void @enter_python(ptr %context)
  %code = call i32 @PyErr_CheckSignals()
  call void @leave_python(ptr %context)
  %fuel = getelementptr i8, ptr %context, i64 8
  store i64 100000000, ptr %fuel
  %failed = icmp ne i32 %code, 0
  ret i1 %failed
}

define internal i1 @host_failed(ptr %context) noinline {
  call void @enter_python(ptr %context)
  %slot = getelementptr i8, ptr %context, i64 24
  %callback = load ptr, ptr %slot
  %result = call ptr @PyObject_CallNoArgs(ptr %callback)
  call void @Py_DecRef(ptr %result)
  call void @leave_python(ptr %context)
  %failed = icmp eq ptr %result, null
  ret i1 %failed
}

; An arena is three words: its memory, its top and its capacity. Its first `shared` words are 0.
define internal i1 @grow_failed(ptr %arena, i64 %needed, i64 %limit, i64 %shared) cold noinline {
  %too_much = icmp ugt i64 %needed, %limit
  br i1 %too_much, label %fail, label %grow
grow:
  %twice = shl i64 %needed, 1
  %capacity = call i64 @llvm.umin.i64(i64 %twice, i64 %limit)
  %bytes = shl i64 %capacity, 3
  %old = load ptr, ptr %arena
  %new = call ptr @PyMem_RawRealloc(ptr %old, i64 %bytes)
  %refused = icmp eq ptr %new, null
  br i1 %refused, label %fail, label %done
done:
  %is_first = icmp eq ptr %old, null
  %shared_bytes = shl i64 %shared, 3
  %cleared = select i1 %is_first, i64 %shared_bytes, i64 0
  call void @llvm.memset.p0.i64(ptr %new, i8 0, i64 %cleared, i1 false)
  store ptr %new, ptr %arena
  %slot = getelementptr i8, ptr %arena, i64 16
  store i64 %capacity, ptr %slot
  ret i1 false
fail:
  ret i1 true
}

define internal i64 @gcd(i64 %a, i64 %b) {
start:
  %size = call i64 @llvm.abs.i64(i64 %a, i1 false)
  br label %test
test:
  %x = phi i64 [%size, %start], [%y, %step]
  %y = phi i64 [%b, %start], [%rest, %step]
  %done = icmp eq i64 %y, 0
  br i1 %done, label %end, label %step
step:
  %rest = urem i64 %x, %y
  br label %test
end:
  ret i64 %x
}

; base to the power count, by squaring, and whether that overflowed.
define internal {i64, i1} @power(i64 %base, i64 %count) {
start:
  br label %turn
turn:
  %total = phi i64 [1, %start], [%next, %square]
  %factor = phi i64 [%base, %start], [%squared, %square]
  %left = phi i64 [%count, %start], [%halved, %square]
  %odd = trunc i64 %left to i1
  %by = select i1 %odd, i64 %factor, i64 1
  %product = call {i64, i1} @llvm.smul.with.overflow.i64(i64 %total, i64 %by)
  %next = extractvalue {i64, i1} %product, 0
  %spilled = extractvalue {i64, i1} %product, 1
  %halved = lshr i64 %left, 1
  %last = icmp eq i64 %halved, 0
  %stop = or i1 %spilled, %last
  br i1 %stop, label %end, label %square
square:
  %checked = call {i64, i1} @llvm.smul.with.overflow.i64(i64 %factor, i64 %factor)
  %squared = extractvalue {i64, i1} %checked, 0
  %overflowed = extractvalue {i64, i1} %checked, 1
  br i1 %overflowed, label %end, label %turn
end:
  %result = phi {i64, i1} [%product, %turn], [%checked, %square]
  ret {i64, i1} %result
}
