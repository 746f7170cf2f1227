package cat

// Facts says how a model's judgement of an execution carries over to a part of
// it. The engine needs these to say anything of runs beyond a loop's bound. False
// means only that no proof was found.
//
// Events are only ever removed if nothing that stays reads from them, so each base
// relation is then what it was among the events that stay. The exceptions are ctrl and
// pick-ctrl, which lose the pairs that came from a test in what was removed.
type Facts struct {
	// Hereditary: a consistent execution stays so when events are removed.
	Hereditary bool
	// HereditaryInReads: the same, if no write is removed, nor a read that is paired
	// with one.
	HereditaryInReads bool
	// RacesSurvive: a race stays one when events other than its two are removed.
	RacesSurvive bool
	// Extensible: a consistent execution stays so when a last event is added, and
	// its races stay races. A last event ends its thread, reads the write that was
	// last in co, and is last in co itself. In a program in bytes, it is all the pieces of an access.
	Extensible bool
	// LocalRaces: the two events of a race are on one location.
	LocalRaces bool
}

// Facts proves what it can, by induction on the relations of each check.
func (m *Model) Facts() Facts {
	if len(m.Orders) > 0 || m.IsTagged() {
		return Facts{}
	}
	some := remover{Graph: m.Graph, proved: map[goal]bool{}}
	last := remover{Graph: m.Graph, proved: map[goal]bool{}, contacts: map[ID]contact{}, pieces: m.Mixed}
	for _, g := range m.Groups { // outermost first, since an inner group may mention its unknowns
		if len(g.Bodies) > 0 {
			last.contact(g.Vars[0])
		}
	}
	reads := remover{Graph: m.Graph, proved: map[goal]bool{}, contacts: map[ID]contact{}, keepsWrites: true}
	f := Facts{Hereditary: true, HereditaryInReads: true, RacesSurvive: true, Extensible: true, LocalRaces: true}
	for _, c := range m.Axioms {
		f.Hereditary = f.Hereditary && !c.Negated && some.proves(goal{c.Node, gainsNothing})
		f.HereditaryInReads = f.HereditaryInReads && !c.Negated && reads.proves(goal{c.Node, gainsNothing})
		lastOnlyAdds := !c.Negated && last.proves(goal{c.Node, losesNothing})
		f.Extensible = f.Extensible && lastOnlyAdds && !last.contact(c.Node).mayFail(c.Test)
	}
	for _, c := range m.Races {
		pairs := c.Test == IsEmpty && !c.Negated && !m.Nodes[c.Node].Set
		f.RacesSurvive = f.RacesSurvive && pairs && some.proves(goal{c.Node, losesNothing})
		f.Extensible = f.Extensible && !c.Negated && last.proves(goal{c.Node, gainsNothing})
		f.LocalRaces = f.LocalRaces && pairs && m.within(c.Node, Loc)
	}
	return f
}

// A change is what removing events must not do to a node, among those that stay.
type change bool

const (
	gainsNothing change = false
	losesNothing change = true
)

type goal struct {
	id ID
	change
}

// A remover proves goals for the removal of any events or, if it has contacts, of
// one last event. If it keepsWrites, they are for the removal of any others.
type remover struct {
	*Graph
	proved      map[goal]bool
	contacts    map[ID]contact
	keepsWrites bool
	// pieces says that the last event may be several.
	pieces bool
}

func (r remover) proves(g goal) bool {
	holds, known := r.proved[g]
	if !known {
		holds = r.prove(r.Nodes[g.id], g.change)
		r.proved[g] = holds
	}
	return holds
}

func (r remover) prove(n Node, c change) bool {
	switch n.Op {
	case Empty, Var: // an unknown stands for the step before, which is the hypothesis
		return true
	case Input:
		if n.Base == Use { // the use may have come after the events that are removed
			return c == gainsNothing
		}
		tested := n.Base == Ctrl || n.Base == PickCtrl
		removesOnlyTheLast := r.contacts != nil && !r.keepsWrites
		return !tested || c == gainsNothing || removesOnlyTheLast
	case Diff:
		return r.proves(goal{n.A, c}) && r.proves(goal{n.B, !c})
	case Fix:
		for _, body := range r.Groups[n.A].Bodies {
			if !r.proves(goal{body, c}) {
				return false
			}
		}
		return true
	}
	if c == losesNothing && r.passesThrough(n) {
		return false
	}
	return r.proves(goal{n.A, c}) && r.proves(goal{n.B, c})
}

