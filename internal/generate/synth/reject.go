package synth

import "github.com/fencepost-fuzz/fencepost/lang"

// crowded reports whether p has so many candidate executions that it would cost
// as much as thousands of other programs. The allowance grows with MaxEvents.
func (b *builder) crowded(p *lang.Program) bool {
	var c census
	for _, block := range p.Threads {
		c.count(block, 1)
	}
	candidates := 1.0
	if b.config.Sparse {
		candidates = 4
	}
	for _, at := range c {
		reads := at.loads
		if b.config.Sparse || at.unordered { // coherence does not say what an update reads
			reads += at.updates
		}
		if at.unordered {
			reads += 2
		}
		for i := range at.writes {
			candidates *= float64(i + 1)
		}
		for range reads {
			candidates *= float64(at.writes + 1)
		}
	}
	return candidates > float64(int(6000)<<min(max(0, b.config.MaxEvents-9), 20))
}

// A census counts the accesses to each location, by the last letter of its name.
type census [16]struct {
	loads, writes, updates int
	// unordered says that two of them in one thread are.
	unordered bool
}

// placeOf counts a computed address with the location that it starts from.
func placeOf(s *lang.Stmt) byte {
	loc := s.Loc
	if s.Addr != nil && s.Addr.X != nil {
		loc = s.Addr.X.Name.ID
	}
	if loc == "" {
		loc = locationName(0)
	}
	return loc[len(loc)-1] % 16
}

func (c *census) count(block []lang.Stmt, times int) {
	for i := range block {
		switch s := &block[i]; {
		case s.Op == lang.While:
			c.count(s.Body, 2*times)
		case s.Op.Compound():
			c.count(s.Body, times)
			c.count(s.Else, times)
			if s.Op == lang.Unordered {
				c.markUnordered(s.Body)
			}
		case s.Op == lang.Load:
			c[placeOf(s)].loads += times
		case s.Op.Writes():
			c[placeOf(s)].writes += times
			if s.Op.Reads() {
				c[placeOf(s)].updates += times
			}
		}
	}
}

func (c *census) markUnordered(branches []lang.Stmt) {
	var seen [len(c)]bool
	lang.Walk(branches, func(s *lang.Stmt) {
		if s.Op.Access() {
			at := placeOf(s)
			c[at].unordered = c[at].unordered || seen[at]
			seen[at] = true
		}
	})
}

// plainlyRacy reports whether two threads conflict on a plain access with no
// branch or loop to guard either. Such a source would test nothing.
func (b *builder) plainlyRacy(p *lang.Program) bool {
	for t, block := range p.Threads {
		for i := 0; i < len(block) && block[i].Op != lang.While; i++ {
			s := &block[i]
			canRace := s.Mode == lang.NA || b.config.Disciplined && s.Mode != lang.SC
			if s.Loc == "" || !canRace {
				continue
			}
			for u, other := range p.Threads {
				for j := 0; u != t && j < len(other) && other[j].Op != lang.While; j++ {
					if other[j].Loc == s.Loc && (s.Op.Writes() || other[j].Op.Writes()) {
						return true
					}
				}
			}
		}
	}
	return false
}
