// Package relation evaluates the graph of a cat model on executions: one at a
// time in rows of bits (Rows), or hundreds at once, a bit for each (Wiring and Circuit).
package relation

import (
	"math/bits"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
)

// MaxEvents lets a set of events fit in a word.
const MaxEvents = 64

// A Frame holds the base sets and relations of an execution of N events. Bit j
// of row i is the pair (i, j).
type Frame struct {
	N    int
	Sets [cat.PO]uint64
	rels [cat.Bases - cat.PO][MaxEvents]uint64
}

// Rel returns the rows of a base relation.
func (f *Frame) Rel(b cat.Base) *[MaxEvents]uint64 { return &f.rels[b-cat.PO] }

// ClearRow removes the pairs that start at an event, from the relations of C and x86.
func (f *Frame) ClearRow(event int) {
	r, i := &f.rels, event&(MaxEvents-1)
	r[0][i] = 0
	r[1][i] = 0
	r[2][i] = 0
	r[3][i] = 0
	r[4][i] = 0
	r[5][i] = 0
	r[cat.RF-cat.PO][i] = 0
	r[cat.CO-cat.PO][i] = 0
}

// ClearMachineRow does the same for the relations that only a machine has.
func (f *Frame) ClearMachineRow(event int) {
	for b := cat.Pair; b < cat.Whole; b++ {
		f.Rel(b)[event] = 0
	}
}

// ClearMixedRow does the same for the relations between pieces of accesses.
func (f *Frame) ClearMixedRow(event int) {
	for b := cat.Whole; b < cat.RF; b++ {
		f.Rel(b)[event] = 0
	}
}

// Members iterates over the events in a set.
func Members(set uint64) func(func(int) bool) {
	return func(yield func(int) bool) {
		for ; set != 0 && yield(bits.TrailingZeros64(set)); set &= set - 1 {
		}
	}
}

// Rows computes a node when it is first asked for, and keeps it for as long as
// what it depends on stands. An operand that cannot matter is not computed.
type Rows struct {
	graph        *cat.Graph
	frame, upper *Frame
	memo         []entry
	buffer       []uint64
	// chosen holds the rows of each of the graph's Orders.
	chosen [][]uint64
	room   [][3][MaxEvents]uint64
	// Time moves on with each candidate, and leaps past last with each frame.
	now, last uint64
	// Where the rows are a bound, opposite has the other bound, which is what a difference
	// takes away. absent holds the events that a lower bound gives no edge.
	opposite *Rows
	absent   uint64
	// give supplies the sets that a Wiring knows better.
	give func(cat.ID) uint64
}

type entry struct {
	cat.Node
	expires uint64
	rows    []uint64
}

// frameTime is how many candidates a static node lasts for.
const frameTime = 1 << 24

// NewRows returns an evaluator for g, to which no node may then be added.
func NewRows(g *cat.Graph) *Rows {
	r := &Rows{graph: g, memo: make([]entry, len(g.Nodes)), chosen: make([][]uint64, len(g.Orders))}
	r.room = make([][3][MaxEvents]uint64, len(g.Orders))
	r.opposite = r
	for id, n := range g.Nodes {
		r.memo[id].Node = n
	}
	return r
}

// Load starts on a new frame. Only interval checks read upper.
func (r *Rows) Load(frame, upper *Frame) {
	r.frame, r.upper = frame, upper
	if need := len(r.memo) * frame.N; need > len(r.buffer) {
		r.buffer = make([]uint64, need)
	}
	r.now, r.last = r.last+1, r.last+frameTime
}

// Refresh says that the frame's rf and co have changed.
func (r *Rows) Refresh() {
	r.now++
	if r.now > r.last {
		r.last += frameTime
	}
}

