package checker

import (
	"fmt"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
)

// A code is one side of a block, as its model sees it.
type code struct {
	view     *view
	events   []Event
	classes  []*class
	accesses []Access
}

func (v *view) code(b *Block, events []Event) *code {
	c := &code{view: v, events: events, accesses: b.Accesses}
	for range 2 { // the first pass gives the classes by which the second finds domains and ranges
		var classes []*class
		for i := range events {
			classes = append(classes, c.classify(i, b.Marked))
		}
		c.classes = classes
	}
	return c
}

// key is the same for two codes that nothing tells apart.
func (c *code) key() string {
	key := fmt.Sprint(c.accesses)
	for i, e := range c.events {
		e.Sets &= 1 << cat.IW
		key += fmt.Sprintf("%v%p", e, c.classes[i])
	}
	return key
}

func (c *code) classify(i int, marked bool) *class {
	v, e := c.view, &c.events[i]
	k := &class{in: slices.Repeat([]truth{maybe}, len(v.Nodes)), has: [ends]truth{truthOf(e.has(Read)), truthOf(e.has(Write))}}
	if e.Access != None {
		k.first, k.second = c.accesses[e.Access].First, c.accesses[e.Access].Second
		k.marked = marked && k.first|k.second != 0
	}
	memo := make([]truth, len(v.Nodes))
	for _, set := range v.sets {
		k.in[set] = c.member(set, i, memo)
	}
	key := fmt.Sprint(*k)
	if v.classes[key] == nil {
		v.classes[key] = k
	}
	return v.classes[key]
}

// member is whether a set holds the i-th event.
func (c *code) member(id cat.ID, i int, memo []truth) truth {
	if memo[id] != 0 {
		return memo[id]
	}
	t := maybe
	switch n := c.view.Nodes[id]; n.Op {
	case cat.Empty:
		t = no
	case cat.Input:
		if n.Base != cat.DataPort {
			t = truthOf(c.events[i].in(n.Base))
		}
	case cat.Union:
		t = max(c.member(n.A, i, memo), c.member(n.B, i, memo))
	case cat.Inter:
		t = min(c.member(n.A, i, memo), c.member(n.B, i, memo))
	case cat.Diff:
		t = min(c.member(n.A, i, memo), not(c.member(n.B, i, memo)))
	case cat.Domain, cat.Range:
		for j := range c.classes {
			p := c.inside(i, j)
			if n.Op == cat.Range {
				p = p.converse()
			}
			t = max(t, c.view.on(p).holds(n.A))
		}
	}
	memo[id] = t
	return t
}

// anyEvent is a class of which nothing is known, or only that it does not write.
func (v *view) anyEvent(writes truth) *class {
	k := &class{in: make([]truth, len(v.Nodes)), has: [ends]truth{maybe, writes}}
	for id, n := range v.Nodes {
		k.in[id] = maybe
		switch {
		case n.Op == cat.Input && n.Base == cat.W:
			k.in[id] = writes
		case n.Op == cat.Inter:
			k.in[id] = min(k.in[n.A], k.in[n.B])
		case n.Op == cat.Diff:
			k.in[id] = k.in[n.A]
		}
	}
	return k
}

// inside relates two events of one block, but for co.
func (c *code) inside(i, j int) pair {
	a, b := &c.events[i], &c.events[j]
	towards := func(i, j int) arrow {
		from, to := &c.events[i], &c.events[j]
		return arrow{truthOf(to.Before.Has(i)), truthOf(to.Opener.Has(i)), truthOf(to.Tested.Has(i)), c.mayDepend(i, i != j && !from.Before.Has(j))}
	}
	return pair{
		a: c.classes[i], b: c.classes[j], forth: towards(i, j), back: towards(j, i),
		identical: truthOf(i == j), internal: yes, instance: truthOf(i == j || a.Instruction.Has(j)),
		near: truthOf(a.Access != None && b.Access != None && c.accesses[a.Access].Location == c.accesses[b.Access].Location),
	}
}

