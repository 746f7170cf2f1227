package symbolic

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Kind is that of an event.
type Kind uint8

// The kinds. A compare-and-swap is an Update if it succeeds, and otherwise a Failure. An exclusive store
// that succeeds makes an Update of the load before it.
const (
	Load Kind = iota
	Store
	Update
	Failure
	Fence
	Call
)

// An Event is what one statement of a path does that others can see. A vector has one for each element.
type Event struct {
	Kind Kind
	Stmt *lang.Stmt
	// Closer is the exclusive store of an Update that is a pair.
	Closer *lang.Stmt
	Mode   lang.Mode
	// Address and Size say which bytes it accesses.
	Address *Term
	Size    int
	// Read and Written have a term for each eight of those. For a call, they are its results and its arguments.
	Read, Written []*Term
	// Use says what becomes of what it reads.
	Use Use
	// Missed says that it is an exclusive load whose store failed.
	Missed bool
	// Tested has, for a fence, the reads that the branches before it have tested.
	Tested []*Event
}

// A Use says how far a value that was read has gone.
type Use uint8

// Passed is to a caller or to a callee, which may or may not use it.
const (
	Unused Use = iota
	Passed
	Used
)

// Reads reports whether it reads memory.
func (e *Event) Reads() bool { return e.Kind == Load || e.Kind == Update || e.Kind == Failure }

// Writes reports whether it writes memory.
func (e *Event) Writes() bool { return e.Kind == Store || e.Kind == Update }

// IsAccess reports whether it does either.
func (e *Event) IsAccess() bool { return e.Kind < Fence }

// A Path is one way through a function.
type Path struct {
	Condition
	Events  []*Event
	Results []*Term
	// ChoseLate says that a loop made a choice after more rounds than the bound.
	ChoseLate bool
	// Traps has the tests under which it is undefined.
	Traps []*Term
	End   End
	// Loop is the one that reached its bound, if the path is Cut. Retries says that an update failed in its last round.
	Loop    *lang.Stmt
	Retries bool
	// Repeated has the loops that came round, and then ended.
	Repeated []*lang.Stmt
	// Own has the addresses of the objects on its stack that others can reach.
	Own []*Term
	// Junk has the unknowns that stand for what was never set.
	Junk []*Term
	// MostRounds is those of its longest loop.
	MostRounds int
	// Last is the event at which it was Abandoned.
	Last *Event
}

// An End says how a path does.
type End uint8

// A path is Abandoned if its Reader asks for that.
const (
	Returned End = iota
	Trapped
	Cut
	Abandoned
)

// A Byte is one of a term's.
type Byte struct {
	Of    *Term
	Index int
}

// BytesOf lists so many of some words.
func BytesOf(words []*Term, size int) []Byte {
	list := make([]Byte, size)
	for i := range list {
		list[i] = Byte{words[i/8], i % 8}
	}
	return list
}

// Join makes words of bytes.
func (ts *Terms) Join(list []Byte) (words []*Term) {
	for word := range slices.Chunk(list, 8) {
		sum := ts.Int(0)
		for i := 0; i < len(word); {
			n := 1
			for i+n < len(word) && word[i+n] == (Byte{word[i].Of, word[i].Index + n}) {
				n++
			}
			sum = ts.Apply(lang.Add, sum, ts.Apply(lang.Shl, ts.Bytes(word[i].Of, word[i].Index, n), ts.Int(int64(8*i))))
			i += n
		}
		words = append(words, sum)
	}
	return words
}
