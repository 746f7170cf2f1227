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
