package engine

import "slices"

// States is a set of final states, each a value for every observed name, with a
// count for each.
type States struct {
	width  int
	values []int64
	counts []int64
	table  []int32 // open addressing; an entry is an index plus one
}

// Reset empties the set. It keeps its memory unless that is large, or else a
// campaign would come to hold its largest case of every law at once.
func (s *States) Reset(width int) {
	const slots, kept = 64, 1 << 13
	if cap(s.values)+cap(s.table) > kept {
		*s = States{}
	}
	s.width, s.values, s.counts = width, s.values[:0], s.counts[:0]
	s.table = slices.Grow(s.table[:0], slots)[:slots]
	clear(s.table)
}

// Len is the number of states.
func (s *States) Len() int { return len(s.counts) }

// At returns the i-th state to have been added.
func (s *States) At(i int) []int64 { return s.values[i*s.width:][:s.width:s.width] }

// Count is the number of executions that were added for the i-th state.
func (s *States) Count(i int) int64 { return s.counts[i] }

func (s *States) slot(state []int64) *int32 {
	var hash uint64
	for _, v := range state {
		hash = hash*0x9e3779b97f4a7c15 + uint64(v)
	}
	hash = (hash ^ hash>>29) * 0xbf58476d1ce4e5b9
	for i := int(hash >> 33); ; i++ {
		if slot := &s.table[i&(len(s.table)-1)]; *slot == 0 || slices.Equal(s.At(int(*slot-1)), state) {
			return slot
		}
	}
}

// Index returns the position of a state, or -1.
func (s *States) Index(state []int64) int { return int(*s.slot(state)) - 1 }

// Has reports whether state is in the set, which may be nil.
func (s *States) Has(state []int64) bool { return s != nil && *s.slot(state) != 0 }

// Add counts n more executions for a state, and returns its position.
func (s *States) Add(state []int64, n int64) int {
	slot := s.slot(state)
	if *slot != 0 {
		s.counts[*slot-1] += n
		return int(*slot - 1)
	}
	if len(s.values)+s.width > cap(s.values) {
		// Fresh pages cost nothing until they are used, and copying uses them twice.
		room := len(s.values) + s.width
		if room > 1<<12 && room < 1<<17 {
			room *= 16
		}
		s.values = append(make([]int64, 0, len(s.values)+room), s.values...)
	}
	s.values, s.counts = append(s.values, state...), append(s.counts, n)
	if *slot = int32(s.Len()); 2*s.Len() > len(s.table) {
		s.table = make([]int32, 4*len(s.table))
		for i := range s.Len() {
			*s.slot(s.At(i)) = int32(i + 1)
		}
	}
	return s.Len() - 1
}

// Sorted returns the positions of the states in lexicographic order.
func (s *States) Sorted() []int {
	order := make([]int, s.Len())
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return slices.Compare(s.At(a), s.At(b)) })
	return order
}
