package asm

import (
	"maps"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Compiled code moves each value through several registers, and converts it at each step.
// Writing what a register holds in place of its name, and dropping the conversions that
// change nothing, leaves a program that can be read, and that is quicker to judge.

// A holding is what is known of a register: an expression that has its value and its
// dependencies, or else how many bits it has as a signed number.
type holding struct {
	copied *lang.Expr
	bits   int
}

// A forwarder rewrites one block after another.
type forwarder struct {
	*Thread
	holds map[string]holding
}

// maxForwarded bounds the leaves of an expression that is copied.
const maxForwarded = 8

func (t *Thread) forward() {
	entries := make([]map[string]holding, len(t.blocks)+1)
	for i, b := range t.blocks { // nothing is known where a jump goes back to
		for _, n := range t.successors(b) {
			if n <= i && b.entry != nil {
				entries[n] = map[string]holding{}
			}
		}
	}
	for i, b := range t.blocks {
		if b.entry == nil {
			continue
		}
		f := forwarder{t, map[string]holding{}}
		maps.Copy(f.holds, entries[i])
		f.run(b.code)
		b.test = f.rewrite(b.test)
		for _, n := range t.successors(b) {
			if entries[n] == nil {
				entries[n] = maps.Clone(f.holds)
			}
			maps.DeleteFunc(entries[n], func(reg string, h holding) bool { return f.holds[reg] != h })
		}
	}
}

func (f forwarder) run(code []lang.Stmt) {
	for i := range code {
		s := &code[i]
		s.Expected = f.rewrite(s.Expected)
		s.Value = f.rewrite(s.Value)
		s.MapRest(func(w *lang.Word) { w.Expected, w.Value = f.rewrite(w.Expected), f.rewrite(w.Value) })
		if s.Op == lang.If { // what it sets depends on its condition, which no copy would say
			forwarder{f.Thread, maps.Clone(f.holds)}.run(s.Body)
			forwarder{f.Thread, maps.Clone(f.holds)}.run(s.Else)
		}
		lang.Walk(code[i:i+1], f.forget)
		switch {
		case s.Reg == "" || s.Reg == computed:
		case s.Exclusive && s.Op == lang.Store:
			f.holds[s.Reg] = holding{bits: 2}
		case s.Op.Reads() && s.Span == nil:
			f.holds[s.Reg] = holding{bits: f.bitsAt(s.Loc)}
		case s.Op == lang.Assign && !s.Value.Uses(s.Reg) && leaves(s.Value) <= maxForwarded:
			f.holds[s.Reg] = holding{copied: s.Value}
		case s.Op == lang.Assign && isTruth(s.Value):
			f.holds[s.Reg] = holding{bits: 2}
		}
	}
}

// forget drops what a statement makes untrue.
func (f forwarder) forget(s *lang.Stmt) {
	for _, w := range s.Rest() {
		f.forget(&lang.Stmt{Reg: w.Reg})
	}
	if s.Reg == "" && s.Op != lang.WeakCAS {
		return
	}
	maps.DeleteFunc(f.holds, func(reg string, h holding) bool {
		return reg == s.Reg || h.copied.Uses(s.Reg) || s.Op == lang.WeakCAS && h.copied.Uses(lang.Swapped)
	})
}

func (f forwarder) bitsAt(loc string) int {
	for _, c := range f.linked.Cells {
		if c.Kind == Shared && c.Name == loc {
			return 8 * c.Bytes
		}
	}
	return 0
}

func leaves(e *lang.Expr) (n int) {
	e.Leaves(func(*lang.Expr) { n++ })
	return n
}

func isTruth(e *lang.Expr) bool { return program.GivesTruth(e.Op) }

func (f forwarder) rewrite(e *lang.Expr) *lang.Expr {
	switch {
	case e == nil:
		return nil
	case e.Op == lang.Var && f.holds[e.Name.ID].copied != nil:
		return f.holds[e.Name.ID].copied
	case e.X == nil:
		return e
	}
	return f.simplified(e.Op, f.rewrite(e.X), f.rewrite(e.Y))
}

// by gives the constant with which e applies an operator, if it does.
func by(e *lang.Expr, op lang.Operator) (n int64, ok bool) {
	if e.Op != op || e.Y.Op != lang.Const {
		return 0, false
	}
	return e.Y.Value, true
}

// simplified is x op y, or something shorter with the same value and registers.
func (f forwarder) simplified(op lang.Operator, x, y *lang.Expr) *lang.Expr {
	// A value that is only compared with itself, for the dependency, need not be converted.
	cancels := op == lang.BitXor || op == lang.Sub || program.Opposite(op) != lang.Const
	for cancels && x.Y != nil && x.Y.Op == lang.Const && x.Equal(y) {
		x, y = x.X, y.X
	}
	if y == nil || y.Op != lang.Const {
		return lang.Binary(op, x, y)
	}
	n := y.Value
	shifted, isShifted := by(x, lang.Shl)
	switch {
	case x.Op == lang.Const:
		return lang.Int(op.Apply(x.Value, n))
	case n == 0 && (isUnchangedByZero(op) || op == lang.Shl || op == lang.Shr):
		return x
	case op == lang.Shl && n > 0 && n < 64:
		x = f.low(x, int64(^uint64(0)>>n))
	case op == lang.BitAnd:
		x = f.low(x, n)
		if isTruth(x) && n&1 != 0 {
			return x
		}
	case op == lang.Shr && isShifted && shifted == n && f.fits(x.X, 64-int(n)):
		return x.X
	case op == lang.Ne && n == 0 && isTruth(x):
		return x
	case op == lang.Eq && n == 0 && isTruth(x):
		return program.Not(x)
	case (op == lang.Eq || op == lang.Ne) && n >= 0 && n < 1<<31:
		// One form for both extensions lets the engine see that two tests are the same.
		if mask, masked := by(x, lang.BitAnd); masked && mask == 1<<32-1 {
			x = f.simplified(lang.Shr, f.simplified(lang.Shl, x.X, lang.Int(32)), lang.Int(32))
		}
	}
	return lang.Binary(op, x, y)
}

// low is e, or something shorter that is the same in the bits of a mask.
func (f forwarder) low(e *lang.Expr, mask int64) *lang.Expr {
	if kept, ok := by(e, lang.BitAnd); ok && mask&^kept == 0 {
		return f.low(e.X, mask)
	}
	if n, ok := by(e, lang.Shr); ok && n > 0 && n < 64 && uint64(mask)>>(64-n) == 0 {
		if back, ok := by(e.X, lang.Shl); ok && back == n {
			return f.low(e.X.X, mask)
		}
	}
	// A byte is merged into a register. The rest can go only if there is no dependency to lose.
	if e.Op == lang.BitOr && f.unit.ISA.LacksDependencies {
		if kept, ok := by(e.X, lang.BitAnd); ok && mask&kept == 0 {
			return f.low(e.Y, mask)
		}
	}
	return e
}

// fits reports whether e is known to be a signed number of so many bits.
func (f forwarder) fits(e *lang.Expr, bits int) bool {
	if e.Op == lang.Var {
		held := f.holds[e.Name.ID].bits
		return held > 0 && held <= bits
	}
	return isTruth(e) && bits > 1
}
