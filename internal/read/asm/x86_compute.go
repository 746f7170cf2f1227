package asm

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// compute emits an instruction of arithmetic.
func (x *x86) compute() {
	switch {
	case x86Extensions[x.mnemonic] != 0:
		x.extend(x86Extensions[x.mnemonic])
	case x86Shifts[x.mnemonic] != nil:
		x.shift(x.take(min(2, max(1, len(x.operands)))))
	case x86Widenings[x.mnemonic] != 0:
		x.widen(x86Widenings[x.mnemonic])
	case x.mnemonic == "mul", x.mnemonic == "imul" && len(x.operands) == 1:
		x.multiplyWide(x.mnemonic == "imul")
	case x.mnemonic == "div", x.mnemonic == "idiv":
		x.divide(x.mnemonic == "idiv")
	case x.mnemonic == "adc", x.mnemonic == "sbb":
		x.withCarry(x.take(2))
	case slices.Contains([]string{"shlx", "shrx", "sarx", "andn"}, x.mnemonic):
		x.intoThird()
	case x.bitInstruction():
	case x.mnemonic == "neg":
		x.negate()
	case x.mnemonic == "imul" && len(x.operands) == 3:
		a, b := x.read(x.operands[1], scratch), x.read(x.operands[2], spare)
		x.setFlags(lang.Mul, a, b)
		x.write(x.operands[0], lang.Binary(lang.Mul, a, b))
	case x.mnemonic == "not":
		dest, _ := x.take(1)
		x.combine(dest, x86Operand{immediate: lang.Int(-1)})
	case x.mnemonic == "inc", x.mnemonic == "dec":
		x.combine(x.take(1))
	default:
		x.combine(x.take(2))
	}
}

func (x *x86) negate() {
	dest, _ := x.take(1)
	if !x.locked {
		old := x.read(dest, scratch)
		x.setFlags(lang.Sub, lang.Int(0), old)
		x.write(dest, negated(old))
		return
	}
	// No fetch operation negates, so it is a compare-and-swap that is tried until it succeeds. A
	// round that fails writes nothing, and orders nothing that the last does not.
	again := "negate " + strconv.Itoa(len(x.blocks))
	x.label(again)
	old := x.read(dest, spare)
	seen := x.accessAt(lang.Stmt{Op: lang.CAS, Expected: old, Value: negated(old)}, dest, scratch)
	x.jump(lang.Binary(lang.Ne, seen, old), again)
	x.setFlags(lang.Sub, lang.Int(0), old)
}

func (x *x86) extend(from lang.Width) {
	dest, src := x.take(2)
	src.size = cmp.Or(bytesOf(from), src.size)
	if src.size == 0 || dest.reg == "" {
		x.refuse("%s needs a register to write, and a source whose size is given", x.mnemonic)
	}
	x.write(dest, x.unit.Wraps.Wrap(x.read(src, scratch), program.Sized(src.size, from.Signed())))
}

// change combines an operand with a value, in one event if it is locked. It calls see
// with what was there, before anything is overwritten.
func (x *x86) change(op lang.Operator, dest x86Operand, by *lang.Expr, see func(old *lang.Expr)) {
	if !x.locked {
		old := x.read(dest, scratch)
		see(old)
		x.write(dest, lang.Binary(op, old, by))
		return
	}
	if op == lang.Sub {
		by = negated(by)
	}
	see(x.accessAt(lang.Stmt{Op: x86Fetches[op], Value: by}, dest, scratch))
}

func (x *x86) combine(dest, src x86Operand) {
	if x.mnemonic == "xadd" && dest.address == nil {
		x.refuse("xadd between registers is not supported")
	}
	op, right := x86Operators[x.mnemonic], x.read(src, spare)
	x.change(op, dest, right, func(old *lang.Expr) {
		if x.mnemonic != "not" {
			x.setFlags(op, old, right)
		}
	})
	if x.mnemonic == "xadd" {
		x.write(src, lang.Reg(scratch))
	}
}

func (x *x86) compareOrTest(dest, src x86Operand) {
	if dest.immediate != nil { // herd also takes them the other way round
		dest, src = src, dest
	}
	op := map[string]lang.Operator{"cmp": lang.Sub, "test": lang.BitAnd}[x.mnemonic]
	x.setFlags(op, x.read(dest, scratch), x.read(src, scratch))
}

// setFlags sets them as a op b does.
func (x *x86) setFlags(op lang.Operator, a, b *lang.Expr) {
	size, carry := x.bytes(), lang.Int(0)
	switch {
	case op == lang.Sub:
		carry = x.compare(a, b, size)
	case op == lang.Add:
		carry = x.sum(a, b, size)
	case op == lang.Mul: // the product fits if it can be undone, and has the right sign
		a, b = x.signed(a, size), x.signed(b, size)
		product := x.signed(lang.Binary(op, a, b), size)
		wrongSign := lang.Binary(lang.And, product, negative(Xor(Xor(a, b), product)))
		carry = lang.Binary(lang.And, a, lang.Binary(lang.Or, lang.Binary(lang.Ne, lang.Binary(lang.Div, product, a), b), wrongSign))
		x.describe(product, carry, size)
	case op == lang.BitAnd && a.Equal(b):
		x.describe(a, nil, size)
	default:
		x.describe(lang.Binary(op, a, b), nil, size)
	}
	if x.mnemonic != "inc" && x.mnemonic != "dec" {
		x.setFlag(belowFlag, carry)
	}
}

// shift leaves the last bit that went out in the carry. By 0 it changes no flag.
func (x *x86) shift(dest, src x86Operand) {
	x.size = cmp.Or(dest.size, x.size) // the count is in cl whatever the size
	size, old := x.bytes(), x.read(dest, scratch)
	count := And(x.read(src, spare), lowBits(int64(max(5, size/8*6))))
	result := x86Shifts[x.mnemonic](x.Thread, old, count, size)
	last := lang.Binary(lang.Sub, count, lang.Int(1))
	if x.mnemonic == "shl" || x.mnemonic == "sal" {
		last = lang.Binary(lang.Sub, lang.Int(int64(8*size)), count)
	}
	x.choose(count, func() {
		x.describe(result, negative(x.signed(Xor(old, result), size)), size)
		x.setFlag(belowFlag, Bit(x.signed(old, size), last))
	}, func() {})
	clear(x.flags)
	x.write(dest, result)
}

// testBit copies a bit to the carry, and may then change it.
func (x *x86) testBit(dest, src x86Operand) {
	if dest.address != nil && src.immediate == nil { // a bit in a register may lie in another word
		if x.linked == nil {
			x.refuse("%s on memory needs a constant bit, since one in a register may lie in another cell", x.mnemonic)
		}
		bytes := lang.Binary(lang.Shr, x.signed(x.read(src, spare), x.bytes()), lang.Int(3))
		dest.address = x.hold(add(dest.address, And(bytes, lang.Int(-int64(x.bytes())))))
	}
	place := And(x.read(src, spare), lang.Int(int64(8*x.bytes()-1)))
	see := func(old *lang.Expr) { x.setFlag(belowFlag, Bit(old, place)) }
	mask := lang.Binary(lang.Shl, lang.Int(1), place)
	switch x.mnemonic {
	case "bt":
		see(x.read(dest, scratch))
	case "btr":
		x.change(lang.BitAnd, dest, Inverted(mask), see)
	default:
		x.change(x86Operators[x.mnemonic], dest, mask, see)
	}
}
