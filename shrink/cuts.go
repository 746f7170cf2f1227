package shrink

import (
	"iter"
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

var cuts = []cut{
	dropThread, dropRuns, eachStatement(drop), eachStatement(flatten), dropInit, joinLocations, joinThreads,
	eachStatement(simplerOperation), eachStatement(simplerMode), eachStatement(simplerOperands), renumber, replaceValue,
	absorbFence, dropObject, eachStatement(simplerBytes), wholeCells, dropPair, eachStatement(simplerExclusive),
}

// bare copies what the cuts work on. Conditions might name what a cut removes.
func bare(p *lang.Program) *lang.Program {
	return &lang.Program{Arch: p.Arch, Objects: p.Objects, Init: p.Init, Threads: slices.Clone(p.Threads)}
}

func dropThread(p *lang.Program) iter.Seq[*lang.Program] {
	return func(yield func(*lang.Program) bool) {
		for t := range p.Threads {
			q := bare(p)
			q.Threads = slices.Delete(q.Threads, t, t+1)
			if !yield(q) {
				return
			}
		}
	}
}

// shortRun is the length up to which statements are dropped only one at a time.
const shortRun = 4

// runs yields the halves of a list of n statements, then its quarters, and so on.
func runs(n int) iter.Seq2[int, int] {
	return func(yield func(from, to int) bool) {
		for length := n / 2; length > shortRun; length /= 2 {
			for from := 0; from < n; from += length {
				if !yield(from, min(from+length, n)) {
					return
				}
			}
		}
	}
}

func dropRuns(p *lang.Program) iter.Seq[*lang.Program] {
	return func(yield func(*lang.Program) bool) {
		for t, block := range p.Threads {
			for from, to := range runs(len(block)) {
				q := bare(p)
				q.Threads[t] = slices.Concat(block[:from], block[to:])
				if !yield(q) {
					return
				}
			}
		}
	}
}

func dropInit(p *lang.Program) iter.Seq[*lang.Program] {
	return func(yield func(*lang.Program) bool) {
		for i := range p.Init {
			q := bare(p)
			q.Init = slices.Delete(slices.Clone(p.Init), i, i+1)
			if !yield(q) {
				return
			}
		}
	}
}

// joinLocations makes two locations one, which may shorten a cycle: alone, and
// with each thread dropped, since a thread may only have carried it between them.
func joinLocations(p *lang.Program) iter.Seq[*lang.Program] {
	return func(yield func(*lang.Program) bool) {
		locs := locations(p)
		for i, keep := range locs {
			for _, lose := range locs[i+1:] {
				q := bare(p).Clone()
				q.Walk(func(_ int, s *lang.Stmt) {
					if s.Loc == lose {
						s.Loc = keep
					}
				})
				// Only a shorter cycle is simpler: the same one on fewer locations is not.
				for _, shorten := range []cut{dropThread, eachStatement(drop)} {
					for shorter := range shorten(q) {
						if !yield(distinctValues(shorter)) {
							return
						}
					}
				}
			}
		}
	}
}

// joinThreads runs one thread after another, less a statement at the joint.
func joinThreads(p *lang.Program) iter.Seq[*lang.Program] {
	return func(yield func(*lang.Program) bool) {
		for i, a := range p.Threads {
			for j, b := range p.Threads {
				for lost := 0; i != j && len(a) > 0 && len(b) > 0 && lost < 3; lost++ {
					q := bare(p)
					q.Threads[i] = slices.Concat(a[:len(a)-(lost+1)%2], b[min(lost, 1):])
					q.Threads = slices.Delete(q.Threads, j, j+1)
					if !yield(q) {
						return
					}
				}
			}
		}
	}
}

// eachStatement makes a cut that replaces one statement, at any depth.
func eachStatement(replacements func(lang.Stmt) [][]lang.Stmt) cut {
	return func(p *lang.Program) iter.Seq[*lang.Program] {
		return func(yield func(*lang.Program) bool) {
			for t, block := range p.Threads {
				for variant := range variants(block, replacements) {
					q := bare(p)
					q.Threads[t] = variant
					if !yield(q) {
						return
					}
				}
			}
		}
	}
}

// variants yields block with each replacement of each statement, at any depth.
func variants(block []lang.Stmt, replacements func(lang.Stmt) [][]lang.Stmt) iter.Seq[[]lang.Stmt] {
	return func(yield func([]lang.Stmt) bool) {
		for i, s := range block {
			offer := func(option []lang.Stmt) bool { return yield(slices.Concat(block[:i], option, block[i+1:])) }
			for _, option := range replacements(s) {
				if !offer(option) {
					return
				}
			}
			for body := range variants(s.Body, replacements) {
				if !offer(changed(s, func(s *lang.Stmt) { s.Body = body })) {
					return
				}
			}
			for other := range variants(s.Else, replacements) {
				if !offer(changed(s, func(s *lang.Stmt) { s.Else = other })) {
					return
				}
			}
		}
	}
}

func changed(s lang.Stmt, change func(*lang.Stmt)) []lang.Stmt {
	block := []lang.Stmt{s}
	change(&block[0])
	return block
}

func drop(lang.Stmt) [][]lang.Stmt { return [][]lang.Stmt{nil} }

func flatten(s lang.Stmt) [][]lang.Stmt {
	switch {
	case !s.Op.Compound():
		return nil
	case len(s.Else) > 0:
		return [][]lang.Stmt{s.Body, s.Else}
	case s.Op == lang.While && len(s.Body) > 0 && s.Body[len(s.Body)-1].Op == lang.Break:
		return [][]lang.Stmt{s.Body[:len(s.Body)-1]}
	}
	return [][]lang.Stmt{s.Body}
}

func simplerOperation(s lang.Stmt) (options [][]lang.Stmt) {
	if !s.Op.RMW() {
		return nil
	}
	as := func(op lang.Op, m lang.Mode) {
		options = append(options, changed(s, func(s *lang.Stmt) {
			s.Op = op
			s.Mode = m
			s.FailMode = lang.NoMode
			s.Width = 0
			if op != lang.CAS {
				s.Expected = nil
			}
			if !op.Writes() {
				s.Value = nil
			}
			if !op.Reads() {
				s.Reg = ""
			}
			s.MapRest(func(w *lang.Word) { *w = shaped(*w, s) })
		}))
	}
	for _, op := range []lang.Op{lang.Load, lang.Store} {
		for _, m := range op.Modes() {
			if m != lang.NA && m != lang.NT && m.AtMost(s.Mode) {
				as(op, m)
			}
		}
	}
	as(lang.Xchg, s.Mode)
	if s.Op == lang.WeakCAS {
		as(lang.CAS, s.Mode)
	}
	return options
}

func simplerMode(s lang.Stmt) (options [][]lang.Stmt) {
	if s.FailMode != lang.NoMode {
		options = append(options, changed(s, func(s *lang.Stmt) { s.FailMode = lang.NoMode }),
			changed(s, func(s *lang.Stmt) { s.Mode, s.FailMode = s.FailMode, lang.NoMode }))
	}
	for _, m := range simplicity[:max(0, slices.Index(simplicity, s.Mode))] {
		if s.Op.Takes(m) {
			options = append(options, changed(s, func(s *lang.Stmt) { s.Mode, s.Kind = m, "" }))
		}
	}
	return options
}

func simplerOperands(s lang.Stmt) (options [][]lang.Stmt) {
	s.Addr.Leaves(func(e *lang.Expr) {
		if e.Op == lang.AddrOf && s.Op.Access() {
			options = append(options, changed(s, func(s *lang.Stmt) { s.Loc, s.Addr = e.Name.ID, nil }))
		}
	})
	for _, e := range simplerExprs(s.Value) {
		options = append(options, changed(s, func(s *lang.Stmt) { s.Value = e }))
	}
	for _, e := range simplerExprs(s.Expected) {
		options = append(options, changed(s, func(s *lang.Stmt) { s.Expected = e }))
	}
	for i, w := range s.Rest() {
		for _, e := range simplerExprs(w.Value) {
			options = append(options, withWord(s, i, lang.Word{Reg: w.Reg, Value: e, Expected: w.Expected}))
		}
		for _, e := range simplerExprs(w.Expected) {
			options = append(options, withWord(s, i, lang.Word{Reg: w.Reg, Value: w.Value, Expected: e}))
		}
	}
	return options
}

func simplerExprs(e *lang.Expr) (list []*lang.Expr) {
	if e == nil {
		return nil
	}
	for _, part := range []*lang.Expr{e.X, e.Y} {
		if part != nil {
			list = append(list, part)
		}
	}
	list = append(list, lang.Int(1), lang.Int(2), lang.Int(3))
	if v := e.Value; e.Op == lang.Const && (v < 0 || v > 1000) {
		list = append(list, lang.Int(-1), lang.Int(v&-v), lang.Int(v&(v-1)), lang.Int(v/2))
	}
	return list
}

func renumber(p *lang.Program) iter.Seq[*lang.Program] {
	return slices.Values([]*lang.Program{distinctValues(p)})
}

// distinctValues has the constant writes to each location store 1, 2 and so on.
func distinctValues(p *lang.Program) *lang.Program {
	q, count := bare(p).Clone(), map[string]int64{}
	q.Walk(func(_ int, s *lang.Stmt) {
		if s.Op.Writes() && s.Value.Op == lang.Const {
			count[s.Loc]++
			s.Value = lang.Int(count[s.Loc])
		}
	})
	return q
}

// replaceValue changes a constant everywhere, so that a guard keeps its meaning.
func replaceValue(p *lang.Program) iter.Seq[*lang.Program] {
	var old []int64
	p.Walk(func(_ int, s *lang.Stmt) {
		s.Leaves(func(e *lang.Expr) {
			if e.Op == lang.Const && e.Value != 0 && e.Value != 1 && !slices.Contains(old, e.Value) {
				old = append(old, e.Value)
			}
		})
	})
	return func(yield func(*lang.Program) bool) {
		for i := range 3 * len(old) {
			q := bare(p).Clone()
			q.Walk(func(_ int, s *lang.Stmt) {
				s.MapLeaves(func(e *lang.Expr) *lang.Expr {
					if e.Op == lang.Const && e.Value == old[i/3] {
						return lang.Int(int64(1 + i%3))
					}
					return e
				})
			})
			if !yield(q) {
				return
			}
		}
	}
}
