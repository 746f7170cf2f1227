package lemma

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/internal/proof/within"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Claim is a law under its models.
type Claim struct {
	Law            *law.Law
	Generics       func(instructions []lang.Stmt, yield func(law.Generic) bool)
	Source, Target *engine.Model
	// Instructions are those that a source may have.
	Instructions []lang.Stmt
	// BothWays is for an agreement in which neither model may add a behaviour.
	BothWays bool
	// Solver, unless nil, decides whether the two sides of a rule compute the same.
	Solver symbolic.Solver
	// secluded says that some instance has a fact of a location.
	secluded bool
}

// A Part of a claim is one problem. The claim holds if all do but those that leave something out.
type Part struct {
	Name string
	// Rule indexes the law's, or is law.NoRule if the part is not about just one.
	Rule int
	// Without is what a part of a scheme leaves out. It is zero for any part that the claim needs.
	Without Omission
	// Bits is that of the instances; see law.Generic.
	Bits int
	// Builder has the problem, unless Uncovered says why there is none.
	*Builder
	Uncovered string
	// Direct, if set, decides the part with no problem and no certificate. It returns nil for a proof.
	Direct func() error
}

// Contains reports whether a proof of p is one of q too, since every execution that q is about is one of p's.
func (p *Part) Contains(q *Part) bool {
	if p.Builder == nil || q.Builder == nil || p.Rule == law.NoRule || q.Rule == law.NoRule {
		return false
	}
	for block := range q.seen {
		if !p.seen[block] {
			return false
		}
	}
	return (!p.Once || q.Once) && (!p.SameDependencies || q.SameDependencies)
}

// maxInstances bounds those of one law.
const maxInstances = 50_000

// Parts splits a claim. A rewriting applies one rule at a time, so each has a part of its own.
func (c *Claim) Parts() []Part {
	switch {
	case c.Source.Machine != nil && c.Law.Kind == law.Agreement && !c.BothWays:
		check := func() error { return within.Check(c.Source.Model, c.Target.Model) }
		return []Part{{Name: c.Target.Name + " within " + c.Source.Name, Rule: law.NoRule, Direct: check}}
	case c.Source.Machine != nil:
		return c.open("its source is a machine's model")
	case c.Source.Splits, c.Target.Splits:
		return c.open("its model has updates of two events")
	case len(c.Source.Orders) > 0, c.BothWays && len(c.Target.Orders) > 0:
		return c.open("its model chooses an order by with")
	case c.Law.Kind == law.Agreement:
		return c.agreement()
	case c.Law.Kind == law.DRF:
		return c.open("it is about all the executions of a program at once")
	case c.Law.Group.InBytes():
		return c.open("prove keeps to one size for each location, and " + law.BeyondCells)
	case c.Law.Joins:
		return []Part{c.joining()}
	case c.Law.Promotes != nil && !c.Law.Sequential:
		return c.open("unordered statements may access the location")
	case c.Law.Promotes != nil:
		return []Part{c.promotion()}
	case c.Generics == nil:
		return c.open("prove covers only rules and schemes, and this law is a Go function")
	}
	var instances []*law.Generic
	c.Generics(c.Instructions, func(g law.Generic) bool {
		if has(c.Source, g.Source) && has(c.Target, g.Target) { // no other is ever made
			instances = append(instances, &g)
			c.secluded = c.secluded || g.Holds != nil
		}
		return len(instances) <= maxInstances
	})
	switch {
	case len(instances) > maxInstances:
		return c.open(fmt.Sprintf("it has over %d instances", maxInstances))
	case len(instances) == 0:
		return c.open("it has no instance")
	case c.Law.Kind == law.Compilation:
		return c.scheme(instances)
	}
	return c.rules(instances)
}

func (c *Claim) open(why string) []Part {
	return []Part{{Name: c.Law.Name, Rule: law.NoRule, Uncovered: why}}
}

func has(m *engine.Model, code []lang.Stmt) bool {
	return m.Refused(&lang.Program{Threads: [][]lang.Stmt{code}}) == nil
}

