package asm

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Power is IBM's, with 64-bit registers.
var Power = register(&ISA{
	Name: "PPC", Machine: arch.Power, Register: powerRegister, Word: -64, stack: "r1", threadPointer: "r13", highByteFirst: true,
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

// operands counts those that are left.
func (p power) operands() int {
	tokens := p.ahead()
	return min(len(tokens), 1+strings.Count(strings.Join(tokens, ""), ","))
}

func (p power) decode(mnemonic string) bool {
	return p.control(mnemonic) || p.comparison(mnemonic) || p.memory(mnemonic) || p.arithmetic(mnemonic) || p.onConditions(mnemonic) ||
		p.linked != nil && (p.prefixed(mnemonic) || p.vector(mnemonic))
}

// prefixed reads the long forms of Power 10. One that counts from its own address is like any other.
func (p power) prefixed(mnemonic string) bool {
	name, is := strings.CutPrefix(mnemonic, "p")
	if !is || name == "" || name[0] == 'p' || !p.decode(name) {
		return false
	}
	if p.Accept(",") {
		p.integer()
	}
	return true
}

// powerBranches gives the bit of a field that each tests, and whether that must be clear.
var powerBranches = map[string]struct {
	bit   int
	clear bool
}{
	"blt": {0, false}, "bgt": {1, false}, "beq": {2, false}, "bso": {3, false}, "bun": {3, false},
	"bge": {0, true}, "bnl": {0, true}, "ble": {1, true}, "bng": {1, true}, "bne": {2, true}, "bns": {3, true}, "bnu": {3, true},
}

const counter = "_ctr"

func (p power) control(mnemonic string) bool {
	test, conditional := powerBranches[mnemonic]
	if conditional || among(mnemonic, "bc bdz bdnz") {
		_ = p.Accept("-") || p.Accept("+") // a hint of which way it goes
	}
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
	case conditional:
		p.branch(truthOf(p.flag(conditionBit(4*p.field(2)+test.bit)), !test.clear))
	case mnemonic == "bc":
		how := p.integer()
		if how&0b10100 != 0b00100 {
			p.refuse("bc is supported only as a test of one bit")
		}
		bit := p.nextBit()
		p.comma()
		if p.operands() > 1 { // the hint of bclr
			p.integer()
			p.comma()
		}
		p.branch(truthOf(bit, how&0b1000 != 0))
	case mnemonic == "bdz", mnemonic == "bdnz":
		p.assign(counter, add(lang.Reg(counter), lang.Int(-1)))
		p.branch(truthOf(IsZero(lang.Reg(counter)), mnemonic == "bdz"))
	case among(mnemonic, "mtctr mtlr"):
		p.assign("_"+mnemonic[2:], lang.Reg(p.reg()))
	case among(mnemonic, "mfctr mflr"):
		p.assign(p.reg(), lang.Reg("_"+mnemonic[2:]))
	default:
		return false
	}
	return true
}

func truthOf(test *lang.Expr, holds bool) *lang.Expr {
	if holds {
		return test
	}
	return program.Not(test)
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
	next := p.newLabel()
	p.jump(cond, next)
	p.label(next)
}

var (
	powerWidths = map[string]lang.Width{"lbz": 8, "lhz": 16, "lwz": 32, "ld": 64, "lha": -16, "lwa": -32, "stb": 8, "sth": 16, "stw": 32, "std": 64}

	powerExclusives = map[string]lang.Width{
		"lbarx": 8, "lharx": 16, "lwarx": 32, "ldarx": 64, "stbcx.": 8, "sthcx.": 16, "stwcx.": 32, "stdcx.": 64,
	}
)

// Status is what an exclusive store leaves, on its way to the condition register.
const Status = "_status"

// reserved has what the last exclusive load read. A store that succeeds has waited for that load (Sarkar
// and others, PLDI 2012), so its status depends on it. gcc relies on this, for an exchange that acquires
// by isync. herd leaves the dependency out, and so does a litmus test.
const reserved = "_reserved"

// powerReversed has the accesses that swap their bytes, and powerQuads those of an even register and the next.
var (
	powerReversed = table("lhbrx=lhzx lwbrx=lwzx ldbrx=ldx sthbrx=sthx stwbrx=stwx stdbrx=stdx")
	powerQuads    = table("lq=ld stq=std plq=ld pstq=std lqarx=ldarx stqcx.=stdcx.")
)

func (p power) memory(mnemonic string) bool {
	like := cmp.Or(powerReversed[mnemonic], powerQuads[mnemonic], mnemonic)
	name, indexed := strings.CutSuffix(like, "x")
	name, updates := strings.CutSuffix(name, "u")
	s, width := lang.Stmt{Op: lang.Load, Mode: lang.Rlx}, powerWidths[name]
	if powerExclusives[like] != 0 {
		width = powerExclusives[like]
		s.Exclusive, indexed = true, true
	}
	if width == 0 || like != mnemonic && p.linked == nil { // a litmus test may have the high byte first
		return false
	}
	regs, size := []string{p.reg()}, bytesOf(width)
	if powerQuads[mnemonic] != "" {
		n, _ := numberedRegister(regs[0], "r", 31)
		regs, size = append(regs, "r"+strconv.Itoa(n+1)), 16
		if mnemonic[0] != 'p' { // only the long forms have the low half in the even register
			slices.Reverse(regs)
		}
	}
	base, address := p.address(indexed)
	if (s.Exclusive || mnemonic[0] == 'p') && p.Accept(",") { // that it takes a lock, or counts from the instruction
		p.integer()
	}
	if updates && like[0] == 'l' && base.Name.ID != regs[0] { // the load may overwrite the index
		p.assign(base.Name.ID, address)
		address = base
	}
	words := make([]lang.Word, len(regs))
	for i, reg := range regs {
		switch {
		case like[0] == 'l':
			words[i] = lang.Word{Reg: reg}
		case powerReversed[mnemonic] != "":
			words[i].Value = p.holder().SwapBytes(lang.Reg(reg), size)
		default:
			words[i].Value = lang.Reg(reg)
		}
	}
	if like[0] == 's' {
		s.Op = lang.Store
	}
	if s.Exclusive && s.Op == lang.Store {
		words[0].Reg = Status
	}
	s.Reg, s.Value = words[0].Reg, words[0].Value
	if size == 16 {
		p.accessWords(s, address, size, words)
	} else {
		p.access(s, address, width)
	}
	switch {
	case s.Exclusive && s.Op == lang.Load && p.linked != nil:
		p.assign(reserved, lang.Reg(s.Reg))
	case s.Reg == Status:
		if p.linked != nil {
			p.choose(IsZero(lang.Reg(Status)), func() { p.assign(Status, And(lang.Reg(reserved), lang.Int(0))) }, func() {})
		}
		p.record(0, lang.Int(0), lang.Int(0), IsZero(lang.Reg(Status)))
	case s.Op == lang.Load && powerReversed[mnemonic] != "":
		p.assign(s.Reg, p.holder().SwapBytes(lang.Reg(s.Reg), size))
	}
	if updates && s.Op == lang.Store {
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
	if p.linked != nil && p.atEnd() { // it counts from the instruction
		return lang.Int(0), offset
	}
	bracketed := p.Accept("(")
	if !bracketed {
		p.comma()
	}
	base = lang.Reg(p.reg())
	if p.linked != nil && base.Name.ID == "r0" { // herd takes r0 for a register here
		base = lang.Int(0)
	}
	if bracketed {
		p.Expect(")")
	}
	return base, add(base, offset)
}
