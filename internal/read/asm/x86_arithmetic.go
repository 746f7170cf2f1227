package asm

import (
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// x86Widenings gives the bytes of the accumulator that each takes. Those that are negative
// spread its sign over rdx, and the others double its size.
var x86Widenings = map[string]int{"cbtw": 1, "cbw": 1, "cwtl": 2, "cwde": 2, "cltq": 4, "cdqe": 4, "cltd": -4, "cdq": -4, "cqto": -8, "cqo": -8}

// data holds the upper half of a product or of a dividend.
func (x *x86) data() x86Operand {
	if x.bytes() == 1 {
		return x86Operand{reg: x.named("rax"), size: 1, high: true}
	}
	return x86Operand{reg: x.named("rdx")}
}

func (x *x86) widen(size int) {
	x.size = max(size, -size)
	value := x.signed(x.read(x.accumulator(), ""), x.size)
	if size < 0 {
		x.write(x.data(), lang.Binary(lang.Shr, value, lang.Int(63)))
		return
	}
	x.size *= 2
	x.write(x.accumulator(), value)
}

// wide takes the operand of an instruction whose other is twice as long, in rdx and rax.
// It gives that and rax, as numbers of 64 bits.
func (x *x86) wide(signed bool) (accumulator, operand *lang.Expr) {
	from, _ := x.take(1)
	width := program.Sized(x.bytes(), signed)
	x.assign(spare, x.unit.Wraps.Wrap(x.read(from, spare), width))
	x.assign(scratch, x.unit.Wraps.Wrap(x.read(x.accumulator(), ""), width))
	return lang.Reg(scratch), lang.Reg(spare)
}

func (x *x86) multiplyWide(signed bool) {
	a, b := x.wide(signed)
	low := lang.Binary(lang.Mul, a, b)
	high := lang.Binary(lang.Shr, low, lang.Int(int64(8*x.bytes())))
	if x.bytes() == 8 {
		high = program.HighProduct(a, b, signed)
	}
	x.write(x.data(), high)
	x.write(x.accumulator(), low)
	overflow := lang.Binary(lang.Ne, x.signed(x.read(x.data(), ""), x.bytes()), x.extension(low, signed))
	x.setFlag(overflowFlag, overflow)
	x.setFlag(belowFlag, overflow)
}

// extension is what rdx holds beside a number that needs only rax.
func (x *x86) extension(e *lang.Expr, signed bool) *lang.Expr {
	if !signed {
		return lang.Int(0)
	}
	return lang.Binary(lang.Shr, x.signed(e, x.bytes()), lang.Int(63))
}

// divide takes a dividend that needs rdx to be undefined, as a divisor of 0 is. No division
// of C has one.
func (x *x86) divide(signed bool) {
	a, b := x.wide(signed)
	long := lang.Binary(lang.Ne, x.signed(x.read(x.data(), ""), x.bytes()), x.extension(a, signed))
	x.assign(lang.Undefined, lang.Binary(lang.Or, long, IsZero(b)))
	quotient := lang.Binary(lang.Div, a, b)
	if !signed && x.bytes() == 8 {
		quotient = program.Quotient(a, b)
	}
	x.write(x.accumulator(), quotient)
	x.write(x.data(), lang.Binary(lang.Sub, a, lang.Binary(lang.Mul, x.read(x.accumulator(), ""), b)))
}

// withCarry is adc or sbb.
func (x *x86) withCarry(dest, src x86Operand) {
	const carried = "_carried"
	size := x.bytes()
	x.assign(carried, x.flag(belowFlag))
	b := x.read(src, spare)
	if x.mnemonic == "sbb" { // a - b - c is a + ^b + (1 - c), whose carry is no borrow
		b = Inverted(b)
		x.assign(carried, IsZero(lang.Reg(carried)))
	}
	var a *lang.Expr
	if x.locked {
		a = x.accessAt(lang.Stmt{Op: lang.FetchAdd, Value: add(b, lang.Reg(carried))}, dest, scratch)
	} else {
		a = x.read(dest, scratch)
	}
	result := add(add(a, b), lang.Reg(carried))
	if x.mnemonic == "sbb" && dest.reg != "" && dest == src { // whatever the register holds
		a, b = lang.Int(0), lang.Int(-1)
		result = add(b, lang.Reg(carried))
	}
	carry := negative(x.signed(Or(And(a, b), And(Or(a, b), Inverted(result))), size))
	if x.mnemonic == "sbb" {
		carry = program.Not(carry)
	}
	x.describe(result, negative(x.signed(And(Xor(a, result), Xor(b, result)), size)), size)
	x.setFlag(belowFlag, carry)
	if !x.locked {
		x.write(dest, result)
	}
}

// intoThird is andn, or a shift that leaves the flags alone.
func (x *x86) intoThird() {
	if len(x.operands) != 3 || x.operands[0].reg == "" || x.locked {
		x.refuse("%s takes a register to write, and two operands", x.mnemonic)
	}
	a, b := x.read(x.operands[1], scratch), x.read(x.operands[2], spare)
	if x.mnemonic == "andn" {
		x.setFlags(lang.BitAnd, Inverted(a), b)
		x.write(x.operands[0], And(Inverted(a), b))
		return
	}
	count := And(b, lang.Int(int64(8*x.bytes()-1)))
	x.write(x.operands[0], x86Shifts[x.mnemonic[:3]](x.Thread, a, count, x.bytes()))
}

func (x *x86) leave() {
	frame := x86Operand{reg: x.named("rbp")}
	x.assign(x.unit.ISA.stack, lang.Reg(frame.reg))
	x.mnemonic, x.operands = "pop", []x86Operand{frame}
	x.pushOrPop()
}
