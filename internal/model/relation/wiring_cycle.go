package relation

import (
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
)

// Fails returns the wire that is set where some check does not hold.
func (w *Wiring) Fails(checks ...cat.Check) Wire {
	fails := False
	for _, check := range checks {
		if fails == True {
			break
		}
		bad := w.violation(check)
		if check.Negated {
			bad = w.AndNot(True, bad)
		}
		fails = w.Or(fails, bad)
	}
	return fails
}

// violation returns the wire that is set where a test fails, before any negation.
func (w *Wiring) violation(check cat.Check) Wire {
	may, bad := w.may.Eval(check.Node), False
	if check.Test == cat.Acyclic {
		return w.cycle(check.Node, may)
	}
	for i, row := range may {
		if check.Test == cat.Irreflexive {
			row &= 1 << i
		}
		for j := range Members(row) {
			bad = w.Or(bad, w.entry(check.Node, i, j))
		}
	}
	return bad
}

// cycle returns the wire that is set where a relation has one.
func (w *Wiring) cycle(id cat.ID, may []uint64) Wire {
	if Acyclic(may) {
		return False
	}
	if !Acyclic(w.node(id).must) {
		return True
	}
	// Only an edge from which some way leads back can be on a cycle.
	var reach, rows [MaxEvents]uint64
	unary(cat.Plus, reach[:w.n], may)
	m := w.matrix()
	for i, row := range may {
		for j := range Members(row) {
			if reach[j]>>i&1 != 0 {
				rows[i] |= 1 << j
				m[i*w.n+j] = w.entry(id, i, j)
			}
		}
	}
	// Eliminating one event after another leaves each cycle on the diagonal.
	bad := False
	for k := range w.n {
		if rows[k]>>k&1 != 0 {
			bad = w.Or(bad, m[k*w.n+k])
		}
		rows[k] &^= 2<<k - 1
		for i := k + 1; i < w.n; i++ {
			w.bypass(m, &rows, i, k)
		}
	}
	return bad
}

// bypass gives i an edge to wherever it can go through k. m has the wires of the pairs in rows.
func (w *Wiring) bypass(m []Wire, rows *[MaxEvents]uint64, i, k int) {
	if rows[i]>>k&1 == 0 {
		return
	}
	from, onward := m[i*w.n:][:w.n], m[k*w.n:][:w.n]
	for j := range Members(rows[k]) {
		if rows[i]>>j&1 == 0 {
			from[j] = False
		}
		from[j] = w.MulAdd(from[k], onward[j], from[j])
	}
	rows[i] |= rows[k]
}

// closure builds an entry of a transitive closure.
func (w *Wiring) closure(id cat.ID, i, j int) Wire {
	step, m := w.graph.Nodes[id].A, w.node(id)
	for k := range Members(m.may[i]) {
		if m.may[k]>>k&1 != 0 {
			return w.warshall(id, i, j)
		}
	}
	// No cycle can be reached, so the recursion ends. What is surely reached through
	// another step needs no way of its own.
	first := w.node(step).may[i]
	for k := range Members(w.node(step).must[i]) {
		first &^= m.must[k]
	}
	return w.through(first, step, id, i, j, w.entry(step, i, j))
}

// warshall builds all the entries of a closure, and returns one.
func (w *Wiring) warshall(id cat.ID, i, j int) Wire {
	step, closed := w.graph.Nodes[id].A, w.node(id)
	m := w.matrix()
	var rows [MaxEvents]uint64
	for from := range w.n {
		rows[from] = w.node(step).may[from] | closed.must[from]
		for to := range Members(rows[from]) {
			m[from*w.n+to] = True
			if closed.must[from]>>to&1 == 0 {
				m[from*w.n+to] = w.entry(step, from, to)
			}
		}
	}
	for k := range w.n {
		for from := range w.n {
			if from != k {
				w.bypass(m, &rows, from, k)
			}
		}
	}
	for from := range w.n {
		for to := range Members(closed.may[from]) {
			w.set(closed, from, to, m[from*w.n+to])
		}
	}
	return m[i*w.n+j]
}

// solve gives each open entry of the unknowns a wire, and feeds the bodies back. The
// iteration starts from the lower bound, which lies within the least solution.
func (w *Wiring) solve(g *cat.Group) {
	type open struct{ v, i, j int }
	var entries []open
	for v, id := range g.Vars {
		w.node(g.Solutions[v]) // bounding a solution bounds its unknown
		m := w.node(id)
		for i, row := range m.may {
			for j := range Members(row &^ m.must[i] &^ m.known[i]) {
				entries = append(entries, open{v, i, j})
			}
		}
	}
	if len(entries) == 0 {
		return
	}
	at, first := w.openLoop(len(entries))
	for k, e := range entries {
		w.set(w.node(g.Vars[e.v]), e.i, e.j, first+Wire(k))
	}
	bodies := make([]Wire, len(entries))
	for k, e := range entries {
		bodies[k] = w.entry(g.Bodies[e.v], e.i, e.j)
	}
	w.closeLoop(at, bodies)
}
