package synth

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// An arc is a thread's part of the cycle: it is entered by one access, and left by
// another or by the same. An rf, co or fr edge joins each exit to the next entry.
type arc struct {
	entry, exit end
	single      bool
}

type end struct {
	loc      int
	writes   bool
	strength strength
	// planted is the planted statement that plays this part, or -1.
	planted int
	// at is the position of the access in its thread.
	at int
	// exact, if it has an op, is the very instruction that plays this part.
	exact instruction
}

const maxArcs = 6

// ring builds a program around a cycle, with the planted statements in its first
// thread, on the cycle or beside it. A counterexample is an execution that the source forbids,
// and models forbid cycles, so it draws the cycle first. Two arcs, joined by an rf edge on y and
// an fr edge on x, give message passing:
//
//	store.rlx x, 1 │ a = load.acq y
//	store.rel y, 1 │ b = load.rlx x
func (b *builder) ring() {
	var store [maxArcs]arc
	arcs := store[:pick(&b.dice, 2, 2, 2, 2, 3, 3, 3, 3, 3, 4)]
	if b.config.Seam && len(arcs) == 2 && b.chance(observedJoin) {
		arcs = store[:3] // with two threads, joining them leaves nobody to observe it
	}
	for len(arcs) < min(maxArcs, b.config.MaxEvents/2-1) && b.chance(longerRing) {
		arcs = store[:len(arcs)+1]
	}
	for i := range arcs {
		arcs[i].entry.planted, arcs[i].exit.planted = -1, -1
	}
	var locs [10]int
	b.placeFirst(&arcs[0], &locs)
	b.chooseLocations(arcs)
	data := b.dataEdge(arcs)
	exact := b.exactEdge(arcs, data)
	for i := range arcs {
		b.chooseEdge(arcs, i, data, i == exact)
	}
	for i := range arcs {
		b.buildThread(&arcs[i], i == 0, &locs)
	}
	for i := range arcs {
		b.link(arcs, i, data >= 0 && i != data)
	}
	if b.oddValues > 0 && b.chance(oddInitialValue) {
		b.initialise(b.someLocation(0), b.value(0))
	}
	for extra := 0; b.events < b.config.MaxEvents && extra < b.config.MaxEvents; extra++ {
		if b.events >= b.config.MinEvents && !b.chance(extraBase+extraPerEvent*b.config.MaxEvents) {
			break
		}
		b.embellish()
	}
}

// placeFirst chooses the ends of the first thread, and the planted locations.
func (b *builder) placeFirst(a *arc, locs *[10]int) {
	var store [8]site
	slots := b.placeSlots(locs)
	// The cycle passes through the others by program order, between its two ends.
	accesses := slices.DeleteFunc(b.plantedSites(store[:0]), func(s site) bool { return b.secluded(locs[slot(s.Stmt)]) })
	n := len(accesses)
	from := 0
	choose := func(e *end, favourite int) {
		switch {
		case n > 0 && b.chance(plantedEnd):
			if b.chance(innerPlantedEnd) {
				favourite = from + b.intn(n-from)
			}
			s := accesses[favourite]
			from, e.planted = favourite, s.at
			e.loc = locs[slot(s.Stmt)]
			e.writes = s.Op.Writes()
			e.strength = strengthOf(s.Mode)
		case n > 0 && b.chance(besidePlanted):
			e.loc = locs[b.intn(slots)]
			if b.secluded(e.loc) {
				e.loc = b.newLocation()
			}
		default:
			e.loc = b.newLocation()
		}
	}
	choose(&a.entry, 0)
	choose(&a.exit, max(n-1, 0))
	a.single = len(b.planted) == 0 && b.chance(singleFirstArc)
	if a.single || b.chance(firstArcOnOneLocation) {
		if a.exit.planted < 0 {
			a.exit.loc = a.entry.loc
		} else if a.entry.planted < 0 {
			a.entry.loc = a.exit.loc
		}
	}
}

