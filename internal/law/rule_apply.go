package law

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

type ruleSet []*bound

// blocks visits the sequences of a thread, numbered from n. It returns the next
// number.
func blocks(block *[]lang.Stmt, n int, visit func(n int, block *[]lang.Stmt)) int {
	visit(n, block)
	return inner(*block, n+1, visit)
}

func inner(block []lang.Stmt, n int, visit func(n int, block *[]lang.Stmt)) int {
	for i := range block {
		switch s := &block[i]; s.Op {
		case lang.Unordered: // its statements are not adjacent
			n = inner(s.Body, n, visit)
		case lang.If:
			n = blocks(&s.Else, blocks(&s.Body, n, visit), visit)
		case lang.While, lang.Block:
			n = blocks(&s.Body, n, visit)
		}
	}
	return n
}

// sites visits every position of every sequence, or only those at a planted statement.
func (set ruleSet) sites(p *lang.Program, planted bool, visit func(Site)) {
	for t := range p.Threads {
		blocks(&p.Threads[t], 0, func(n int, block *[]lang.Stmt) {
			for at := 0; at <= len(*block); at++ {
				if rest := (*block)[at:]; !planted || len(rest) > 0 && rest[0].Planted {
					set.sitesAt(p, block, Site{Thread: t, Block: n, At: at}, visit)
				}
			}
		})
	}
}

// sitesAt visits each match of each rule at one position of block.
func (set ruleSet) sitesAt(p *lang.Program, block *[]lang.Stmt, site Site, visit func(Site)) {
	rest := (*block)[site.At:]
	for _, r := range set {
		site.Rule = r.index
		if r.runs.bound > 0 {
			r.sitesOfRuns(p, block, site, visit)
			continue
		}
		if !r.mayMatch(rest) {
			continue
		}
		if b := (binding{rule: r.Rule}); b.matches(rest) {
			r.offer(&b, p, block, site, visit)
		}
	}
}

// mayMatch is a quick look at the operations alone.
func (r *Rule) mayMatch(rest []lang.Stmt) bool {
	for i := range r.left {
		if i >= len(rest) || !opMatches(r.left[i].Op, rest[i].Op) {
			return false
		}
	}
	return true
}

func (r *bound) sitesOfRuns(p *lang.Program, block *[]lang.Stmt, site Site, visit func(Site)) {
	for b := range r.ways((*block)[site.At:]) {
		r.offer(b, p, block, site, visit)
		site.Match++
	}
}

// offer visits the site of a match, unless its condition is already known to fail.
func (r *bound) offer(b *binding, p *lang.Program, block *[]lang.Stmt, site Site, visit func(Site)) {
	site.Variants = b.inventionIn(p).count(r.Rule, len(r.table().completions[b.modes]))
	if site.Variants > 0 && (len(r.facts) == 0 || r.allowsAt(*b, p, site.Thread, block) != no) {
		visit(site)
	}
}

func (r *Rule) allowsAt(b binding, p *lang.Program, thread int, block *[]lang.Stmt) truth {
	marks := func(s *lang.Stmt) bool { return &s.Body == block || &s.Else == block }
	return r.allows(b.situationIn(scene{p, thread, marks}))
}

// blockAt returns the sequence that a site is in.
func blockAt(p *lang.Program, at Site) (found *[]lang.Stmt) {
	blocks(&p.Threads[at.Thread], 0, func(number int, block *[]lang.Stmt) {
		if number == at.Block {
			found = block
		}
	})
	return found
}

// match binds the left side at a site, and says how many statements it takes.
func (r *Rule) match(block []lang.Stmt, at Site) (b binding, length int) {
	if r.runs.bound == 0 {
		b.rule = r
		b.matches(block[at.At:])
		return b, len(r.left)
	}
	for way, n := range r.ways(block[at.At:]) {
		if at.Match == 0 {
			return *way, n
		}
		at.Match--
	}
	panic("law: the site is not of this program")
}

// splice returns p with the n statements at a site replaced by what with appends.
func splice(p *lang.Program, at Site, n int, with func(out, old []lang.Stmt) []lang.Stmt) *lang.Program {
	q := &lang.Program{Init: p.Init, Threads: slices.Clone(p.Threads)}
	if at.Block > 0 {
		q.Threads[at.Thread] = lang.CloneBlock(p.Threads[at.Thread])
	}
	found := blockAt(q, at)
	old := *found
	out := append(make([]lang.Stmt, 0, len(old)), old[:at.At]...)
	*found = append(with(out, old[at.At:at.At+n]), old[at.At+n:]...)
	return q
}

func (set ruleSet) numbered(rule int) *bound {
	return set[slices.IndexFunc(set, func(r *bound) bool { return r.index == rule })]
}

// apply matches the site again, and takes the instance that its Variant numbers: first
// the modes, then what the rule invents.
func (set ruleSet) apply(p *lang.Program, at Site) Rewrite {
	r := set.numbered(at.Rule)
	b, length := r.instance(p, at)
	if len(r.facts) > 0 && r.allowsAt(b, p, at.Thread, blockAt(p, at)) != yes {
		return Rewrite{}
	}
	target := splice(p, at, length, func(out, _ []lang.Stmt) []lang.Stmt { return b.build(out, r.right, &untagged) })
	if r.runs.bound > 0 && clashes(target.Threads[at.Thread]) {
		return Rewrite{}
	}
	return Rewrite{Target: target, Note: r.note, Bindings: func() map[string]string {
		b, _ := r.instance(p, at) // again, so that no case pays to keep it
		return b.describe()
	}}
}

func (r *Rule) note() string { return "rule " + r.Name }

// instance binds every variable at a site. Its Variant numbers first the modes, then
// what the rule invents.
func (r *bound) instance(p *lang.Program, at Site) (b binding, length int) {
	b, length = r.match(*blockAt(p, at), at)
	completions := r.table().completions[b.modes]
	n := uint64(len(completions))
	b.modes = completions[at.Variant%n]
	b.invent(b.inventionIn(p), at.Variant/n)
	b.nameTemporaries(p)
	return b, length
}

var untagged lang.Stmt
