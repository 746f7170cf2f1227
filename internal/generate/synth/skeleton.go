package synth

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// A skeleton is a cycle with little else, for a search that chooses the modes afterwards. Two
// skeletons then differ only in where their accesses go. So each way in which the planted
// statements can lie on a cycle, or share a location with it, comes up often.

// A joint is an rf, co or fr edge from one thread of a skeleton to the next.
type joint struct {
	// loc is -1 until it is chosen.
	loc                  int
	fromWrites, toWrites bool
}

func jointOf(kinds string) joint { return joint{-1, kinds[0] == 'W', kinds[1] == 'W'} }

func (b *builder) skeleton() {
	b.fences, b.updates = pick(&b.dice, 0, 50), pick(&b.dice, 0, 15)
	b.spins, b.oddValues = 0, 0
	var locs [10]int
	slots := b.placeSlots(&locs)
	guarded := b.chance(guardedSkeleton) || b.sharesPlain() && b.chance(guardedForPlain)
	if !guarded && !b.config.RacesAreDefined { // a plain access that another thread could reach would race
		b.private |= b.plain
	}

	var store [maxArcs]joint
	joints := b.drawJoints(store[:0], guarded)
	in, out := &joints[len(joints)-1], &joints[0]
	entry, exit := b.plantedEnds(in, out, &locs)
	shared := locs
	b.locateJoints(joints, slices.DeleteFunc(shared[:slots], b.secluded), guarded)

	var arcs [maxArcs]arc
	if len(b.planted) > 0 {
		arcs[0] = b.carryPlanted(*in, *out, entry, exit, &locs)
	} else {
		arcs[0].exit.at = b.carry(*in, *out, guarded)
	}
	for i := 1; i < len(joints); i++ {
		arcs[i].exit.at = b.carry(joints[i-1], joints[i], guarded)
	}
	for i, j := range joints {
		readsFrom := j.fromWrites && !j.toWrites
		if guarded && readsFrom && b.chance(guardedRead) {
			b.link(arcs[:len(joints)], i, true)
		}
	}
	for b.events < b.config.MaxEvents && b.chance(moreSpurs) {
		b.addSpur()
	}
}

// drawJoints appends one for each thread. If guarded, all but one pass a message on, so that the
// accesses of that one may be plain.
func (b *builder) drawJoints(joints []joint, guarded bool) []joint {
	threads := 2
	if b.chance(thirdThread) || b.config.Seam { // two threads that are joined need a third to observe them
		threads++
	}
	for threads > 2 && threads < maxArcs && b.chance(furtherThread) {
		threads++
	}
	data := b.intn(threads)
	for i := range threads {
		switch {
		case !guarded:
			joints = append(joints, jointOf(pick(&b.dice, "WR", "WR", "WR", "WR", "RW", "RW", "RW", "WW")))
		case i == data:
			joints = append(joints, jointOf(pick(&b.dice, "WR", "RW", "WW")))
		default:
			joints = append(joints, jointOf("WR"))
		}
	}
	return joints
}

// plantedEnds chooses the planted statements at which the cycle enters the first thread and
// leaves it, and fits the two joints to them. Either is -1 if another access is to do that.
func (b *builder) plantedEnds(in, out *joint, locs *[10]int) (entry, exit int) {
	var store [8]site
	sites := slices.DeleteFunc(b.plantedSites(store[:0]), func(s site) bool { return b.secluded(locs[slot(s.Stmt)]) })
	entry, exit = -1, -1
	if len(sites) > 0 && b.chance(plantedJoint) {
		sites = sites[b.intn(len(sites)):]
		s := sites[0]
		entry, in.loc = s.at, locs[slot(s.Stmt)]
		in.toWrites = s.Op.Writes() && (!s.Op.Reads() || in.toWrites)
		in.fromWrites = in.fromWrites || !in.toWrites
	}
	if len(sites) > 0 && b.chance(plantedJoint) {
		s := pick(&b.dice, sites...)
		exit, out.loc = s.at, locs[slot(s.Stmt)]
		out.fromWrites = s.Op.Writes()
		out.toWrites = out.toWrites || !out.fromWrites
	}
	return entry, exit
}

// locateJoints gives a location to each that lacks one: a new one, a neighbour's, or one of the
// planted statements' that other threads may use.
func (b *builder) locateJoints(joints []joint, planted []int, guarded bool) {
	reuse := 30
	if guarded { // a message is worth passing only if it orders a conflict
		reuse = 50
	}
	some := func() int {
		if len(planted) > 0 && b.chance(reuse) {
			return pick(&b.dice, planted...)
		}
		return b.newLocation()
	}
	in, out := &joints[len(joints)-1], &joints[0]
	returns := len(joints) > 2 && b.chance(returningCycle) // the cycle leaves the first thread where it came in
	if in.loc < 0 && returns {
		in.loc = out.loc
	}
	if in.loc < 0 {
		in.loc = some()
	}
	if out.loc < 0 && returns {
		out.loc = in.loc
	}
	if out.loc < 0 {
		out.loc = some()
	}
	for i := 1; i < len(joints)-1; i++ {
		if in.loc != out.loc && b.chance(neighbourLocation) {
			joints[i].loc = pick(&b.dice, joints[i-1].loc, in.loc)
		} else {
			joints[i].loc = some()
		}
	}
}