func (c *Claim) everyInstruction() (instances []*law.Generic) {
	for _, s := range c.Instructions {
		if g := unchanged(s); has(c.Target, g.Target) {
			instances = append(instances, g)
		}
	}
	return instances
}

func (c *Claim) agreement() []Part {
	parts := []Part{c.part(c.Target.Name+" within "+c.Source.Name, c.everyInstruction())}
	if c.BothWays {
		reversed := *c
		reversed.Source, reversed.Target = c.Target, c.Source
		parts = append(parts, reversed.part(c.Source.Name+" within "+c.Target.Name, c.everyInstruction()))
	}
	return parts
}

func (c *Claim) rules(instances []*law.Generic) (parts []Part) {
	for rule, name := range c.Law.Rules {
		own := slices.DeleteFunc(slices.Clone(instances), func(g *law.Generic) bool { return g.Rule != rule })
		if len(own) > 0 {
			parts = append(parts, c.part(name, append(c.everyInstruction(), own...)))
			parts[len(parts)-1].Rule = rule
		}
	}
	return parts
}

// scheme has the whole, and then what to fall back on if that is not proved. The rows that are
// not covered are left out of each of those.
func (c *Claim) scheme(instances []*law.Generic) []Part {
	parts := []Part{c.part(c.Law.Name, instances)}
	var rows []string
	if parts[0].Uncovered != "" {
		rows = c.uncoveredRows(instances)
	}
	seen := map[string]bool{fmt.Sprint(instances): true}
	for _, o := range []Omission{{}, {FlagReads: true}, {Updates: true}, {Updates: true, FlagReads: true}} {
		kept := slices.DeleteFunc(slices.Clone(instances), o.drops)
		for _, row := range rows { // one that is gone already need not be named
			if slices.ContainsFunc(kept, func(g *law.Generic) bool { return c.rowName(g) == row }) {
				o.Rows = append(o.Rows, row)
			}
		}
		kept = slices.DeleteFunc(kept, func(g *law.Generic) bool { return slices.Contains(rows, c.rowName(g)) })
		if key := fmt.Sprint(kept); len(kept) > 0 && !seen[key] {
			seen[key] = true
			narrower := c.part(o.String(), kept)
			narrower.Without = o
			parts = append(parts, narrower)
		}
	}
	return parts
}

func (c *Claim) uncoveredRows(instances []*law.Generic) (rows []string) {
	b := newBuilder(c.Source.Model, c.Target.Model, nil, true)
	for _, g := range instances {
		if !slices.Contains(rows, c.rowName(g)) && b.include(g) != nil {
			rows = append(rows, c.rowName(g))
		}
	}
	return rows
}

func (c *Claim) rowName(g *law.Generic) string {
	if g.Rule == law.NoRule {
		return g.Source[0].Mnemonic()
	}
	return c.Law.Rules[g.Rule]
}

func (c *Claim) part(name string, instances []*law.Generic) Part {
	bans := c.Law.Bans
	if c.secluded {
		bans = slices.Concat(bans, law.SeclusionBans)
	}
	p := Part{Name: name, Rule: law.NoRule, Builder: newBuilder(c.Source.Model, c.Target.Model, bans, c.Law.Kind == law.Compilation)}
	if c.Law.Kind == law.Rewriting {
		p.algebra.Solver = c.Solver
	}
	facts := c.Source.Facts()
	p.Prefixes = facts.Hereditary && facts.Extensible && facts.Atomic && facts.Causal
	p.dropsLoads = c.Law.Kind == law.Rewriting && facts.Extensible
	for _, g := range instances {
		p.Bits = cmp.Or(p.Bits, g.Bits)
		if err := p.include(g); err != nil {
			p.Builder, p.Uncovered = nil, err.Error()
			if c.Law.Kind == law.Compilation {
				p.Uncovered = "in the row " + c.rowName(g) + ", " + p.Uncovered
			}
			break
		}
	}
	return p
}
