	.file	"<stdin>"
	.text
	.globl	push                            // -- Begin function push
	.p2align	2
	.type	push,@function
push:                                   // @push
	adrp	x8, steps
	add	x8, x8, :lo12:steps
	ldrb	w8, [x8, w2, uxtw]
	str	w8, [x1, #8]
.LBB0_1:                                // %atomicrmw.start
	ldaxr	x8, [x0]
	stlxr	w9, x1, [x0]
	cbnz	w9, .LBB0_1
	str	x8, [x1]
	cbz	x8, .LBB0_4
	mov	w0, wzr
	ret
.LBB0_4:
	ldr	w0, [x1, #8]
	b	notify
.Lfunc_end0:
	.size	push, .Lfunc_end0-push
	.type	steps,@object                   // @steps
	.section	.rodata,"a",@progbits
steps:
	.ascii	"\001\002\004"
	.size	steps, 3

	.section	".note.GNU-stack","",@progbits
