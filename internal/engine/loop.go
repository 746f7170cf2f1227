package engine

import (
	"maps"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/cat"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// waits tells the loops that only wait from those whose bound loses states. If
// some round of a cut loop wrote nothing and left no register that matters, then
// any longer run has the final state of the run without that round.
type waits struct {
	depth int
	// log lists the registers set since the outermost open loop began.
	log []string
	// scratch holds, for each loop, the registers that no later code can tell
	// were set in a round that is followed by another.
	scratch map[*lang.Stmt]map[string]bool
}

func (w *waits) assigned(reg string) {
	if w.depth > 0 {
		w.log = append(w.log, reg)
	}
}

func (x *Explorer) loop(s *lang.Stmt) bool {
	w := &x.waits
	w.depth++
	defer func() {
		if w.depth--; w.depth == 0 {
			w.log = w.log[:0]
		}
	}()
	for round, idle := 0, false; x.branch(s.Value); round++ {
		if round == x.query.Unroll {
			x.cut, x.lossy = true, x.lossy || !idle
			return false
		}
		writes, logged := x.Sets[cat.W], len(w.log)
		if x.spend(); len(x.terms)+len(w.log) > maxTerms {
			x.err = ErrBudget
		}
		if x.err != nil || !x.run(s.Body) {
			return false
		}
		if !idle && writes == x.Sets[cat.W] {
			scratch := x.scratchOf(s)
			idle = !slices.ContainsFunc(w.log[logged:], func(reg string) bool { return !scratch[reg] })
		}
	}
	return true
}

// maxTerms bounds the memory of nested loops that make no event.
const maxTerms = 1 << 18

func (x *Explorer) scratchOf(loop *lang.Stmt) map[string]bool {
	if scratch, ok := x.waits.scratch[loop]; ok {
		return scratch
	}
	outside := map[string]int{}
	count := func(block []lang.Stmt, sign int) {
		lang.Walk(block, func(s *lang.Stmt) { usedBy(s, func(reg string) { outside[reg] += sign }) })
	}
	count(x.query.Program.Threads[x.thread], 1)
	count(loop.Body, -1)
	for _, n := range x.names {
		if n.Thread == x.thread {
			outside[n.ID]++
		}
	}
	killed, exposed, scratch := map[string]bool{}, map[string]bool{}, map[string]bool{}
	flow(loop.Body, killed, exposed)
	lang.Walk(loop.Body, func(s *lang.Stmt) {
		for _, reg := range []string{s.Reg, lang.Swapped} {
			scratch[reg] = !exposed[reg] && (killed[reg] || outside[reg] == 0)
		}
	})
	if x.waits.scratch == nil {
		x.waits.scratch = map[*lang.Stmt]map[string]bool{}
	}
	x.waits.scratch[loop] = scratch
	return scratch
}

func usedBy(s *lang.Stmt, visit func(reg string)) {
	s.Leaves(func(e *lang.Expr) {
		if e.Op == lang.Var {
			visit(e.Name.ID)
		}
	})
}

// flow adds to killed the registers that block always sets, and to exposed those
// that it may read before it sets them.
func flow(block []lang.Stmt, killed, exposed map[string]bool) {
	for i := range block {
		s := &block[i]
		usedBy(s, func(reg string) { exposed[reg] = exposed[reg] || !killed[reg] })
		switch s.Op {
		case lang.If, lang.While:
			body, other := maps.Clone(killed), maps.Clone(killed)
			flow(s.Body, body, exposed)
			flow(s.Else, other, exposed)
			for reg := range body {
				killed[reg] = body[reg] && other[reg]
			}
		case lang.Block, lang.Unordered:
			flow(s.Body, killed, exposed)
		default:
			killed[s.Reg] = true
			killed[lang.Swapped] = killed[lang.Swapped] || s.Op == lang.WeakCAS
		}
	}
}
