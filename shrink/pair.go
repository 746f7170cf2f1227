package shrink

import (
	"context"
	"iter"
	"math"
	"slices"
	"strconv"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// Pair minimises a source and a target of unknown origin. It cuts only what they
// have in common, and cuts it from both, so that the difference between them
// stays the one that was made. The pair must fail.
func Pair(source, target *lang.Program, fails func(source, target *lang.Program) bool) (_, _ *lang.Program) {
	return PairContext(context.Background(), source, target, fails)
}

// PairContext is Pair, but once ctx ends it returns the smallest so far.
func PairContext(ctx context.Context, source, target *lang.Program, fails func(source, target *lang.Program) bool) (_, _ *lang.Program) {
	observed := source.Observe
	source, target = bare(source).Clone(), bare(target).Clone()
	align(source, target)
	for shrunk := true; shrunk; {
		shrunk = false
		for s, t := range pairCuts(source, target) {
			if ctx.Err() != nil {
				break
			}
			s.Observe = stillObserved(observed, s)
			if wellFormed(s) && wellFormed(t) && fails(s, t) {
				source = s
				target = t
				shrunk = true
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
		return &lang.Program{Arch: p.Arch, Objects: p.Objects, Init: p.Init, Threads: [][]lang.Stmt{slices.Concat(p.Threads...)}}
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
	has := map[lang.Name]bool{}
	for _, n := range p.Names() {
		has[n] = true
	}
	return slices.DeleteFunc(slices.Clone(observed), func(n lang.Name) bool { return !has[n] })
}

// align gives one tag to each statement of the source and its twin in the target:
// the same statement, or failing that, one that differs only in mode.
func align(source, target *lang.Program) {
	source.Walk(func(_ int, s *lang.Stmt) { s.Tag = 0 })
	target.Walk(func(_ int, s *lang.Stmt) { s.Tag = 0 })
	tag := int16(0)
	for _, pass := range []struct{ sameThread, sameMode bool }{{true, true}, {true, false}, {false, true}, {false, false}} {
		key := func(thread int, s lang.Stmt) string {
			s.Body, s.Else = nil, nil
			if !pass.sameMode {
				s.Mode, s.FailMode = lang.NoMode, lang.NoMode
			}
			if !pass.sameThread {
				thread = 0
			}
			return strconv.Itoa(thread) + " " + s.String()
		}
		single := map[string][]*lang.Stmt{}
		target.Walk(func(j int, t *lang.Stmt) {
			if t.Tag == 0 {
				single[key(j, *t)] = append(single[key(j, *t)], t)
			}
		})
		source.Walk(func(i int, s *lang.Stmt) {
			if twins := single[key(i, *s)]; s.Tag == 0 && len(twins) > 0 && tag < math.MaxInt16 {
				tag++
				s.Tag, twins[0].Tag = tag, tag
				single[key(i, *s)] = twins[1:]
			}
		})
	}
}

// pairCuts yields the simpler pairs, each made when it is asked for.
func pairCuts(source, target *lang.Program) iter.Seq2[*lang.Program, *lang.Program] {
	return func(yield func(s, t *lang.Program) bool) {
		c := pairCutter{source: source, target: target, yield: yield}
		c.dropThreads()
		c.dropRuns()
		for _, replacements := range []func(lang.Stmt) [][]lang.Stmt{drop, flatten, simplerOperation, simplerMode, simplerOperands, simplerBytes} {
			c.replaceEach(replacements)
		}
		c.dropInit()
		for _, o := range source.Objects {
			c.offer(withoutObject(source, o.Name), withoutObject(target, o.Name))
		}
	}
}

type pairCutter struct {
	source, target *lang.Program
	yield          func(s, t *lang.Program) bool
	done           bool
}

func (c *pairCutter) offer(s, t *lang.Program) { c.done = c.done || !c.yield(s, t) }

// edit changes the statements with these tags, in both programs.
func (c *pairCutter) edit(edit func(lang.Stmt) []lang.Stmt, tags ...int16) {
	if !c.done {
		slices.Sort(tags)
		c.offer(editTagged(c.source, tags, edit), editTagged(c.target, tags, edit))
	}
}

// remove drops a run of statements, if each has a twin.
func (c *pairCutter) remove(block []lang.Stmt) {
	var tags []int16
	lang.Walk(block, func(s *lang.Stmt) { tags = append(tags, s.Tag) })
	if len(tags) > 0 && !slices.Contains(tags, 0) {
		c.edit(func(lang.Stmt) []lang.Stmt { return nil }, tags...)
	}
}

func (c *pairCutter) dropThreads() {
	for t, block := range c.source.Threads {
		switch {
		case c.done || len(block) == 0:
		case len(c.source.Threads) == len(c.target.Threads):
			s, u := bare(c.source), bare(c.target)
			s.Threads[t], u.Threads[t] = nil, nil
			c.offer(s, u)
		default:
			c.remove(block)
		}
	}
}

func (c *pairCutter) dropRuns() {
	for _, block := range c.source.Threads {
		for from, to := range runs(len(block)) {
			c.remove(block[from:to])
		}
	}
}

func (c *pairCutter) replaceEach(replacements func(lang.Stmt) [][]lang.Stmt) {
	twins := map[int16]*lang.Stmt{}
	c.target.Walk(func(_ int, s *lang.Stmt) { twins[s.Tag] = s })
	c.source.Walk(func(_ int, s *lang.Stmt) {
		twin := twins[s.Tag]
		if c.done || s.Tag == 0 || twin == nil {
			return
		}
		options, size := replacements(*s), measure(&lang.Program{Threads: [][]lang.Stmt{{*s}}})
		for i, option := range options {
			sameMode := s.Mode == twin.Mode || len(option) != 1 || option[0].Mode == s.Mode && option[0].Op == s.Op
			if sameMode && len(replacements(*twin)) == len(options) && measure(&lang.Program{Threads: [][]lang.Stmt{option}}).less(size) {
				c.edit(func(s lang.Stmt) []lang.Stmt { return replacements(s)[i] }, s.Tag)
			}
		}
	})
}

func (c *pairCutter) dropInit() {
	for _, b := range c.source.Init {
		if c.done {
			return
		}
		s, t := bare(c.source), bare(c.target)
		same := func(other lang.Binding) bool { return other.Loc == b.Loc && other.Value.Equal(b.Value) }
		s.Init, t.Init = slices.DeleteFunc(slices.Clone(s.Init), same), slices.DeleteFunc(slices.Clone(t.Init), same)
		c.offer(s, t)
	}
}

// editTagged takes the tags in order.
func editTagged(p *lang.Program, tags []int16, edit func(lang.Stmt) []lang.Stmt) *lang.Program {
	var rewrite func(block []lang.Stmt) []lang.Stmt
	rewrite = func(block []lang.Stmt) (out []lang.Stmt) {
		for _, s := range block {
			if _, tagged := slices.BinarySearch(tags, s.Tag); tagged {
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
