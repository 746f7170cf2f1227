package engine

import (
	"math/bits"
	"slices"
)

// States is a set of final states, each a value for every observed name, with a
// count for each.
type States struct {
	width, n int
	// pages hold each state and then its count. They are never copied once they are
	// large, so the set takes no more memory than it holds.
	pages [][]int64
	// shift is the logarithm of the number of states on a page.
	shift int
	// table is openly addressed. An entry is an index plus one, in the bits that would number
	// the entries. The other bits are those of the state's hash, which spares most comparisons.
	table []uint32
	// starved says that the system has no room for another page.
	starved bool
	// order is set once the set is closed. It lists the places of the states in lexicographic
	// order, which is then their order in the set, and there is no table.
	order []int32
}

const (
	// pageBits is the logarithm of the number of words on a page, at most.
	pageBits = 17
	// maxStateBytes leaves room in 256 MiB for the rest of the process.
	maxStateBytes = 224 << 20
	// indexBytes is the most that a state takes in the table, in the tables that
	// came before it, and in the order.
	indexBytes = 40
)

// Reset empties the set. It keeps its memory unless that is large, or else a
// campaign would come to hold its largest case of every law at once.
func (s *States) Reset(width int) {
	const slots, kept = 64, 1 << 13
	if len(s.pages) != 1 || cap(s.pages[0])+cap(s.table) > kept {
		*s = States{pages: make([][]int64, 1)}
	}
	s.width = width
	s.n = 0
	s.order = nil
	s.shift = max(0, pageBits-bits.Len(uint(width)))
	s.pages[0] = s.pages[0][:0]
	s.table = slices.Grow(s.table[:0], slots)[:slots]
	clear(s.table)
}

// full reports whether the set is over its part of the memory for states.
func (s *States) full(parts int) bool {
	return s.n*(8*(s.width+1)+indexBytes)*parts > maxStateBytes || s.starved
}

func (s *States) record(i int) []int64 {
	if s.order != nil {
		i = int(s.order[i])
	}
	return s.placed(i)
}

func (s *States) placed(place int) []int64 {
	return s.pages[place>>s.shift][(place&(1<<s.shift-1))*(s.width+1):][:s.width+1]
}

// Len is the number of states.
func (s *States) Len() int { return s.n }

// At returns the i-th state: as they were added, or in order once the set is closed.
func (s *States) At(i int) []int64 { return s.record(i)[:s.width:s.width] }

// Count is the number of executions that were added for the i-th state.
func (s *States) Count(i int) int64 { return s.record(i)[s.width] }

// slot finds the entry of a state, or the empty one that it would take, and its bits of the hash.
func (s *States) slot(state []int64) (slot *uint32, mark uint32) {
	var hash uint64
	for _, v := range state {
		hash = hash*0x9e3779b97f4a7c15 + uint64(v)
	}
	hash = (hash ^ hash>>29) * 0xbf58476d1ce4e5b9 >> 32
	mask := uint32(len(s.table) - 1)
	mark = uint32(hash) &^ mask
	for i := uint32(hash); ; i++ {
		slot = &s.table[i&mask]
		if *slot == 0 || *slot&^mask == mark && slices.Equal(s.placed(int(*slot&mask - 1))[:s.width], state) {
			return slot, mark
		}
	}
}

func (s *States) indexAt(slot *uint32) int { return int(*slot&uint32(len(s.table)-1)) - 1 }

// Index returns the position of a state, or -1.
func (s *States) Index(state []int64) int {
	if s.order == nil {
		slot, _ := s.slot(state)
		return s.indexAt(slot)
	}
	i, found := slices.BinarySearchFunc(s.order, state, func(place int32, state []int64) int {
		return slices.Compare(s.placed(int(place))[:s.width], state)
	})
	if !found {
		return -1
	}
	return i
}

// Has reports whether state is in the set, which may be nil.
func (s *States) Has(state []int64) bool { return s != nil && s.Index(state) >= 0 }

// Add counts n more executions for a state, and returns its position. The set must not be closed.
func (s *States) Add(state []int64, n int64) int {
	slot, mark := s.slot(state)
	if i := s.indexAt(slot); i >= 0 {
		s.placed(i)[s.width] += n
		return i
	}
	if s.n>>s.shift == len(s.pages) {
		s.pages = append(s.pages, make([]int64, 0, (s.width+1)<<s.shift))
		s.starved = len(s.pages)%probePeriod == 0 && !systemHas(probeBytes)
	}
	page := &s.pages[len(s.pages)-1]
	*page = append(append(*page, state...), n)
	s.n++
	*slot = mark | uint32(s.n)
	if 2*s.n > len(s.table) {
		s.table = make([]uint32, 2*len(s.table))
		for i := range s.n {
			slot, mark = s.slot(s.At(i))
			*slot = mark | uint32(i+1)
		}
	}
	return s.n - 1
}

// Go cannot recover from a failed allocation, so every so many pages we ask the
// system whether it has room for the next steps by which the heap would grow.
const (
	probePeriod = 8
	probeBytes  = 192 << 20
)

// Close sorts the set, to which nothing can then be added.
func (s *States) Close() {
	if s.order != nil {
		return
	}
	s.table, s.order = nil, make([]int32, s.n)
	for i := range s.order {
		s.order[i] = int32(i)
	}
	slices.SortFunc(s.order, s.compare)
}

func (s *States) compare(a, b int32) int {
	return slices.Compare(s.placed(int(a))[:s.width], s.placed(int(b))[:s.width])
}

// absorb takes over the pages of another set. Both are closed, so no state is copied or hashed.
func (s *States) absorb(other *States) {
	offset := int32(len(s.pages) << s.shift)
	s.pages = append(s.pages, other.pages...)
	ours, merged := s.order, make([]int32, 0, s.n+other.n)
	for _, place := range other.order {
		place += offset
		order := -1
		for ; len(ours) > 0; ours = ours[1:] {
			order = s.compare(ours[0], place)
			if order >= 0 {
				break
			}
			merged = append(merged, ours[0])
		}
		if order == 0 {
			s.placed(int(ours[0]))[s.width] += s.placed(int(place))[s.width]
		} else {
			merged = append(merged, place)
		}
	}
	s.order = append(merged, ours...)
	s.n = len(s.order)
}
