package cat

// A bounder rewrites a node to a lower or upper bound on it, given bounds on
// the inputs. Only the right of a difference turns a bound round.
type bounder struct {
	*Graph
	input func(b Base, upper bool) ID
	done  map[boundKey]ID
	// blind takes any event to be in the domain and the range of a relation, or none.
	blind bool
}

type boundKey struct {
	id    ID
	upper bool
}

func (b *bounder) bound(id ID, upper bool) ID {
	key := boundKey{id, upper}
	if result, ok := b.done[key]; ok {
		return result
	}
	if op := b.Nodes[id].Op; b.blind && (op == Domain || op == Range) {
		if upper {
			return b.Input(All)
		}
		return EmptySet
	}
	if n := b.Nodes[id]; n.isInput(Unequal) || n.Op == Fix && b.Groups[n.A].Wavers { // nothing is known of these
		if upper {
			return b.complement(empty(n.Set))
		}
		return empty(n.Set)
	}
	switch n := b.Nodes[id]; n.Op {
	case Empty:
		return id
	case Input:
		b.done[key] = b.input(n.Base, upper)
	case Order: // whichever is chosen
		if !upper {
			return EmptyRelation
		}
		b.done[key] = b.bound(n.A, true)
	case Fix:
		b.boundGroup(b.Groups[n.A], upper)
	default:
		b.done[key] = b.Apply(n.Op, b.bound(n.A, upper), b.bound(n.B, upper != (n.Op == Diff)))
	}
	return b.done[key]
}

func (b *bounder) boundGroup(old Group, upper bool) {
	sets, bodies := make([]bool, len(old.Vars)), make([]ID, len(old.Vars))
	for i, v := range old.Vars {
		sets[i] = b.Nodes[v].Set
	}
	group := b.openGroup(sets)
	for i, v := range old.Vars {
		b.done[boundKey{v, upper}] = b.Groups[group].Vars[i]
	}
	for i, body := range old.Bodies {
		bodies[i] = b.bound(body, upper)
	}
	for i, solution := range b.closeGroup(group, bodies) {
		b.done[boundKey{old.Solutions[i], upper}] = solution
	}
}

// Interval returns, for each check, one that fails only if it does. They read
// each input b as a lower bound, and b+Bases as an upper one. Negated checks
// are left out.
func (g *Graph) Interval(checks []Check) []Check { return g.interval(checks, false) }

// UpperInterval is the same with a check that holds only if the given one does.
func (g *Graph) UpperInterval(checks []Check) []Check { return g.interval(checks, true) }

func (g *Graph) interval(checks []Check, upper bool) []Check {
	b := bounder{g, func(base Base, upper bool) ID {
		if upper {
			base += Bases
		}
		return g.Input(base)
	}, map[boundKey]ID{}, false}
	var bounds []Check
	for _, c := range checks {
		if !c.Negated {
			c.Node = b.bound(c.Node, upper)
			bounds = append(bounds, c)
		}
	}
	return bounds
}

// Static returns, for each check, one that depends on the program alone and
// holds only if the check holds in all its executions.
func (g *Graph) Static(checks []Check) []Check {
	between := func(from, to ID) ID {
		return g.Apply(Diff, g.Apply(Inter, g.Apply(Product, from, to), g.Input(Loc)), g.identity())
	}
	later := g.Apply(Diff, g.Input(W), g.Input(IW))
	b := bounder{g, func(base Base, upper bool) ID {
		switch {
		case base == RF && upper:
			return between(g.Input(W), g.Input(R))
		case base == RF:
			return EmptyRelation
		case base == CO && upper:
			return between(g.Input(W), later)
		case base == CO:
			return between(g.Input(IW), later)
		}
		return g.Input(base)
	}, map[boundKey]ID{}, false}
	bounds := make([]Check, len(checks))
	for i, c := range checks {
		c.Node = b.bound(c.Node, !c.Negated)
		bounds[i] = c
	}
	return bounds
}

// WidenRaces makes each check of races fail wherever it did, and also where only some third
// event was lacking, such as one that uses a read. It reports whether that changed any.
func (m *Model) WidenRaces() (changed bool) {
	b := bounder{m.Graph, func(base Base, _ bool) ID { return m.Input(base) }, map[boundKey]ID{}, true}
	for i, c := range m.Races {
		m.Races[i].Node = b.bound(c.Node, !c.Negated)
		changed = changed || m.Races[i].Node != c.Node
	}
	return changed
}