// Holds evaluates a check.
func (r *Rows) Holds(c *cat.Check) bool {
	rows, holds := r.Eval(c.Node), true
	switch {
	case rows == nil:
	case c.Test == cat.IsEmpty:
		holds = false
	case c.Test == cat.Acyclic:
		holds = Acyclic(rows)
	default:
		for i, row := range rows {
			holds = holds && row>>i&1 == 0
		}
	}
	return holds != c.Negated
}

// All reports whether every check holds.
func (r *Rows) All(checks []cat.Check) bool {
	for i := range checks {
		if !r.Holds(&checks[i]) {
			return false
		}
	}
	return true
}

// Failing has a bit for each check that does not hold.
func (r *Rows) Failing(checks []cat.Check) (failing uint64) {
	for i := range checks {
		if !r.Holds(&checks[i]) {
			failing |= 1 << i
		}
	}
	return failing
}

// Acyclic removes events without a successor until none is left.
func Acyclic(rows []uint64) bool {
	left := uint64(1)<<len(rows) - 1
	for {
		before := left
		// Last first: po runs upwards, so one pass takes a whole thread.
		for m := left; m != 0; {
			i := bits.Len64(m) - 1
			m &^= 1 << (i & 63)
			if rows[i]&left == 0 {
				left &^= 1 << (i & 63)
			}
		}
		if left == 0 || left == before {
			return left == 0
		}
	}
}

// Eval returns the rows of a relation, or the one word of a set, or nil if the
// node is empty. The result stands until the next Load or Refresh.
func (r *Rows) Eval(id cat.ID) []uint64 {
	e := &r.memo[id]
	if e.expires < r.now {
		r.compute(id, e)
	}
	return e.rows
}

func (r *Rows) compute(id cat.ID, e *entry) {
	e.rows, e.expires = r.apply(id, e, r.storage(id)), r.last
	if e.Dynamic {
		e.expires = r.now
	}
}

func (r *Rows) storage(id cat.ID) []uint64 {
	n := r.frame.N
	return r.buffer[int(id)*n:][:n:n]
}

func orNil(rows []uint64, all uint64) []uint64 {
	if all == 0 {
		return nil
	}
	return rows
}

// apply computes a node. The result is in out, or is an operand, or is nil for empty.
func (r *Rows) apply(id cat.ID, n *entry, out []uint64) []uint64 {
	if len(out) == 0 {
		return nil
	}
	switch n.Op {
	case cat.Empty, cat.Var:
		return nil
	case cat.Input:
		return r.input(n, out)
	case given:
		out[0] = r.give(id)
		return orNil(out[:1], out[0])
	case cat.Order:
		if !slices.ContainsFunc(r.chosen[n.Base], func(row uint64) bool { return row != 0 }) {
			return nil
		}
		return r.chosen[n.Base]
	case cat.Union:
		return union(out, r.Eval(n.A), r.Eval(n.B))
	case cat.Fix:
		g := &r.graph.Groups[n.A]
		r.solve(g)
		return r.memo[g.Vars[n.B]].rows
	case cat.Inter, cat.Seq, cat.Product:
		// The cheap operand first: if it is empty, the other is not needed.
		if !r.memo[n.B].Dynamic && r.Eval(n.B) == nil {
			return nil
		}
	}
	a := r.Eval(n.A)
	if a == nil {
		return nil
	}
	if n.B == cat.EmptySet {
		return unary(n.Op, out, a)
	}
	right := r
	if n.Op == cat.Diff {
		right = r.opposite
	}
	b := right.Eval(n.B)
	switch {
	case b == nil && n.Op == cat.Diff:
		return a
	case b == nil:
		return nil
	case n.Op == cat.Seq:
		return r.compose(n, out, a, b)
	}
	return binary(n.Op, out, a, b)
}