func (b *builder) chooseLocations(arcs []arc) {
	for i := 1; i < len(arcs); i++ {
		a := &arcs[i]
		a.entry.loc = arcs[i-1].exit.loc
		switch {
		case i == len(arcs)-1:
			a.exit.loc = arcs[0].entry.loc
		case i == len(arcs)-2 && a.entry.loc == arcs[0].entry.loc && b.chance(secondLocation):
			a.exit.loc = b.newLocation() // or the cycle would have one location
		case b.chance(arcOnOneLocation):
			a.exit.loc = a.entry.loc
		case i == len(arcs)-2 && b.chance(earlyReturn):
			a.exit.loc = arcs[0].entry.loc
		default:
			a.exit.loc = b.newLocation()
		}
		a.single = a.entry.loc == a.exit.loc && b.chance(singleAccess)
	}
}

// dataEdge chooses the edge with the plain accesses, or gives -1. The other edges
// then pass a message round the ring, so that those accesses need not race.
func (b *builder) dataEdge(arcs []arc) (edge int) {
	first := &arcs[0]
	switch {
	case b.config.RacesAreDefined && b.chance(unguardedPlain):
		return -1
	case first.entry.planted >= 0 && first.entry.strength == plain:
		edge = len(arcs) - 1
	case first.exit.planted >= 0 && first.exit.strength == plain:
		edge = 0
	case b.chance(plainEdge), (b.config.Disciplined || b.sharesPlain()) && b.chance(invitedPlainEdge):
		edge = b.intn(len(arcs))
	default:
		return -1
	}
	for i, s := range b.strengths {
		seldomFenced := s == relaxed && b.fences < mostlyFenced
		if s == streaming || s == mixed || seldomFenced {
			b.strengths[i] = releaseAcquire
		}
	}
	return edge
}

// chooseEdge gives kinds and strengths to the exit of arc i and the next entry.
func (b *builder) chooseEdge(arcs []arc, i, data int, exact bool) {
	here, next := &arcs[i], &arcs[(i+1)%len(arcs)]
	from, to := &here.exit, &next.entry
	kinds := pick(&b.dice, "WR", "WR", "WR", "WR", "RW", "RW", "RW", "WW", "WW")
	if data >= 0 && i != data {
		kinds = "WR"
	}
	if b.owned>>from.loc&1 != 0 { // only the first thread writes
		kinds = "RW"
		if i == 0 {
			kinds = "WR"
		}
	}
	if from.planted < 0 {
		from.writes = kinds[0] == 'W'
		if here.single && i > 0 && b.chance(singleKeepsKind) {
			from.writes = here.entry.writes
		}
	}
	if to.planted < 0 {
		to.writes = kinds[1] == 'W'
		if next.single && i == len(arcs)-1 && b.chance(lastKeepsKind) {
			to.writes = next.exit.writes
		}
	}
	if !from.writes && !to.writes { // two reads make no edge
		to.writes = to.planted < 0
		from.writes = !to.writes
	}

	s := b.strength()
	for _, e := range []*end{from, to} {
		synchronises := e.strength > relaxed && e.strength != plain
		if e.planted >= 0 && synchronises && b.chance(plantedStrength) {
			s = e.strength
		}
	}
	readsFrom := from.writes && !to.writes
	// A source that only just forbids its cycle is the easiest to break, and reading a
	// write needs no more than release and acquire.
	if s == sequential && readsFrom && b.chance(justEnough) {
		s = releaseAcquire
	}
	for _, e := range []*end{from, to} {
		switch {
		case e.planted >= 0:
		case i == data && b.chance(plainEnd):
			e.strength = plain
		case b.config.Disciplined && data < 0, b.config.Disciplined && i != data:
			e.strength = sequential
		case b.chance(mismatchedEnd):
			e.strength = b.strength()
		default:
			e.strength = s
		}
	}
	if exact {
		from.exact, to.exact = b.anyInstruction(from.writes), b.anyInstruction(to.writes)
	}
}

