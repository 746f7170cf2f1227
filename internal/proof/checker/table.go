package checker

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
)

// A Summary stands for the pairs of events, from one of a given label, that end in one of the
// label To, have the Shape, and have at least the Runs between them.
//
// From "a release store, compiled to mov", one summary of sw says: to an acquire load, in another
// thread, which reads that store, and the target has the run along rfe.
type Summary struct {
	To    Label
	Shape Shape
	Runs  Matrix
}

// Loops reports whether a summary from a label may be of an event with itself.
func (s Summary) Loops(from Label) bool { return s.To == from && s.Shape.Thread() == Same }

// A Table has the summaries from each label. It covers a relation of the source if each pair
// of that, in any execution with a consistent target, has a summary.
type Table [][]Summary

// An Evaluator covers the source's relations, bottom up, and only from the labels that matter.
type Evaluator struct {
	*Algebra
	// solve covers a closure, a recursive definition, or its unknown.
	solve func(cat.ID, Label) []Summary
	known map[cat.ID]map[Label][]Summary
}

// newEvaluator takes what covers a closure, a recursive definition, or its unknown.
func (a *Algebra) newEvaluator(solve func(cat.ID, Label) []Summary) *Evaluator {
	return &Evaluator{a, solve, map[cat.ID]map[Label][]Summary{}}
}

// IsLocal reports whether a relation is covered from labels and shapes alone.
func (w *World) IsLocal(id cat.ID) bool { return w.source.local[id] }

// From covers the pairs of a relation that start at a label.
func (e *Evaluator) From(id cat.ID, from Label) []Summary {
	list, known := e.known[id][from]
	if !known && e.inSource(from) {
		list = slices.Clone(e.wider(id, from))
		list = slices.DeleteFunc(list, func(s Summary) bool { return e.sourcePair(from, s.Shape, s.To).holds(id) == no })
		e.spend(1 + len(list))
		if e.known[id] == nil {
			e.known[id] = map[Label][]Summary{}
		}
		e.known[id][from] = list
	}
	return list
}

// wider is From, but for what labels and shapes rule out.
func (e *Evaluator) wider(id cat.ID, from Label) []Summary {
	switch n := e.Source.Nodes[id]; {
	case e.IsLocal(id):
		return e.every(from, func(s Shape, to Label) bool { return e.sourcePair(from, s, to).holds(id) != no })
	case n.Op == cat.Union:
		return e.NewCover(from, e.From(n.A, from), e.From(n.B, from)).List()
	case n.Op == cat.Diff, n.Op == cat.Inter && e.IsLocal(n.B), n.Op == cat.Seq && e.source.filters(n.B): // the right operand only takes pairs away
		return e.From(n.A, from)
	case n.Op == cat.Seq && e.source.filters(n.A) && len(e.From(n.A, from)) == 0: // the label is not in the set
		return nil
	case n.Op == cat.Inter && e.IsLocal(n.A), n.Op == cat.Seq && e.source.filters(n.A): // the left one only takes pairs away
		return e.From(n.B, from)
	case n.Op == cat.Inter:
		return e.meet(n, from)
	case n.Op == cat.Seq:
		return e.sequence(n, from, false)
	case n.Op == cat.Inverse: // which keeps only the shapes, since runs do not go backwards
		return e.every(from, func(s Shape, to Label) bool {
			back := e.converse(from, s, to)
			return slices.ContainsFunc(e.From(n.A, to), func(other Summary) bool { return other.To == from && other.Shape == back })
		})
	case e.Skeleton: // a machine's axioms tell edges inside a thread from those between two
		return e.byWriter(from, e.solve(id, from))
	}
	return e.solve(id, from)
}

// Failing covers the pairs of a relation that would make it fail a test other than acyclic.
func (e *Evaluator) Failing(t cat.Test, id cat.ID, from Label) (list []Summary) {
	switch n := e.Source.Nodes[id]; {
	case t == cat.IsEmpty:
		return e.From(id, from)
	case n.Op == cat.Union:
		return slices.Concat(e.Failing(t, n.A, from), e.Failing(t, n.B, from))
	case n.Op == cat.Seq:
		list = e.sequence(n, from, true)
	default:
		list = slices.Clone(e.From(id, from))
	}
	return slices.DeleteFunc(list, func(s Summary) bool { return !s.Loops(from) })
}

// every covers some shapes, with only the runs that they make.
func (e *Evaluator) every(from Label, wanted func(Shape, Label) bool) (list []Summary) {
	for to := range Label(len(e.Labels)) {
		for s := range e.between(from, to).all() {
			e.spend(1)
			if !e.inSource(to) || !wanted(s, to) {
				continue
			}
			if c := e.situation(e.Labels[from].target, s, e.Labels[to].target); e.finish(c, e.matrices.rows[c.letters]) != nil {
				list = append(list, Summary{to, s, c.letters})
			}
		}
	}
	return list
}

// sequence covers only the pairs that end at their own label, if loops is set.
func (e *Evaluator) sequence(n cat.Node, from Label, loops bool) []Summary {
	return e.then(from, e.From(n.A, from), n.B, loops)
}

// then covers some paths from a label, each followed by a relation. It goes from left to right, since a
// sequence often starts at few labels, and its tail at many.
func (e *Evaluator) then(from Label, paths []Summary, id cat.ID, loops bool) []Summary {
	n := e.Source.Nodes[id]
	switch {
	case !e.hasSteps(id):
	case n.Op == cat.Seq:
		return e.then(from, e.then(from, paths, n.A, false), n.B, loops)
	default:
		return e.NewCover(from, e.then(from, paths, n.A, loops), e.then(from, paths, n.B, loops)).List()
	}
	cover := e.NewCover(from)
	for to := range Label(len(e.Labels)) {
		if loops && to != from {
			cover.avoid(to)
		}
	}
	for _, path := range paths {
		cover.Extend(path, e.From(id, path.To), nil)
	}
	return cover.List()
}

// hasSteps reports whether a relation is a sequence of more than filters, or a union with one.
func (e *Evaluator) hasSteps(id cat.ID) bool {
	n := e.Source.Nodes[id]
	if n.Op == cat.Union {
		return e.hasSteps(n.A) || e.hasSteps(n.B)
	}
	return n.Op == cat.Seq && !e.IsLocal(id) && !e.source.filters(n.A) && !e.source.filters(n.B)
}

// meet has the runs of both operands, since a pair is in both.
func (e *Evaluator) meet(n cat.Node, from Label) []Summary {
	cover, others := e.NewCover(from), e.NewCover(from, e.From(n.B, from))
	for _, s := range e.From(n.A, from) {
		for _, runs := range others.cell(s.To, s.Shape) {
			both := slices.Clone(e.matrices.rows[runs])
			both.include(e.matrices.rows[s.Runs])
			cover.admit(s.To, s.Shape, e.finish(cover.situationOf(s.To, s.Shape), both))
		}
	}
	return cover.List()
}
