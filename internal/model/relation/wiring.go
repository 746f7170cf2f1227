package relation

import (
	"math/bits"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
)

// A Family is a set of executions on the same events, a lane each.
type Family struct {
	// May holds the pairs that some of them have, and Must those that all have, unless an
	// event is absent. Edge gives the wire of a pair that only May holds.
	May, Must *Frame
	Edge      func(b cat.Base, from, to int) Wire
	// Varied lists the events whose modes are not those of the frames.
	Varied []Varied
}

// A Varied event takes its mode from a factor. In some rows it may be absent, and is then
// in no set and has no edge.
type Varied struct {
	Event, Factor int
	// All has a bit for each row of the factor. In has those in which the event is in each
	// set by mode, and under cat.All, those in which it is present.
	All uint64
	In  [cat.MF + 1]uint64
	// Marks, if set, is In for cat.AcqPC and for the kinds of fence, which then vary too.
	Marks *[cat.UN]uint64
}

// A Wiring turns a model's checks of a family into gates.
//
// It first bounds each node in rows, from above and from below. An entry on which the
// bounds agree is a constant. Any other gets gates only when a check comes to need it,
// which few do: most entries lie on no cycle.
type Wiring struct {
	*Circuit
	Family
	graph     *cat.Graph
	may, must *Rows
	n         int
	// position finds an event in Varied, and varied has them all.
	varied   uint64
	position [MaxEvents]uint8
	memo     []wired
	arena    []Wire
	// now moves on with each candidate, and loaded is what it was when the family came.
	now, loaded uint64
}

// wired is what is known of a node's entries. A set is a relation with one row.
type wired struct {
	// stamp is when known was emptied, placed when wires was given its memory, and listed
	// when rows was computed.
	stamp, placed, listed uint64
	may, must             []uint64
	known                 []uint64
	wires                 []Wire
	// rows, for a pointwise set, holds those of each varied event's factor that put it in
	// the set. Its last word has the other events.
	rows []uint64
}

// NewWiring returns one for g, which adds its gates to c.
func NewWiring(c *Circuit, g *cat.Graph) *Wiring {
	w := &Wiring{Circuit: c, graph: g, may: NewRows(g), must: NewRows(g), memo: make([]wired, len(g.Nodes))}
	w.may.opposite, w.must.opposite = w.must, w.may
	for id, pointwise := range g.Pointwise() {
		if pointwise {
			w.may.memo[id].Op, w.must.memo[id].Op = given, given
		}
	}
	w.may.give, w.must.give = w.mayHold, w.mustHold
	return w
}

// Load starts on a family. It is needed after each Reset of the circuit.
func (w *Wiring) Load(f Family) {
	w.Family = f
	w.n = f.May.N
	w.now++
	w.loaded = w.now
	w.arena = w.arena[:0]
	w.may.Load(f.May, nil)
	w.must.Load(f.Must, nil)
	w.must.absent = 0
	w.varied = 0
	for i, v := range f.Varied {
		w.varied |= 1 << v.Event
		w.position[v.Event] = uint8(i)
		if v.In[cat.All] != v.All {
			w.must.absent |= 1 << v.Event
		}
	}
}

// Refresh says that rf and co have changed in the frames.
func (w *Wiring) Refresh() {
	w.now++
	w.may.Refresh()
	w.must.Refresh()
}

// node returns what is known of one, for the current candidate.
func (w *Wiring) node(id cat.ID) *wired {
	m := &w.memo[id]
	if m.stamp != w.now {
		w.renew(id, m)
	}
	return m
}

// none stands for the rows of an empty node.
var none [MaxEvents]uint64

func (w *Wiring) renew(id cat.ID, m *wired) {
	stale := m.stamp < w.loaded || w.graph.Nodes[id].Dynamic
	m.stamp = w.now
	if !stale {
		return
	}
	m.may, m.must = w.may.Eval(id), nil
	if m.may != nil {
		m.must = w.must.Eval(id)
	}
	if m.may == nil {
		m.may = none[:w.n]
	}
	if m.must == nil {
		m.must = none[:w.n]
	}
	m.known = append(m.known[:0], none[:w.n]...)
}

