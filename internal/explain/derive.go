package explain

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
)

// An Edge is a pair of a named relation, with the steps that make it if the
// relation is derived.
type Edge struct {
	Name     string
	From, To int
	Steps    []Edge
}

// Communicates reports whether e is an edge of rf, mo or rb.
func (e Edge) Communicates() bool { return e.Name == "rf" || e.Name == "mo" || e.Name == "rb" }

// A deriver says why a pair is in a relation, in the model's own names.
type deriver struct {
	model *cat.Model
	rows  relation.Evaluator
	n     int
	memo  map[[3]int][]Edge
}

func (d *deriver) has(id cat.ID, i, j int) bool {
	return d.rows.Row(id, i).Has(j)
}

// cycle returns a shortest reason for which a check fails.
func (d *deriver) cycle(c cat.Check) (best []Edge) {
	if c.Negated || d.model.Nodes[c.Node].Set {
		return nil
	}
	for i := range d.n {
		var edges []Edge
		switch {
		case c.Test == cat.Acyclic:
			edges = d.path(c.Node, i, i)
		case c.Test == cat.Irreflexive && d.has(c.Node, i, i):
			edges = d.derive(c.Node, i, i)
		case c.Test == cat.IsEmpty:
			for j := range d.rows.Row(c.Node, i).All() {
				edges = d.derive(c.Node, i, j)
			}
		}
		if edges != nil && (best == nil || length(edges) < length(best)) {
			best = edges
		}
	}
	return best
}

// length counts the steps that are not themselves derived.
func length(edges []Edge) (n int) {
	for _, e := range edges {
		n += max(1, length(e.Steps))
	}
	return n
}

// path finds the fewest edges of a relation that lead from i to j, at least one.
func (d *deriver) path(id cat.ID, i, j int) []Edge {
	previous := make([]int, d.n)
	var seen relation.Set
	for queue := []int{i}; len(queue) > 0 && !seen.Has(j); queue = queue[1:] {
		for next := range d.rows.Row(id, queue[0]).Minus(seen).All() {
			seen.Add(next)
			previous[next] = queue[0]
			queue = append(queue, next)
		}
	}
	if !seen.Has(j) {
		return nil
	}
	edges := d.derive(id, previous[j], j)
	for at := previous[j]; at != i; at = previous[at] {
		edges = slices.Concat(d.derive(id, previous[at], at), edges)
	}
	return edges
}

func (d *deriver) derive(id cat.ID, i, j int) []Edge {
	key := [3]int{int(id), i, j}
	if edges, ok := d.memo[key]; ok {
		return edges
	}
	edges, name := d.unfold(id, i, j), d.model.Names[id]
	// Relations such as eco say no more than their steps do. A lone rf that is sw does.
	if name != "" && (id == d.model.SW || slices.ContainsFunc(edges, func(e Edge) bool { return !e.Communicates() })) {
		if len(edges) == 1 && (edges[0].Steps != nil || !d.model.Nodes[id].Dynamic || edges[0].Name == name) {
			edges = edges[0].Steps
		}
		edges = []Edge{{name, i, j, edges}}
	}
	d.memo[key] = edges
	return edges
}

// unfold gives the shortest chain of edges by which a node relates i to j, which it
// must.
func (d *deriver) unfold(id cat.ID, i, j int) (best []Edge) {
	g := d.model.Graph
	switch n := g.Nodes[id]; n.Op {
	case cat.Input:
		if n.Base == cat.CO {
			return []Edge{{Name: "mo", From: i, To: j}}
		}
		return []Edge{{Name: n.Base.String(), From: i, To: j}}
	case cat.Identity:
		return nil
	case cat.Union:
		if !d.has(n.B, i, j) {
			return d.derive(n.A, i, j)
		}
		best = d.derive(n.B, i, j)
		if d.has(n.A, i, j) && length(d.derive(n.A, i, j)) <= length(best) {
			return d.derive(n.A, i, j)
		}
		return best
	case cat.Inter:
		if d.onlyFilters(n.A) {
			return d.derive(n.B, i, j)
		}
		return d.derive(n.A, i, j)
	case cat.Diff:
		return d.derive(n.A, i, j)
	case cat.Seq:
		return d.compose(n, i, j)
	case cat.Plus:
		return d.path(n.A, i, j)
	case cat.Inverse:
		for _, e := range slices.Backward(d.derive(n.A, j, i)) {
			best = append(best, Edge{Name: e.Name + "^-1", From: e.To, To: e.From})
		}
		return best
	case cat.Fix, cat.Order:
		return []Edge{{Name: d.model.Names[id], From: i, To: j}}
	}
	return []Edge{{Name: "any", From: i, To: j}}
}

func (d *deriver) compose(n cat.Node, i, j int) (best []Edge) {
	found := false
	for k := range d.n {
		if !d.has(n.A, i, k) || !d.has(n.B, k, j) {
			continue
		}
		edges := slices.Concat(d.derive(n.A, i, k), d.derive(n.B, k, j))
		if len(edges) == 2 && edges[0].Name == "rf^-1" && edges[1].Name == "mo" {
			edges = []Edge{{Name: "rb", From: i, To: j}}
		}
		if !found || length(edges) < length(best) {
			best, found = edges, true
		}
	}
	return best
}

// onlyFilters reports whether a relation restricts others and orders nothing.
func (d *deriver) onlyFilters(id cat.ID) bool {
	switch n := d.model.Nodes[id]; n.Op {
	case cat.Input:
		return n.Base == cat.Loc || n.Base == cat.Overlap || n.Base == cat.Int
	case cat.Diff:
		return d.onlyFilters(n.A)
	default:
		return n.Op == cat.Product || n.Op == cat.Identity
	}
}
