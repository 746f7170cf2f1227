// Package pipeline takes a case to a finding: it judges the case, counts it, and has a failure
// shrunk. Random programs, exhaustive search and compilers differ only in their Supplier.
package pipeline

import (
	"context"
	"iter"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A Supplier makes the cases of one law, on one goroutine.
type Supplier interface {
	// Cases yields those that have a number, which are mostly one. What it settles by itself, as
	// a case that has no target, it counts in the report.
	Cases(ctx context.Context, seed, n uint64, report *campaign.Report) iter.Seq2[*trial.Case, error]
	// Finding shrinks the case that it yielded last, which has failed. If ctx ends first, it gives
	// the smallest so far, marked as Unshrunk. If shrinking is slow, it first has the report Hold the failure.
	Finding(ctx context.Context, c *trial.Case, ruling trial.Ruling, report *campaign.Report) (*findings.Finding, error)
}

// A Pipeline checks the cases of a supplier.
type Pipeline struct {
	Judge *trial.Judge
	Supplier
	// Samples, if set, picks the cases that are also asked which axioms they exercise.
	Samples func(n uint64) bool
}

// Check does the cases that have a number. It is a campaign.Worker.
func (p Pipeline) Check(ctx context.Context, seed, n uint64, report *campaign.Report) error {
	for c, err := range p.Cases(ctx, seed, n, report) {
		if err == nil {
			err = p.check(ctx, c, report)
		}
		if err != nil {
			return err
		}
		if p.Samples != nil && p.Samples(n) {
			report.Sample(p.Judge.Axioms(ctx, c))
		}
	}
	return nil
}

func (p Pipeline) check(ctx context.Context, c *trial.Case, report *campaign.Report) error {
	report.Begin(c.Source, c.Target)
	ruling := p.Judge.Judge(ctx, c)
	if ruling.Verdict == oracle.Unsound {
		finding, err := p.Finding(ctx, c, ruling, report)
		if err != nil {
			return err
		}
		report.Found(finding)
	}
	report.Count(ruling.Verdict)
	if ruling.Verdict == oracle.Unknown {
		report.Because(string(ruling.Doubt))
	}
	if ruling.Overran {
		report.Overran()
	}
	report.Sizes.Add(c.Source.Events(), 1)
	if p.Judge.Rule(*c) != "" {
		report.Rules.Add(c.Site.Rule, 1)
	}
	for _, rule := range c.Used {
		report.Rules.Add(rule, 1)
	}
	return nil
}

// ByTheLaw is half of a Supplier whose law can be applied to a smaller source at once.
type ByTheLaw struct{ *trial.Judge }

// Finding takes milliseconds, so it has nothing held.
func (b ByTheLaw) Finding(ctx context.Context, c *trial.Case, ruling trial.Ruling, _ *campaign.Report) (*findings.Finding, error) {
	return b.Judge.Finding(ctx, *c, ruling)
}

// A case is asked which axioms it exercises once in a samplePeriod, since that costs as much as
// dozens of checks. The period is prime, so that every shard gets its share.
const (
	samplePeriod  = 1009
	firstSamples  = 100
	hurriedPeriod = 23
)

// Usually samples all of the first cases too, so that a short campaign knows its axioms.
func Usually(n uint64) bool { return n%samplePeriod == 0 || n < firstSamples }

// InAHurry spreads those first samples out, since they take longer than most rules do to fall.
func InAHurry(n uint64) bool {
	if n < firstSamples*hurriedPeriod {
		return n%hurriedPeriod == 0
	}
	return Usually(n)
}
