package compiled

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/cc"
	"github.com/fencepost-fuzz/fencepost/internal/write/csource"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// An Answer is the verdict on one program, over some of its spellings.
type Answer struct {
	Verdict oracle.Verdict
	// Pair and Comparison are those of the first spelling that has the verdict. They are nil
	// if it could not be read, and Unreadable then says where.
	Pair       oracle.Pair
	Comparison *oracle.Comparison
	Unreadable error
	// Finding is set if it is unsound.
	Finding *findings.Finding
	// Spellings counts those that were judged, and Opcodes those that could not be read.
	Spellings int
	Opcodes   map[string]int

	// Caveat is that of the compiler.
	Caveat string

	deciding *Pair
	// longest is the most time that one spelling has taken to judge.
	longest time.Duration
}

func (t *Tester) public(p *Pair) oracle.Pair {
	observing := *p.Source
	observing.Observe = p.Observed
	return oracle.Pair{Source: &observing, Target: p.Target, Model: trial.Public(t.Source), TargetModel: trial.Public(t.Target)}
}

func (t *Tester) compare(ctx context.Context, p *Pair, o oracle.Options) (*oracle.Comparison, error) {
	return oracle.Check(ctx, t.public(p), o)
}

// Check judges every spelling of a program, the plainest first, until one is unsound.
func (t *Tester) Check(ctx context.Context, p *lang.Program, o oracle.Options) (*Answer, error) {
	p = p.Clone()
	o.Filter.Leaves(func(e *lang.Expr) { // what a filter names must outlive the thread too
		if e.Op == lang.Var && !slices.Contains(p.Observe, e.Name) {
			p.Observe = append(p.Observed(), e.Name)
		}
	})
	return t.check(ctx, csource.Spellings(p), o)
}

// Replay judges the source of a finding as it was spelt. One that no compiler made has
// every spelling.
func (t *Tester) Replay(ctx context.Context, f *findings.Finding) (*Answer, error) {
	o := oracle.Options{Unroll: f.Unroll}
	if f.Compiler == nil {
		return t.Check(ctx, f.Source, o)
	}
	if f.Function != nil {
		return t.replayFunction(ctx, f)
	}
	var s storedSpelling
	if err := json.Unmarshal(f.Compiler.Spelling, &s); err != nil || s.Storage >= csource.Storages || s.Width >= csource.Widths || !s.Fits(f.Source) {
		return nil, &textfile.Error{File: f.Path, Msg: `the finding is damaged: its "spelling" is missing or wrong`}
	}
	return t.check(ctx, func(yield func(*lang.Program, csource.Spelling) bool) {
		yield(csource.Styled(f.Source, s.Tags), s.Spelling)
	}, o)
}

// Shrink gives the finding of an unsound answer, as small as it can be made.
func (t *Tester) Shrink(ctx context.Context, a *Answer) (*findings.Finding, error) {
	if t.failing(ctx, a.deciding.build) == nil { // it needs more rounds of a loop than a step gets
		return a.Finding, nil
	}
	d := a.deciding.draft()
	d.program = d.program.Clone()
	d.program.Walk(func(thread int, s *lang.Stmt) { // a step has no observe line
		if !slices.Contains(a.deciding.Observed, lang.Name{Thread: thread, ID: s.Reg}) {
			s.Style |= csource.Unobserved
		}
	})
	start, err := t.alone(ctx, d)
	if err != nil {
		return nil, err
	}
	if p := t.failing(ctx, start); p != nil {
		return t.finding(ctx, p, &Causes{}, func(*findings.Finding) {})
	}
	return a.Finding, nil
}

// spellingsInFile is how many are compiled together.
const spellingsInFile = 96

// A SpellingsError says that the time ran out for the number of spellings, and not for the size of one.
type SpellingsError struct{ Tried int }

func (e *SpellingsError) Error() string {
	return fmt.Sprintf("it has too many spellings to compile and judge; none of the first %d is unsound", e.Tried)
}

func (e *SpellingsError) Unwrap() error { return context.DeadlineExceeded }

func (t *Tester) check(ctx context.Context, spellings iter.Seq2[*lang.Program, csource.Spelling], o oracle.Options) (*Answer, error) {
	if t.compiler.Language != cc.C {
		return nil, textfile.Usagef("a whole program is written as C, which %s does not compile; give it a function with validate", t.compiler.Command)
	}
	a, start := &Answer{Opcodes: map[string]int{}}, time.Now()
	err := t.judgeEach(ctx, a, spellings, o)
	switch {
	case errors.Is(err, context.DeadlineExceeded) && a.longest < time.Since(start)/2:
		return nil, &SpellingsError{a.Spellings}
	case err == nil && a.Verdict == oracle.Unsound:
		// The verdict is in, so it is explained even if the time has run out.
		ctx, stop := trial.Outlast(ctx, allAfterDeadline, allAfterSignal)
		defer stop()
		err = t.explain(ctx, a, o)
	}
	a.Caveat = t.compiler.Caveat()
	return a, err
}

