package checker

import "math/bits"

// A config is a state of the automaton at an event of the target. A state in the middle of a
// step along po is at a whole block, and has the event 0.
type config struct{ event, state int }

// A layout numbers the gates of a site: the configs by which a run can go on to another block.
// They are the rows and columns of a matrix.
type layout struct {
	site  site
	gates []config
	// gate has the number of each config, or None.
	gate [][]int
	// onward has the gates that a config gets to inside the block, and into those that get to a gate.
	onward map[config]row
	into   [][]int
	inner  map[config][]config
}

// A row has a bit for each gate.
type row []uint64

func (r row) has(i int) bool { return r[i/64]>>(i%64)&1 != 0 }
func (r row) set(i int)      { r[i/64] |= 1 << (i % 64) }

func (r row) include(other row) {
	for i, word := range other {
		r[i] |= word
	}
}

func (r row) meets(other row) bool {
	for i, word := range r {
		if word&other[i] != 0 {
			return true
		}
	}
	return false
}

// within reports whether other has every bit of r.
func (r row) within(other row) bool {
	for i, word := range r {
		if word&^other[i] != 0 {
			return false
		}
	}
	return true
}

// withinBoth reports whether each bit of r is in one of two others.
func (r row) withinBoth(a, b row) bool {
	a, b = a[:len(r)], b[:len(r)]
	for i, word := range r {
		if word&^(a[i]|b[i]) != 0 {
			return false
		}
	}
	return true
}

func (r row) each(visit func(int)) {
	for i, word := range r {
		for ; word != 0; word &= word - 1 {
			visit(64*i + bits.TrailingZeros64(word))
		}
	}
}

// innerMoves gives the moves that stay in a block.
func (a *automaton) innerMoves(s site) map[config][]config {
	inner := map[config][]config{}
	for i := range s.events {
		for from, st := range a.states {
			here := config{i, from}
			for _, to := range st.free {
				inner[here] = append(inner[here], config{i, to})
			}
			for _, m := range st.moves {
				if pass, has := a.letter(m.node).pass[s.classes[i]]; has {
					inner[here] = append(inner[here], config{0, m.middle + pass})
				}
				for j := range s.events {
					if a.relate(s, i, a.self(s), s, j).holds(m.node) == yes {
						inner[here] = append(inner[here], config{j, m.to})
					}
				}
			}
		}
		a.spend(len(a.states) / 16)
	}
	return inner
}

func (l *layout) reach(from config, seen map[config]bool) {
	if !seen[from] {
		seen[from] = true
		for _, to := range l.inner[from] {
			l.reach(to, seen)
		}
	}
}

// findGates gives the sites of one code the same gates: those that a run can both enter and leave.
func (a *automaton) findGates(sites []*layout) {
	c := sites[0].site.code
	entered := map[config]bool{}
	leaves := map[config]bool{}
	for _, l := range sites {
		seen := map[config]bool{}
		enter := func(at config) { l.reach(at, seen) }
		for i, class := range c.classes {
			a.visitEnds(i, class, enter, func(at config) { leaves[at] = true })
		}
		for at := range seen {
			entered[at] = true
		}
	}
	var gates []config
	gate := make([][]int, max(1, len(c.events)))
	for i := range gate {
		for s, st := range a.states {
			gate[i] = append(gate[i], None)
			at := config{i, s}
			passesOver := st.passes != nil && i == 0
			if passesOver || entered[at] && leaves[at] {
				gate[i][s] = len(gates)
				gates = append(gates, at)
			}
		}
	}
	for _, l := range sites {
		l.gates, l.gate = gates, gate
	}
}

// visitEnds lists the configs of the i-th event at which a run may enter its block, and may leave.
func (a *automaton) visitEnds(i int, k *class, enter, leave func(config)) {
	for _, st := range a.states {
		for _, m := range st.moves {
			if a.letter(m.node).enters[k] {
				enter(config{i, m.to})
			}
			if a.letter(m.node).leaves[k] {
				leave(config{i, m.from})
			}
		}
	}
	for _, call := range a.calls {
		leave(config{i, call.from})
		enter(config{i, call.to})
	}
	for _, part := range a.parts {
		if part.from == 0 {
			continue
		}
		enter(config{i, part.from})
		leave(config{i, part.from})
		leave(config{i, part.to})
	}
	for _, start := range a.starts {
		enter(config{i, start})
	}
}

// after gives the gates that a config gets to inside its block.
func (l *layout) after(from config, words int) row {
	if l.onward[from] == nil {
		r, seen := make(row, words), map[config]bool{}
		l.reach(from, seen)
		for at := range seen {
			if g := l.gate[at.event][at.state]; g != None {
				r.set(g)
			}
		}
		l.onward[from] = r
	}
	return l.onward[from]
}
