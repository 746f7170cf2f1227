; Each pair is named for its verdict: proved, unsound, unknown, or legal for one that need only not be unsound.
target triple = "x86_64-unknown-linux-gnu"

@x = global i32 0
@y = global i32 0
@real = global float 0.0
declare void @ext()
declare void @pure() memory(none) nounwind willreturn nosync

define void @src_unsound_release_lost() {
  store atomic i32 1, ptr @x release, align 4
  ret void
}
define void @tgt_unsound_release_lost() {
  store atomic i32 1, ptr @x monotonic, align 4
  ret void
}

define void @src_unsound_fence_weakened() {
  fence seq_cst
  ret void
}
define void @tgt_unsound_fence_weakened() {
  fence acq_rel
  ret void
}

define void @src_proved_each_fence_in_its_place(ptr %p) {
  store i32 1, ptr %p
  fence seq_cst
  store i32 1, ptr %p
  fence seq_cst
  ret void
}
define void @tgt_proved_each_fence_in_its_place(ptr %p) {
  store i32 1, ptr %p
  fence seq_cst
  store i32 1, ptr %p
  fence seq_cst
  ret void
}

define void @src_unsound_rare_argument(i32 %key) {
  store atomic i32 1, ptr @x monotonic, align 4
  ret void
}
define void @tgt_unsound_rare_argument(i32 %key) {
  %is = icmp eq i32 %key, 1592594996
  %v = select i1 %is, i32 2, i32 1
  store atomic i32 %v, ptr @x monotonic, align 4
  ret void
}

define i32 @src_unsound_load_across_call() {
  call void @ext()
  %v = load i32, ptr @x
  ret i32 %v
}
define i32 @tgt_unsound_load_across_call() {
  %v = load i32, ptr @x
  call void @ext()
  ret i32 %v
}

define i32 @src_legal_load_across_pure_call() {
  call void @pure()
  %v = load i32, ptr @x
  ret i32 %v
}
define i32 @tgt_legal_load_across_pure_call() {
  %v = load i32, ptr @x
  call void @pure()
  ret i32 %v
}

define void @src_unsound_stores_may_alias(ptr %p, ptr %q) {
  store i32 1, ptr %p
  store i32 2, ptr %q
  ret void
}
define void @tgt_unsound_stores_may_alias(ptr %p, ptr %q) {
  store i32 2, ptr %q
  store i32 1, ptr %p
  ret void
}

define void @src_proved_stores_noalias(ptr noalias %p, ptr %q) {
  store i32 1, ptr %p
  store i32 2, ptr %q
  ret void
}
define void @tgt_proved_stores_noalias(ptr noalias %p, ptr %q) {
  store i32 2, ptr %q
  store i32 1, ptr %p
  ret void
}

define i32 @src_unsound_loaded_pointer(ptr %head) {
  %node = load atomic ptr, ptr %head acquire, align 8
  %v = load i32, ptr %node
  ret i32 %v
}
define i32 @tgt_unsound_loaded_pointer(ptr %head) {
  %node = load atomic ptr, ptr %head monotonic, align 8
  %v = load i32, ptr %node
  ret i32 %v
}

define void @src_unsound_volatile_merged() {
  store volatile i32 1, ptr @x
  store volatile i32 1, ptr @x
  ret void
}
define void @tgt_unsound_volatile_merged() {
  store volatile i32 1, ptr @x
  ret void
}

define void @src_unsound_wait_hoisted() {
  br label %again
again:
  %v = load atomic i32, ptr @x monotonic, align 4
  %unset = icmp eq i32 %v, 0
  br i1 %unset, label %again, label %done
done:
  ret void
}
define void @tgt_unsound_wait_hoisted() {
  %v = load atomic i32, ptr @x monotonic, align 4
  br label %again
again:
  %unset = icmp eq i32 %v, 0
  br i1 %unset, label %again, label %done
done:
  ret void
}

define void @src_unsound_wait_deleted() {
  br label %again
again:
  %v = load atomic i32, ptr @x acquire, align 4
  %unset = icmp eq i32 %v, 0
  br i1 %unset, label %again, label %done
done:
  ret void
}
define void @tgt_unsound_wait_deleted() {
  %v = load atomic i32, ptr @x acquire, align 4
  ret void
}