func (t *Tester) judgeEach(ctx context.Context, a *Answer, spellings iter.Seq2[*lang.Program, csource.Spelling], o oracle.Options) error {
	seen, judged := map[string]bool{}, map[string]bool{}
	var waiting []*build
	for p, s := range spellings {
		plain, err := t.write(draft{program: p, spelling: s}, 0)
		if err != nil {
			return err
		}
		if text := plain.unit.Text(); !seen[text] {
			seen[text] = true
			waiting = append(waiting, plain)
		}
		// The first goes alone, so that what is wrong with any spelling shows soon, and in a small file.
		if len(waiting) == spellingsInFile*max(o.Jobs, 1) || len(seen) == 1 && len(waiting) == 1 {
			if err := t.judgeAll(ctx, a, waiting, judged, o); err != nil {
				return err
			}
			waiting = nil
		}
		if a.Verdict == oracle.Unsound || a.Verdict == oracle.Vacuous {
			break
		}
	}
	return t.judgeAll(ctx, a, waiting, judged, o)
}

// judgeAll adds some spellings to an answer. judged has the targets that need no second look.
func (t *Tester) judgeAll(ctx context.Context, a *Answer, builds []*build, judged map[string]bool, o oracle.Options) error {
	var files errgroup.Group
	for file := range slices.Chunk(builds, spellingsInFile) {
		files.Go(func() error { return newTester(t.compiler, t.Subject, t.theory).compileApart(ctx, file, cc.Whole) })
	}
	if err := files.Wait(); err != nil {
		return err
	}
	for _, b := range builds {
		if a.Verdict == oracle.Unsound || a.Verdict == oracle.Vacuous {
			break
		}
		a.Spellings++
		err := t.judgeOne(ctx, a, b, judged, o)
		if other := b.otherPath(); other != nil && err == nil && a.Verdict != oracle.Unsound {
			err = t.judgeOne(ctx, a, other, judged, o)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *Tester) judgeOne(ctx context.Context, a *Answer, b *build, judged map[string]bool, o oracle.Options) error {
	p, unreadable := b.whole()
	if unreadable != nil {
		if b.helpers == emitted.Exclusives { // or a spelling would count twice
			a.Opcodes[emitted.Opcode(unreadable)]++
		}
		a.take(Answer{Verdict: oracle.Unknown, Unreadable: unreadable})
		return nil
	}
	key := p.Target.String() + fmt.Sprint(p.Observed)
	if judged[key] {
		return nil
	}
	judged[key] = true
	start := time.Now()
	c, err := t.compare(ctx, p, o)
	a.longest = max(a.longest, time.Since(start))
	if err == nil {
		a.take(Answer{Verdict: c.Verdict, Pair: t.public(p), Comparison: c, deciding: p})
	}
	return err
}

// take makes one spelling's answer that of all, if it says more than theirs.
func (a *Answer) take(one Answer) {
	order := []oracle.Verdict{"", oracle.Sound, oracle.Unknown, oracle.Vacuous, oracle.Unsound}
	if slices.Index(order, one.Verdict) > slices.Index(order, a.Verdict) {
		one.Spellings, one.Opcodes = a.Spellings, a.Opcodes
		one.longest = a.longest
		*a = one
	}
}

// compileApart gives spellings of one program names of their own, and compiles them. If the
// compiler fails, the error has the least input on which it does.
func (t *Tester) compileApart(ctx context.Context, builds []*build, size cc.Size) error {
	for i := 0; i < len(builds) && len(builds) > 1; i++ {
		named, err := t.write(builds[i].draft, i+1)
		if err != nil {
			return err
		}
		*builds[i] = *named
	}
	err := t.compile(ctx, size, builds...)
	failure, failed := errors.AsType[*cc.Failure](err)
	switch {
	case !failed:
		return err
	case len(builds) == 1:
		return errors.New(failure.WithInput())
	}
	for half := range slices.Chunk(builds, (len(builds)+1)/2) {
		if err := t.compileApart(ctx, half, cc.Part); err != nil {
			return err
		}
	}
	return nil
}

// explain gives an unsound answer its finding, from a file of its own if it fails there too.
func (t *Tester) explain(ctx context.Context, a *Answer, o oracle.Options) (err error) {
	again := Answer{Opcodes: map[string]int{}}
	b, err := t.write(a.deciding.draft(), 0)
	if err == nil && t.judgeAll(ctx, &again, []*build{b}, map[string]bool{}, o) == nil && again.Verdict == oracle.Unsound {
		again.Spellings, again.Opcodes = a.Spellings, a.Opcodes
		*a = again
	}
	a.Finding, err = t.describe(ctx, a.deciding, trial.UnrollOf(a.Comparison))
	if err == nil {
		t.identifyProgram(ctx, a.Finding, a.deciding)
	}
	return err
}
