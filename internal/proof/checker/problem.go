// Package checker decides whether a certificate proves a problem. It is all that a proof
// about executions trusts. docs/internals/prover.md gives the argument.
//
// Take the claim that x86 needs no fence for a release or an acquire. C forbids a cycle of
// hb ; eco, such as the stale read in message passing. The checker follows each way in which the
// source's model can build that cycle, and keeps track of which edges of the target's axioms must
// then exist between the same events. If every way closes a cycle of the target too, no consistent
// target has one. That is a finite task, since events are told apart only by label and by shape.
//
// Read the files in this order:
//
//	problem.go                 what is claimed
//	truth.go, code.go          what a model says of one pair of events
//	shape.go, world.go         labels, and how two events can stand
//	automaton.go, layout.go    the target's axioms, as automata
//	unroll.go                  and its recursive definitions
//	algebra.go, situation.go   the runs of those between two blocks
//	prune.go, writer.go        the shapes that the target forbids
//	table.go, cover.go         summaries of the source's relations
//	race.go, inclusion.go      races, and goals that need no summary
//	check.go                   the one pass over a certificate
package checker

import "github.com/fencepost-fuzz/fencepost/internal/model/cat"

// A Problem is a claim about every execution that is made of some blocks: if its target
// events are consistent then so are its source events, and if the first race, the second do.
type Problem struct {
	Source, Target *cat.Model
	Blocks         []Block
	Bans           []Ban
	// Flat says that the target runs unordered blocks in the order written.
	Flat bool
	// SameDependencies says that the two sides are one program, but for modes.
	SameDependencies bool
	// Once says that an execution has at most one block that is marked.
	Once bool
	// Strand says that the marked blocks are all those of one thread.
	Strand bool
	// Joined says that one thread of the target may be several of the source. Fenced says that the last block, which the
	// source lacks, is then between any two blocks that were in different ones.
	Joined, Fenced bool
	// Prefixes says that the source's model is closed under prefixes, can be extended, and makes updates atomic.
	Prefixes bool
	// Skeleton says that the source is a machine's own execution, with no dependencies but those that the blocks list. It
	// has no unordered blocks.
	Skeleton bool
}

// A Block is what one instruction, or one match of a rule, does on each side. Any other
// block is before all its events, after them all, or ordered with none.
type Block struct {
	Source, Target []Event
	Accesses       []Access
	// Marked says that a rule has rewritten it.
	Marked bool
	// Retries says that the target may also have reads and fences that are not listed.
	Retries bool
	// Commutes says that neither of its two statements uses a register that the other sets.
	Commutes bool
}

// MaxEvents bounds those of one side of a block.
const MaxEvents = 16

// Events has a bit for each of one side of a block.
type Events uint16

// Has reports whether s has the i-th.
func (s Events) Has(i int) bool { return s>>i&1 != 0 }

// An Event is one of a block.
type Event struct {
	// Sets has a bit for each cat.Base that holds it.
	Sets uint64
	// Access is an index into the block's, or None for a fence.
	Access int
	// Points says where in co it reads and where it writes, if it does.
	Points [ends]Point
	// Before has the events that precede it in po, and Tested those on which it depends by ctrl.
	Before, Tested Events
	// Opener is the read to which rmw pairs it, and Instruction has the other events of its own.
	Opener, Instruction Events
	// Controls says that every later block depends on it by ctrl.
	Controls bool
}

// None stands for no access, or for no event.
const None = -1

// An Access is a load, a store or an update of the target. It may be two events.
type Access struct {
	// Location is the same for two accesses of a block just if theirs is.
	Location int
	Has      [ends]bool
	// Initial says that it is the initial write. Dropped says that only the source has it. All such are to one location,
	// and but for that write, in one thread and in order with all its blocks. Each comes after those before it in co.
	Initial, Dropped bool
	// Unused says that only the source has it, too. It is a load, which may read anywhere in co, or else the initial write of a
	// location that nothing but such loads access.
	Unused bool
	// First and Second have a bit for each ban in which it can stand so.
	First, Second uint8
}

// An End is a place in co: that of the write which an access reads, or its own.
type End uint8

// The ends.
const (
	Read End = iota
	Write
	ends
)

// A Point is an end of an access, or a place just before that. A write of the source which
// the target merges away has such a place, and no other block reads it.
type Point struct {
	End    End
	Before int8
}

// A Ban is a way in which two accesses of different blocks never stand.
type Ban struct {
	Threads      []Thread
	SameLocation bool
	// Marked keeps the ban to pairs with a marked block.
	Marked bool
}

func (e *Event) in(set cat.Base) bool { return e.Sets>>set&1 != 0 }

func (e *Event) has(end End) bool { return e.in([ends]cat.Base{cat.R, cat.W}[end]) }
