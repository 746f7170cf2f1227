// Package symbolic runs an open function alone, with an unknown for each argument and each value that it
// reads. A path is then a condition, the events on memory that others can reach, and a result.
package symbolic

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Term is a value of 64 bits. Terms are built in a normal form, and equal ones are one pointer. So
// most of what a compiler does to arithmetic needs no solver: x*2, x+x and x<<1 are one term.
type Term struct {
	// Op is lang.Var for an unknown, whose number is Value. lang.Shl with no Y extends the sign of Value bits.
	Op    lang.Operator
	X, Y  *Term
	Value int64
	// id orders terms by their age.
	id int
	// ones has the bits that may be set. width is the least in which it is a signed number.
	ones  uint64
	width int
}

// Terms makes them. It is for one goroutine.
type Terms struct {
	made     map[Term]*Term
	lows     map[narrowing]*Term
	unknowns int64
}

type narrowing struct {
	*Term
	bits int
}

// NewTerms starts with none.
func NewTerms() *Terms { return &Terms{made: map[Term]*Term{}, lows: map[narrowing]*Term{}} }

// IsConstant reports whether its Value is its value.
func (t *Term) IsConstant() bool { return t.Op == lang.Const }

func (t *Term) is(n int64) bool { return t.Op == lang.Const && t.Value == n }

func (t *Term) isTruth() bool { return t.ones <= 1 }

func (t *Term) isExtension() bool { return t.Op == lang.Shl && t.Y == nil }

// with gives the constant with which it applies an operator, if it does.
func (t *Term) with(op lang.Operator) (n int64, ok bool) {
	if t.Op != op || t.Y == nil || !t.Y.IsConstant() {
		return 0, false
	}
	return t.Y.Value, true
}

func mask(width int) uint64 { return 1<<width - 1 }

func (ts *Terms) node(op lang.Operator, x, y *Term, value int64) *Term {
	key := Term{Op: op, X: x, Y: y, Value: value}
	if t := ts.made[key]; t != nil {
		return t
	}
	t := &Term{Op: op, X: x, Y: y, Value: value, id: len(ts.made)}
	t.ones, t.width = t.bounds()
	if t.ones>>63 == 0 {
		t.width = min(t.width, bits.Len64(t.ones)+1)
	}
	ts.made[key] = t
	return t
}

// bounds gives what its operands say of its bits.
func (t *Term) bounds() (ones uint64, width int) {
	const all = ^uint64(0)
	x, y := t.X, t.Y
	switch {
	case t.Op == lang.Const:
		return uint64(t.Value), bits.Len64(uint64(t.Value^t.Value>>63)) + 1
	case program.GivesTruth(t.Op), t.Op == lang.FloatLess, t.Op == lang.FloatEqual:
		return 1, 2
	case t.isExtension():
		return all << bits.TrailingZeros64(x.ones), int(t.Value)
	case t.Op == lang.BitAnd:
		return x.ones & y.ones, max(x.width, y.width)
	case t.Op == lang.BitOr, t.Op == lang.BitXor, t.Op == lang.Add && x.ones&y.ones == 0:
		return x.ones | y.ones, max(x.width, y.width)
	case t.Op == lang.Add:
		either := x.ones | y.ones
		return mask(min(bits.Len64(either)+1, 64)) & (all << bits.TrailingZeros64(either)), min(max(x.width, y.width)+1, 64)
	case t.Op == lang.Mul && y.IsConstant() && bits.OnesCount64(y.ones) == 1:
		by := bits.TrailingZeros64(y.ones)
		return x.ones << by, min(x.width+by, 64)
	case t.Op == lang.Mul:
		zeros := bits.TrailingZeros64(x.ones) + bits.TrailingZeros64(y.ones)
		return mask(min(bits.Len64(x.ones)+bits.Len64(y.ones), 64)) & (all << zeros), min(x.width+y.width, 64)
	case t.Op == lang.Shr && y.IsConstant():
		return uint64(int64(x.ones) >> y.Value), max(x.width-int(y.Value), 1)
	}
	return all, 64
}

// Int is a constant.
func (ts *Terms) Int(n int64) *Term { return ts.node(lang.Const, nil, nil, n) }

