package cat

// facts holds what an analysis has found of each node, since a graph shares its nodes.
type facts[T any] map[ID]T

// of returns the fact about a node, which it computes the first time only.
func (f facts[T]) of(id ID, compute func(ID) T) T {
	fact, ok := f[id]
	if !ok {
		fact = compute(id)
		f[id] = fact
	}
	return fact
}
