package asm

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// AArch64 is Arm's 64-bit instruction set.
var AArch64 = register(&ISA{
	Name: "AArch64", Machine: arch.AArch64, Register: armRegister, Word: -64, stack: "SP", threadPointer: "_tp",
	Syntax:  &textfile.Syntax{LineComments: []string{"//"}, MLComments: true, CComments: true, IdentChars: "."},
	decoder: func(t *Thread) decoder { return arm{t} },
})

// ArmZero is the register that is always 0.
const ArmZero = "XZR"

var armAliases = map[string]string{"lr": "x30", "fp": "x29"}

func armRegister(text string) (name string, size int, ok bool) {
	text = strings.ToLower(text)
	if alias := armAliases[text]; alias != "" {
		text = alias
	}
	for prefix, size := range map[string]int{"x": 8, "w": 4} {
		if n, ok := numberedRegister(text, prefix, 31); ok {
			return "X" + strconv.Itoa(n), size, true
		}
		if text == prefix+"zr" {
			return ArmZero, size, true
		}
	}
	if text == "sp" {
		return "SP", 8, true
	}
	return "", 0, false
}

type arm struct{ *Thread }

// An armOperand is a register with its size. The zero register has no name.
type armOperand struct {
	name string
	size int
}

func (a arm) reg() armOperand {
	name, size := a.mustRegister()
	if name == ArmZero {
		name = ""
	}
	if size == 0 {
		size = 8
	}
	return armOperand{name, size}
}

// nextReg reads one after a comma.
func (a arm) nextReg() armOperand {
	a.comma()
	return a.reg()
}

func (a arm) nextValue() *lang.Expr { return valueOf(a.nextReg().name) }

// write clears the top half of a register if only the bottom is named.
func (a arm) write(to armOperand, e *lang.Expr) { a.assign(to.name, a.unsigned(e, to.size)) }

func (a arm) immediate() int64 {
	a.Accept("#")
	return a.integer()
}

func (a arm) nextImmediate() int64 {
	a.comma()
	return a.immediate()
}

var (
	armShifts = map[string]shift{"lsl": shiftLeft, "lsr": shiftZeros, "asr": shiftSign, "ror": rotateRight}
	armWidths = map[string]lang.Width{"uxtb": 8, "uxth": 16, "uxtw": 32, "uxtx": 64, "sxtb": -8, "sxth": -16, "sxtw": -32, "sxtx": -64}

	armConditions = conditions("eq/ne", "mi/pl", "vs/vc", "lt/ge", "le/gt", "lo cc/hs cs", "ls/hi")
)

// operand reads a comma, and a number or a register with any shift or extension.
func (a arm) operand(size int) (e *lang.Expr) {
	a.comma()
	if a.Is("#") || a.Is("-") || a.Tok.Kind == textfile.Number {
		e = lang.Int(a.immediate())
	} else {
		e = valueOf(a.reg().name)
	}
	word := strings.ToLower(a.Peek().Text)
	if !a.Is(",") || armShifts[word] == nil && armWidths[word] == 0 {
		return e
	}
	a.Next()
	a.Next()
	how := armShifts[word]
	if how == nil {
		e, how = a.unit.Wraps.Wrap(e, armWidths[word]), shiftLeft
	}
	if !a.Is("#") && a.Tok.Kind != textfile.Number {
		return e
	}
	if count := a.immediate(); count != 0 {
		e = how(a.Thread, e, lang.Int(count), size)
	}
	return e
}

// test gives the value of a condition that has a name.
func (a arm) test(name string) *lang.Expr {
	if name == "al" {
		return lang.Int(1)
	}
	c, known := armConditions[cmp.Or(sveConditions[name], name)]
	if !known {
		a.refuse("the condition %s is not supported", name)
	}
	return a.holds(c)
}

func (a arm) nextTest() *lang.Expr {
	a.comma()
	return a.test(strings.ToLower(a.word("a condition")))
}

func (a arm) decode(mnemonic string) bool {
	if a.control(mnemonic) {
		return true
	}
	if a.linked != nil && a.lengths(mnemonic) {
		return true
	}
	if a.linked != nil && (a.atPredicate() || a.namesScalable()) {
		return a.sve(mnemonic)
	}
	if a.namesVector() {
		return a.vectorMemory(mnemonic) || a.simd(mnemonic)
	}
	return a.arithmetic(mnemonic) || a.move(mnemonic) || a.multiply(mnemonic) || a.field(mnemonic) || a.selection(mnemonic) ||
		a.memory(mnemonic) || a.wide(mnemonic) || a.withCarry(mnemonic) || a.bits(mnemonic) || a.bulk(mnemonic)
}

