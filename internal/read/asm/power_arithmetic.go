package asm

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

const carryFlag = "_carry"

// arithmetic also compares the result with 0, if the name ends in a dot.
func (p power) arithmetic(mnemonic string) bool {
	name, records := strings.CutSuffix(mnemonic, ".")
	before := *p.Scanner
	_, _, isNumber := powerRegister("r" + p.Tok.Text)
	if _, _, isRegister := powerRegister(p.Tok.Text); !isNumber && !isRegister && !p.Is("%") && p.variable == nil {
		return false
	}
	to := p.reg()
	for _, result := range []func(name, to string) *lang.Expr{p.simple, p.withCarry, p.product, p.shifted, p.rotated} {
		if e := result(name, to); e != nil {
			p.assign(to, e)
			if records {
				p.record(0, negative(lang.Reg(to)), lang.Binary(lang.Gt, lang.Reg(to), lang.Int(0)), IsZero(lang.Reg(to)))
			}
			return true
		}
	}
	*p.Scanner = before
	return false
}

// Each of these gives nil, and reads nothing, for a name that is not its own.

var (
	powerOperations = table("add sub and or xor nand nor eqv=xnor andc=andn orc=orn mulld=mul")
	powerImmediates = table("addi=add addis=add subi=sub andi=and andis=and ori=or oris=or xori=xor xoris=xor mulli=mul")
	powerExtensions = map[string]lang.Width{"mr": -64, "extsb": -8, "extsh": -16, "extsw": -32}
)

func (p power) simple(name, _ string) *lang.Expr {
	hold := p.holder()
	switch {
	case powerExtensions[name] != 0:
		return p.unit.Wraps.Wrap(p.nextValue(), powerExtensions[name])
	case powerOperations[name] != "":
		return laneOperation(powerOperations[name])(p.nextValue(), p.nextValue(), 8)
	case powerImmediates[name] != "":
		return p.withImmediate(powerImmediates[name], strings.HasSuffix(name, "s"))
	}
	switch name {
	case "li":
		return lang.Int(p.nextInteger())
	case "lis":
		return lang.Int(int64(int16(p.nextInteger())) << 16)
	case "la":
		_, address := p.address(false)
		return address
	case "subf":
		a := p.nextValue()
		return lang.Binary(lang.Sub, p.nextValue(), a)
	case "neg":
		return negated(p.nextValue())
	case "not":
		return Inverted(p.nextValue())
	case "cntlzw", "cntlzd":
		return hold.LeadingZeros(p.unsigned(p.nextValue(), powerSize(name)), 8*powerSize(name))
	case "cnttzw", "cnttzd":
		return hold.TrailingZeros(p.nextValue(), 8*powerSize(name))
	case "popcntd":
		return hold.Ones(p.nextValue())
	case "popcntw", "brw", "brh", "brd":
		a, size := p.nextValue(), map[byte]int{'h': 2, 'w': 4, 'd': 8}[name[len(name)-1]]
		return p.packed(size, each(8/size, func(i int) *lang.Expr {
			part := program.Bits(a, int64(i*size), int64(size))
			if name[0] == 'p' {
				return hold.Ones(part)
			}
			return hold.SwapBytes(part, size)
		}))[0]
	}
	return nil
}

// powerSize gives the bytes that an instruction works on, by the w or the d in its name.
func powerSize(name string) int {
	if strings.Contains(name, "w") {
		return 4
	}
	return 8
}

func (p power) withImmediate(op string, shifted bool) *lang.Expr {
	p.comma()
	var a *lang.Expr
	if op == "add" || op == "sub" {
		a = p.base()
	} else {
		a = lang.Reg(p.reg())
	}
	n := p.nextInteger()
	if shifted && op == "add" && n < 1<<16 { // more is the upper part of an open routine's address
		n = int64(int16(n))
	}
	if shifted {
		n <<= 16
	}
	return laneOperation(op)(a, lang.Int(n), 8)
}

// withCarry is for the sums that set it. A difference is the sum with the opposite bits and 1.
func (p power) withCarry(name, _ string) *lang.Expr {
	if !among(name, "addic subfic addc subfc subc adde subfe addze subfze addme subfme") {
		return nil
	}
	a, carry := p.nextValue(), lang.Int(0)
	var b *lang.Expr
	switch name[len(name)-2:] {
	case "ic":
		b = lang.Int(p.nextInteger())
	case "ze":
		b = lang.Int(0)
	case "me":
		b = lang.Int(-1)
	default:
		b = p.nextValue()
	}
	if name == "subc" {
		a, b = b, a
	}
	if name[0] == 's' {
		a, carry = Inverted(a), lang.Int(1)
	}
	if strings.HasSuffix(name, "e") {
		carry = lang.Reg(carryFlag)
	}
	result := p.hold(add(add(a, b), carry))
	if name[0] == 's' && !strings.HasSuffix(name, "e") { // an address stays one
		result = p.hold(lang.Binary(lang.Sub, b, a.X))
	}
	p.assign(carryFlag, signOf(Or(And(a, b), And(Or(a, b), Inverted(result))), 8))
	return result
}

