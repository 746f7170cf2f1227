package law

import (
	"math/bits"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// Most instances have a split. It parts the statements into earlier and later ones that share no
// location, no branch and no site, and no thread of either program goes from a later one to an
// earlier one.
//
// Claim: an exhaustive search need not judge an instance with a split.
//
// Assumes: both models are Separable, and the law rewrites each side alone as it does in the
// whole, or leaves it as it is.
//
// Why: no value crosses the split, so the executions of a program are those of one side with
// those of the other. If the target has a new state or a race, then one side of it has, and that
// side of the source is defined, or else the other has no execution and fails itself. So
// some side is an unsound instance. It has fewer events, and the search has met it already.

// MaxTags bounds those of a shape.
const MaxTags = 8

// A Web gives, for each tag of a shape, those that cannot be on an earlier side of a split.
type Web struct {
	after [MaxTags]uint8
	all   uint8
}

// WebOf ties the statements of a shape by thread, location and branch.
func WebOf(shape *lang.Program) (w Web) {
	var locations [MaxTags]string
	shape.Walk(func(_ int, s *lang.Stmt) {
		w.all |= tagOf(s)
		locations[s.Tag] = s.Loc
		for tag, loc := range locations {
			if loc != "" && loc == s.Loc {
				w.Tie(1<<tag | tagOf(s))
			}
		}
	})
	for _, block := range shape.Threads {
		for i := 1; i < len(block); i++ {
			if block[i].Op == lang.If { // it tests what the statement before it has read
				w.Tie(TagsOf(block[i-1 : i+1]))
			}
		}
	}
	w.order(shape)
	return w
}

func tagOf(s *lang.Stmt) uint8 { return 1 << s.Tag &^ 1 }

// TagsOf has a bit for each statement of a block.
func TagsOf(block []lang.Stmt) (tags uint8) {
	lang.Walk(block, func(s *lang.Stmt) { tags |= tagOf(s) })
	return tags
}

// Tie keeps some statements on one side.
func (w *Web) Tie(tags uint8) {
	for rest := tags; rest != 0; rest &= rest - 1 {
		w.after[bits.TrailingZeros8(rest)] |= tags
	}
}

// order adds that of each thread of p. An event that the law has added stays with both its
// neighbours, since either side alone might not have it.
func (w *Web) order(p *lang.Program) {
	for _, block := range p.Threads {
		previous, added := int16(0), false
		lang.Walk(block, func(s *lang.Stmt) {
			switch {
			case !s.Op.Memory():
			case s.Tag == 0:
				added = true
			default:
				w.after[previous] |= tagOf(s)
				if added {
					w.after[s.Tag] |= 1 << previous &^ 1
				}
				previous, added = s.Tag, false
			}
		})
	}
}

// Splitless reports whether every statement leads to every other.
func (w Web) Splitless() bool {
	for k := 1; k < MaxTags; k++ {
		for i := range w.after {
			w.after[i] |= w.after[k] & -(w.after[i] >> k & 1)
		}
	}
	for rest := w.all; rest != 0; rest &= rest - 1 {
		if tag := bits.TrailingZeros8(rest); w.after[tag]|1<<tag != w.all {
			return false
		}
	}
	return true
}
