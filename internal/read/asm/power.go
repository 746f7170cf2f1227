package asm

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Power is IBM's, with 64-bit registers.
var Power = register(&ISA{
	Name: "PPC", Machine: arch.Power, Register: powerRegister, Word: -64, stack: "r1",
	Syntax: usualSyntax, decoder: func(t *Thread) decoder { return power{t} },
})

func powerRegister(text string) (name string, size int, ok bool) {
	if n, ok := numberedRegister(text, "r", 32); ok {
		return "r" + strconv.Itoa(n), 8, true
	}
	return "", 0, false
}

type power struct{ *Thread }

// reg reads one, which an assembler also takes as a bare number.
func (p power) reg() string {
	if name, _, ok := powerRegister("r" + p.Tok.Text); ok {
		p.Next()
		return name
	}
	name, _ := p.mustRegister()
	return name
}

func (p power) nextValue() *lang.Expr {
	p.comma()
	return lang.Reg(p.reg())
}

// base reads a register where r0 means the number 0.
func (p power) base() *lang.Expr {
	if name := p.reg(); name != "r0" {
		return lang.Reg(name)
	}
	return lang.Int(0)
}

func (p power) nextInteger() int64 {
	p.comma()
	return p.integer()
}

// field reads the name of a field of the condition register, which is cr0 if none comes.
func (p power) field() string {
	name := strings.ToLower(p.Tok.Text)
	if _, ok := numberedRegister(name, "cr", 8); !ok {
		return "_cr0"
	}
	p.Next()
	p.comma()
	return "_" + name
}

func (p power) record(field string, less, equal *lang.Expr) {
	p.setFlag(field+lessFlag, less)
	p.setFlag(field+zeroFlag, equal)
}

func (p power) decode(mnemonic string) bool {
	return p.control(mnemonic) || p.comparison(mnemonic) || p.memory(mnemonic) || p.arithmetic(mnemonic)
}

var powerConditions = conditions("eq/ne", "", "", "lt/ge nl", "le ng/gt", "", "")

func (p power) control(mnemonic string) bool {
	c, conditional := powerConditions[strings.TrimPrefix(mnemonic, "b")]
	switch {
	case mnemonic == "nop":
	case mnemonic == "b":
		p.jump(nil, p.target())
	case mnemonic == "blr":
		p.jump(nil, end)
	case mnemonic == "hwsync":
		p.fence("sync")
	case slices.Contains(arch.Power.Fences, mnemonic):
		p.fence(mnemonic)
	case conditional && mnemonic[0] == 'b':
		_ = p.Accept("-") || p.Accept("+") // a hint of which way it goes
		field := p.field()
		for i, flag := range c.flags {
			if flag != "" {
				c.flags[i] = field + flag
			}
		}
		p.branch(p.holds(c))
	default:
		return false
	}
	return true
}

// branch also takes "$+4" and ".+4", which go to the next instruction either way.
func (p power) branch(cond *lang.Expr) {
	if p.Peek().Text != "+" {
		p.jump(cond, p.target())
		return
	}
	p.Next()
	if p.integer() != 4 {
		p.refuse("a jump by a number of bytes is not supported; give it a label")
	}
	next := "after " + strconv.Itoa(p.pos)
	p.jump(cond, next)
	p.label(next)
}

func (p power) comparison(mnemonic string) bool {
	name, immediate := strings.CutSuffix(mnemonic, "i")
	size := map[string]int{"cmpw": 4, "cmplw": 4, "cmpd": 8, "cmpld": 8}[name]
	if size == 0 {
		return false
	}
	field := p.field()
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
	p.record(field, less, lang.Binary(lang.Eq, p.signed(a, size), p.signed(b, size)))
	return true
}

var (
	powerWidths = map[string]lang.Width{"lbz": 8, "lhz": 16, "lwz": 32, "ld": 64, "lha": -16, "lwa": -32, "stb": 8, "sth": 16, "stw": 32, "std": 64}

	powerExclusives = map[string]lang.Width{
		"lbarx": 8, "lharx": 16, "lwarx": 32, "ldarx": 64, "stbcx.": 8, "sthcx.": 16, "stwcx.": 32, "stdcx.": 64,
	}
)

// Status is what an exclusive store leaves, on its way to the condition register.
const Status = "_status"

