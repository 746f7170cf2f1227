package asm

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// The condition register has eight fields of four bits, and each bit is a flag.
var conditionBits = []string{"lt", "gt", "eq", "un"}

func conditionBit(n int) string { return "_cr" + strconv.Itoa(n/4) + "_" + conditionBits[n%4] }

// fieldNumber reads a field, as "cr7" or as "7".
func (p power) fieldNumber() int {
	return p.index(p.parsed(strings.TrimPrefix(strings.TrimPrefix(p.rawOperand(), "%"), "cr")), 8)
}

// field reads the first of so many operands, which is field 0 if it is left out.
func (p power) field(of int) int {
	if p.operands() < of {
		return 0
	}
	n := p.fieldNumber()
	p.comma()
	return n
}

// bit reads one, as "22" or as "4*cr5+eq".
func (p power) bit() int {
	text := strings.ReplaceAll(p.rawOperand(), " ", "")
	field, name, found := strings.Cut(strings.TrimPrefix(text, "4*cr"), "+")
	if !found {
		field, name = "0", text
	}
	if n := slices.Index(conditionBits, name); n >= 0 {
		return 4*p.index(p.parsed(field), 8) + n
	}
	return p.index(p.parsed(text), 32)
}

func (p power) nextBit() *lang.Expr {
	p.comma()
	return p.flag(conditionBit(p.bit()))
}

// record sets the first bits of a field, and clears the rest.
func (p power) record(field int, bits ...*lang.Expr) {
	for i, e := range append(bits, lang.Int(0))[:4] {
		p.setFlag(conditionBit(4*field+i), e)
	}
}

func (p power) comparison(mnemonic string) bool {
	name, immediate := strings.CutSuffix(mnemonic, "i")
	size := map[string]int{"cmpw": 4, "cmplw": 4, "cmpd": 8, "cmpld": 8}[name]
	if size == 0 {
		return false
	}
	field := p.field(3)
	a := lang.Reg(p.reg())
	var b *lang.Expr
	if immediate {
		b = lang.Int(p.nextInteger())
	} else {
		b = p.nextValue()
	}
	less := lang.Binary(lang.Lt, p.signed(a, size), p.signed(b, size))
	if name[3] == 'l' {
		less = p.below(a, b, size)
	}
	p.record(field, less, lang.Binary(lang.Gt, less.X, less.Y), lang.Binary(lang.Eq, p.signed(a, size), p.signed(b, size)))
	return true
}

var powerConditionOperations = table(`crand=and cror=or crxor=xor crnand=nand crnor=nor creqv=xnor crandc=andn crorc=orn
	crnot=nor crmove=or crset=xnor crclr=xor`)

// onConditions computes with the bits.
func (p power) onConditions(mnemonic string) bool {
	switch {
	case powerConditionOperations[mnemonic] != "":
		to := p.bit()
		a := lang.Int(0)
		if p.Is(",") {
			a = p.nextBit()
		}
		b := a
		if p.Is(",") {
			b = p.nextBit()
		}
		p.setFlag(conditionBit(to), And(laneOperation(powerConditionOperations[mnemonic])(a, b, 8), lang.Int(1)))
	case among(mnemonic, "isel isellt iselgt iseleq"):
		to := p.reg()
		p.comma()
		yes, no := p.base(), p.nextValue()
		if mnemonic == "isel" {
			p.assign(to, program.Select(p.nextBit(), yes, no))
		} else {
			p.assign(to, program.Select(p.flag(conditionBit(slices.Index(conditionBits, mnemonic[4:]))), yes, no))
		}
	case among(mnemonic, "setbc setbcr setnbc setnbcr"):
		to, e := p.reg(), truthOf(p.nextBit(), !strings.HasSuffix(mnemonic, "r"))
		if mnemonic[3] == 'n' {
			e = negated(e)
		}
		p.assign(to, e)
	case mnemonic == "setb":
		to := p.reg()
		p.comma()
		first := 4 * p.fieldNumber()
		p.assign(to, Or(negated(p.flag(conditionBit(first))), p.flag(conditionBit(first+1))))
	case mnemonic == "mcrf":
		to, from := p.field(2), 4*p.fieldNumber()
		p.record(to, each(4, func(i int) *lang.Expr { return p.flag(conditionBit(from + i)) })...)
	case mnemonic == "mfcr", mnemonic == "mfocrf":
		to := p.reg()
		fields, e := int64(0xff), lang.Int(0)
		if p.Is(",") {
			fields = p.nextInteger()
		}
		for n := range 32 {
			if fields>>(7-n/4)&1 != 0 {
				e = Or(e, lang.Binary(lang.Shl, p.flag(conditionBit(n)), lang.Int(int64(31-n))))
			}
		}
		p.assign(to, e)
	case mnemonic == "mtcrf", mnemonic == "mtocrf":
		fields, from := p.integer(), p.nextValue()
		for n := range 32 {
			if fields>>(7-n/4)&1 != 0 {
				p.setFlag(conditionBit(n), Bit(from, lang.Int(int64(31-n))))
			}
		}
	default:
		return false
	}
	return true
}
