package asm

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// RISCV is RV64, with the extensions of the profile RVA23.
var RISCV = register(&ISA{
	Name: "RISCV", Machine: arch.RISCV, Register: riscvRegister, Word: -64, stack: "x2", threadPointer: "x4",
	Syntax:  usualSyntax,
	decoder: func(t *Thread) decoder { return riscv{t, &vectorState{element: 1}} },
})

var riscvNames = strings.Fields("zero ra sp gp tp t0 t1 t2 s0 s1 a0 a1 a2 a3 a4 a5 a6 a7 s2 s3 s4 s5 s6 s7 s8 s9 s10 s11 t3 t4 t5 t6")

func riscvRegister(text string) (name string, size int, ok bool) {
	n, ok := numberedRegister(text, "x", 32)
	if !ok {
		n = slices.Index(riscvNames, strings.Replace(strings.ToLower(text), "fp", "s0", 1))
	}
	if n < 0 {
		return "", 0, false
	}
	return "x" + strconv.Itoa(n), 8, true
}

type riscv struct {
	*Thread
	// last is what the latest vsetvli in the text has set.
	last *vectorState
}

// reg reads one. The zero register has no name.
func (v riscv) reg() string {
	name, _ := v.mustRegister()
	if name == "x0" {
		return ""
	}
	return name
}

func (v riscv) nextValue() *lang.Expr {
	v.comma()
	return valueOf(v.reg())
}

// operand reads a comma, and a number or a register.
func (v riscv) operand() *lang.Expr {
	if next := v.Peek(); next.Kind != textfile.Number && next.Text != "-" {
		return v.nextValue()
	}
	v.comma()
	return lang.Int(v.integer())
}

// displaced reads "offset(base)", whose offset may be left out.
func (t *Thread) displaced(base func() *lang.Expr) *lang.Expr {
	t.comma()
	offset := int64(0)
	if !t.Is("(") {
		offset = t.integer()
	}
	t.Expect("(")
	address := add(base(), lang.Int(offset))
	t.Expect(")")
	return address
}

func (v riscv) address() *lang.Expr {
	return v.displaced(func() *lang.Expr { return valueOf(v.reg()) })
}

func (v riscv) decode(mnemonic string) bool {
	return v.control(mnemonic) || v.unary(mnemonic) || v.binary(mnemonic) || v.memory(mnemonic) ||
		v.bits(mnemonic) || v.float(mnemonic) || v.vector(mnemonic)
}

var riscvComparisons = map[string]lang.Operator{"eq": lang.Eq, "ne": lang.Ne, "lt": lang.Lt, "ge": lang.Ge, "gt": lang.Gt, "le": lang.Le}

// comparison reads the operands of one whose name is such as lt, ltu or ltz. It gives
// nil for any other name.
func (v riscv) comparison(name string) *lang.Expr {
	op := riscvComparisons[strings.TrimRight(name, "uz")]
	if op == lang.Const || len(name) > 3 {
		return nil
	}
	a, b := valueOf(v.reg()), lang.Int(0)
	if !strings.HasSuffix(name, "z") {
		b = v.operand()
	}
	if strings.HasSuffix(name, "u") {
		flipped := program.Below(a, b)
		a, b = flipped.X, flipped.Y
	}
	return lang.Binary(op, a, b)
}

func (v riscv) control(mnemonic string) bool {
	switch mnemonic {
	case "nop", "pause":
	case "j":
		v.jump(nil, v.target())
	case "ret":
		v.jump(nil, end)
	case "fence.i":
		v.fence("i")
	case "fence.tso":
		v.fence("rw_tso")
	case "fence":
		v.barrier()
	default:
		if mnemonic[0] != 'b' {
			return false
		}
		cond := v.comparison(mnemonic[1:])
		if cond == nil {
			return false
		}
		v.comma()
		v.jump(cond, v.target())
	}
	return true
}

// barrier leaves out devices' input and output, so it may order nothing.
func (v riscv) barrier() {
	side := func() string {
		word := strings.ToLower(v.word("r, w or rw"))
		kinds := strings.TrimPrefix(strings.TrimPrefix(word, "i"), "o")
		if !slices.Contains([]string{"", "r", "w", "rw"}, kinds) {
			v.refuse("expected r, w or rw on each side of this fence, found %s", word)
		}
		return kinds
	}
	before, after := "rw", "rw"
	if !v.atEnd() {
		before = side()
		v.comma()
		after = side()
	}
	if before != "" && after != "" {
		v.fence(before + "_" + after)
	}
}

var riscvExtensions = map[string]lang.Width{"mv": -64, "li": -64, "sext.w": -32, "sext.h": -16, "sext.b": -8, "zext.w": 32, "zext.h": 16, "zext.b": 8}

func (v riscv) unary(mnemonic string) bool {
	change := map[string]func(*lang.Expr) *lang.Expr{
		"not": Inverted, "neg": negated,
		"negw": func(e *lang.Expr) *lang.Expr { return v.signed(negated(e), 4) },
		"lui":  func(e *lang.Expr) *lang.Expr { return lang.Int(int64(int32(e.Value << 12))) },
	}[mnemonic]
	if width := riscvExtensions[mnemonic]; width != 0 {
		change = func(e *lang.Expr) *lang.Expr { return v.unit.Wraps.Wrap(e, width) }
	}
	switch name := strings.Replace(mnemonic[1:], "i", "", 1); {
	case change != nil:
		v.assign(v.reg(), change(v.operand()))
	case mnemonic == "la", mnemonic == "lla":
		to := v.reg()
		v.comma()
		v.assign(to, lang.Pointer(v.Ident("a location").Text))
	case mnemonic[0] == 's' && len(name) <= 3 && riscvComparisons[strings.TrimRight(name, "uz")] != lang.Const:
		to := v.reg()
		v.comma()
		v.assign(to, v.comparison(name))
	default:
		return false
	}
	return true
}

