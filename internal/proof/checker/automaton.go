package checker

import (
	"maps"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
)

// An automaton reads paths of the target's events. A run from the start of a relation's part
// to its end shows that the target has the relation. Leaving out a move only loses runs, so
// nothing here needs to be complete.
//
// For "acyclic (po ; [F] ; po) | rfe" it has three states. Two moves along po lead from the start
// to the end, by way of a state at the fence, and one move along rfe leads there directly. From
// the end it may start again.
type automaton struct {
	*World
	states []state
	// calls are the moves that a pair allows if other parts accept it.
	calls []move
	// parts has those of some relations, and visited the relations that addParts has been given.
	parts   []move
	visited map[cat.ID]bool
	// starts are those of the axioms.
	starts []int
	// empties are the relations that the axioms say are empty.
	empties []cat.ID
	copies  bool
	letters map[cat.ID]*letter
	sizes   map[cat.ID]int
}

type state struct {
	moves []move
	// free are the states that it is at no cost.
	free []int
	// A state with passes is in the middle of a step along po, which may pass over any number of
	// blocks, and end at an event of those classes in the state lands.
	passes map[*class]bool
	lands  int
	// twin, in the second copy of an axiom, is the same state in the first. Otherwise it is 0.
	twin int
	// ofPart says that it is of a relation, and not of an axiom.
	ofPart bool
}

// A move is allowed by a pair of events that is in a relation.
type move struct {
	from, to int
	node     cat.ID
	// middle is the first of the states for the letter's passes.
	middle int
}

// A letter is a local relation, with the classes of event between which it may hold.
type letter struct {
	// passes has sets of classes. The letter holds wherever po leads from a class to one in the
	// set that pass gives it.
	passes []map[*class]bool
	pass   map[*class]int
	// leaves has the classes that it leads from in any other way, and enters those that it leads to.
	leaves, enters map[*class]bool
}

func (a *automaton) letter(node cat.ID) *letter {
	if l := a.letters[node]; l != nil {
		return l
	}
	l := &letter{pass: map[*class]int{}, leaves: map[*class]bool{}, enters: map[*class]bool{}}
	a.letters[node] = l
	along := a.alongPO(node)
	for _, p := range a.pairs {
		if p.holds(node) != yes {
			continue
		}
		l.enters[p.b] = true
		if p.forth.po == yes && along[p.a][p.b] {
			l.addPass(p.a, along[p.a])
		} else if p.identical == no {
			l.leaves[p.a] = true
		}
	}
	a.spend(len(a.pairs) / 16)
	return l
}

func (l *letter) addPass(from *class, to map[*class]bool) {
	if _, known := l.pass[from]; known {
		return
	}
	i := slices.IndexFunc(l.passes, func(other map[*class]bool) bool { return maps.Equal(other, to) })
	if i < 0 {
		i = len(l.passes)
		l.passes = append(l.passes, to)
	}
	l.pass[from] = i
}

// alongPO gives the classes between which every possible pair in po is in a relation.
func (a *automaton) alongPO(node cat.ID) map[*class]map[*class]bool {
	along := map[*class]map[*class]bool{}
	for _, p := range a.pairs {
		if p.forth.po != yes {
			continue
		}
		if along[p.a] == nil {
			along[p.a] = map[*class]bool{}
		}
		always, met := along[p.a][p.b]
		along[p.a][p.b] = (always || !met) && p.holds(node) == yes
	}
	return along
}

// Limits on an automaton. Past the first, an axiom calls its closures and does not copy them.
const (
	maxCopied = 24
	maxStates = 3_000
)

// size counts the letters of a relation. It is 0 if no run could show it.
func (a *automaton) size(id cat.ID) int {
	size, known := a.sizes[id]
	if known {
		return size
	}
	switch n := a.Target.Nodes[id]; {
	case a.target.local[id]:
		size = min(1, len(a.letter(id).enters))
	case n.Op == cat.Seq || n.Op == cat.Inter: // a run must show both operands
		if a.size(n.A) > 0 && a.size(n.B) > 0 {
			size = min(a.size(n.A)+a.size(n.B), maxStates)
		}
	case n.Op == cat.Union:
		size = min(a.size(n.A)+a.size(n.B), maxStates)
	case n.Op == cat.Plus, n.Op == cat.Diff:
		size = a.size(n.A)
	case n.Op == cat.Fix, n.Op == cat.Var:
		size = 1
	}
	a.sizes[id] = size
	return size
}

