package prove

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
)

// Options bound an attempt.
type Options struct {
	// Jobs is how many parts are tried at once, or 0 for one a core.
	Jobs int
	// Timeout, unless 0, is the time that each part has. No part is tried past a Deadline that is set.
	Timeout  time.Duration
	Deadline time.Time
	// Steps, unless 0, bounds the search for each part in a way that is the same on every machine.
	Steps int64
	// Alone asks the oracle nothing, so that a test sees all that the prover does with a false law.
	Alone bool
	// Tried, unless nil, is told of each part when its search ends. It may be called from several goroutines.
	Tried func(r *Result, p *Part)
	// provedOnly gives no campaign to the parts that are open.
	provedOnly bool
	// cores has a token for each part that is being tried.
	cores chan struct{}
}

// Shared gives options under which runs at the same time take no more than Jobs cores between them.
func (o Options) Shared() Options {
	if o.cores == nil {
		o.cores = make(chan struct{}, workers(o.Jobs))
	}
	return o
}

// limit is the time that a step has if it starts now, or 0 for any.
func (o Options) limit() time.Duration {
	if o.Deadline.IsZero() {
		return o.Timeout
	}
	left := max(time.Nanosecond, time.Until(o.Deadline))
	if o.Timeout > 0 {
		return min(left, o.Timeout)
	}
	return left
}

// Run tries each part of a law, and then to refute it. If a scheme is not proved, it falls back on
// ever fewer programs.
func Run(ctx context.Context, s *trial.Subject, o Options) (*Result, error) {
	o = o.Shared()
	o.cores <- struct{}{}
	start := time.Now()
	r := pose(s)
	err := r.glance(ctx, o)
	<-o.cores
	for _, stage := range r.stages() {
		slices.SortStableFunc(stage, func(a, b *Part) int { return b.size() - a.size() }) // so that no core is left with a long one at the end
		err = cmp.Or(err, r.attemptAll(ctx, stage, s, o))
	}
	if err == nil {
		err = r.crossCheck(ctx, r.required(), o, checksIfProved)
	}
	tried := len(r.required())
	for ; err == nil && tried < len(r.Parts) && r.Parts[tried-1].Verdict != Proved; tried++ {
		p := r.Parts[tried]
		err = r.attemptAll(ctx, []*Part{p}, p.Within(s), o)
		if err == nil && p.Verdict == Proved {
			err = r.crossCheck(ctx, []*Part{p}, o, checksIfProved)
		}
		r.Parts[0].adopt(p)
	}
	r.Parts = r.Parts[:tried]
	r.conclude()
	r.Parts = slices.DeleteFunc(r.Parts, func(p *Part) bool { return r.Verdict == Refuted && p.Partial && p.Verdict != Proved })
	r.Seconds = time.Since(start).Round(time.Millisecond).Seconds()
	return r, err
}

func (p *Part) size() int {
	if p.problem.Builder == nil {
		return 0
	}
	return len(p.problem.Blocks)
}

// glance gives a short campaign to a law of whole threads, since no program is written around its cycles.
func (r *Result) glance(ctx context.Context, o Options) error {
	if !r.subject.Law.IsOfThreads() || r.Parts[0].problem.Uncovered != "" {
		return nil
	}
	o.provedOnly = true
	return r.crossCheck(ctx, r.Parts, o, checksIfProved)
}

// attemptAll stops for a campaign once a part is not proved. A law with one false rule often has more, and the fuzzer is
// quicker to refute those than a search for a proof is to give up.
func (r *Result) attemptAll(ctx context.Context, parts []*Part, s *trial.Subject, o Options) error {
	var all sync.WaitGroup
	defer all.Wait()
	var failed atomic.Bool
	for _, p := range slices.DeleteFunc(parts, func(p *Part) bool { return p.Verdict == Open && r.inherit(p) }) {
		o.cores <- struct{}{}
		var err error
		if failed.Load() && !r.fuzzed {
			all.Wait()
			err = r.crossCheck(ctx, r.required(), o, checksIfProved)
		}
		if err != nil {
			<-o.cores
			return err
		}
		all.Go(func() {
			defer func() { <-o.cores }()
			if p.Verdict == Refuted {
				return
			}
			p.attemptWithin(ctx, s, o)
			failed.CompareAndSwap(false, p.Verdict != Proved)
			if o.Tried != nil {
				o.Tried(r, p)
			}
		})
	}
	return nil
}

func (p *Part) attemptWithin(ctx context.Context, s *trial.Subject, o Options) {
	if limit := o.limit(); limit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, limit)
		defer cancel()
	}
	if o.Alone || s.Law.IsOfThreads() {
		p.attempt(ctx, s, o.Steps, nil)
		return
	}
	var found *findings.Finding
	p.attempt(ctx, s, o.Steps, func(cycles []*cycle) bool {
		found = around(ctx, s, p.problem.Rule, cycles)
		return found != nil
	})
	p.refute(found)
}
