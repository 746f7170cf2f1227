package relation

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
)

// An Evaluator computes a model's nodes on one execution. Rows is the quick one, and LargeRows
// the one for any size.
type Evaluator interface {
	// Refresh says that rf and co have changed.
	Refresh()
	Holds(c *cat.Check) bool
	All(checks []cat.Check) bool
	Failing(checks []cat.Check) uint64
	// Row gives the events to which a relation leads from one. A set is its own row 0.
	Row(id cat.ID, event int) Set
}

// Row is Eval for one event.
func (r *Rows) Row(id cat.ID, event int) Set {
	if rows := r.Eval(id); event < len(rows) {
		return Set{rows[event]}
	}
	return Set{}
}

// A LargeFrame is a Frame with a Set for each row.
type LargeFrame struct {
	N    int
	Sets [cat.PO]Set
	rels [cat.Bases - cat.PO][]Set
}

// Rel returns the rows of a base relation.
func (f *LargeFrame) Rel(b cat.Base) []Set { return f.rels[b-cat.PO] }

// Grow adds an event that is in no set and has no edge, and returns it.
func (f *LargeFrame) Grow() int {
	for b := range f.rels {
		f.rels[b] = append(f.rels[b][:f.N], Set{})
	}
	f.N++
	return f.N - 1
}

// Widen makes f a copy of a frame. It takes only the relations that pass, since a frame's
// others may be left over from an earlier execution.
func (f *LargeFrame) Widen(from *Frame, pass func(cat.Base) bool) {
	f.N = from.N
	for b, set := range from.Sets {
		f.Sets[b] = Set{set}
	}
	for b := cat.PO; b < cat.Bases; b++ {
		rows := append(f.rels[b-cat.PO][:0], make([]Set, f.N)...)
		for i := 0; i < f.N && pass(b); i++ {
			rows[i][0] = from.Rel(b)[i]
		}
		f.rels[b-cat.PO] = rows
	}
}

// Copy makes f a copy of another.
func (f *LargeFrame) Copy(from *LargeFrame) {
	f.N, f.Sets = from.N, from.Sets
	for b, rows := range from.rels {
		f.rels[b] = append(f.rels[b][:0], rows...)
	}
}

// LargeRows is Rows for a LargeFrame. It is written plainly, since few executions need it.
type LargeRows struct {
	graph        *cat.Graph
	frame, upper *LargeFrame
	memo         []largeEntry
	chosen       [][]Set
	// now moves on with each candidate, and loaded is what it was when the frame came.
	now, loaded uint64
}

type largeEntry struct {
	// stamp is when rows was computed. It is nil for an empty node.
	stamp         uint64
	rows, storage []Set
}

// NewLargeRows returns an evaluator for g, to which no node may then be added.
func NewLargeRows(g *cat.Graph) *LargeRows {
	return &LargeRows{graph: g, memo: make([]largeEntry, len(g.Nodes)), chosen: make([][]Set, len(g.Orders))}
}

// Load starts on a new frame. Only interval checks read upper, which may have more events. Then
// frame must have them too, in no set and with no edge.
func (r *LargeRows) Load(frame, upper *LargeFrame) {
	r.frame, r.upper = frame, upper
	r.now++
	r.loaded = r.now
}

// Refresh says that rf and co have changed.
func (r *LargeRows) Refresh() { r.now++ }

// Row gives the events to which a relation leads from one.
func (r *LargeRows) Row(id cat.ID, event int) Set {
	if rows := r.eval(id); event < len(rows) {
		return rows[event]
	}
	return Set{}
}

// Holds evaluates a check.
func (r *LargeRows) Holds(c *cat.Check) bool {
	rows := r.eval(c.Node)
	holds := rows == nil || c.Test == cat.Irreflexive || c.Test == cat.Acyclic && AcyclicSets(rows)
	for i, row := range rows {
		holds = holds && !row.Has(i)
	}
	return holds != c.Negated
}

// All reports whether every check holds.
func (r *LargeRows) All(checks []cat.Check) bool {
	return !slices.ContainsFunc(checks, func(c cat.Check) bool { return !r.Holds(&c) })
}

// Failing has a bit for each check that does not hold.
func (r *LargeRows) Failing(checks []cat.Check) (failing uint64) {
	for i := range checks {
		if !r.All(checks[i : i+1]) {
			failing |= 1 << i
		}
	}
	return failing
}

