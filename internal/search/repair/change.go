package repair

import (
	"cmp"
	"context"
	"slices"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/random"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// show finds a small program whose outcome a repair changes. Each counterexample that is gone has one, and a campaign may find a smaller.
func (s *search) show(ctx context.Context, r *Repair, m *oracle.Model) error {
	var found []*findings.Finding
	var tasks []campaign.Task
	for i, pair := range [][2]*oracle.Model{{s.Model, m}, {m, s.Model}} {
		differ, err := trial.Differ(engine.Of(pair[0]), engine.Of(pair[1]), true)
		if err != nil || len(r.Edits) == 0 {
			return err
		}
		differ.Law.Name = []string{"diff-forward", "diff-backward"}[i]
		tasks = append(tasks, random.New(differ, nil).Task(true))
		for _, f := range s.faults {
			found = append(found, changesIn(ctx, differ.NewJudge(), f)...)
		}
	}
	summary, err := campaign.Run(ctx, campaign.Plan{Kind: campaign.Fuzz, Model: engine.Of(m), Tasks: tasks, Checks: closerChecks, Time: s.Time / stepShare, Jobs: s.Jobs})
	for i := 0; err == nil && i < len(summary.Laws); i++ {
		for _, e := range summary.Laws[i].Findings {
			found = append(found, e.Finding)
		}
	}
	if len(found) > 0 {
		r.change = slices.MinFunc(found, func(a, b *findings.Finding) int { return cmp.Compare(a.Source.Events(), b.Source.Events()) })
		r.Changed = r.change.Source.String()
	}
	return err
}

func changesIn(ctx context.Context, j *trial.Judge, fault *findings.Finding) (found []*findings.Finding) {
	for _, p := range []*lang.Program{fault.Source, fault.Target} {
		c, ruling := j.Failing(ctx, p, trial.Sample, func(law.Site) bool { return true })
		if ruling.Verdict != oracle.Unsound {
			continue
		}
		if f, err := j.Finding(ctx, c, ruling); err == nil {
			found = append(found, f)
		}
	}
	return found
}
