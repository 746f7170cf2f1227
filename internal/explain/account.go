// Package explain says why a model allows or forbids an outcome: with a witness,
// or with the axiom and the cycle that reject its best candidate.
package explain

import (
	"context"
	"errors"
	"math/bits"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// An Account is one execution and the model's judgement of it.
type Account struct {
	// Execution is nil if no candidate has the outcome, whatever the model.
	Execution *engine.Execution
	State     []int64
	Allowed   bool
	// Axiom rejects the execution, because of Cycle.
	Axiom string
	Cycle []Edge
	// Race is a racing pair, and Sync the model's sw.
	Race *Edge
	// Misfit says that the pair are atomics of different sizes, which need not race to be undefined.
	Misfit bool
	Sync   []Edge
}

// A Subject is a program under a model.
type Subject struct {
	Model   *engine.Model
	Program *lang.Program
	Names   []lang.Name
	Unroll  int
}

// incoherentBudget bounds the search among candidates that are known to fail.
const incoherentBudget = 2_000_000

// Outcome accounts for the final states that satisfy want. Of the candidates that
// the model rejects, it picks one that breaks the fewest axioms.
func (s Subject) Outcome(ctx context.Context, want func(state []int64) bool) (*Account, error) {
	s.Model = s.Model.Definite(s.Program)
	best, fewest := &Account{}, cat.MaxChecks+1
	q := engine.Query{Program: s.Program, Names: s.Names, Unroll: s.Unroll, Visit: func(x *engine.Candidate) bool {
		if !x.Finished() || !want(x.State()) {
			return true
		}
		failing := x.Rows().Failing(s.Model.Axioms)
		if n := bits.OnesCount64(failing); n < fewest {
			best, fewest = s.account(x, failing), n
		}
		return failing != 0
	}}
	var err error
	if s.Model.Mixed { // a witness is soon found, where most candidates tear some access
		witness := q
		witness.Consistent = true
		err = s.Model.Explore(ctx, witness, new(engine.Result))
		q.Budget = incoherentBudget
	}
	if err == nil && !best.Allowed {
		err = s.Model.Explore(ctx, q, new(engine.Result))
	}
	if errors.Is(err, engine.ErrBudget) && best.Execution != nil {
		return best, nil
	}
	if err == nil && best.Execution == nil {
		q.Incoherent, q.Budget = true, incoherentBudget
		err = s.Model.Explore(ctx, q, new(engine.Result))
		if errors.Is(err, engine.ErrBudget) && best.Execution != nil {
			err = nil
		}
	}
	return best, err
}

// State accounts for one final state.
func (s Subject) State(ctx context.Context, state []int64) (*Account, error) {
	return s.Outcome(ctx, func(other []int64) bool { return slices.Equal(state, other) })
}

// Race finds a consistent execution that is undefined.
func (s Subject) Race(ctx context.Context) (*Account, error) {
	races := s.Model.Definite(s.Program).Races
	return s.first(ctx, false, func(x *engine.Candidate) bool { return x.Trapped() || !x.Rows().All(races) })
}

// Hang finds a consistent execution that waits for ever.
func (s Subject) Hang(ctx context.Context) (*Account, error) {
	return s.first(ctx, true, (*engine.Candidate).Hangs)
}

// first finds a consistent execution that is wanted.
func (s Subject) first(ctx context.Context, hangs bool, wanted func(*engine.Candidate) bool) (*Account, error) {
	s.Model = s.Model.Definite(s.Program)
	found := &Account{}
	q := engine.Query{Program: s.Program, Names: s.Names, Unroll: s.Unroll, Hangs: hangs, Consistent: true, Visit: func(x *engine.Candidate) bool {
		if wanted(x) && x.Rows().All(s.Model.Axioms) {
			found = s.account(x, 0)
		}
		return found.Execution == nil
	}}
	err := s.Model.Explore(ctx, q, new(engine.Result))
	return found, err
}

func (s Subject) account(x *engine.Candidate, failing uint64) *Account {
	a := &Account{Execution: x.Snapshot(), State: slices.Clone(x.State()), Allowed: failing == 0}
	d := deriver{s.Model.Model, x.Rows(), x.N, map[[3]int][]Edge{}}
	a.Sync = d.pairs(s.Model.SW, "sw", a.Execution.N)
	if failing != 0 {
		axiom := s.Model.Axioms[bits.TrailingZeros64(failing)]
		a.Axiom, a.Cycle = axiom.Name, amongAccesses(d.cycle(axiom), a.Execution.N)
		return a
	}
	for _, c := range s.Model.Races {
		if pairs := d.pairs(c.Node, "race", a.Execution.N); len(pairs) > 0 && !x.Rows().Holds(&c) {
			// Of two accesses that overlap, show the pieces that do.
			events := a.Execution.Events
			a.Race = &pairs[max(0, slices.IndexFunc(pairs, func(e Edge) bool { return events[e.From].Loc == events[e.To].Loc }))]
			a.Misfit = c.Name == cat.MisfitCheck
		}
	}
	return a
}

// pairs lists those of a relation among the first n events.
func (d *deriver) pairs(id cat.ID, name string, n int) (edges []Edge) {
	if d.model.Nodes[id].Set {
		return nil
	}
	for i := range n {
		for j := range d.rows.Row(id, i).And(relation.Below(n)).All() {
			edges = append(edges, Edge{Name: name, From: i, To: j})
		}
	}
	return edges
}

// amongAccesses joins the edges that meet at an event of a register or a branch, which
// are numbered from n. What is left has the name of its first part.
func amongAccesses(chain []Edge, n int) (edges []Edge) {
	for _, e := range chain {
		e.Steps = amongAccesses(e.Steps, n)
		if last := len(edges) - 1; e.From < n {
			edges = append(edges, e)
		} else if last >= 0 {
			edges[last].To, edges[last].Steps = e.To, nil
		}
	}
	if len(edges) == 1 && len(chain) > 1 && edges[0].From != edges[0].To {
		return nil // it would only repeat the edge whose steps these are
	}
	return slices.DeleteFunc(edges, func(e Edge) bool { return e.To >= n })
}

// Relations lists the relations other than rf, mo and rb that the cycle uses,
// in its edges and their steps. It is the cycle's shape, less its length.
func (a *Account) Relations() (names []string) {
	for _, edge := range a.Cycle {
		for _, e := range append([]Edge{edge}, edge.Steps...) {
			if !e.Communicates() && e.Name != "po" {
				names = append(names, e.Name)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