func (a *automaton) newState() int {
	a.states = append(a.states, state{})
	return len(a.states) - 1
}

func (a *automaton) allow(from, to int) { a.states[from].free = append(a.states[from].free, to) }

// addAxiom writes it twice in a row. A run from a twin to its state, from an event back to that
// event, then has a run of the whole relation from some event to itself.
func (a *automaton) addAxiom(c cat.Check) {
	switch {
	case c.Negated:
		return
	case c.Test == cat.IsEmpty:
		a.empties = append(a.empties, c.Node)
		a.addParts(c.Node)
		return
	}
	var copies [2]move
	calls := len(a.calls)
	for i := range copies {
		copies[i] = move{from: a.newState(), to: a.newState()}
		if n := a.Target.Nodes[c.Node]; c.Test == cat.Acyclic || n.Op == cat.Plus {
			a.allow(copies[i].to, copies[i].from)
		}
		a.buildWhole(c.Node, copies[i])
	}
	if len(a.states) < maxStates { // or the copies may differ
		a.starts = append(a.starts, copies[0].from)
		a.allow(copies[0].to, copies[1].from)
		for s := copies[0].from; s < copies[1].from; s++ {
			a.states[s+copies[1].from-copies[0].from].twin = s
		}
	}
	for _, call := range a.calls[calls:] {
		a.addParts(call.node)
	}
}

// addParts gives a part of its own to each path that the answer to Algebra.has may need.
func (a *automaton) addParts(id cat.ID) {
	n := a.Target.Nodes[id]
	if a.visited[id] || a.target.local[id] {
		return
	}
	a.visited[id] = true
	switch n.Op {
	case cat.Union, cat.Inter, cat.Inverse:
		a.addParts(n.A)
		a.addParts(n.B)
		return
	case cat.Diff: // no run can show that a pair is absent
		a.addParts(n.A)
		return
	}
	calls := len(a.calls)
	a.parts[id] = move{from: a.newState(), to: a.newState()}
	a.buildWhole(id, a.parts[id])
	for s := a.parts[id].from; s < len(a.states); s++ {
		a.states[s].ofPart = true
	}
	for _, call := range a.calls[calls:] {
		a.addParts(call.node)
	}
}

// buildWhole is build, for a relation that cannot call itself.
func (a *automaton) buildWhole(id cat.ID, m move) {
	switch n := a.Target.Nodes[id]; {
	case n.Op == cat.Plus:
		a.build(n.A, a.loop(m), a.copies || a.size(id) <= maxCopied)
	case !n.Set && (n.Op == cat.Fix || n.Op == cat.Var):
		a.build(a.Target.Groups[n.A].Bodies[n.B], m, false)
	default:
		a.build(id, m, a.copies || a.size(id) <= maxCopied)
	}
}

// loop gives two states between which a move can be made any number of times, on the way of m.
func (a *automaton) loop(m move) move {
	inner := move{from: a.newState(), to: a.newState()}
	a.allow(m.from, inner.from)
	a.allow(inner.to, inner.from)
	a.allow(inner.to, m.to)
	return inner
}

// build adds runs from m.from to m.to for a relation, and no move into the first or out of the second.
func (a *automaton) build(id cat.ID, m move, copies bool) {
	m.node = id
	switch n := a.Target.Nodes[id]; {
	case a.size(id) == 0 || len(a.states) >= maxStates:
	case a.target.local[id]:
		m.middle = len(a.states)
		for _, classes := range a.letter(id).passes {
			a.states = append(a.states, state{passes: classes, lands: m.to})
		}
		a.states[m.from].moves = append(a.states[m.from].moves, m)
	case n.Op == cat.Union:
		a.build(n.A, m, copies)
		a.build(n.B, m, copies)
	case n.Op == cat.Seq:
		between := a.newState()
		a.build(n.A, move{from: m.from, to: between}, copies)
		a.build(n.B, move{from: between, to: m.to}, copies)
	case n.Op == cat.Plus && (copies || a.size(id) == 1):
		a.build(n.A, a.loop(m), copies)
	case n.Op == cat.Plus:
		inner := a.loop(m)
		a.calls = append(a.calls, move{from: inner.from, to: inner.to, node: id})
	case a.Skeleton && n.Op == cat.Fix && n.Free == 0:
		a.unroll(n, m)
	case a.Skeleton: // each call adds gates, and a machine's model has many copies of each
	default:
		a.calls = append(a.calls, m)
	}
	a.spend(1)
}
