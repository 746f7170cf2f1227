package compiled

import (
	"context"
	"slices"

	"github.com/leanovate/gopter"

	"github.com/fencepost-fuzz/fencepost/internal/toolchain/cc"
	"github.com/fencepost-fuzz/fencepost/internal/write/csource"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/shrink"
)

// A shrinker makes a failing draft smaller. Each step is compiled afresh, many to a file.
type shrinker struct {
	*Tester
	// wanted says whether a failure is still the one that is being shrunk.
	wanted func(*Pair) bool
	// steps has each draft that has failed, the smallest last.
	steps []draft
	// smallest is the pair of the last.
	smallest *Pair
}

// shrunk gives the smallest pair that fails in a file of its own, or else among others.
// It takes steps until ctx ends.
func (t *Tester) shrunk(ctx context.Context, p *Pair, wanted func(*Pair) bool) *Pair {
	s := &shrinker{t, wanted, []draft{p.draft()}, p}
	if d := p.draft(); d.spelling.Storage == csource.PlainStatic { // or its last plain access could not be cut
		d.spelling.Storage = csource.Static
		s.take(ctx, s.together(ctx, []draft{d})[0])
	}
	for before := 0; before < len(s.steps); {
		s.cut(ctx)
		before = len(s.steps)
		s.respell(ctx)
	}
	// What fails among others may not alone: the compiler sees every user of a static.
	for _, d := range slices.Backward(s.steps) {
		if b, err := t.alone(ctx, d); err == nil {
			if smallest := t.failing(ctx, b); smallest != nil {
				return smallest
			}
		}
	}
	return s.smallest
}

func (s *shrinker) latest() draft { return s.steps[len(s.steps)-1] }

// together compiles drafts in one file. It gives nil for each that has no target.
func (s *shrinker) together(ctx context.Context, drafts []draft) []*build {
	builds := make([]*build, len(drafts))
	var written []*build
	for i, d := range drafts {
		if b, err := s.write(d, i+1); err == nil && d.spelling.Fits(d.program) && s.Admits(d.program) {
			builds[i] = b
			written = append(written, b)
		}
	}
	if len(written) == 0 || s.compile(ctx, cc.Whole, written...) != nil {
		clear(builds)
	}
	return builds
}

// take makes a build the latest step, if it fails.
func (s *shrinker) take(ctx context.Context, b *build) bool {
	if b == nil {
		return false
	}
	p := s.failing(ctx, b)
	if p == nil || !s.wanted(p) {
		return false
	}
	s.steps = append(s.steps, b.draft)
	s.smallest = p
	return true
}

// Steps are compiled ahead, in ever larger numbers. The first is few, since after one
// success the next step often succeeds too.
const (
	firstAhead = 4
	mostAhead  = 48
)

// cut takes the steps that shrink any program.
func (s *shrinker) cut(ctx context.Context) {
	spelling := s.latest().spelling
	ready := map[*lang.Program]*build{}
	prepare := func(programs []*lang.Program) {
		clear(ready)
		var drafts []draft
		for _, p := range programs {
			drafts = append(drafts, draft{p, spelling, s.latest().helpers})
		}
		for i, b := range s.together(ctx, drafts) {
			ready[programs[i]] = b
		}
	}
	// Each step costs a compilation, so the search goes on from where it last succeeded, and
	// only then comes round to the cuts that have just failed.
	at := 0
	ahead := func(value any) gopter.Shrink {
		var steps []*lang.Program
		for _, step := range shrink.Programs(value).All() {
			steps = append(steps, step.(*lang.Program))
		}
		start := min(at, len(steps))
		given, size := 0, firstAhead
		steps = slices.Concat(steps[start:], steps[:start])
		return func() (any, bool) {
			if given == len(steps) {
				return nil, false
			}
			if _, compiled := ready[steps[given]]; !compiled {
				prepare(steps[given:min(given+size, len(steps))])
				size = min(2*size, mostAhead)
			}
			at = (start + given) % len(steps)
			given++
			return steps[given-1], true
		}
	}
	shrink.Using(ctx, ahead, s.latest().program, func(p *lang.Program) bool {
		if _, compiled := ready[p]; !compiled {
			prepare([]*lang.Program{p})
		}
		return s.take(ctx, ready[p])
	})
}

// respell takes ever plainer spellings.
func (s *shrinker) respell(ctx context.Context) {
	for more := true; more; {
		more = slices.ContainsFunc(s.together(ctx, plainer(s.latest())), func(b *build) bool { return s.take(ctx, b) })
	}
}

// plainer lists the drafts that are one step plainer, the largest steps first.
func plainer(d draft) (list []draft) {
	tags := csource.Styles(d.program)
	offer := func(s csource.Spelling, mask func(i int) int16) {
		fewer := slices.Clone(tags)
		for i := range fewer {
			fewer[i] &^= mask(i)
		}
		if s != d.spelling || !slices.Equal(fewer, tags) {
			list = append(list, draft{csource.Styled(d.program, fewer), s, d.helpers})
		}
	}
	respelt := func(change func(*csource.Spelling)) {
		s := d.spelling
		change(&s)
		offer(s, func(int) int16 { return 0 })
	}
	offer(csource.Spelling{}, func(int) int16 { return -1 })
	for storage := range d.spelling.Storage {
		respelt(func(s *csource.Spelling) { s.Storage = storage })
	}
	for width := range d.spelling.Width {
		respelt(func(s *csource.Spelling) { s.Width = width })
	}
	respelt(func(s *csource.Spelling) { s.Volatile = false })
	respelt(func(s *csource.Spelling) { s.Arguments = false })
	for _, bit := range []int16{csource.InHelper, csource.Terse, csource.Legacy, csource.Unobserved} {
		offer(d.spelling, func(int) int16 { return bit })
		for at := range tags {
			offer(d.spelling, func(i int) int16 {
				if i != at {
					return 0
				}
				return bit
			})
		}
	}
	return list
}
