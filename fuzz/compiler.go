package fuzz

import (
	"context"

	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/compiled"
	"github.com/fencepost-fuzz/fencepost/internal/search/validate"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/cc"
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
	if o.Model != nil && engine.Of(o.Model).IsTagged() {
		if err := compiled.CheckKernel(c); err != nil {
			return nil, err
		}
	}
	bindings, err := o.bind(compiled.Law(c))
	if err != nil {
		return nil, err
	}
	b := bindings[0]
	if b.skipped != nil {
		return o.campaign(ctx, c, bindings[1:], o.described(campaign.Task{Law: b.law, Stride: compiled.Stride, Skipped: b.skipped}, b))
	}
	if b.model.Builtin { // what the compiler has no words for is no gap in its test
		b.subject.Omitted = nil
	}
	run := compiled.NewCampaign(ctx, c, b.law, b.subject)
	defer run.Close()
	return o.campaign(ctx, c, bindings[1:], o.described(run.Task, b))
}

// recall tells a plan of the findings in o.Known. c may be nil.
func (o *Options) recall(ctx context.Context, c *cc.Compiler, plan *campaign.Plan) error {
	if o.Known == "" {
		return nil
	}
	known, err := validate.LoadKnown(o.Known)
	plan.Known = map[string]string{}
	if err == nil && c != nil {
		plan.Known, plan.Fixed, err = compiled.Recall(ctx, c, known)
	}
	for i := 0; err == nil && i < len(known); i++ {
		plan.Known[known[i].Cause] = known[i].Path
	}
	return err
}
