package asm

import (
	"cmp"
	"math/bits"
	"slices"
	"strconv"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Cell is some bytes that linked code may access. Its value is a signed number, with the
// lowest byte first.
type Cell struct {
	Kind CellKind
	// Name is that of its location, or of its register.
	Name    string
	Address int64
	Bytes   int
	// Reachable says that an address which is computed may lead to it, and Writable that
	// one for a write may.
	Reachable, Writable bool
	// Data is what a Constant holds. Unset, if not nil, has 0xff for each byte that is undefined.
	Data, Unset []byte
}

// A CellKind says who can see a cell. Only accesses to a Shared one are events.
type CellKind uint8

// The kinds.
const (
	Shared CellKind = iota
	Result          // the routine's own, and compared when it ends
	Constant
)

func (c *Cell) register() string { return "_result_" + c.Name }
func (c *Cell) end() int64       { return c.Address + int64(c.Bytes) }

// object names the variable to which a shared cell belongs.
func (c *Cell) object() string {
	base, _ := lang.SplitCell(c.Name)
	return base
}

// offsetOf gives how far an address is from the start of that variable.
func (c *Cell) offsetOf(address int64) int64 {
	_, index := lang.SplitCell(c.Name)
	return address - c.Address + index*int64(c.Bytes)
}

// These hold an address that is computed, and what has been read of several cells.
const (
	computed = "_address"
	gathered = "_gathered"
)

// accessLinked is resolveAccess for a Routine.
func (r *resolver) accessLinked(s step) {
	v, address := r.eval(s.Addr)
	switch {
	case v.symbol == stackBase:
		r.accessStack(s, v)
		return
	case r.linked.open:
		r.accessOpen(s, v, address)
		return
	case v.symbol == freshBase:
		r.accessSized(s, "", address, 0)
		return
	case !v.fixed():
		r.define(computed, v, address)
	}
	// A register that is xor'd with itself keeps the dependency, and leaves the place known.
	var nothing *lang.Expr
	if v.tainted {
		nothing = Xor(lang.Reg(computed), lang.Reg(computed))
	}
	if v.inexact {
		r.accessAny(s, r.places(s), nothing)
	} else {
		r.accessAt(s, v.offset, nothing)
	}
}

func (r *resolver) define(reg string, v value, e *lang.Expr) {
	r.values[reg] = v
	r.put(program.Assign(reg, e))
}

// compute sets a register, unless its name is "", to an expression as a decoder has it.
func (r *resolver) compute(reg string, e *lang.Expr) {
	if reg != "" {
		v, rewritten := r.eval(e)
		r.define(reg, v, rewritten)
	}
}

// reachable lists the cells to which a computed address may lead.
func (r *resolver) reachable(s step) []Cell {
	return slices.DeleteFunc(slices.Clone(r.linked.Cells), func(c Cell) bool { return !c.Reachable || s.Op.Writes() && !c.Writable })
}

// maxPlaces bounds the places in variables that are tried one by one, and maxTable the bytes of a constant.
const maxPlaces, maxTable = 48, 2048

// places lists the addresses that a computed one is likely to be: the whole cells of its size, and
// the aligned places in constants.
func (r *resolver) places(s step) (list []int64) {
	size := int64(s.bytes())
	for _, c := range r.reachable(s) {
		switch {
		case c.Kind == Shared && int64(c.Bytes) == size && s.Span == nil && len(list) < maxPlaces:
			list = append(list, c.Address)
		case c.Kind == Constant && s.Op == lang.Load && !s.Exclusive:
			if c.Bytes > maxTable {
				r.refuse("this may read from a table that is over the limit of %d bytes", maxTable)
			}
			for at := c.Address; at+size <= c.end(); at += min(size, 4) {
				list = append(list, at)
			}
		}
	}
	return list
}

// accessAny tries each place in turn.
func (r *resolver) accessAny(s step, places []int64, nothing *lang.Expr) {
	if len(places) == 0 {
		r.accessInside(s, r.reachable(s))
		return
	}
	// Halving keeps a long list within the limit on nesting.
	if half := len(places) / 2; half > maxPlaces {
		slices.Sort(places)
		r.fork(lang.Binary(lang.Lt, lang.Reg(computed), lang.Int(places[half])),
			func(yes *resolver) { yes.accessAny(s, places[:half], nothing) },
			func(no *resolver) { no.accessAny(s, places[half:], nothing) })
		return
	}
	r.fork(lang.Binary(lang.Eq, lang.Reg(computed), lang.Int(places[0])),
		func(yes *resolver) { yes.accessAt(s, places[0], nothing) },
		func(no *resolver) { no.accessAny(s, places[1:], nothing) })
}

// accessInside tries each variable whose places were not all listed, and leaves it to the engine
// to find the offset. Then it tries the fresh objects. Any other address is one that the source
// never uses so.
func (r *resolver) accessInside(s step, cells []Cell) {
	address := lang.Reg(computed)
	for len(cells) > 0 {
		first := cells[0]
		object, n := first.object(), 1
		for n < len(cells) && cells[n].Kind == Shared && cells[n].object() == object {
			n++
		}
		room := cells[n-1].end() - first.Address - int64(s.bytes())
		listed := !slices.ContainsFunc(cells[:n], func(c Cell) bool { return !slices.Contains(r.places(s), c.Address) })
		cells = cells[n:]
		if first.Kind != Shared || room < 0 || listed {
			continue
		}
		offset := lang.Binary(lang.Sub, address, lang.Int(first.Address))
		r.fork(program.Below(offset, lang.Int(room+1)),
			func(yes *resolver) { yes.accessSized(s, "", add(lang.Pointer(object), offset), 0) },
			func(no *resolver) { no.accessInside(s, cells) })
		return
	}
	if !r.linked.MeetsFresh {
		r.accessWild(s)
		return
	}
	r.fork(program.Wild(address), func(yes *resolver) { yes.accessWild(s) }, func(no *resolver) { no.accessSized(s, "", address, 0) })
}

func (r *resolver) accessWild(s step) {
	r.put(program.Assign(lang.Undefined, lang.Int(1)))
	if s.Exclusive && s.Op == lang.Load { // its loop is seen to wait only if every way renews the reservation
		r.put(lang.Stmt{Op: lang.Load, Mode: lang.Rlx, Exclusive: true, Loc: "_nowhere"})
	}
	for _, w := range s.Words() {
		r.compute(w.Reg, lang.Int(0))
	}
}

// overlapping lists the cells that an access touches. A variable hides any constant.
func (r *resolver) overlapping(at int64, size int) (list []*Cell) {
	for i := range r.linked.Cells {
		c := &r.linked.Cells[i]
		switch {
		case c.Address >= at+int64(size) || at >= c.end():
		case c.Kind != Constant || list == nil:
			list = append(list, c)
		case list[0].Kind == Constant && c.Address <= at && c.end() > list[0].end(): // constants may overlap
			list[0] = c
		}
	}
	return list
}

// isInOne reports whether some bytes all belong to one shared variable.
func (r *resolver) isInOne(at int64, size int) bool {
	cells := r.overlapping(at, size)
	return len(cells) > 0 && inOneVariable(cells) && cells[0].Address <= at && at+int64(size) <= cells[len(cells)-1].end()
}

func inOneVariable(cells []*Cell) bool {
	first, last := cells[0], cells[len(cells)-1]
	return first.Kind == Shared && last.Kind == Shared && last.object() == first.object()
}

// isPlain reports whether s is a load or a store whose meaning does not hang on being one access.
func (r *resolver) isPlain(s step) bool {
	return !s.Exclusive && !s.Op.RMW() && (s.Mode == r.unit.ISA.plain() || s.Mode == lang.NA)
}

// accessAt makes an access at a known address. nothing is nil, or 0 with its dependencies.
func (r *resolver) accessAt(s step, at int64, nothing *lang.Expr) {
	size := s.bytes()
	cells := r.overlapping(at, size)
	if len(cells) == 0 {
		r.accessWild(s)
		return
	}
	first, inOne := cells[0], inOneVariable(cells)
	switch {
	case inOne && s.Span == nil && first.Address == at && first.Bytes == size:
		r.accessCell(s.Stmt, first, nothing)
		if s.Op.Reads() && s.Reg != "" && !s.width.Signed() && size < 8 {
			r.compute(s.Reg, s.width.Wrap(lang.Reg(s.Reg)))
		}
	case r.isInOne(at, size), inOne && first.Address <= at && !r.isPlain(s): // a byte may be updated with its word
		r.accessPart(s, first, at, nothing)
	case s.Span != nil && (r.isPlain(s) || first.Kind == Constant):
		s.eachWord(func(word step, offset int64) { r.accessAt(word, at+offset, nothing) })
	case r.isPlain(s) || first.Kind == Constant && s.Op == lang.Load && !s.Exclusive:
		r.accessSeveral(s, at, cells, nothing)
	case r.surveying:
		r.forget(s)
	default:
		r.refuse("an atomic access of %d bytes that is not inside one shared variable is not supported", size)
	}
}

// eachWord visits the parts of a long load or store, as accesses of their own.
func (s step) eachWord(visit func(word step, offset int64)) {
	size := min(s.Span.Size, 8)
	for i, w := range s.Words() {
		word := step{Stmt: s.Stmt, width: program.Sized(size, s.width.Signed())}
		word.Span = nil
		word.Reg, word.Value = w.Reg, w.Value
		visit(word, int64(i*size))
	}
}

func (c *Cell) number(at int64, size int) (n int64) {
	for _, b := range slices.Backward(c.Data[at-c.Address:][:size]) {
		n = n<<8 | int64(b)
	}
	return n
}

// accessCell makes s an access to the whole of a cell.
func (r *resolver) accessCell(s lang.Stmt, c *Cell, nothing *lang.Expr) {
	held := program.Sized(c.Bytes, true)
	for _, operand := range []**lang.Expr{&s.Value, &s.Expected} {
		if *operand != nil {
			_, *operand = r.eval(held.Wrap(*operand))
		}
	}
	if s.Op == lang.FetchAdd && c.Bytes < 8 { // the other operations cannot leave the type
		s.Width = held
	}
	s.Loc, s.Addr = c.Name, nil
	if nothing != nil {
		s.Loc, s.Addr = "", lang.Binary(lang.Add, lang.Pointer(c.Name), nothing)
	}
	read := value{inexact: true, tainted: !r.unit.ISA.LacksDependencies}
	if s.Op == lang.WeakCAS {
		r.values[lang.Swapped] = read
	}
	if s.Reg == "" {
		r.put(s)
		return
	}
	// With a register to itself, what is read can be named for as long as it is needed.
	to := s.Reg
	s.Reg = r.linked.registerFor(reading{r.pos, s.Op, c.Name})
	r.put(s)
	r.define(to, read, lang.Reg(s.Reg))
}

// A reading is an instruction with a cell that it accesses.
type reading struct {
	pos  int
	op   lang.Op
	cell string
}

func (r *Routine) registerFor(at reading) string {
	if r.readings[at] == "" {
		r.readings[at] = "_r" + strconv.Itoa(len(r.readings)+1)
	}
	return r.readings[at]
}

// accessPart makes an access to some bytes of the variable that has a cell.
func (r *resolver) accessPart(s step, c *Cell, at int64, nothing *lang.Expr) {
	if nothing == nil {
		r.accessSized(s, c.object(), nil, c.offsetOf(at))
	} else {
		r.accessSized(s, "", add(lang.Pointer(c.object()), nothing), c.offsetOf(at))
	}
}

// accessSeveral parts a load or a store of one word among cells of any kind. Bytes that belong to
// none read as 0, and it is undefined to store to them.
func (r *resolver) accessSeveral(s step, at int64, cells []*Cell, nothing *lang.Expr) {
	sum, covered := cmp.Or(nothing, lang.Int(0)), 0
	for i, from := 0, at; len(cells) > 0; i++ {
		c := cells[0]
		from = max(from, c.Address)
		left := min(at+int64(s.bytes()), c.end()) - from
		if left <= 0 {
			cells = cells[1:]
			continue
		}
		size := 1 << (bits.Len64(uint64(left)) - 1)
		covered += size
		part := step{Stmt: s.Stmt, width: program.Sized(size, false)}
		part.Reg = ""
		if s.Op == lang.Store {
			part.Value = program.Bits(s.Value, from-at, int64(size))
		} else {
			part.Reg = gathered + strconv.Itoa(i)
			sum = Or(sum, lang.Binary(lang.Shl, lang.Reg(part.Reg), lang.Int(8*(from-at))))
		}
		if c.Kind == Shared {
			r.accessAt(part, from, nothing)
		} else {
			r.accessOwn(part, c, from)
		}
		from += int64(size)
	}
	if s.Op == lang.Store && covered < s.bytes() {
		r.accessWild(s)
	}
	r.compute(s.Reg, s.width.Wrap(sum))
}

// accessOwn is for some bytes of a constant or of a result, which make no event.
func (r *resolver) accessOwn(s step, c *Cell, at int64) {
	size, from := int64(s.bytes()), at-c.Address
	switch {
	case c.Kind == Constant && s.Op == lang.Load && c.Unset != nil:
		unset := lang.Int((&Cell{Address: c.Address, Data: c.Unset}).number(at, int(size)))
		r.compute(s.Reg, Or(lang.Int(c.number(at, int(size))), And(lang.Reg(Undef), unset)))
	case c.Kind == Constant && s.Op == lang.Load:
		r.compute(s.Reg, lang.Int(c.number(at, int(size))))
	case c.Kind == Constant:
		r.accessWild(s)
	case s.Op == lang.Load:
		r.compute(s.Reg, program.Bits(lang.Reg(c.register()), from, size))
	case size == int64(c.Bytes):
		r.compute(c.register(), program.Sized(c.Bytes, true).Wrap(s.Value))
	default:
		r.compute(c.register(), program.Sized(c.Bytes, true).Wrap(inserted(lang.Reg(c.register()), s.Value, 8*from, 8*size)))
	}
}

// inserted is e with so many bits replaced, from a place upwards.
func inserted(e, part *lang.Expr, place, bits int64) *lang.Expr {
	mask := lowBits(bits)
	return Or(And(e, lang.Int(^(mask.Value<<place))), lang.Binary(lang.Shl, And(part, mask), lang.Int(place)))
}
