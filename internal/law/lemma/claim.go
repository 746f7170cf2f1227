package lemma

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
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
}

// A Part of a claim is one problem. The claim holds if all do but those that are Partial.
type Part struct {
	Name string
	// Rule indexes the law's, or is law.NoRule if the part is not about just one.
	Rule int
	// Partial says that it is about fewer programs than the part before it.
	Partial bool
	// Bits is that of the instances; see law.Generic.
	Bits int
	// Builder has the problem, unless Uncovered says why there is none.
	*Builder
	Uncovered string
}

// maxInstances bounds those of one law.
const maxInstances = 50_000

// Parts splits a claim. A rewriting applies one rule at a time, so each has a part of its own.
func (c *Claim) Parts() []Part {
	switch {
	case c.Source.Machine != nil:
		return c.open("its source is a machine's model")
	case len(c.Source.Orders) > 0, c.BothWays && len(c.Target.Orders) > 0:
		return c.open("its model chooses an order by with")
	case c.Law.Kind == law.Agreement:
		return c.agreement()
	case c.Law.Kind == law.DRF:
		return c.open("it is about all the executions of a program at once")
	case c.Generics == nil:
		return c.open("it is not written in rules")
	}
	var instances []*law.Generic
	c.Generics(c.Instructions, func(g law.Generic) bool {
		if has(c.Source, g.Source) && has(c.Target, g.Target) { // no other is ever made
			instances = append(instances, &g)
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
		instances = append(instances, unchanged(s))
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

// scheme falls back on the rows that are covered, and then on those that are no update's.
func (c *Claim) scheme(instances []*law.Generic) []Part {
	parts := []Part{c.part(c.Law.Name, instances)}
	narrow := func(name string, drop func(*law.Generic) bool) {
		fewer := slices.DeleteFunc(slices.Clone(instances), drop)
		if len(fewer) < len(instances) && len(fewer) > 0 {
			instances = fewer
			parts = append(parts, c.part(name, fewer))
			parts[len(parts)-1].Partial = true
		}
	}
	if parts[0].Uncovered != "" {
		rows := c.uncoveredRows(instances)
		narrow("without "+strings.Join(rows, ", "), func(g *law.Generic) bool { return slices.Contains(rows, c.rowName(g)) })
	}
	narrow("without updates", func(g *law.Generic) bool { return g.Source[0].Op.RMW() })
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
	p := Part{Name: name, Rule: law.NoRule, Builder: newBuilder(c.Source.Model, c.Target.Model, c.Law.Bans, c.Law.Kind == law.Compilation)}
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
