package asm

import (
	"maps"
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

type registerSet map[string]bool

func (live registerSet) use(e *lang.Expr) {
	if e.Op == lang.Var {
		live[e.Name.ID] = true
	}
}

// include adds another set, and reports whether that changed this one.
func (live registerSet) include(other registerSet) (grown bool) {
	for reg, is := range other {
		if is && !live[reg] {
			live[reg], grown = true, true
		}
	}
	return grown
}

// dropDead drops each assignment that no access, branch or result can depend on.
func (t *Thread) dropDead(results registerSet) {
	liveAt := make([]registerSet, len(t.blocks)+1)
	for i := range liveAt {
		liveAt[i] = registerSet{}
	}
	liveAt[len(t.blocks)] = results
	kept := make([][]lang.Stmt, len(t.blocks))
	for grown := true; grown; {
		grown = false
		for i, b := range slices.Backward(t.blocks) {
			live := registerSet{}
			for _, n := range t.successors(b) {
				live.include(liveAt[n])
			}
			b.test.Leaves(live.use)
			kept[i] = live.needed(b.code)
			grown = liveAt[i].include(live) || grown
		}
	}
	for i, b := range t.blocks {
		b.code = kept[i]
	}
}

// needed gives what is needed of some code, and turns the registers that are live after
// it into those that are live before.
func (live registerSet) needed(code []lang.Stmt) (kept []lang.Stmt) {
	for _, s := range slices.Backward(code) {
		switch {
		case s.Op == lang.If:
			other := maps.Clone(live)
			s.Body, s.Else = live.needed(s.Body), other.needed(s.Else)
			live.include(other)
			if len(s.Body)+len(s.Else) == 0 {
				continue
			}
		case s.Op == lang.Assign && s.Reg != lang.Undefined && !live[s.Reg]:
			continue
		case s.Op == lang.Assign && s.Reg == lang.Undefined && s.Value.Equal(lang.Int(0)):
			continue
		}
		for _, w := range s.Words() {
			delete(live, w.Reg)
		}
		s.Leaves(live.use)
		kept = append(kept, s)
	}
	slices.Reverse(kept)
	return kept
}
