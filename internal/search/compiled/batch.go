package compiled

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/fencepost-fuzz/fencepost/internal/machine/cc"
	"github.com/fencepost-fuzz/fencepost/internal/machine/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/program"
	"github.com/fencepost-fuzz/fencepost/internal/program/sample"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/variant"
)

// The cases of a campaign are the members of one family after another. A shard takes whole
// families, and compiles a few at a time, which hides the time that a compiler takes to start.
const (
	familiesInBatch = 4
	Stride          = variant.Members
	Batch           = familiesInBatch * Stride
)

// A Supply makes the cases of a campaign, for one tester.
type Supply struct {
	*Tester
	generator *variant.Generator
	// shards is the distance between one shard's families, and end is past the last case, or 0.
	shards, end uint64
	// batch has the families that were last drawn, by number.
	batch map[uint64]*family
}

// A family is one that has been written.
type family struct {
	*variant.Family
	*build
	// refused has the threads that are left out, since the compiler fails on them. Each has
	// its failure until that is reported. It is nil until the family is known to need it.
	refused map[int]*cc.Failure
}

// Supply starts one.
func (t *Tester) Supply(shards, end uint64) *Supply {
	return &Supply{Tester: t, generator: variant.New(t.Accepts, t.compiler.Dialect, t.Typed), shards: max(shards, 1), end: end}
}

// Case gives the n-th, compiled and read. If there is none, it counts the reason in the
// report and gives nil.
func (s *Supply) Case(ctx context.Context, seed, n uint64, report *campaign.Report) (*Pair, error) {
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
		b, err := s.write(draft{drawn.All, drawn.Spelling}, len(builds)+1)
		if err != nil {
			return err
		}
		builds = append(builds, b)
		s.batch[number] = &family{Family: drawn, build: b}
	}
	// A compiler that hangs is named as that, however soon the run ends.
	ctx, stop := outlast(ctx, time.Minute, 0)
	defer stop()
	return s.compile(ctx, cc.Whole, builds...)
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
