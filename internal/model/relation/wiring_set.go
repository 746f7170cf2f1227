package relation

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
)

// A pointwise set holds an event or not by its own instruction alone. It is computed on the
// rows of factors, and needs no gate. That also gives exact bounds, which those of its operands
// would not: an update is at least relaxed in every lane, and has no one mode in all.

// given is the operation of a set that Rows asks for, and does not compute.
const given = cat.Order + 1

// rowsOf gives, for each varied event, the rows that put it in a pointwise set. The last word
// has the other events of the set.
func (w *Wiring) rowsOf(id cat.ID) []uint64 {
	m, node := &w.memo[id], &w.graph.Nodes[id]
	if m.listed == w.loaded {
		return m.rows
	}
	last := len(w.Varied)
	rows := slices.Grow(m.rows[:0], last+1)[:last+1]
	m.listed, m.rows = w.loaded, rows
	switch {
	case node.Op == cat.Union:
		union(rows, w.rowsOf(node.A), w.rowsOf(node.B))
	case node.Op != cat.Input:
		binary(node.Op, rows, w.rowsOf(node.A), w.rowsOf(node.B))
	case node.Base <= cat.MF:
		for i := range w.Varied {
			rows[i] = w.Varied[i].In[node.Base]
		}
		rows[last] = w.May.Sets[node.Base] &^ w.varied
	default:
		set := w.May.Sets[node.Base]
		for i := range w.Varied {
			v := &w.Varied[i]
			rows[i] = v.In[cat.All] & -(set >> (v.Event & 63) & 1)
			if v.Marks != nil && (node.Base == cat.AcqPC || node.Base >= cat.Kind && node.Base < cat.UN) {
				rows[i] = v.Marks[node.Base]
			}
		}
		rows[last] = set &^ w.varied
	}
	return rows
}

func (w *Wiring) mayHold(id cat.ID) uint64 {
	rows := w.rowsOf(id)
	set := rows[len(w.Varied)]
	for i := range w.Varied {
		set |= (1 - isZero(rows[i])) << (w.Varied[i].Event & 63)
	}
	return set
}

func (w *Wiring) mustHold(id cat.ID) uint64 {
	rows := w.rowsOf(id)
	set := rows[len(w.Varied)]
	for i := range w.Varied {
		v := &w.Varied[i]
		set |= isZero(rows[i]^v.All) << (v.Event & 63)
	}
	return set
}

// isZero is 1 or 0. A branch here would be mispredicted half of the time.
func isZero(word uint64) uint64 { return ^(word | -word) >> 63 }
