package fuzz

import (
	"context"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/machine/cc"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/compiled"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// campaignWithCompiler is Campaign, with the law of o.Compiler before any others.
func (o *Options) campaignWithCompiler(ctx context.Context) (*Summary, error) {
	if err := o.check(); err != nil {
		return nil, err
	}
	c, err := cc.Open(ctx, o.Compiler)
	if err != nil {
		return nil, err
	}
	bindings, err := o.bind(compiled.Law(c))
	if err != nil {
		return nil, err
	}
	b, known := bindings[0], &compiled.Causes{}
	task := campaign.Task{Law: b.law, Skipped: b.skipped, Stride: compiled.Stride, Batch: compiled.Batch}
	task.NewWorker = func() campaign.Worker {
		tester := compiled.NewTester(c, b.subject)
		p := &compilerPipeline{pipeline{judge: tester.Judge}, tester.Supply(o.Shards, o.Checks), known, map[*findings.Finding]bool{}}
		return p.check
	}
	if task.Skipped == nil && b.model.Builtin { // what the compiler has no words for is no gap in its test
		b.subject.Omitted = nil
	}
	return o.campaign(ctx, bindings[1:], o.described(task, b))
}

// A compilerPipeline is a pipeline whose cases are generated and transformed in batches.
type compilerPipeline struct {
	pipeline
	supply *compiled.Supply
	known  *compiled.Causes
	// reported has the findings that need not be reported again.
	reported map[*findings.Finding]bool
}

func (p *compilerPipeline) check(ctx context.Context, seed, n uint64, report *campaign.Report) error {
	p.supply.Functions = 0
	defer func() { report.Functions = p.supply.Functions }()

	c, err := p.supply.Case(ctx, seed, n, report)
	if c == nil {
		return err
	}
	report.Begin(c.Source, c.Target)

	ruling := p.judge.Judge(ctx, &c.Case)

	if ruling.Verdict == oracle.Unsound {
		finding, err := p.supply.Finding(ctx, c, p.known)
		if err != nil {
			return err
		}
		if !p.reported[finding] {
			p.reported[finding] = true
			report.Found(new(*finding))
		}
	}

	p.record(report, &c.Case, ruling)
	if sampled(n, false) {
		report.Sample(p.judge.Axioms(ctx, &c.Case))
	}
	return nil
}
