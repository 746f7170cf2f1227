	.file	"source.c"
	.text
	.globl	get_x                           # -- Begin function get_x
	.p2align	4
	.type	get_x,@function
get_x:                                  # @get_x
	.cfi_startproc
# %bb.0:
	movslq	x(%rip), %rax
	retq
.Lfunc_end0:
	.size	get_x, .Lfunc_end0-get_x
	.cfi_endproc
                                        # -- End function
	.globl	set_x                           # -- Begin function set_x
	.p2align	4
	.type	set_x,@function
set_x:                                  # @set_x
	.cfi_startproc
# %bb.0:
	movl	%edi, x(%rip)
	retq
.Lfunc_end1:
	.size	set_x, .Lfunc_end1-set_x
	.cfi_endproc
                                        # -- End function
	.globl	f                               # -- Begin function f
	.p2align	4
	.type	f,@function
f:                                      # @f
	.cfi_startproc
# %bb.0:
	pushq	%rax
	.cfi_def_cfa_offset 16
	movl	$1, x(%rip)
	callq	helper
	movl	$1, %eax
	popq	%rcx
	.cfi_def_cfa_offset 8
	retq
.Lfunc_end2:
	.size	f, .Lfunc_end2-f
	.cfi_endproc
                                        # -- End function
	.p2align	4                               # -- Begin function helper
	.type	helper,@function
helper:                                 # @helper
	.cfi_startproc
# %bb.0:
	movq	y@GOTPCREL(%rip), %rax
	movl	$1, (%rax)
	.p2align	4
.LBB3_1:                                # =>This Inner Loop Header: Depth=1
	movl	(%rax), %ecx
	testl	%ecx, %ecx
	jne	.LBB3_1
# %bb.2:
	retq
.Lfunc_end3:
	.size	helper, .Lfunc_end3-helper
	.cfi_endproc
                                        # -- End function
	.type	x,@object                       # @x
	.local	x
	.comm	x,4,4
	.ident	"Debian clang version 22.1.8 (1~deb12u1)"
	.section	".note.GNU-stack","",@progbits
	.addrsig
