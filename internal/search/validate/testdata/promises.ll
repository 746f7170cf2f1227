; Pairs whose events agree, and whose target makes a promise that the source does not. The name gives the verdict.

@x = global i32 0, align 4
@y = global i32 0, align 4
@pair = global [2 x i32] zeroinitializer, align 8
@slot = global ptr null
declare void @ext()
declare void @take(ptr)
declare void @peek(ptr captures(none) readonly) nosync nofree
declare noalias ptr @malloc(i64)
declare void @llvm.memset.p0.i64(ptr captures(none) writeonly, i8, i64, i1) nocallback nofree nounwind willreturn memory(argmem: write)

define i32 @src_none-found_nosync_acquires() {
  %a = load atomic i32, ptr @x acquire, align 4
  ret i32 %a
}
define i32 @tgt_none-found_nosync_acquires() nosync {
  %a = load atomic i32, ptr @x acquire, align 4
  ret i32 %a
}

define i32 @src_none-found_readonly_spins() {
  %a = load atomic i32, ptr @x monotonic, align 4
  ret i32 %a
}
define i32 @tgt_none-found_readonly_spins() memory(read) {
  %a = load atomic i32, ptr @x monotonic, align 4
  ret i32 %a
}

define i32 @src_proved_all_that_opt_infers(ptr %p) {
  %a = load i32, ptr %p
  ret i32 %a
}
define i32 @tgt_proved_all_that_opt_infers(ptr nofree readonly captures(none) %p) mustprogress nofree norecurse nosync nounwind willreturn memory(argmem: read) {
  %a = load i32, ptr %p
  ret i32 %a
}

define i32 @src_none-found_argmem_reads_a_global(ptr %p) {
  %a = load i32, ptr @x
  ret i32 %a
}
define i32 @tgt_none-found_argmem_reads_a_global(ptr %p) argmemonly {
  %a = load i32, ptr @x
  ret i32 %a
}

define i32 @src_none-found_argmem_follows_a_pointer(ptr %p) {
  %q = load ptr, ptr %p
  %a = load i32, ptr %q
  ret i32 %a
}
define i32 @tgt_none-found_argmem_follows_a_pointer(ptr %p) memory(argmem: read) {
  %q = load ptr, ptr %p
  %a = load i32, ptr %q
  ret i32 %a
}

define void @src_none-found_nosync_calls() {
  call void @ext()
  ret void
}
define void @tgt_none-found_nosync_calls() nosync {
  call void @ext()
  ret void
}

define void @src_proved_nosync_inherited() nosync {
  call void @ext()
  ret void
}
define void @tgt_proved_nosync_inherited() nosync {
  call void @ext()
  ret void
}

define void @src_none-found_nosync_inherited_and_fenced() nosync {
  call void @ext()
  ret void
}
define void @tgt_none-found_nosync_inherited_and_fenced() nosync {
  call void @ext()
  fence acquire
  ret void
}

define void @src_none-found_nofree_calls() {
  call void @ext()
  ret void
}
define void @tgt_none-found_nofree_calls() nofree {
  call void @ext()
  ret void
}

define void @src_none-found_willreturn_waits() {
  br label %spin
spin:
  %a = load atomic i32, ptr @x acquire, align 4
  %zero = icmp eq i32 %a, 0
  br i1 %zero, label %spin, label %end
end:
  ret void
}
define void @tgt_none-found_willreturn_waits() willreturn {
  br label %spin
spin:
  %a = load atomic i32, ptr @x acquire, align 4
  %zero = icmp eq i32 %a, 0
  br i1 %zero, label %spin, label %end
end:
  ret void
}

define void @src_none-found_captures_publishes(ptr %p) {
  store ptr %p, ptr @slot
  ret void
}
define void @tgt_none-found_captures_publishes(ptr captures(none) %p) {
  store ptr %p, ptr @slot
  ret void
}

define ptr @src_none-found_captures_returns(ptr %p) {
  ret ptr %p
}
define ptr @tgt_none-found_captures_returns(ptr nocapture %p) {
  ret ptr %p
}

define ptr @src_proved_captures_only_returns(ptr %p) {
  ret ptr %p
}
define ptr @tgt_proved_captures_only_returns(ptr returned readnone captures(ret: address, provenance) %p) {
  ret ptr %p
}

define ptr @src_none-found_returned_is_another(ptr %p, ptr %q) {
  ret ptr %p
}
define ptr @tgt_none-found_returned_is_another(ptr %p, ptr returned %q) {
  ret ptr %p
}

define void @src_none-found_readonly_through_a_select(ptr %p, i1 noundef %c) {
  %q = select i1 %c, ptr @x, ptr %p
  store i32 1, ptr %q
  ret void
}
define void @tgt_none-found_readonly_through_a_select(ptr readonly %p, i1 noundef %c) {
  %q = select i1 %c, ptr @x, ptr %p
  store i32 1, ptr %q
  ret void
}

