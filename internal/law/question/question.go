// Package question takes the condition off a rule, so that a search can find the weakest one.
package question

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/law/apply"
	"github.com/fencepost-fuzz/fencepost/internal/law/rules"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Question is a rule without its condition, for a search to find the weakest one.
type Question struct {
	rule *rules.Rule
	Name string
	// Modes names the mode variables.
	Modes []string
	// Guarantees are what a condition could ask beyond modes, as a condition spells it.
	// Given is what it must ask: that the fresh locations are.
	Guarantees, Given []string
	// Implied has, for each of Guarantees, a bit for each other that it implies.
	Implied []uint64
}

// Of has one for each rule of the group.
func Of(g *rules.Group) (list []*Question) {
	for _, r := range g.Rules {
		bare := *r
		bare.Where, bare.Facts = nil, nil
		q := &Question{rule: &bare, Name: r.Name, Modes: r.Modes.Names}
		if r.Name != g.Name {
			q.Name = g.Name + "-" + r.Name
		}
		q.listGuarantees()
		list = append(list, q)
	}
	return list
}

func (q *Question) listGuarantees() {
	r := q.rule
	add := func(text string, implied uint64) {
		q.Guarantees = append(q.Guarantees, text)
		q.Implied = append(q.Implied, implied)
	}
	for _, run := range r.Runs.Names {
		for _, about := range slices.Concat(r.Locs.Names[:r.Locs.Bound], r.Regs.Names[:r.Regs.Bound], r.Values.Names[:r.Values.Bound]) {
			add("!"+rules.Fact{Name: rules.Uses, Run: run, About: about}.String(), 0)
		}
		add("!"+rules.Fact{Name: rules.Acquires, Run: run}.String(), 0)
		add("!"+rules.Fact{Name: rules.Releases, Run: run}.String(), 0)
	}
	for i, loc := range r.Locs.Names {
		if r.Fresh>>i&1 != 0 {
			q.Given = append(q.Given, rules.Fact{Name: rules.Fresh, About: loc}.String())
			continue
		}
		sole := uint64(1) << len(q.Guarantees)
		add(rules.Fact{Name: rules.SoleWriter, About: loc}.String(), 0)
		add(rules.Fact{Name: rules.Private, About: loc}.String(), sole)
		if !rules.Some(r.Left, func(s *lang.Stmt) bool { return s.Loc == loc && s.Op.Writes() }) {
			add(rules.Fact{Name: rules.Readonly, About: loc}.String(), sole)
		}
	}
}

// Text spells the rule under a name, with a condition unless that is "".
func (q *Question) Text(name, where string) string {
	text := "rule " + name + " " + q.rule.SidesText
	if where != "" {
		text += " where " + where
	}
	return text + "\n"
}

// Instances lists the values of Modes under which both sides are instructions of a
// model. It reports whether there are at most limit.
func (q *Question) Instances(accepts law.Accepts, limit int) (list [][]lang.Mode, all bool) {
	for m := range q.rule.Instances(accepts, accepts) {
		if len(list) == limit {
			return list, false
		}
		list = append(list, slices.Clone(m[:len(q.Modes)]))
	}
	return list, true
}

// Remoded lists p with each match of the left side in turn put into other modes. A
// counterexample for one instance is often one for its neighbours.
func (q *Question) Remoded(p *lang.Program, instance []lang.Mode) (list []*lang.Program) {
	r := q.rule
	for t := range p.Threads {
		apply.Blocks(&p.Threads[t], 0, func(n int, block *[]lang.Stmt) {
			for at := range len(*block) + 1 {
				for b, length := range r.Ways((*block)[at:]) {
					copy(b.Modes[:], instance)
					changed := apply.Splice(p, law.Site{Thread: t, Block: n, At: at}, length, func(out, _ []lang.Stmt) []lang.Stmt {
						return b.Build(out, r.Left, &rules.Untagged)
					})
					list = append(list, changed)
				}
			}
		})
	}
	return list
}
