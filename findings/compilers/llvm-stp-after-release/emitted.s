	.file	"source.c"
	.text
	.globl	f                               // -- Begin function f
	.p2align	2
	.type	f,@function
f:                                      // @f
	.cfi_startproc
// %bb.0:
	adrp	x8, :got:x
	adrp	x9, :got:y
	mov	w10, #1                         // =0x1
	ldr	x8, [x8, :got_lo12:x]
	ldr	x9, [x9, :got_lo12:y]
	stlr	wzr, [x9]
	stp	wzr, w10, [x8]
	ret
.Lfunc_end0:
	.size	f, .Lfunc_end0-f
	.cfi_endproc
                                        // -- End function
	.ident	"Debian clang version 22.1.8 (1~deb12u1)"
	.section	".note.GNU-stack","",@progbits
	.addrsig