define void @src_none-found_readonly_is_passed_on(ptr %p) {
  call void @take(ptr %p)
  ret void
}
define void @tgt_none-found_readonly_is_passed_on(ptr readonly %p) {
  call void @take(ptr %p)
  ret void
}

define void @src_proved_readonly_by_the_callee(ptr %p) {
  call void @peek(ptr %p)
  ret void
}
define void @tgt_proved_readonly_by_the_callee(ptr readonly captures(none) %p) nosync {
  call void @peek(ptr %p)
  ret void
}

define void @src_none-found_dereferenceable(ptr dereferenceable(4) %p) {
  ret void
}
define void @tgt_none-found_dereferenceable(ptr dereferenceable(8) %p) {
  ret void
}

define void @src_proved_initializes(ptr %p) {
  store i32 1, ptr %p
  %q = getelementptr i8, ptr %p, i64 4
  call void @llvm.memset.p0.i64(ptr %q, i8 0, i64 4, i1 false)
  ret void
}
define void @tgt_proved_initializes(ptr writeonly initializes((0, 8)) %p) {
  store i32 1, ptr %p
  %q = getelementptr i8, ptr %p, i64 4
  call void @llvm.memset.p0.i64(ptr %q, i8 0, i64 4, i1 false)
  ret void
}

define void @src_none-found_initializes_too_much(ptr %p) {
  store i32 1, ptr %p
  ret void
}
define void @tgt_none-found_initializes_too_much(ptr initializes((0, 8)) %p) {
  store i32 1, ptr %p
  ret void
}

define i32 @src_none-found_initializes_after_a_read(ptr %p) {
  %a = load i32, ptr %p
  store i32 1, ptr %p
  ret i32 %a
}
define i32 @tgt_none-found_initializes_after_a_read(ptr initializes((0, 4)) %p) {
  %a = load i32, ptr %p
  store i32 1, ptr %p
  ret i32 %a
}

define void @src_none-found_initializes_on_one_path(ptr %p, i1 noundef %c) {
  br i1 %c, label %set, label %end
set:
  store i32 1, ptr %p
  br label %end
end:
  ret void
}
define void @tgt_none-found_initializes_on_one_path(ptr initializes((0, 4)) %p, i1 noundef %c) {
  br i1 %c, label %set, label %end
set:
  store i32 1, ptr %p
  br label %end
end:
  ret void
}

define ptr @src_proved_fresh_result() {
  %p = call ptr @malloc(i64 4)
  ret ptr %p
}
define noalias ptr @tgt_proved_fresh_result() {
  %p = call ptr @malloc(i64 4)
  ret ptr %p
}

define ptr @src_none-found_fresh_result_is_published() {
  %p = call ptr @malloc(i64 4)
  store ptr %p, ptr @slot
  ret ptr %p
}
define noalias ptr @tgt_none-found_fresh_result_is_published() {
  %p = call ptr @malloc(i64 4)
  store ptr %p, ptr @slot
  ret ptr %p
}

define void @src_none-found_argument_of_a_call(ptr %p) {
  call void @take(ptr %p)
  ret void
}
define void @tgt_none-found_argument_of_a_call(ptr %p) {
  call void @take(ptr readonly %p)
  ret void
}

define void @src_none-found_call_promises_more() {
  call void @ext() nosync
  ret void
}
define void @tgt_none-found_call_promises_more() {
  call void @ext() nosync memory(read)
  ret void
}

define i32 @src_none-found_invariant() {
  store i32 1, ptr @x
  %a = load i32, ptr @x
  ret i32 %a
}
define i32 @tgt_none-found_invariant() {
  store i32 1, ptr @x
  %a = load i32, ptr @x, !invariant.load !0
  ret i32 %a
}

define i32 @src_none-found_invariant_moves(ptr %p, ptr %q) {
  %a = load i32, ptr %p, !invariant.load !0
  %b = load i32, ptr %q
  %c = xor i32 %a, %b
  ret i32 %c
}
define i32 @tgt_none-found_invariant_moves(ptr %p, ptr %q) {
  %a = load i32, ptr %p
  %b = load i32, ptr %q, !invariant.load !0
  %c = xor i32 %a, %b
  ret i32 %c
}

define i32 @src_proved_invariant_stays(ptr %p, ptr %q) {
  %a = load i32, ptr %p, !invariant.load !0
  %b = load i32, ptr %q, !invariant.load !0
  %c = xor i32 %a, %b
  ret i32 %c
}
define i32 @tgt_proved_invariant_stays(ptr %p, ptr %q) {
  %a = load i32, ptr %p
  %b = load i32, ptr %q, !invariant.load !0
  %c = xor i32 %a, %b
  ret i32 %c
}

define i32 @src_none-found_scopes(ptr %p, ptr %q) {
  store i32 1, ptr %p
  %a = load i32, ptr %q
  ret i32 %a
}
define i32 @tgt_none-found_scopes(ptr %p, ptr %q) {
  store i32 1, ptr %p, !alias.scope !3
  %a = load i32, ptr %q, !noalias !3
  ret i32 %a
}

