package checker

import "github.com/fencepost-fuzz/fencepost/internal/model/cat"

// Much of a model can be evaluated on two events alone, if "maybe" is an answer. Of a release store
// and a later load of its thread, [REL] ; po is yes and rfe is no. But po ; [F] ; po is maybe, since
// it looks at a third event. A relation that looks at none is local.

// A truth is what is known of a fact, in all the executions that are in question.
type truth uint8

// In this order, min is "and" and max is "or". The zero value is for what is not yet computed.
const (
	no truth = iota + 1
	maybe
	yes
)

func not(t truth) truth { return no + yes - t }

func truthOf(b bool) truth {
	if b {
		return yes
	}
	return no
}

// A class is all that a model and the bans can see of one event.
type class struct {
	// in has the truth of each set that a relation of the model is made from.
	in            []truth
	has           [ends]truth
	first, second uint8
	marked        bool
}

// An arrow is what leads from one event of a pair to the other.
type arrow struct{ po, paired, tested, depends truth }

// A pair is what is known of two events.
type pair struct {
	a, b                                *class
	identical, internal, instance, near truth // near is loc
	forth, back                         arrow
	standing                            standing
}

func (p pair) converse() pair {
	p.a, p.b = p.b, p.a
	p.forth, p.back = p.back, p.forth
	p.standing = p.standing.converse()
	return p
}

// stands is whether an end of a has an order to an end of b.
func (p *pair) stands(a End, o order, b End) truth {
	known := truthOf(p.standing[a][b] == o)
	if p.standing[a][b] == unknown {
		known = maybe
	}
	return min(p.a.has[a], p.b.has[b], p.near, known)
}

// A view is one side's model, as far as it can be evaluated on a pair alone.
type view struct {
	*cat.Model
	isTarget bool
	// local says of each relation that it looks at no third event.
	local []bool
	// sets lists those that a class must know.
	sets    []cat.ID
	classes map[string]*class
	known   map[pair]*verdicts
	causal  map[cat.ID]bool
}

func newView(m *cat.Model, isTarget bool) *view {
	v := &view{Model: m, isTarget: isTarget, local: make([]bool, len(m.Nodes)), classes: map[string]*class{}, known: map[pair]*verdicts{}}
	v.causal = map[cat.ID]bool{}
	for id, n := range m.Nodes {
		switch n.Op {
		case cat.Union, cat.Inter, cat.Diff, cat.Inverse:
			v.local[id] = v.local[n.A] && v.local[n.B]
		case cat.Seq:
			_, compares := v.comparison(n)
			filteredFirst := v.filters(n.A) && v.local[n.B]
			filteredLast := v.filters(n.B) && v.local[n.A]
			v.local[id] = compares || filteredFirst || filteredLast
		case cat.Plus, cat.Var, cat.Fix:
			v.local[id] = n.Set
		default:
			v.local[id] = true
		}
	}
	seen := map[cat.ID]bool{}
	for _, checks := range [][]cat.Check{m.Axioms, m.Races} {
		for _, c := range checks {
			v.findSets(c.Node, true, seen)
		}
	}
	return v
}

func (v *view) findSets(id cat.ID, inRelation bool, seen map[cat.ID]bool) {
	n := v.Nodes[id]
	if n.Set && inRelation && id != cat.EmptySet {
		v.sets = append(v.sets, id)
	}
	if seen[id] {
		return
	}
	seen[id] = true
	operands := []cat.ID{n.A, n.B}
	if n.Op == cat.Fix || n.Op == cat.Var {
		operands = v.Groups[n.A].Bodies
	}
	for _, operand := range operands {
		v.findSets(operand, !n.Set, seen)
	}
}

func (v *view) filters(id cat.ID) bool { return v.Nodes[id].Op == cat.Identity }

// A comparison is a relation that says how two ends stand.
type comparison struct {
	a     End
	order order
	b     End
}

// comparison recognises rf^-1;co, rf^-1;rf, co;rf and (rf^-1;co);rf, whose middle event is just a place in co.
func (v *view) comparison(seq cat.Node) (comparison, bool) {
	is := func(id cat.ID, b cat.Base) bool { return v.Nodes[id].Op == cat.Input && v.Nodes[id].Base == b }
	fromRead := v.Nodes[seq.A].Op == cat.Inverse && is(v.Nodes[seq.A].A, cat.RF)
	switch {
	case v.Machine != nil && v.Nodes[seq.A].Op == cat.Seq && is(seq.B, cat.RF): // for a bridge; a model of C does better with two steps
		first, compares := v.comparison(v.Nodes[seq.A])
		return comparison{Read, less, Read}, compares && first == comparison{Read, less, Write}
	case fromRead && is(seq.B, cat.CO):
		return comparison{Read, less, Write}, true
	case fromRead && is(seq.B, cat.RF):
		return comparison{Read, equal, Read}, true
	}
	return comparison{Write, less, Read}, is(seq.A, cat.CO) && is(seq.B, cat.RF)
}

// The verdicts on a pair are the truths of the model's nodes, computed as they are asked for.
type verdicts struct {
	pair
	view  *view
	nodes []truth
}

func (v *view) on(p pair) *verdicts {
	if v.known[p] == nil {
		v.known[p] = &verdicts{p, v, make([]truth, len(v.Nodes))}
	}
	return v.known[p]
}

// holds is whether a relation has the pair. A set is taken as the identity on it.
func (p *verdicts) holds(id cat.ID) truth {
	if p.nodes[id] == 0 {
		p.nodes[id] = p.compute(id)
	}
	return p.nodes[id]
}

func (p *verdicts) compute(id cat.ID) truth {
	n := p.view.Nodes[id]
	switch {
	case n.Op == cat.Empty:
		return no
	case n.Set:
		return min(p.identical, p.a.in[id])
	}
	switch n.Op {
	case cat.Input:
		return p.input(n.Base)
	case cat.Union:
		return max(p.holds(n.A), p.holds(n.B))
	case cat.Inter:
		return min(p.holds(n.A), p.holds(n.B))
	case cat.Diff:
		return min(p.holds(n.A), not(p.holds(n.B)))
	case cat.Inverse:
		return p.view.on(p.converse()).holds(n.A)
	case cat.Identity:
		return p.holds(n.A)
	case cat.Product:
		return min(p.a.in[n.A], p.b.in[n.B])
	case cat.Plus:
		return max(maybe, p.holds(n.A))
	case cat.Seq:
		return p.sequence(n)
	}
	return maybe
}

func (p *verdicts) sequence(n cat.Node) truth {
	switch c, compares := p.view.comparison(n); {
	case compares:
		return p.stands(c.a, c.order, c.b)
	case p.view.filters(n.A):
		return min(p.a.in[p.view.Nodes[n.A].A], p.holds(n.B))
	case p.view.filters(n.B):
		return min(p.holds(n.A), p.b.in[p.view.Nodes[n.B].A])
	}
	return maybe
}

func (p *verdicts) input(b cat.Base) truth {
	switch b {
	case cat.PO:
		return p.forth.po
	case cat.Loc:
		return p.near
	case cat.Int:
		return p.internal
	case cat.RF:
		return p.stands(Write, equal, Read)
	case cat.CO:
		return p.stands(Write, less, Write)
	case cat.Pair:
		return p.forth.paired
	case cat.Instance:
		return p.instance
	case cat.Ctrl:
		return max(p.forth.tested, p.forth.depends)
	case cat.Addr, cat.Data:
		return p.forth.depends
	}
	return maybe
}
