package relation

import "slices"

// linked is the part of a circuit that some outputs need, ready to run.
type linked struct {
	// live holds its gates, with places in memory for their wires.
	live []gate
	used []Input
	// places gives each wire its place, or 0 if it is not needed. size counts the places,
	// and free lists those to reuse.
	places []Wire
	size   Wire
	free   []Wire
	// memory has so many words for each place.
	words  int
	memory []uint64
}

// Link readies the gates that the outputs need, and returns the inputs that those read.
// More gates may be added afterwards, for another Link.
func (c *Circuit) Link(outputs ...Wire) []Input {
	c.places = slices.Grow(c.places[:0], int(c.wires))[:c.wires]
	if len(c.loops) == 0 {
		c.compact(outputs)
	} else {
		c.keepAll()
	}
	c.used = c.used[:0]
	for _, in := range c.inputs {
		if c.places[in.Wire] != 0 {
			c.used = append(c.used, in)
		}
	}
	return c.used
}

// keepAll is for a circuit with loops, in which a wire is set more than once.
func (c *Circuit) keepAll() {
	for w := range c.wires {
		c.places[w] = w
	}
	c.size = c.wires
	c.live = append(c.live[:0], c.gates...)
}

// compact drops unused gates and reuses places, so that they stay in the cache.
func (c *Circuit) compact(outputs []Wire) {
	clear(c.places)
	c.places[True] = True
	c.size, c.free = True+1, c.free[:0]
	for _, w := range outputs {
		c.place(w)
	}
	// Going backwards, a wire is live from its last use to the gate that sets it.
	c.live = c.live[:0]
	for i := len(c.gates) - 1; i >= 0; i-- {
		g := &c.gates[i]
		if out := c.places[g.out]; out != 0 {
			c.free = append(c.free, out)
			c.live = append(c.live, gate{out, c.place(g.a), g.not, c.place(g.b), c.place(g.c)})
		}
	}
	slices.Reverse(c.live)
}

func (l *linked) place(w Wire) Wire {
	switch last := len(l.free) - 1; {
	case w == False || l.places[w] != 0:
	case last >= 0:
		l.places[w], l.free = l.free[last], l.free[:last]
	default:
		l.places[w] = l.size
		l.size++
	}
	return l.places[w]
}

// Widen gives the linked circuit 64 lanes for each of so many words.
func (c *Circuit) Widen(words int) {
	c.words = words
	c.memory = slices.Grow(c.memory[:0], int(c.size)*words)[:int(c.size)*words]
	for i := range words {
		c.memory[i], c.memory[words+i] = 0, ^uint64(0)
	}
}

// Lanes returns the bits of an input that Link gave, or of an output. A run overwrites
// the inputs, so they are set before each.
func (c *Circuit) Lanes(w Wire) []uint64 { return c.memory[int(c.places[w])*c.words:][:c.words] }

// Run computes the outputs.
func (c *Circuit) Run() { c.run(0, len(c.live), c.loops) }

// run does gates [from, to), and repeats each of the loops among them until it
// settles.
func (c *Circuit) run(from, to int, loops []loop) {
	for i, l := range loops {
		if l.from < from || l.to > to {
			continue
		}
		runGates(c.live[from:l.from], c.memory, c.words)
		unknowns := c.memory[int(l.first)*c.words : int(l.end)*c.words]
		var before []uint64
		for first := true; first || !slices.Equal(before, unknowns); first = false {
			before = append(before[:0], unknowns...)
			c.run(l.from, l.to, loops[i+1:])
		}
		from = l.to
	}
	runGates(c.live[from:to], c.memory, c.words)
}

func runGates(gates []gate, memory []uint64, words int) {
	for _, g := range gates {
		out := memory[int(g.out)*words:][:words]
		a := memory[int(g.a)*words:][:words]
		b := memory[int(g.b)*words:][:words]
		c := memory[int(g.c)*words:][:words]
		not := -uint64(g.not)
		for i := range out {
			out[i] = (a[i]^not)&b[i] | c[i]
		}
	}
}
