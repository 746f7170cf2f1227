package within

import (
	"math/big"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
)

// Two models may bracket one relation differently, as in [R] ; (addr | data) and [R] ; addr | [R] ; data. So a relation is
// also read as a set of paths, and each path of one term is followed through the other.

// A rest is a sequence of relations that is still to be followed. The number 0 is the empty one.
type rest struct {
	first *term
	later int
}

// An automaton numbers the rests.
type automaton struct {
	rests   []rest
	numbers map[rest]int
}

func newAutomaton() automaton { return automaton{rests: []rest{{}}, numbers: map[rest]int{}} }

func (m *automaton) number(first *term, later int) int {
	r := rest{first, later}
	if m.numbers[r] == 0 {
		m.numbers[r] = len(m.rests)
		m.rests = append(m.rests, r)
	}
	return m.numbers[r]
}

// A progress is a set of rests. For each, the path so far and then any pair of the rest make a pair of the goal.
type progress = *big.Int

// add puts a rest into p, with each way in which it can begin.
func (c *comparer) add(p progress, n int) {
	if p.Bit(n) != 0 || !c.spend() {
		return
	}
	p.SetBit(p, n, 1)
	switch t, later := c.rests[n].first, c.rests[n].later; {
	case n == 0:
	case t.op == cat.Union:
		c.add(p, c.number(t.a, later))
		c.add(p, c.number(t.b, later))
	case t.op == cat.Seq:
		c.add(p, c.number(t.a, c.number(t.b, later)))
	case t.op == cat.Plus:
		c.add(p, c.number(t.a, later))
		c.add(p, c.number(t.a, n))
	case t.op == cat.Identity && t.a.isInput(cat.All):
		c.add(p, later)
	}
}

// isRegular reports whether add takes a term apart.
func isRegular(t *term) bool { return t.op == cat.Union || t.op == cat.Seq || t.op == cat.Plus }

// byPaths reports whether every path of a can be followed to the end of b.
func (c *comparer) byPaths(a, b *term) bool {
	if !isRegular(a) && !isRegular(b) && a.op != cat.Input {
		return false
	}
	start := new(big.Int)
	c.add(start, c.number(b, 0))
	return !slices.ContainsFunc(c.follow(a, start), func(p progress) bool { return p.Bit(0) == 0 })
}

// follow lists progresses. Each pair of t leads from p to at least one of them.
func (c *comparer) follow(t *term, p progress) (list []progress) {
	if p.Sign() == 0 || !c.spend() {
		return []progress{new(big.Int)}
	}
	whole := c.step(t, p)
	switch {
	case t.op == cat.Empty:
	case t.op == cat.Identity: // it stays at one event, and may pass several tests there
		for list = []progress{p}; !covers(list[0], whole); whole = c.step(t, list[0]) {
			list[0] = new(big.Int).Or(list[0], whole)
		}
	case t.op == cat.Union:
		list = append(c.follow(t.a, p), c.follow(t.b, p)...)
	case t.op == cat.Seq:
		for _, middle := range c.follow(t.a, p) {
			list = append(list, c.follow(t.b, middle)...)
		}
	case t.op == cat.Plus:
		list = c.repeat(t.a, p)
	case t.op == cat.Inter:
		others := c.follow(t.b, p)
		for _, one := range c.follow(t.a, p) {
			for _, other := range others {
				list = append(list, new(big.Int).Or(one, other))
			}
		}
	case t.op == cat.Diff:
		list = c.follow(t.a, p)
	case t.op == cat.Input && c.known[t.base] != nil:
		fact := c.known[t.base]
		c.known[t.base] = nil // the fact names the input again
		list = c.follow(fact, p)
		c.known[t.base] = fact
	default:
		return []progress{whole}
	}
	var least []progress
	for _, reached := range list {
		least, _ = keepLeast(least, new(big.Int).Or(reached, whole))
	}
	return least
}

// step takes t as one edge.
func (c *comparer) step(t *term, p progress) progress {
	next := new(big.Int)
	for n := 1; n < p.BitLen(); n++ {
		r := c.rests[n]
		if p.Bit(n) != 0 && (r.first == t || !isRegular(r.first) && !isRegular(t) && c.within(t, r.first)) {
			c.add(next, r.later)
		}
	}
	return next
}

// repeat is follow for one or more pairs of t.
func (c *comparer) repeat(t *term, p progress) (least []progress) {
	for waiting := []progress{p}; len(waiting) > 0; waiting = waiting[1:] {
		for _, reached := range c.follow(t, waiting[0]) {
			var isNew bool
			least, isNew = keepLeast(least, reached)
			if isNew {
				waiting = append(waiting, reached)
			}
		}
	}
	return least
}

// keepLeast adds p to a list, unless that has a part of it. A larger progress promises more, so the smaller one stands for both.
func keepLeast(list []progress, p progress) (_ []progress, added bool) {
	if slices.ContainsFunc(list, func(other progress) bool { return covers(p, other) }) {
		return list, false
	}
	return append(slices.DeleteFunc(list, func(other progress) bool { return covers(other, p) }), p), true
}

func covers(p, part progress) bool { return new(big.Int).AndNot(part, p).Sign() == 0 }