// entry returns the wire of a pair of a relation. For a set, i is 0.
func (w *Wiring) entry(id cat.ID, i, j int) Wire {
	m := w.node(id)
	if m.may[i]>>(j&63)&1 == 0 {
		return False
	}
	return w.open(id, m, i, j)
}

// open is entry, for a pair that the node m may have.
func (w *Wiring) open(id cat.ID, m *wired, i, j int) Wire {
	switch bit := uint64(1) << (j & 63); {
	case m.must[i]&bit != 0:
		return True
	case m.known[i]&bit != 0:
		return m.wires[i*w.n+j]
	}
	wire := w.build(id, i, j)
	w.set(m, i, j, wire)
	return wire
}

func (w *Wiring) set(m *wired, i, j int, wire Wire) {
	if m.placed != w.loaded {
		m.placed, m.wires = w.loaded, w.matrix()
	}
	m.known[i] |= 1 << (j & 63)
	m.wires[i*w.n+j] = wire
}

// matrix returns room for a wire of each pair, which lasts until the next Load.
func (w *Wiring) matrix() []Wire {
	used, size := len(w.arena), w.n*w.n
	if used+size > cap(w.arena) {
		w.arena, used = make([]Wire, 0, 2*cap(w.arena)+size), 0
	}
	w.arena = w.arena[:used+size]
	return w.arena[used:]
}

// build makes the gates of an entry that the bounds leave open.
func (w *Wiring) build(id cat.ID, i, j int) Wire {
	if w.may.memo[id].Op == given {
		at := w.position[j]
		return w.Input(w.Varied[at].Factor, w.rowsOf(id)[at])
	}
	switch node := &w.graph.Nodes[id]; node.Op {
	case cat.Input:
		return w.input(node.Base, i, j)
	case cat.Union:
		return w.Or(w.entry(node.A, i, j), w.entry(node.B, i, j))
	case cat.Inter:
		return w.And(w.entry(node.A, i, j), w.entry(node.B, i, j))
	case cat.Diff:
		return w.AndNot(w.entry(node.A, i, j), w.entry(node.B, i, j))
	case cat.Product:
		return w.And(w.entry(node.A, 0, i), w.entry(node.B, 0, j))
	case cat.Identity:
		return w.entry(node.A, 0, i)
	case cat.Inverse:
		return w.entry(node.A, j, i)
	case cat.Seq:
		return w.through(w.node(node.A).may[i], node.A, node.B, i, j, False)
	case cat.Domain, cat.Range:
		return w.end(node, j)
	case cat.Plus:
		return w.closure(id, i, j)
	default:
		g := &w.graph.Groups[node.A]
		w.solve(g)
		return w.entry(g.Vars[node.B], i, j)
	}
}

func (w *Wiring) input(b cat.Base, i, j int) Wire {
	wire := True
	if w.Must.Rel(b)[i]>>j&1 == 0 {
		wire = w.Edge(b, i, j)
	}
	for e := range Members(w.must.absent & (1<<i | 1<<j)) {
		v := &w.Varied[w.position[e]]
		wire = w.And(wire, w.Input(v.Factor, v.In[cat.All]))
	}
	return wire
}

// through adds to sum each way from i by a to one of some events, and on by b to j.
func (w *Wiring) through(middle uint64, a, b cat.ID, i, j int, sum Wire) Wire {
	first, onward := w.node(a), w.node(b)
	for ; middle != 0; middle &= middle - 1 {
		if k := bits.TrailingZeros64(middle); onward.may[k]>>(j&63)&1 != 0 {
			sum = w.MulAdd(w.open(a, first, i, k), w.open(b, onward, k, j), sum)
		}
	}
	return sum
}

// end says whether an event is in a domain or a range.
func (w *Wiring) end(node *cat.Node, e int) Wire {
	sum := False
	for other := range w.n {
		if node.Op == cat.Domain {
			sum = w.Or(sum, w.entry(node.A, e, other))
		} else {
			sum = w.Or(sum, w.entry(node.A, other, e))
		}
	}
	return sum
}
