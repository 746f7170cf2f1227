// Package refine is the one judge of whether a target refines its source. The commands, the
// library and every search get their verdicts here.
package refine

import (
	"iter"

	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
)

// A Side is what a program was seen to do.
type Side struct {
	// States may be nil, if there are none.
	States           *engine.States
	Undefined, Hangs bool
	// Complete says that it can do nothing more.
	Complete bool
}

// Of gives the side that a search has found.
func Of(r *engine.Result) Side {
	return Side{States: &r.States, Undefined: r.Undefined, Hangs: r.Hangs, Complete: r.Complete()}
}

// The verdicts, as oracle.Verdict spells them.
const (
	Sound   = "sound"
	Unsound = "unsound"
	Vacuous = "vacuous"
	Unknown = "unknown"
)

// Judge gives the verdict. Something new in the target refutes only a source that is complete,
// and finding nothing new clears only a target that is.
func Judge(source, target Side) string {
	switch grown := grows(source, target); {
	case source.Undefined:
		return Vacuous
	case grown && source.Complete:
		return Unsound
	case grown || !target.Complete:
		return Unknown
	}
	return Sound
}

func grows(source, target Side) bool {
	for range NewStates(source, target) {
		return true
	}
	return target.Undefined || NewHang(source, target)
}

// NewHang reports whether only the target was seen to wait for ever.
func NewHang(source, target Side) bool { return target.Hangs && !source.Hangs }

// NewStates yields those of the target that the source lacks.
func NewStates(source, target Side) iter.Seq[[]int64] {
	return func(yield func([]int64) bool) {
		for i := 0; target.States != nil && i < target.States.Len(); i++ {
			if state := target.States.At(i); !source.States.Has(state) && !yield(state) {
				return
			}
		}
	}
}
