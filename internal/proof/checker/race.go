package checker

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
)

// A race is mostly written "conflict \ hb". To carry one over from the target to the source, the
// pair must conflict in the source, and must not be in the source's hb. The second is shown the
// other way round: each summary of hb on that pair has runs which put the pair in the target's hb,
// where it would be no race.

// A Pair is two labels with a summary of them.
type Pair struct {
	From Label
	Summary
}

// addSubtracted gives parts to the relations that a race must not be in.
func (a *Algebra) addSubtracted(id cat.ID, seen map[cat.ID]bool) {
	n := a.Target.Nodes[id]
	if seen[id] || a.target.local[id] {
		return
	}
	seen[id] = true
	switch n.Op {
	case cat.Diff:
		a.addSubtracted(n.A, seen)
		a.addParts(n.B)
	case cat.Union, cat.Inter:
		a.addSubtracted(n.A, seen)
		a.addSubtracted(n.B, seen)
	}
}

// A racer asks of two events of the target whether a race between them is one in the source.
type racer struct {
	*Evaluator
	race   cat.ID
	covers map[start]*Cover
	// The two events are the i-th and the j-th of their blocks.
	i, j int
	// gap is the last path of the source that the target was not seen to have.
	gap *Gap
}

type start struct {
	node cat.ID
	from Label
}

// A Gap is a pair that keeps a goal from being reached: it may break an axiom, or race in the target alone. Node, unless
// it is 0, is a relation of the source that has the pair. Walk, if set, found it as a cycle of those.
type Gap struct {
	Pair
	Node cat.ID
	Walk *Walk
}

// raceGaps lists the pairs whose race in the target is not shown to be one in the source.
func (e *Evaluator) raceGaps() (gaps []Gap) {
	r := racer{Evaluator: e, covers: map[start]*Cover{}}
	for _, c := range e.Target.Races {
		unlisted := e.Target.Machine != nil || slices.ContainsFunc(e.Blocks, func(b Block) bool { return b.Retries })
		if c.Negated || c.Test != cat.IsEmpty || unlisted {
			fail("the target's check %s is of a kind that proofs do not cover", c.Name)
		}
		r.race = c.Node
		e.eachPair(func(a Label, s Shape, b Label) {
			for _, i := range e.sites[e.Labels[a].target].eventsOn() {
				for _, j := range e.sites[e.Labels[b].target].eventsOn() {
					r.i, r.j = i, j
					r.gap = &Gap{Pair: Pair{a, Summary{To: b, Shape: s}}}
					if !r.carriesOver(a, s, b) {
						gaps = append(gaps, *r.gap)
					}
				}
			}
		})
	}
	return gaps
}

// carriesOver looks for a race among all the source's events on the two accesses.
func (r *racer) carriesOver(a Label, s Shape, b Label) bool {
	if r.relate(r.sites[r.Labels[a].target], r.i, s, r.sites[r.Labels[b].target], r.j).holds(r.race) == no {
		return true
	}
	for _, c := range r.Source.Races {
		for _, x := range r.siblings(a) {
			for _, y := range r.siblings(b) {
				forbidsPairs := !c.Negated && c.Test == cat.IsEmpty
				if forbidsPairs && max(r.sourceHas(c.Node, x, s, y, false), r.sourceHas(c.Node, x, s, y, true)) == yes {
					return true
				}
			}
		}
	}
	return false
}

func (w *World) siblings(l Label) (list []Label) {
	for other, info := range w.Labels {
		if info.source == w.Labels[l].source && info.Event != None {
			list = append(list, Label(other))
		}
	}
	return list
}

// sourceHas is whether a relation of the source has a pair, or its converse, if the target races.
func (r *racer) sourceHas(id cat.ID, a Label, s Shape, b Label, converse bool) truth {
	if converse {
		return r.along(id, b, r.converse(a, s, b), a, true)
	}
	return r.along(id, a, s, b, false)
}

// along is sourceHas of a pair as it is given. If backwards, that runs against the target's.
func (r *racer) along(id cat.ID, a Label, s Shape, b Label, backwards bool) truth {
	r.spend(1)
	if known := r.sourcePair(a, s, b).holds(id); known != maybe || r.IsLocal(id) {
		return known
	}
	switch n := r.Source.Nodes[id]; n.Op {
	case cat.Union:
		return max(r.along(n.A, a, s, b, backwards), r.along(n.B, a, s, b, backwards))
	case cat.Inter:
		return min(r.along(n.A, a, s, b, backwards), r.along(n.B, a, s, b, backwards))
	case cat.Diff:
		return min(r.along(n.A, a, s, b, backwards), not(r.along(n.B, a, s, b, backwards)))
	case cat.Inverse:
		return r.along(n.A, b, r.converse(a, s, b), a, !backwards)
	}
	c := r.situation(r.Labels[a].target, s, r.Labels[b].target)
	i, j := r.i, r.j
	if backwards {
		i, j = j, i
	}
	p := c.pairs[i*len(r.sites[c.to].events)+j]
	for _, runs := range r.cover(id, a).cell(b, s) {
		if !r.excludes(r.race, c, r.matrices.rows[runs], p, backwards) {
			r.gap = &Gap{Pair: Pair{a, Summary{b, s, runs}}, Node: id}
			return maybe
		}
	}
	return no
}

func (r *racer) cover(id cat.ID, from Label) *Cover {
	key := start{id, from}
	if r.covers[key] == nil {
		r.covers[key] = r.NewCover(from, r.From(id, from))
	}
	return r.covers[key]
}

// excludes reports whether the runs m show that a relation of the target lacks a pair, or its converse.
func (a *Algebra) excludes(id cat.ID, c *situation, m row, p eventPair, converse bool) bool {
	switch n := a.Target.Nodes[id]; {
	case a.verdict(id, p, converse) == no:
		return true
	case n.Op == cat.Union:
		return a.excludes(n.A, c, m, p, converse) && a.excludes(n.B, c, m, p, converse)
	case n.Op == cat.Inter:
		return a.excludes(n.A, c, m, p, converse) || a.excludes(n.B, c, m, p, converse)
	case n.Op == cat.Diff:
		return a.has(n.B, c, m, p, converse) || a.excludes(n.A, c, m, p, converse)
	}
	return false
}
