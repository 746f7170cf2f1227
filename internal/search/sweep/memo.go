package sweep

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
)

// A memo remembers the wires of paths and candidates by what they consist of. The sketches
// of one shape have most of theirs in common.
type memo struct {
	// latest finds the latest entry with a hash.
	latest  map[uint64]int
	entries []entry
	keys    []uint64
}

// An entry has its key at [from, to) of the keys.
type entry struct {
	from, to int
	wires    [questions]relation.Wire
}

// A question is what a wire says of a path or of a candidate.
type question int

const (
	mayRace question = iota
	racy
	inconsistent
	questions
)

// unbuilt stands for a wire that nothing has asked for yet.
const unbuilt relation.Wire = -1

func (m *memo) reset() {
	if m.latest == nil {
		m.latest = map[uint64]int{}
	}
	clear(m.latest)
	m.entries, m.keys = m.entries[:0], m.keys[:0]
}

// find returns the number of the entry for some words within another entry, or within -1
// for none. It adds one if need be.
func (m *memo) find(within int, words []uint64) int {
	hash := uint64(within)
	for _, word := range words {
		hash = (hash<<5 | hash>>59 ^ word) * 0x9e3779b97f4a7c15
	}
	if i, ok := m.latest[hash]; ok {
		key := m.keys[m.entries[i].from:m.entries[i].to]
		if key[0] == uint64(within) && slices.Equal(key[1:], words) {
			return i
		}
	}
	from := len(m.keys)
	m.keys = append(append(m.keys, uint64(within)), words...)
	m.latest[hash] = len(m.entries)
	m.entries = append(m.entries, entry{from, len(m.keys), [questions]relation.Wire{unbuilt, unbuilt, unbuilt}})
	return len(m.entries) - 1
}