func (p power) product(name, _ string) *lang.Expr {
	if !among(name, "mullw mulhw mulhwu mulhd mulhdu maddld divw divd divwu divdu modsw modsd moduw modud") {
		return nil
	}
	a, b := p.nextValue(), p.nextValue()
	size, signed := powerSize(name), !strings.Contains(name[3:], "u")
	narrow := func(e *lang.Expr) *lang.Expr { return p.unit.Wraps.Wrap(e, program.Sized(4, signed)) }
	quotient := unsignedQuotient
	if signed {
		quotient = signedQuotient
	}
	switch name[:4] {
	case "mull":
		return lang.Binary(lang.Mul, narrow(a), narrow(b))
	case "madd":
		return add(lang.Binary(lang.Mul, a, b), p.nextValue())
	case "mulh":
		if size == 8 {
			return program.HighProduct(a, b, signed)
		}
		return narrow(lang.Binary(lang.Shr, lang.Binary(lang.Mul, narrow(a), narrow(b)), lang.Int(32)))
	case "mods", "modu":
		return p.unit.Wraps.Wrap(lang.Binary(lang.Sub, a, lang.Binary(lang.Mul, quotient(p.Thread, a, b, size), b)), program.Sized(size, signed))
	}
	return quotient(p.Thread, a, b, size)
}

// shifted is for a count that has one bit more than it needs, which shifts everything out.
func (p power) shifted(name, _ string) *lang.Expr {
	stem, immediate := strings.CutSuffix(name, "i")
	if !among(stem, "slw srw sraw sld srd srad extswsl") {
		return nil
	}
	a, size := p.nextValue(), powerSize(stem[max(len(stem)-2, 0):])
	last := lang.Int(int64(8*size - 1))
	var count, tooFar *lang.Expr
	if immediate {
		count = lang.Int(p.nextInteger())
	} else {
		b := p.nextValue()
		count, tooFar = And(b, last), program.Not(IsZero(And(b, increased(last))))
	}
	either := func(far, near *lang.Expr) *lang.Expr {
		if immediate {
			return near
		}
		return program.Select(tooFar, far, near)
	}
	switch stem {
	case "extswsl":
		return lang.Binary(lang.Shl, p.signed(a, 4), count)
	case "slw", "sld":
		return either(lang.Int(0), p.unsigned(lang.Binary(lang.Shl, a, count), size))
	case "srw", "srd":
		return either(lang.Int(0), shiftZeros(p.Thread, a, count, size))
	}
	a = p.signed(a, size)
	lost := either(a, And(a, Inverted(lang.Binary(lang.Shl, lang.Int(-1), count))))
	p.assign(carryFlag, lang.Binary(lang.And, negative(a), lost))
	return lang.Binary(lang.Shr, a, either(last, count))
}

// rotated turns a register to the left, and keeps the bits from one place to another. Those count from the top.
func (p power) rotated(name, to string) *lang.Expr {
	if !among(name, "rlwinm rlwnm rlwimi rotlwi rotlw clrlwi clrrwi rldicl rldicr rldic rldimi rldcl rldcr rotldi rotld clrldi clrrdi") {
		return nil
	}
	a, size := p.nextValue(), powerSize(name)
	count := lang.Int(0)
	switch {
	case among(name, "rlwnm rotlw rldcl rldcr rotld"):
		count = p.nextValue()
	case name[0] != 'c':
		count = lang.Int(p.nextInteger())
	}
	mask := lang.Int(p.rotationMask(name, count.Value))
	if !count.Equal(lang.Int(0)) || size == 4 && mask.Value>>32 != 0 {
		right := And(negated(count), lang.Int(int64(8*size-1)))
		if count.Op == lang.Const {
			right = lang.Int(right.Eval(nil))
		}
		a = p.unsigned(rotateRight(p.Thread, a, right, size), size)
	}
	if size == 4 && mask.Value>>32 != 0 { // the word is in both halves
		a = lang.Binary(lang.Mul, a, lang.Int(1<<32+1))
	}
	if strings.HasSuffix(name, "imi") {
		return blended(mask, a, lang.Reg(to))
	}
	return And(a, mask)
}

func (p power) rotationMask(name string, count int64) int64 {
	first, last := int64(64-8*powerSize(name)), int64(63)
	switch {
	case strings.HasPrefix(name, "rlw") && p.operands() == 2: // it is written out
		mask := p.nextInteger() & 0xffffffff
		if mask&1 != 0 && mask>>31 != 0 && mask != 0xffffffff {
			mask |= -1 << 32
		}
		return mask
	case strings.HasPrefix(name, "rlw"):
		first, last = 32+p.nextInteger(), 32+p.nextInteger()
	case strings.HasPrefix(name, "clrl"), strings.HasSuffix(name, "cl"):
		first += p.nextInteger()
	case strings.HasPrefix(name, "clrr"):
		last -= p.nextInteger()
	case strings.HasSuffix(name, "cr"):
		last = p.nextInteger()
	case name == "rldic", name == "rldimi":
		first, last = p.nextInteger(), 63-count
	}
	from, upTo := lowBits(64-int64(p.index(first, 64))).Value, ^lowBits(63-int64(p.index(last, 64))).Value
	if first > last {
		return from | upTo
	}
	return from & upTo
}