// buildThread emits the two ends of an arc, and in the first thread what is planted.
// It notes where each end stands.
func (b *builder) buildThread(a *arc, first bool, locs *[10]int) {
	thread := b.newThread()
	entry := func(reads, writes bool, s strength) {
		exact := a.entry.exact
		if a.single && exact.op == 0 {
			exact = a.exit.exact
		}
		*thread = append(*thread, b.exactly(exact, a.entry.loc, reads, writes, s))
	}
	switch {
	case a.single && first:
		entry(!a.entry.writes || !a.exit.writes, a.entry.writes || a.exit.writes, a.exit.strength)
		return
	case a.single:
		entry(!a.entry.writes || !a.exit.writes, a.entry.writes || a.exit.writes, pick(&b.dice, a.exit.strength, a.entry.strength))
		return
	case a.entry.planted < 0:
		entry(!a.entry.writes, a.entry.writes, a.entry.strength)
		*thread = b.fence(*thread, b.fences)
	}
	if start := len(*thread); first && len(b.planted) > 0 {
		*thread = b.plant(*thread, locs)
		if a.entry.planted >= 0 {
			a.entry.at = start + a.entry.planted
		}
		a.exit.at = start + a.exit.planted
		if a.exit.planted >= 0 {
			return
		}
		*thread = b.fence(*thread, b.fences)
	}
	a.exit.at = len(*thread)
	*thread = append(*thread, b.exactly(a.exit.exact, a.exit.loc, !a.exit.writes, a.exit.writes, a.exit.strength))
}

// link makes the thread after edge i depend on what its entry reads.
func (b *builder) link(arcs []arc, i int, guarded bool) {
	t := (i + 1) % len(arcs)
	thread, a := b.threads[t], &arcs[t]
	entry, exit := &thread[a.entry.at], &thread[a.exit.at]
	writer := &b.threads[i][arcs[i].exit.at]
	if entry.Reg == "" || entry == exit {
		return
	}
	if guarded || b.chance(b.guards) {
		last := a.entry.at
		for last+1 < len(thread) && thread[last+1].joined {
			last++
		}
		op, value := lang.Ne, lang.Int(0)
		if (writer.Op == lang.Store || writer.Op == lang.Xchg) && writer.Value.Op == lang.Const {
			op, value = lang.Eq, writer.Value
		}
		b.await(entry, op, value)
		guard := entry.guard // planted statements stay together
		entry.guard = nil
		thread[last].guard = guard
		return
	}
	if exit.planted || !exit.Op.Access() || !b.chance(b.dependencies) {
		return
	}
	read := lang.Reg(entry.Reg)
	switch nothing, kind := lang.Binary(lang.BitXor, read, read), b.intn(4); {
	case kind == 0:
		thread[a.exit.at-1].guard = lang.Binary(lang.Eq, nothing, lang.Int(0))
	case kind == 1 || !exit.Op.Writes():
		exit.Addr, exit.Loc = lang.Binary(lang.Add, lang.Pointer(exit.Loc), nothing), ""
	case kind == 2:
		exit.Value = lang.Binary(lang.Add, exit.Value, nothing)
	default:
		exit.Value = read
	}
}

// The things that a ring gets beside its cycle. A second access is the commonest, since coherence
// and most merges need one.
const (
	extraAccess = iota
	extraFence
	extraRelay
	extraMirror
	extraLocation
)

var extraWeights = []int{extraAccess: 11, extraFence: 3, extraRelay: 5, extraMirror: 2, extraLocation: 2}

// embellish adds something beside the cycle.
func (b *builder) embellish() {
	t := b.intn(len(b.threads))
	if len(b.planted) > 0 && b.chance(nearPlanted) {
		t = 0
	}
	thread := b.threads[t]
	at := b.intn(len(thread))
	loc := thread[at].loc
	if loc < 0 || b.chance(otherLocation) {
		loc = b.someLocation(t)
	}
	switch b.weighted(extraWeights) {
	case extraAccess: // the same location again, just before or after
		b.insert(t, at+b.intn(2), b.anyAccess(loc))
	case extraFence:
		b.insert(t, at+b.intn(2), b.fence(nil, 100)...)
	case extraRelay:
		b.relay()
	case extraMirror:
		b.mirror(t)
	case extraLocation: // a location of the thread's own, where plain accesses need no guard
		for loc, n := b.newLocation(), 2+b.intn(2); n > 0; n-- {
			writes := b.chance(ownWrite)
			b.insert(t, at, b.access(loc, !writes || b.chance(ownUpdate), writes, pick(&b.dice, plain, streaming, mixed)))
		}
	}
}

