	.file	"source.c"
	.text
	.p2align 4
	.type	helper, @function
helper:
.LFB2:
	.cfi_startproc
	movl	$1, x(%rip)
	.p2align 4
	.p2align 4
	.p2align 3
.L2:
	movl	x(%rip), %eax
	testl	%eax, %eax
	jne	.L2
	ret
	.cfi_endproc
.LFE2:
	.size	helper, .-helper
	.p2align 4
	.globl	get_y
	.type	get_y, @function
get_y:
.LFB0:
	.cfi_startproc
	movslq	y(%rip), %rax
	ret
	.cfi_endproc
.LFE0:
	.size	get_y, .-get_y
	.p2align 4
	.globl	set_y
	.type	set_y, @function
set_y:
.LFB1:
	.cfi_startproc
	movl	%edi, y(%rip)
	ret
	.cfi_endproc
.LFE1:
	.size	set_y, .-set_y
	.p2align 4
	.globl	f
	.type	f, @function
f:
.LFB3:
	.cfi_startproc
	movl	$1, y(%rip)
	call	helper
	movl	$1, %eax
	ret
	.cfi_endproc
.LFE3:
	.size	f, .-f
	.local	y
	.comm	y,4,4
	.ident	"GCC: (conda-forge gcc 16.2.0-7) 16.2.0"
	.section	.note.GNU-stack,"",@progbits
