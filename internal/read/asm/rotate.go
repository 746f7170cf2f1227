package asm

import (
	"maps"
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// A loop that waits is complete at its bound only if a round leaves nothing to the next. One
// that tests at its top, as unoptimised code does, leaves what it tests. So the blocks before
// a loop's first event are copied in front of it, and its rounds then start at that event.
// One that starts with an exclusive store leaves a reservation, so its rounds are made to start at the load.

func (t *Thread) rotate() {
	for more := true; more; {
		s := t.newStructurer()
		more = slices.ContainsFunc(slices.Sorted(maps.Keys(s.loops)), func(head int) bool { return t.peel(s.loops[head]) })
	}
}

func (b *block) has(kind func(*lang.Stmt) bool) (found bool) {
	lang.Walk(b.code, func(s *lang.Stmt) { found = found || kind(s) })
	return found
}

func isEvent(s *lang.Stmt) bool  { return s.Op.Memory() }
func reserves(s *lang.Stmt) bool { return s.Exclusive && s.Op == lang.Load }

// quietStart lists the blocks of a loop that come before any event. It gives none unless they
// all lead to one block that has events, and some may leave the loop.
func (t *Thread) quietStart(l *loop) (quiet []int) {
	head, starts := t.blocks[l.head], isEvent
	if head.has(func(s *lang.Stmt) bool { return s.Exclusive }) {
		starts = reserves
	}
	if head.has(starts) {
		return nil
	}
	loud, leaves := map[int]bool{}, false
	quiet = []int{l.head}
	for i := 0; i < len(quiet); i++ {
		for _, n := range t.successors(t.blocks[quiet[i]]) {
			switch {
			case n == l.head:
				return nil
			case !l.members[n]:
				leaves = true
			case t.blocks[n].has(starts):
				loud[n] = true
			case !slices.Contains(quiet, n):
				quiet = append(quiet, n)
			}
		}
	}
	if len(loud) != 1 || !leaves {
		return nil
	}
	return quiet
}

// maxBlocks is the size past which a thread is left as it is.
const maxBlocks = 2_000

// peel reports whether it has copied the quiet start of a loop.
func (t *Thread) peel(l *loop) bool {
	quiet, first := t.quietStart(l), len(t.blocks)
	if quiet == nil || first > maxBlocks {
		return false
	}
	for _, n := range quiet {
		t.blocks = append(t.blocks, new(*t.blocks[n]))
	}
	for i, b := range t.blocks {
		for _, edge := range []*int{&b.next, &b.taken} {
			at := slices.Index(quiet, *edge)
			switch {
			case *edge == first:
				*edge = len(t.blocks) // the end
			case at >= 0 && i >= first, at == 0 && !l.members[i]:
				*edge = first + at
			}
		}
	}
	return true
}
