	.file	"source.c"
	.text
	.globl	get_y                           # -- Begin function get_y
	.p2align	4
	.type	get_y,@function
get_y:                                  # @get_y
	.cfi_startproc
# %bb.0:
	movslq	y(%rip), %rax
	retq
.Lfunc_end0:
	.size	get_y, .Lfunc_end0-get_y
	.cfi_endproc
                                        # -- End function
	.globl	set_y                           # -- Begin function set_y
	.p2align	4
	.type	set_y,@function
set_y:                                  # @set_y
	.cfi_startproc
# %bb.0:
	movl	%edi, y(%rip)
	retq
.Lfunc_end1:
	.size	set_y, .Lfunc_end1-set_y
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
	callq	helper
	movl	$1, y(%rip)
	popq	%rax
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
	movq	x@GOTPCREL(%rip), %rax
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
	.type	y,@object                       # @y
	.local	y
	.comm	y,4,4
	.ident	"Debian clang version 22.1.8 (1~deb12u1)"
	.section	".note.GNU-stack","",@progbits
	.addrsig
