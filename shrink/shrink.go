// Package shrink makes a failing program small enough for a figure.
package shrink

import (
	"context"
	"crypto/sha256"
	"iter"
	"math/bits"
	"runtime"
	"slices"

	"github.com/leanovate/gopter"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// Programs is a gopter shrinker of *lang.Program. It drops threads and
// statements, flattens branches, joins locations, and simplifies operations,
// sizes, modes and values: the big cuts first, and each strictly smaller.
func Programs(value any) gopter.Shrink { return steps(context.Background(), value.(*lang.Program)) }

func steps(ctx context.Context, p *lang.Program) gopter.Shrink {
	// gopter does not say when it is done with a Shrink, so the collector does.
	next, stop := iter.Pull(smaller(ctx, p))
	runtime.AddCleanup(&next, func(stop func()) { stop() }, stop)
	return func() (any, bool) {
		defer runtime.KeepAlive(&next)
		q, ok := next()
		if !ok {
			return nil, false
		}
		return q, true
	}
}

// smaller yields the steps from p, each made when it is asked for, until ctx ends.
func smaller(ctx context.Context, p *lang.Program) iter.Seq[*lang.Program] {
	return func(yield func(*lang.Program) bool) {
		size := measure(p)
		for _, cut := range cuts {
			for q := range cut(p) {
				if ctx.Err() != nil || measure(q).less(size) && wellFormed(q) && !yield(q) {
					return
				}
			}
		}
	}
}

// A cut proposes simpler programs.
type cut func(*lang.Program) iter.Seq[*lang.Program]

// Minimise returns a program that still fails, with canonical names, from which
// no step of Programs leads to another that does. p must fail.
func Minimise(p *lang.Program, fails func(*lang.Program) bool) *lang.Program {
	return Using(context.Background(), Programs, p, fails)
}

// Using is Minimise by the steps of any gopter shrinker of *lang.Program, or of
// Programs if that is nil. It takes no step that is larger, or that it has tried.
// Once ctx ends, it returns the smallest so far.
func Using(ctx context.Context, shrinker gopter.Shrinker, p *lang.Program, fails func(*lang.Program) bool) *lang.Program {
	if shrinker == nil {
		shrinker = func(value any) gopter.Shrink { return steps(ctx, value.(*lang.Program)) }
	}
	tried := map[[sha256.Size]byte]bool{}
	for {
		size := measure(p)
		// Filter cannot be left early, so the end of ctx passes it too.
		step, ok := shrinker(p).Filter(func(value any) bool {
			q := value.(*lang.Program)
			key := sha256.Sum256([]byte(q.String()))
			fresh := !tried[key]
			tried[key] = true
			return ctx.Err() != nil || fresh && !size.less(measure(q)) && fails(q)
		})()
		if !ok || ctx.Err() != nil {
			break
		}
		p = step.(*lang.Program)
	}
	for _, q := range []*lang.Program{rename(orderThreads(p)), rename(p)} {
		if ctx.Err() == nil && fails(q) {
			return q
		}
	}
	return p
}

// A size orders programs, by its first count that differs.
type size struct{ events, statements, threads, locations, operations, bytes, modes, leaves, values int }

func (s size) less(t size) bool {
	counts := func(s size) []int {
		return []int{s.events, s.statements, s.threads, s.locations, s.operations, s.bytes, s.modes, s.leaves, s.values}
	}
	return slices.Compare(counts(s), counts(t)) < 0
}

// simplicity lists modes from the one that a reader thinks least about.
var simplicity = []lang.Mode{lang.NoMode, lang.Rlx, lang.NA, lang.Acq, lang.Rel, lang.AcqRel, lang.SC, lang.TSO, lang.NT, lang.SF, lang.MF, lang.Named, lang.UN, lang.AcqPC}

func measure(p *lang.Program) size {
	s := size{threads: len(p.Threads), statements: len(p.Init) + len(p.Objects), locations: len(locations(p))}
	p.Walk(func(_ int, st *lang.Stmt) {
		s.statements++
		if st.Op.Memory() {
			s.events++
		}
		if st.Op.RMW() || st.Op.Compound() {
			s.operations += int(st.Op)
		}
		if st.Exclusive {
			s.operations++
		}
		s.bytes += bytesCost(st)
		s.modes += slices.Index(simplicity, st.Mode) + slices.Index(simplicity, st.FailMode)
		st.Leaves(func(e *lang.Expr) {
			s.leaves++
			if e.Op != lang.Const {
				s.leaves++
			}
			s.values += cost(e.Value)
		})
	})
	return s
}

// cost prefers 1 to 0, since a store of 0 cannot be told from no store. Of the
// other values, it prefers those with few bits.
func cost(v int64) int {
	switch {
	case v == 0:
		return 4
	case v > 0 && v <= 1000:
		return int(v) * 3 / 2
	}
	magnitude := uint64(max(v, -v))
	return 1500 + 64*bits.OnesCount64(magnitude) + bits.Len64(magnitude)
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
	for _, block := range p.Threads {
		ok = ok && lang.Escape(block) == nil
	}
	p.Walk(func(_ int, s *lang.Stmt) {
		isInstruction := p.Arch != "" || s.Valid() // a machine's model says which it has
		ok = ok && isInstruction && (s.Op != lang.Unordered || lang.Clash(s.Body) == "" && lang.Escape(s.Body) == nil)
	})
	return ok
}
