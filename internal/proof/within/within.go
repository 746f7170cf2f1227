// Package within proves that one model of a machine has no execution that another lacks. It compares their texts:
//
//	acyclic ppo | rfe | co | fr      follows from      acyclic ppo | fence | rfe | co | fr
//
// Both models judge the very same execution, so nothing need be known of programs. Every step holds of any sets and
// relations whatever, but for the few facts in known. A proof trusts this package.
package within

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
)

// Check returns nil only if every execution that inner accepts, outer accepts too, and it races in outer if it does in inner.
func Check(outer, inner *cat.Model) error {
	c := newComparer(outer)
	if err := c.sameExecutions(outer, inner); err != nil {
		return err
	}
	wide, narrow := c.checks(outer, outer.Axioms), c.checks(inner, inner.Axioms)
	for i, goal := range wide {
		if !c.follows(goal, narrow) {
			return fmt.Errorf("the axiom %s was not shown to follow from the other model's", outer.Axioms[i].Name)
		}
	}
	for i, goal := range c.checks(inner, inner.Races) {
		if !c.follows(goal, c.checks(outer, outer.Races)) {
			return fmt.Errorf("the check %s was not shown to fail only where one of the other model's does", inner.Races[i].Name)
		}
	}
	return nil
}

// sameExecutions checks that the engine gives both models the same events, and that they make the same choices.
func (c *comparer) sameExecutions(a, b *cat.Model) error {
	isNested := func(g cat.Group, m *cat.Model) bool { return len(g.Solutions) > 0 && m.Nodes[g.Solutions[0]].Free != 0 }
	for _, m := range []*cat.Model{a, b} {
		if slices.ContainsFunc(m.Groups, func(g cat.Group) bool { return isNested(g, m) }) {
			return errors.New("a model has one recursive definition inside another")
		}
	}
	sameChoice := func(x, y cat.ID) bool { return c.of(a.Graph, x) == c.of(b.Graph, y) }
	switch {
	case a.Machine == nil || a.Machine != b.Machine || a.Mixed || b.Mixed:
		return errors.New("the models are not for one machine")
	case a.Detailed != b.Detailed:
		return errors.New("only one of the models speaks of the events of registers and branches")
	case !slices.Equal(a.Fences, b.Fences) || !slices.Equal(a.Variants, b.Variants):
		return errors.New("the models have different tags or variants")
	case a.Picks != b.Picks || !slices.EqualFunc(a.Orders, b.Orders, sameChoice):
		return errors.New("the models choose different relations by with")
	}
	return nil
}

// A check is one of a model, on a term.
type check struct {
	cat.Check
	*term
}

func (c *comparer) checks(m *cat.Model, list []cat.Check) (checks []check) {
	for _, one := range list {
		checks = append(checks, check{one, c.of(m.Graph, one.Node)})
	}
	return checks
}

// follows reports whether a check holds wherever some others all do.
func (c *comparer) follows(goal check, given []check) bool {
	// Most edits leave two terms bracketed alike, and paths are slow to follow.
	for _, c.followsPaths = range []bool{false, true} {
		maps.DeleteFunc(c.inclusions, func(_ [2]*term, holds bool) bool { return !holds })
		if c.eachFollows(goal, given) {
			return true
		}
	}
	return false
}

func (c *comparer) eachFollows(goal check, given []check) bool {
	if goal.op == cat.Empty && !goal.Negated || slices.ContainsFunc(given, func(g check) bool { return c.implies(g, goal) }) {
		return true
	}
	splits := goal.op == cat.Union && goal.Test != cat.Acyclic && !goal.Negated
	return splits && c.eachFollows(check{goal.Check, goal.a}, given) && c.eachFollows(check{goal.Check, goal.b}, given)
}

func (c *comparer) implies(given, goal check) bool {
	switch {
	case given.isSet != goal.isSet:
		return false
	case given.Negated || goal.Negated:
		return given.Negated == goal.Negated && given.Test == goal.Test && c.within(given.term, goal.term)
	case given.Test == cat.IsEmpty:
		return c.within(goal.term, given.term)
	case goal.Test == cat.IsEmpty:
		return false
	case given.Test == cat.Acyclic:
		return c.within(goal.term, c.make(cat.Plus, given.term, nil))
	case goal.Test == cat.Acyclic:
		return c.within(c.make(cat.Plus, goal.term, nil), given.term)
	}
	return c.within(goal.term, given.term)
}

// within reports whether a is a part of b in every execution. False means only that no proof was found.
func (c *comparer) within(a, b *term) bool {
	if a == b || a.op == cat.Empty {
		return true
	}
	answer, isKnown := c.inclusions[[2]*term{a, b}]
	if !isKnown && c.spend() {
		c.inclusions[[2]*term{a, b}] = false // a proof may not use itself
		answer = c.byParts(a, b) || c.followsPaths && !a.isSet && c.byPaths(a, b)
		c.inclusions[[2]*term{a, b}] = answer
	}
	return answer
}

// byParts takes one of the terms apart, or both.
func (c *comparer) byParts(a, b *term) bool {
	switch {
	case a.op == cat.Union:
		return c.within(a.a, b) && c.within(a.b, b)
	case b.op == cat.Inter:
		return c.within(a, b.a) && c.within(a, b.b)
	case b.op == cat.Union && (c.within(a, b.a) || c.within(a, b.b)),
		b.op == cat.Plus && c.within(a, b.a),
		b.isInput(cat.All),
		a.op == cat.Inter && (c.within(a.a, b) || c.within(a.b, b)),
		a.op == cat.Diff && c.within(a.a, b):
		return true
	case a.op != b.op:
		return false
	}
	switch a.op {
	case cat.Diff:
		return c.within(a.a, b.a) && c.within(b.b, a.b)
	case cat.Seq, cat.Product:
		return c.within(a.a, b.a) && c.within(a.b, b.b)
	case cat.Plus:
		return c.within(a.a, b.a) || c.within(a.a, b)
	case cat.Inverse, cat.Identity, cat.Domain, cat.Range:
		return c.within(a.a, b.a)
	case cat.Fix:
		// Each body grows with the unknowns. If one is within the other whatever those are, so is its least solution.
		isAlike := a.index == b.index && !a.wavers && !b.wavers
		return isAlike && slices.EqualFunc(a.bodies, b.bodies, func(x, y *term) bool { return x.isSet == y.isSet && c.within(x, y) })
	}
	return false
}
