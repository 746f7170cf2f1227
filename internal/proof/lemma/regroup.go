package lemma

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
)

// regrouped gives a model that allows the same executions. Where m says "acyclic a | b+", it says
// "irreflexive b+" and "acyclic a | a ; b+".
//
// No cycle then has two steps of the closure in a row. That matters where the target has the two together, but not each.
func regrouped(m *cat.Model) *cat.Model {
	same := *m
	same.Graph = &cat.Graph{Nodes: slices.Clone(m.Nodes), Groups: m.Groups}
	same.Axioms = slices.Clone(m.Axioms)
	add := func(op cat.Op, a, b cat.ID) cat.ID {
		same.Nodes = append(same.Nodes, cat.Node{Op: op, A: a, B: b, Dynamic: true})
		return cat.ID(len(same.Nodes) - 1)
	}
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
			same.Axioms[i].Node = add(cat.Union, step, add(cat.Seq, step, closure))
			same.Axioms = append(same.Axioms, cat.Check{Name: c.Name, Test: cat.Irreflexive, Node: closure})
		}
	}
	return &same
}
