package sweep

import (
	"iter"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
)

// exact runs a wire on every assignment.
//
// Two rows of a factor are in one class if each input that the wire reads is the same in
// both. The wire is then the same too, so a lane stands for a class of each factor. Few
// inputs matter to one wire, and a million assignments often fit in a word.
type exact struct {
	*relation.Circuit
	factors []law.Factor
	// classes holds the rows of each class of each factor. A lane's number has a digit for
	// each factor, which chooses a class and changes every so many lanes.
	classes [][]uint64
	strides []int
	masked
	// answers remembers what possible has said.
	answers map[relation.Wire]bool
}

// masked remembers the lanes in which a digit has each value, in so many stored words.
type masked struct {
	digits map[digit][][]uint64
	stored int
}

// A digit takes radix values, and changes every stride lanes.
type digit struct{ stride, radix int }

// forget readies it for a new circuit over some factors.
func (e *exact) forget(factors []law.Factor) {
	if e.answers == nil {
		e.answers = map[relation.Wire]bool{}
	}
	clear(e.answers)
	e.factors = factors
}

// possible reports whether some assignment sets a wire.
func (e *exact) possible(w relation.Wire) bool {
	if w == relation.False || w == relation.True || e.TooLarge() {
		return w != relation.False
	}
	answer, known := e.answers[w]
	if !known {
		lanes, _ := e.run(w)
		answer = slices.ContainsFunc(lanes, func(word uint64) bool { return word != 0 })
		e.answers[w] = answer
	}
	return answer
}

// assignments yields those that set a wire.
func (e *exact) assignments(w relation.Wire) iter.Seq[Assignment] {
	if !e.possible(w) {
		return func(func(Assignment) bool) {}
	}
	return func(yield func(Assignment) bool) {
		lanes, count := e.run(w)
		for lane := range count {
			if lanes[lane/64]>>(lane%64)&1 == 0 {
				continue
			}
			for a := range sample.Product(e.rowsOf(lane)) {
				if !yield(a) {
					return
				}
			}
		}
	}
}

// rowsOf lists, for each factor, the rows that a lane stands for.
func (e *exact) rowsOf(lane int) [][]int {
	rows := make([][]int, len(e.factors))
	for f, classes := range e.classes {
		rows[f] = slices.Collect(relation.Members(classes[lane/e.strides[f]%len(classes)]))
	}
	return rows
}

// run returns the lanes of a wire. Those from count on repeat the first ones.
func (e *exact) run(w relation.Wire) (lanes []uint64, count int) {
	inputs := e.Link(w)
	count = e.classify(inputs)
	words := (count + 63) / 64
	e.Widen(words)
	for _, in := range inputs {
		classes, where := e.classes[in.Factor], e.Lanes(in.Wire)
		clear(where)
		for class, mask := range e.masks(digit{e.strides[in.Factor], len(classes)}, words) {
			if classes[class]&in.Rows != 0 {
				addTo(where, mask)
			}
		}
	}
	e.Run()
	return e.Lanes(w), count
}

func addTo(sum, mask []uint64) {
	for i, word := range mask[:len(sum)] {
		sum[i] |= word
	}
}

// classify splits the rows of each factor by the inputs, and counts the lanes.
func (e *exact) classify(inputs []relation.Input) (count int) {
	e.classes = slices.Grow(e.classes[:0], len(e.factors))[:len(e.factors)]
	for f := range e.factors {
		e.classes[f] = append(e.classes[f][:0], allRows(&e.factors[f]))
	}
	for _, in := range inputs {
		classes := e.classes[in.Factor]
		for i, class := range classes {
			if inside := class & in.Rows; inside != 0 && inside != class {
				classes[i] = inside
				classes = append(classes, class&^inside)
			}
		}
		e.classes[in.Factor] = classes
	}
	count = 1
	e.strides = e.strides[:0]
	for _, classes := range e.classes {
		e.strides = append(e.strides, count)
		count *= len(classes)
	}
	return count
}

// maxStored bounds the words of the masks that are remembered.
const maxStored = 1 << 20

// masks returns, for each value of a digit, at least so many words of the lanes that have it.
func (e *exact) masks(d digit, words int) [][]uint64 {
	masks := e.digits[d]
	if masks != nil && len(masks[0]) >= words {
		return masks
	}
	if e.digits == nil || e.stored > maxStored {
		e.digits, e.stored = map[digit][][]uint64{}, 0
	}
	masks = make([][]uint64, d.radix)
	for value := range masks {
		masks[value] = make([]uint64, words)
	}
	for from, value := 0, 0; from < 64*words; value = (value + 1) % d.radix {
		to := min(from+d.stride, 64*words)
		for ; from < to; from = min(to, from|63+1) {
			masks[value][from/64] |= (1<<min(to-from, 64) - 1) << (from % 64)
		}
	}
	e.digits[d] = masks
	e.stored += d.radix * words
	return masks
}
