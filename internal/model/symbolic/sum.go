package symbolic

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// A sum is kept as ((a*2 + b) + c*-1) + 5: its terms by age, and then its constant.

// An addend is a term so many times, or with no term a constant.
type addend struct {
	term  *Term
	times int64
}

// addends lists those of t, each so many times over.
func addends(t *Term, times int64) []addend {
	by, isScaled := t.with(lang.Mul)
	switch {
	case t.IsConstant():
		return []addend{{nil, t.Value * times}}
	case t.Op == lang.Add:
		return append(addends(t.X, times), addends(t.Y, times)...)
	case isScaled:
		return []addend{{t.X, by * times}}
	}
	return []addend{{t, times}}
}

func (ts *Terms) product(a addend) *Term {
	switch {
	case a.term == nil:
		return ts.Int(a.times)
	case a.times == 1:
		return a.term
	}
	return ts.node(lang.Mul, a.term, ts.Int(a.times), 0)
}

// areApart reports whether no two have a bit in common.
func (ts *Terms) areApart(parts []addend) bool {
	var seen uint64
	for _, a := range parts {
		ones := ts.product(a).ones
		if seen&ones != 0 {
			return false
		}
		seen |= ones
	}
	return true
}

// sum adds them up, as far as so many low bits go.
func (ts *Terms) sum(parts []addend, width int) (total *Term) {
	age := func(a addend) uint {
		if a.term == nil {
			return ^uint(0)
		}
		return uint(a.term.id)
	}
	slices.SortFunc(parts, func(a, b addend) int { return cmp.Compare(age(a), age(b)) })
	for i := 0; i < len(parts); {
		a := addend{term: parts[i].term}
		for ; i < len(parts) && parts[i].term == a.term; i++ {
			a.times += parts[i].times
		}
		a.times = a.times << (64 - width) >> (64 - width)
		switch {
		case a.times == 0:
		case total == nil:
			total = ts.product(a)
		default:
			total = ts.node(lang.Add, total, ts.product(a), 0)
		}
	}
	if total == nil {
		return ts.Int(0)
	}
	return total
}

func (ts *Terms) scaled(t *Term, times int64) *Term {
	if times == 0 {
		return ts.Int(0)
	}
	return ts.sum(addends(ts.low(t, 64-bits.TrailingZeros64(uint64(times))), times), 64)
}

// Split gives t as a term plus a number. The term is nil for a constant.
func (t *Term) Split() (rest *Term, offset int64) {
	if t.IsConstant() {
		return nil, t.Value
	}
	if n, ok := t.with(lang.Add); ok {
		return t.X, n
	}
	return t, 0
}

// Addends lists the terms that t adds once each.
func (t *Term) Addends() (list []*Term) {
	for _, a := range addends(t, 1) {
		if a.term != nil && a.times == 1 {
			list = append(list, a.term)
		}
	}
	return list
}

// Not is 1 if t is 0, and otherwise 0.
func (ts *Terms) Not(t *Term) *Term { return ts.Apply(lang.Eq, t, ts.Int(0)) }

// Truth is 1 unless t is 0.
func (ts *Terms) Truth(t *Term) *Term { return ts.Not(ts.Not(t)) }

// test writes each comparison with Lt, or as a term that is Eq to 0.
func (ts *Terms) test(op lang.Operator, a, b *Term) *Term {
	switch op {
	case lang.Not:
		return ts.Not(a)
	case lang.Ne:
		return ts.Not(ts.equal(a, b))
	case lang.Gt:
		return ts.less(b, a)
	case lang.Le:
		return ts.Not(ts.less(b, a))
	case lang.Ge:
		return ts.Not(ts.less(a, b))
	case lang.Lt:
		return ts.less(a, b)
	case lang.And:
		return ts.Apply(lang.BitAnd, ts.Truth(a), ts.Truth(b))
	case lang.Or:
		return ts.Apply(lang.BitOr, ts.Truth(a), ts.Truth(b))
	}
	return ts.equal(a, b)
}

const signBit = -1 << 63

// unflipped gives x if t is x with its sign flipped, and x is not negative.
func (ts *Terms) unflipped(t *Term) (x *Term, ok bool) {
	_, offset := t.Split()
	switch flipped, isXor := t.with(lang.BitXor); {
	case isXor && flipped == signBit:
		x = t.X
	case offset >= 0:
		return nil, false
	default:
		x = ts.Apply(lang.Sub, t, ts.Int(signBit))
	}
	return x, x.ones>>63 == 0
}

func (ts *Terms) less(a, b *Term) *Term {
	x, okX := ts.unflipped(a)
	y, okY := ts.unflipped(b)
	switch {
	case a == b, b.is(signBit), a.ones>>63 == 0 && b.IsConstant() && b.Value <= 0:
		return ts.Int(0)
	case a.ones>>63 == 0 && b.IsConstant() && int64(a.ones) < b.Value:
		return ts.Int(1)
	case okX && okY:
		return ts.Apply(lang.Lt, x, y)
	case a.IsConstant() && a.Value+1 > a.Value: // so that x > 3 and x >= 4 are one test
		return ts.Not(ts.Apply(lang.Lt, b, ts.Int(a.Value+1)))
	}
	return ts.node(lang.Lt, a, b, 0)
}

func (ts *Terms) equal(a, b *Term) *Term {
	if a.IsConstant() {
		a, b = b, a
	}
	switch {
	case a.isTruth() && b.is(1):
		return a
	case b.is(0) && a.Op == lang.Eq && a.X.isTruth():
		return a.X
	case b.is(0) && a.isTruth() && !a.IsConstant():
		return ts.node(lang.Eq, a, b, 0)
	case b.is(0) && a.Op == lang.BitXor:
		return ts.Apply(lang.Eq, a.X, a.Y)
	case b.IsConstant() && (b.ones&^a.ones != 0 || b.width > a.width):
		return ts.Int(0)
	}
	// Two numbers of one narrow type are equal if their difference is 0 in that type.
	width := min(max(a.width, b.width), bits.Len64(a.ones|b.ones))
	width = max(8, 1<<bits.Len(uint(max(width, 1)-1)))
	difference := ts.low(ts.Apply(lang.Sub, a, b), width)
	if first := addends(difference, 1)[0]; first.times < 0 && first.term != nil {
		difference = ts.scaled(difference, -1)
	}
	difference = ts.masked(difference, mask(width))
	if difference.IsConstant() {
		return ts.Int(lang.Not.Apply(difference.Value, 0))
	}
	return ts.node(lang.Eq, difference, ts.Int(0), 0)
}
