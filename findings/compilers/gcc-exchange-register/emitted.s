	.file	"source.c"
	.machine power8
	.abiversion 2
	.section	".text"
	.section	".toc","aw"
	.align 3
.LC0:
	.quad	x
	.section	".text"
	.align 2
	.p2align 4,,15
	.globl f
	.type	f, @function
f:
.LFB0:
	.cfi_startproc
.LCF0:
0:	addis 2,12,.TOC.-.LCF0@ha
	addi 2,2,.TOC.-.LCF0@l
	.localentry	f,.-f
	mfvsrd 3,1
	cmpdi 0,3,0
	beqlr 0
	addis 9,2,.LC0@toc@ha
	ld 9,.LC0@toc@l(9)
.L3:
	ldarx 3,0,9
	stdcx. 3,0,9
	beqlr 0
	b .L3
	.long 0
	.byte 0,0,0,0,0,0,0,0
	.cfi_endproc
.LFE0:
	.size	f,.-f
	.ident	"GCC: (Debian 12.2.0-14) 12.2.0"
	.gnu_attribute 4, 1
	.section	.note.GNU-stack,"",@progbits
