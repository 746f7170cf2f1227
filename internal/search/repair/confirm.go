package repair

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/search/random"
	"github.com/fencepost-fuzz/fencepost/internal/search/regress"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// The checks of each law in a first look at a model, and in a closer one. No repair has had fewer than the second.
const (
	firstChecks  = 200
	closerChecks = 2_000
)

// One part in so many of the time goes on a repair's proofs, and as much on its last campaign. The search ends when the last of confirmShare is left.
const (
	stepShare    = 20
	confirmShare = 6
)

// survey finds out what holds under the given model.
func (s *search) survey(ctx context.Context) (err error) {
	s.refuted, s.unusual = map[claim]bool{}, map[claim]bool{}
	for _, l := range s.Laws {
		if _, skipped := trial.Bind(l, engine.Of(s.Model)); skipped != nil {
			return textfile.Usagef("%s cannot be put under %s: %v", l.Name, s.Model.Name(), skipped)
		}
	}
	for _, l := range regress.UsualLaws(s.Model, nil, s.Model) {
		if !s.isAskedFor(l.Name()) {
			s.others = append(s.others, law.Of(l))
		}
	}
	for _, f := range findings.KnownUnder(oracle.Default) {
		s.unusual[claimOf(f)] = !s.isAskedFor(f.Law) && !isOfAMapping(f)
	}
	s.expectations, err = regress.Met(ctx, s.Model, s.Paths)
	if err != nil {
		return err
	}
	s.recall(ctx, s.bind(s.Model))
	// A law that was asked for may have several faults, and an agreement may fail both ways.
	return s.test(ctx, s.Model, s.bind(s.Model), budget{checks: closerChecks}, func(subject *trial.Subject) bool {
		return s.isAskedFor(subject.Law.Name) || subject.BothWays()
	})
}

// bind gives the laws that were asked for, and those of which something held before. A mapping that is false may still
// keep most of a model: to-power under RC11 has only load buffering against it.
func (s *search) bind(m *oracle.Model) (subjects []*trial.Subject) {
	for _, l := range slices.Concat(s.Laws, s.others) {
		subject, skipped := trial.Bind(l, engine.Of(m))
		switch sides := s.refutedSides(l.Name); {
		case skipped != nil:
		case sides == 0:
			subjects = append(subjects, subject)
		case sides == 1 && (subject.BothWays() || l.Machine != nil): // it must get no worse
			before, _ := trial.Bind(l, engine.Of(s.Model)) // it has been refuted under that
			if worse, err := subject.Against(before); err == nil {
				subjects = append(subjects, worse)
			}
		}
	}
	return subjects
}

// recall puts the findings that ship to the laws of their names.
func (s *search) recall(ctx context.Context, subjects []*trial.Subject) {
	tried := map[string]bool{}
	for _, stored := range findings.Known() {
		i := slices.IndexFunc(subjects, func(subject *trial.Subject) bool { return subject.Law.Name == stored.Law })
		key := stored.Law + stored.Source.String()
		if i < 0 || tried[key] || s.refuted[claimOf(stored)] {
			continue
		}
		tried[key] = true
		if f, _ := subjects[i].Retry(ctx, stored.Source); f != nil { // one that cannot be described is left to the search
			s.learn(ctx, f)
		}
	}
}

// A budget is that of a campaign. least becomes the fewest checks that a law had, if it is set.
type budget struct {
	checks uint64
	time   time.Duration
	least  *uint64
}

// test learns from a campaign. It leaves a law at its first finding, unless that goes on.
func (s *search) test(ctx context.Context, m *oracle.Model, subjects []*trial.Subject, b budget, goesOn func(*trial.Subject) bool) error {
	tasks := map[bool][]campaign.Task{}
	for _, subject := range subjects {
		first := !goesOn(subject)
		tasks[first] = append(tasks[first], random.New(subject, nil).Task(true))
	}
	for _, first := range []bool{true, false} {
		if len(tasks[first]) == 0 {
			continue
		}
		summary, err := campaign.Run(ctx, campaign.Plan{
			Kind: campaign.Fuzz, Model: engine.Of(m), Tasks: tasks[first], First: first, Jobs: s.Jobs,
			Checks: b.checks, Time: b.time * time.Duration(len(tasks[first])) / time.Duration(len(subjects)),
		})
		if err != nil {
			return err
		}
		for _, l := range summary.Laws {
			for _, e := range l.Findings {
				s.learn(ctx, e.Finding)
			}
			if b.least != nil && len(l.Findings) == 0 {
				*b.least = min(*b.least, l.Checks)
			}
		}
	}
	return ctx.Err()
}

