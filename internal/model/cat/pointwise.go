package cat

// Pointwise says of each node whether it is a set that holds an event or not by its own
// instruction alone.
func (g *Graph) Pointwise() []bool {
	pointwise := make([]bool, len(g.Nodes))
	for id, n := range g.Nodes {
		switch n.Op {
		case Input:
			pointwise[id] = n.Set
		case Union, Inter, Diff:
			pointwise[id] = pointwise[n.A] && pointwise[n.B]
		}
	}
	return pointwise
}

// holding says of each pointwise set whether it has an event that is in some base sets.
func (g *Graph) holding(sets uint64) []bool {
	holds := make([]bool, len(g.Nodes))
	for id, n := range g.Nodes {
		switch n.Op {
		case Input:
			holds[id] = sets>>n.Base&1 != 0
		case Union:
			holds[id] = holds[n.A] || holds[n.B]
		case Inter:
			holds[id] = holds[n.A] && holds[n.B]
		case Diff:
			holds[id] = holds[n.A] && !holds[n.B]
		}
	}
	return holds
}
