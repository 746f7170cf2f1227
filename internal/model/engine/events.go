package engine

import (
	"iter"
	"math/bits"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Nearly every path has few enough events for a set of them to be one word, and is then judged by
// code that works on words. A path that grows past that becomes large: its relations move to a
// relation.LargeFrame, and large.go enumerates it. This file hides the difference from the follower.

// fewEvents is the most that a path has without being large.
const fewEvents = 63

// A set is some events of the path. It has a bit for each, or if its top bit is set, the rest is an
// index among the path's large sets. Equal sets are equal words.
type set uint64

const indexed set = 1 << fewEvents

// largeSets holds those that do not fit in a word.
type largeSets struct {
	list  []relation.Set
	index map[relation.Set]set
}

func (l *largeSets) forgetSets() {
	if len(l.list) > 0 {
		l.list = l.list[:0]
		clear(l.index)
	}
}

func (l *largeSets) full(s set) relation.Set {
	if s < indexed {
		return relation.Set{uint64(s)}
	}
	return l.list[s-indexed]
}

func (l *largeSets) short(s relation.Set) set {
	if s == (relation.Set{s[0]}) && set(s[0]) < indexed {
		return set(s[0])
	}
	return remember(&l.index, s, func() set {
		l.list = append(l.list, s)
		return indexed + set(len(l.list)-1)
	})
}

func (l *largeSets) only(event int) set {
	if event < fewEvents {
		return 1 << event
	}
	return l.onlyLarge(event)
}

// onlyLarge may be asked for an event past the limit, whose path is then given up.
func (l *largeSets) onlyLarge(event int) set { return l.short(relation.Only(min(event, maxEvents-1))) }

func (l *largeSets) union(a, b set) set {
	if a|b < indexed {
		return a | b
	}
	return l.unionLarge(a, b)
}

func (l *largeSets) unionLarge(a, b set) set { return l.short(l.full(a).Or(l.full(b))) }

func (l *largeSets) minus(a, b set) set {
	if a|b < indexed {
		return a &^ b
	}
	return l.minusLarge(a, b)
}

func (l *largeSets) minusLarge(a, b set) set { return l.short(l.full(a).Minus(l.full(b))) }

func (l *largeSets) both(a, b set) set { return l.minus(a, l.minus(a, b)) }

func (l *largeSets) members(s set) iter.Seq[int] { return l.full(s).All() }

// since is the set of the events from one up to the latest.
func (p *path) since(first int) set {
	if p.N <= fewEvents {
		return 1<<p.N - 1<<first
	}
	return p.short(relation.Below(p.N).Minus(relation.Below(first)))
}

// in gives one of the path's base sets.
func (p *path) in(b cat.Base) set {
	if p.large {
		return p.short(p.wide.Sets[b])
	}
	return set(p.Sets[b])
}

// row gives the events to which a base relation leads from one.
func (p *path) row(b cat.Base, from int) set {
	if p.large {
		return p.short(p.wide.Rel(b)[from])
	}
	return set(p.Rel(b)[from])
}

func (p *path) setRow(b cat.Base, from int, to set) {
	if p.large {
		p.wide.Rel(b)[from] = p.full(to)
	} else {
		p.Rel(b)[from] = uint64(to)
	}
}

// column gives the events from which a base relation leads to one.
func (p *path) column(b cat.Base, to int) (from set) {
	for e := range p.N {
		if p.full(p.row(b, e)).Has(to) {
			from = p.union(from, p.only(e))
		}
	}
	return from
}

// link adds an edge from each of some events to another.
func (p *path) link(b cat.Base, from set, to int) {
	if from != 0 {
		p.linkSome(b, from, to)
	}
}

func (p *path) linkSome(b cat.Base, from set, to int) {
	if !p.large {
		linkWords(p.Rel(b), uint64(from), to)
		return
	}
	for e := range p.members(from) {
		p.wide.Rel(b)[e].Add(to)
	}
}

// linkAll adds an edge from each of some events to each of some others.
func (p *path) linkAll(b cat.Base, from, to set) {
	if !p.large {
		for e := range relation.Members(uint64(from)) {
			p.Rel(b)[e&63] |= uint64(to)
		}
		return
	}
	for e := range p.members(to) {
		p.link(b, from, e)
	}
}

// widened copies the path's sets and relations to a large frame.
func (x *follower) widened(to *relation.LargeFrame) {
	if x.large {
		to.Copy(&x.wide)
		return
	}
	to.Widen(&x.Frame, func(b cat.Base) bool {
		switch {
		case b < cat.Pair || b >= cat.RF:
			return true
		case b < cat.Use:
			return x.model.HasPairs()
		case b == cat.Use:
			return x.model.SeesUses
		case b == cat.Unequal:
			return x.model.SeesValues
		}
		return x.model.Mixed
	})
}

// enlarge makes the path large, whatever its size.
func (x *follower) enlarge() {
	if !x.large {
		x.widened(&x.wide)
		x.large = true
	}
}

// emit adds the next event of the thread, at location loc or at none for -1, and
// returns its number. If there is no room, it sets x.err.
func (x *follower) emit(s *lang.Stmt, in instruction, loc int) int {
	e := x.N
	switch {
	case e < x.wordEvents:
		in.addTo(&x.Frame, e)
		x.ClearRow(e)
		if x.model.HasPairs() {
			x.ClearMachineRow(e)
		}
		if x.model.Mixed {
			x.ClearMixedRow(e)
		}
	case e == x.query.maxEvents():
		x.overflow(s)
		return 0
	default:
		x.enlarge()
		x.wide.Grow()
		for b := range relation.Members(in.sets()) {
			x.wide.Sets[b].Add(e)
		}
	}
	x.N++
	x.events[uint8(e)] = event{instruction: in, stmt: s, thread: x.thread, loc: loc}
	self := x.only(e)
	if x.model.Machine != nil {
		x.link(cat.Instance, self, e)
		x.link(cat.PickCtrl, x.picked, e)
	}
	x.link(cat.PO, x.before, e)
	x.link(cat.Ctrl, x.control, e)
	x.skewed = x.skewed || x.control&^x.before != 0
	if x.thread >= 0 {
		x.before = x.union(x.before, self)
	}
	if loc >= 0 {
		l := &x.locs[loc]
		l.accesses = x.union(l.accesses, self)
		if in.kind&store != 0 {
			l.writes = x.union(l.writes, self)
		}
	}
	return e
}

func linkWords(rows *[relation.MaxEvents]uint64, from uint64, to int) {
	for ; from != 0; from &= from - 1 {
		rows[bits.TrailingZeros64(from)&63] |= 1 << (to & 63)
	}
}

// overflow blames s, or for an initial write, the last statement that fitted.
func (x *follower) overflow(s *lang.Stmt) {
	for e := x.N - 1; s == nil; e-- {
		s = x.events[e].stmt
	}
	x.err = &OverflowError{s, x.N}
}
