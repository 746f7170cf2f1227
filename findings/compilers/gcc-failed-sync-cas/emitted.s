	.arch armv8-a
	.file	"source.c"
	.text
	.align	2
	.p2align 5,,15
	.global	f
	.type	f, %function
f:
.LFB0:
	.cfi_startproc
	adrp	x2, :got:x
	ldr	x2, [x2, :got_lo12:x]
	stp	x29, x30, [sp, -16]!
	.cfi_def_cfa_offset 16
	.cfi_offset 29, -16
	.cfi_offset 30, -8
	mov	w1, 1
	mov	x29, sp
	mov	w0, w1
	bl	__aarch64_cas4_sync
	sxtw	x0, w0
	ldp	x29, x30, [sp], 16
	.cfi_restore 30
	.cfi_restore 29
	.cfi_def_cfa_offset 0
	ret
	.cfi_endproc
.LFE0:
	.size	f, .-f
	.global	__aarch64_cas4_sync
	.ident	"GCC: (conda-forge gcc 15.2.0-18) 15.2.0"
	.section	.note.GNU-stack,"",@progbits
