package prove

import "github.com/fencepost-fuzz/fencepost/internal/model/cat"

// mustSee guesses which writes an unused load must see: those that would close a forbidden cycle if it read an earlier one.
//
// From "irreflexive hb ; fr" it makes hb. From "acyclic a ; fr ; b | c" it makes b ; (a ; fr ; b | c)* ; a.
func mustSee(m *cat.Model) cat.ID {
	s := splitter{m, m.Only(m.Input(cat.All)), map[cat.ID]sides{}}
	all := cat.EmptyRelation
	for _, c := range m.Axioms {
		switch around := s.of(c.Node); c.Test {
		case cat.Acyclic:
			all = m.Any(all, s.then(around.after, s.star(c.Node), around.before))
		case cat.Irreflexive:
			all = m.Any(all, s.then(around.after, around.before))
		}
	}
	return all
}

// The sides of a relation are the parts of its paths that come before an edge of fr, and after one.
type sides struct{ before, after cat.ID }

type splitter struct {
	*cat.Model
	identity cat.ID
	known    map[cat.ID]sides
}

func (s splitter) of(id cat.ID) sides {
	if _, known := s.known[id]; !known {
		s.known[id] = s.split(id)
	}
	return s.known[id]
}

func (s splitter) split(id cat.ID) sides {
	n := s.Nodes[id]
	switch {
	case n.Set:
	case s.FromRead(n):
		return sides{s.identity, s.identity}
	case n.Op == cat.Diff:
		return s.of(n.A)
	case n.Op == cat.Union, n.Op == cat.Inter:
		return sides{s.Any(s.of(n.A).before, s.of(n.B).before), s.Any(s.of(n.A).after, s.of(n.B).after)}
	case n.Op == cat.Seq:
		return sides{s.Any(s.of(n.A).before, s.then(n.A, s.of(n.B).before)), s.Any(s.then(s.of(n.A).after, n.B), s.of(n.B).after)}
	case n.Op == cat.Plus:
		return sides{s.then(s.star(id), s.of(n.A).before), s.then(s.of(n.A).after, s.star(id))}
	}
	return sides{cat.EmptyRelation, cat.EmptyRelation}
}

func (s splitter) star(id cat.ID) cat.ID {
	return s.Any(s.identity, s.Apply(cat.Plus, id, cat.EmptySet))
}

// then leaves out each identity, which would only add states.
func (s splitter) then(list ...cat.ID) cat.ID {
	all := s.identity
	for _, id := range list {
		switch {
		case all == s.identity:
			all = id
		case id != s.identity:
			all = s.Then(all, id)
		}
	}
	return all
}
