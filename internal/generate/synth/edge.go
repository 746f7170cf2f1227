package synth

import "github.com/fencepost-fuzz/fencepost/lang"

// A palette makes the modes of a program suit each other, so on its own it would
// seldom join two unlike instructions. An exact edge has its ends drawn evenly from
// all that the model has. So every kind of edge comes up often between every two
// kinds of event, and none is favoured.

// An instruction is a kind of access with its mode. A CAS is one that fails.
type instruction struct {
	op   lang.Op
	mode lang.Mode
}

// exactEdge chooses an edge of the ring to be exact, or gives -1.
func (b *builder) exactEdge(arcs []arc, data int) int {
	switch {
	case data >= 0 || b.config.Disciplined:
	case b.config.Seam && b.chance(exactJoin):
		return 0 // the edge that the law acts on
	case b.chance(exactAnywhere):
		return b.intn(len(arcs))
	}
	return -1
}

// anyInstruction draws one that writes, or one that reads. It may give none.
func (b *builder) anyInstruction(writes bool) instruction {
	op := pick(&b.dice, lang.Load, lang.Xchg, lang.CAS)
	if writes {
		op = pick(&b.dice, lang.Store, lang.Xchg)
	}
	if len(b.modes[op]) == 0 {
		return instruction{}
	}
	return instruction{op, b.mode(op, mixed)}
}

// exactly makes the instruction if it does what is asked, and otherwise any access
// that does.
func (b *builder) exactly(in instruction, loc int, reads, writes bool, s strength) node {
	alwaysWrites := in.op == lang.Store || in.op == lang.Xchg
	if reads && !in.op.Reads() || writes && !alwaysWrites {
		return b.access(loc, reads, writes, s)
	}
	n := node{Stmt: lang.Stmt{Op: in.op, Mode: in.mode, Loc: locationName(loc)}, loc: loc}
	if in.op == lang.CAS {
		n.Expected = lang.Int(neverWritten)
	}
	return b.complete(n)
}

// How often, in a hundred:
const (
	exactJoin     = 80 // the edge that a law joins is exact, since only its two instructions matter
	exactAnywhere = 20 // any other ring has an exact edge
)
