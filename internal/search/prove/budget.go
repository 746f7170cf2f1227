package prove

import (
	"cmp"
	"context"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// A Budget is what another search can spare for proofs.
type Budget struct {
	// Time, unless 0, bounds them all.
	Time time.Duration
	// Checks, unless 0, gives each law about as long as that many checks take. It is counted in
	// steps, so the answer is the same on every machine.
	Checks uint64
	// Jobs is how many are tried at once, or 0 for one a core.
	Jobs int
	// Dir, if set, is where the proofs are stored.
	Dir string
}

// The steps that a part has at first, and at most.
const (
	firstSteps    = 1 << 20
	mostSteps     = 1 << 32
	stepsPerCheck = 1000
)

func workers(jobs int) int { return cmp.Or(max(0, jobs), runtime.GOMAXPROCS(0)) }

// Bound gives the subjects of some laws under a model, with nil for each that has no instance.
func Bound(laws []*transform.Law, m *oracle.Model) []*trial.Subject {
	subjects := make([]*trial.Subject, len(laws))
	for i, l := range laws {
		if s, skipped := trial.Bind(law.Of(l), engine.Of(m)); skipped == nil {
			subjects[i] = s
		}
	}
	return subjects
}

// Try proves what it can of some laws, the easiest first, and fuzzes only those that it has
// proved. A nil subject has a nil result.
func Try(ctx context.Context, subjects []*trial.Subject, b Budget) ([]*Result, error) {
	if b.Time > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, b.Time)
		defer cancel()
	}
	most := int64(mostSteps)
	if b.Checks > 0 {
		most = int64(min(b.Checks, mostSteps/stepsPerCheck)) * stepsPerCheck
	}
	results := make([]*Result, len(subjects))
	for steps, last := int64(firstSteps), false; !last; steps *= 8 {
		last = steps >= most
		var all errgroup.Group
		all.SetLimit(workers(b.Jobs))
		for i, s := range subjects {
			all.Go(func() error {
				if s == nil || ctx.Err() != nil {
					return nil //nolint:nilerr // a law for which there is no time is not proved
				}
				if results[i] == nil {
					results[i] = pose(s)
				}
				return results[i].advance(ctx, min(steps, most), b.Dir)
			})
		}
		if err := all.Wait(); err != nil {
			return nil, err
		}
	}
	return results, nil
}

// advance tries the parts in turn, up to one that so many steps among them all do not prove.
func (r *Result) advance(ctx context.Context, steps int64, dir string) error {
	parts := r.required()
	if r.Verdict != Open || slices.ContainsFunc(parts, func(p *Part) bool { return p.Why != "" && !p.cut }) {
		return nil
	}
	start := time.Now()
	defer func() { r.Seconds += time.Since(start).Round(time.Millisecond).Seconds() }()
	stages := r.stages()
	for _, p := range slices.Concat(stages[0], stages[1]) {
		if p.Verdict != Proved && !r.inherit(p) {
			p.attempt(ctx, r.subject, max(1, steps/int64(len(parts))), nil)
		}
		if p.Verdict != Proved {
			return nil
		}
	}
	r.Parts = parts
	err := r.crossCheck(ctx, parts, Options{Jobs: 1}, checksIfSpare)
	r.conclude()
	if err == nil && r.IsProved() {
		err = r.Save(dir)
	}
	for _, p := range parts {
		p.certificate = nil // there may be hundreds of laws
	}
	return err
}

// Rule reports whether the part of a law that has a name is proved within some time. "" stands for every part.
func Rule(ctx context.Context, s *trial.Subject, name string, limit time.Duration) bool {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	r := pose(s)
	parts := slices.DeleteFunc(r.required(), func(p *Part) bool {
		return name != "" && (p.problem.Rule == law.NoRule || s.Law.Rules[p.problem.Rule] != name)
	})
	isOpen := func(p *Part) bool { return p.Verdict != Proved }
	for _, p := range parts {
		p.attempt(ctx, s, 0, nil)
		if isOpen(p) {
			return false
		}
	}
	return len(parts) > 0 && r.crossCheck(ctx, parts, Options{Jobs: 1}, checksIfSpare) == nil && !slices.ContainsFunc(parts, isOpen)
}
