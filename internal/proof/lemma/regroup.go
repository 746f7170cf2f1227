package lemma

import "github.com/fencepost-fuzz/fencepost/internal/model/cat"

// Each of these gives a model that allows the same executions, in a form that the checker can do more with.

// regrouped says "irreflexive b+" and "acyclic a | a ; b+", where m says "acyclic a | b+".
//
// No cycle then has two steps of the closure in a row. That matters where the target has the two together, but not each.
func regrouped(m *cat.Model) *cat.Model {
	same := m.Copy()
	for i, c := range m.Axioms {
		n := m.Nodes[c.Node]
		if c.Test != cat.Acyclic || c.Negated || n.Op != cat.Union {
			continue
		}
		step, closure := n.A, n.B
		if m.Nodes[step].Op == cat.Plus {
			step, closure = closure, step
		}
		if m.Nodes[closure].Op == cat.Plus {
			same.Axioms[i].Node = same.Any(step, same.Then(step, closure))
			same.Axioms = append(same.Axioms, cat.Check{Name: c.Name, Test: cat.Irreflexive, Node: closure})
		}
	}
	return same
}

// withoutProducts says "[~S] ; r | r ; [~T]" where m says "r \ (S * T)", and "[S] ; r ; [T]" for "r & (S * T)".
// An automaton can be half way through those.
func withoutProducts(m *cat.Model) *cat.Model {
	same := m.Copy()
	same.Axioms = same.Rewriter(func(_, id cat.ID) cat.ID {
		n := same.Nodes[id]
		pairs := same.Nodes[n.B]
		switch {
		case n.Op == cat.Diff && pairs.Op == cat.Product:
			return same.Any(same.Then(same.Except(pairs.A), n.A), same.Then(n.A, same.Except(pairs.B)))
		case n.Op == cat.Inter && pairs.Op == cat.Product:
			return same.Then(same.Only(pairs.A), n.A, same.Only(pairs.B))
		}
		return id
	}).Checks(m.Axioms)
	return same
}
