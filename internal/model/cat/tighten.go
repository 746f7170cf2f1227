package cat

// Tightens reports whether moving one event from some base sets to others provably makes no
// execution consistent that was not, and gives none a race. Each argument has a bit for each
// set. False means only that no proof was found.
//
// Why: every relation that an axiom tests can only gain pairs, and every one that holds races can
// only lose them. A test that fails on a relation fails on a larger one.
func (m *Model) Tightens(from, to uint64) bool {
	t := tightener{m.Graph, m.Pointwise(), m.holding(from), m.holding(to), facts[trend]{}}
	keeps := func(checks []Check, allowed trend) bool {
		for _, c := range checks {
			if d := t.of(c.Node); d&^allowed != 0 || c.Negated && d != 0 {
				return false
			}
		}
		return true
	}
	return keeps(m.Axioms, gains) && keeps(m.Races, loses)
}

// A trend says what may become of a node when the event moves.
type trend uint8

const (
	gains trend = 1 << iota
	loses
)

type tightener struct {
	*Graph
	// before and after say which pointwise sets have the event.
	pointwise, before, after []bool
	known                    facts[trend]
}

func (t tightener) of(id ID) trend { return t.known.of(id, t.compute) }

// compute may give too much, and never too little.
func (t tightener) compute(id ID) (d trend) {
	n := t.Nodes[id]
	switch {
	case t.pointwise[id] && t.before[id] == t.after[id]:
		return 0
	case t.pointwise[id] && t.after[id]:
		return gains
	case t.pointwise[id]:
		return loses
	case n.Op == Empty, n.Op == Input, n.Op == Var: // a least solution goes the way of its definitions
		return 0
	case n.Op == Order:
		return gains | loses
	case n.Op == Fix:
		for _, body := range t.Groups[n.A].Bodies {
			d |= t.of(body)
		}
		return d
	case n.Op == Diff:
		taken := t.of(n.B)
		return t.of(n.A) | taken&gains<<1 | taken&loses>>1
	}
	return t.of(n.A) | t.of(n.B)
}