func (r *Rows) input(n *entry, out []uint64) []uint64 {
	f, b := r.frame, n.Base
	if b >= cat.Bases {
		f, b = r.upper, b-cat.Bases
	}
	if n.Set {
		return orNil(f.Sets[b:b+1], f.Sets[b])
	}
	rows, all := f.Rel(b)[:f.N], uint64(0)
	if r.absent != 0 {
		for i, row := range rows {
			out[i] = row &^ r.absent &^ -(r.absent >> (i & 63) & 1)
		}
		rows = out
	}
	for _, row := range rows {
		all |= row
	}
	return orNil(rows, all)
}

func union(out, a, b []uint64) []uint64 {
	if a == nil {
		return b
	}
	if b == nil {
		return a
	}
	out, b = out[:len(a)], b[:len(a)]
	for i, row := range a {
		out[i] = row | b[i]
	}
	return out
}

func binary(op cat.Op, out, a, b []uint64) []uint64 {
	if op == cat.Product {
		for i := range out {
			out[i] = b[0] & -(a[0] >> (i & 63) & 1)
		}
		return out
	}
	var flip, all uint64
	if op == cat.Diff {
		flip = ^flip
	}
	out, b = out[:len(a)], b[:len(a)]
	for i, row := range a {
		row &= b[i] ^ flip
		out[i] = row
		all |= row
	}
	return orNil(out, all)
}

func (r *Rows) compose(n *entry, out, a, b []uint64) []uint64 {
	var all uint64
	out = out[:len(a)]
	if right := &r.memo[n.B]; right.Op == cat.Identity {
		set := r.Eval(right.A)[0]
		for i, row := range a {
			out[i] = row & set
			all |= row & set
		}
		return orNil(out, all)
	}
	for i, row := range a {
		var sum uint64
		for ; row != 0; row &= row - 1 {
			sum |= b[bits.TrailingZeros64(row)]
		}
		out[i] = sum
		all |= sum
	}
	return orNil(out, all)
}

func unary(op cat.Op, out, a []uint64) []uint64 {
	switch op {
	case cat.Identity:
		for i := range out {
			out[i] = a[0] & (1 << (i & 63))
		}
	case cat.Inverse:
		clear(out)
		for i, row := range a {
			for ; row != 0; row &= row - 1 {
				out[bits.TrailingZeros64(row)] |= 1 << (i & 63)
			}
		}
	case cat.Plus:
		// A later event's row is closed already, and is taken whole.
		for i := len(a) - 1; i >= 0; i-- {
			reach := a[i]
			for todo, done := reach, uint64(0); todo != 0; todo = reach &^ done {
				j := bits.TrailingZeros64(todo)
				done |= todo & -todo
				if j > i {
					reach |= out[j]
					done |= out[j]
				} else {
					reach |= a[j]
				}
			}
			out[i] = reach
		}
	default:
		var set uint64
		for i, row := range a {
			if op == cat.Range {
				set |= row
			} else if row != 0 {
				set |= 1 << i
			}
		}
		out[0] = set
		return out[:1]
	}
	return out
}

// solve iterates a group from empty to its least solution.
func (r *Rows) solve(g *cat.Group) {
	for _, v := range g.Vars {
		r.memo[v].rows, r.memo[v].expires = nil, r.now
	}
	forget := func() {
		for _, id := range g.Inside {
			r.memo[id].expires, r.opposite.memo[id].expires = 0, 0
		}
	}
	forget()
	for rounds, grown := 0, true; grown && (!g.Wavers || rounds < maxWavering); rounds++ {
		grown = false
		for i, v := range g.Vars {
			next, old := r.Eval(g.Bodies[i]), r.memo[v].rows
			if slices.Equal(next, old) {
				continue
			}
			grown = grown || old == nil || next != nil && !slices.EqualFunc(next, old, func(a, b uint64) bool { return a&^b == 0 })
			r.memo[v].rows = nil
			if next != nil {
				r.memo[v].rows = append(r.storage(v)[:0], next...)
			}
			forget()
		}
	}
}

// maxWavering ends a definition that never settles, on which herd would not end.
const maxWavering = 1000
