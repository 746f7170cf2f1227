package trial

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// Public returns the library's face of a model.
func Public(m *engine.Model) *oracle.Model { return (*oracle.Model)(m.Handle()) }

// Finding shrinks a failing case and explains it. If ctx ends first, the failure is not lost: the
// finding is the smallest so far, and is marked as Unshrunk.
func (j *Judge) Finding(ctx context.Context, c Case, ruling Ruling) (*findings.Finding, error) {
	c, err := j.Shrink(ctx, c, ruling)
	if err != nil && ctx.Err() == nil {
		return nil, err
	}
	ctx, cancel := Outlast(ctx, moment, moment)
	defer cancel()
	f, fault := j.Describe(ctx, c, ruling)
	f.Unshrunk = err != nil
	return f, fault
}

// moment is the time in which to explain a failure, after a search has been told to stop.
const moment = time.Second

// Outlast gives a context that ends some time after another's deadline, or after it is cancelled.
func Outlast(parent context.Context, afterDeadline, afterCancel time.Duration) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(parent))
	stop := context.AfterFunc(parent, func() {
		if errors.Is(parent.Err(), context.DeadlineExceeded) {
			afterCancel = afterDeadline
		}
		time.AfterFunc(afterCancel, cancel)
	})
	return ctx, func() {
		stop()
		cancel()
	}
}

// Retry puts the source of a finding to the law again. It gives nil if the law holds of that.
func (s *Subject) Retry(ctx context.Context, source *lang.Program) (*findings.Finding, error) {
	j := s.NewJudge()
	c, ruling := j.Failing(ctx, source, Sample, func(law.Site) bool { return true })
	if ruling.Verdict != oracle.Unsound {
		return nil, nil
	}
	f, err := j.Describe(ctx, c, ruling)
	if err != nil {
		return nil, err
	}
	return f, nil
}

// Describe explains a failing case as it is.
func (j *Judge) Describe(ctx context.Context, c Case, ruling Ruling) (*findings.Finding, error) {
	f := &findings.Finding{
		Pair: oracle.Pair{Source: c.Source.Clone(), Target: c.Target, Model: Public(j.Source), TargetModel: Public(j.Target)},
		Law:  j.Law.Name, Rule: j.Rule(c), Unroll: Unroll, CountsHangs: j.Law.CountsHangsIn(c.Source),
	}
	if c.Note != nil {
		f.Note = c.Note()
	}
	if c.Bindings != nil {
		f.Bindings = c.Bindings()
	}
	if c.Assembly != nil {
		f.Assembly = c.Assembly()
	}
	if c.Used != nil {
		f.Origins = j.origins(c)
	}
	switch {
	case ruling.Reversed:
		f.Model, f.TargetModel = f.TargetModel, f.Model
		f.Tested = findings.TargetOnly
	case j.Law.Within:
		f.Tested = findings.TargetOnly
	case j.Law.Kind == law.Compilation, j.Law.Kind == law.Agreement:
		f.Tested = findings.SourceOnly
	}
	// A stored pair is compared on the names that both have, unless it says otherwise.
	from, to := Names(nil, nil, c.Source, &c.Rewrite)
	if kept := c.Target.Names(); slices.ContainsFunc(to, func(n lang.Name) bool { return !slices.Contains(kept, n) }) {
		f.Source.Observe = from
	}
	return f, f.Explain(ctx)
}

func (j *Judge) origins(c Case) (origins []int) {
	p, n := c.Source.Clone(), int16(0)
	p.Walk(func(_ int, s *lang.Stmt) {
		if s.Op.Memory() {
			n++
			s.Tag = n
		}
	})
	j.Apply(p, c.Site).Target.Walk(func(_ int, s *lang.Stmt) {
		if s.Op.Memory() {
			origins = append(origins, int(s.Tag))
		}
	})
	return origins
}
