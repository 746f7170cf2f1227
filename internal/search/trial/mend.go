package trial

import (
	"context"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A Gap is the place just before an access of a target, or just after it.
type Gap struct {
	Pos   int32
	After bool
}

// Fencing is the search for the places at which an unsound target lacks order.
type Fencing struct {
	*Judge
	Case *Case
	// Machine is that of the target, or nil.
	Machine *arch.Machine
	// Owns reports whether an access is one that may be at fault.
	Owns func(pos int32) bool
}

// gaps lists the places that are better named first.
func (f Fencing) gaps() (gaps []Gap) {
	for _, after := range []bool{false, true} {
		f.Case.Target.Walk(func(_ int, s *lang.Stmt) {
			insidePair := s.Exclusive && (s.Op == lang.Load) == after
			if gap := (Gap{s.Pos, after}); s.Op.Access() && f.Owns(s.Pos) && !insidePair && !slices.Contains(gaps, gap) {
				gaps = append(gaps, gap)
			}
		})
	}
	// One that fails to compare leaves its pair early.
	f.Case.Target.Walk(func(_ int, s *lang.Stmt) {
		if gap := (Gap{s.Pos, true}); s.Op == lang.Load && f.Owns(s.Pos) && !slices.Contains(gaps, gap) {
			gaps = append(gaps, gap)
		}
	})
	return gaps
}

// Helps reports whether a full fence at each of them mends it.
func (f Fencing) Helps(ctx context.Context) bool { return f.mends(ctx, f.gaps()) }

// Fewest gives places at which full fences mend it, none of which can be spared. It is nil if fences do not.
func (f Fencing) Fewest(ctx context.Context) []Gap {
	gaps := f.gaps()
	if !f.mends(ctx, gaps) {
		return nil
	}
	for i := len(gaps) - 1; i >= 0; i-- {
		if fewer := slices.Delete(slices.Clone(gaps), i, i+1); f.mends(ctx, fewer) {
			gaps = fewer
		}
	}
	return gaps
}

func (f Fencing) mends(ctx context.Context, gaps []Gap) bool {
	c, target := *f.Case, *f.Case.Target
	c.Target, target.Threads = &target, nil
	for _, block := range f.Case.Target.Threads {
		target.Threads = append(target.Threads, f.fenced(block, gaps))
	}
	return f.Judge.Judge(ctx, &c).Verdict != oracle.Unsound
}

func (f Fencing) fenced(block []lang.Stmt, gaps []Gap) (out []lang.Stmt) {
	fence := lang.Stmt{Op: lang.Fence, Mode: lang.SC}
	if f.Machine != nil {
		fence = lang.Stmt{Op: lang.Fence, Mode: lang.Named, Kind: f.Machine.FullFence}
	}
	for _, s := range block {
		if s.Op.Access() && slices.Contains(gaps, Gap{s.Pos, false}) {
			out = append(out, fence)
		}
		s.Body, s.Else = f.fenced(s.Body, gaps), f.fenced(s.Else, gaps)
		out = append(out, s)
		if s.Op.Access() && slices.Contains(gaps, Gap{s.Pos, true}) {
			out = append(out, fence)
		}
	}
	return out
}
