	.abiversion 2
	.file	"source.c"
	.text
	.globl	f                               # -- Begin function f
	.p2align	4
	.type	f,@function
f:                                      # @f
.Lfunc_begin0:
	.cfi_startproc
.Lfunc_gep0:
	addis 2, 12, .TOC.-.Lfunc_gep0@ha
	addi 2, 2, .TOC.-.Lfunc_gep0@l
.Lfunc_lep0:
	.localentry	f, .Lfunc_lep0-.Lfunc_gep0
# %bb.0:
	addis 3, 2, .LC0@toc@ha
	ld 3, .LC0@toc@l(3)
	lwarx 4, 0, 3
	cmplwi	4, 1
	bne-	0, .LBB0_4
# %bb.1:
	sync
	li 4, 0
.LBB0_2:                                # =>This Inner Loop Header: Depth=1
	stwcx. 4, 0, 3
	beq+	0, .LBB0_4
# %bb.3:                                #   in Loop: Header=BB0_2 Depth=1
	lwarx 5, 0, 3
	cmplwi	5, 1
	beq+	0, .LBB0_2
.LBB0_4:
	lwsync
	blr
	.long	0
	.quad	0
.Lfunc_end0:
	.size	f, .Lfunc_end0-.Lfunc_begin0
	.cfi_endproc
                                        # -- End function
	.ident	"Debian clang version 22.1.8 (1~deb12u1)"
	.section	".note.GNU-stack","",@progbits
	.addrsig
	.addrsig_sym x
	.section	.toc,"aw",@progbits
.LC0:
	.tc x[TC],x
