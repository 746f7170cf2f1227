package checker

// Every read has a writer, though a path to the read may not pass through it. Say that a load reads something later in co than
// a store. The target has co ; rf between them, and each of the two edges is inside a thread or not. Those are four cases.

// throughWriters visits the runs of each way to go from a site to the writer of a read, and on to the read. It keeps to the
// shapes of the two that are wanted, which a visit may make fewer.
func (a *Algebra) throughWriters(from, to int, wanted *Shapes, visit func(s Shape, runs row)) {
	for via, writer := range a.sites {
		for reads := range a.shapes[via][to].all() {
			if *wanted == (Shapes{}) {
				return
			}
			if a.geometry.standing(writer.kind, a.sites[to].kind, reads)[Write][Read] != equal {
				continue
			}
			for first := range a.shapes[from][via].all() {
				for s := range a.geometry.compose(a.sites[from].kind, writer.kind, a.sites[to].kind, first, reads).and(*wanted).all() {
					visit(s, a.product(nil, a.situation(from, first, via).letters, a.situation(via, reads, to).letters))
				}
			}
		}
	}
}

func (s site) reads() bool { return s.access != None && s.accesses[s.access].Has[Read] }

// byWriter splits each summary that ends at a read of its own location into those cases.
func (e *Evaluator) byWriter(from Label, list []Summary) []Summary {
	cover := e.NewCover(from)
	for _, s := range list {
		to := e.Labels[s.To].target
		if !s.Shape.SameLocation() || !e.sites[to].reads() {
			cover.Add(s)
			continue
		}
		var wanted Shapes
		wanted.add(s.Shape)
		e.throughWriters(e.Labels[from].target, to, &wanted, func(_ Shape, runs row) {
			runs.include(e.matrices.rows[s.Runs])
			cover.admit(s.To, s.Shape, e.finish(cover.situationOf(s.To, s.Shape), runs))
		})
	}
	return cover.List()
}
