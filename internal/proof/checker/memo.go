package checker

import (
	"hash/maphash"
	"slices"
	"unsafe"
)

// A proof multiplies the same few matrices millions of times. So each product is made once, and so is what a shape
// makes of one. Nothing here changes an answer.

// A memo is a map that does nothing but look up and insert, in half the time of Go's. No key is 0.
type memo[V any] struct {
	entries []entry[V]
	used    int
}

type entry[V any] struct {
	key   uint64
	value V
}

// at gives the value for a key, which is zero at first. It is good until the next call.
func (m *memo[V]) at(key uint64) *V {
	if 2*m.used >= len(m.entries) {
		m.grow()
	}
	for i := key * 0x9e3779b97f4a7c15 >> 32; ; i++ {
		switch e := &m.entries[i&uint64(len(m.entries)-1)]; e.key {
		case key:
			return &e.value
		case 0:
			e.key = key
			m.used++
			return &e.value
		}
	}
}

func (m *memo[V]) grow() {
	old := m.entries
	m.entries, m.used = make([]entry[V], max(16, 4*len(old))), 0
	for _, e := range old {
		if e.key != 0 {
			*m.at(e.key) = e.value
		}
	}
}

// A shelf numbers some rows, each once.
type shelf struct {
	rows []row
	// byHash has one more than the number of the latest row with a hash, and alike that of the one before each.
	byHash memo[int32]
	alike  []int32
	words  int
	room   row
}

var seed = maphash.MakeSeed()

// number keeps a copy of r, if it is new.
func (s *shelf) number(r row) int32 {
	hash := maphash.Bytes(seed, unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(r))), 8*len(r))) //nolint:gosec // the bytes of the words, only to hash them
	latest := s.byHash.at(hash | 1)
	for n := *latest; n != 0; n = s.alike[n-1] {
		if slices.Equal(s.rows[n-1], r) {
			return n - 1
		}
	}
	if len(s.room) <= len(r) {
		s.room = make(row, max(1<<13, len(r)+1))
	}
	s.rows, s.alike = append(s.rows, s.room[:copy(s.room, r):len(r)]), append(s.alike, *latest)
	s.room, s.words = s.room[len(r):], s.words+len(r)
	*latest = int32(len(s.rows))
	return *latest - 1
}

// A result is a matrix that has been worked out, and may be forgotten. No two have one number, even so.
type result int32

// The results that are no matrix.
const (
	unmade result = iota
	broken        // the runs break an axiom
	firstResult
)

type results struct {
	shelf
	first result
	// products has those of each matrix with some others, and finished what each situation makes of some results.
	products, finished []memo[result]
}

// maxResultWords bounds the memory of those.
const maxResultWords = 16 << 20

func (r *results) name(m row) result { return r.first + result(r.number(m)) }
func (r *results) bits(n result) row { return r.rows[n-r.first] }

// times is product, remembered. It may forget all earlier results.
func (a *Algebra) times(m, n Matrix) result {
	r := &a.results
	if r.words > maxResultWords {
		*r = results{first: r.first + result(len(r.rows))}
	}
	for int(m) >= len(r.products) {
		r.products = append(r.products, memo[result]{})
	}
	known := r.products[m].at(uint64(n) + 1)
	if *known == unmade {
		a.room = a.product(a.room, m, n)
		a.spend(len(a.room) / 16)
		*known = r.name(a.room)
	}
	return *known
}

// finished is finish, remembered.
func (a *Algebra) finished(c *situation, runs result) row {
	r := &a.results
	for c.number >= len(r.finished) {
		r.finished = append(r.finished, memo[result]{})
	}
	known := r.finished[c.number].at(uint64(runs))
	if *known == unmade {
		a.spend(len(r.bits(runs)) / 16)
		*known = broken
		if m := a.finish(c, r.bits(runs)); m != nil {
			*known = r.name(m)
		}
	}
	if *known == broken {
		return nil
	}
	return r.bits(*known)
}

// compositions has the shapes that one makes with each that may follow it, to each kind.
type compositions [kinds][ShapeCount]Shapes

// after is compose, remembered.
func (w *World) after(a, b kind, ab Shape) *compositions {
	known := &w.composed[a][b][ab]
	if *known == nil {
		*known = new(compositions)
		for c := range kinds {
			for bc := range Shape(ShapeCount) {
				(*known)[c][bc] = w.geometry.compose(a, b, c, ab, bc)
			}
		}
	}
	return *known
}
