package engine

import (
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
	"github.com/fencepost-fuzz/fencepost/lang"
)

const maxEvents = relation.MaxLarge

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
	// wide takes the place of the frame, but for its N, once the path is large. That is when it
	// has more than wordEvents events.
	wide        relation.LargeFrame
	large       bool
	wordEvents  int
	events      [maxEvents]event
	locs        []location
	constraints []constraint
	observed    []observable
	computed    set // the writes whose values depend on reads
	// cut says that a thread stopped at a loop's bound, and lossy that the loop
	// did more than wait.
	cut, lossy bool
	// stuck says that a thread repeats a round for ever, whose reads are stuckReads.
	stuck      bool
	stuckReads set
	// stuckWrites write back what those have read.
	stuckWrites set
	// unordered says that po is not total in some thread, and skewed that a
	// dependency lies outside po.
	unordered, skewed bool
	// traps are the values assigned to lang.Undefined.
	traps []termID
	// strays are accesses to addresses that no earlier path has met.
	strays []stray
	// tests are the branches, if the model needs an event for each.
	tests []test

	// frees are the events that end a fresh object, and assembled the pieces of the cells that are observed.
	frees     set
	assembled []portion
	// gaps are where rounds of a loop were left out; see abridge.go.
	gaps []gap
	// trail holds the choices that make the path, of which position have been used.
	trail    []choice
	position int
}

type choice struct{ taken, options int }

type location struct {
	name             string
	accesses, writes set
	// marks are the events of locks and of SRCU, which are no accesses.
	marks set
	// at is the piece of an object that it is, in a program in bytes.
	at program.Place
	// latest is what the path last wrote to it, in such a program.
	latest termID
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
		p.locs[loc].marks = 0
	}
	return loc
}