// Unknown is a new one.
func (ts *Terms) Unknown() *Term {
	ts.unknowns++
	return ts.node(lang.Var, nil, nil, ts.unknowns)
}

// Apply is a op b, as lang has it. b is nil for a unary operator.
func (ts *Terms) Apply(op lang.Operator, a, b *Term) *Term {
	if a.IsConstant() && (b == nil || b.IsConstant()) {
		return ts.Int(op.Apply(a.Value, cmp.Or(b, a).Value))
	}
	switch op {
	case lang.Freeze:
		return a
	case lang.Neg:
		return ts.scaled(a, -1)
	case lang.Add:
		return ts.sum(slices.Concat(addends(a, 1), addends(b, 1)), 64)
	case lang.Sub:
		return ts.sum(slices.Concat(addends(a, 1), addends(b, -1)), 64)
	case lang.Shl, lang.Shr:
		return ts.shift(op, a, ts.Apply(lang.BitAnd, b, ts.Int(63)))
	case lang.Mul, lang.BitAnd, lang.BitOr, lang.BitXor:
		if a.IsConstant() || !b.IsConstant() && b.id < a.id {
			a, b = b, a
		}
		return ts.commutative(op, a, b)
	}
	if program.GivesTruth(op) {
		return ts.test(op, a, b)
	}
	return ts.node(op, a, b, 0)
}

func (ts *Terms) commutative(op lang.Operator, a, b *Term) *Term {
	switch {
	case op == lang.Mul && b.IsConstant():
		return ts.scaled(a, b.Value)
	case op == lang.Mul:
	case op == lang.BitAnd && b.IsConstant():
		return ts.masked(a, uint64(b.Value))
	case a == b && op != lang.BitXor:
		return a
	case a == b, op == lang.BitAnd && a.ones&b.ones == 0:
		return ts.Int(0)
	case op != lang.BitAnd && a.ones&b.ones == 0:
		return ts.Apply(lang.Add, a, b)
	case op == lang.BitOr && b.IsConstant() && a.ones&^b.ones == 0:
		return b
	case op == lang.BitXor && (a.hasInXor(b) || b.hasInXor(a)):
		if b.hasInXor(a) {
			a, b = b, a
		}
		return map[*Term]*Term{a.X: a.Y, a.Y: a.X}[b]
	case op == lang.BitXor && b.is(-1):
		return ts.Apply(lang.Sub, b, a)
	case op == lang.BitXor && b.is(1) && a.isTruth():
		return ts.Not(a)
	}
	return ts.node(op, a, b, 0)
}

func (t *Term) hasInXor(operand *Term) bool {
	return t.Op == lang.BitXor && (t.X == operand || t.Y == operand)
}

// masked is t & m.
func (ts *Terms) masked(t *Term, m uint64) *Term {
	if t.ones&^m == 0 {
		return t
	}
	t = ts.low(t, bits.Len64(m))
	if inner, ok := t.with(lang.BitAnd); ok {
		t, m = t.X, m&uint64(inner)
	}
	if parts := addends(t, 1); len(parts) > 1 && ts.areApart(parts) {
		t = ts.sum(slices.DeleteFunc(parts, func(a addend) bool { return ts.product(a).ones&m == 0 }), 64)
	}
	switch {
	case t.IsConstant() || t.ones&m == 0:
		return ts.Int(int64(t.ones & m))
	case t.ones&^m == 0:
		return t
	}
	return ts.node(lang.BitAnd, t, ts.Int(int64(m)), 0)
}

// extended is the signed number in so many low bits of t.
func (ts *Terms) extended(t *Term, width int) *Term {
	if t.width <= width {
		return t
	}
	t = ts.low(t, width)
	if t.width <= width {
		return t
	}
	return ts.node(lang.Shl, t, nil, int64(width))
}

// maxLows bounds the simplifying, which in a cipher or a hash has no end.
const maxLows = 50_000

// low gives a simpler term that has the same low bits.
func (ts *Terms) low(t *Term, width int) *Term {
	switch {
	case width >= 64:
		return t
	case t.ones&mask(width) == 0:
		return ts.Int(0)
	case t.IsConstant():
		return ts.Int(t.Value << (64 - width) >> (64 - width))
	}
	known := ts.lows[narrowing{t, width}]
	if known == nil && len(ts.lows) > maxLows {
		return t
	}
	if known == nil {
		known = ts.lowOf(t, width)
		ts.lows[narrowing{t, width}] = known
	}
	return known
}

