package asm

import (
	"cmp"
	"maps"
	"math/bits"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A value is what is known of a register on every way to some point. The zero value is
// the number 0, which is how a register starts.
type value struct {
	// symbol is the location or array that it points into, or "" if none is known.
	symbol string
	// offset is the number itself, or the bytes from the start of symbol.
	offset  int64
	inexact bool
	// tainted says that it may depend on a read, even if it is exact, as a^a does.
	tainted bool
	// moved says that it may be an unknown pointer with some bytes added.
	moved bool
}

// stackBase is the symbol of a thread's stack.
const stackBase = "the stack"

// freshBase is that of any object which linked code allocates. A pointer into one is never exact.
const freshBase = "a fresh object"

// loaded is a value that comes from memory.
var loaded = value{inexact: true, tainted: true}

func (v value) is(n int64) bool { return v.symbol == "" && !v.inexact && v.offset == n }

// fixed reports whether a constant can stand for it, dependencies and all.
func (v value) fixed() bool { return !v.inexact && (!v.tainted || v.symbol == stackBase) }

func (v value) join(w value) value {
	joined := value{inexact: true, tainted: v.tainted || w.tainted, moved: v.moved || w.moved}
	if v.symbol == w.symbol {
		joined.symbol = v.symbol
		if v.offset == w.offset && !v.inexact && !w.inexact {
			joined.offset, joined.inexact = v.offset, false
		}
	}
	return joined
}

type values map[string]value

// absorb joins other into vs, and reports whether that changed it.
func (vs values) absorb(other values) (changed bool) {
	for reg, old := range vs {
		if joined := old.join(other[reg]); joined != old {
			vs[reg] = joined
			changed = true
		}
	}
	for reg, v := range other {
		if _, has := vs[reg]; !has {
			vs[reg] = value{}.join(v)
			changed = changed || vs[reg] != value{}
		}
	}
	return changed
}

// propagate finds what is known at the entry of each block that can be reached.
func (t *Thread) propagate() {
	t.blocks[0].entry = t.start
	stale := make([]bool, len(t.blocks))
	stale[0] = true
	for i := 0; i >= 0; i = slices.Index(stale, true) {
		stale[i] = false
		b := t.blocks[i]
		r := resolver{Thread: t, values: maps.Clone(b.entry), surveying: true}
		r.run(b.steps)
		if t.linked != nil && t.linked.open {
			t.linked.spend(len(r.values))
		}
		for _, n := range r.taken(b) {
			switch {
			case n == len(t.blocks):
			case t.blocks[n].entry == nil:
				t.blocks[n].entry = maps.Clone(r.values)
				stale[n] = true
			case t.blocks[n].entry.absorb(r.values):
				stale[n] = true
			}
		}
	}
}

// resolve turns the steps of each such block into statements.
func (t *Thread) resolve() {
	for _, b := range t.blocks {
		if b.entry == nil {
			continue
		}
		r := resolver{Thread: t, values: maps.Clone(b.entry)}
		r.run(b.steps)
		if ways := r.taken(b); len(ways) == 1 {
			b.cond, b.next = nil, ways[0]
		} else {
			_, b.test = r.eval(b.cond)
		}
		b.code = r.out
	}
}

// A resolver follows the values of registers through some steps, and makes statements
// of them. In those, as in all programs, a pointer counts cells and not bytes.
type resolver struct {
	*Thread
	values
	out []lang.Stmt
	// surveying says that the values are not final, so nothing is noted or refused.
	surveying bool
}

func (r *resolver) put(s lang.Stmt) {
	s.Pos = int32(r.pos)
	r.out = append(r.out, s)
}

func (r *resolver) run(steps []step) {
	for _, s := range steps {
		r.pos = int(s.Pos)
		switch {
		case s.Op == lang.Assign:
			r.values[s.Reg], s.Value = r.eval(s.Value)
			r.put(s.Stmt)
		case s.expand != nil:
			s.expand(r)
		case s.Op == lang.If:
			r.choice(s)
		case s.Op.Access() && r.linked != nil:
			r.accessLinked(s)
		case s.Op.Access():
			r.resolveAccess(s)
		default:
			r.put(s.Stmt)
		}
	}
}

func (r *resolver) choice(s step) {
	r.fork(s.Value, func(yes *resolver) { yes.run(s.yes) }, func(no *resolver) { no.run(s.no) })
}

// fork makes a choice inside an instruction, between what two functions resolve.
func (r *resolver) fork(condition *lang.Expr, first, second func(*resolver)) {
	cond, test := r.eval(condition)
	if r.linked != nil && cond.symbol == "" && cond.fixed() {
		if cond.offset == 0 {
			first = second
		}
		first(r)
		return
	}
	yes := &resolver{Thread: r.Thread, values: maps.Clone(r.values), surveying: r.surveying}
	no := &resolver{Thread: r.Thread, values: r.values, surveying: r.surveying}
	first(yes)
	second(no)
	r.absorb(yes.values)
	lang.Walk(slices.Concat(yes.out, no.out), func(inner *lang.Stmt) {
		for _, w := range inner.Words() {
			v := r.values[w.Reg]
			v.tainted = v.tainted || cond.tainted
			r.values[w.Reg] = v
		}
	})
	r.put(lang.Stmt{Op: lang.If, Inner: true, Value: test, Body: yes.out, Else: no.out})
}

// eval gives what is known of an expression, and the expression as a statement has it.
func (r *resolver) eval(e *lang.Expr) (v value, rewritten *lang.Expr) {
	switch e.Op {
	case lang.Const:
		return value{offset: e.Value}, e
	case lang.AddrOf:
		base, index := lang.SplitCell(e.Name.ID)
		if r.unit.InBytes {
			v = value{symbol: base, offset: index * int64(bytesOf(cmp.Or(r.unit.Declared[base], -32)))}
			return v, r.constant(v)
		}
		return value{symbol: base, offset: index * r.unit.cellSize(base)}, e
	case lang.Var:
		v, rewritten = r.values[e.Name.ID], e
	default:
		v, rewritten = r.operate(e)
	}
	if v.symbol == "" && !v.inexact {
		r.unit.Wraps.Meet(v.offset)
	}
	if v.fixed() {
		rewritten = r.constant(v)
	}
	return v, rewritten
}

func (r *resolver) constant(v value) *lang.Expr {
	switch v.symbol {
	case "":
		return lang.Int(v.offset)
	case stackBase:
		if r.linked != nil {
			return unreadableAt(v.offset)
		}
		if r.unit.InBytes {
			return lang.Pointer(lang.Cell(r.stackObject(), v.offset+stackDepth))
		}
		return lang.Pointer(r.slotName(v.offset))
	}
	if r.unit.InBytes && v.offset != 0 { // &x[k] would be printed as a cell
		return add(lang.Pointer(v.symbol), lang.Int(v.offset))
	}
	return lang.Pointer(lang.Cell(v.symbol, v.offset/r.unit.cellSize(v.symbol)))
}

func (r *resolver) operate(e *lang.Expr) (value, *lang.Expr) {
	a, x := r.eval(e.X)
	var b value
	var y *lang.Expr
	if e.Y != nil {
		b, y = r.eval(e.Y)
	}
	if e.Op == lang.Add && b.symbol != "" {
		a, b = b, a
		x, y = y, x
	}
	if kept, masked := by(e.X, lang.BitAnd); masked && kept == -1<<8 && e.Op == lang.BitOr && a.symbol == stackBase && r.linked != nil {
		a, x = value{offset: Junk & kept}, lang.Int(Junk&kept) // x86 sets a byte of a register that is done with
	}
	v := value{inexact: a.inexact || b.inexact, tainted: a.tainted || b.tainted}
	same := x.Equal(y) && a == b
	switch {
	case same && (e.Op == lang.BitXor || e.Op == lang.Sub), (a.is(0) || b.is(0)) && (e.Op == lang.BitAnd || e.Op == lang.Mul):
		v.inexact = false
	case a.symbol != "" && b.symbol == "" && (e.Op == lang.Add || e.Op == lang.Sub):
		v.symbol = a.symbol
		if !v.inexact {
			v.offset = e.Op.Apply(a.offset, b.offset)
		}
		if v.symbol == stackBase && r.linked != nil {
			r.linked.deepest = min(r.linked.deepest, v.offset)
		}
		y = r.cells(y, b, r.unit.cellSize(a.symbol))
	case !v.inexact && a.symbol == b.symbol && (a.symbol == "" || e.Op == lang.Sub || program.Opposite(e.Op) != lang.Const):
		v.offset = e.Op.Apply(a.offset, b.offset)
	case a.symbol == stackBase && b.is(0) && (e.Op == lang.Eq || e.Op == lang.Ne): // no place on the stack is null
		v.inexact, v.offset = false, e.Op.Apply(1, 0)
	case a.symbol == stackBase && !v.inexact && e.Op == lang.BitAnd && b.offset < 0: // it is being aligned
		v.symbol, v.offset = stackBase, a.offset&b.offset
	case a.symbol == freshBase && b.symbol == "" && e.Op == lang.BitAnd && !b.inexact && b.offset < 0:
		v.symbol = freshBase
	case a.symbol == stackBase && !v.inexact && e.Op == lang.BitOr && b.offset >= 0 && b.offset < 16 && r.linked != nil: // the stack is aligned so far
		v.symbol, v.offset = stackBase, a.offset|b.offset
	case same && (e.Op == lang.BitOr || e.Op == lang.BitAnd), b.is(0) && isUnchangedByZero(e.Op):
		a.tainted = v.tainted
		v = a
	case a.is(0) && isUnchangedByZero(e.Op) && e.Op != lang.Sub:
		b.tainted = v.tainted
		v = b
	default:
		v.inexact, v.moved = true, true
	}
	if y.Equal(lang.Int(0)) && isUnchangedByZero(e.Op) {
		return v, x
	}
	return v, lang.Binary(e.Op, x, y)
}

func isUnchangedByZero(op lang.Operator) bool {
	return op == lang.Add || op == lang.Sub || op == lang.BitOr || op == lang.BitXor
}

// cells turns a number of bytes into one of cells. If the bytes may not make whole
// cells, an execution in which they do not is undefined.
func (r *resolver) cells(bytes *lang.Expr, v value, size int64) *lang.Expr {
	places := int64(bits.TrailingZeros64(uint64(size)))
	scaled := bytes.Y != nil && bytes.Y.Op == lang.Const
	switch {
	case v.is(0) || size == 1:
		return bytes
	case bytes.Op == lang.Const:
		return lang.Int(bytes.Value / size)
	case scaled && (bytes.Op == lang.Shl && bytes.Y.Value == places || bytes.Op == lang.Mul && bytes.Y.Value == size):
		return bytes.X
	}
	r.put(program.Assign(lang.Undefined, And(bytes, lang.Int(size-1))))
	return lang.Binary(lang.Shr, bytes, lang.Int(places))
}
