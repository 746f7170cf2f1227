package repair

import (
	"context"
	"slices"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/search/regress"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A claim is a law, or one direction of an agreement.
type claim struct {
	law  string
	side findings.Role
}

func claimOf(f *findings.Finding) claim { return claim{f.Law, f.Tested} }

func isOfAMapping(f *findings.Finding) bool { return f.Source.Arch != f.Target.Arch }

// evidence is what the search has learnt.
type evidence struct {
	// others are the laws that were not asked for.
	others []*law.Law
	// faults refute the laws that were asked for, under the given model. breaks are sound under it, and not under some candidate.
	faults, breaks []*findings.Finding
	// refuted are the claims of others that are false under the given model, and so need not be kept.
	refuted map[claim]bool
	// unusual are those that are false under the usual model. A model that has one may owe it to the very fault that is to be mended.
	unusual map[claim]bool
	// expectations are met by the given model. The first few, the telling ones, have rejected some candidate.
	expectations []regress.Expectation
	telling      int
}

// A standing is what the evidence says of a model.
type standing struct {
	// mended counts the counterexamples that are gone, and left has the faults of the others.
	mended int
	left   []Fault
	// broken counts what rules it out, and lost names the unusual laws that it breaks.
	broken int
	lost   []string
}

func verdictOn(ctx context.Context, f *findings.Finding, m *oracle.Model) oracle.Verdict {
	c, err := f.Replay(ctx, m)
	if err != nil {
		return oracle.Unknown
	}
	return c.Verdict
}

func faultsOf(list []*findings.Finding) (faults []Fault) {
	for _, f := range list {
		if fault := (Fault{f.Law, f.Axiom}); !slices.Contains(faults, fault) {
			faults = append(faults, fault)
		}
	}
	return faults
}

// screen does not look at what a model breaks unless it mends something.
func (e *evidence) screen(ctx context.Context, m *oracle.Model) (s standing) {
	left := slices.DeleteFunc(slices.Clone(e.faults), func(f *findings.Finding) bool {
		v := verdictOn(ctx, f, m)
		return v == oracle.Sound || v == oracle.Vacuous
	})
	s.mended, s.left = len(e.faults)-len(left), faultsOf(left)
	if s.mended == 0 {
		return s
	}
	for _, f := range e.breaks {
		switch c := claimOf(f); {
		case e.refuted[c] && !isOfAMapping(f), slices.Contains(s.lost, f.Law), verdictOn(ctx, f, m) != oracle.Unsound:
		case e.unusual[c]:
			s.lost = append(s.lost, f.Law)
		default:
			s.broken++
		}
	}
	for _, x := range e.expectations[:e.telling] {
		if !x.IsMet(ctx, m) {
			s.broken++
		}
	}
	return s
}

// meetsExpectations makes a telling one of the first that m does not meet.
func (e *evidence) meetsExpectations(ctx context.Context, m *oracle.Model) bool {
	rest := e.expectations[e.telling:]
	i := slices.IndexFunc(rest, func(x regress.Expectation) bool { return !x.IsMet(ctx, m) })
	if i >= 0 {
		rest[0], rest[i] = rest[i], rest[0]
		e.telling++
	}
	return i < 0
}

// learn files a counterexample, which may be under any candidate.
func (s *search) learn(ctx context.Context, f *findings.Finding) {
	switch isOld := verdictOn(ctx, f, s.Model) == oracle.Unsound; {
	case !isOld:
		s.breaks = append(s.breaks, f)
	case s.isAskedFor(f.Law):
		s.faults = append(s.faults, f)
	default:
		s.refuted[claimOf(f)] = true
	}
}

func (s *search) isAskedFor(name string) bool {
	return slices.ContainsFunc(s.Laws, func(l *law.Law) bool { return l.Name == name })
}

// refutedSides counts those of a law under the given model.
func (e *evidence) refutedSides(name string) (n int) {
	for c := range e.refuted {
		if c.law == name {
			n++
		}
	}
	return n
}
