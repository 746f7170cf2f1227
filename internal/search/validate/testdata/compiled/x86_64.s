	.file	"<stdin>"
	.text
	.globl	push                            # -- Begin function push
	.p2align	4
	.type	push,@function
push:                                   # @push
	movl	%edx, %eax
	movsbl	steps(%rax), %eax
	movl	%eax, 8(%rsi)
	movq	%rsi, %rax
	xchgq	%rax, (%rdi)
	movq	%rax, (%rsi)
	testq	%rax, %rax
	je	.LBB0_2
	xorl	%eax, %eax
	retq
.LBB0_2:
	movl	8(%rsi), %edi
	jmp	notify@PLT                      # TAILCALL
.Lfunc_end0:
	.size	push, .Lfunc_end0-push
	.type	steps,@object                   # @steps
	.section	.rodata,"a",@progbits
steps:
	.ascii	"\001\002\004"
	.size	steps, 3

	.section	".note.GNU-stack","",@progbits
