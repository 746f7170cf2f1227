package engine

import (
	"errors"
	"math"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// In a program in bytes, an access is an event for each piece that the layout cuts it into. po does
// not order the pieces, and each has all the dependencies of the access. si joins them, unless the
// access is misaligned: an architecture then promises only that each byte is atomic.

const wordSize = 8

// A byteAccess is what operands have besides, in such a program.
type byteAccess struct {
	at      program.Place
	aligned bool
	// locs are its pieces, and reads what each returns.
	locs  []int
	reads []termID
	// read is what the first eight bytes of those make.
	read termID
	// reg gets the result, as a value of type held.
	reg  string
	held lang.Width
	// upper is the second half of sixteen bytes.
	upper struct{ read, value termID }
}

// accessBytes is the rest of access.
func (x *follower) accessBytes(o operands) {
	s, p := o.stmt, x.query.Program
	if s.Op == lang.Free {
		x.free(o)
		return
	}
	at := program.PlaceOf(p, s, o.loc)
	_, held := program.CellPlace(p, o.loc)
	if s.Span != nil {
		at.Size = int64(s.Span.Size)
		held = program.Sized(min(s.Span.Size, wordSize), false)
	}
	if !s.Span.Vector() {
		o.bytes = &byteAccess{at: at, reg: s.Reg, held: held}
		if rest := s.Rest(); len(rest) > 0 && rest[0].Value != nil {
			upper := x.eval(rest[0].Value)
			o.bytes.upper.value, o.value = upper.term, x.merge(o.value, upper)
		}
		x.accessPlace(o)
		return
	}
	before, after := x.before, x.before
	for i, w := range s.Words() { // a load has no value, and a store sets no register
		if w.Value != nil {
			o.value = x.eval(w.Value)
		}
		o.bytes = &byteAccess{at: at, reg: w.Reg, held: held}
		o.bytes.at.Offset += int64(i) * at.Size
		x.before = before
		x.accessPlace(o)
		after = x.union(after, x.before)
	}
	x.before = after
	if s.Exclusive { // the elements are reserved together
		x.monitor.loc = program.PlaceOf(p, s, o.loc).Spell(p)
		x.monitor.opener = x.minus(after, before)
		if o.loc == nowhere {
			x.monitor.loc = nowhere
		}
	}
}

// accessPlace finds the pieces of one access, and makes it.
func (x *follower) accessPlace(o operands) {
	s, b := o.stmt, o.bytes
	b.aligned = b.at.Offset%b.at.Size == 0
	if o.loc == nowhere {
		b.locs = []int{x.locate(nowhere)}
		x.locs[b.locs[0]].at = b.at
	} else {
		x.findPieces(&o)
	}
	if s.Op.Reads() {
		for i, loc := range b.locs {
			b.reads = append(b.reads, x.pieceRead(loc, x.N+i))
			from, half := x.locs[loc].at.Offset-b.at.Offset, &o.read
			if from >= wordSize {
				half = &b.upper.read
			}
			*half = x.or(*half, x.shift(lang.Shl, b.reads[i], from%wordSize))
		}
		if o.loc == nowhere {
			b.upper.read = o.read
		}
		b.read = o.read
	}
	x.perform(&o)
}

func (x *follower) findPieces(o *operands) {
	s, b := o.stmt, o.bytes
	needsAlignment := s.Op.RMW() || s.Exclusive || x.model.Machine == nil && s.Mode != lang.NA && !s.Mode.Asm()
	if needsAlignment && !b.aligned || !x.query.Program.Object(b.at.Object).Holds(b.at.Offset, b.at.Size) {
		x.traps = append(x.traps, x.constant(1))
	}
	object, step := x.objectOf(b.at.Object), int64(wordSize)
	racesIfTorn := s.Mode == lang.NA && len(x.model.Races) > 0
	if !b.aligned && object.shared && !racesIfTorn {
		step = 1
	}
	x.layout.cut(object, b.at, step)
	b.locs = x.piecesOf(object, b.at)
	if s.Exclusive { // a reservation is for just these bytes
		o.loc = b.at.Spell(x.query.Program)
	}
}

func (v *valuation) or(a, b termID) termID {
	if a == zero {
		return b
	}
	return v.apply(lang.BitOr, a, b)
}

func (v *valuation) shift(op lang.Operator, id termID, bytes int64) termID {
	if bytes == 0 {
		return id
	}
	return v.apply(op, id, v.constant(8*bytes))
}

// low keeps so many bytes of a term, with zeros above them.
func (v *valuation) low(id termID, bytes int64) termID {
	return v.wrap(id, program.Sized(int(min(bytes, wordSize)), false))
}

func (x *follower) emitPieces(in instruction, o *operands) (events set) {
	b := o.bytes
	before, first := x.before, x.N
	for i, loc := range b.locs {
		piece, read := x.locs[loc].at, zero
		from, half := piece.Offset-b.at.Offset, o.value.term
		if from >= wordSize {
			half = b.upper.value
		}
		if in.kind&load != 0 {
			read = b.reads[i]
		}
		written := x.low(x.shift(lang.Shr, half, from%wordSize), piece.Size)
		if half == b.read && len(b.reads) > 0 && from < wordSize { // plainly what was read
			written = b.reads[i]
		}
		x.before = before
		x.emitPiece(in, o, loc, read, written)
		if in.kind&store != 0 {
			x.locs[loc].latest = written
		}
	}
	events = x.since(first)
	x.before = x.union(before, events)
	x.layout.accesses = append(x.layout.accesses, placed{b.at, events})
	if x.model.Machine != nil {
		x.linkAll(cat.Instance, events, events)
	}
	for e := first; e < x.N && b.aligned; e++ {
		x.setRow(cat.Whole, e, x.minus(events, x.only(e)))
	}
	return events
}

// relateAccesses says which of them share a byte, once the path is whole.
func (x *follower) relateAccesses() {
	for e := range x.N {
		x.setRow(cat.Overlap, e, x.row(cat.Loc, e))
	}
	for i, a := range x.layout.accesses {
		for _, b := range x.layout.accesses[:i] {
			if !a.at.Overlaps(b.at) {
				continue
			}
			x.linkAll(cat.Overlap, a.events, b.events)
			x.linkAll(cat.Overlap, b.events, a.events)
			if a.at != b.at {
				x.linkAll(cat.Misfit, a.events, b.events)
				x.linkAll(cat.Misfit, b.events, a.events)
			}
		}
	}
}

// comparedBytes is the rest of compared.
func (x *follower) comparedBytes(o *operands, expected operand) (_ operand, equal termID) {
	expected.term = x.low(expected.term, o.bytes.at.Size)
	equal = x.apply(lang.Eq, o.read, expected.term)
	for _, w := range o.stmt.Rest() {
		upper := x.eval(w.Expected)
		expected = x.merge(expected, upper)
		equal = x.apply(lang.And, equal, x.apply(lang.Eq, o.bytes.upper.read, upper.term))
	}
	return expected, equal
}

// updateUpper is update for the upper half, once the lower is done.
func (x *follower) updateUpper(o *operands, op lang.Operator) {
	upper := &o.bytes.upper
	if o.bytes.at.Size <= wordSize {
		return
	}
	upper.value = x.apply(op, upper.read, upper.value)
	if op == lang.Add {
		top := x.constant(math.MinInt64)
		carry := x.apply(lang.Lt, x.apply(lang.BitXor, o.value.term, top), x.apply(lang.BitXor, o.read, top))
		upper.value = x.apply(lang.Add, upper.value, carry)
	}
}

// writeBack has an access write what it read.
func (o *operands) writeBack() {
	o.value = operand{term: o.read}
	if o.bytes != nil {
		o.bytes.upper.value = o.bytes.upper.read
	}
}

// comparesAs is the type in which a maximum or a minimum compares. Unless the statement
// says, it is that of the cell, or signed if the access has a size.
func (o *operands) comparesAs() lang.Width {
	if o.bytes == nil || o.stmt.Width != 0 {
		return o.stmt.Width
	}
	return program.Sized(int(o.bytes.at.Size), o.stmt.Span != nil || o.bytes.held.Signed())
}

// receiveBytes is the rest of receive.
func (x *follower) receiveBytes(o *operands, result operand) {
	if o.bytes.held.Signed() {
		result.term = x.wrap(result.term, o.bytes.held)
	}
	x.set(o.bytes.reg, result)
	if o.bytes.at.Size > wordSize {
		result.term = o.bytes.upper.read
		x.set(o.stmt.Rest()[0].Reg, result)
	}
}

var errFresh = errors.New("a program is over the limit of 64 threads that allocate, or of 64 objects for each")

func (x *follower) allocate(s *lang.Stmt) {
	if x.thread >= lang.MaxFresh || x.allocated >= lang.MaxFresh {
		x.err = errFresh
	}
	var bytes int64
	if size := x.terms[x.eval(s.Value).term]; size.op == lang.Const {
		bytes = size.value
	}
	address := lang.Address(lang.FreshObject(x.thread, x.allocated, bytes))
	x.allocated++
	x.set(s.Reg, operand{term: x.constant(address)})
}

// free is a plain store to all of an object, so it races as one does. Any access that comes
// after that store in coherence is undefined: see usesFreed.
func (x *follower) free(o operands) {
	if o.loc == nowhere || o.loc == lang.Cell("@", 0) { // a null pointer is left alone
		return
	}
	if !x.query.Program.Object(o.loc).Allocated() {
		x.traps = append(x.traps, x.constant(1))
		return
	}
	object := x.objectOf(o.loc)
	x.layout.cut(object, program.Place{}, 1)
	at := program.Place{Object: o.loc, Size: max(object.cuts[len(object.cuts)-1], 1)}
	x.layout.cut(object, at, at.Size)
	o.bytes = &byteAccess{at: at, locs: x.piecesOf(object, at)}
	x.frees = x.union(x.frees, x.emitAccess(instruction{store, x.model.plainStore()}, &o))
}

// usesFreed reports whether some access reads or overwrites the end of an object.
func (x *Candidate) usesFreed() bool {
	for w := range x.members(x.frees) {
		l := &x.locs[x.events[w].loc]
		if int(l.order[l.last]) != w || x.row(cat.RF, w) != 0 {
			return true
		}
	}
	return false
}