// relay adds a chain of updates, in new threads, that pass on what they read.
func (b *builder) relay() {
	thread := b.newThread()
	loc := b.someLocation(1)
	s := pick(&b.dice, relaxed, relaxed, b.strength())
	for {
		*thread = append(*thread, b.access(loc, b.chance(relayReads), true, s))
		if b.events >= b.config.MaxEvents || !b.chance(longerRelay) {
			return
		}
		if b.chance(relayMovesOn) {
			thread = b.newThread()
		}
	}
}

// mirror gives another thread an access to a planted location, in the middle of
// its part of the cycle. Two threads that synchronise there need no edge for it.
func (b *builder) mirror(t int) {
	for _, n := range b.threads[0] {
		shared := n.loc >= 0 && b.private>>n.loc&1 == 0
		if n.planted && shared && t > 0 && b.chance(mirrorsPlanted) {
			b.insert(t, (len(b.threads[t])+1)/2, b.access(n.loc, n.Op.Reads(), n.Op.Writes() || b.chance(mirrorWrites), b.strength()))
			return
		}
	}
	b.insert(t, (len(b.threads[t])+1)/2, b.anyAccess(b.newLocation()))
}

// How often, in a hundred:
const (
	mostlyFenced          = 70 // a palette must draw fences, for its relaxed edges to guard a plain access
	observedJoin          = 85 // a ring for a law that joins threads has a third, to see the result
	longerRing            = 10 // a ring gets one thread more, again and again: long ones are rarely needed
	oddInitialValue       = 25 // a program with odd values also starts a location at one
	plantedEnd            = 55 // the cycle enters or leaves by a planted access, where a rewrite most often breaks it
	innerPlantedEnd       = 25 // that is any of them, and not the outermost
	besidePlanted         = 40 // an end that is not planted still has a planted location
	singleFirstArc        = 25 // a first thread with nothing planted is one access
	firstArcOnOneLocation = 20 // its two ends share a location, as coherence needs
	secondLocation        = 90 // a cycle is kept from having one location, on which models seldom differ
	arcOnOneLocation      = 20 // another thread stays on the location by which it was entered
	earlyReturn           = 25 // the cycle comes back to its first location one thread early
	singleAccess          = 65 // a thread on one location is one access, as in IRIW
	unguardedPlain        = 85 // no edge is set apart for plain accesses, where races are defined
	plainEdge             = 8  // any ring has one
	invitedPlainEdge      = 40 // a ring has one where the law is about races or plain accesses
	singleKeepsKind       = 60 // a single access leaves as it entered, and so is no update
	lastKeepsKind         = 80 // the same, for the first thread
	plantedStrength       = 60 // an edge is as strong as its planted end, so that it synchronises
	justEnough            = 30 // an rf edge among sc accesses only releases and acquires
	plainEnd              = 70 // an end of the plain edge is plain
	mismatchedEnd         = 12 // an end has a strength of its own
	extraBase             = 10 // a ring gets an extra statement,
	extraPerEvent         = 3  // and more often the more room it has
	nearPlanted           = 30 // an extra statement goes to the first thread
	otherLocation         = 25 // it leaves the location of its neighbour
	ownWrite              = 60 // an access to a thread's own location writes
	ownUpdate             = 25 // it reads as well
	relayReads            = 85 // a link of a relay is an update, and so continues a release sequence
	longerRelay           = 45 // a relay gets one link more
	relayMovesOn          = 40 // that link is in a new thread
	mirrorsPlanted        = 70 // a mirror takes the first planted location that it meets
	mirrorWrites          = 50 // it writes where the planted access only reads
)
