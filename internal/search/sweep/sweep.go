// Package sweep judges a sketch in many assignments of modes at once. It enumerates the
// candidates of the two programs once, and builds one circuit that says, from the modes,
// whether the target has a behaviour that the source lacks.
package sweep

import (
	"context"
	"errors"
	"iter"
	"slices"
	"sync"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Sweeper judges the sketches of one subject, on one goroutine.
type Sweeper struct {
	relation.Circuit
	bothWays       bool
	source, target *side
	from, to       []lang.Name
	factors        []law.Factor
	exact          exact
}

// Refusal says why the sketches of a subject cannot be swept, or is nil.
func Refusal(s *trial.Subject) error {
	switch {
	case s.Source.IsTagged():
		return errors.New("a model for Linux")
	case len(s.Source.Orders)+len(s.Target.Orders) > 0:
		return errors.New(`a model that chooses an order by "with"`)
	case s.Target.Machine != s.Source.Machine:
		return errors.New("a machine's model")
	case s.Source.Splits, s.Target.Splits:
		return errors.New("a model whose updates are two events")
	case s.Law.Group.InBytes():
		return errors.New("a rule in bytes")
	}
	return nil
}

// New returns a sweeper for a subject that has no Refusal.
func New(s *trial.Subject) *Sweeper {
	sw := &Sweeper{bothWays: s.BothWays()}
	sw.source = newSide(&sw.Circuit, s.Source)
	sw.target = newSide(&sw.Circuit, s.Target)
	sw.exact.Circuit = &sw.Circuit
	sw.start(nil)
	return sw
}

// A workspace is the memory of a sweeper that grows with its largest case. Were there one for each
// law, a worker would come to hold them all.
type workspace struct {
	circuit relation.Circuit
	masked  masked
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// Borrow has the sweeper work in shared memory. It must not be used once the result is called, but to
// borrow again.
func (s *Sweeper) Borrow() (giveBack func()) {
	lent := workspaces.Get().(*workspace)
	s.Circuit, s.exact.masked = lent.circuit, lent.masked
	s.start(nil)
	return func() {
		*lent = workspace{s.Circuit, s.exact.masked}
		s.Circuit, s.exact.masked = relation.Circuit{}, masked{}
		workspaces.Put(lent)
	}
}

// Load enumerates the candidates of a sketch, in so many steps for each side unless that
// is 0. A statement that no factor names keeps its mode. The programs and the rows of
// the factors must not change afterwards.
func (s *Sweeper) Load(ctx context.Context, sk *law.Sketch, budget int64) error {
	if s.Size() > keptGates || len(s.target.memo.entries) > keptGates || !slices.EqualFunc(s.factors, sk.Factors, sameFactor) {
		s.start(sk.Factors)
	}
	s.from, s.to = trial.Names(s.from[:0], s.to[:0], sk.Source, &sk.Rewrite)
	q := engine.Query{Program: sk.Source, Names: s.from, Unroll: trial.Unroll, Budget: budget}
	if err := s.source.enumerate(ctx, q); err != nil {
		return err
	}
	q.Program, q.Names = sk.Target, s.to
	return s.target.enumerate(ctx, q)
}

// keptGates bounds the circuit that the next sketch may go on with. A longer one is slow to link.
const keptGates = 1500

func sameFactor(a, b law.Factor) bool {
	return slices.Equal(a.Tags, b.Tags) && len(a.Rows) == len(b.Rows) && &a.Rows[0] == &b.Rows[0]
}

// start begins a new circuit.
func (s *Sweeper) start(factors []law.Factor) {
	s.Reset()
	s.factors = append(s.factors[:0], factors...)
	s.source.forget(s.factors)
	s.target.forget(s.factors)
	s.exact.forget(s.factors)
}

// SelfDependent reports whether a candidate was left out, since a value of it depends on itself.
func (s *Sweeper) SelfDependent() bool {
	return s.source.result.SelfDependent || s.target.result.SelfDependent
}

// Unsound yields each assignment under which the target is no refinement of the source. If
// the circuit for that is too large, it yields them all. It reuses the slice.
func (s *Sweeper) Unsound() iter.Seq[Assignment] {
	bad := s.unsound(s.exact.possible)
	if s.TooLarge() {
		bad = relation.True
	}
	return s.exact.assignments(bad)
}

// unsound returns the wire for that. possible tells whether a wire is set in some lane.
func (s *Sweeper) unsound(possible func(relation.Wire) bool) relation.Wire {
	bad := s.grows(s.source, s.target, possible)
	if s.bothWays {
		bad = s.Or(bad, s.grows(s.target, s.source, possible))
	}
	return bad
}

// grows is set where source is defined, and target has more behaviours.
func (s *Sweeper) grows(source, target *side, possible func(relation.Wire) bool) relation.Wire {
	bad := relation.False
	for state := range target.states.Len() {
		if excused := source.reaches(source.states.Index(target.states.At(state))); excused != relation.True {
			bad = s.Or(bad, s.AndNot(target.reaches(state), excused))
		}
	}
	if !possible(bad) {
		bad = relation.False
	}

	// Races matter only in the lanes that are bad, or that a race could make so. One or two
	// racy candidates of the source usually excuse them all.
	risky := target.mayRace()
	suspect, undefined := s.Or(bad, risky), relation.False
	for i := 0; i < len(source.candidates) && suspect != relation.False; i++ {
		undefined = s.Or(undefined, source.races(i))
		if i&(i+1) == 0 && !possible(s.AndNot(suspect, undefined)) {
			return relation.False
		}
	}
	for i := 0; i < len(target.candidates) && risky != relation.False; i++ {
		bad = s.Or(bad, target.races(i))
	}
	return s.AndNot(bad, undefined)
}
