package fuzz

import (
	"context"

	"github.com/fencepost-fuzz/fencepost/internal/search/compiled"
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
	bindings, err := o.bind(compiled.Law(c))
	if err != nil {
		return nil, err
	}
	b := bindings[0]
	task := compiled.Task(c, b.law, b.subject, o.Shards, o.Checks)
	task.Skipped = b.skipped
	if task.Skipped == nil && b.model.Builtin { // what the compiler has no words for is no gap in its test
		b.subject.Omitted = nil
	}
	return o.campaign(ctx, bindings[1:], o.described(task, b))
}
