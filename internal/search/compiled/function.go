package compiled

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/file/durable"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/generate/functions"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/search/validate"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/cc"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// functionTime bounds the judging of one. Nearly all take a few milliseconds.
const functionTime = 2 * time.Second

// The contexts that a function gets. To miss one that fails costs a step of shrinking, but may blame the wrong
// pass, or call a bug fixed.
const likelyContexts, carefully, thoroughly = 160, 600, 3000

// unitOf compiles some text, and reads what it means.
func (t *Tester) unitOf(ctx context.Context, text string, size cc.Size) (*validate.Unit, error) {
	target, err := t.compiler.Compile(ctx, text, size)
	var source *emitted.Output
	if err == nil {
		source, err = t.compiler.Source(ctx, text, size)
	}
	if _, is := errors.AsType[*durable.Error](err); is {
		t.unwritten = cmp.Or(t.unwritten, err)
	}
	if err != nil {
		return nil, err
	}
	return validate.Compiled(t.compiler, text, source, target), nil
}

// compareFunction takes the more care, the more contexts are to follow.
func (t *Tester) compareFunction(ctx context.Context, u *validate.Unit, name string, contexts int) (*validate.Comparison, error) {
	if t.quick == nil {
		t.quick, t.careful = t.theory.NewQuickWorker(functionTime), t.theory.NewWorker(functionTime)
	}
	if u.Target.Refusal != nil {
		return nil, u.Target.Refusal
	}
	if contexts >= carefully {
		return t.careful.Compare(ctx, u, [2]string{name, name})
	}
	return t.quick.Compare(ctx, u, [2]string{name, name})
}

// judgeFunction also gives the failure of one that is unsound. like, unless nil, is that of a function like it.
func (t *Tester) judgeFunction(ctx context.Context, u *validate.Unit, name string, contexts int, like *validate.Failure) (oracle.Verdict, *validate.Failure) {
	ctx, stop := context.WithTimeout(ctx, functionTime*time.Duration(1+contexts/likelyContexts))
	defer stop()
	c, err := t.compareFunction(ctx, u, name, contexts)
	if err != nil {
		return oracle.Unknown, nil
	}
	if c.IsUnchanged() {
		return oracle.Sound, nil
	}
	if like != nil && !c.Favour(like) {
		contexts = min(contexts/2, carefully)
	}
	result, failure := c.Search(ctx, contexts)
	return map[validate.Verdict]oracle.Verdict{validate.Unsound: oracle.Unsound, validate.NoneFound: oracle.Sound, validate.Unknown: oracle.Unknown}[result.Verdict], failure
}

// A culprit is a function that is unsound.
type culprit struct {
	*specimen
	*validate.Failure
	change validate.Change
}

// convict gives nil unless a specimen is unsound.
func (t *Tester) convict(ctx context.Context, one *specimen, contexts int, like *validate.Failure) *culprit {
	if _, failure := t.judgeFunction(ctx, one.unit, one.names[0], contexts, like); failure != nil {
		return &culprit{one, failure, failure.Change(ctx)}
	}
	return nil
}

// refuted counts a function that has failed, with the finding of its cause. Shrinking takes many compilations,
// so a failure of a new kind is stored first as it is.
func (s *Supply) refuted(parent context.Context, c *culprit, report *campaign.Report) error {
	stepping, stop := trial.Outlast(parent, stepsAfterDeadline, 0)
	defer stop()
	ctx, stop := trial.Outlast(parent, allAfterDeadline, allAfterSignal)
	defer stop()
	f, isDue := s.known.alikeFunction(c)
	if f == nil {
		var err error
		f, err = s.describeFunction(ctx, c)
		if err != nil {
			report.Count(oracle.Unknown)
			report.Because("a failure could not be confirmed")
			return nil //nolint:nilerr // it is counted
		}
		f.Unshrunk = true
		report.Hold(new(*f))
	}
	if isDue {
		start := time.Now()
		shrunk := s.shrunkFinding(ctx, stepping, c, s.known)
		if shrunk != nil && (!shrunk.Unshrunk || f.Unshrunk) {
			f = shrunk
		}
		s.known.addFunction(c, f, time.Since(start))
	}
	report.Found(new(*f))
	report.Count(oracle.Unsound)
	return s.unwritten
}

