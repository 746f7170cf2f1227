package emitted

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// An integer of over 64 bits is two words. The upper one is held as a type of the bits that are left.

func (t irType) upper() irType { return irType{bits: t.bits - 64} }

// extended gives any integer as 128 bits.
func (v irValue) extended(signed bool) []*lang.Expr {
	switch {
	case v.bits > 64 && signed:
		return v.parts
	case v.bits > 64:
		return []*lang.Expr{v.parts[0], v.upper().unsigned(v.parts[1])}
	case signed:
		return []*lang.Expr{v.signed(v.parts[0]), lang.Binary(lang.Shr, v.signed(v.parts[0]), lang.Int(63))}
	}
	return []*lang.Expr{v.unsigned(v.parts[0]), lang.Int(0)}
}

// truncated gives the value of the type that has the low bits of 128.
func (t irType) truncated(words []*lang.Expr) irValue {
	if t.bits > 64 {
		return irValue{t, []*lang.Expr{words[0], t.upper().held(words[1])}}
	}
	return irValue{t, []*lang.Expr{t.held(words[0])}}
}

func differs(a, b []*lang.Expr) *lang.Expr { return anyOf(differ(a[0], b[0]), differ(a[1], b[1])) }

func (c *cursor) wideConvert(opcode string, from irValue, to irType) []*lang.Expr {
	result := to.truncated(from.extended(opcode == "sext"))
	c.poisonIf("nneg", negative(from.extended(true)[1]))
	c.poisonIf("nsw", differs(result.extended(true), from.extended(true)))
	c.poisonIf("nuw", differs(result.extended(false), from.extended(false)))
	return result.parts
}

func (c *cursor) wideBinary(opcode string, a, b irValue) []*lang.Expr {
	var result irValue
	switch opcode {
	case "and", "or", "xor":
		both := combined("and", a.parts, b.parts)
		c.poisonIf("disjoint", differ(asm.Or(both[0], both[1]), lang.Int(0)))
		result.parts = combined(opcode, a.parts, b.parts)
	case "add", "sub":
		result = a.truncated(combined(opcode, a.parts, b.parts))
		x := a.parts[1]
		y, z := b.parts[1], result.parts[1]
		wraps := c.compare("ult", result, a)
		if opcode == "sub" {
			y, wraps = asm.Inverted(y), c.compare("ult", a, b)
		}
		c.poisonIf("nsw", negative(asm.And(asm.Xor(x, z), asm.Xor(y, z))))
		c.poisonIf("nuw", wraps)
	case "shl", "lshr", "ashr":
		count := b.parts[0]
		result = shifted(opcode, a, count)
		c.poisons = append(c.poisons, folded(anyOf(differ(b.parts[1], lang.Int(0)), beyond(count, a.bits))))
		for _, undone := range [][2]string{{"nsw", "ashr"}, {"nuw", "lshr"}, {"exact", "shl"}} {
			c.poisonIf(undone[0], differs(shifted(undone[1], result, count).parts, a.parts))
		}
	case "mul":
		result = c.wideProduct(a, b)
	default:
		c.fail("%s is not supported on over 64 bits", opcode)
	}
	return result.parts
}

func (c *cursor) wideProduct(a, b irValue) irValue {
	if slices.Contains(c.line, "nsw") || slices.Contains(c.line, "nuw") {
		c.fail("mul with nsw or nuw is not supported on over 64 bits")
	}
	times := func(i, j int) *lang.Expr { return lang.Binary(lang.Mul, a.parts[i], b.parts[j]) }
	high := lang.Binary(lang.Add, program.HighProduct(a.parts[0], b.parts[0], false), lang.Binary(lang.Add, times(0, 1), times(1, 0)))
	return a.truncated([]*lang.Expr{times(0, 0), high})
}

func shifted(opcode string, v irValue, count *lang.Expr) irValue {
	w := v.extended(opcode == "ashr")
	near := folded(asm.And(count, lang.Int(63)))
	back, one := folded(asm.Xor(near, lang.Int(63))), lang.Int(1) // and one more place makes 64 - near
	far := differ(asm.And(count, lang.Int(64)), lang.Int(0))
	if opcode == "shl" {
		low := lang.Binary(lang.Shl, w[0], near)
		high := asm.Or(lang.Binary(lang.Shl, w[1], near), lang.Binary(lang.Shr, program.ShiftZeros(w[0], one), back))
		return v.truncated(chosen(far, []*lang.Expr{lang.Int(0), low}, []*lang.Expr{low, high}))
	}
	low := asm.Or(program.ShiftZeros(w[0], near), lang.Binary(lang.Shl, lang.Binary(lang.Shl, w[1], one), back))
	high, above := program.ShiftZeros(w[1], near), lang.Int(0)
	if opcode == "ashr" {
		high, above = lang.Binary(lang.Shr, w[1], near), lang.Binary(lang.Shr, w[1], lang.Int(63))
	}
	return v.truncated(chosen(far, []*lang.Expr{high, above}, []*lang.Expr{low, high}))
}