func (ts *Terms) lowOf(t *Term, width int) *Term {
	kept, isMasked := t.with(lang.BitAnd)
	by, isShifted := t.with(lang.Shr)
	_, isScaled := t.with(lang.Mul)
	switch {
	case t.isExtension() && int(t.Value) >= width, isMasked && mask(width)&^uint64(kept) == 0:
		return ts.low(t.X, width)
	case isMasked:
		return ts.masked(t.X, uint64(kept)&mask(width))
	case isShifted:
		return ts.shift(lang.Shr, ts.low(t.X, width+int(by)), t.Y)
	case t.Op == lang.Add, isScaled:
		var parts []addend
		for _, a := range addends(t, 1) {
			if a.term == nil {
				parts = append(parts, a)
			} else if needed := width - bits.TrailingZeros64(uint64(a.times)); needed > 0 {
				parts = append(parts, addends(ts.low(a.term, needed), a.times)...)
			}
		}
		return ts.sum(parts, width)
	case t.Op == lang.Mul, t.Op == lang.BitAnd, t.Op == lang.BitOr, t.Op == lang.BitXor:
		return ts.Apply(t.Op, ts.low(t.X, width), ts.low(t.Y, width))
	case t.Op == lang.Shl && !t.isExtension():
		return ts.shift(lang.Shl, ts.low(t.X, width), t.Y)
	}
	return t
}

// shift takes a count that is below 64.
func (ts *Terms) shift(op lang.Operator, t, count *Term) *Term {
	n := count.Value
	switch {
	case !count.IsConstant():
		return ts.node(op, t, count, 0)
	case t.IsConstant():
		return ts.Int(op.Apply(t.Value, n))
	case n == 0:
		return t
	case op == lang.Shl:
		return ts.scaled(t, 1<<n)
	}
	if earlier, ok := t.with(lang.Shr); ok {
		return ts.shift(op, t.X, ts.Int(min(earlier+n, 63)))
	}
	if kept, ok := t.with(lang.BitAnd); ok {
		return ts.masked(ts.shift(op, t.X, count), uint64(kept>>n))
	}
	parts := addends(t, 1)
	if ts.areApart(parts) { // those that are shifted out carry nothing
		parts = slices.DeleteFunc(parts, func(a addend) bool { return ts.product(a).ones>>n == 0 })
	}
	common := n
	for _, a := range parts {
		common = min(common, int64(bits.TrailingZeros64(uint64(a.times))))
	}
	if common == 0 {
		return ts.node(op, ts.sum(parts, 64), count, 0)
	}
	for i := range parts { // it undoes a shift to the left
		parts[i].times >>= common
	}
	return ts.shift(op, ts.extended(ts.sum(parts, 64), 64-int(common)), ts.Int(n-common))
}

// Bytes gives some of t's, with zeros above them.
func (ts *Terms) Bytes(t *Term, from, size int) *Term {
	return ts.masked(ts.shift(lang.Shr, t, ts.Int(int64(8*from))), mask(8*size))
}

// Eval computes it. memo has the values of the unknowns, which are otherwise 0, and gets those of the parts.
func (t *Term) Eval(memo map[*Term]int64) int64 {
	if t.X == nil && t.IsConstant() {
		return t.Value
	}
	v, known := memo[t]
	switch {
	case known || t.X == nil:
		return v
	case t.isExtension():
		v = t.X.Eval(memo) << (64 - t.Value) >> (64 - t.Value)
	default:
		v = t.Op.Apply(t.X.Eval(memo), cmp.Or(t.Y, t.X).Eval(memo))
	}
	memo[t] = v
	return v
}

// Walk visits each part of some terms once, after its operands.
func Walk(visit func(*Term), terms ...*Term) {
	seen := map[*Term]bool{}
	var walk func(*Term)
	walk = func(t *Term) {
		if t != nil && !seen[t] {
			seen[t] = true
			walk(t.X)
			walk(t.Y)
			visit(t)
		}
	}
	for _, t := range terms {
		walk(t)
	}
}
