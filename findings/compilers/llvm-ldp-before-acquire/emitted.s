	.file	"source.ll"
	.text
	.globl	f                               // -- Begin function f
	.p2align	2
	.type	f,@function
f:                                      // @f
// %bb.0:                               // %entry
	adrp	x8, :got:x
	adrp	x9, :got:y
	ldr	x8, [x8, :got_lo12:x]
	ldr	x9, [x9, :got_lo12:y]
	ldpsw	x8, x10, [x8]
	ldar	wzr, [x9]
	add	x0, x10, x8
	ret
.Lfunc_end0:
	.size	f, .Lfunc_end0-f
                                        // -- End function
	.section	".note.GNU-stack","",@progbits