func (a arm) control(mnemonic string) bool {
	_, conditional := armConditions[strings.TrimPrefix(mnemonic, "b")]
	switch {
	case mnemonic == "nop", mnemonic == "yield":
	case mnemonic == "b":
		a.jump(nil, a.target())
	case mnemonic == "ret":
		a.jump(nil, end)
	case strings.HasPrefix(mnemonic, "bc."):
		a.jump(a.test(mnemonic[3:]), a.target())
	case strings.HasPrefix(mnemonic, "b."), conditional && mnemonic[0] == 'b':
		a.jump(a.test(strings.TrimPrefix(mnemonic[1:], ".")), a.target())
	case slices.Contains([]string{"cbz", "cbnz", "tbz", "tbnz"}, mnemonic):
		r := a.reg()
		cond := IsZero(a.unsigned(valueOf(r.name), r.size))
		if mnemonic[0] == 't' {
			cond = IsZero(Bit(valueOf(r.name), lang.Int(a.nextImmediate())))
		}
		if mnemonic[2] == 'n' {
			cond = program.Not(cond)
		}
		a.comma()
		a.jump(cond, a.target())
	case mnemonic == "isb":
		if !a.atEnd() {
			a.Next()
		}
		a.fence("isb")
	case mnemonic == "dmb", mnemonic == "dsb":
		kind := mnemonic + "_" + strings.ToLower(a.word("an option, such as ish"))
		if !slices.Contains(arch.AArch64.Fences, kind) {
			a.refuse("this option of %s is not supported; it takes sy, ish, osh or nsh, or one of those for st or ld", mnemonic)
		}
		a.fence(kind)
	default:
		return false
	}
	return true
}

// An armOperation combines two operands, the second of which it may invert.
type armOperation struct {
	op      lang.Operator
	inverts bool
}

var armOperations = map[string]armOperation{
	"add": {op: lang.Add}, "sub": {op: lang.Sub}, "and": {op: lang.BitAnd}, "orr": {op: lang.BitOr}, "eor": {op: lang.BitXor},
	"bic": {lang.BitAnd, true}, "orn": {lang.BitOr, true}, "eon": {lang.BitXor, true},
}

// armShorthands are operations with the zero register for a result, or for a first operand.
var armShorthands = map[string]string{"cmp": "subs", "cmn": "adds", "tst": "ands", "neg": "sub", "negs": "subs", "mvn": "orn"}

func (a arm) arithmetic(mnemonic string) bool {
	full := mnemonic
	if armShorthands[mnemonic] != "" {
		full = armShorthands[mnemonic]
	}
	base, setsFlags := strings.CutSuffix(full, "s")
	operation, known := armOperations[base]
	if !known {
		return false
	}
	to := a.reg()
	left := lang.Int(0)
	switch mnemonic {
	case full:
		left = a.nextValue()
	case "cmp", "cmn", "tst":
		left, to.name = valueOf(to.name), ""
	}
	right := a.operand(to.size)
	if operation.inverts {
		right = Inverted(right)
	}
	if setsFlags {
		a.setFlags(operation.op, left, right, to.size)
	}
	a.write(to, lang.Binary(operation.op, left, right))
	return true
}

func (a arm) setFlags(op lang.Operator, left, right *lang.Expr, size int) {
	switch op {
	case lang.Sub:
		a.setFlag(belowFlag, a.compare(left, right, size))
	case lang.Add:
		a.setFlag(belowFlag, program.Not(a.sum(left, right, size)))
	default:
		a.describe(lang.Binary(op, left, right), nil, size)
		a.setFlag(belowFlag, lang.Int(1))
	}
}

func (a arm) move(mnemonic string) bool {
	how := armShifts[strings.TrimSuffix(mnemonic, "v")]
	if how == nil && armWidths[mnemonic] == 0 && !slices.Contains([]string{"mov", "movz", "movn", "movk"}, mnemonic) {
		return false
	}
	to := a.reg()
	switch {
	case how != nil:
		from := a.nextValue()
		a.write(to, how(a.Thread, from, And(a.operand(to.size), lang.Int(int64(8*to.size-1))), to.size))
	case armWidths[mnemonic] != 0:
		a.write(to, a.unit.Wraps.Wrap(a.nextValue(), armWidths[mnemonic]))
	case mnemonic == "movn":
		a.write(to, Inverted(a.operand(to.size)))
	case mnemonic == "movk":
		part, mask := a.operand(to.size), lowBits(16)
		if part.Op == lang.Shl {
			mask = lang.Binary(lang.Shl, mask, part.Y)
		}
		a.write(to, Or(And(valueOf(to.name), Inverted(mask)), part))
	default:
		a.write(to, a.operand(to.size))
	}
	return true
}

