package checker

import "github.com/fencepost-fuzz/fencepost/internal/model/cat"

// A call is all or nothing, so no path can be half way through one. A recursive definition can be written out instead, as far
// as it grows at its right end. For "let rec a = x | a ; b and b = y | b ; b", that gives the runs of x ; y*.

// unroll has a state for each unknown, at which a run is once it has read a pair of that.
func (a *automaton) unroll(fix cat.Node, m move) {
	g := a.Target.Groups[fix.A]
	if g.Wavers {
		return
	}
	read := map[cat.ID]int{}
	for _, unknown := range g.Vars {
		read[unknown] = a.newState()
	}
	a.allow(read[g.Vars[fix.B]], m.to)
	for i, body := range g.Bodies {
		to, entries := read[g.Vars[i]], map[cat.ID]int{}
		follow := func(from int, step cat.ID) { // the ways that end in one step share its states
			if entries[step] == 0 {
				entries[step] = a.newState()
				a.build(step, move{from: entries[step], to: to}, true)
			}
			a.allow(from, entries[step])
		}
		for _, way := range a.alternatives(body) {
			switch n := a.Target.Nodes[way]; {
			case n.Set:
			case n.Free == 0:
				follow(m.from, way)
			case read[way] != 0:
				a.allow(read[way], to)
			case n.Op == cat.Seq && read[n.A] != 0:
				for _, step := range a.bases(n.B, map[cat.ID]bool{}) {
					follow(read[n.A], step)
				}
			}
		}
	}
}

// alternatives takes apart a union that mentions an unknown.
func (a *automaton) alternatives(id cat.ID) []cat.ID {
	if n := a.Target.Nodes[id]; n.Op == cat.Union && n.Free != 0 {
		return append(a.alternatives(n.A), a.alternatives(n.B)...)
	}
	return []cat.ID{id}
}

// bases lists some parts of a relation that mention no unknown.
func (a *automaton) bases(id cat.ID, seen map[cat.ID]bool) (list []cat.ID) {
	for _, way := range a.alternatives(id) {
		n, isNew := a.Target.Nodes[way], !seen[way]
		seen[way] = true
		switch {
		case isNew && n.Free == 0:
			list = append(list, way)
		case isNew && n.Op == cat.Var:
			list = append(list, a.bases(a.Target.Groups[n.A].Bodies[n.B], seen)...)
		}
	}
	return list
}