// isWorthwhile screens a candidate again, with all that has been learnt.
func (s *search) isWorthwhile(ctx context.Context, c *candidate) bool {
	c.standing = s.screen(ctx, c.model)
	mendsAFault := len(c.left) == 0 || len(c.left) < len(faultsOf(s.faults))
	return ctx.Err() == nil && mendsAFault && c.broken == 0 && !s.isOutdone(c.size, c.left, c.lost)
}

// confirm keeps a candidate as a repair if it passes ever harder tests.
func (s *search) confirm(ctx context.Context, c *candidate) error {
	if c.broken > 0 || !s.isWorthwhile(ctx, c) {
		return nil
	}
	if !s.meetsExpectations(ctx, c.model) {
		c.broken++
		return nil
	}
	s.progress.Tested++
	s.recall(ctx, s.subjects(c))
	for _, checks := range []uint64{firstChecks, closerChecks} {
		if !s.isWorthwhile(ctx, c) {
			return nil
		}
		if err := s.test(ctx, c.model, s.subjects(c), budget{checks: checks}, c.goesOn); err != nil {
			return err
		}
	}
	if !s.isWorthwhile(ctx, c) {
		return nil
	}
	return s.finish(ctx, c)
}

// subjects leaves out the laws that a candidate has lost.
func (s *search) subjects(c *candidate) []*trial.Subject {
	return slices.DeleteFunc(s.bind(c.model), func(subject *trial.Subject) bool { return slices.Contains(c.lost, subject.Law.Name) })
}

// isFalse reports whether a law is known to be false under a candidate.
func (c *candidate) isFalse(subject *trial.Subject) bool {
	return subject.Baseline != nil || slices.ContainsFunc(c.left, func(f Fault) bool { return f.Law == subject.Law.Name })
}

// goesOn reports whether a finding may be one that does not count against a candidate.
func (c *candidate) goesOn(subject *trial.Subject) bool {
	return c.isFalse(subject) && subject.Law.Machine == nil
}

// finish proves what it can under a candidate, and gives the other laws a last campaign.
func (s *search) finish(ctx context.Context, c *candidate) error {
	r := &Repair{Edits: append([]string{}, c.edits...), Size: c.size, Proved: []string{}, Unproved: []string{}, text: c.text}
	if err := s.prove(ctx, r, slices.DeleteFunc(s.subjects(c), c.isFalse)); err != nil {
		return err
	}
	unproved := func() []*trial.Subject {
		return slices.DeleteFunc(s.subjects(c), func(subject *trial.Subject) bool { return slices.Contains(r.Proved, subject.Law.Name) })
	}
	least := uint64(math.MaxUint64)
	if err := s.test(ctx, c.model, unproved(), budget{time: s.Time / stepShare, least: &least}, c.goesOn); err != nil || !s.isWorthwhile(ctx, c) {
		return err
	}
	for _, subject := range unproved() {
		switch {
		case subject.Baseline != nil:
			r.NoWorse = append(r.NoWorse, subject.Law.Name)
		case !c.isFalse(subject):
			r.Unproved, r.Checks = append(r.Unproved, subject.Law.Name), max(least, closerChecks)
		}
	}
	r.Left, r.Lost = c.left, c.lost
	r.Mends = slices.DeleteFunc(append([]Fault{}, faultsOf(s.faults)...), func(f Fault) bool { return slices.Contains(c.left, f) })
	s.keep(r)
	return s.show(ctx, r, c.model)
}

// prove gives the laws that were asked for a share of the time to themselves.
func (s *search) prove(ctx context.Context, r *Repair, subjects []*trial.Subject) error {
	for _, asked := range []bool{true, false} {
		group := slices.DeleteFunc(slices.Clone(subjects), func(subject *trial.Subject) bool { return s.isAskedFor(subject.Law.Name) != asked })
		results, err := prove.Try(ctx, group, prove.Budget{Time: s.Time / stepShare, Jobs: s.Jobs})
		if err != nil {
			return err
		}
		for _, result := range results {
			if result.IsProved() {
				r.Proved = append(r.Proved, result.Law)
			} else if result != nil {
				for _, f := range result.Findings() {
					s.learn(ctx, f)
				}
			}
		}
	}
	return nil
}
