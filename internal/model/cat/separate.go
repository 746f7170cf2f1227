package cat

// Separable reports whether the model provably judges the two sides of a split each by itself.
// A split parts the events of an execution into earlier and later ones that share no location,
// and po and the dependencies cross it only forwards. The execution is then consistent if
// and only if both sides are, and fails a check of races if and only if one side does.
// False means only that no proof was found.
func (m *Model) Separable() bool {
	s := separator{m.Graph, facts[crossing]{}}
	for _, checks := range [][]Check{m.Axioms, m.Races} {
		for _, c := range checks {
			if c.Negated || !s.of(c.Node).cannotFail(c.Test) {
				return false
			}
		}
	}
	// The two events of an update have one location. Those of registers have none, and loc joins them across a split.
	return !m.Splits && !m.Detailed && !m.IsTagged()
}

// A crossing says what a node may do at a split.
type crossing struct {
	// forwards and backwards say that it may have pairs that cross.
	forwards, backwards bool
	// leaks says that within one side, it may differ from what it is if that side stands alone.
	leaks bool
}

// cannotFail reports whether a test that holds of each side holds of both together.
func (c crossing) cannotFail(t Test) bool {
	switch t {
	case Irreflexive:
		return !c.leaks
	case Acyclic:
		return !c.leaks && !c.returns(c)
	}
	return c == crossing{}
}

// returns reports whether a pair of c and then one of d may cross the split and come back.
func (c crossing) returns(d crossing) bool {
	return c.forwards && d.backwards || c.backwards && d.forwards
}

type separator struct {
	*Graph
	known facts[crossing]
}

func (s separator) of(id ID) crossing { return s.known.of(id, s.compute) }

// compute may give too much, and never too little.
func (s separator) compute(id ID) crossing {
	n := s.Nodes[id]
	switch {
	case n.Op == Empty, n.Op == Input && n.Set, n.isInput(Loc, RF, CO, Pair, Instance):
		return crossing{}
	case n.Op == Input:
		return crossing{forwards: true, backwards: n.Base == Int}
	case n.Op == Var: // an unknown stands for the step before, of which this is the hypothesis
		return crossing{forwards: !n.Set}
	case n.Op == Fix:
		return s.solution(n)
	case n.Op == Order:
		return crossing{true, true, true}
	}
	a, b := s.of(n.A), s.of(n.B)
	c := crossing{a.forwards || b.forwards, a.backwards || b.backwards, a.leaks || b.leaks}
	switch n.Op {
	case Inter:
		c.forwards, c.backwards = a.forwards && b.forwards, a.backwards && b.backwards
	case Diff:
		c.forwards, c.backwards = a.forwards, a.backwards
	case Product:
		c.forwards, c.backwards = true, true
	case Inverse:
		c.forwards, c.backwards = a.backwards, a.forwards
	case Seq:
		c.leaks = c.leaks || a.returns(b)
	case Plus:
		c.leaks = c.leaks || a.returns(a)
	case Domain, Range:
		return crossing{leaks: a != crossing{}}
	}
	return c
}

// solution has the hypothesis, if each definition of the group keeps it.
func (s separator) solution(n Node) crossing {
	for _, body := range s.Groups[n.A].Bodies {
		if c := s.of(body); c.backwards || c.leaks {
			return crossing{true, true, true}
		}
	}
	return crossing{forwards: !n.Set}
}
