package asm

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// bits reads the instructions of Zba, Zbb, Zbs and Zicond.
func (v riscv) bits(mnemonic string) bool {
	name, size := mnemonic, 8
	if among(name, "clzw ctzw cpopw rolw rorw roriw") {
		name, size = name[:len(name)-1], 4
	}
	change, combine := v.bitCount(name, size), v.bitOperation(name, size)
	if change == nil && combine == nil {
		return false
	}
	to, a := v.reg(), v.nextValue()
	if change != nil {
		v.assign(to, change(program.Bits(a, 0, int64(size))))
	} else {
		v.assign(to, v.signed(combine(a, v.operand(), size), size))
	}
	return true
}

func (v riscv) bitCount(name string, size int) func(*lang.Expr) *lang.Expr {
	hold := v.holder()
	switch name {
	case "clz":
		return func(e *lang.Expr) *lang.Expr { return hold.LeadingZeros(e, 8*size) }
	case "ctz":
		return func(e *lang.Expr) *lang.Expr { return hold.TrailingZeros(e, 8*size) }
	case "cpop":
		return hold.Ones
	case "rev8":
		return func(e *lang.Expr) *lang.Expr { return hold.SwapBytes(e, 8) }
	case "orc.b":
		return func(e *lang.Expr) *lang.Expr {
			low := lang.Int(0x7f7f7f7f7f7f7f7f)
			tops := And(Or(add(And(e, low), low), e), Inverted(low))
			return lang.Binary(lang.Mul, program.ShiftZeros(tops, lang.Int(7)), lang.Int(0xff))
		}
	}
	return nil
}

func (v riscv) bitOperation(name string, size int) laneOp {
	if among(name, "andn orn xnor min max minu maxu") {
		return laneOperation(name)
	}
	name, narrow := strings.CutSuffix(name, ".uw")
	name = strings.TrimSuffix(name, "i")
	if narrow && !among(name, "add sll sh1add sh2add sh3add") ||
		!narrow && !among(name, "sh1add sh2add sh3add rol ror bset bclr binv bext czero.eqz czero.nez") {
		return nil
	}
	return func(a, b *lang.Expr, _ int) *lang.Expr {
		if narrow {
			a = v.unsigned(a, 4)
		}
		count := And(b, lang.Int(int64(8*size-1)))
		one := lang.Binary(lang.Shl, lang.Int(1), count)
		switch name {
		case "add":
			return lang.Binary(lang.Add, a, b)
		case "sll":
			return lang.Binary(lang.Shl, a, count)
		case "ror":
			return rotateRight(v.Thread, a, count, size)
		case "rol":
			return rotateRight(v.Thread, a, And(negated(b), count.Y), size)
		case "bset":
			return Or(a, one)
		case "bclr":
			return And(a, Inverted(one))
		case "binv":
			return Xor(a, one)
		case "bext":
			return Bit(a, count)
		case "czero.eqz": // the result depends on both operands, as Zicond says
			return lang.Binary(lang.Mul, a, program.Not(IsZero(b)))
		case "czero.nez":
			return lang.Binary(lang.Mul, a, IsZero(b))
		}
		return lang.Binary(lang.Add, lang.Binary(lang.Shl, a, lang.Int(int64(name[2]-'0'))), b)
	}
}