func (p power) memory(mnemonic string) bool {
	name, indexed := strings.CutSuffix(mnemonic, "x")
	name, updates := strings.CutSuffix(name, "u")
	s, width := lang.Stmt{Op: lang.Load, Mode: lang.Rlx}, powerWidths[name]
	if powerExclusives[mnemonic] != 0 {
		width = powerExclusives[mnemonic]
		s.Exclusive, indexed = true, true
	}
	if width == 0 {
		return false
	}
	s.Reg = p.reg()
	if mnemonic[0] == 's' {
		s.Op = lang.Store
		s.Reg, s.Value = "", lang.Reg(s.Reg)
	}
	base, address := p.address(indexed)
	if s.Exclusive && s.Op == lang.Store {
		s.Reg = Status
	}
	p.access(s, address, width)
	if s.Reg == Status {
		p.record("_cr0", lang.Int(0), IsZero(lang.Reg(Status)))
	}
	if updates && base.Name.ID != s.Reg {
		p.assign(base.Name.ID, address)
	}
	return true
}

// address reads ", a, b" if it is indexed, and otherwise ", offset(a)" or herd's ", offset, a".
func (p power) address(indexed bool) (base, address *lang.Expr) {
	p.comma()
	if indexed {
		base = p.base()
		return base, lang.Binary(lang.Add, base, p.nextValue())
	}
	offset := lang.Int(p.integer())
	bracketed := p.Accept("(")
	if !bracketed {
		p.comma()
	}
	base = lang.Reg(p.reg())
	if bracketed {
		p.Expect(")")
	}
	return base, add(base, offset)
}

var (
	powerOperators = map[string]lang.Operator{
		"add": lang.Add, "sub": lang.Sub, "subf": lang.Sub, "and": lang.BitAnd, "or": lang.BitOr, "xor": lang.BitXor,
		"nand": lang.BitAnd, "nor": lang.BitOr, "mullw": lang.Mul, "mulld": lang.Mul, "divw": lang.Div, "divd": lang.Div, "srad": lang.Shr, "sld": lang.Shl,
	}
	powerImmediates = map[string]lang.Operator{
		"addi": lang.Add, "addis": lang.Add, "subi": lang.Sub, "andi": lang.BitAnd, "ori": lang.BitOr, "oris": lang.BitOr, "xori": lang.BitXor,
		"mulli": lang.Mul, "sldi": lang.Shl, "sradi": lang.Shr,
	}
	powerExtensions = map[string]lang.Width{"mr": -64, "extsb": -8, "extsh": -16, "extsw": -32}
)

// arithmetic also compares the result with 0, if the name ends in a dot.
func (p power) arithmetic(mnemonic string) bool {
	name, records := strings.CutSuffix(mnemonic, ".")
	others := []string{"li", "lis", "neg", "not", "clrldi"}
	if powerOperators[name] == 0 && powerImmediates[name] == 0 && powerExtensions[name] == 0 && !slices.Contains(others, name) {
		return false
	}
	to := p.reg()
	p.assign(to, p.result(name))
	if records {
		p.record("_cr0", negative(lang.Reg(to)), IsZero(lang.Reg(to)))
	}
	return true
}

func (p power) result(name string) *lang.Expr {
	switch name {
	case "li":
		return lang.Int(p.nextInteger())
	case "lis":
		return lang.Int(p.nextInteger() << 16)
	case "neg":
		return negated(p.nextValue())
	case "not":
		return Inverted(p.nextValue())
	case "clrldi":
		return And(p.nextValue(), lowBits(64-p.nextInteger()))
	}
	if width := powerExtensions[name]; width != 0 {
		return p.unit.Wraps.Wrap(p.nextValue(), width)
	}
	if op := powerImmediates[name]; op != 0 {
		return p.withImmediate(op, strings.HasSuffix(name, "s"))
	}
	op := powerOperators[name]
	a, b := p.nextValue(), p.nextValue()
	switch name {
	case "subf":
		return lang.Binary(op, b, a)
	case "nand", "nor":
		return Inverted(lang.Binary(op, a, b))
	case "mullw", "divw":
		return lang.Binary(op, p.signed(a, 4), p.signed(b, 4))
	case "sld": // a count has seven bits
		return program.Select(Bit(b, lang.Int(6)), lang.Int(0), lang.Binary(op, a, b))
	case "srad":
		return lang.Binary(op, a, program.Select(Bit(b, lang.Int(6)), lang.Int(63), b))
	}
	return lang.Binary(op, a, b)
}

func (p power) withImmediate(op lang.Operator, shifted bool) *lang.Expr {
	p.comma()
	var a *lang.Expr
	if op == lang.Add || op == lang.Sub {
		a = p.base()
	} else {
		a = lang.Reg(p.reg())
	}
	n := p.nextInteger()
	if shifted {
		n <<= 16
	}
	return lang.Binary(op, a, lang.Int(n))
}