var (
	riscvOperators = map[string]lang.Operator{"add": lang.Add, "sub": lang.Sub, "and": lang.BitAnd, "or": lang.BitOr, "xor": lang.BitXor, "mul": lang.Mul}
	riscvShifts    = map[string]shift{"sll": shiftLeft, "srl": shiftZeros, "sra": shiftSign}
	riscvQuotients = map[string]func(t *Thread, a, b *lang.Expr, size int) *lang.Expr{
		"div": signedQuotient, "rem": signedQuotient, "divu": unsignedQuotient, "remu": unsignedQuotient, "mulh": signedHigh, "mulhu": unsignedHigh,
	}
)

func (v riscv) binary(mnemonic string) bool {
	name, narrow := strings.CutSuffix(mnemonic, "w")
	name = strings.TrimSuffix(name, "i")
	op, how := riscvOperators[name], riscvShifts[name]
	if op == lang.Const && how == nil && riscvQuotients[name] == nil {
		return false
	}
	size := 8
	if narrow {
		size = 4
	}
	to := v.reg()
	a, b := v.nextValue(), v.operand()
	result := lang.Binary(op, a, b)
	if quotient := riscvQuotients[name]; quotient != nil {
		result = quotient(v.Thread, a, b, size)
	}
	switch {
	case how != nil:
		result = how(v.Thread, a, And(b, lang.Int(int64(8*size-1))), size)
	case strings.HasPrefix(name, "rem"):
		result = lang.Binary(lang.Sub, a, lang.Binary(lang.Mul, result, b))
	case strings.HasPrefix(name, "div"): // by zero it gives -1
		result = lang.Binary(lang.Sub, result, IsZero(v.signed(b, size)))
	}
	v.assign(to, v.signed(result, size))
	return true
}

var (
	riscvWidths  = map[string]lang.Width{"b": -8, "h": -16, "w": -32, "d": -64, "bu": 8, "hu": 16, "wu": 32}
	riscvOrders  = map[string]lang.Mode{"": lang.Rlx, "aq": lang.Acq, "rl": lang.Rel, "aqrl": lang.AcqRel}
	RISCVAtomics = map[string]lang.Stmt{
		"lr": {Op: lang.Load, Exclusive: true}, "sc": {Op: lang.Store, Exclusive: true},
		"amocas": {Op: lang.CAS}, "amoswap": {Op: lang.Xchg}, "amoadd": {Op: lang.FetchAdd}, "amoand": {Op: lang.FetchAnd}, "amoor": {Op: lang.FetchOr}, "amoxor": {Op: lang.FetchXor},
		"amomax": {Op: lang.FetchMax}, "amomin": {Op: lang.FetchMin}, "amomaxu": {Op: lang.FetchMax, Width: 64}, "amominu": {Op: lang.FetchMin, Width: 64},
	}
)

func (v riscv) memory(mnemonic string) bool {
	name, rest, _ := strings.Cut(mnemonic, ".")
	s, atomic := RISCVAtomics[name]
	var size string
	switch {
	case atomic:
		size, rest, _ = strings.Cut(rest, ".")
	case strings.HasPrefix(name, "l"):
		s.Op, size = lang.Load, name[1:]
	case strings.HasPrefix(name, "s"):
		s.Op, size = lang.Store, name[1:]
	}
	s.Mode = riscvOrders[strings.ReplaceAll(rest, ".", "")]
	if s.Op == lang.CAS && size == "q" && s.Mode != lang.NoMode {
		v.compareAndSwapPair(s)
		return true
	}
	if riscvWidths[size] == 0 || s.Mode == lang.NoMode {
		return false
	}
	if name == "lr" && s.Mode == lang.Rel || name == "sc" && s.Mode == lang.Acq { // the manual promises nothing for these
		s.Mode = lang.Rlx
	}
	switch first := v.reg(); {
	case s.Op == lang.Load:
		s.Reg = first
	case atomic:
		s.Reg, s.Value = first, v.nextValue()
		if s.Op == lang.CAS {
			s.Expected = valueOf(first)
		}
	default:
		s.Value = valueOf(first)
	}
	v.access(s, v.address(), riscvWidths[size])
	return true
}

// compareAndSwapPair is amocas.q, whose operands are each an even register and the next. x0 is both halves of 0.
func (v riscv) compareAndSwapPair(s lang.Stmt) {
	pair := func() []string {
		low := v.reg()
		n, _ := numberedRegister(low, "x", 32)
		if n%2 != 0 {
			v.refuse("a pair starts at an even register")
		}
		if low == "" {
			return []string{"", ""}
		}
		return []string{low, "x" + strconv.Itoa(n+1)}
	}
	old := pair()
	v.comma()
	given := pair()
	words := make([]lang.Word, 2)
	for i := range words {
		words[i] = lang.Word{Reg: old[i], Expected: valueOf(old[i]), Value: valueOf(given[i])}
	}
	v.accessWords(s, v.address(), 16, words)
}
