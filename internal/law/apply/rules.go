// Package apply finds where rules match in a program, and rewrites it there. It is the only code
// that does so: the fuzzer, the exhaustive search and the prover all get their targets from it.
package apply

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/law/rules"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Set is the rules of a law that have an instance under its models.
type Set []*rules.Bound

// Bind keeps those of a group.
func Bind(g *rules.Group, source, target law.Accepts) (set Set) {
	for i, r := range g.Rules {
		if b := r.Bind(i, source, target); b != nil {
			set = append(set, b)
		}
	}
	return set
}

// Blocks visits the sequences of a thread, numbered from n. It returns the next
// number.
func Blocks(block *[]lang.Stmt, n int, visit func(n int, block *[]lang.Stmt)) int {
	visit(n, block)
	return inner(*block, n+1, visit)
}

func inner(block []lang.Stmt, n int, visit func(n int, block *[]lang.Stmt)) int {
	for i := range block {
		switch s := &block[i]; s.Op {
		case lang.Unordered: // its statements are not adjacent
			n = inner(s.Body, n, visit)
		case lang.If:
			n = Blocks(&s.Else, Blocks(&s.Body, n, visit), visit)
		case lang.While, lang.Block:
			n = Blocks(&s.Body, n, visit)
		}
	}
	return n
}

// Sites visits every position of every sequence, or only those at a planted statement.
func (set Set) Sites(p *lang.Program, planted bool, visit func(law.Site)) {
	for t := range p.Threads {
		Blocks(&p.Threads[t], 0, func(n int, block *[]lang.Stmt) {
			for at := 0; at <= len(*block); at++ {
				if rest := (*block)[at:]; !planted || len(rest) > 0 && rest[0].Planted {
					set.sitesAt(p, block, law.Site{Thread: t, Block: n, At: at}, visit)
				}
			}
		})
	}
}

// sitesAt visits each match of each rule at one position of block.
func (set Set) sitesAt(p *lang.Program, block *[]lang.Stmt, site law.Site, visit func(law.Site)) {
	rest := (*block)[site.At:]
	for _, r := range set {
		site.Rule = r.Number
		if r.Runs.Bound > 0 {
			sitesOfRuns(r, p, block, site, visit)
			continue
		}
		if !mayMatch(r.Rule, rest) {
			continue
		}
		if b := (rules.Instance{Rule: r.Rule}); b.Matches(rest) {
			offer(r, &b, p, block, site, visit)
		}
	}
}

// mayMatch is a quick look at the operations alone.
func mayMatch(r *rules.Rule, rest []lang.Stmt) bool {
	for i := range r.Left {
		if i >= len(rest) || !rules.OpMatches(r.Left[i].Op, rest[i].Op) {
			return false
		}
	}
	return true
}

func sitesOfRuns(r *rules.Bound, p *lang.Program, block *[]lang.Stmt, site law.Site, visit func(law.Site)) {
	for b := range r.Ways((*block)[site.At:]) {
		offer(r, b, p, block, site, visit)
		site.Match++
	}
}

// offer visits the site of a match, unless its condition is already known to fail.
func offer(r *rules.Bound, b *rules.Instance, p *lang.Program, block *[]lang.Stmt, site law.Site, visit func(law.Site)) {
	site.Variants = b.InventionIn(p).Count(r.Rule, len(r.Table().Completions[b.Modes]))
	if site.Variants > 0 && (len(r.Facts) == 0 || allowsAt(r.Rule, *b, p, site.Thread, block) != rules.No) {
		visit(site)
	}
}

func allowsAt(r *rules.Rule, b rules.Instance, p *lang.Program, thread int, block *[]lang.Stmt) rules.Truth {
	marks := func(s *lang.Stmt) bool { return &s.Body == block || &s.Else == block }
	return r.Allows(b.SituationIn(rules.Scene{P: p, Thread: thread, Marks: marks}))
}

// BlockAt returns the sequence that a site is in.
func BlockAt(p *lang.Program, at law.Site) (found *[]lang.Stmt) {
	Blocks(&p.Threads[at.Thread], 0, func(number int, block *[]lang.Stmt) {
		if number == at.Block {
			found = block
		}
	})
	return found
}

// match binds the left side at a site, and says how many statements it takes.
func match(r *rules.Rule, block []lang.Stmt, at law.Site) (b rules.Instance, length int) {
	if r.Runs.Bound == 0 {
		b.Rule = r
		b.Matches(block[at.At:])
		return b, len(r.Left)
	}
	for way, n := range r.Ways(block[at.At:]) {
		if at.Match == 0 {
			return *way, n
		}
		at.Match--
	}
	panic("law: the site is not of this program")
}

// Splice returns p with the n statements at a site replaced by what with appends.
func Splice(p *lang.Program, at law.Site, n int, with func(out, old []lang.Stmt) []lang.Stmt) *lang.Program {
	q := &lang.Program{Arch: p.Arch, Objects: p.Objects, Init: p.Init, Threads: slices.Clone(p.Threads)}
	if at.Block > 0 {
		q.Threads[at.Thread] = lang.CloneBlock(p.Threads[at.Thread])
	}
	found := BlockAt(q, at)
	old := *found
	out := append(make([]lang.Stmt, 0, len(old)), old[:at.At]...)
	*found = append(with(out, old[at.At:at.At+n]), old[at.At+n:]...)
	return q
}

// Numbered finds a rule by its place in the law.
func (set Set) Numbered(rule int) *rules.Bound {
	return set[slices.IndexFunc(set, func(r *rules.Bound) bool { return r.Number == rule })]
}

// Apply matches the site again, and takes the instance that its Variant numbers: first
// the modes, then what the rule invents.
func (set Set) Apply(p *lang.Program, at law.Site) law.Rewrite {
	r := set.Numbered(at.Rule)
	b, length := instance(r, p, at)
	if len(r.Facts) > 0 && allowsAt(r.Rule, b, p, at.Thread, BlockAt(p, at)) != rules.Yes {
		return law.Rewrite{}
	}
	target := Splice(p, at, length, func(out, _ []lang.Stmt) []lang.Stmt { return b.Build(out, r.Right, &rules.Untagged) })
	if r.Runs.Bound > 0 && rules.Clashes(target.Threads[at.Thread]) {
		return law.Rewrite{}
	}
	return law.Rewrite{Target: target, Note: r.Note, Bindings: func() map[string]string {
		b, _ := instance(r, p, at) // again, so that no case pays to keep it
		return b.Describe()
	}}
}

// instance binds every variable at a site. Its Variant numbers first the modes, then
// what the rule invents.
func instance(r *rules.Bound, p *lang.Program, at law.Site) (b rules.Instance, length int) {
	b, length = match(r.Rule, *BlockAt(p, at), at)
	completions := r.Table().Completions[b.Modes]
	n := uint64(len(completions))
	b.Modes = completions[at.Variant%n]
	b.Invent(b.InventionIn(p), at.Variant/n)
	b.NameTemporaries(p)
	return b, length
}