func (b *builder) jointEnd(loc int, writes bool) node {
	n := b.access(loc, !writes, writes, b.strength())
	mayFail := !writes && n.Op.RMW() && len(b.modes[lang.CAS]) > 0
	if mayFail && b.chance(failingEnd) {
		// It fails just if it sees a write, or just if it sees none, and its failure has a mode to choose.
		n.Op, n.Expected = lang.CAS, lang.Int(pick[int64](&b.dice, 0, 0, 1))
		n.Mode = b.mode(lang.CAS, mixed)
		n.FailMode = n.Mode
	}
	return n
}

// carryPlanted adds the first thread, and says where the cycle enters and leaves it.
func (b *builder) carryPlanted(in, out joint, entry, exit int, locs *[10]int) (a arc) {
	thread := b.newThread()
	if entry < 0 {
		*thread = b.fence(append(*thread, b.jointEnd(in.loc, in.toWrites)), b.fences)
	} else {
		a.entry.at = entry
	}
	a.exit.at = len(*thread) + exit
	*thread = b.plant(*thread, locs)
	if exit >= 0 {
		return a
	}
	*thread = b.fence(*thread, b.fences)
	a.exit.at = len(*thread)
	*thread = append(*thread, b.jointEnd(out.loc, out.fromWrites))
	return a
}

// carry adds the thread from one joint to the next, and says where the cycle leaves it.
func (b *builder) carry(in, out joint, guarded bool) (exit int) {
	thread := b.newThread()
	oneAccessWillDo := in.loc == out.loc && (!in.toWrites || out.fromWrites)
	single := oneAccessWillDo && b.chance(singleCarrier)
	if single && (!guarded || b.chance(singleThoughGuarded)) { // one access cannot both be plain and pass a message
		*thread = append(*thread, b.access(in.loc, !in.toWrites, out.fromWrites, b.strength()))
		return 0
	}
	*thread = b.fence(append(*thread, b.jointEnd(in.loc, in.toWrites)), b.fences)
	*thread = append(*thread, b.jointEnd(out.loc, out.fromWrites))
	return len(*thread) - 1
}

// addSpur adds an access that the cycle does not need, mostly to a location that it has: in a
// thread of its own, unordered with another access, or next to one.
func (b *builder) addSpur() {
	t := b.intn(len(b.threads))
	at := b.intn(len(b.threads[t]))
	near := &b.threads[t][at]
	switch kind := b.weighted(spurWeights); {
	case kind == spurAlone:
		thread := b.newThread()
		*thread = append(*thread, b.access(b.someLocation(1), b.chance(spurReads), true, b.strength()))
	case near.loc < 0 || kind == spurElsewhere:
		b.insert(t, at+b.intn(2), b.anyAccess(b.someLocation(t)))
	case kind == spurUnordered && !near.planted && near.guard == nil:
		pair := []lang.Stmt{near.Stmt, b.access(near.loc, b.chance(unorderedSpurReads), true, b.strength()).Stmt}
		*near = node{Stmt: lang.Stmt{Op: lang.Unordered, Body: pair}, loc: -1}
	default:
		b.insert(t, at+b.intn(2), b.anyAccess(near.loc))
	}
}

// Where a spur goes. None is known to matter more than another, so they are about even.
const (
	spurAlone     = iota // in a thread of its own
	spurElsewhere        // next to an access, on another location
	spurUnordered        // unordered with an access
	spurBeside           // next to an access, on its location
)

var spurWeights = []int{spurAlone: 5, spurElsewhere: 5, spurUnordered: 4, spurBeside: 6}

// How often, in a hundred:
const (
	guardedSkeleton     = 25 // a skeleton has guards, so that its accesses may be plain
	guardedForPlain     = 40 // it has them after all, if the law has a plain access
	guardedRead         = 90 // a read of such a skeleton guards the rest of its thread
	moreSpurs           = 30 // it gets one spur more
	thirdThread         = 50 // it has three threads or more
	furtherThread       = 12 // it gets one more still
	plantedJoint        = 45 // the cycle enters or leaves by a planted access
	returningCycle      = 30 // it leaves the first thread by the location by which it came in
	neighbourLocation   = 50 // a joint takes a neighbour's location
	failingEnd          = 50 // an update that ends an edge by reading may fail
	singleCarrier       = 70 // a thread between two joints on one location is one access
	singleThoughGuarded = 40 // the same, where one access must both be guarded and guard
	spurReads           = 25 // a spur in a thread of its own reads as well as writes
	unorderedSpurReads  = 70 // an unordered one does
)
