package cat

// A direction says where the pairs of a relation may lie in a total order that
// contains po, rf, co and fr. A sequentially consistent execution has one.
type direction uint8

const (
	forward direction = 1 << iota
	diagonal
	backward
	anywhere = forward | diagonal | backward
)

// AllowsSC reports whether the axioms provably hold in every sequentially
// consistent execution. It takes addr, data and ctrl to lie within po, which the
// caller must check of the execution. False means only that no proof was found.
func (m *Model) AllowsSC() bool {
	if len(m.Orders) > 0 || m.HasPairs() || m.Mixed { // an access may then be several events
		return false
	}
	o := orderer{m.Graph, facts[direction]{}}
	for _, c := range m.Axioms {
		d := o.of(c.Node)
		noCycle := c.Test == Acyclic && d == forward
		noLoop := c.Test == Irreflexive && d&diagonal == 0
		holds := d == 0 || noCycle || noLoop
		if c.Negated || !holds {
			return false
		}
	}
	return true
}

type orderer struct {
	*Graph
	known facts[direction]
}

func (o orderer) of(id ID) direction { return o.known.of(id, o.compute) }

// compute gives the directions in which edges of n may run, in a total order that
// holds the base relations. It may give too many, and never too few.
func (o orderer) compute(id ID) direction {
	n := o.Nodes[id]
	switch {
	case n.Op == Empty:
		return 0
	case n.Set:
		return anywhere
	}
	switch n.Op {
	case Input:
		if n.Base == Loc || n.Base == Int {
			return anywhere
		}
		return forward
	case Union:
		return o.of(n.A) | o.of(n.B)
	case Inter:
		return o.of(n.A) & o.of(n.B)
	case Diff:
		if n.B == o.identity() {
			return o.of(n.A) &^ diagonal
		}
		return o.of(n.A)
	case Seq:
		if o.FromRead(n) {
			return forward | diagonal
		}
		return compose(o.of(n.A), o.of(n.B))
	case Plus:
		d := o.of(n.A)
		return d | compose(d, d)
	case Inverse:
		d := o.of(n.A)
		return d&diagonal | d&forward<<2 | d&backward>>2
	case Identity:
		return diagonal
	case Fix:
		o.solve(o.Groups[n.A])
		return o.known[o.Groups[n.A].Vars[n.B]]
	}
	return anywhere
}

func (o orderer) solve(g Group) {
	for _, v := range g.Vars {
		o.known[v] = 0
	}
	for grown := true; grown; {
		grown = false
		for _, id := range g.Inside {
			delete(o.known, id)
		}
		for i, v := range g.Vars {
			if d := o.of(g.Bodies[i]); d&^o.known[v] != 0 {
				o.known[v] |= d
				grown = true
			}
		}
	}
}

func compose(a, b direction) direction {
	switch {
	case a == 0 || b == 0:
		return 0
	case a&forward != 0 && b&backward != 0, a&backward != 0 && b&forward != 0:
		return anywhere
	}
	return (a|b)&^diagonal | a&b&diagonal
}
