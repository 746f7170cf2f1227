package asm

import (
	"cmp"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// bitInstruction emits one that rotates, counts or picks bits, and reports whether it is that.
func (x *x86) bitInstruction() bool {
	switch x.mnemonic {
	case "rol", "ror":
		x.rotate(x.take(min(2, max(1, len(x.operands)))))
	case "bswap":
		dest, _ := x.take(1)
		x.write(dest, x.holder().SwapBytes(x.read(dest, scratch), x.bytes()))
	case "movbe":
		dest, src := x.take(2)
		x.write(dest, x.holder().SwapBytes(x.read(src, scratch), x.bytes()))
	case "popcnt", "lzcnt", "tzcnt", "bsf", "bsr", "blsr", "blsi", "blsmsk":
		x.countBits(x.take(2))
	case "shld", "shrd":
		x.shiftDouble()
	case "rorx", "mulx", "bzhi", "bextr":
		x.withoutAccumulator()
	default:
		return false
	}
	return true
}

// rotate sets the carry, and leaves the overflow flag, which no compiler reads after it.
func (x *x86) rotate(dest, src x86Operand) {
	x.size = cmp.Or(dest.size, x.size)
	size, old := x.bytes(), x.read(dest, scratch)
	count, last := x.read(src, spare), int64(8*size-1)
	if x.mnemonic == "rol" {
		count, last = negated(count), 0
	}
	result := x.hold(rotateRight(x.Thread, x.unsigned(old, size), And(count, lang.Int(int64(8*size-1))), size))
	x.setFlag(belowFlag, Bit(result, lang.Int(last)))
	x.write(dest, result)
}

func (x *x86) countBits(dest, src x86Operand) {
	size, hold := x.bytes(), x.holder()
	a := x.hold(x.unsigned(x.read(src, scratch), size))
	less := lang.Binary(lang.Sub, a, lang.Int(1))
	var result *lang.Expr
	carry := IsZero(a)
	switch x.mnemonic {
	case "popcnt":
		result, carry = hold.Ones(a), lang.Int(0)
	case "lzcnt":
		result = hold.LeadingZeros(a, 8*size)
	case "tzcnt", "bsf":
		result = hold.TrailingZeros(a, 8*size)
	case "bsr":
		result = Xor(hold.LeadingZeros(a, 8*size), lang.Int(int64(8*size-1)))
	case "blsr":
		result = And(a, less)
	case "blsi":
		result, carry = And(a, negated(a)), program.Not(carry)
	default:
		result = Xor(a, less)
	}
	result = x.hold(result)
	x.describe(result, nil, size)
	x.setFlag(belowFlag, carry)
	if x.mnemonic == "bsf" || x.mnemonic == "bsr" { // of 0, they leave the register
		x.setFlag(zeroFlag, IsZero(a))
		result = program.Select(IsZero(a), x.read(dest, ""), result)
	}
	x.write(dest, result)
}

// shiftDouble shifts in the bits of a second register.
func (x *x86) shiftDouble() {
	if len(x.operands) == 2 {
		x.operands = append(x.operands, x86Operand{reg: x.named("rcx"), size: 1})
	}
	if len(x.operands) != 3 {
		x.refuse("%s takes three operands", x.mnemonic)
	}
	x.size = x.operands[1].size
	size := x.bytes()
	a, b := x.hold(x.read(x.operands[0], scratch)), x.read(x.operands[1], "")
	count := x.hold(And(x.read(x.operands[2], spare), lang.Int(int64(8*size-1))))
	back := And(negated(count), lang.Int(int64(8*size-1)))
	result := Or(lang.Binary(lang.Shl, a, count), shiftZeros(x.Thread, b, back, size))
	if x.mnemonic == "shrd" {
		result = Or(shiftZeros(x.Thread, a, count, size), lang.Binary(lang.Shl, b, back))
	}
	result = x.hold(program.Select(IsZero(count), a, result))
	x.choose(count, func() { x.describe(result, nil, size) }, func() {})
	clear(x.flags)
	x.write(x.operands[0], result)
}

// withoutAccumulator is for those of BMI that have three operands.
func (x *x86) withoutAccumulator() {
	if len(x.operands) != 3 || x.operands[0].reg == "" {
		x.refuse("%s takes a register to write, and two operands", x.mnemonic)
	}
	size := x.bytes()
	a, b := x.hold(x.unsigned(x.read(x.operands[1], scratch), size)), x.hold(x.unsigned(x.read(x.operands[2], spare), size))
	keep := func(e, bits *lang.Expr) *lang.Expr {
		return x.hold(And(e, Inverted(laneOperation("shl")(lang.Int(-1), bits, 8))))
	}
	var result *lang.Expr
	switch x.mnemonic {
	case "rorx":
		result = rotateRight(x.Thread, a, b, size)
	case "mulx":
		d := x.hold(x.unsigned(x.read(x.data(), ""), size))
		result = shiftZeros(x.Thread, lang.Binary(lang.Mul, d, b), lang.Int(32), 8)
		if size == 8 {
			result = program.HighProduct(d, b, false)
		}
		x.write(x.operands[1], lang.Binary(lang.Mul, d, b))
	case "bzhi":
		result = keep(a, program.Bits(b, 0, 1))
		x.setFlags(lang.BitAnd, result, result)
	default:
		result = keep(laneOperation("shr")(a, program.Bits(b, 0, 1), 8), program.Bits(b, 1, 1))
		x.setFlags(lang.BitAnd, result, result)
	}
	x.write(x.operands[0], result)
}
