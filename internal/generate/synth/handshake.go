package synth

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// handshakeShare is the percentage of programs that are handshakes. They are how a
// loop is released, and how two threads can both use a plain location.
func (b *builder) handshakeShare() int {
	if b.plantsPlain() || slices.ContainsFunc(b.planted, func(s lang.Stmt) bool { return s.Op == lang.While }) {
		return 15
	}
	return 4
}

// A signal is a value in a location, by which one thread gives another its turn.
type signal struct {
	loc   int
	value *lang.Expr
}

// handshake builds two threads. The first gives the turn away and waits to get it
// back, by planted statements or by its own. The second takes the turn, uses the
// first one's other locations, and returns it:
//
//	store.na x, 1        │ a = load.acq y
//	store.rel y, 1       │ if a == 1 {
//	b = load.acq y       │   store.na x, 2
//	if b == 2 {          │   store.rel y, 2
//	  c = load.na x      │ }
//	}                    │
func (b *builder) handshake() {
	var locs [10]int
	var store [8]site
	b.placeSlots(&locs)
	sites := b.plantedSites(store[:0])
	s := pick(&b.dice, releaseAcquire, releaseAcquire, sequential, b.strength())
	data := b.newLocation()

	thread := b.newThread()
	if b.chance(dataBefore) {
		*thread = append(*thread, b.guardedAccess(data))
	}
	for i := range sites {
		sites[i].at += len(*thread)
	}
	*thread = b.plant(*thread, &locs)
	if len(*thread) == 0 || b.chance(dataAfter) {
		*thread = append(*thread, b.guardedAccess(data))
	}
	given, at := b.give(sites, &locs, s)
	returned := b.take(sites, &locs, s, given, at)

	wait := b.receive(given, s)
	if given.value.Value == 0 {
		b.initialise(given.loc, lang.Int(neverWritten-1))
	}
	partner := []node{wait}
	for range 1 + b.intn(2) {
		loc := b.threads[0][b.intn(len(b.threads[0]))].loc
		isFlag := loc == given.loc || loc == returned.loc
		if loc < 0 || isFlag || b.private>>loc&1 != 0 {
			loc = data
		}
		partner = append(partner, b.guardedAccess(loc))
	}
	answer := b.send(returned, s)
	*b.newThread() = append(partner, answer)
}

// send makes the write of a signal.
func (b *builder) send(sig signal, s strength) node {
	n := b.access(sig.loc, false, true, s)
	if n.Op.Writes() {
		n.Value = sig.value
	}
	return n
}

// receive makes a read, after which the thread goes on only if it saw the signal.
func (b *builder) receive(sig signal, s strength) node {
	n := b.access(sig.loc, true, false, s)
	if n.Reg != "" {
		b.await(&n, lang.Eq, sig.value)
	}
	return n
}

// guardedAccess makes one that a handshake protects, so it may be plain.
func (b *builder) guardedAccess(loc int) node {
	writes := b.chance(writeShare)
	return b.access(loc, !writes, writes, pick(&b.dice, plain, plain, relaxed, b.strength()))
}

// choose returns one of the planted atomic accesses that suit, most of the time.
func (b *builder) choose(sites []site, locs *[10]int, suits func(site) bool) (chosen site, ok bool) {
	suitable := slices.DeleteFunc(slices.Clone(sites), func(s site) bool { return s.Mode == lang.NA || b.secluded(locs[slot(s.Stmt)]) || !suits(s) })
	if len(suitable) == 0 || b.chance(ownSignal) {
		return site{}, false
	}
	return pick(&b.dice, suitable...), true
}

// give has the first thread give the turn away, and says where in it.
func (b *builder) give(sites []site, locs *[10]int, s strength) (given signal, at int) {
	if w, ok := b.choose(sites, locs, func(w site) bool { return w.Op.Writes() && w.Value.Op == lang.Const }); ok {
		return signal{locs[slot(w.Stmt)], w.Value}, w.at
	}
	n := b.access(b.newLocation(), false, true, s)
	at = b.insert(0, b.intn(len(b.threads[0])+1), n)
	for i := range sites {
		if sites[i].at >= at {
			sites[i].at++
		}
	}
	if !n.Op.Writes() {
		return signal{n.loc, lang.Int(1)}, at
	}
	return signal{n.loc, n.Value}, at
}

// take has the first thread wait for the turn, at or after the given position.
func (b *builder) take(sites []site, locs *[10]int, s strength, given signal, after int) signal {
	returned := signal{given.loc, b.value(1)}
	if returned.value.Equal(given.value) {
		returned.value = lang.Int(given.value.Value + 1)
	}
	if r, ok := b.choose(sites, locs, func(r site) bool { return r.Op.Reads() && r.Reg != "" && r.at > after }); ok {
		thread, last := b.threads[0], r.at
		for last+1 < len(thread) && thread[last+1].joined {
			last++
		}
		thread[last].guard = lang.Binary(lang.Eq, lang.Reg(r.Reg), returned.value)
		returned.loc = locs[slot(r.Stmt)]
		return returned
	}
	if b.chance(secondFlag) {
		returned.loc = b.newLocation()
	}
	n := b.receive(returned, s)
	b.insert(0, after+1+b.intn(len(b.threads[0])-after), n)
	return returned
}

// How often, in a hundred:
const (
	dataBefore = 60 // the first thread uses the data before the planted statements
	dataAfter  = 60 // and after them
	ownSignal  = 25 // a signal is an access of its own, though a planted one would do
	secondFlag = 50 // the turn comes back by another location
)