define i32 @src_proved_scopes_of_two_variables() {
  store i32 1, ptr @x
  %a = load i32, ptr @y
  ret i32 %a
}
define i32 @tgt_proved_scopes_of_two_variables() {
  store i32 1, ptr @x, !alias.scope !3
  %a = load i32, ptr @y, !noalias !3
  ret i32 %a
}

define i32 @src_proved_scopes_inherited(ptr %p, ptr %q) {
  store i32 1, ptr %p, !alias.scope !3
  %a = load i32, ptr %q, !noalias !3
  ret i32 %a
}
define i32 @tgt_proved_scopes_inherited(ptr %p, ptr %q) {
  store i32 1, ptr %p, !alias.scope !3
  %a = load i32, ptr %q, !noalias !3
  ret i32 %a
}

define i32 @src_none-found_type_changed(ptr %p, ptr %q) {
  store i32 1, ptr %p, !tbaa !8
  %a = load i32, ptr %q, !tbaa !8
  ret i32 %a
}
define i32 @tgt_none-found_type_changed(ptr %p, ptr %q) {
  store i32 1, ptr %p, !tbaa !8
  %a = load i32, ptr %q, !tbaa !9
  ret i32 %a
}

define i32 @src_proved_type_widened(ptr %p, ptr %q) {
  store i32 1, ptr %p, !tbaa !8
  %a = load i32, ptr %q, !tbaa !8
  ret i32 %a
}
define i32 @tgt_proved_type_widened(ptr %p, ptr %q) {
  store i32 1, ptr %p
  %a = load i32, ptr %q, !tbaa !10
  ret i32 %a
}

define i32 @src_none-found_alignment(ptr %p) {
  %a = load i32, ptr %p, align 4
  ret i32 %a
}
define i32 @tgt_none-found_alignment(ptr %p) {
  %a = load i32, ptr %p, align 16
  ret i32 %a
}

define i32 @src_proved_alignment_of_a_variable() {
  %a = load i32, ptr @pair, align 4
  ret i32 %a
}
define i32 @tgt_proved_alignment_of_a_variable() {
  %a = load i32, ptr @pair, align 8
  ret i32 %a
}

define void @src_none-found_alignment_of_a_fill(ptr %p) {
  call void @llvm.memset.p0.i64(ptr %p, i8 0, i64 8, i1 false)
  ret void
}
define void @tgt_none-found_alignment_of_a_fill(ptr %p) {
  call void @llvm.memset.p0.i64(ptr align 8 %p, i8 0, i64 8, i1 false)
  ret void
}

define float @src_none-found_fast_math(float %a) {
  %b = fadd float %a, %a
  ret float %b
}
define float @tgt_none-found_fast_math(float %a) {
  %b = fadd nnan float %a, %a
  ret float %b
}

!0 = !{}
!1 = distinct !{!1}
!2 = distinct !{!2, !1}
!3 = !{!2}
!4 = !{!"root"}
!5 = !{!"omnipotent char", !4, i64 0}
!6 = !{!"int", !5, i64 0}
!7 = !{!"float", !5, i64 0}
!8 = !{!6, !6, i64 0}
!9 = !{!7, !7, i64 0}
!10 = !{!5, !5, i64 0}

define void @src_none-found_alignment_before_a_call(ptr %p) {
  store i32 1, ptr %p, align 4
  call void @ext()
  store i32 2, ptr %p, align 16
  ret void
}
define void @tgt_none-found_alignment_before_a_call(ptr %p) {
  store i32 1, ptr %p, align 16
  call void @ext()
  store i32 2, ptr %p, align 16
  ret void
}

define void @src_none-found_alignment_before_a_wait(ptr %p) {
  store i32 1, ptr %p, align 4
  br label %wait
wait:
  %a = load atomic i32, ptr @x acquire, align 4
  %c = icmp eq i32 %a, 0
  br i1 %c, label %wait, label %on
on:
  store i32 2, ptr %p, align 16
  ret void
}
define void @tgt_none-found_alignment_before_a_wait(ptr %p) {
  store i32 1, ptr %p, align 16
  br label %wait
wait:
  %a = load atomic i32, ptr @x acquire, align 4
  %c = icmp eq i32 %a, 0
  br i1 %c, label %wait, label %on
on:
  store i32 2, ptr %p, align 16
  ret void
}

define void @src_proved_alignment_of_a_later_access(ptr %p) {
  store i32 1, ptr %p, align 4
  %a = load atomic i32, ptr @x acquire, align 4
  store i32 2, ptr %p, align 16
  ret void
}
define void @tgt_proved_alignment_of_a_later_access(ptr %p) {
  store i32 1, ptr %p, align 16
  %a = load atomic i32, ptr @x acquire, align 4
  store i32 2, ptr %p, align 16
  ret void
}
