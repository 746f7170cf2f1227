	.attribute	4, 16
	.attribute	5, "rv64i2p1_m2p0_a2p1_zmmul1p0_zaamo1p0_zalrsc1p0"
	.file	"<stdin>"
	.text
	.globl	push                            # -- Begin function push
	.p2align	2
	.type	push,@function
push:                                   # @push
	slli	a2, a2, 32
	srli	a2, a2, 32
	lui	a3, %hi(steps)
	addi	a3, a3, %lo(steps)
	add	a2, a3, a2
	lbu	a2, 0(a2)
	sw	a2, 8(a1)
	amoswap.d.aqrl	a0, a1, (a0)
	sd	a0, 0(a1)
	beqz	a0, .LBB0_2
	li	a0, 0
	ret
.LBB0_2:
	lw	a0, 8(a1)
	tail	notify
.Lfunc_end0:
	.size	push, .Lfunc_end0-push
	.type	steps,@object                   # @steps
	.section	.rodata,"a",@progbits
steps:
	.ascii	"\001\002\004"
	.size	steps, 3

	.section	".note.GNU-stack","",@progbits
