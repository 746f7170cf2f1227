package prove

import (
	"context"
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
		if len(c.points) > maxPoints || ctx.Err() != nil {
			continue
		}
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

func (r *Result) partOf(f *findings.Finding) *Part {
	if r.subject.BothWays() && len(r.Parts) == 2 && f.Tested == findings.TargetOnly {
		return r.Parts[1]
	}
	return r.Parts[max(0, slices.IndexFunc(r.Parts, func(p *Part) bool { return p.problem.Rule != law.NoRule && p.Name == f.Rule }))]
}
