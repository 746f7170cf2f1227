package engine

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
	"github.com/fencepost-fuzz/fencepost/lang"
)

const maxEvents = relation.MaxEvents

type event struct {
	instruction
	stmt   *lang.Stmt // nil for an initial write, and for what addDetail adds
	thread int
	loc    int // -1 for a fence
	read   termID
}

// A path is one way through the branches of every thread: its events, and what
// their values must satisfy. Paths are visited by running the program again with
// the next trail of choices, which keeps no state but the trail.
type path struct {
	relation.Frame
	valuation
	events      [maxEvents]event
	locs        []location
	constraints []constraint
	observed    []observable
	computed    uint64 // the writes whose values depend on reads
	// cut says that a thread stopped at a loop's bound, and lossy that the loop
	// did more than wait.
	cut, lossy bool
	// stuck says that a thread repeats a round for ever, whose reads are stuckReads.
	stuck      bool
	stuckReads uint64
	// unordered says that po is not total in some thread, and skewed that a
	// dependency lies outside po.
	unordered, skewed bool
	// traps are the values assigned to lang.Undefined.
	traps []termID
	// strays are accesses to addresses that no earlier path has met.
	strays []stray
	// tests are the branches, if the model needs an event for each.
	tests []test

	// trail holds the choices that make the path, of which position have been used.
	trail    []choice
	position int

	// The rest is the state of the thread that is being followed.
	thread  int
	regs    registers
	before  uint64 // the events that are po-before the next
	control uint64 // the reads on which reaching the next event depends
	// picking holds the reads that decide the "when" that is running, and picked those
	// that control has through one.
	picking, picked uint64
	monitor         monitor
	jump            lang.Op // the break or continue that is on its way to its loop, or 0
	waits           waits
}

type choice struct{ taken, options int }

type location struct {
	name             string
	accesses, writes uint64
	// order is co as far as it is chosen, and left the writes still to place.
	order [maxEvents]uint8
	left  uint64
	// last is the place in co of the final write.
	last int
	// pruned says that only coherent candidates are tried here; see chain.
	pruned bool
}

// An observable is a term, or the final value of location loc if that is not -1.
type observable struct {
	term termID
	loc  int
}

// choose returns the trail's next choice. Past its end it takes the first option, and
// leaves the others to later trails.
func (p *path) choose(options int) int {
	if p.position == len(p.trail) {
		p.trail = append(p.trail, choice{0, options})
	}
	p.position++
	return p.trail[p.position-1].taken
}

// advance moves to the next trail, and reports whether there is one.
func (p *path) advance() bool {
	for ; len(p.trail) > 0; p.trail = p.trail[:len(p.trail)-1] {
		if c := &p.trail[len(p.trail)-1]; c.taken+1 < c.options {
			c.taken++
			return true
		}
	}
	return false
}

// follow runs the program along the trail, which gives the events of the path and all
// their relations but rf and co.
func (x *Explorer) follow() {
	x.clearPath()
	for t, block := range x.query.Program.Threads {
		x.followThread(t, block)
	}
	x.addInitialWrites()
	if x.err == nil && x.model.SeesUses {
		x.markUses(x.uses.reads)
	}
	if x.err == nil && x.model.Detailed {
		x.addDetail()
	}
	if x.err == nil {
		x.observeLocations()
	}
}

// clearPath keeps the trail, and the memory of the lists.
func (x *Explorer) clearPath() {
	x.N = 0
	x.Sets = [cat.PO]uint64{}
	x.position = 0
	x.cut = false
	x.lossy = false
	x.stuck = false
	x.stuckReads = 0
	x.unordered = false
	x.skewed = false
	x.computed = 0
	x.uses = uses{frozen: x.uses.frozen[:0]}
	x.traps = x.traps[:0]
	x.waits.spurious = x.waits.spurious[:0]
	x.terms = append(x.terms[:0], term{})
	x.locs = x.locs[:0]
	x.constraints = x.constraints[:0]
	x.strays = x.strays[:0]
	x.tests = x.tests[:0]
	x.observed = slices.Grow(x.observed[:0], len(x.names))[:len(x.names)]
	clear(x.observed)
}

func (x *Explorer) followThread(t int, block []lang.Stmt) {
	first := x.N
	x.enter(t)
	x.regs.reset()
	ended := x.run(block)
	if ended && x.model.SeesUses {
		x.useResults(t)
	}
	own := uint64(1)<<x.N - 1<<first // a thread's events are numbered consecutively
	for e := first; e < x.N; e++ {
		x.Rel(cat.Int)[e] = own
	}
	x.observeRegisters(t)
}

// enter starts a thread, or the initial writes for -1, with nothing before it.
func (x *Explorer) enter(thread int) {
	x.thread = thread
	x.before = 0
	x.control = 0
	x.picked = 0
	x.monitor = monitor{}
	x.jump = 0
}

// addInitialWrites comes last, since only then are the path's locations known.
func (x *Explorer) addInitialWrites() {
	x.enter(-1)
	if len(x.strays) > 0 && !x.causal() { // a stray may read any initial value
		for _, b := range x.query.Program.Init {
			x.locate(b.Loc)
		}
	}
	for i := range x.locs {
		l := &x.locs[i]
		e := x.emit(nil, instruction{initial, lang.NA}, i)
		if x.err != nil {
			return
		}
		x.Rel(cat.Int)[e] = 1 << e // as in herd, it is external to every other event
		x.written[e] = x.initialValue(l.name)
		l.order[0] = uint8(e)
		for a := range relation.Members(l.accesses) {
			x.Rel(cat.Loc)[a] = l.accesses
		}
	}
}

// observeLocations says where the final value of each observed location comes from.
// One that the path never touches keeps its initial value.
func (x *Explorer) observeLocations() {
	for i, n := range x.names {
		o := &x.observed[i]
		o.loc = -1
		if !n.IsLocation() {
			continue
		}
		o.loc = x.findLocation(n.ID)
		if o.loc < 0 {
			o.term = x.initialValue(n.ID)
		}
	}
}

// observeRegisters notes the final terms of a thread that has just ended.
func (x *Explorer) observeRegisters(thread int) {
	if x.byThread != nil {
		for _, i := range x.byThread[thread] {
			x.observed[i].term = x.regs.get(x.names[i].ID).term
		}
		return
	}
	for i, n := range x.names {
		if n.Thread == thread {
			x.observed[i].term = x.regs.get(n.ID).term
		}
	}
}

func (x *Explorer) initialValue(loc string) termID {
	if len(x.initial) == 0 || x.initial[loc] == nil {
		return zero
	}
	return x.eval(x.initial[loc]).term
}

func (p *path) findLocation(name string) int {
	for i := range p.locs {
		if same(p.locs[i].name, name) {
			return i
		}
	}
	return -1
}

// locate returns the number of a location, which it adds to the path if need be.
func (p *path) locate(name string) int {
	loc := p.findLocation(name)
	if loc < 0 {
		loc = len(p.locs)
		p.locs = slices.Grow(p.locs, 1)[:loc+1]
		p.locs[loc].name = name
		p.locs[loc].accesses = 0
		p.locs[loc].writes = 0
	}
	return loc
}
