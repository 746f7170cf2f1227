package sweep

import (
	"context"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Screen looks for the modes in which a case fails. It opens those of the rule, and of the
// statements that the law only carries over, and tries a sample of assignments. It says nothing
// of the ones that it passes over, and one that it picks is only a case to judge.
type Screen struct {
	*trial.Subject
	sweeper *Sweeper
	sampled sampled
	// rows has the mode of each operation at each level, by which of the rare levels are open.
	rows    [everyLevel + 1][program.Ops][][]lang.Mode
	factors []law.Factor
	// some holds the instances of the rule that are in the sample.
	some [levels][]lang.Mode
}

// NewScreen returns one for a goroutine, or nil if the subject has no use for one. A scheme
// rewrites every statement, and so leaves no mode open.
func NewScreen(subject *trial.Subject) *Screen {
	if Refusal(subject) != nil || subject.Law.Kind == law.Compilation {
		return nil
	}
	s := &Screen{Subject: subject, sweeper: New(subject)}
	s.sampled.Circuit = &s.sweeper.Circuit
	for open := range s.rows {
		for op := range program.Ops {
			s.rows[open][op] = s.rowsOf(op, scope(open))
		}
	}
	return s
}

// screenBudget bounds the steps of each side. A crowded case would cost as much as hundreds.
const screenBudget = 256

// Sift gives a case other modes, if it finds some in which it seems unsound. It also counts the
// assignments that it drew, of which some are the same.
func (s *Screen) Sift(ctx context.Context, c *trial.Case, key uint64) (tried uint64, survives bool) {
	sk, ok := s.open(c, key)
	if !ok {
		return 0, false
	}
	defer s.sweeper.Borrow()() // which also starts a new circuit, so that no earlier case has a say in this one
	if s.sweeper.Load(ctx, &sk, screenBudget) != nil {
		return 0, false
	}
	lane := s.sampled.first(s.sweeper.unsound(s.sampled.possible))
	if lane < 0 {
		return sampleLanes, false
	}
	modes := s.sampled.assignment(lane)
	source, target := sk.Source.Clone(), sk.Target.Clone()
	modes.Apply(source, sk.Factors)
	modes.Apply(target, sk.Factors)
	return sampleLanes, s.Admits(source) && s.move(c, source, target)
}

// move makes a case the instance of its rule that has a source and a target, if the law has one.
// A side condition may rule that out.
func (s *Screen) move(c *trial.Case, source, target *lang.Program) (moved bool) {
	was := c.Site
	s.Sites(source, false, func(site law.Site) {
		if site.Rule != was.Rule || site.Thread != was.Thread || site.At != was.At {
			return
		}
		for at := range site.Instances(trial.Sample) {
			if other, ok := s.At(source, at); ok && program.SameCode(other.Target, target) {
				*c, moved = other, true
				return
			}
		}
	})
	return moved
}
