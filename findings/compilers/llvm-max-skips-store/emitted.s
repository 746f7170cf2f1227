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
	lwsync
	li 4, 2
	ld 3, .LC0@toc@l(3)
.LBB0_1:                                # =>This Inner Loop Header: Depth=1
	lwarx 5, 0, 3
	cmpwi	5, 2
	bgtlr	0
# %bb.2:                                #   in Loop: Header=BB0_1 Depth=1
	stwcx. 4, 0, 3
	bne-	0, .LBB0_1
# %bb.3:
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
