package engine

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A follower runs a program with symbolic values. A read returns a variable, and where a branch
// tests one, the trail says which way to go and the path gains a constraint. The files thread.go,
// loop.go, machine.go and address.go say what each kind of statement does.
type follower struct {
	path
	cursor
	meter
	model *Model
	query Query
	uses  uses

	// names are the query's, then those that only its filter needs.
	names    []lang.Name
	byThread map[int][]int
	initial  map[string]*lang.Expr
	pointees []lang.Name
	cells    map[int64]string
	// addresses holds what each computed address is known to reach, and found
	// what this pass has added.
	addresses, found map[*lang.Stmt][]int64
	// writes lists the locations and arrays that the program may write, once it is asked for.
	writes                       []string
	writesListed, writesAnywhere bool
	// traced says that lang.Trace is observed.
	traced bool
	layout layout
	// abridging is set while the loops are abridged, and overran lists those that were cut with loss.
	abridging *abridgement
	overran   []*lang.Stmt
	causality answer
}

// A cursor is the state of the thread that is being followed.
type cursor struct {
	thread  int
	regs    registers
	before  set // the events that are po-before the next
	control set // the reads on which reaching the next event depends
	// picking holds the reads that decide the "when" that is running, and picked those
	// that control has through one.
	picking, picked set
	monitor         monitor
	jump            lang.Op // the break or continue that is on its way to its loop, or 0
	waits           waits
	// allocated counts the fresh objects of the thread.
	allocated int
}

// load readies the follower for a query.
func (x *follower) load(q Query) {
	x.query = q
	x.names = q.Names
	x.byThread = nil
	x.pointees = nil
	x.writesListed = false
	x.causality = unasked
	x.waits.scratch, x.waits.spare = nil, nil
	if q.Filter != nil {
		x.names = slices.Clone(q.Names)
		q.Filter.Leaves(func(e *lang.Expr) {
			if e.Op == lang.Var && !slices.Contains(x.names, e.Name) {
				x.names = append(x.names, e.Name)
			}
		})
	}
	x.traced = slices.ContainsFunc(x.names, func(n lang.Name) bool { return n.ID == lang.Trace })
	x.layout = layout{}
	x.overran = x.overran[:0]
	if len(x.names) > fewNames {
		x.byThread = map[int][]int{}
		for i, n := range x.names {
			x.byThread[n.Thread] = append(x.byThread[n.Thread], i)
		}
	}
	if len(x.initial) > 0 {
		clear(x.initial)
	}
	for _, b := range q.Program.Init {
		x.initial[b.Loc] = b.Value
	}
}

// spend counts a step, which costs more on a path with many terms.
func (x *follower) spend() { x.charge(int64(len(x.terms) >> 8)) }

// follow runs the program along the trail, which gives the events of the path and all
// their relations but rf and co.
func (x *follower) follow() {
	x.clearPath()
	for t, block := range x.query.Program.Threads {
		x.followThread(t, block)
		if x.err != nil {
			return
		}
	}
	x.addInitialWrites()
	if x.err == nil && x.model.SeesUses {
		x.markUses(x.uses.reads)
	}
	if x.err == nil && x.model.Mixed {
		x.relateAccesses()
	}
	if x.err == nil && x.model.Detailed {
		x.addDetail()
	}
	if x.err == nil {
		x.observeLocations()
	}
	if x.err == nil && x.model.IsTagged() {
		x.markObserved()
	}
}

// clearPath keeps the trail, and the memory of the lists.
func (x *follower) clearPath() {
	x.N = 0
	x.Sets = [cat.PO]uint64{}
	x.large = false
	x.forgetSets()
	x.position = 0
	x.cut = false
	x.lossy = false
	x.stuck = false
	x.stuckReads = 0
	x.stuckWrites = 0
	x.frees = 0
	x.assembled = x.assembled[:0]
	x.gaps = x.gaps[:0]
	x.layout.accesses = x.layout.accesses[:0]
	x.layout.forwarded = x.layout.forwarded[:0]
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

func (x *follower) followThread(t int, block []lang.Stmt) {
	first := x.N
	x.enter(t)
	x.regs.reset()
	ended := x.run(block)
	if ended && x.model.SeesUses {
		x.useResults(t)
	}
	own := x.since(first) // a thread's events are numbered consecutively
	x.linkAll(cat.Int, own, own)
	x.observeRegisters(t)
}

// enter starts a thread, or the initial writes for -1, with nothing before it.
func (x *follower) enter(thread int) {
	x.thread = thread
	x.before = 0
	x.control = 0
	x.picking, x.picked = 0, 0
	x.monitor = monitor{}
	x.jump = 0
	x.allocated = 0
}

// addInitialWrites comes last, since only then are the path's locations known.
func (x *follower) addInitialWrites() {
	x.enter(-1)
	if len(x.strays) > 0 && !x.causal() && !x.model.Mixed { // a stray may read any initial value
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
		x.link(cat.Int, x.only(e), e) // as in herd, it is external to every other event
		if x.model.Mixed {
			x.written[e] = x.constant(x.initialBytes(l.at))
		} else {
			x.written[e] = x.initialValue(l.name)
		}
		l.order[0] = uint8(e)
		here := x.union(l.accesses, l.marks)
		x.linkAll(cat.Loc, here, here)
	}
}

// observeLocations says where the final value of each observed location comes from.
// One that the path never touches keeps its initial value.
func (x *follower) observeLocations() {
	for i, n := range x.names {
		o := &x.observed[i]
		o.loc = -1
		if !n.IsLocation() {
			continue
		}
		if x.model.Mixed {
			x.observeCell(i)
			continue
		}
		o.loc = x.findLocation(n.ID)
		if o.loc < 0 {
			o.term = x.initialValue(n.ID)
		}
	}
}

// observeRegisters notes the final terms of a thread that has just ended.
func (x *follower) observeRegisters(thread int) {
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

func (x *follower) initialValue(loc string) termID {
	if len(x.initial) == 0 || x.initial[loc] == nil {
		return zero
	}
	return x.eval(x.initial[loc]).term
}