// mayDepend is whether anything depends on an event. In C and x86 only what is written after a read does.
func (c *code) mayDepend(i int, writtenLater bool) truth {
	if c.view.Machine != nil {
		return min(maybe, truthOf(c.view.isTarget)) // in the source it is a Skeleton
	}
	return min(maybe, truthOf(writtenLater && c.events[i].has(Read)))
}

// A site is a code with one of its accesses, or with none. A shape is between two sites.
type site struct {
	*code
	access int
	kind   kind
}

// eventsOn lists the events of the site's access, or its fences.
func (s site) eventsOn() (list []int) {
	for i, e := range s.events {
		if e.Access == s.access {
			list = append(list, i)
		}
	}
	return list
}

func (s site) initial() bool { return len(s.accesses) > 0 && s.accesses[0].Initial }

func (s site) dropped() bool { return s.access != None && s.accesses[s.access].Dropped }

func (s site) unused() bool { return s.access != None && s.accesses[s.access].Unused }

// onLocation reports whether the i-th event accesses the site's location.
func (s site) onLocation(i int) bool {
	access := s.events[i].Access
	return access != None && s.access != None && s.accesses[access].Location == s.accesses[s.access].Location
}

// relate gives what is known of the i-th event of a and the j-th of b, whose sites have a shape.
func (w *World) relate(a site, i int, s Shape, b site, j int) *verdicts {
	var p pair
	if s.Thread() == Same {
		p = a.inside(i, j)
	} else {
		p = w.across(a.code, i, s.Thread(), b.code, j)
	}
	switch here, there := a.onLocation(i), b.onLocation(j); {
	case s.Thread() == Same:
	case here && there:
		p.near = truthOf(s.SameLocation())
	case (here || there) && s.SameLocation():
		p.near = no
	}
	from, to := &a.events[i], &b.events[j]
	if !s.SameLocation() || from.Access != a.access || to.Access != b.access {
		return a.view.on(p)
	}
	accesses := w.geometry.standing(a.kind, b.kind, s)
	for x, here := range from.Points {
		for y, there := range to.Points {
			switch o := accesses[here.End][there.End]; {
			case !from.has(End(x)) || !to.has(End(y)):
			case o == equal:
				p.standing[x][y] = compare(there.Before, here.Before)
			default:
				p.standing[x][y] = o
			}
		}
	}
	return a.view.on(p)
}

// across relates events of two blocks, by their threads alone.
func (w *World) across(a *code, i int, t Thread, b *code, j int) pair {
	towards := func(c *code, i int, t Thread) arrow {
		po := truthOf(t.precedes(c.view.isTarget))
		return arrow{po, no, min(po, truthOf(c.events[i].Controls)), c.mayDepend(i, t == Before || t == Beside || t == Early)}
	}
	p := pair{
		a: a.classes[i], b: b.classes[j], forth: towards(a, i, t), back: towards(b, j, t.converse()),
		identical: no, internal: truthOf(t != Apart), instance: no, near: maybe,
	}
	if w.Joined && !a.view.isTarget && t >= Early {
		p.internal = no
	}
	switch {
	case a.events[i].Access == None, b.events[j].Access == None, w.banned(p.a, t, p.b, true):
		p.near = no
	case w.banned(p.a, t, p.b, false):
		p.near = yes
	}
	return p
}

func (w *World) banned(a *class, t Thread, b *class, sameLocation bool) bool {
	for i, ban := range w.Bans {
		forth := (a.first&b.second)>>i&1 != 0 && slices.Contains(ban.Threads, t)
		back := (b.first&a.second)>>i&1 != 0 && slices.Contains(ban.Threads, t.converse())
		atItsSite := a.marked || b.marked || !ban.Marked
		if ban.SameLocation == sameLocation && atItsSite && (forth || back) {
			return true
		}
	}
	return false
}
