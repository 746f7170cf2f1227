package relation

import (
	"iter"
	"math/bits"
)

// MaxLarge is the most events that any execution may have.
const MaxLarge = 256

// A Set is some events of an execution that may be too large for a word.
type Set [MaxLarge / 64]uint64

// Only is the set of one event.
func Only(event int) (s Set) {
	s.Add(event)
	return s
}

// Add puts an event into s.
func (s *Set) Add(event int) { s[event>>6] |= 1 << (event & 63) }

// Remove takes an event out of s.
func (s *Set) Remove(event int) { s[event>>6] &^= 1 << (event & 63) }

// Has reports whether s holds an event.
func (s Set) Has(event int) bool { return s[event>>6]>>(event&63)&1 != 0 }

// Empty reports whether s holds none.
func (s Set) Empty() bool { return s[0]|s[1]|s[2]|s[3] == 0 }

// Or is the union.
func (s Set) Or(t Set) Set { return Set{s[0] | t[0], s[1] | t[1], s[2] | t[2], s[3] | t[3]} }

// And is the intersection.
func (s Set) And(t Set) Set { return Set{s[0] & t[0], s[1] & t[1], s[2] & t[2], s[3] & t[3]} }

// Minus is the difference.
func (s Set) Minus(t Set) Set { return Set{s[0] &^ t[0], s[1] &^ t[1], s[2] &^ t[2], s[3] &^ t[3]} }

// All iterates over the events, from the lowest.
func (s Set) All() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i, word := range s {
			for ; word != 0; word &= word - 1 {
				if !yield(i<<6 | bits.TrailingZeros64(word)) {
					return
				}
			}
		}
	}
}

// Below is the set of the first n events.
func Below(n int) (s Set) {
	for i := range s {
		s[i] = 1<<min(max(n-64*i, 0), 64) - 1
	}
	return s
}