// passesThrough reports whether a pair of n may rest on a third, removed event.
func (r remover) passesThrough(n Node) bool {
	switch n.Op {
	case Seq:
		filters := r.Nodes[n.A].Op == Identity || r.Nodes[n.B].Op == Identity
		return !filters && r.contact(n.A).in && r.contact(n.B).out
	case Plus:
		return r.contact(n.A).in && r.contact(n.A).out
	case Domain:
		return r.contact(n.A).in
	case Range:
		return r.contact(n.A).out
	}
	return false
}

// A contact says which pairs a relation may have with a removed event: into it,
// out of it, from it to itself, or across from one of its pieces to another.
type contact struct{ in, out, loop, across bool }

var anyContact = contact{in: true, out: true, loop: true}

// within reports whether it may have a pair with both ends there.
func (c contact) within() bool { return c.loop || c.across }

// mayFail reports whether pairs with the event can make a test fail.
func (c contact) mayFail(t Test) bool {
	switch t {
	case Irreflexive:
		return c.loop
	case Acyclic:
		return c.within() || c.in && c.out
	}
	return c != contact{}
}

func (c contact) or(d contact) contact {
	return contact{c.in || d.in, c.out || d.out, c.loop || d.loop, c.across || d.across}
}

func (r remover) contact(id ID) contact {
	if r.contacts == nil {
		return anyContact
	}
	c, known := r.contacts[id]
	if !known {
		if r.keepsWrites {
			c = r.contactOfReads(r.Nodes[id])
		} else {
			c = r.contactOf(r.Nodes[id])
		}
		r.contacts[id] = c
	}
	return c
}

// contactOf gives the ways in which edges of n may touch a last event. It may give too
// many, and never too few.
func (r remover) contactOf(n Node) contact {
	switch {
	case n.Op == Empty:
		return contact{}
	case n.Op == Fix || n.Op == Var:
		return r.contactOfUnknown(n)
	case n.isInput(Whole):
		return contact{across: true}
	case n.Set, n.Op == Product, n.isInput(Loc, Int, Instance, Overlap, Misfit):
		return anyContact.or(contact{across: r.pieces})
	case n.Op == Input:
		return contact{in: true}
	case n.Op == Identity:
		return contact{loop: true}
	case r.FromRead(n): // a last update is the only write after the one that it reads
		return contact{in: true, loop: true}
	}
	a, b := r.contact(n.A), r.contact(n.B)
	switch n.Op {
	case Union:
		return a.or(b)
	case Inter:
		return contact{a.in && b.in, a.out && b.out, a.loop && b.loop, a.across && b.across}
	case Diff:
		a.loop = a.loop && n.B != r.identity()
	case Seq:
		leavesAndReturns := a.out && b.in
		return contact{
			in:     b.in || a.in && b.within(),
			out:    a.out || a.within() && b.out,
			loop:   a.loop && b.loop || a.across && b.across || leavesAndReturns,
			across: a.across && b.within() || a.within() && b.across || leavesAndReturns && r.pieces,
		}
	case Plus:
		a.loop = a.within() || a.in && a.out
		a.across = a.across || a.in && a.out && r.pieces
	case Inverse:
		a.in, a.out = a.out, a.in
	}
	return a
}

// contactOfUnknown iterates the definitions of its group from no contact at all.
func (r remover) contactOfUnknown(n Node) contact {
	g := r.Groups[n.A]
	for _, v := range g.Vars {
		r.contacts[v] = contact{}
	}
	for grown := true; grown; {
		grown = false
		for _, id := range g.Inside {
			delete(r.contacts, id)
		}
		for i, v := range g.Vars {
			next := r.contacts[v].or(r.contact(g.Bodies[i]))
			grown = grown || next != r.contacts[v]
			r.contacts[v] = next
		}
	}
	return r.contacts[g.Vars[n.B]]
}

// contactOfReads says whether an edge of n may end, or start, at an event that is
// removed when writes are kept. A set has both if it may hold one. Loops count as both.
func (r remover) contactOfReads(n Node) contact {
	switch {
	case n.Op == Empty, n.isInput(W, IW, CO, Pair):
		return contact{}
	case n.isInput(RF):
		return contact{in: true}
	case n.Op == Input, n.Op >= Var:
		return anyContact
	}
	a, b := r.contact(n.A), r.contact(n.B)
	switch n.Op {
	case Union:
		return a.or(b)
	case Inter:
		return contact{in: a.in && b.in, out: a.out && b.out}
	case Seq, Product:
		return contact{in: b.in, out: a.out}
	case Inverse:
		return contact{in: a.out, out: a.in}
	case Domain:
		return contact{in: a.out, out: a.out}
	case Range:
		return contact{in: a.in, out: a.in}
	}
	return a
}
