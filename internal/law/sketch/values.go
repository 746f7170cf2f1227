package sketch

import (
	"iter"
	"math"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/law/rules"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A revaluation replaces some generic values by others.
type revaluation map[int64]int64

func (change revaluation) leaf(e *lang.Expr) *lang.Expr {
	if v, changed := change[e.Value]; changed && e.Op == lang.Const {
		return lang.Int(v)
	}
	return e
}

func (change revaluation) apply(p *lang.Program) *lang.Program {
	if len(change) == 0 {
		return p
	}
	q := p.Clone()
	q.Walk(func(_ int, s *lang.Stmt) { s.MapLeaves(change.leaf) })
	return q
}

// retest has the shape's branch, if it waits for one of the statements old, wait
// for the constant that the statement in its place writes.
func retest(shape *lang.Program, old, now []lang.Stmt) *lang.Program {
	var change revaluation
	for _, s := range now {
		if !s.Op.Memory() {
			continue
		}
		was := old[0].Value
		old = old[1:]
		constant := was != nil && !was.Equal(s.Value)
		s.Value.Leaves(func(e *lang.Expr) { constant = constant && e.Op == lang.Const })
		if constant {
			if change == nil {
				change = revaluation{}
			}
			change[was.Value] = s.Value.Eval(nil)
		}
	}
	if change == nil {
		return shape
	}
	q := shape.Clone()
	q.Walk(func(_ int, s *lang.Stmt) {
		if s.Op == lang.If {
			s.MapLeaves(change.leaf)
		}
	})
	return q
}

// boundaries are values at which arithmetic changes its ways.
var boundaries = []int64{0, 1, 2, -1, math.MinInt64, math.MaxInt64}

// probes lists the values that are tried where no finite search is enough.
func probes(constants []int64) []int64 {
	values := rules.Distinct(boundaries, constants)
	for _, c := range constants {
		values = rules.Distinct(values, []int64{c - 1, c + 1})
	}
	return values
}

// revaluations yields the choices of values that the rule's reliance calls for.
func (o *overlay) revaluations() iter.Seq[revaluation] {
	switch {
	case o.uncovered != "":
		return probed(o.unknowns(), probes(o.Constants))
	case o.pivot != nil:
		return o.equalities()
	}
	return slices.Values([]revaluation{nil})
}

// unknowns lists the generic values that can reach the rule: those of its
// variables, and those that the rest of the shape writes to its locations.
func (o *overlay) unknowns() (values []int64) {
	for _, e := range o.Values[:o.Rule.Values.Bound] {
		values = append(values, e.Value)
	}
	for _, at := range o.Locs[:len(o.Rule.Locs.Names)] {
		values = rules.Distinct(values, written(o.shape, at.Name))
	}
	return values
}

// equalities makes each set of the unknowns equal to the pivot, at each value of it.
func (o *overlay) equalities() iter.Seq[revaluation] {
	pivot := o.pivot.Map(o.Leaf).Value
	others := slices.DeleteFunc(o.unknowns(), func(v int64) bool { return v == pivot })
	values := []int64{pivot}
	if o.pivot.Op == lang.Var {
		values = rules.Distinct(values, []int64{0}, o.Constants)
	}
	return func(yield func(revaluation) bool) {
		for _, value := range values {
			for set := range 1 << len(others) {
				change := revaluation{pivot: value}
				for i, other := range others {
					if set>>i&1 != 0 {
						change[other] = value
					}
				}
				if !yield(change) {
					return
				}
			}
		}
	}
}

// pairedProbes bounds those that two unknowns take together.
const pairedProbes = 10

// probed gives each of the unknowns every probe, and each two of them the first
// probes, or one value.
func probed(unknowns, probes []int64) iter.Seq[revaluation] {
	changes := []revaluation{nil}
	few := probes[:min(len(probes), pairedProbes)]
	for i, a := range unknowns {
		for _, v := range probes {
			changes = append(changes, revaluation{a: v})
		}
		for _, b := range unknowns[:i] {
			changes = append(changes, revaluation{a: b})
			for pair := range sample.Product([][]int64{few, few}) {
				changes = append(changes, revaluation{a: pair[0], b: pair[1]})
			}
		}
	}
	return slices.Values(changes)
}
