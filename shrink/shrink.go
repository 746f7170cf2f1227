// Package shrink makes a failing program small enough for a figure.
package shrink

import (
	"iter"
	"slices"

	"github.com/leanovate/gopter"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// Programs is a gopter shrinker of *lang.Program. It drops threads and
// statements, flattens branches, joins locations, and simplifies operations,
// modes and values: the big cuts first, and each strictly smaller.
func Programs(value any) gopter.Shrink {
	p := value.(*lang.Program)
	size, pending, ready := measure(p), cuts, []*lang.Program(nil)
	return func() (any, bool) {
		for {
			for ; len(ready) == 0; pending = pending[1:] {
				if len(pending) == 0 {
					return nil, false
				}
				ready = slices.Collect(pending[0](p))
			}
			q := ready[0]
			if ready = ready[1:]; measure(q).less(size) && wellFormed(q) {
				return q, true
			}
		}
	}
}

// A cut proposes simpler programs.
type cut func(*lang.Program) iter.Seq[*lang.Program]

// Minimise returns a program that still fails, with canonical names, from which
// no step of Programs leads to another that does. p must fail.
func Minimise(p *lang.Program, fails func(*lang.Program) bool) *lang.Program {
	passed := map[string]bool{}
	stillFails := func(value any) bool {
		q := value.(*lang.Program)
		text := q.String()
		if !passed[text] && fails(q) {
			return true
		}
		passed[text] = true
		return false
	}
	for {
		smaller, ok := Programs(p).Filter(stillFails)()
		if !ok {
			break
		}
		p = smaller.(*lang.Program)
	}
	for _, q := range []*lang.Program{rename(orderThreads(p)), rename(p)} {
		if fails(q) {
			return q
		}
	}
	return p
}

// A size orders programs, by its first count that differs.
type size struct{ events, statements, threads, locations, operations, modes, leaves, values int }

func (s size) less(t size) bool {
	counts := func(s size) []int {
		return []int{s.events, s.statements, s.threads, s.locations, s.operations, s.modes, s.leaves, s.values}
	}
	return slices.Compare(counts(s), counts(t)) < 0
}

// simplicity lists modes from the one that a reader thinks least about.
var simplicity = []lang.Mode{lang.NoMode, lang.Rlx, lang.NA, lang.Acq, lang.Rel, lang.AcqRel, lang.SC, lang.TSO, lang.NT, lang.SF, lang.MF}

func measure(p *lang.Program) size {
	s := size{threads: len(p.Threads), statements: len(p.Init), locations: len(locations(p))}
	p.Walk(func(_ int, st *lang.Stmt) {
		if s.statements++; st.Op.Memory() {
			s.events++
		}
		if st.Op.RMW() || st.Op >= lang.If {
			s.operations += int(st.Op)
		}
		s.modes += slices.Index(simplicity, st.Mode) + slices.Index(simplicity, st.FailMode)
		st.Leaves(func(e *lang.Expr) {
			if s.leaves++; e.Op != lang.Const {
				s.leaves++
			}
			s.values += cost(e.Value)
		})
	})
	return s
}

// cost prefers 1 to 0, since a store of 0 cannot be told from no store.
func cost(v int64) int {
	if v == 0 || v < 0 || v > 1000 {
		return 4 + min(1000, int(uint64(v)>>1))*4
	}
	return int(v) * 3 / 2
}

func locations(p *lang.Program) (locs []string) {
	p.Walk(func(_ int, s *lang.Stmt) {
		if s.Loc != "" && !slices.Contains(locs, s.Loc) {
			locs = append(locs, s.Loc)
		}
	})
	return locs
}

func wellFormed(p *lang.Program) bool {
	ok := len(p.Threads) > 0
	p.Walk(func(_ int, s *lang.Stmt) {
		ok = ok && s.Valid() && (s.Op != lang.Unordered || lang.Clash(s.Body) == "")
	})
	return ok
}
