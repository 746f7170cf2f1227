	.abiversion 2
	.file	"<stdin>"
	.text
	.globl	push                            # -- Begin function push
	.p2align	4
	.type	push,@function
push:                                   # @push
.Lfunc_begin0:
.Lfunc_gep0:
	addis 2, 12, .TOC.-.Lfunc_gep0@ha
	addi 2, 2, .TOC.-.Lfunc_gep0@l
.Lfunc_lep0:
	.localentry	push, .Lfunc_lep0-.Lfunc_gep0
	mflr 0
	stdu 1, -32(1)
	std 0, 48(1)
	addis 6, 2, steps@toc@ha
	addi 6, 6, steps@toc@l
	lbzx 5, 6, 5
	stw 5, 8(4)
	lwsync
.LBB0_1:                                # =>This Inner Loop Header: Depth=1
	ldarx 5, 0, 3
	stdcx. 4, 0, 3
	bne-	0, .LBB0_1
	cmpldi	5, 0
	lwsync
	li 3, 0
	std 5, 0(4)
	bne	0, .LBB0_4
	lwa 3, 8(4)
	bl notify
	nop
.LBB0_4:
	addi 1, 1, 32
	ld 0, 16(1)
	mtlr 0
	blr
	.long	0
	.quad	0
.Lfunc_end0:
	.size	push, .Lfunc_end0-.Lfunc_begin0
	.type	steps,@object                   # @steps
	.section	.rodata,"a",@progbits
steps:
	.ascii	"\001\002\004"
	.size	steps, 3

	.section	".note.GNU-stack","",@progbits