// armProducts gives the type of the factors, if it is narrow, and the sign of the product.
var armProducts = map[string]struct {
	width lang.Width
	op    lang.Operator
}{
	"mul": {0, lang.Add}, "madd": {0, lang.Add}, "mneg": {0, lang.Sub}, "msub": {0, lang.Sub},
	"smull": {-32, lang.Add}, "smaddl": {-32, lang.Add}, "smnegl": {-32, lang.Sub}, "smsubl": {-32, lang.Sub},
	"umull": {32, lang.Add}, "umaddl": {32, lang.Add}, "umnegl": {32, lang.Sub}, "umsubl": {32, lang.Sub},
}

// armQuotients has the divisions, and the upper halves of products.
var armQuotients = map[string]func(t *Thread, x, y *lang.Expr, size int) *lang.Expr{
	"sdiv": signedQuotient, "udiv": unsignedQuotient, "smulh": signedHigh, "umulh": unsignedHigh,
}

func (a arm) multiply(mnemonic string) bool {
	product, known := armProducts[mnemonic]
	if !known && armQuotients[mnemonic] == nil {
		return false
	}
	to := a.reg()
	x, y := a.nextValue(), a.nextValue()
	if !known {
		a.write(to, armQuotients[mnemonic](a.Thread, x, y, to.size))
		return true
	}
	sum := lang.Int(0)
	if a.Is(",") {
		sum = a.nextValue()
	}
	wraps := a.unit.Wraps
	a.write(to, lang.Binary(product.op, sum, lang.Binary(lang.Mul, wraps.Wrap(x, product.width), wraps.Wrap(y, product.width))))
	return true
}

// field moves some bits of a register: from a place to the bottom, or the other way.
func (a arm) field(mnemonic string) bool {
	if !slices.Contains([]string{"ubfx", "sbfx", "bfxil", "ubfiz", "sbfiz", "bfi"}, mnemonic) {
		return false
	}
	to, from := a.reg(), a.nextValue()
	place, length := lang.Int(a.nextImmediate()), a.nextImmediate()
	mask := lowBits(length)
	if strings.Contains(mnemonic, "x") {
		from, place = lang.Binary(lang.Shr, from, place), lang.Int(0)
	}
	bits := And(from, mask)
	if mnemonic[0] == 's' {
		bits = lang.Binary(lang.Shr, lang.Binary(lang.Shl, from, lang.Int(64-length)), lang.Int(64-length))
	}
	bits = lang.Binary(lang.Shl, bits, place)
	if mnemonic[0] == 'b' {
		bits = Or(bits, And(valueOf(to.name), Inverted(lang.Binary(lang.Shl, mask, place))))
	}
	a.write(to, bits)
	return true
}

func increased(e *lang.Expr) *lang.Expr { return add(e, lang.Int(1)) }
func unchanged(e *lang.Expr) *lang.Expr { return e }

// armSelections gives what each does to one of its two values.
var armSelections = map[string]func(*lang.Expr) *lang.Expr{
	"csel": unchanged, "csinc": increased, "csinv": Inverted, "csneg": negated,
	"cinc": increased, "cinv": Inverted, "cneg": negated, "cset": increased, "csetm": Inverted,
}

func (a arm) selection(mnemonic string) bool {
	if mnemonic == "ccmp" || mnemonic == "ccmn" {
		a.compareIf(map[string]lang.Operator{"ccmp": lang.Sub, "ccmn": lang.Add}[mnemonic])
		return true
	}
	change := armSelections[mnemonic]
	if change == nil {
		return false
	}
	to := a.reg()
	var yes, no *lang.Expr
	switch mnemonic {
	case "cset", "csetm":
		yes, no = change(lang.Int(0)), lang.Int(0)
	case "cinc", "cinv", "cneg":
		no = a.nextValue()
		yes = change(no)
	default:
		yes, no = a.nextValue(), change(a.nextValue())
	}
	// A register that keeps its value is set all the same, to depend on the condition.
	side := func(e *lang.Expr) func() {
		return func() {
			if to.name != "" {
				a.emit(step{Stmt: program.Assign(to.name, a.unsigned(e, to.size))})
			}
		}
	}
	a.choose(a.nextTest(), side(yes), side(no))
	return true
}

// compareIf is a comparison that is made only under a condition. Otherwise the flags
// are four bits of the instruction.
func (a arm) compareIf(op lang.Operator) {
	left := a.reg()
	right, nzcv := a.operand(left.size), a.nextImmediate()
	a.flagsIf(a.nextTest(), func() { a.setFlags(op, valueOf(left.name), right, left.size) }, nzcv)
}

func (a arm) flagsIf(test *lang.Expr, compare func(), nzcv int64) {
	a.choose(test, compare, func() {
		a.setFlag(signFlag, lang.Int(nzcv>>3&1))
		a.setFlag(zeroFlag, lang.Int(nzcv>>2&1))
		a.setFlag(belowFlag, lang.Int(^nzcv>>1&1))
		a.setFlag(overflowFlag, lang.Int(nzcv&1))
		a.setFlag(lessFlag, lang.Int((nzcv>>3^nzcv)&1))
	})
	clear(a.flags)
}
