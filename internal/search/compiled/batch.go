package compiled

import (
	"context"
	"errors"
	"iter"
	"slices"
	"time"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/generate/variant"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/pipeline"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/cc"
)

// The cases of a campaign are the members of one family after another. A shard takes whole
// families, and compiles a few at a time, which hides the time that a compiler takes to start.
const (
	familiesInBatch = 4
	Stride          = variant.Members
	Batch           = familiesInBatch * Stride
)

// Task is a campaign against a compiler. Of the families, a shard takes one in so many, and end
// is past the last case, or 0.
func Task(c *cc.Compiler, l *law.Law, s *trial.Subject, shards, end uint64) campaign.Task {
	known := &Causes{}
	return campaign.Task{Law: l, Stride: Stride, Batch: Batch, Caveat: c.Caveat(), NewWorker: func() campaign.Worker {
		t := NewTester(c, s)
		supply := &Supply{Tester: t, generator: variant.New(t.Accepts, c.Dialect, t.Typed), known: known, shards: max(shards, 1), end: end}
		return pipeline.Pipeline{Judge: t.Judge, Supplier: supply, Samples: pipeline.Usually}.Check
	}}
}

// A Supply makes the cases of a campaign, for one tester.
type Supply struct {
	*Tester
	generator   *variant.Generator
	known       *Causes
	shards, end uint64
	// batch has the families that were last drawn, by number.
	batch map[uint64]*family
	// latest is the pair of the case that was last yielded.
	latest *Pair
	// slowest is the longest that a batch has taken to compile.
	slowest time.Duration
}

// A family is one that has been written.
type family struct {
	*variant.Family
	*build
	// refused has the threads that are left out, since the compiler fails on them. Each has
	// its failure until that is reported. It is nil until the family is known to need it.
	refused map[int]*cc.Failure
}

// Cases yields the n-th, if it has a target.
func (s *Supply) Cases(ctx context.Context, seed, n uint64, report *campaign.Report) iter.Seq2[*trial.Case, error] {
	return func(yield func(*trial.Case, error) bool) {
		s.Functions = 0
		p, err := s.pair(ctx, seed, n, report)
		s.latest = p
		if err != nil {
			yield(nil, err)
		} else if p != nil {
			yield(&p.Case, nil)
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

// pair gives the n-th case, compiled and read. If there is none, it counts the reason in the
// report and gives nil.
func (s *Supply) pair(ctx context.Context, seed, n uint64, report *campaign.Report) (*Pair, error) {
	f, err := s.family(ctx, seed, n/Stride)
	if failure, ok := errors.AsType[*cc.Failure](err); ok {
		complain(report, failure)
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	members := f.Member(int(n % Stride))
	for _, member := range members {
		if failure, refused := f.refused[member]; refused {
			complain(report, failure)
			f.refused[member] = nil
			return nil, nil
		}
	}
	p, unreadable := f.pair(members)
	switch {
	case unreadable != nil:
		report.Unread(emitted.Opcode(unreadable))
	case !f.Spelling.Fits(p.draft().program), s.Typed && !program.Typed(p.Source):
		report.NoInstance()
	default:
		return p, nil
	}
	return nil, nil
}

func complain(report *campaign.Report, failure *cc.Failure) {
	report.Uncompiled()
	if failure != nil {
		report.CompilerFailed(failure.Error(), failure.Input, failure.Said)
	}
}

// family gives one that is compiled, as far as it can be. After a failure of its whole
// batch, which it returns, the next call does better.
func (s *Supply) family(ctx context.Context, seed, number uint64) (*family, error) {
	if s.batch[number] == nil {
		if err := s.draw(ctx, seed, number); err != nil {
			return nil, err
		}
	}
	f := s.batch[number]
	if f.linked == nil && f.refused == nil {
		return f, s.salvage(ctx, f)
	}
	return f, nil
}

// draw compiles a family, with those after it in its batch.
func (s *Supply) draw(ctx context.Context, seed, first uint64) error {
	s.batch = map[uint64]*family{}
	var builds []*build
	for i := range familiesInBatch - first/s.shards%familiesInBatch {
		number := first + i*s.shards
		if s.end != 0 && number*Stride >= s.end && i > 0 {
			break
		}
		drawn := s.generator.Family(sample.Mix(seed, number))
		// Families take the two paths of the helpers in turn.
		b, err := s.write(draft{drawn.All, drawn.Spelling, emitted.Helpers(number % 2)}, len(builds)+1)
		if err != nil {
			return err
		}
		builds = append(builds, b)
		s.batch[number] = &family{Family: drawn, build: b}
	}
	return s.compileBatch(ctx, builds)
}

// When the time runs out, a compiler gets lastChance to finish. If it does not, and has then taken
// suspectFactor times as long as ever before, it is named as one that may hang.
const (
	lastChance    = 3 * time.Second
	suspectFactor = 4
)

func (s *Supply) compileBatch(parent context.Context, builds []*build) error {
	ctx, stop := trial.Outlast(parent, lastChance, 0)
	defer stop()
	start := time.Now()
	err := s.compile(ctx, cc.Whole, builds...)
	took := time.Since(start)
	switch timeRanOut := errors.Is(parent.Err(), context.DeadlineExceeded); {
	case err == nil:
		s.slowest = max(s.slowest, took)
	case ctx.Err() != nil && timeRanOut && took > suspectFactor*s.slowest:
		return s.compiler.Unfinished(textOf(builds), took)
	}
	return err
}

// The effort that is spent on one family that fails: a run of the compiler costs 1, or
// slowRun if it has to be stopped.
const (
	salvageEffort = 80
	slowRun       = 8
)

// salvage compiles a family without the threads on which the compiler fails. It finds them by
// halving, and once its effort is spent, leaves out whatever it has not tried.
func (s *Supply) salvage(ctx context.Context, f *family) (err error) {
	f.refused = map[int]*cc.Failure{}
	all, effort := f.unit.Threads, salvageEffort
	defer func() { f.unit.Threads = all }()
	try := func(threads []int, size cc.Size) *cc.Failure {
		f.unit.Threads = nil
		for _, t := range threads {
			f.unit.Threads = append(f.unit.Threads, all[t])
		}
		fault := s.compile(ctx, size, f.build)
		failure, failed := errors.AsType[*cc.Failure](fault)
		if !failed && fault != nil {
			err, effort = fault, 0
		}
		effort--
		if failed && failure.Slow() {
			effort -= slowRun
		}
		return failure
	}
	refuse := func(threads []int, failure *cc.Failure) {
		for _, t := range threads {
			f.refused[t], failure = failure, nil
		}
	}
	var sift func(threads []int) (kept []int)
	sift = func(threads []int) []int {
		if effort <= 0 {
			refuse(threads, nil)
			return nil
		}
		switch failure := try(threads, cc.Part); {
		case failure == nil:
			return threads
		case len(threads) == 1 || effort <= 0:
			refuse(threads, failure)
			return nil
		}
		return slices.Concat(sift(threads[:len(threads)/2]), sift(threads[len(threads)/2:]))
	}
	// The order spreads each half over the threads of the program, so that half still makes programs.
	var order []int
	for start := range 4 {
		for t := start; t < len(all); t += 4 {
			order = append(order, t)
		}
	}
	kept := sift(order)
	if len(kept) > 0 && len(kept) < len(all) { // they must share one file, for its statics and its addresses
		if failure := try(kept, cc.Whole); failure != nil {
			refuse(kept, failure)
		}
	}
	f.threads = make([]*emitted.Thread, len(all))
	return err
}
