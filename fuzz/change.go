package fuzz

import (
	"cmp"
	"context"
	"time"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/regress"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// Diff looks for a program on which o.Model and other differ, as "fencepost diff"
// does. The summary has a law for what other allows and o.Model does not, then one
// for the reverse. Their findings are stored under o.Dir, if that is set.
func Diff(ctx context.Context, o Options, other *oracle.Model) (*Summary, error) {
	if err := cmp.Or(o.resolve(), o.fallBack()); err != nil {
		return nil, err
	}
	var tasks []campaign.Task
	for _, direction := range []struct {
		name     string
		from, to *oracle.Model
	}{{"diff-forward", o.Model, other}, {"diff-backward", other, o.Model}} {
		s, err := trial.Differ(engine.Of(direction.from), engine.Of(direction.to), true)
		if err != nil {
			return nil, err
		}
		s.Law.Name = direction.name
		tasks = append(tasks, o.task(s.Law, s, nil))
	}
	plan := o.plan(campaign.Fuzz, tasks)
	plan.Dir = ""
	plan.First = true
	summary, err := campaign.Run(ctx, plan)
	if err != nil || o.Dir == "" {
		return summary, err
	}
	return summary, regress.SaveAll(o.Dir, summary)
}

// A Comparison is what "fencepost regress --json" prints, with a field for each key.
// The change passes if it is neither Broken nor Inconclusive. String and JUnit
// give the other two forms.
type Comparison = regress.Result

// Compare finds what o.Model breaks and mends, as "fencepost regress" does. A nil
// baseline is rc11ex86, or the built-in model of o.Model's processor. paths name more findings,
// pairs and programs to replay. The result is stored in o.Dir, if that is set. Without o.Laws, it takes
// the mappings too, or just the laws that apply to a processor or to Linux.
func Compare(ctx context.Context, o Options, baseline *oracle.Model, paths ...string) (*Comparison, error) {
	err := o.fallBack()
	if err == nil {
		baseline, err = regress.Baseline(o.Model, baseline)
	}
	if err == nil && len(o.Laws) == 0 {
		o.Laws = regress.UsualLaws(o.Model, o.TargetModel, baseline)
	}
	if err == nil {
		err = o.resolve()
	}
	if err == nil {
		err = trial.CheckTarget(o.laws(), o.target())
	}
	if err == nil && o.Dir != "" {
		err = regress.Claim(o.Dir)
	}
	if err != nil {
		return nil, err
	}
	result, err := regress.Run(ctx, regress.Plan{
		Model: o.Model, Baseline: baseline, Target: o.TargetModel, Laws: o.laws(), Paths: paths,
		Time: o.Time, Checks: o.Checks, Jobs: o.Jobs, Dir: o.Dir, Search: o.searchChange,
	})
	if err != nil || o.Dir == "" {
		return result, err
	}
	return result, result.Save(o.Dir)
}

// searchChange looks for cases that are unsound under now, and not under before. If before is nil,
// it looks for any one of each law.
func (o Options) searchChange(ctx context.Context, laws []*law.Law, now, before *regress.Side, limit time.Duration) (*Summary, error) {
	o.Model = now.Model
	o.Time = limit
	o.Dir = ""
	o.First = o.First || before == nil
	var tasks []campaign.Task
	for _, l := range laws {
		s, skipped := now.Bind(l)
		var baseline *trial.Subject
		if skipped == nil && before != nil {
			baseline, skipped = before.Bind(l)
		}
		if skipped == nil && before != nil {
			s, skipped = s.Against(baseline)
		}
		tasks = append(tasks, o.task(l, s, skipped))
	}
	return campaign.Run(ctx, o.plan(campaign.Fuzz, tasks))
}
