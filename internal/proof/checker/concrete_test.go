package checker

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
)

// Confront holds a checked certificate against random executions whose target is consistent. A
// certificate shows that its tables are closed, and this, that they mean what they should.
func Confront(t *testing.T, p *Problem, c *Certificate, seed uint64, executions int) (covered int) {
	w := NewWorld(t.Context(), p, c.Pruning, 0)
	x := &execution{World: w, source: side{rows: relation.NewRows(p.Source.Graph)}, target: side{rows: relation.NewRows(p.Target.Graph)}}
	var checkers []*checker
	for i := range c.Parts {
		k := newChecker(w.algebra(c.Parts[i].Using), &c.Parts[i])
		for _, axiom := range k.part.Axioms {
			k.checkAxiom(axiom)
		}
		checkers = append(checkers, k)
	}
	r := rand.New(rand.NewPCG(seed, 0))
	for executions > 0 && !t.Failed() {
		if !x.draw(r) {
			continue
		}
		executions--
		if !x.source.rows.All(p.Source.Axioms) || x.source.rows.All(p.Source.Races) && !x.target.rows.All(p.Target.Races) {
			t.Errorf("what is proved is false of %s", x)
		}
		x.confrontShapes(t)
		for _, k := range checkers {
			runs := &runs{x, k.Algebra, map[spot]map[spot]bool{}}
			runs.confrontAutomaton(t)
			covered += runs.confrontTables(t, k)
		}
	}
	return covered
}

func (x *execution) String() (text string) {
	for _, o := range x.blocks {
		text += fmt.Sprintf("\nblock %d in thread %d at turn %d: %v", o.block, o.thread, o.turn, o.placings)
	}
	return text
}

// confrontShapes requires that no shape which occurs is pruned, and that its truths are true.
func (x *execution) confrontShapes(t *testing.T) {
	for i, a := range x.source.events {
		for j, b := range x.source.events {
			if !x.between(x.label(a), x.label(b)).has(x.shape(a, b)) {
				t.Fatalf("the shape of %d to %d is pruned, in %s", i, j, x)
			}
			known := x.sourcePair(x.label(a), x.shape(a, b), x.label(b))
			for id, n := range x.Source.Nodes {
				if !n.Set && known.holds(cat.ID(id)) == not(truthOf(x.source.has(cat.ID(id), i, j))) {
					t.Fatalf("node %d is misjudged from %d to %d, in %s", id, i, j, x)
				}
			}
		}
	}
}

// A spot is a config in one block of an execution.
type spot struct {
	block int
	config
}

// runs has those of an automaton on an execution, in which a move needs the relation itself.
type runs struct {
	*execution
	automaton *Algebra
	known     map[spot]map[spot]bool
}

func (r *runs) class(h happening) *class {
	i := slices.IndexFunc(r.Labels, func(l LabelInfo) bool { return l.Block == h.in.block })
	return r.sites[r.Labels[i].target].classes[h.index]
}

func (r *runs) next(from spot, visit func(spot)) {
	st := &r.automaton.states[from.state]
	for block := range r.blocks {
		if st.passes != nil && r.standing(from.block, block).precedes(true) {
			visit(spot{block, from.config})
		}
	}
	for i, here := range r.target.events {
		if st.passes[r.class(here)] && r.standing(from.block, here.number).precedes(true) {
			visit(spot{here.number, config{here.index, st.lands}})
		}
		if here.number != from.block || here.index != from.event {
			continue
		}
		for _, to := range st.free {
			visit(spot{from.block, config{from.event, to}})
		}
		for _, m := range st.moves {
			if pass, has := r.automaton.letter(m.node).pass[r.class(here)]; has {
				visit(spot{from.block, config{0, m.middle + pass}})
			}
		}
		for _, m := range slices.Concat(st.moves, r.automaton.calls) {
			for j := 0; m.from == from.state && j < len(r.target.events); j++ {
				if there := r.target.events[j]; r.target.has(m.node, i, j) {
					visit(spot{there.number, config{there.index, m.to}})
				}
			}
		}
	}
}

func (r *runs) from(start spot) map[spot]bool {
	if r.known[start] == nil {
		seen := map[spot]bool{}
		var visit func(spot)
		visit = func(at spot) {
			if !seen[at] {
				seen[at] = true
				r.next(at, visit)
			}
		}
		visit(start)
		r.known[start] = seen
	}
	return r.known[start]
}

// confrontAutomaton requires that a run of a part is a pair of its relation, and that none breaks an axiom.
func (r *runs) confrontAutomaton(t *testing.T) {
	for i, a := range r.target.events {
		at := func(state int) spot { return spot{a.number, config{a.index, state}} }
		for id, part := range r.automaton.parts {
			for j := 0; part.from != 0 && j < len(r.target.events); j++ {
				b := r.target.events[j]
				if r.from(at(part.from))[spot{b.number, config{b.index, part.to}}] && !r.target.has(cat.ID(id), i, j) {
					t.Fatalf("the part for node %d accepts %d to %d, in %s", id, i, j, r.execution)
				}
			}
		}
		for state, st := range r.automaton.states {
			if st.twin != 0 && r.from(at(st.twin))[at(state)] {
				t.Fatalf("a run from %d breaks an axiom, in %s", i, r.execution)
			}
		}
	}
}

// confrontTables requires that each pair of each relation has a summary whose runs all exist.
func (r *runs) confrontTables(t *testing.T, k *checker) (covered int) {
	for id, table := range k.known {
		for i, a := range r.source.events {
			list, evaluated := table[r.label(a)]
			for j, b := range r.source.events {
				if !evaluated || r.Source.Nodes[id].Set || !r.source.has(id, i, j) {
					continue
				}
				covered++
				to, shape := r.label(b), r.shape(a, b)
				if !slices.ContainsFunc(list, func(s Summary) bool { return s.To == to && s.Shape == shape && r.exist(a, s.Runs, b) }) {
					t.Fatalf("nothing covers %d to %d in node %d, in %s", i, j, id, r.execution)
				}
			}
		}
	}
	return covered
}

func (r *runs) exist(a happening, m Matrix, b happening) bool {
	gates := func(h happening) []config { return r.automaton.layouts[r.Labels[r.label(h)].target].gates }
	all, ends := true, gates(b)
	for g, start := range gates(a) {
		r.automaton.rowOf(r.automaton.matrices.rows[m], g).each(func(end int) {
			all = all && r.from(spot{a.number, start})[spot{b.number, ends[end]}]
		})
	}
	return all
}
