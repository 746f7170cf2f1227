package sweep

import (
	"math/bits"
	"sync"

	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
)

// A level is how strong a statement is in a lane of a sample. A factor that is sampled has a
// row for each.
type level int

const (
	weakest level = iota // a relaxed access, or no fence
	acquire
	release
	acquireRelease
	sequential
	assembly
	streaming
	plain
	levels
)

// odds says by which a factor's rows are drawn.
type odds int

const (
	ofAccess odds = iota
	ofFence
	evenly
)

// A palette gives the odds of each level, in 32, for an access and for a fence. Each lane has
// one, so that modes which suit each other come together often.
type palette [evenly][levels]uint8

var palettes = []palette{
	{{2, 2, 2, 5, 20, 0, 0, 1}, {14, 3, 3, 4, 8}},
	{{5, 2, 2, 8, 12, 0, 0, 3}, {8, 3, 3, 4, 14}},
	{{8, 3, 3, 10, 2, 0, 0, 6}, {6, 6, 6, 6, 8}},
	{{5, 1, 1, 4, 4, 10, 3, 4}, {10, 2, 2, 3, 8, 0, 7}},
	{{6, 2, 2, 6, 5, 4, 2, 5}, {8, 4, 4, 4, 8, 0, 4}},
}

// A sample has so many words of lanes, and so many factors at most.
const (
	sampleWords = 16
	sampleLanes = 64 * sampleWords
	slots       = 32
)

// A draw has the lanes of each level, for one factor.
type draw [levels][sampleWords]uint64

// draws holds one for each kind of odds in each slot. They are made once: which
// factor takes which slot is enough to vary the sample.
var draws = sync.OnceValue(func() *[slots][evenly + 1]draw {
	var all [slots][evenly + 1]draw
	for lane := range uint64(sampleLanes) {
		p := &palettes[lane%uint64(len(palettes))]
		for slot := range uint64(slots) {
			random := sample.Mix(lane, slot)
			all[slot][evenly][random%uint64(levels)][lane/64] |= 1 << (lane % 64)
			for kind := range p {
				all[slot][kind][levelAt(&p[kind], uint8(random%32))][lane/64] |= 1 << (lane % 64)
			}
		}
	}
	return &all
})

func levelAt(odds *[levels]uint8, point uint8) (l level) {
	for ; point >= odds[l]; l++ {
		point -= odds[l]
	}
	return l
}

// sampled runs a wire on a sample of the assignments.
type sampled struct {
	*relation.Circuit
	// draws has that of each factor.
	draws []*draw
}

// first returns the first lane that sets a wire, or -1.
func (s *sampled) first(w relation.Wire) int {
	if w == relation.False || s.TooLarge() {
		return -1
	}
	inputs := s.Link(w)
	s.Widen(sampleWords)
	for _, in := range inputs {
		where := s.Lanes(in.Wire)
		clear(where)
		for l := range relation.Members(in.Rows) {
			addTo(where, s.draws[in.Factor][l][:])
		}
	}
	s.Run()
	for i, word := range s.Lanes(w) {
		if word != 0 {
			return 64*i + bits.TrailingZeros64(word)
		}
	}
	return -1
}

func (s *sampled) possible(w relation.Wire) bool { return s.first(w) >= 0 }

// assignment is that of a lane.
func (s *sampled) assignment(lane int) Assignment {
	a := make(Assignment, len(s.draws))
	for f, d := range s.draws {
		for d[a[f]][lane/64]>>(lane%64)&1 == 0 {
			a[f]++
		}
	}
	return a
}
