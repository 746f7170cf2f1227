package asm

import (
	"maps"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A step is a statement as a decoder makes it. Its address counts bytes.
type step struct {
	lang.Stmt
	// width is the type of an access: its size, and how what it reads is extended.
	width lang.Width
	// yes and no are the two sides of a choice within an instruction.
	yes, no []step
	// expand, if set, resolves a step whose meaning hangs on what registers are known to hold.
	expand func(*resolver)
}

// A block is a run of steps that is entered only at its start.
type block struct {
	steps []step
	// It jumps to label if cond holds, or if there is a label and no cond.
	cond  *lang.Expr
	label string
	pos   int

	// Lower fills in the rest. next and taken are the blocks that may follow, by number.
	next, taken int
	entry       values
	code        []lang.Stmt
	test        *lang.Expr
}

// These registers hold what an instruction needs for a moment.
const (
	scratch = "_old"
	spare   = "_operand"
)

// end is the label just past a thread's last instruction.
const end = "the end"

func (t *Thread) current() *block { return t.blocks[len(t.blocks)-1] }

func (t *Thread) begin() { t.blocks = append(t.blocks, &block{}) }

func (t *Thread) label(name string) {
	if name[0] >= '0' && name[0] <= '9' { // such a label may come again
		t.numbered[name]++
		name += "#" + strconv.Itoa(t.numbered[name])
	}
	if _, again := t.labels[name]; again {
		t.refuse("this thread already has a label %s", name)
	}
	clear(t.flags)
	t.begin()
	t.labels[name] = len(t.blocks) - 1
}

// target reads where a jump goes: a name, or a number with f for forwards or b for back.
func (t *Thread) target() string {
	numbered := t.Tok.Kind == textfile.Number
	name := t.word("a label")
	if digits, back := strings.CutSuffix(name, "b"); numbered && back {
		return digits + "#" + strconv.Itoa(t.numbered[digits])
	}
	if digits, forwards := strings.CutSuffix(name, "f"); numbered && forwards {
		return digits + "#" + strconv.Itoa(t.numbered[digits]+1)
	}
	return name
}

// jump ends the block. cond is nil for a jump that is always taken.
func (t *Thread) jump(cond *lang.Expr, label string) {
	b := t.current()
	b.cond, b.label = cond, label
	b.pos = t.pos
	t.begin()
}

func (t *Thread) emit(s step) {
	s.Pos = int32(t.pos)
	t.current().steps = append(t.current().steps, s)
	for _, w := range s.Words() {
		if w.Reg != "" {
			t.set[w.Reg] = true
			maps.DeleteFunc(t.flags, func(flag string, e *lang.Expr) bool { return flag == w.Reg || e.Uses(w.Reg) })
		}
	}
}

// assign sets a register, unless its name is "", as that of the zero register is.
func (t *Thread) assign(reg string, e *lang.Expr) {
	if reg != "" && !e.Equal(lang.Reg(reg)) {
		t.emit(step{Stmt: program.Assign(reg, e)})
	}
}

// access emits s on an address.
func (t *Thread) access(s lang.Stmt, address *lang.Expr, width lang.Width) {
	s.Addr = address
	t.emit(step{Stmt: s, width: width})
}

// accessWords emits s as one access of 16 bytes, or as a vector of elements of any other size.
func (t *Thread) accessWords(s lang.Stmt, address *lang.Expr, size int, words []lang.Word) {
	s.Reg = words[0].Reg
	s.Value, s.Expected = words[0].Value, words[0].Expected
	if len(words) > 1 {
		s.Span = &lang.Span{Size: size, Rest: words[1:]}
	}
	t.access(s, address, program.Sized(min(size, 8), false))
}

// hold puts e in a register of its own, unless it is as cheap to use as one.
func (t *Thread) hold(e *lang.Expr) *lang.Expr {
	if e.Op == lang.Const {
		return e
	}
	reg := t.temporary()
	t.assign(reg, e)
	return lang.Reg(reg)
}

// temporary names a register that nothing else uses within the instruction.
func (t *Thread) temporary() string {
	t.temporaries++
	return "_t" + strconv.Itoa(t.temporaries)
}

func (t *Thread) holder() program.Holder { return t.hold }

func (t *Thread) fence(kind string) {
	t.emit(step{Stmt: lang.Stmt{Op: lang.Fence, Mode: lang.Named, Kind: kind}})
}

// choose emits what one of two functions does, with no ctrl edge from the condition.
func (t *Thread) choose(cond *lang.Expr, yes, no func()) { t.emit(t.choice(cond, yes, no)) }

func (t *Thread) choice(cond *lang.Expr, yes, no func()) step {
	b := t.current()
	before := b.steps
	side := func(emit func()) []step {
		b.steps = nil
		emit()
		return b.steps
	}
	choice := step{Stmt: lang.Stmt{Op: lang.If, Inner: true, Value: cond}, yes: side(yes), no: side(no)}
	b.steps = before
	return choice
}

// valueOf is that of a register, and 0 for "".
func valueOf(reg string) *lang.Expr {
	if reg == "" {
		return lang.Int(0)
	}
	return lang.Reg(reg)
}

// signed and unsigned extend the low bytes of e.
func (t *Thread) signed(e *lang.Expr, size int) *lang.Expr {
	return t.unit.Wraps.Wrap(e, program.Sized(size, true))
}

func (t *Thread) unsigned(e *lang.Expr, size int) *lang.Expr {
	return t.unit.Wraps.Wrap(e, program.Sized(size, false))
}

// below compares the low bytes of two values as unsigned.
func (t *Thread) below(a, b *lang.Expr, size int) *lang.Expr {
	if size == 8 {
		return program.Below(a, b)
	}
	return lang.Binary(lang.Lt, t.unsigned(a, size), t.unsigned(b, size))
}

// A shift moves the low bytes of a value by a count that is less than their bits.
type shift func(t *Thread, e, count *lang.Expr, size int) *lang.Expr

func shiftLeft(_ *Thread, e, count *lang.Expr, _ int) *lang.Expr {
	return lang.Binary(lang.Shl, e, count)
}

func shiftSign(t *Thread, e, count *lang.Expr, size int) *lang.Expr {
	return lang.Binary(lang.Shr, t.signed(e, size), count)
}

func shiftZeros(t *Thread, e, count *lang.Expr, size int) *lang.Expr {
	if size == 8 {
		return program.ShiftZeros(e, count)
	}
	return lang.Binary(lang.Shr, t.unsigned(e, size), count)
}

func rotateRight(t *Thread, e, count *lang.Expr, size int) *lang.Expr {
	back := And(negated(count), lang.Int(int64(8*size-1)))
	return Or(shiftZeros(t, e, count, size), lang.Binary(lang.Shl, e, back))
}

// The quotients of the low bytes of two values are 0 for a divisor of 0.

func signedQuotient(t *Thread, a, b *lang.Expr, size int) *lang.Expr {
	return lang.Binary(lang.Div, t.signed(a, size), t.signed(b, size))
}

func unsignedQuotient(t *Thread, a, b *lang.Expr, size int) *lang.Expr {
	if size == 8 {
		return program.Quotient(a, b)
	}
	return lang.Binary(lang.Div, t.unsigned(a, size), t.unsigned(b, size))
}

func signedHigh(_ *Thread, a, b *lang.Expr, _ int) *lang.Expr { return program.HighProduct(a, b, true) }

func unsignedHigh(_ *Thread, a, b *lang.Expr, _ int) *lang.Expr {
	return program.HighProduct(a, b, false)
}

func add(a, b *lang.Expr) *lang.Expr {
	if b.Equal(lang.Int(0)) {
		return a
	}
	return lang.Binary(lang.Add, a, b)
}

// And, Or and Xor are the operations on bits.
func And(a, b *lang.Expr) *lang.Expr { return lang.Binary(lang.BitAnd, a, b) }
func Or(a, b *lang.Expr) *lang.Expr  { return lang.Binary(lang.BitOr, a, b) }
func Xor(a, b *lang.Expr) *lang.Expr { return lang.Binary(lang.BitXor, a, b) }

// Inverted has each bit of e flipped.
func Inverted(e *lang.Expr) *lang.Expr { return Xor(e, lang.Int(-1)) }
func negated(e *lang.Expr) *lang.Expr  { return &lang.Expr{Op: lang.Neg, X: e} }
func negative(e *lang.Expr) *lang.Expr { return lang.Binary(lang.Lt, e, lang.Int(0)) }

// IsZero is the test that e is 0.
func IsZero(e *lang.Expr) *lang.Expr { return lang.Binary(lang.Eq, e, lang.Int(0)) }

// Bit is bit number n of e.
func Bit(e, n *lang.Expr) *lang.Expr { return And(lang.Binary(lang.Shr, e, n), lang.Int(1)) }

// lowBits is a number whose n lowest bits are set.
func lowBits(n int64) *lang.Expr { return lang.Int(int64(uint64(1)<<uint64(n) - 1)) }
