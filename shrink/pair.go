package shrink

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// Pair minimises a source and a target of unknown origin. It cuts only what they
// have in common, and cuts it from both, so that the difference between them
// stays the one that was made. The pair must fail.
func Pair(source, target *lang.Program, fails func(source, target *lang.Program) bool) (_, _ *lang.Program) {
	observed := source.Observe
	source, target = bare(source).Clone(), bare(target).Clone()
	align(source, target)
	for shrunk := true; shrunk; {
		shrunk = false
		for _, pair := range pairCuts(source, target) {
			s, t := pair[0], pair[1]
			if s.Observe = stillObserved(observed, s); wellFormed(s) && wellFormed(t) && fails(s, t) {
				source, target, shrunk = s, t, true
				break
			}
		}
	}
	source.Observe = stillObserved(observed, source)
	s, t := withoutIdleThreads(source, target)
	if len(s.Threads) > 0 && len(t.Threads) > 0 && fails(s, t) {
		source, target = s, t
	}
	// A register keeps its meaning across the pair by its spelling, so that alone decides its new one.
	flat := func(p *lang.Program) *lang.Program {
		return &lang.Program{Init: p.Init, Threads: [][]lang.Stmt{slices.Concat(p.Threads...)}}
	}
	names := canonicalNames(flat(source), flat(target))
	spell := func(n lang.Name) string { return names(lang.Name{Thread: min(n.Thread, 0), ID: n.ID}) }
	if s, t := source.Rename(spell), target.Rename(spell); fails(s, t) {
		return s, t
	}
	return source, target
}

func stillObserved(observed []lang.Name, p *lang.Program) []lang.Name {
	if observed == nil {
		return nil
	}
	names := p.Names()
	return slices.DeleteFunc(slices.Clone(observed), func(n lang.Name) bool { return !slices.Contains(names, n) })
}

// align gives one tag to each statement of the source and its twin in the target:
// the same statement, or failing that, one that differs only in mode.
func align(source, target *lang.Program) {
	source.Walk(func(_ int, s *lang.Stmt) { s.Tag = 0 })
	target.Walk(func(_ int, s *lang.Stmt) { s.Tag = 0 })
	tag := int16(0)
	for _, pass := range []struct{ sameThread, sameMode bool }{{true, true}, {true, false}, {false, true}, {false, false}} {
		source.Walk(func(i int, s *lang.Stmt) {
			target.Walk(func(j int, t *lang.Stmt) {
				a, b := *s, *t
				if a.Body, a.Else, b.Body, b.Else = nil, nil, nil, nil; !pass.sameMode {
					a.Mode, a.FailMode = b.Mode, b.FailMode
				}
				if s.Tag == 0 && t.Tag == 0 && (i == j || !pass.sameThread) && a.Equal(b) {
					tag++
					s.Tag, t.Tag = tag, tag
				}
			})
		})
	}
}

func pairCuts(source, target *lang.Program) (pairs [][2]*lang.Program) {
	both := func(edit func(lang.Stmt) []lang.Stmt, tags ...int16) {
		pairs = append(pairs, [2]*lang.Program{editTagged(source, tags, edit), editTagged(target, tags, edit)})
	}
	twins := map[int16]*lang.Stmt{}
	target.Walk(func(_ int, s *lang.Stmt) { twins[s.Tag] = s })
	remove := func(lang.Stmt) []lang.Stmt { return nil }
	for t, block := range source.Threads {
		var tags []int16
		lang.Walk(block, func(s *lang.Stmt) { tags = append(tags, s.Tag) })
		if len(tags) > 0 && len(source.Threads) == len(target.Threads) {
			s, u := bare(source), bare(target)
			s.Threads[t], u.Threads[t] = nil, nil
			pairs = append(pairs, [2]*lang.Program{s, u})
		} else if len(tags) > 0 && !slices.Contains(tags, 0) {
			both(remove, tags...)
		}
	}
	for _, replacements := range []func(lang.Stmt) [][]lang.Stmt{drop, flatten, simplerOperation, simplerMode, simplerOperands} {
		source.Walk(func(_ int, s *lang.Stmt) {
			twin := twins[s.Tag]
			if s.Tag == 0 || twin == nil {
				return
			}
			options, size := replacements(*s), measure(&lang.Program{Threads: [][]lang.Stmt{{*s}}})
			for i, option := range options {
				sameMode := s.Mode == twin.Mode || len(option) != 1 || option[0].Mode == s.Mode && option[0].Op == s.Op
				if sameMode && len(replacements(*twin)) == len(options) && measure(&lang.Program{Threads: [][]lang.Stmt{option}}).less(size) {
					both(func(s lang.Stmt) []lang.Stmt { return replacements(s)[i] }, s.Tag)
				}
			}
		})
	}
	for _, b := range source.Init {
		s, t := bare(source), bare(target)
		same := func(other lang.Binding) bool { return other.Loc == b.Loc && other.Value.Equal(b.Value) }
		s.Init, t.Init = slices.DeleteFunc(slices.Clone(s.Init), same), slices.DeleteFunc(slices.Clone(t.Init), same)
		pairs = append(pairs, [2]*lang.Program{s, t})
	}
	return pairs
}

func editTagged(p *lang.Program, tags []int16, edit func(lang.Stmt) []lang.Stmt) *lang.Program {
	var rewrite func(block []lang.Stmt) []lang.Stmt
	rewrite = func(block []lang.Stmt) (out []lang.Stmt) {
		for _, s := range block {
			if slices.Contains(tags, s.Tag) {
				out = append(out, edit(s)...)
				continue
			}
			s.Body, s.Else = rewrite(s.Body), rewrite(s.Else)
			out = append(out, s)
		}
		return out
	}
	q := bare(p)
	for t, block := range p.Threads {
		q.Threads[t] = rewrite(block)
	}
	return q
}

// withoutIdleThreads drops the empty threads, which until now have kept the
// numbers of the others.
func withoutIdleThreads(source, target *lang.Program) (s, t *lang.Program) {
	s, t = bare(source), bare(target)
	s.Observe = slices.Clone(source.Observe)
	for i := len(s.Threads) - 1; i >= 0; i-- {
		if len(s.Threads[i]) > 0 {
			continue
		}
		s.Threads = slices.Delete(s.Threads, i, i+1)
		for j, n := range s.Observe {
			if n.Thread > i {
				s.Observe[j].Thread--
			}
		}
	}
	t.Threads = slices.DeleteFunc(t.Threads, func(block []lang.Stmt) bool { return len(block) == 0 })
	return s, t
}
