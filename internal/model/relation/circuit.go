package relation

// A Wire carries one bit for each lane. A lane is whatever the caller varies: a
// candidate execution, or an assignment of modes.
type Wire int32

// The wires that are the same in every lane.
const (
	False Wire = iota
	True
)

// A gate sets out to ((a ^ not) & b) | c, where not is False or True.
type gate struct{ out, a, not, b, c Wire }

// An Input is set in the lanes where one of the caller's factors has one of some rows.
type Input struct {
	Wire   Wire
	Factor int
	Rows   uint64
}

// A loop repeats gates [from, to) until the unknowns, which are the wires in
// [first, end), stop growing.
type loop struct {
	from, to   int
	first, end Wire
}

// A Circuit is a list of gates. Constants fold away as it is built, and a gate that is
// asked for twice is made once. So what two executions have in common is one wire.
type Circuit struct {
	gates  []gate
	loops  []loop
	inputs []Input
	wires  Wire
	// table finds a gate by its operands. An entry is its index plus base, so one from
	// before the last Reset is too small to count.
	table []int32
	base  int32
	linked
}

// maxGates bounds a circuit's memory.
const maxGates = 200_000

// tableSize keeps the table in the cache. A gate that is forgotten is only made again.
const tableSize = 1 << 13

// Reset empties the circuit.
func (c *Circuit) Reset() {
	c.base += int32(len(c.gates))
	if c.table == nil || c.base > 1<<30 {
		c.table, c.base = make([]int32, tableSize), 1
	}
	c.gates = c.gates[:0]
	c.loops = c.loops[:0]
	c.inputs = c.inputs[:0]
	c.wires = True + 1
}

// Size counts the gates.
func (c *Circuit) Size() int { return len(c.gates) }

// TooLarge reports that building was abandoned, and the circuit must not run.
func (c *Circuit) TooLarge() bool { return len(c.gates) >= maxGates }

func (c *Circuit) newWire() Wire {
	c.wires++
	return c.wires - 1
}

// Input returns the wire of some rows of a factor.
func (c *Circuit) Input(factor int, rows uint64) Wire {
	for _, in := range c.inputs {
		if in.Rows == rows && in.Factor == factor {
			return in.Wire
		}
	}
	w := c.newWire()
	c.inputs = append(c.inputs, Input{w, factor, rows})
	return w
}

// emit returns the output of a gate, which it adds if need be.
func (c *Circuit) emit(a, not, b, sum Wire) Wire {
	hash := (uint64(a)<<42 ^ uint64(b)<<21 ^ uint64(sum)<<1 ^ uint64(not)) * 0x9e3779b97f4a7c15
	entry := &c.table[hash>>51%tableSize]
	if i := *entry - c.base; i >= 0 {
		if g := &c.gates[i]; g.a == a && g.b == b && g.c == sum && g.not == not {
			return g.out
		}
	}
	if c.TooLarge() {
		return False
	}
	*entry = c.base + int32(len(c.gates))
	out := c.newWire()
	c.gates = append(c.gates, gate{out, a, not, b, sum})
	return out
}

// MulAdd returns (a & b) | sum.
func (c *Circuit) MulAdd(a, b, sum Wire) Wire {
	a, b = min(a, b), max(a, b)
	if a == b {
		a = True
	}
	switch {
	case a == False || sum == True || a == sum || b == sum:
		return sum
	case a == True && (sum == False || b == True):
		return b
	}
	return c.emit(a, False, b, sum)
}

// And returns a & b.
func (c *Circuit) And(a, b Wire) Wire { return c.MulAdd(a, b, False) }

// Or returns a | b.
func (c *Circuit) Or(a, b Wire) Wire { return c.MulAdd(True, max(a, b), min(a, b)) }

// AndNot returns a & ^b.
func (c *Circuit) AndNot(a, b Wire) Wire {
	switch {
	case a == False || b == True || a == b:
		return False
	case b == False:
		return a
	}
	return c.emit(b, True, a, False)
}

// openLoop starts a loop with so many unknowns, which are False at first. They are
// numbered from the wire that it returns.
func (c *Circuit) openLoop(unknowns int) (at int, first Wire) {
	first = c.wires
	for range unknowns {
		c.gates = append(c.gates, gate{out: c.newWire()})
	}
	c.loops = append(c.loops, loop{from: len(c.gates), first: first, end: c.wires})
	return len(c.loops) - 1, first
}

// closeLoop ends one, with a wire to add to each unknown.
func (c *Circuit) closeLoop(at int, bodies []Wire) {
	for i, body := range bodies {
		unknown := c.loops[at].first + Wire(i)
		c.gates = append(c.gates, gate{unknown, True, False, body, unknown})
	}
	c.loops[at].to = len(c.gates)
}
