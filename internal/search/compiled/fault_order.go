package compiled

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// fullFence orders everything in a target.
func (t *Tester) fullFence() lang.Stmt {
	if m := t.compiler.Target.Machine; m != nil {
		return lang.Stmt{Op: lang.Fence, Mode: lang.Named, Kind: m.FullFence}
	}
	return lang.Stmt{Op: lang.Fence, Mode: lang.SC}
}

// A gap is the place before an instruction of a thread.
type gap struct {
	thread int
	pos    int32
}

func fenced(block []lang.Stmt, fence lang.Stmt, wanted func(pos int32) bool) (out []lang.Stmt) {
	for _, s := range block {
		if s.Op.Access() && wanted(s.Pos) {
			out = append(out, fence)
		}
		s.Body, s.Else = fenced(s.Body, fence, wanted), fenced(s.Else, fence, wanted)
		out = append(out, s)
	}
	return out
}

// disorder finds the fewest fences that would mend the target, and gives the fault if some would.
func (t *Tester) disorder(ctx context.Context, p *Pair) []fault {
	var gaps []gap
	previous, last := map[gap]int32{}, gap{thread: -1}
	p.Target.Walk(func(thread int, s *lang.Stmt) {
		here := gap{thread, s.Pos}
		if !s.Op.Access() || s.Pos < 0 {
			return
		}
		if _, listed := previous[here]; !listed {
			gaps = append(gaps, here)
			previous[here] = s.Pos
			if last.thread == thread {
				previous[here] = last.pos
			}
		}
		last = here
	})
	mended := func(gaps []gap) bool {
		c := p.Case
		c.Target = &lang.Program{Arch: p.Target.Arch, Init: p.Target.Init}
		for thread, block := range p.Target.Threads {
			c.Target.Threads = append(c.Target.Threads, fenced(block, t.fullFence(), func(pos int32) bool { return slices.Contains(gaps, gap{thread, pos}) }))
		}
		return t.Judge.Judge(ctx, &c).Verdict != oracle.Unsound
	}
	if !mended(gaps) {
		return nil
	}
	for i := len(gaps) - 1; i >= 0; i-- {
		if fewer := slices.Delete(slices.Clone(gaps), i, i+1); mended(fewer) {
			gaps = fewer
		}
	}
	f := fault{kind: lostOrder}
	var places []string
	for _, g := range gaps {
		f.at = append(f.at, previous[g], g.pos)
		f.suspects = append(f.suspects, promises(p.Source.Threads[g.thread])...)
		places = append(places, fmt.Sprint("thread", g.thread))
	}
	slices.Sort(f.suspects)
	f.suspects = slices.Compact(f.suspects)
	f.note = f.cause() + " in " + strings.Join(slices.Compact(places), " and ")
	return []fault{f}
}

// promises lists the kinds of a thread's instructions that are more than relaxed.
func promises(block []lang.Stmt) (kinds []string) {
	lang.Walk(block, func(s *lang.Stmt) {
		switch {
		case !s.Op.Memory(), s.Mode <= lang.Rlx && s.FailMode <= lang.Rlx, s.Mode == lang.NT:
		case s.Op.Compares():
			kinds = append(kinds, "a compare-exchange")
		case s.Op.RMW():
			kinds = append(kinds, "an update")
		default:
			kinds = append(kinds, "a "+s.Op.String())
		}
	})
	return kinds
}
