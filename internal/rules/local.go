package rules

import (
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Law makes a law of the group.
func (g *Group) Law() *law.Law {
	l := &law.Law{Name: g.Name, Text: g.Text, Against: g.Target, Statement: strings.Join(strings.Fields(g.Text), " ")}
	for _, r := range g.Rules {
		l.Rules = append(l.Rules, r.Name)
	}
	if g.Target != "" {
		l.Kind = law.Compilation
	}
	l.Bind = func(source, target law.Accepts) law.Rewriter {
		var set ruleSet
		for i, r := range g.Rules {
			if all := r.instances(source, target); len(all) > 0 {
				set = append(set, newBound(r, i, all))
			}
		}
		if g.Target != "" {
			s := scheme{set, source, target}
			r := law.Whole(s.compile)
			r.Sketch = s.sketch
			return r
		}
		r := law.Rewriter{Idle: len(set) == 0, Plant: set.plant, Sites: set.sites, Apply: set.apply}
		if !slices.ContainsFunc(set, func(b *bound) bool { return !b.flat() }) {
			r.Sketch = set.sketch
		}
		return r
	}
	return l
}

// A bound rule knows its instances under a pair of models.
type bound struct {
	*Rule
	index int
	all   []modes
	// completions maps the modes of the left side to the instances that have them.
	completions map[modes][]modes
}

func newBound(r *Rule, index int, all []modes) *bound {
	b := &bound{r, index, all, map[modes][]modes{}}
	for _, m := range all {
		key := m
		clear(key[r.modes.bound:])
		b.completions[key] = append(b.completions[key], m)
	}
	return b
}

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

// inventedValues is how many values, from 0, a variable of the right side takes.
const inventedValues = 3

// locationsOf lists those that a variable of the right side may take.
func locationsOf(p *lang.Program) (locs []string) {
	for _, n := range p.Names() {
		if n.IsLocation() {
			locs = append(locs, n.ID)
		}
	}
	return append(locs, p.Fresh("u"))
}

// invent gives values to the locations and values of the right side alone. It
// reports whether variant is in range, and whether the locations differ.
func (b *binding) invent(p *lang.Program, variant uint64) (inRange, distinct bool) {
	r := b.rule
	distinct = true
	for i := r.locs.bound; i < len(r.locs.names); i++ {
		locs := locationsOf(p)
		b.locs[i] = place{name: locs[variant%uint64(len(locs))]}
		variant /= uint64(len(locs))
		distinct = distinct && !slices.Contains(b.locs[:i], b.locs[i])
	}
	for i := r.values.bound; i < len(r.values.names); i++ {
		b.values[i] = lang.Int(int64(variant % inventedValues))
		variant /= inventedValues
	}
	return variant == 0, distinct
}

// inventions visits each way to invent, with its number.
func (b *binding) inventions(p *lang.Program, visit func(variant uint64)) {
	for variant := uint64(0); ; variant++ {
		inRange, distinct := b.invent(p, variant)
		if !inRange {
			return
		}
		if distinct {
			visit(variant)
		}
	}
}

func (set ruleSet) sites(p *lang.Program, planted bool, visit func(law.Site)) {
	for t := range p.Threads {
		blocks(&p.Threads[t], 0, func(n int, block *[]lang.Stmt) {
			for at := 0; at <= len(*block); at++ {
				if rest := (*block)[at:]; !planted || len(rest) > 0 && rest[0].Tag != 0 {
					set.sitesAt(p, rest, law.Site{Thread: t, Block: n, At: at}, visit)
				}
			}
		})
	}
}

func (set ruleSet) sitesAt(p *lang.Program, rest []lang.Stmt, site law.Site, visit func(law.Site)) {
next:
	for _, r := range set {
		for i := range r.left {
			if i >= len(rest) || !opMatches(r.left[i].Op, rest[i].Op) {
				continue next
			}
		}
		b := binding{rule: r.Rule}
		if !b.matches(rest) {
			continue
		}
		n := uint64(len(r.completions[b.modes]))
		b.inventions(p, func(variant uint64) {
			for i := range n {
				site.Rule, site.Variant = r.index, variant*n+i
				visit(site)
			}
		})
	}
}

// splice returns p with the n statements at a site replaced by what with appends.
func splice(p *lang.Program, at law.Site, n int, with func(out, old []lang.Stmt) []lang.Stmt) *lang.Program {
	q := &lang.Program{Init: p.Init, Threads: slices.Clone(p.Threads)}
	if at.Block > 0 {
		q.Threads[at.Thread] = lang.CloneBlock(p.Threads[at.Thread])
	}
	var found *[]lang.Stmt
	blocks(&q.Threads[at.Thread], 0, func(number int, block *[]lang.Stmt) {
		if number == at.Block {
			found = block
		}
	})
	old := *found
	out := append(make([]lang.Stmt, 0, len(old)), old[:at.At]...)
	*found = append(with(out, old[at.At:at.At+n]), old[at.At+n:]...)
	return q
}

func (set ruleSet) apply(p *lang.Program, at law.Site) law.Rewrite {
	r := set[slices.IndexFunc(set, func(r *bound) bool { return r.index == at.Rule })]
	target := splice(p, at, len(r.left), func(out, old []lang.Stmt) []lang.Stmt {
		b := binding{rule: r.Rule}
		b.matches(old)
		completions := r.completions[b.modes]
		n := uint64(len(completions))
		b.modes = completions[at.Variant%n]
		b.invent(p, at.Variant/n)
		b.nameTemporaries(p)
		return b.build(out, r.right, &untagged)
	})
	return law.Rewrite{Target: target, Note: func() string { return "rule " + r.Name }}
}

var untagged lang.Stmt
