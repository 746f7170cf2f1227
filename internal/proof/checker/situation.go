package checker

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
)

// A situation is two sites with a shape, and what that alone says of the runs between them.
type situation struct {
	from, to int
	shape    Shape
	number   int
	// pairs relates each event of the first block to each of the second.
	pairs []eventPair
	// letters has the runs that the shape makes. closing has those which the way back
	// would complete to break an axiom.
	letters  Matrix
	closing  row
	calls    []offer
	absences map[absence]bool
}

// An offer is a call that one pair of events may allow: it leads from a gate to some others.
type offer struct {
	node    cat.ID
	pair    eventPair
	gate    int
	arrival row
}

type eventPair struct {
	i, j int
	*verdicts
}

type absence struct {
	node cat.ID
	i, j int
}

func (a *Algebra) situation(from int, s Shape, to int) *situation {
	known := &a.situations[(from*len(a.sites)+to)*ShapeCount+int(s)]
	if *known == nil {
		c := &situation{from: from, to: to, shape: s, number: a.situated}
		a.situated++
		for i := range a.sites[from].events {
			for j := range a.sites[to].events {
				c.pairs = append(c.pairs, eventPair{i, j, a.relate(a.sites[from], i, s, a.sites[to], j)})
			}
		}
		c.letters = a.letterRuns(c)
		*known = c
	}
	return *known
}

func (a *Algebra) wayBack(c *situation) *situation {
	return a.situation(c.to, a.geometry.converse(a.sites[c.from].kind, a.sites[c.to].kind, c.shape), c.from)
}

// letterRuns gives the runs that go from one block to the other in a single move.
func (a *Algebra) letterRuns(c *situation) Matrix {
	from, to := a.layouts[c.from], a.layouts[c.to]
	m := make(row, len(from.gates)*a.width)
	for g, at := range from.gates {
		arrive := func(there config) { a.addRuns(m, from, g, to.after(there, a.width)) }
		st := &a.states[at.state]
		if c.shape.Thread() == Same || st.passes != nil && c.shape.Thread().precedes(true) {
			arrive(at)
		}
		for j := 0; st.passes != nil && c.shape.Thread().precedes(true) && j < len(to.site.events); j++ {
			if st.passes[to.site.classes[j]] {
				arrive(config{j, st.lands})
			}
		}
		for _, move := range st.moves {
			for _, p := range c.pairs {
				if p.i == at.event && p.holds(move.node) == yes {
					arrive(config{p.j, move.to})
				}
			}
		}
	}
	if a.Fenced && c.shape.Thread() == Early {
		before := shapeOf(Before, 0)
		m.include(a.product(nil, a.situation(c.from, before, a.fence).letters, a.situation(a.fence, before, c.to).letters))
	}
	c.calls = a.offers(c)
	a.addCalls(c, m)
	c.calls = slices.DeleteFunc(c.calls, func(o offer) bool { return o.arrival.within(a.rowOf(m, o.gate)) })
	return a.intern(m)
}

// addRuns lets whatever gets to a gate of the first block go on to some of the second.
func (a *Algebra) addRuns(m row, from *layout, gate int, to row) {
	for _, earlier := range from.into[gate] {
		a.rowOf(m, earlier).include(to)
	}
}

func (a *Algebra) offers(c *situation) (list []offer) {
	from, to := a.layouts[c.from], a.layouts[c.to]
	for _, call := range a.calls {
		for _, p := range c.pairs {
			if gate := from.gate[p.i][call.from]; gate != None && p.holds(call.node) != no {
				list = append(list, offer{call.node, p, gate, to.after(config{p.j, call.to}, a.width)})
			}
		}
	}
	return list
}

// addCalls takes the offers that the runs m allow.
func (a *Algebra) addCalls(c *situation, m row) {
	for grown := true; grown; {
		grown = false
		for i := range c.calls {
			o := &c.calls[i]
			if !o.arrival.within(a.rowOf(m, o.gate)) && a.has(o.node, c, m, o.pair, false) {
				a.addRuns(m, a.layouts[c.from], o.gate, o.arrival)
				grown = true
			}
		}
	}
}

