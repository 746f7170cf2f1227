package engine

import (
	"math/bits"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
)

// A batch has so many words of lanes.
const (
	words = 8
	lanes = 64 * words
)

// A batch gathers candidates of one path, a lane each, for a circuit to judge.
type batch struct {
	relation.Circuit
	wiring *relation.Wiring
	// after overrides the number of candidates judged in rows first.
	after int
	// ready says that the circuit is built for the current path.
	ready              bool
	inconsistent, racy relation.Wire
	// bounds holds the edges that some candidate may have, and those that all have.
	bounds *[2]relation.Frame
	// edges gives the lanes of each pair of rf, row by row, and then of co. Those that the
	// circuit does not read go to unread.
	edges  []*[words]uint64
	unread [words]uint64
	inputs []relation.Input
	// outcomes and states are those of the candidates gathered so far.
	outcomes []outcome
	states   []int64
}

// threshold is how many candidates of a path cost, in rows, about as much as building
// its circuit.
func (b *batch) threshold(events int) int {
	if b.after != 0 {
		return b.after
	}
	return 24 + events*events*events/32
}

// family describes the candidates of the current path. Each edge is a factor of its own.
func (b *batch) family(x *assessor) relation.Family {
	may, must := &b.bounds[0], &b.bounds[1]
	*may = x.Frame
	clear(may.Rel(cat.RF)[:])
	clear(may.Rel(cat.CO)[:])
	*must = *may
	for r := range relation.Members(x.Sets[cat.R]) {
		linkWords(may.Rel(cat.RF), x.sources[r], r)
	}
	for w := range relation.Members(x.Sets[cat.W]) {
		may.Rel(cat.CO)[w] = uint64(x.locs[x.events[w].loc].writes) &^ x.Sets[cat.IW] &^ (1 << w)
		if x.events[w].kind == initial {
			must.Rel(cat.CO)[w] = may.Rel(cat.CO)[w]
		}
	}
	return relation.Family{May: may, Must: must, Edge: func(base cat.Base, from, to int) relation.Wire {
		return b.Input((int(base-cat.RF)*x.N+from)*x.N+to, 1)
	}}
}

// compile specialises the model to the current path. If the circuit would be too
// large, the batch is not ready, and the path stays in rows.
func (b *batch) compile(x *assessor) {
	m := x.model
	if b.wiring == nil {
		b.wiring, b.bounds = relation.NewWiring(&b.Circuit, m.Graph), new([2]relation.Frame)
	}
	b.Reset()
	b.wiring.Load(b.family(x))
	b.inconsistent, b.racy = b.wiring.Fails(m.Axioms...), relation.False
	if x.mayRace {
		b.racy = b.wiring.Fails(m.Races...)
	}
	b.ready = !b.TooLarge()
	if !b.ready {
		return
	}
	b.inputs = b.Link(b.inconsistent, b.racy)
	b.Widen(words)
	b.edges = b.edges[:0]
	for range 2 * x.N * x.N {
		b.edges = append(b.edges, &b.unread)
	}
	for _, in := range b.inputs {
		b.edges[in.Factor] = (*[words]uint64)(b.Lanes(in.Wire))
	}
	b.empty()
}

// empty forgets the candidates.
func (b *batch) empty() {
	b.outcomes, b.states = b.outcomes[:0], b.states[:0]
	for _, in := range b.inputs {
		clear(b.Lanes(in.Wire))
	}
}

// add gives the current candidate the next lane, and judges them all if that was the
// last.
func (b *batch) add(x *assessor, result outcome) {
	lane := len(b.outcomes)
	word, bit := uint(lane)/64%words, uint64(1)<<(lane%64)
	for m := x.Sets[cat.R]; m != 0; m &= m - 1 {
		r := bits.TrailingZeros64(m) & 63
		b.edges[int(x.source[r])*x.N+r][word] |= bit
	}
	for m := x.Sets[cat.W] &^ x.Sets[cat.IW]; m != 0; m &= m - 1 {
		w := bits.TrailingZeros64(m) & 63
		for later, row := x.Rel(cat.CO)[w], b.edges[(x.N+w)*x.N:]; later != 0; later &= later - 1 {
			row[bits.TrailingZeros64(later)][word] |= bit
		}
	}
	b.outcomes = append(b.outcomes, result)
	b.states = append(b.states, x.State()...)
	if len(b.outcomes) == lanes {
		b.flush(x)
	}
}

// flush judges the candidates gathered, and accepts those that are consistent.
func (b *batch) flush(x *assessor) {
	if !b.ready || len(b.outcomes) == 0 {
		return
	}
	b.Run()
	bad := b.Lanes(b.inconsistent)
	racy := b.Lanes(b.racy)
	width := len(x.query.Names)
	for i, result := range b.outcomes {
		if bad[i/64]>>(i%64)&1 == 0 {
			x.accept(result, b.states[i*width:][:width], racy[i/64]>>(i%64)&1 != 0)
		}
	}
	b.empty()
}
