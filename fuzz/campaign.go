package fuzz

import (
	"context"
	"slices"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/exhaust"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/cc"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A Summary is what "fencepost fuzz --json" prints, with a field for each key. Its
// Laws each have a Status, counts of Checks, and Findings. Surprising reports
// whether a law fell that is not on record as false, and Inconclusive whether the run
// tested too little to count as a pass.
type Summary = campaign.Summary

// The Status of a law in a Summary. Standing means only that no counterexample was
// found, and Skipped that the law has no instance under the model.
const (
	Standing = campaign.Standing
	Refuted  = campaign.Refuted
	Untested = campaign.Untested
	Skipped  = campaign.Skipped
)

// A PanicError has the Law that panicked, the Source program on which it did, the
// Value passed to panic, and the Stack.
type PanicError = campaign.Panic

// Campaign checks random cases of each law until the bounds are met or ctx ends, as
// "fencepost fuzz" does. If a transformation panics, the error is a *PanicError.
func Campaign(ctx context.Context, o Options) (*Summary, error) {
	if o.Compiler != "" {
		return o.campaignWithCompiler(ctx)
	}
	if err := o.resolve(); err != nil {
		return nil, err
	}
	bindings, err := o.bind()
	if err != nil {
		return nil, err
	}
	return o.campaign(ctx, nil, bindings)
}

// campaign runs some tasks, and those of some laws. c may be nil.
func (o *Options) campaign(ctx context.Context, c *cc.Compiler, bindings []binding, tasks ...campaign.Task) (*Summary, error) {
	for _, b := range bindings {
		task := o.described(o.task(b.law, b.subject, b.skipped), b)
		task.Proved = b.model.Builtin && b.law.Builtin && slices.Contains(prove.OnRecord(b.model.Name), b.law.Name)
		tasks = append(tasks, task)
	}
	plan := o.plan(campaign.Fuzz, tasks)
	if err := o.recall(ctx, c, &plan); err != nil {
		return nil, err
	}
	return campaign.Run(ctx, plan)
}

// A Result is what a campaign found of one law. No findings is no proof, and says
// little if most checks were Vacuous or Unknown, or if there were none.
type Result struct {
	Law                      string
	Checks, Vacuous, Unknown uint64
	// Findings has the smallest counterexample of each cause, the smallest first.
	Findings []*findings.Finding
}

// Run is Campaign, with just a result for each law.
func Run(ctx context.Context, o Options) ([]Result, error) {
	summary, err := Campaign(ctx, o)
	if err != nil {
		return nil, err
	}
	results := make([]Result, len(summary.Laws))
	for i, l := range summary.Laws {
		results[i] = Result{Law: l.Law, Checks: l.Checks, Vacuous: l.Vacuous, Unknown: l.Unknown}
		for _, e := range l.Findings {
			results[i].Findings = append(results[i].Findings, e.Finding)
		}
	}
	return results, nil
}

// Exhaust checks each law on every program of up to that many events, within the
// summary's Bounds, as "fencepost exhaust" does. With a model against, it checks
// instead that o.Model agrees with that one. It takes no Checks and no Programs.
func Exhaust(ctx context.Context, o Options, events int, against *oracle.Model) (*Summary, error) {
	switch {
	case events < 1 || events > exhaust.MaxEvents:
		return nil, textfile.Usagef("an exhaustive search takes from 1 to %d events", exhaust.MaxEvents)
	case against != nil && len(o.Laws) > 0:
		return nil, textfile.Usagef("give either laws or two models to compare, and not both")
	}
	if err := o.resolve(); err != nil {
		return nil, err
	}
	bindings, err := o.bind()
	if err != nil {
		return nil, err
	}
	var tasks []campaign.Task
	if against == nil {
		for _, b := range bindings {
			tasks = append(tasks, o.described(exhaust.Task(b.law, b.subject, b.skipped, events), b))
		}
	} else {
		s, err := trial.Differ(engine.Of(o.Model), engine.Of(against), false)
		if err != nil {
			return nil, err
		}
		s.Typed = o.Typed
		tasks = append(tasks, exhaust.Task(s.Law, s, nil, events))
	}
	return campaign.Run(ctx, o.plan(campaign.Exhaust, tasks))
}

// Status reads a campaign, running or not, or the shards of one. It changes nothing.
func Status(dirs ...string) (*Summary, error) {
	c, err := campaign.Join(dirs)
	if err != nil {
		return nil, err
	}
	return c.Summary(), nil
}

// Merge joins shards into the directory out, with any that were joined there before.
func Merge(out string, shards ...string) (*Summary, error) {
	c, err := campaign.Merge(out, shards)
	if err != nil {
		return nil, err
	}
	return c.Summary(), nil
}
