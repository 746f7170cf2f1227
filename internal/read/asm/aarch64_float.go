package asm

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

func (n neon) floatSize(o neonOperand) int {
	if o.size < 4 {
		n.refuse("%s is supported only on numbers of 4 and 8 bytes", n.name)
	}
	return o.size
}

func (n neon) float() bool {
	if !among(n.name, "fneg fabs fsqrt fabd fnmul fmla fmls fmadd fmsub fnmadd fnmsub fcmp fcmpe fccmp fccmpe fcsel") {
		return false
	}
	size := n.floatSize(n.to)
	switch n.name {
	case "fneg", "fabs", "fsqrt":
		n.apply(func(e *lang.Expr) *lang.Expr { return floatChanges[n.name](e, size) })
	case "fabd":
		a, b := n.get(0), n.get(1)
		n.each(func(i int) *lang.Expr { return program.Absolute(program.Float("sub", a[i], b[i], size), size) })
	case "fnmul":
		n.put(n.to, lanes{program.Negated(program.Float("mul", n.get(0)[0], n.get(1)[0], size), size)})
	case "fcmp", "fcmpe":
		n.compareFloats()
	case "fccmp", "fccmpe":
		n.flagsIf(n.test(n.operand(2).number), n.compareFloats, n.constant(1))
	case "fcsel":
		n.put(n.to, lanes{program.Select(n.test(n.operand(2).number), n.get(0)[0], n.get(1)[0])})
	default:
		a := n.get(0)
		b, c := n.get(1), n.to.lanes()
		if !strings.HasPrefix(n.name, "fml") {
			c = n.get(2)
		}
		n.each(func(i int) *lang.Expr {
			return fused(a[i], b[i], c[i], size, among(n.name, "fmls fmsub fnmadd"), n.name[1] == 'n')
		})
	}
	return true
}

func (n neon) compareFloats() {
	test := func(predicate string) *lang.Expr {
		return program.FloatTest(predicate, n.to.lanes()[0], n.get(0)[0], n.to.size)
	}
	for _, flag := range [][2]string{{zeroFlag, "oeq"}, {signFlag, "olt"}, {belowFlag, "olt"}, {overflowFlag, "uno"}, {lessFlag, "ult"}} {
		n.setFlag(flag[0], test(flag[1]))
	}
}

func (n neon) convert() bool {
	from, signed := n.from[0], strings.Contains(n.name, "s")
	scale := 1.0 // for a number with bits after its point
	if len(n.from) > 1 && strings.Contains(n.name, "cvt") {
		scale = float64(uint64(1) << n.index(n.constant(1), 64))
	}
	scaled := func(name string, e *lang.Expr, size int) *lang.Expr {
		if scale == 1 {
			return e
		}
		return program.Float(name, e, program.FloatBits(scale, size), size)
	}
	switch n.name {
	case "fcvt":
		n.apply(func(e *lang.Expr) *lang.Expr {
			return program.Rounded(program.Double(e, n.floatSize(from)), n.floatSize(n.to))
		})
	case "scvtf", "ucvtf":
		size := n.floatSize(n.to)
		n.apply(func(e *lang.Expr) *lang.Expr {
			return scaled("div", program.FloatOf(program.Sized(from.size, signed).Wrap(e), signed, size), size)
		})
	case "fcvtzs", "fcvtzu":
		n.apply(func(e *lang.Expr) *lang.Expr {
			return program.IntOf(scaled("mul", e, from.size), signed, n.floatSize(from))
		})
	default:
		return false
	}
	return true
}
