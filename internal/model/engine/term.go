package engine

import (
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
	"math"
	"math/bits"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// A term is a value in terms of what the reads return. For lang.Var, a is the
// read; otherwise a and b are earlier terms.
type term struct {
	op    lang.Operator
	a, b  termID
	value int64  // of a Const; otherwise, as last computed
	stamp uint64 // of the valuation for which it was computed
	reads set    // the events on which it depends
}

// anyValue is the operator of a term about which nothing is known. It counts as circular, so a
// constraint on it is met, and a state that needs it is no state.
const anyValue lang.Operator = math.MaxUint8

type termID int32

// zero is the first term of every path.
const zero termID = 0

// An operand is a term with the reads that it mentions in the program's text. A
// dependency such as a^a survives here, though its term is constant.
type operand struct {
	term termID
	deps set
	// picks are the reads on which it depends through the condition of a "when".
	picks set
}

// merge gives a with the dependencies of b as well.
func (v *valuation) merge(a, b operand) operand {
	return operand{a.term, v.union(a.deps, b.deps), v.union(a.picks, b.picks)}
}

// A constraint says whether a term is true on the path being followed.
type constraint struct {
	term  termID
	holds bool
}

// A valuation computes terms under one choice of rf.
type valuation struct {
	largeSets
	terms []term
	// written is the term that each write stores, and source the write that
	// each read reads.
	written [maxEvents]termID
	source  [maxEvents]uint8
	stamp   uint64
	// busy marks the reads whose values are being computed, or cannot be yet.
	busy [maxEvents]bool
	// circular is set once a value is found to depend on itself, and vague too if it was anyValue.
	circular, vague bool
}

func (v *valuation) add(t term) termID {
	v.terms = append(v.terms, t)
	return termID(len(v.terms) - 1)
}

func (v *valuation) constant(value int64) termID {
	if value == 0 {
		return zero
	}
	return v.add(term{value: value})
}

// apply gives the term of an operation. It folds what is constant whatever the reads
// return, so that no branch is taken on it.
func (v *valuation) apply(op lang.Operator, a, b termID) termID {
	x, y := &v.terms[a], &v.terms[b]
	switch {
	case x.op == lang.Const && y.op == lang.Const:
		return v.constant(op.Apply(x.value, y.value))
	case a == b && cancels(op):
		return v.constant(op.Apply(0, 0))
	case (a == zero || b == zero) && absorbsZero(op):
		return zero
	}
	return v.add(term{op: op, a: a, b: b, reads: v.union(x.reads, y.reads)})
}

// wrap is lang.Width.Wrap on a term.
func (v *valuation) wrap(id termID, w lang.Width) termID {
	switch {
	case w.Bits() == 64:
		return id
	case w.Signed():
		spare := v.constant(int64(64 - w.Bits()))
		return v.apply(lang.Shr, v.apply(lang.Shl, id, spare), spare)
	}
	return v.apply(lang.BitAnd, id, v.constant(1<<w.Bits()-1))
}

// extreme is the greater or the lesser of two terms, as op says. It is what
// program.Fetched spells.
func (v *valuation) extreme(op lang.Op, w lang.Width, old, operand termID) termID {
	old, operand = v.wrap(old, w), v.wrap(operand, w)
	a, b := old, operand
	if w == 64 {
		top := v.constant(math.MinInt64)
		a, b = v.apply(lang.BitXor, a, top), v.apply(lang.BitXor, b, top)
	}
	if op == lang.FetchMin {
		a, b = b, a
	}
	mask := v.apply(lang.Neg, v.apply(lang.Lt, a, b), zero)
	return v.apply(lang.BitXor, old, v.apply(lang.BitAnd, v.apply(lang.BitXor, old, operand), mask))
}

// renew forgets the values computed so far.
func (v *valuation) renew() {
	v.stamp++
	v.circular, v.vague = false, false
}

func (v *valuation) value(id termID) int64 {
	if t := &v.terms[id]; t.op == lang.Const {
		return t.value
	}
	return v.compute(id)
}

// compute follows a read to the term of its source, and remembers each value for this
// valuation. A read that is met again on the way depends on itself.
func (v *valuation) compute(id termID) int64 {
	t := &v.terms[id]
	switch {
	case t.stamp == v.stamp:
		return t.value
	case t.op == anyValue:
		v.circular, v.vague = true, true
		return 0
	case t.op != lang.Var:
		t.value = t.op.Apply(v.value(t.a), v.value(t.b))
	case v.busy[uint8(t.a)]:
		v.circular = true
		return 0
	default:
		v.busy[uint8(t.a)] = true
		t.value = v.value(v.written[v.source[uint8(t.a)]])
		v.busy[uint8(t.a)] = false
	}
	t.stamp = v.stamp
	return t.value
}

// satisfies reports whether no constraint is known to fail. If a value depends
// on itself, circular is left set, and constraints on it count as met.
func (v *valuation) satisfies(constraints []constraint) bool {
	circular := false
	for _, c := range constraints {
		if holds := v.value(c.term) != 0; v.circular {
			circular = circular || !v.vague
			v.renew()
		} else if holds != c.holds {
			return false
		}
	}
	v.circular = circular
	return true
}

// narrow removes from sources the constant writes with which a constraint on a
// single read would fail.
func (v *valuation) narrow(constraints []constraint, sources *[relation.MaxEvents]uint64) bool {
	for _, c := range constraints {
		reads := uint64(v.terms[c.term].reads)
		if reads == 0 || reads&(reads-1) != 0 {
			continue
		}
		r := bits.TrailingZeros64(reads)
		for m := sources[r]; m != 0; m &= m - 1 {
			w := bits.TrailingZeros64(m)
			if v.terms[v.written[w]].op != lang.Const {
				continue
			}
			v.renew()
			v.source[r] = uint8(w)
			if (v.value(c.term) != 0) != c.holds && !v.circular {
				sources[r] &^= 1 << w
			}
		}
		if sources[r] == 0 {
			return false
		}
	}
	return true
}

// cancels reports whether a op a is the same for every a.
func cancels(op lang.Operator) bool {
	compares := op >= lang.Lt && op <= lang.Ne
	return compares || op == lang.Sub || op == lang.BitXor
}

// absorbsZero reports whether 0 on either side gives 0.
func absorbsZero(op lang.Operator) bool { return op == lang.Mul || op == lang.BitAnd || op == lang.And }

// equates reports whether a test that came out so says that its operands are equal.
func (t *term) equates(holds bool) bool {
	if holds {
		return t.op == lang.Eq
	}
	return t.op == lang.Ne
}
