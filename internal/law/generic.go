package law

import (
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Generic instance has its modes and operations chosen, and stands for every choice of the
// rest. A register that it reads before setting may hold anything, and its locations differ.
type Generic struct {
	// Rule indexes the law's, or is NoRule.
	Rule           int
	Source, Target []lang.Stmt
	// Kept are the registers that the rest of the program may read.
	Kept []string
	// Fresh are the locations that no statement of a source accesses.
	Fresh []string
	// Holds has what the side condition needs of each location.
	Holds map[string]Seclusion
	// Bits, unless 0, says that each number which the source computes is below 2^(Bits-1).
	Bits int
	// FlagRead marks a read into lang.Swapped, which a scheme leaves as it is.
	FlagRead bool
}

// A Seclusion is some facts of a location, as a rule's condition names them.
type Seclusion struct{ Private, SoleWriter, Readonly bool }

// Symbol starts the name of the register for a variable of a rule, so that none has a special name.
const Symbol = "$"

// NoRule is the Rule of an instruction that stays as it is.
const NoRule = -1

// A Ban is a way in which two accesses never stand, wherever a law applies, before the
// rewrite or after it. A proof may use it.
type Ban struct {
	// First and Second pick the two events.
	First, Second func(Event) bool
	// Ordered bans them in program order, and Unordered in one thread and in no order.
	Ordered, Unordered bool
	// Joined bans them in the two threads that are joined, and Apart in any two threads.
	Joined, Apart bool
	SameLocation  bool
	// AtSite keeps the ban to the thread that is rewritten.
	AtSite bool
}

// An Event is an access as it ran.
type Event struct {
	Op     lang.Op
	Mode   lang.Mode
	Writes bool
	// Seclusion is that of its location, if it is of the match.
	Seclusion
}

// SeclusionBans are what the facts of a location rule out.
var SeclusionBans = func() []Ban {
	anything := func(Event) bool { return true }
	writes := func(e Event) bool { return e.Writes }
	readonly := func(e Event) bool { return e.Readonly }
	return []Ban{
		{First: func(e Event) bool { return e.Private }, Second: anything, Apart: true, Unordered: true, SameLocation: true},
		{First: func(e Event) bool { return e.SoleWriter || e.Readonly }, Second: writes, Apart: true, Unordered: true, SameLocation: true},
		{First: readonly, Second: writes, Ordered: true, SameLocation: true},
		{First: writes, Second: readonly, Ordered: true, SameLocation: true},
	}
}()