define void @src_unsound_long_loop_deleted(i1 %c) {
start:
  br i1 %c, label %again, label %done
again:
  %i = phi i32 [ 0, %start ], [ %next, %again ]
  %next = add i32 %i, 1
  %more = icmp ult i32 %next, 80
  br i1 %more, label %again, label %last
last:
  store i32 1, ptr @x
  br label %done
done:
  ret void
}
define void @tgt_unsound_long_loop_deleted(i1 %c) {
  ret void
}

define i1 @src_proved_overflow_excuses(i32 %n) {
  %more = add nsw i32 %n, 1
  %is = icmp sgt i32 %more, %n
  ret i1 %is
}
define i1 @tgt_proved_overflow_excuses(i32 %n) {
  ret i1 true
}

define i1 @src_unsound_overflow_wraps(i32 %n) {
  %more = add i32 %n, 1
  %is = icmp sgt i32 %more, %n
  ret i1 %is
}
define i1 @tgt_unsound_overflow_wraps(i32 %n) {
  ret i1 true
}

define float @src_legal_add_of_nan() {
  %old = atomicrmw fadd ptr @real, float 0x7FF00000A0000000 monotonic
  ret float %old
}
define float @tgt_legal_add_of_nan() {
  %old = atomicrmw xchg ptr @real, float 0x7FF80000A0000000 monotonic
  ret float %old
}

define void @src_proved_heading_on_two_lines(ptr %p,
                                             i32 %n) {
  store atomic i32 %n, ptr %p release, align 4
  ret void
}
define void @tgt_proved_heading_on_two_lines(ptr %p, i32 %n) {
  store atomic i32 %n, ptr %p seq_cst, align 4
  ret void
}

define void @src_unsound_sfence_lost() {
  call void asm sideeffect "movnti $1, $0", "=*m,r,~{memory}"(ptr elementtype(i32) @x, i32 1)
  call void asm sideeffect "sfence", "~{memory}"()
  store atomic i32 1, ptr @y release, align 4
  ret void
}
define void @tgt_unsound_sfence_lost() {
  call void asm sideeffect "movnti $1, $0", "=*m,r,~{memory}"(ptr elementtype(i32) @x, i32 1)
  store atomic i32 1, ptr @y release, align 4
  ret void
}

define void @src_unknown_instruction() {
  call void asm sideeffect "frobnicate", "~{memory}"()
  ret void
}
define void @tgt_unknown_instruction() {
  call void asm sideeffect "frobnicate", "~{memory}"()
  ret void
}

define void @src_unknown_recursion() {
  call void @src_unknown_recursion()
  ret void
}
define void @tgt_unknown_recursion() {
  call void @tgt_unknown_recursion()
  ret void
}

define i32 @src_none-found_noalias_added(ptr %p, ptr %q) {
  store i32 1, ptr %p
  %a = load i32, ptr %q
  ret i32 %a
}
define i32 @tgt_none-found_noalias_added(ptr noalias %p, ptr noalias %q) {
  store i32 1, ptr %p
  %a = load i32, ptr %q
  ret i32 %a
}

define void @src_none-found_call_limited() {
  call void @ext()
  ret void
}
define void @tgt_none-found_call_limited() {
  call void @ext() memory(none)
  ret void
}

; The target may make a signalling NaN quiet.
define float @src_none-found_widened_and_narrowed(float %a) {
  ret float %a
}
define float @tgt_none-found_widened_and_narrowed(float %a) {
  %wide = fpext float %a to double
  %narrow = fptrunc double %wide to float
  ret float %narrow
}

@wide = global i128 0, align 16
define void @src_unsound_store_invented_beside_a_wide_load(i1 noundef %c) {
  %whole = load i128, ptr @wide, align 16
  br i1 %c, label %set, label %end
set:
  store i32 1, ptr @y
  br label %end
end:
  ret void
}
define void @tgt_unsound_store_invented_beside_a_wide_load(i1 noundef %c) {
  %whole = load i128, ptr @wide, align 16
  %old = load i32, ptr @y
  %new = select i1 %c, i32 1, i32 %old
  store i32 %new, ptr @y
  ret void
}