// has reports whether the runs m show that a relation holds of a pair, or of its converse.
func (a *Algebra) has(id cat.ID, c *situation, m row, p eventPair, converse bool) bool {
	if a.verdict(id, p, converse) == yes {
		return true
	}
	a.spend(1)
	switch n := &a.Target.Nodes[id]; {
	case a.target.local[id]:
		return false
	case n.Op == cat.Union:
		return a.has(n.A, c, m, p, converse) || a.has(n.B, c, m, p, converse)
	case n.Op == cat.Inter:
		return a.has(n.B, c, m, p, converse) && a.has(n.A, c, m, p, converse)
	case n.Op == cat.Diff:
		if !a.has(n.A, c, m, p, converse) {
			return false
		}
		return a.verdict(n.B, p, converse) == no || !converse && a.absent(n.B, c, p)
	case n.Op == cat.Inverse:
		return a.has(n.A, c, m, p, !converse)
	}
	part := a.parts[id]
	if converse || part.from == 0 {
		return false
	}
	start, end := a.layouts[c.from].gate[p.i][part.from], a.layouts[c.to].gate[p.j][part.to]
	return start != None && end != None && a.rowOf(m, start).has(end)
}

func (a *Algebra) verdict(id cat.ID, p eventPair, converse bool) truth {
	if converse {
		return a.target.on(p.converse()).holds(id)
	}
	return p.holds(id)
}

// absent reports whether a relation lacks a pair for want of a write between the two.
func (a *Algebra) absent(id cat.ID, c *situation, p eventPair) bool {
	n, key := a.Target.Nodes[id], absence{id, p.i, p.j}
	if n.Op != cat.Seq {
		return false
	}
	if c.absences == nil {
		c.absences = map[absence]bool{}
	}
	if _, known := c.absences[key]; !known {
		c.absences[key] = a.nothingBetween(n.A, n.B, c.from, p.i, c.shape, c.to, p.j)
	}
	return c.absences[key]
}

// finish adds to some runs all that the shape gives, or gives nil if they break an axiom. The
// result lasts until the next call.
func (a *Algebra) finish(c *situation, runs row) row {
	if c.closing == nil {
		c.closing = a.closingRuns(c)
	}
	if runs.meets(c.closing) {
		return nil
	}
	m := append(a.scratch[:0], runs...)
	a.scratch = m
	m.include(a.matrices.rows[c.letters])
	a.addCalls(c, m)
	if m.meets(c.closing) || a.fillsEmpty(c, m) {
		return nil
	}
	return m
}

func (a *Algebra) closingRuns(c *situation) row {
	from, back := a.layouts[c.from], a.matrices.rows[a.wayBack(c).letters]
	closing := make(row, len(from.gates)*a.width)
	for there := range a.layouts[c.to].gates {
		a.rowOf(back, there).each(func(end int) {
			at := from.gates[end]
			if start := from.gate[at.event][a.states[at.state].twin]; start != None {
				a.rowOf(closing, start).set(there)
			}
		})
	}
	return a.matrices.rows[a.intern(closing)]
}

// fillsEmpty reports whether the runs m show a pair in a relation that must be empty.
func (a *Algebra) fillsEmpty(c *situation, m row) bool {
	return slices.ContainsFunc(a.empties, func(node cat.ID) bool {
		return slices.ContainsFunc(c.pairs, func(p eventPair) bool { return a.has(node, c, m, p, false) })
	})
}

// breaksAlone reports whether a shape breaks an axiom, by itself or with the way back.
func (a *Algebra) breaksAlone(c *situation) bool {
	home := a.situation(c.from, a.self(a.sites[c.from]), c.from)
	return a.finish(c, a.matrices.rows[c.letters]) == nil || a.finish(home, a.product(nil, c.letters, a.wayBack(c).letters)) == nil
}
