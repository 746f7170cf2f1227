package checker

import "github.com/fencepost-fuzz/fencepost/internal/model/cat"

// prune removes the shapes that no consistent target has. That is how coherence and
// atomicity are proved of a model, as far as it has them, before a proof relies on them.
//
// Say that a load follows a store in po, and reads a write that is before the store in co. That
// shape has po-loc one way and fr the other, so "acyclic po-loc | rf | co | fr" prunes it.
func (w *World) prune(using uint64) {
	for pruned := true; pruned; {
		w.listPairs()
		a := w.newAlgebra(using)
		pruned = w.pruneForbidden(a)
		pruned = w.pruneUnwritten(a) || pruned
		a.release()
	}
}

func (w *World) listPairs() {
	w.pairs = nil
	seen := map[*verdicts]bool{}
	w.eachSitePair(func(from int, s Shape, to int) {
		a, b := w.sites[from], w.sites[to]
		for i := range a.events {
			for j := range b.events {
				if p := w.relate(a, i, s, b, j); !seen[p] {
					seen[p] = true
					w.pairs = append(w.pairs, p)
				}
			}
		}
	})
}

func (w *World) eachSitePair(visit func(from int, s Shape, to int)) {
	for from := range w.sites {
		for to := range w.sites {
			for s := range w.shapes[from][to].all() {
				w.spend(1)
				if w.shapes[from][to].has(s) { // a visit may prune
					visit(from, s, to)
				}
			}
		}
	}
}

// forbid removes a shape. A site that cannot stand to itself occurs nowhere.
func (w *World) forbid(from int, s Shape, to int) {
	a, b := w.sites[from], w.sites[to]
	w.shapes[from][to].remove(s)
	w.shapes[to][from].remove(w.geometry.converse(a.kind, b.kind, s))
	for other := 0; from == to && s == w.self(a) && other < len(w.sites); other++ {
		w.shapes[from][other], w.shapes[other][from] = Shapes{}, Shapes{}
	}
}

// pruneForbidden removes a shape whose own edges break an axiom.
func (w *World) pruneForbidden(a *Algebra) (pruned bool) {
	w.eachSitePair(func(from int, s Shape, to int) {
		if s.SameLocation() && a.breaksAlone(a.situation(from, s, to)) {
			w.forbid(from, s, to)
			pruned = true
		}
	})
	return pruned
}

// pruneUnwritten uses that every read has a writer. It removes the shape of an event to a read
// if the three would break an axiom, whatever the writer is and however it stands.
func (w *World) pruneUnwritten(a *Algebra) (pruned bool) {
	for from := range w.sites {
		for to, reader := range w.sites {
			if !reader.reads() {
				continue
			}
			for s := range w.unwritten(a, from, to).all() {
				w.forbid(from, s, to)
				pruned = true
			}
		}
	}
	return pruned
}

func (w *World) unwritten(a *Algebra, from, to int) (left Shapes) {
	for s := range w.shapes[from][to].all() {
		if s.SameLocation() {
			left.add(s)
		}
	}
	a.throughWriters(from, to, &left, func(s Shape, runs row) {
		if a.finish(a.situation(from, s, to), runs) != nil {
			left.remove(s)
		}
	})
	return left
}

// nothingBetween reports whether first;second cannot hold between two events, the i-th of one
// site and the j-th of another. It can tell if the middle one must be a write to their location.
func (w *World) nothingBetween(first, second cat.ID, from, i int, s Shape, to, j int) bool {
	a, b := w.sites[from], w.sites[to]
	shapeIsTheirs := a.events[i].Access == a.access && b.events[j].Access == b.access
	if !shapeIsTheirs || !s.SameLocation() || !w.endsAtNearWrite(first, a.classes[i]) {
		return false
	}
	for via, writer := range w.sites {
		for _, k := range writer.eventsOn() {
			for there := range w.shapes[from][via].all() {
				if !writer.events[k].has(Write) || w.relate(a, i, there, writer, k).holds(first) == no {
					continue
				}
				for on := range w.shapes[via][to].all() {
					w.spend(1)
					if w.geometry.compose(a.kind, writer.kind, b.kind, there, on).has(s) && w.relate(writer, k, on, b, j).holds(second) != no {
						return false
					}
				}
			}
		}
	}
	return true
}

func (w *World) endsAtNearWrite(relation cat.ID, from *class) bool {
	holds := func(writes, near truth) truth {
		anyhow := arrow{maybe, maybe, maybe, maybe}
		p := pair{a: from, b: w.target.anyEvent(writes), identical: maybe, internal: maybe, instance: maybe, near: near, forth: anyhow, back: anyhow}
		return w.target.on(p).holds(relation)
	}
	return holds(no, maybe) == no && holds(maybe, no) == no
}
