package compiled

import (
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/search/validate"
	"github.com/fencepost-fuzz/fencepost/internal/write/csource"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A failure that is being shrunk when the time runs out gets this much longer for its steps, and
// this much in all. After a signal, it has only time to be described.
const (
	stepsAfterDeadline = 5 * time.Second
	allAfterDeadline   = 8 * time.Second
	allAfterSignal     = 1200 * time.Millisecond
)

// finding gives that of an unsound pair's cause, which it makes if there is none yet. The caller
// must not change it. Shrinking takes many compilations, so the pair is first given to hold.
func (t *Tester) finding(parent context.Context, p *Pair, known *Causes, hold func(*findings.Finding)) (*findings.Finding, error) {
	stepping, stop := trial.Outlast(parent, stepsAfterDeadline, 0)
	defer stop()
	ctx, stop := trial.Outlast(parent, allAfterDeadline, allAfterSignal)
	defer stop()
	signs := t.signs(ctx, p)
	if f, closely := known.explaining(signs); f != nil && (closely || !t.needsItsSpelling(stepping, p)) {
		return f, nil
	}
	held, err := t.describe(ctx, p, trial.Unroll)
	if err != nil {
		return nil, err
	}
	held.Unshrunk = true
	hold(new(*held))
	// Cutting any writer makes a wait that never ends, so a step may not slide to a fault in one.
	smallest := t.shrunk(stepping, p, func(step *Pair) bool { return t.losesAWait(ctx, step) == signs.loseAWait() })
	cut := stepping.Err() != nil
	f, err := t.describe(ctx, smallest, trial.Unroll)
	switch {
	case t.unwritten != nil:
		return nil, t.unwritten
	case ctx.Err() != nil:
		return held, nil
	case err != nil:
		return nil, err
	}
	t.identifyProgram(ctx, f, smallest)
	if cut {
		f.Unshrunk = true
		return f, nil
	}
	known.add(f, signs)
	return f, nil
}

// needsItsSpelling reports whether a pair is mended by doing without statics and helpers. That
// costs a compilation, so only the first failure of a build is asked.
func (t *Tester) needsItsSpelling(ctx context.Context, p *Pair) bool {
	if p.build.respelt {
		return false
	}
	p.build.respelt = true
	d := p.draft()
	d.spelling.Storage = min(d.spelling.Storage, csource.Defined)
	d.program = d.program.Clone()
	d.program.Walk(func(_ int, s *lang.Stmt) { s.Style &^= csource.InHelper })
	b, err := t.alone(ctx, d)
	return err == nil && t.failing(ctx, b) == nil
}

// A storedSpelling is a finding's Spelling.
type storedSpelling struct {
	csource.Spelling
	Tags []int16 `json:"tags"`
}

// describe makes the finding of an unsound pair as it is.
func (t *Tester) describe(ctx context.Context, p *Pair, unroll int) (*findings.Finding, error) {
	d, out := p.draft(), p.build.linked.File
	signs := t.signs(ctx, p)
	first := signs.faults[0]
	var starts []int
	for _, member := range p.members {
		starts = append(starts, p.build.threads[member].Lines...)
	}
	slices.Sort(starts)
	c := t.compilation(p.build.text, out.Text, validate.Marked(out.Text, slices.Compact(starts), first.at, first.missing))
	c.Fault = under(first.cause(), signs.circumstances[0])
	c.Helpers = t.helpersAtFault(ctx, p, unroll)
	var err error
	c.Spelling, err = json.Marshal(storedSpelling{d.spelling, csource.Styles(d.program)})
	if err != nil {
		return nil, err
	}

	// The source is not undefined, so it needs none of the guards that would say when it is.
	f := &findings.Finding{Pair: t.public(p), Law: LawName, Note: first.note, Tested: findings.SourceOnly, Compiler: c, Unroll: unroll, CountsHangs: true}
	f.Source = d.program.Clone()
	f.Source.Observe = shown(p)
	f.Source.Walk(func(_ int, s *lang.Stmt) { // as the C has it
		if s.Op.Compares() && csource.FailureOrder(s) != s.Mode {
			s.FailMode = csource.FailureOrder(s)
		}
	})
	if err := f.Explain(ctx); err != nil {
		return nil, err
	}
	f.Compiler.SourceLitmus, f.Compiler.TargetLitmus = validate.Litmus(ctx, f)
	return f, ctx.Err()
}

func (t *Tester) verdictOn(ctx context.Context, b *build, members []int, unroll int) oracle.Verdict {
	p, err := b.pair(members)
	if err != nil {
		return oracle.Unknown
	}
	// On the way to machine code it is IR, which has its own model.
	pair := t.public(p)
	if out := b.linked.Output; out.Target != t.compiler.Target {
		pair.TargetModel, err = validate.ModelOfIR(p.Target)
	}
	var comparison *oracle.Comparison
	if err == nil {
		comparison, err = oracle.Check(ctx, pair, oracle.Options{Unroll: unroll})
	}
	if err != nil {
		return oracle.Unknown
	}
	return comparison.Verdict
}

// helpersAtFault says on which of their paths an unsound pair is so, or gives "" if it calls none.
func (t *Tester) helpersAtFault(ctx context.Context, p *Pair, unroll int) string {
	switch {
	case !slices.ContainsFunc(p.members, func(member int) bool { return p.build.threads[member].CallsHelpers }):
		return ""
	case t.verdictOn(ctx, p.build.otherPath(), p.members, unroll) == oracle.Unsound:
		return "both paths: the loop of exclusives and the LSE path"
	}
	return "the " + p.build.helpers.String() + " only"
}

// shown leaves out of the names that are compared the cells that neither program has.
func shown(p *Pair) []lang.Name {
	names := slices.Concat(p.draft().program.Names(), p.Target.Names())
	indexed := false
	p.Source.Walk(func(_ int, s *lang.Stmt) { indexed = indexed || s.Addr != nil })
	return slices.DeleteFunc(slices.Clone(p.Observed), func(n lang.Name) bool { return !indexed && !slices.Contains(names, n) })
}
