package sweep

import (
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
)

// reaches is set where some consistent execution ends in a state. The state -1 is one
// that no candidate has.
func (s *side) reaches(state int) relation.Wire {
	if state < 0 {
		return relation.False
	}
	if s.certain[state] {
		return relation.True
	}
	sum := relation.False
	for _, c := range s.candidates {
		if c.state == state && sum != relation.True {
			sum = s.Or(sum, s.AndNot(relation.True, s.ask(inconsistent, c)))
		}
	}
	return sum
}

// mayRace is set where the program alone does not show that it is free of races.
func (s *side) mayRace() relation.Wire {
	sum := relation.False
	for i, c := range s.candidates {
		if len(s.model.Races) > 0 && (i == 0 || s.candidates[i-1].path != c.path) {
			sum = s.Or(sum, s.ask(mayRace, c))
		}
	}
	return sum
}

// races is set where the i-th candidate is consistent and has a race. The first candidates
// and the last are the least alike, so the order alternates between the two ends.
func (s *side) races(i int) relation.Wire {
	c := s.candidates[i/2+i%2*(len(s.candidates)-i)]
	if len(s.model.Races) == 0 {
		return relation.False
	}
	race := s.ask(racy, c)
	if race == relation.False || c.certain {
		return race
	}
	return s.AndNot(race, s.ask(inconsistent, c))
}

// ask returns the wire of a question about a candidate, or about its path.
func (s *side) ask(q question, c candidate) relation.Wire {
	p := &s.paths[c.path]
	if p.entry < 0 {
		p.entry = s.memo.find(-1, s.words[p.words:][:sets+int(s.past-cat.PO+1)*p.events])
	}
	at := p.entry
	if q != mayRace {
		at = s.memo.find(p.entry, s.words[c.words:][:2*p.events])
	}
	wire := &s.memo.entries[at].wires[q]
	if *wire == unbuilt {
		s.turnTo(c, at)
		checks := [questions][]cat.Check{mayRace: s.model.MayRace, racy: s.model.Races, inconsistent: s.model.Axioms}
		*wire = s.Fails(checks[q]...)
	}
	return *wire
}

// turnTo gives the wiring a candidate, for the entry with that number.
func (s *side) turnTo(c candidate, entry int) {
	if s.wiredEntry == entry {
		return
	}
	p, f := &s.paths[c.path], &s.frame
	copy(f.Rel(cat.RF)[:p.events], s.words[c.words:])
	copy(f.Rel(cat.CO)[:p.events], s.words[c.words+p.events:])
	s.wiredEntry = entry
	if s.wiredPath == p.entry {
		s.Refresh()
		return
	}
	s.wiredPath = p.entry
	f.N = p.events
	words := s.words[p.words:]
	words = words[copy(f.Sets[:], words):]
	for b := cat.PO; b < s.past; b++ {
		words = words[copy(f.Rel(b)[:f.N], words):]
	}
	s.varied = s.varied[:0]
	for e, tag := range words[:f.N] {
		if v, ok := varied(s.factors, int16(tag)); ok {
			v.Event = e
			s.varied = append(s.varied, v)
		}
	}
	s.Load(relation.Family{May: f, Must: f, Varied: s.varied})
}
