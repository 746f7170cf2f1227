package engine

import (
	"math/bits"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
)

// An enumerator tries every co and then every rf of the path that was followed, depth first. For
//
//	store.rlx x, 1 │ store.rlx x, 2 │ a = load.rlx x
//
// it has three steps: which write comes first in co, which second, and which write the read takes.
// That makes 2 × 1 × 3 candidates.
type enumerator struct {
	follower
	// onCandidate is called once every step has its choice.
	onCandidate func()
	steps       []step
	// sources holds the writes that each read may read.
	sources [relation.MaxEvents]uint64
	// At a pruned location, earlier holds an access's predecessors in its thread,
	// next the first write after it, and level the place in co of the write that
	// it is or reads.
	earlier [relation.MaxEvents]uint64
	next    [relation.MaxEvents]int8
	level   [maxEvents]uint8
	// reader holds, for a write there, the read that takes the write before it in co, if there is one.
	reader [relation.MaxEvents]uint64
	// split is the step at which workers share out the subtrees, or -1.
	split int
	// team is set while workers share the search. This one has passed node subtrees,
	// and does the one numbered ticket.
	team         *team
	node, ticket int64
}

// A step chooses the write at a place in co, or, if place is 0, a read's source.
type step struct{ loc, place, read int }

// plan lays out the steps, and reports whether the path can have a candidate.
func (x *enumerator) plan() bool {
	x.steps = x.steps[:0]
	reads := x.Sets[cat.R]
	for i := range x.locs {
		l := &x.locs[i]
		l.left = uint64(l.writes) &^ x.Sets[cat.IW]
		l.last = bits.OnesCount64(uint64(l.writes)) - 1
		x.Rel(cat.CO)[l.order[0]] = l.left
		l.pruned = x.mayPrune(l) && x.chain(l)
		for place := 1; place <= l.last; place++ {
			x.steps = append(x.steps, step{loc: i, place: place})
		}
		for r := range relation.Members(uint64(l.accesses) & reads) {
			x.sources[r] = uint64(l.writes) &^ (1 << r)
		}
		if l.pruned {
			reads &^= x.findUpdates(l)
		}
	}
	for r := range relation.Members(reads) {
		x.steps = append(x.steps, step{loc: x.events[r].loc, read: r})
	}
	x.split = -1
	if x.team != nil {
		x.split = x.splitDepth()
	}
	return x.narrow(x.constraints, &x.sources)
}

// findUpdates gives the reads that take the write just before their own.
//
// Claim: an update of two events does too, if its thread has no access there between them.
// Assumes: the model is Atomic. Why: no other thread's write comes between, and by coherence none of its own.
func (x *enumerator) findUpdates(l *location) (reads uint64) {
	for w := range relation.Members(uint64(l.writes)) {
		x.reader[w] = x.Sets[cat.R] & (1 << w)
		r := bits.Len64(x.earlier[w]) - 1
		isPaired := x.model.HasPairs() && r >= 0 && x.Rel(cat.Pair)[r]>>w&1 != 0
		if isPaired && l.last > fewWrites && x.model.Facts().Atomic {
			x.reader[w] = 1 << r
		}
		reads |= x.reader[w]
	}
	return reads
}

// fewWrites is so few that their orders cost less than proving a model Atomic.
const fewWrites = 2

// mayPrune reports whether what was proved of coherence holds at l, and is wanted.
func (x *enumerator) mayPrune(l *location) bool {
	return x.model.Coherent && !x.query.Incoherent && (!x.model.HasUN || x.both(l.accesses, x.in(cat.UN)) == 0)
}

// chain reports whether each thread's accesses to l are totally ordered.
//
// Claim: at such a location, only orders and sources that are coherent need be
// tried. Assumes: the model is Coherent. Why: any other candidate contains one of
// the patterns in coherence.go, and the model is proved to reject each.
func (x *enumerator) chain(l *location) bool {
	for e := range relation.Members(uint64(l.accesses)) {
		peers := uint64(l.accesses) & x.Rel(cat.Int)[e]
		later := peers &^ (2<<e - 1)
		unordered := later &^ x.Rel(cat.PO)[e]
		if x.model.Machine != nil { // the halves of an update count as ordered
			unordered &^= x.Rel(cat.Pair)[e]
		}
		if unordered != 0 {
			return false
		}
		x.earlier[e] = peers & (1<<e - 1)
		x.next[e] = int8(bits.TrailingZeros64(later & uint64(l.writes))) // 64 if there is none
	}
	return true
}

// descend tries every choice for the steps from depth on. Each choice is written into
// rf or co, and taken out again on the way back. (Here and below, "& 63" only spares
// a check of bounds.)
func (x *enumerator) descend(depth int) {
	if depth == x.split && !x.claim() {
		return // another worker has this subtree
	}
	if depth == len(x.steps) {
		x.onCandidate()
		return
	}
	s := &x.steps[depth]
	if s.place > 0 {
		x.place(depth, &x.locs[s.loc], s.place)
	} else {
		x.read(depth, &x.locs[s.loc], s.read&63)
	}
}

// read tries each source for the read r. By now co is chosen.
func (x *enumerator) read(depth int, l *location, r int) {
	rf := x.Rel(cat.RF)
	from, to := x.readable(l, r)
	for place := from; place <= to && x.err == nil; place++ {
		w := l.order[place&63] & 63
		if x.sources[r]>>w&1 == 0 {
			continue
		}
		x.source[r] = w
		if l.pruned {
			x.level[r] = uint8(place)
		}
		rf[w] ^= 1 << r
		x.descend(depth + 1)
		rf[w] ^= 1 << r
	}
}

// readable gives the places in co that r may read from. Coherence keeps it no earlier
// than what its thread last saw there, and before what its thread next writes.
func (x *enumerator) readable(l *location, r int) (from, to int) {
	if !l.pruned {
		return 0, l.last
	}
	to = l.last
	if x.earlier[r] != 0 {
		latest := bits.Len64(x.earlier[r]) - 1
		from = int(x.level[latest&63])
	}
	if w := x.next[r]; w < relation.MaxEvents {
		to = int(x.level[w]) - 1
	}
	return from, to
}

// place tries each write that is left at a place in co.
func (x *enumerator) place(depth int, l *location, place int) {
	left, previous := l.left, l.order[place-1]&63
	x.spend() // a search may try many orders and reach no leaf
	for m := left; m != 0 && x.err == nil; m &= m - 1 {
		w := bits.TrailingZeros64(m) & 63
		var reader uint64
		if l.pruned {
			// Coherence keeps a thread's writes in order, and has an update read the
			// write just before it.
			reader = x.reader[w]
			r := bits.TrailingZeros64(reader|1<<w) & 63
			overtakes := x.earlier[w]&left != 0
			cannotRead := reader != 0 && x.sources[r]>>previous&1 == 0
			if overtakes || cannotRead {
				continue
			}
			x.source[r] = previous
		}
		l.left = left &^ (1 << w)
		l.order[place] = uint8(w)
		x.level[w] = uint8(place)
		x.Rel(cat.CO)[w] = l.left // it comes before all that are still to place
		x.Rel(cat.RF)[previous] ^= reader
		x.descend(depth + 1)
		x.Rel(cat.RF)[previous] ^= reader
	}
	l.left = left
}
