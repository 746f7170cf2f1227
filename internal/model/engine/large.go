package engine

import (
	"math/bits"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A largeSearch tries every co and rf of a large path, as the enumerator does for a small one. Such
// a path has too many candidates to try them all, so it looks ahead at each choice.
//
// Claim: if a constraint fails on the choices so far, or an axiom does on its bounds, every
// candidate with those choices is rejected. It assumes nothing of the model: the lower bound has the
// edges that are chosen, and the upper one every edge that any candidate has.
type largeSearch struct {
	*assessor
	steps []step
	// sources holds the writes that each read may read, and left those still to place at each location.
	sources [maxEvents]relation.Set
	left    []relation.Set
	// earlier and later hold an access's neighbours at a pruned location, in its thread.
	earlier, later [maxEvents]relation.Set
	// shared says that the workers have split this path.
	shared bool
}

// manyCandidates is where looking ahead pays, on a path in pieces. Each piece has a co and an rf
// of its own, and nearly all their combinations tear some access.
const manyCandidates = 100_000

// candidates bounds those of the steps that are planned.
func (x *enumerator) candidates() float64 {
	n := 1.0
	for _, s := range x.steps {
		if s.place > 0 {
			n *= float64(min(s.place, len(x.query.Program.Threads)))
		} else {
			n *= float64(bits.OnesCount64(x.sources[s.read]))
		}
	}
	return n
}

// bounds judges a large candidate that is known only in part.
type bounds struct {
	rows         *relation.LargeRows
	lower, upper relation.LargeFrame
	// loaded says that the frames are those of the current path.
	loaded bool
}

func (b *bounds) load(m *Model, lower *relation.LargeFrame) {
	if b.rows == nil {
		b.rows = relation.NewLargeRows(m.Graph)
	}
	b.rows.Load(lower, &b.upper)
	b.loaded = true
}

func (x *assessor) searchLarge() {
	s := &largeSearch{assessor: x}
	for i := range x.locs {
		s.plan(i)
	}
	urgency := s.urgencies()
	slices.SortStableFunc(s.steps, func(a, b step) int { return urgency[b.loc] - urgency[a.loc] })
	s.descend(0)
	clear(x.busy[:])
}

// urgencies ranks the locations by how soon their choices are likely to rule out others. Flags
// come before the data that they guard: first those that are tested, and then by memory order.
func (s *largeSearch) urgencies() []int {
	const atomic, ordered, tested = 1, 2, 3
	urgency := make([]int, len(s.locs))
	for _, e := range s.events[:s.N] {
		switch {
		case e.loc < 0 || e.mode == lang.NA:
		case e.mode == lang.Rlx || e.mode == lang.TSO:
			urgency[e.loc] = max(urgency[e.loc], atomic)
		default:
			urgency[e.loc] = ordered
		}
	}
	for _, c := range s.constraints {
		for r := range s.members(s.terms[c.term].reads) {
			urgency[s.events[r].loc] += tested
		}
	}
	return urgency
}

// plan adds the steps of one location: its co, and then its reads.
func (s *largeSearch) plan(loc int) {
	l, f := &s.locs[loc], &s.wide
	accesses, writes := s.full(l.accesses), s.full(l.writes)
	left := writes.Minus(f.Sets[cat.IW])
	s.left = append(s.left, left)
	f.Rel(cat.CO)[l.order[0]] = left
	l.last = len(slices.Collect(left.All()))
	l.pruned = s.mayPrune(l)
	for e := range accesses.All() {
		peers := accesses.And(f.Rel(cat.Int)[e])
		s.earlier[e] = peers.And(relation.Below(e))
		s.later[e] = peers.Minus(relation.Below(e + 1))
		l.pruned = l.pruned && s.later[e].Minus(f.Rel(cat.PO)[e]).Minus(f.Rel(cat.Pair)[e]).Empty()
	}
	for place := 1; place <= l.last; place++ {
		s.steps = append(s.steps, step{loc: loc, place: place})
	}
	for r := range accesses.And(f.Sets[cat.R]).All() {
		s.sources[r] = writes.Minus(relation.Only(r))
		s.busy[r] = true // until it has a source
		s.steps = append(s.steps, step{loc: loc, read: r})
	}
}

func (s *largeSearch) descend(depth int) {
	if depth == len(s.steps) {
		if s.team == nil || s.shared || s.claim() {
			s.charge(int64(s.N))
			s.assess()
		}
		return
	}
	at := s.steps[depth]
	options := s.options(at)
	// Workers split a path at its first real choice.
	splits := s.team != nil && !s.shared && len(options) > 1
	for _, w := range options {
		if s.err != nil || splits && !s.claim() {
			continue
		}
		s.shared = s.shared || splits
		undo := s.take(at, w)
		if len(options) == 1 || s.promising(depth) {
			s.descend(depth + 1)
		}
		undo()
		s.shared = s.shared && !splits
	}
}

// options lists the writes that a step may choose. At a pruned location they are the coherent ones.
func (s *largeSearch) options(at step) (writes []uint8) {
	l := &s.locs[at.loc]
	if at.place > 0 {
		for w := range s.left[at.loc].All() {
			if !l.pruned || s.earlier[w].And(s.left[at.loc]).Empty() {
				writes = append(writes, uint8(w))
			}
		}
		return writes
	}
	r := at.read
	from, to := 0, l.last
	if l.pruned {
		for e := range s.earlier[r].All() {
			from = int(s.level[e])
		}
		for w := range s.later[r].Or(relation.Only(r)).And(s.full(l.writes)).All() {
			to = min(to, int(s.level[w])-1)
		}
		if s.events[r].kind&store != 0 { // an update reads the write before it
			from = to
		}
	}
	for place := from; place <= to; place++ {
		if s.sources[r].Has(int(l.order[place])) {
			writes = append(writes, l.order[place])
		}
	}
	return writes
}

// take makes a choice, and returns what takes it back.
func (s *largeSearch) take(at step, w uint8) (undo func()) {
	if at.place > 0 {
		s.left[at.loc].Remove(int(w))
		s.locs[at.loc].order[at.place] = w
		s.level[w] = uint8(at.place)
		s.wide.Rel(cat.CO)[w] = s.left[at.loc]
		return func() {
			s.left[at.loc].Add(int(w))
			s.wide.Rel(cat.CO)[w] = relation.Set{}
		}
	}
	r := at.read
	s.source[r], s.busy[r] = w, false
	if s.events[r].kind&store == 0 {
		s.level[r] = uint8(s.placeOf(w))
	}
	s.wide.Rel(cat.RF)[w].Add(r)
	return func() {
		s.busy[r] = true
		s.wide.Rel(cat.RF)[w].Remove(r)
	}
}

// promising reports whether some candidate with the choices so far may count.
func (s *largeSearch) promising(depth int) bool {
	s.charge(int64(s.N))
	s.renew()
	if !s.satisfies(s.constraints) {
		return false
	}
	// A visitor also wants what the model rejects, and rf is not yet known to be real in an abridged path.
	if s.query.Visit != nil && !s.query.Consistent || len(s.gaps) > 0 || depth == len(s.steps)-1 {
		return true
	}
	if !s.bounds.loaded {
		s.loadBounds()
	}
	s.bounds.rows.Refresh()
	return s.bounds.rows.All(s.model.axiomBounds)
}

func (s *largeSearch) loadBounds() {
	upper := &s.bounds.upper
	upper.Copy(&s.wide)
	for w := range upper.Sets[cat.W].All() {
		l := &s.locs[s.events[w].loc]
		upper.Rel(cat.RF)[w] = s.full(l.accesses).And(upper.Sets[cat.R]).Minus(relation.Only(w))
		upper.Rel(cat.CO)[w] = s.full(l.writes).Minus(upper.Sets[cat.IW]).Minus(relation.Only(w))
	}
	s.bounds.load(s.model, &s.wide)
}