// shrunkFinding takes steps until stepping ends. It gives nil if ctx does.
func (t *Tester) shrunkFinding(ctx, stepping context.Context, c *culprit, known *Causes) *findings.Finding {
	steps := t.shrinkFunction(stepping, c)
	// What fails among others may not alone, where addresses and registers differ.
	for _, step := range slices.Backward(steps) {
		alone := t.written([]*functions.Function{step.Function})
		if f := known.ofText(alone[0].text); f != nil {
			return f
		}
		if t.translate(ctx, alone, cc.Whole) != nil {
			break
		}
		if again := t.convict(ctx, alone[0], thoroughly, step.Failure); again != nil {
			steps = append(steps, again)
			break
		}
	}
	f, err := t.functionFinding(ctx, steps[len(steps)-1])
	if err != nil || ctx.Err() != nil {
		return nil
	}
	f.Unshrunk = stepping.Err() != nil
	return f
}

// functionFinding is describeFunction, with the pass at fault.
func (t *Tester) functionFinding(ctx context.Context, c *culprit) (*findings.Finding, error) {
	f, err := t.describeFunction(ctx, c)
	if err != nil {
		return nil, err
	}
	t.identify(ctx, f, f.Compiler.Fault, func(out *emitted.Output) oracle.Verdict {
		u := validate.Compiled(t.compiler, c.text, c.unit.Source, out).Only(c.names)
		verdict, _ := t.judgeFunction(ctx, u, c.names[0], thoroughly, c.Failure)
		return verdict
	})
	return f, nil
}

// describeFunction makes the finding of a function as it is.
func (t *Tester) describeFunction(ctx context.Context, c *culprit) (*findings.Finding, error) {
	f, err := c.Finding(ctx)
	if err != nil {
		return nil, err
	}
	f.Law, f.Note = LawName, c.Change(ctx).String()
	f.Compiler = t.compilation(c.text, f.Function.Emitted, f.Function.Code)
	f.Compiler.Fault, f.Compiler.Spelling = f.Note, []byte("{}")
	f.Cause = f.Law + "/" + f.Note
	f.Compiler.SourceLitmus, f.Compiler.TargetLitmus = f.Function.Litmus, f.Function.TargetLitmus
	if !t.theory.IsKernels() {
		f.Compiler.SourceLitmus, f.Compiler.TargetLitmus = validate.Litmus(ctx, f)
	}
	return f, nil
}

// replayFunction compiles that of a stored finding again.
func (t *Tester) replayFunction(ctx context.Context, stored *findings.Finding) (*Answer, error) {
	if language, _ := cc.LanguageOf(stored.Function.File); language != t.compiler.Language {
		return nil, textfile.Usagef("%s has a %s, which %s does not compile", stored.Path, stored.Function.File, t.compiler.Command)
	}
	one := &specimen{text: stored.Compiler.C, names: []string{stored.Function.Name}}
	unit, err := t.unitOf(ctx, one.text, cc.Whole)
	if failure, failed := errors.AsType[*cc.Failure](err); failed {
		return nil, errors.New(failure.WithInput())
	}
	if err != nil {
		return nil, err
	}
	one.names = append(one.names, slices.DeleteFunc(unit.Source.Functions(), func(name string) bool { return name == one.names[0] || !unit.Target.Has(name) })...)
	one.unit = unit.Only(one.names)
	a := &Answer{Spellings: 1, Caveat: t.compiler.Caveat()}
	var failure *validate.Failure
	a.Verdict, failure = t.judgeFunction(ctx, one.unit, one.names[0], thoroughly, nil)
	switch a.Verdict {
	case oracle.Unknown:
		_, err := t.compareFunction(ctx, one.unit, one.names[0], thoroughly)
		a.Unreadable = cmp.Or(err, errors.New(noContext))
	case oracle.Unsound:
		a.Finding, err = t.functionFinding(ctx, &culprit{specimen: one, Failure: failure})
	}
	return a, cmp.Or(err, ctx.Err())
}
