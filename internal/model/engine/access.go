package engine

import (
	"cmp"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// operands are what an access works with. read is what it returns, if it reads.
type operands struct {
	stmt           *lang.Stmt
	loc            string
	address, value operand
	read           termID
	// bytes is set in a program in bytes.
	bytes *byteAccess
}

// access emits the events of a load, a store or an update, with their dependencies. It
// reports whether the thread goes on, which it may not at an unknown address.
func (x *follower) access(s *lang.Stmt) bool {
	o := operands{stmt: s, loc: s.Loc}
	if s.Addr != nil {
		var goesOn bool
		o.address = x.eval(s.Addr)
		o.loc, goesOn = x.resolve(s, o.address.term)
		if !goesOn {
			return false
		}
	}
	if s.Volatile && x.traced {
		x.set(lang.Trace, x.eval(program.Traced(s, program.PlaceOf(x.query.Program, s, o.loc))))
	}
	if s.Value != nil {
		o.value = x.eval(s.Value)
	}
	if x.model.Mixed {
		x.accessBytes(o)
		return true
	}
	if program.BeyondCells(s) {
		x.err = ErrBytes
		return false
	}
	if s.Op.Reads() {
		o.read = x.variable(x.N)
	}
	x.perform(&o)
	return true
}

// variable is what a read returns. It is named after an event that is about to be emitted.
func (x *follower) variable(event int) termID {
	return x.add(term{op: lang.Var, a: termID(event), reads: x.only(event)})
}

// perform makes an access whose operands are ready.
func (x *follower) perform(o *operands) {
	if x.model.IsTagged() {
		x.linuxAccess(*o)
		return
	}
	if x.model.Machine != nil {
		x.machineAccess(*o)
		return
	}
	s := o.stmt
	in, result := instruction{kindOf(s.Op), s.Mode}, o.read
	switch {
	case s.Mode == lang.UN:
		in = instruction{kind: in.kind | 1<<cat.UN}
		x.unordered = true // what was proved of coherence does not hold of it
	case s.Op.Compares():
		expected, equal := x.compared(o)
		o.value.deps = x.union(o.value.deps, expected.deps)
		if x.swaps(o, equal) {
			result = expected.term // so that a test of success needs no choice
		} else {
			in = instruction{failed, cmp.Or(s.FailMode, s.Mode)}
		}
	}
	x.update(o)
	if x.model.Splits && in.kind == update {
		x.receive(o, operand{term: result, deps: x.emitHalves(*o, instruction{failed, readHalf[s.Mode]}, instruction{written, writeHalf[s.Mode]})})
		return
	}
	x.receive(o, operand{term: result, deps: x.emitAccess(in, o)})
}

// readHalf and writeHalf share out the mode of an update.
var (
	readHalf  = map[lang.Mode]lang.Mode{lang.Rlx: lang.Rlx, lang.Acq: lang.Acq, lang.Rel: lang.Rlx, lang.AcqRel: lang.Acq, lang.SC: lang.SC, lang.TSO: lang.TSO}
	writeHalf = map[lang.Mode]lang.Mode{lang.Rlx: lang.Rlx, lang.Acq: lang.Rlx, lang.Rel: lang.Rel, lang.AcqRel: lang.Rel, lang.SC: lang.SC, lang.TSO: lang.TSO}
)

// emitHalves adds an update as a read and then a write, and gives the read.
func (x *follower) emitHalves(o operands, read, write instruction) set {
	first := o
	first.value = operand{}
	reads := x.emitAccess(read, &first)
	if program.Fetches(o.stmt.Op) {
		o.value.deps = x.union(o.value.deps, reads)
	}
	o.read = zero
	writes := x.emitAccess(write, &o)
	if x.err == nil {
		x.pair(reads, writes)
	}
	return reads
}

// pair joins each piece of an update's read to that of its write.
func (x *follower) pair(reads, writes set) {
	for e := range x.members(writes) {
		x.link(cat.Pair, x.both(reads, x.locs[x.events[e].loc].accesses), e)
	}
}

// compared gives what a compare-and-swap expects, and the test that it has read that.
func (x *follower) compared(o *operands) (expected operand, equal termID) {
	expected = x.eval(o.stmt.Expected)
	if o.bytes != nil {
		return x.comparedBytes(o, expected)
	}
	if x.model.Machine != nil {
		return expected, x.apply(lang.Eq, o.read, expected.term)
	}
	return expected, x.meets(o.stmt, o.read, expected.term)
}

// update turns the operand of an access into what it writes.
func (x *follower) update(o *operands) {
	s := o.stmt
	if op, combines := s.Op.Combines(); combines {
		o.value.term = x.wrap(x.apply(op, o.read, o.value.term), s.Width)
		if o.bytes != nil {
			x.updateUpper(o, op)
		}
	} else if s.Op.Chooses() {
		o.value.term = x.extreme(s.Op, o.comparesAs(), o.read, o.value.term)
	}
}

// receive gives an access's register its result.
func (x *follower) receive(o *operands, result operand) {
	if o.bytes != nil {
		x.receiveBytes(o, result)
	} else {
		x.set(o.stmt.Reg, result)
	}
}

// emitAccess adds the events of an access, with their values and their dependencies.
func (x *follower) emitAccess(in instruction, o *operands) set {
	if o.bytes != nil {
		return x.emitPieces(in, o)
	}
	return x.only(x.emitPiece(in, o, x.locate(o.loc), o.read, o.value.term))
}

func (x *follower) emitPiece(in instruction, o *operands, loc int, read, written termID) int {
	x.skewed = x.skewed || (o.address.deps|o.value.deps)&^x.before != 0
	e := x.emit(o.stmt, in, loc)
	x.written[uint8(e)] = written
	x.events[uint8(e)].read = read
	if in.kind&store != 0 && x.terms[written].op != lang.Const {
		x.computed = x.union(x.computed, x.only(e))
	}
	x.link(cat.Addr, o.address.deps, e)
	x.link(cat.Data, o.value.deps, e)
	return e
}

// swaps chooses whether a compare-and-swap succeeds, given its comparison.
func (x *follower) swaps(o *operands, equal termID) bool {
	if o.stmt.Op == lang.CAS {
		return x.decide(equal)
	}
	// A weak one may fail whatever it reads, so only its success says anything.
	flag := zero
	if x.choose(2) == 0 {
		flag = x.constant(1)
		x.constraints = append(x.constraints, constraint{equal, true})
	} else {
		x.waits.spurious = append(x.waits.spurious, equal)
	}
	x.set(lang.Swapped, operand{term: flag, deps: x.only(x.N)})
	return flag != zero
}
