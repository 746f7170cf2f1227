package compiled

import (
	"context"
	"errors"
	"iter"
	"strings"
	"sync"
	"time"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/generate/variant"
	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/pipeline"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/cc"
)

// Stride is how many cases in a row share their work. They are functions, or the members of one family of programs.
const Stride = variant.Members

// One stride in so many has whole programs.
const programsPeriod, firstPrograms = 3, 1

// hasPrograms has no period after the first, since shards take strides in turn and each should get both kinds.
func hasPrograms(stride uint64) bool {
	if stride >= programsPeriod {
		stride = sample.Mix(stride, 0)
	}
	return stride%programsPeriod == firstPrograms
}

// A Campaign is one against a compiler. It must be closed.
type Campaign struct {
	campaign.Task
	mu      sync.Mutex
	testers []*Tester
}

// NewCampaign takes the subject of the compiler's Law.
func NewCampaign(ctx context.Context, c *cc.Compiler, l *law.Law, s *trial.Subject) *Campaign {
	run := &Campaign{Task: campaign.Task{Law: l, Stride: Stride, Batch: Stride, Caveat: c.Caveat()}}
	onlyPrograms := c.Language == cc.C && c.Readable() != nil
	if onlyPrograms {
		run.Caveat = strings.TrimPrefix(run.Caveat+"; ", "; ") + "only whole programs were tested; to test functions too, install a clang for this target"
	}
	theory, causes := theoryOf(ctx, c, s), &Causes{started: time.Now()}
	run.NewWorker = func() campaign.Worker {
		t := newTester(c, s, theory)
		run.mu.Lock()
		defer run.mu.Unlock()
		run.testers = append(run.testers, t)
		supply := &Supply{Tester: t, known: causes, onlyPrograms: onlyPrograms}
		supply.generator = variant.New(t.Accepts, c.Dialect, t.Typed)
		supply.generator.Statics = !supply.onlyPrograms
		samples := func(n uint64) bool { return pipeline.Usually(n - firstPrograms*Stride) }
		return pipeline.Pipeline{Judge: t.Judge, Supplier: supply, Samples: samples}.Check
	}
	return run
}

// Close is for when it has ended.
func (c *Campaign) Close() {
	for _, t := range c.testers {
		t.Close()
	}
}

// A Supply makes the cases of a campaign, for one tester.
type Supply struct {
	*Tester
	generator    *variant.Generator
	known        *Causes
	onlyPrograms bool
	// family or brood is the stride in hand.
	family *family
	brood  *brood
	// latest is the pair of the case that was last yielded.
	latest *Pair
	// slowest is the longest that a batch has taken to compile.
	slowest time.Duration
}

// Cases yields the n-th, if it is a program and has a target. A function has many contexts, which validate
// gives to the judge, and counts as one check.
func (s *Supply) Cases(ctx context.Context, seed, n uint64, report *campaign.Report) iter.Seq2[*trial.Case, error] {
	return func(yield func(*trial.Case, error) bool) {
		s.Functions, s.latest = 0, nil
		var err error
		if s.onlyPrograms || s.compiler.Language == cc.C && !s.theory.IsKernels() && hasPrograms(n/Stride) {
			s.latest, err = s.pair(ctx, seed, n, report)
		} else {
			err = s.function(ctx, seed, n, report)
		}
		if err != nil {
			yield(nil, err)
		} else if s.latest != nil {
			yield(&s.latest.Case, nil)
		}
		report.Functions = s.Functions
	}
}

// Finding gives that of the failure's cause, which it makes if there is none yet.
func (s *Supply) Finding(ctx context.Context, _ *trial.Case, _ trial.Ruling, report *campaign.Report) (*findings.Finding, error) {
	f, err := s.finding(ctx, s.latest, s.known, report.Hold)
	if err != nil {
		return nil, err
	}
	return new(*f), nil // other workers share it
}

func (s *Supply) complain(report *campaign.Report, failure *cc.Failure) {
	report.Uncompiled()
	if failure != nil {
		report.CompilerFailed(failure.Error(), s.compiler.Language.File(), failure.Input, failure.Said)
	}
}

// When the time runs out, a compiler gets lastChance to finish. If it does not, and has then taken
// suspectFactor times as long as ever before, it is named as one that may hang.
const (
	lastChance    = 3 * time.Second
	suspectFactor = 4
)

// watched has a batch of some text compiled.
func (s *Supply) watched(parent context.Context, text string, compile func(context.Context) error) error {
	ctx, stop := trial.Outlast(parent, lastChance, 0)
	defer stop()
	start := time.Now()
	err := compile(ctx)
	took := time.Since(start)
	switch timeRanOut := errors.Is(parent.Err(), context.DeadlineExceeded); {
	case err == nil:
		s.slowest = max(s.slowest, took)
	case ctx.Err() != nil && timeRanOut && took > suspectFactor*s.slowest:
		return s.compiler.Unfinished(text, took)
	}
	return err
}
