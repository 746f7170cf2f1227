package compiled

import (
	"context"
	"errors"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/generate/variant"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/cc"
)

// A family is one of whole programs that has been written.
type family struct {
	*variant.Family
	*build
	number uint64
	// refused has the threads that are left out, since the compiler fails on them. Each has
	// its failure until that is reported. It is nil until the family is known to need it.
	refused map[int]*cc.Failure
}

// pair gives the n-th case, compiled and read. If there is none, it counts the reason in the
// report and gives nil.
func (s *Supply) pair(ctx context.Context, seed, n uint64, report *campaign.Report) (*Pair, error) {
	f, err := s.familyOf(ctx, seed, n/Stride)
	if failure, ok := errors.AsType[*cc.Failure](err); ok {
		s.complain(report, failure)
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	members := f.Member(int(n % Stride))
	for _, member := range members {
		if failure, refused := f.refused[member]; refused {
			s.complain(report, failure)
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

// familyOf gives one that is compiled, as far as it can be. After a failure of the whole of it, which it
// returns, the next call does better.
func (s *Supply) familyOf(ctx context.Context, seed, number uint64) (*family, error) {
	if f := s.family; f != nil && f.number == number {
		if f.linked == nil && f.refused == nil {
			return f, s.salvage(ctx, f)
		}
		return f, nil
	}
	drawn := s.generator.Family(sample.Mix(seed, number))
	// Families take the two paths of the helpers in turn.
	b, err := s.write(draft{drawn.All, drawn.Spelling, emitted.Helpers(number % 2)}, 0)
	if err != nil {
		return nil, err
	}
	s.family = &family{Family: drawn, build: b, number: number}
	return s.family, s.watched(ctx, b.unit.Text(), func(ctx context.Context) error { return s.compile(ctx, cc.Whole, b) })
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
