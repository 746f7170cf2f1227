package symbolic

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// Most conditions say that a value which was read equals another, as a compare-and-swap does when it succeeds.
// Putting the one for the other mostly settles the rest, where a solver would go through them bit by bit.

// A definition gives an unknown's value in any case in which some conditions hold.
type definition struct{ unknown, value *Term }

// eliminated gives conditions that can hold just if the given ones can. A model of them becomes one of those
// when it takes the definitions, from the last to the first.
func (ts *Terms) eliminated(conditions []*Term) (rest []*Term, definitions []definition) {
	rest = ts.conjuncts(conditions)
	for i := 0; i < len(rest); i++ {
		def, found := ts.definitionIn(rest[i])
		if !found || slices.ContainsFunc(definitions, func(earlier definition) bool { return earlier.unknown == def.unknown }) {
			continue
		}
		definitions = append(definitions, def)
		rest = slices.Delete(rest, i, i+1) // it holds of the new value
		memo := map[*Term]*Term{def.unknown: def.value}
		for j := range rest {
			rest[j] = ts.substituted(rest[j], memo)
		}
		rest, i = ts.conjuncts(rest), -1
	}
	// A choice between two values is mostly on something that another condition has settled.
	for i, c := range rest {
		known := map[*Term]*Term{}
		if c.Op == lang.Eq && c.Y.is(0) {
			known[c.X] = ts.Int(0)
		} else if c.isTruth() {
			known[c] = ts.Int(1)
		}
		for j := 0; j < len(rest) && len(known) > 0; j++ {
			if j != i {
				rest[j] = ts.substituted(rest[j], known)
			}
		}
	}
	return ts.conjuncts(rest), definitions
}

// conjuncts takes conditions apart, and drops those that are sure to hold.
func (ts *Terms) conjuncts(conditions []*Term) (list []*Term) {
	for _, c := range conditions {
		switch {
		case c.Op == lang.BitAnd && c.X.isTruth() && c.Y.isTruth():
			list = append(list, ts.conjuncts([]*Term{c.X, c.Y})...)
		case c.Op == lang.Eq && c.Y.is(0) && c.X.Op == lang.BitOr:
			list = append(list, ts.conjuncts([]*Term{ts.Not(c.X.X), ts.Not(c.X.Y)})...)
		case !c.IsConstant() || c.is(0):
			list = append(list, c)
		}
	}
	return list
}

// definitionIn solves a condition for the low bits of its newest unknown that stands alone in it. The other bits stay.
func (ts *Terms) definitionIn(condition *Term) (def definition, found bool) {
	parts, width := condition.zeroSum()
	for i, a := range slices.Backward(parts) {
		if a.term == nil || a.term.Op != lang.Var || a.times != 1 && a.times != -1 {
			continue
		}
		others := ts.scaled(ts.sum(slices.Delete(slices.Clone(parts), i, i+1), 64), -a.times)
		isAlone := true
		Walk(func(t *Term) { isAlone = isAlone && t != a.term }, others)
		if isAlone {
			high, low := ts.Apply(lang.BitAnd, a.term, ts.Int(int64(^mask(width)))), ts.Apply(lang.BitAnd, others, ts.Int(int64(mask(width))))
			return definition{a.term, ts.Apply(lang.Add, high, low)}, true
		}
	}
	return def, false
}

// zeroSum gives the parts of a sum that a term says is 0, in so many low bits.
func (t *Term) zeroSum() (parts []addend, width int) {
	if t.Op != lang.Eq || !t.Y.is(0) {
		return nil, 0
	}
	if m, isMasked := t.X.with(lang.BitAnd); isMasked && m > 0 && m&(m+1) == 0 {
		return addends(t.X.X, 1), bits.Len64(uint64(m))
	}
	return addends(t.X, 1), 64
}

// substituted builds a term again. memo has what stands for some terms, and gets what does for the parts.
func (ts *Terms) substituted(t *Term, memo map[*Term]*Term) *Term {
	if t == nil || memo[t] != nil || t.X == nil {
		return cmp.Or(memo[t], t)
	}
	switch x, y := ts.substituted(t.X, memo), ts.substituted(t.Y, memo); {
	case x == t.X && y == t.Y:
		memo[t] = t
	case t.isExtension():
		memo[t] = ts.extended(x, int(t.Value))
	default:
		memo[t] = ts.Apply(t.Op, x, y)
	}
	return memo[t]
}
