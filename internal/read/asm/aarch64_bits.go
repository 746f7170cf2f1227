package asm

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// withCarry adds or subtracts with the carry flag.
func (a arm) withCarry(mnemonic string) bool {
	name, setsFlags := strings.CutSuffix(mnemonic, "s")
	if !among(name, "adc sbc ngc") {
		return false
	}
	to, x := a.reg(), lang.Int(0)
	if name != "ngc" {
		x = a.nextValue()
	}
	y := a.nextValue()
	if name != "adc" {
		y = Inverted(y)
	}
	result := a.hold(add(add(x, y), program.Not(a.flag(belowFlag))))
	if setsFlags {
		carries := Or(And(x, y), And(Or(x, y), Inverted(result)))
		a.describe(result, signOf(And(Xor(x, result), Xor(y, result)), to.size), to.size)
		a.setFlag(belowFlag, IsZero(signOf(carries, to.size)))
	}
	a.write(to, result)
	return true
}

var armExtremes = table("smax=max smin=min umax=maxu umin=minu")

// bits counts them or moves them about.
func (a arm) bits(mnemonic string) bool {
	if armExtremes[mnemonic] == "" && !among(mnemonic, "clz cls ctz cnt abs rbit rev rev16 rev32 extr bfc mrs") {
		return false
	}
	to, hold := a.reg(), a.holder()
	next := func() *lang.Expr { return program.Bits(a.operand(to.size), 0, int64(to.size)) }
	width := int64(8 * to.size)
	switch mnemonic {
	case "mrs":
		a.comma()
		if name := a.word("a system register"); !strings.EqualFold(name, "tpidr_el0") || a.linked == nil {
			a.refuse("the system register %s is not supported", name)
		}
		a.write(to, a.linked.ThreadPointer())
	case "clz":
		a.write(to, hold.LeadingZeros(next(), 8*to.size))
	case "cls":
		x := signedLane(next(), to.size)
		a.write(to, add(hold.LeadingZeros(Xor(x, lang.Binary(lang.Shr, x, lang.Int(63))), 8*to.size), lang.Int(-1)))
	case "ctz":
		a.write(to, hold.TrailingZeros(next(), 8*to.size))
	case "cnt":
		a.write(to, hold.Ones(next()))
	case "abs":
		a.write(to, absolute(signedLane(next(), to.size)))
	case "rbit":
		a.write(to, hold.ReverseBits(next(), to.size))
	case "rev":
		a.write(to, hold.SwapBytes(next(), to.size))
	case "rev16":
		x, odd := next(), lang.Int(0x00ff00ff00ff00ff)
		a.write(to, Or(lang.Binary(lang.Shl, And(x, odd), lang.Int(8)), And(lang.Binary(lang.Shr, x, lang.Int(8)), odd)))
	case "rev32":
		a.write(to, rotateRight(a.Thread, hold(hold.SwapBytes(next(), 8)), lang.Int(32), 8))
	case "extr":
		high, low := next(), next()
		if count := int64(a.index(a.nextImmediate(), 8*to.size)); count != 0 {
			low = Or(shiftZeros(a.Thread, low, lang.Int(count), to.size), lang.Binary(lang.Shl, high, lang.Int(width-count)))
		}
		a.write(to, low)
	case "bfc":
		a.write(to, inserted(valueOf(to.name), lang.Int(0), int64(a.index(a.nextImmediate(), 64)), a.nextImmediate()))
	default:
		a.write(to, laneOperation(armExtremes[mnemonic])(next(), next(), to.size))
	}
	return true
}

// bulk reads a copy or a fill of FEAT_MOPS. It is three instructions, of which the first may do all the work.
func (a arm) bulk(mnemonic string) bool {
	if !among(mnemonic, "cpyp cpym cpye cpyfp cpyfm cpyfe setp setm sete") {
		return false
	}
	var regs []string
	for more := true; more; more = a.Accept(",") {
		bracketed := a.Accept("[")
		regs = append(regs, a.reg().name)
		if bracketed {
			a.Expect("]")
		}
		a.Accept("!")
	}
	if len(regs) != 3 {
		a.refuse("%s takes three registers", mnemonic)
	}
	to, count := valueOf(regs[0]), regs[2]
	switch {
	case !strings.HasSuffix(mnemonic, "p"):
		return true
	case mnemonic == "setp":
		count = regs[1]
		a.copyOrFill(to, nil, valueOf(regs[2]), valueOf(count), 1)
	default:
		a.copyOrFill(to, valueOf(regs[1]), nil, valueOf(count), 1)
		a.assign(regs[1], add(valueOf(regs[1]), valueOf(count)))
	}
	a.assign(regs[0], add(to, valueOf(count)))
	a.assign(count, lang.Int(0))
	return true
}
