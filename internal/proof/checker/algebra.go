package checker

import (
	"math/bits"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
)

// A path of the source's events carries a matrix, which says what the target's automaton can do
// along it. If e to f has the run "from state 1 to state 2", and f to g has "from 2 to 3", then e to g
// has "from 1 to 3". So a sequence of relations is a product of matrices. There are finitely many
// matrices, which is why a proof for paths of any length ends.

// A Matrix names some runs of the automaton that certainly exist between two events: it has a
// bit for a gate of the first one's block and a gate of the second one's.
type Matrix int32

// An Algebra computes with the matrices of one automaton.
type Algebra struct {
	automaton
	layouts []*layout
	// width is the words of a row.
	width         int
	matrices      shelf
	results       results
	situations    []*situation
	situated      int
	scratch, room row
}

// maxWords bounds the memory of a world's matrices.
const maxWords = 48 << 20

// Among the bits of a target's axioms, Races asks for what its races are made of, and Copies for
// each closure to be written out where it is used. That shows more, and costs more.
const (
	Races  = 1 << (cat.MaxChecks - 1)
	Copies = Races >> 1
)

// algebra uses the target's axioms that have a bit in using.
func (w *World) algebra(using uint64) *Algebra {
	if w.algebras[using] == nil {
		w.algebras[using] = w.newAlgebra(using)
	}
	return w.algebras[using]
}

func (w *World) newAlgebra(using uint64) *Algebra {
	a := &Algebra{automaton: automaton{World: w, visited: map[cat.ID]bool{}, letters: map[cat.ID]*letter{}, sizes: map[cat.ID]int{}}}
	a.results.first = firstResult
	a.situations = make([]*situation, len(w.sites)*len(w.sites)*ShapeCount)
	a.parts, a.scratch = make([]move, len(w.Target.Nodes)), row{}
	a.copies = using&Copies != 0
	a.newState() // so that 0 is no state
	for i, c := range w.Target.Axioms {
		if using>>i&1 != 0 {
			a.addAxiom(c)
		}
	}
	for i := 0; using&Races != 0 && i < len(w.Target.Races); i++ {
		a.addSubtracted(w.Target.Races[i].Node, map[cat.ID]bool{})
	}
	a.layOut()
	return a
}

func (a *Algebra) layOut() {
	ofCode := map[*code][]*layout{}
	for _, s := range a.sites {
		l := &layout{site: s, onward: map[config]row{}, inner: a.innerMoves(s)}
		a.layouts = append(a.layouts, l)
		ofCode[s.code] = append(ofCode[s.code], l)
	}
	a.width = 1
	for _, sites := range ofCode {
		a.findGates(sites)
		a.width = max(a.width, (len(sites[0].gates)+63)/64)
	}
	for _, l := range a.layouts {
		l.into = make([][]int, len(l.gates))
		for from, at := range l.gates {
			l.after(at, a.width).each(func(to int) { l.into[to] = append(l.into[to], from) })
		}
	}
}

// release gives the memory of the matrices back to the world.
func (a *Algebra) release() {
	a.words -= int64(a.matrices.words)
	a.matrices, a.results = shelf{}, results{}
}

func (a *Algebra) rowOf(m row, i int) row { return m[i*a.width : (i+1)*a.width] }

// intern names a copy of m.
func (a *Algebra) intern(m row) Matrix {
	a.spend(1 + len(m)/8)
	before := a.matrices.words
	name := Matrix(a.matrices.number(m))
	a.words += int64(a.matrices.words - before)
	if a.words > maxWords {
		fail("its matrices take over %d MiB", maxWords>>17)
	}
	return name
}

// Within reports whether n has every run of m.
func (a *Algebra) Within(m, n Matrix) bool {
	return m == n || a.matrices.rows[m].within(a.matrices.rows[n])
}

// product gives the runs of m, each followed by one of n, in the room of into.
func (a *Algebra) product(into row, m, n Matrix) row {
	left, right := a.matrices.rows[m], a.matrices.rows[n]
	width := a.width
	into = append(into[:0], make(row, len(left))...)
	if width > narrow {
		a.addWideProduct(into, left, right)
		return into
	}
	for start := 0; start < len(left); start += width {
		for column := range width { // one word at a time, which stays in a register
			var sum uint64
			for i, word := range left[start : start+width] {
				for ; word != 0; word &= word - 1 {
					sum |= right[(64*i+bits.TrailingZeros64(word))*width+column]
				}
			}
			into[start+column] = sum
		}
	}
	return into
}

// narrow is the most words of a row for which it does not pay to look for empty ones.
const narrow = 2

// addWideProduct passes over the gates from which no run goes on, as most do in a large automaton.
func (a *Algebra) addWideProduct(into, left, right row) {
	goesOn := make(row, a.width)
	for gate := range len(right) / a.width {
		if r := a.rowOf(right, gate); r.meets(r) {
			goesOn.set(gate)
		}
	}
	for gate := range len(left) / a.width {
		sum := a.rowOf(into, gate)
		for i, word := range a.rowOf(left, gate) {
			for word &= goesOn[i]; word != 0; word &= word - 1 {
				sum.include(a.rowOf(right, 64*i+bits.TrailingZeros64(word)))
			}
		}
	}
}