// AcyclicSets is Acyclic for any number of events.
func AcyclicSets(rows []Set) bool {
	left := Below(len(rows))
	for before := (Set{}); left != before; {
		before = left
		for i := len(rows) - 1; i >= 0; i-- {
			if rows[i].And(left).Empty() {
				left.Remove(i)
			}
		}
	}
	return left.Empty()
}

func (r *LargeRows) eval(id cat.ID) []Set {
	n, e := &r.graph.Nodes[id], &r.memo[id]
	if n.Op == cat.Var || e.stamp == r.now || !n.Dynamic && e.stamp >= r.loaded {
		return e.rows
	}
	size := r.frame.N
	if n.Set {
		size = 1
	}
	e.storage = append(e.storage[:0], make([]Set, size)...)
	rows := r.apply(n, e.storage)
	if !slices.ContainsFunc(rows, func(row Set) bool { return !row.Empty() }) {
		rows = nil
	}
	e.rows, e.stamp = rows, r.now
	return rows
}

// apply computes a node. out is empty, and has a row for each event, or one for a set.
func (r *LargeRows) apply(n *cat.Node, out []Set) []Set {
	switch n.Op {
	case cat.Empty:
		return nil
	case cat.Input:
		return r.input(n)
	case cat.Order:
		return r.chosen[n.Base]
	case cat.Fix:
		g := &r.graph.Groups[n.A]
		r.solve(g)
		copy(out, r.memo[g.Vars[n.B]].rows)
		return out
	}
	a := r.eval(n.A)
	switch {
	case a == nil && n.Op == cat.Union:
		return r.eval(n.B)
	case a == nil:
		return nil
	case n.B == cat.EmptySet:
		unarySets(n.Op, out, a)
		return out
	}
	b := r.eval(n.B)
	switch {
	case b == nil && (n.Op == cat.Union || n.Op == cat.Diff):
		return a
	case b == nil:
		return nil
	}
	binarySets(n.Op, out, a, b)
	return out
}

func (r *LargeRows) input(n *cat.Node) []Set {
	f, b := r.frame, n.Base
	if b >= cat.Bases {
		f, b = r.upper, b-cat.Bases
	}
	if n.Set {
		return f.Sets[b : b+1]
	}
	return f.Rel(b)
}

func binarySets(op cat.Op, out, a, b []Set) {
	for i := range out {
		switch op {
		case cat.Union:
			out[i] = a[i].Or(b[i])
		case cat.Inter:
			out[i] = a[i].And(b[i])
		case cat.Diff:
			out[i] = a[i].Minus(b[i])
		case cat.Product:
			if a[0].Has(i) {
				out[i] = b[0]
			}
		default:
			for k := range a[i].All() {
				out[i] = out[i].Or(b[k])
			}
		}
	}
}

func unarySets(op cat.Op, out, a []Set) {
	switch op {
	case cat.Identity:
		for e := range a[0].All() {
			out[e].Add(e)
		}
	case cat.Plus:
		copy(out, a)
		for k := range out {
			for i := range out {
				if out[i].Has(k) {
					out[i] = out[i].Or(out[k])
				}
			}
		}
	case cat.Inverse:
		for i, row := range a {
			for j := range row.All() {
				out[j].Add(i)
			}
		}
	default:
		for i, row := range a {
			if op == cat.Range {
				out[0] = out[0].Or(row)
			} else if !row.Empty() {
				out[0].Add(i)
			}
		}
	}
}

// solve iterates a group from empty to its least solution.
func (r *LargeRows) solve(g *cat.Group) {
	for _, v := range g.Vars {
		r.memo[v].rows = nil
	}
	for rounds, grown := 0, true; grown && (!g.Wavers || rounds < maxWavering); rounds++ {
		grown = false
		for i, v := range g.Vars {
			for _, id := range g.Inside {
				r.memo[id].stamp = 0
			}
			next, old := r.eval(g.Bodies[i]), r.memo[v].rows
			grown = grown || next != nil && !slices.EqualFunc(next, old, func(a, b Set) bool { return a.Minus(b).Empty() })
			r.memo[v].rows = slices.Clone(next)
		}
	}
}
