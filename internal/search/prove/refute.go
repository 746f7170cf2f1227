package prove

import (
	"context"
	"fmt"
	"slices"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// around puts programs that are built around some cycles to the oracle.
func around(ctx context.Context, s *trial.Subject, rule int, cycles []*cycle) *findings.Finding {
	judge := s.NewJudge()
	for _, c := range cycles {
		for _, p := range c.programs() {
			failing, ruling := judge.Failing(ctx, p, trial.Sample, func(at law.Site) bool { return rule == law.NoRule || at.Rule == rule })
			if ruling.Verdict != oracle.Unsound {
				continue
			}
			if f, err := judge.Finding(ctx, failing, ruling); err == nil {
				return f
			}
		}
	}
	return nil
}

// refute records a counterexample, unless that is nil.
func (p *Part) refute(f *findings.Finding) {
	if f != nil {
		p.Verdict, p.Finding = Refuted, f
		p.Why, p.Cycle = "", ""
	}
}

// adopt takes the counterexample of a part that is about some of p's programs.
func (p *Part) adopt(narrower *Part) {
	if p.Finding == nil {
		p.refute(narrower.Finding)
	}
}

// An open law gets a short campaign. One that is proved gets a shorter, as a check on the prover.
const (
	checksIfOpen   = 100_000
	checksIfProved = 2_000
)

// fuzz gives each finding of a campaign to the part that it is about.
func (r *Result) fuzz(ctx context.Context, o Options) error {
	parts := r.required()
	r.conclude()
	checks := uint64(checksIfProved)
	switch {
	case o.Search == nil, ctx.Err() != nil:
		return nil //nolint:nilerr // what is left of an interrupted law is open
	case slices.ContainsFunc(parts, func(p *Part) bool { return p.Verdict == Open }):
		checks = checksIfOpen
	case r.Verdict == Refuted:
		return nil
	}
	found, err := o.Search(ctx, checks, len(parts) == 1)
	for _, f := range found {
		switch p := r.partOf(f); p.Verdict {
		case Open:
			p.refute(f)
		case Proved:
			return fmt.Errorf("internal error, please report it: %s has both a proof and this counterexample\n%s", r.Law, f)
		}
	}
	return err
}

func (r *Result) partOf(f *findings.Finding) *Part {
	if r.subject.BothWays() && len(r.Parts) == 2 && f.Tested == findings.TargetOnly {
		return r.Parts[1]
	}
	return r.Parts[max(0, slices.IndexFunc(r.Parts, func(p *Part) bool { return p.problem.Rule != law.NoRule && p.Name == f.Rule }))]
}
