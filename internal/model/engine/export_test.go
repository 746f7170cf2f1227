package engine

// CircuitAfter has x build a circuit at the n-th candidate of a path that needs
// judging, or never if n is negative.
func (x *Explorer) CircuitAfter(n int) { x.batch.after = n }

// LargeAfter has x treat a path of more than n events as large.
func (x *Explorer) LargeAfter(n int) { x.wordEvents = n }
