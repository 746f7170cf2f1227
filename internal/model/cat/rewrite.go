package cat

import (
	"maps"
	"slices"
)

// Copy gives a model that can have nodes added and checks changed, while m stays as it is.
func (m *Model) Copy() *Model {
	c, g := *m, *m.Graph
	g.Nodes, g.index = slices.Clone(m.Nodes), maps.Clone(m.index)
	c.Graph = &g
	c.Axioms, c.Races = slices.Clone(m.Axioms), slices.Clone(m.Races)
	return &c
}

// A Rewriter gives a node's new form.
type Rewriter func(ID) ID

// Rewriter builds nodes again from the bottom up. edit is given each, with what its operands' new forms make of it, and
// returns its own. It does not look inside a recursive definition.
func (g *Graph) Rewriter(edit func(old, rebuilt ID) ID) Rewriter {
	known := facts[ID]{}
	var rewrite func(ID) ID
	rewrite = func(id ID) ID {
		switch n := g.Nodes[id]; {
		case n.Op == Empty:
			return id
		case n.Op == Input || n.Op >= Var:
			return edit(id, id)
		default:
			return edit(id, g.Apply(n.Op, known.of(n.A, rewrite), known.of(n.B, rewrite)))
		}
	}
	return rewrite
}

// Checks gives some with their nodes rewritten.
func (r Rewriter) Checks(list []Check) []Check {
	list = slices.Clone(list)
	for i := range list {
		list[i].Node = r(list[i].Node)
	}
	return list
}

// Only returns the node for [set].
func (g *Graph) Only(set ID) ID { return g.Apply(Identity, set, EmptySet) }

// Except returns the node for [~set].
func (g *Graph) Except(set ID) ID { return g.Only(g.complement(set)) }

// Then returns the sequence of some relations.
func (g *Graph) Then(first ID, rest ...ID) ID {
	for _, id := range rest {
		first = g.Apply(Seq, first, id)
	}
	return first
}
