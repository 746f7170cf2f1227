package asm

import (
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
	// Data is what a Constant holds.
	Data []byte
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

// These hold an address that is computed, a cell of which only a part is accessed, and what
// has been read of several cells.
const (
	computed = "_address"
	whole    = "_whole"
	gathered = "_gathered"
)

// accessLinked is resolveAccess for a Routine.
func (r *resolver) accessLinked(s step) {
	v, address := r.eval(s.Addr)
	if v.symbol == stackBase {
		r.accessStack(s, v)
		return
	}
	// A register that is xor'd with itself keeps the dependency, and leaves the place known.
	var nothing *lang.Expr
	if !v.fixed() {
		r.define(computed, v, address)
	}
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

// places lists the addresses that a computed one may be.
func (r *resolver) places(s step) (list []int64) {
	size := int64(bytesOf(s.width))
	for _, c := range r.linked.Cells {
		for at := c.Address; at < c.end() && c.Reachable && (c.Writable || !s.Op.Writes()); at += size {
			if r.fitsAt(s, at) && !slices.Contains(list, at) {
				list = append(list, at)
			}
		}
	}
	return list
}

// accessAny tries each place in turn. Any other address is one that the source never uses so.
func (r *resolver) accessAny(s step, places []int64, nothing *lang.Expr) {
	if len(places) == 0 {
		r.accessWild(s)
		return
	}
	r.fork(lang.Binary(lang.Eq, lang.Reg(computed), lang.Int(places[0])),
		func(yes *resolver) { yes.accessAt(s, places[0], nothing) },
		func(no *resolver) { no.accessAny(s, places[1:], nothing) })
}

func (r *resolver) accessWild(s step) {
	r.put(program.Assign(lang.Undefined, lang.Int(1)))
	if s.Exclusive && s.Op == lang.Load { // its loop is seen to wait only if every way renews the reservation
		r.put(lang.Stmt{Op: lang.Load, Mode: lang.Rlx, Exclusive: true, Loc: "_nowhere"})
	}
	r.compute(s.Reg, lang.Int(0))
}

// overlapping lists the cells that an access touches. A variable hides any constant.
func (r *resolver) overlapping(at int64, size int) (list []*Cell) {
	for i := range r.linked.Cells {
		c := &r.linked.Cells[i]
		if c.Address < at+int64(size) && at < c.end() && (c.Kind != Constant || list == nil) {
			list = append(list, c)
		}
	}
	return list
}

// fitsAt reports whether we can say what s does at an address. It must be one whole cell,
// or else something whose meaning does not hang on being one access of its size.
func (r *resolver) fitsAt(s step, at int64) bool {
	size := bytesOf(s.width)
	cells := r.overlapping(at, size)
	if len(cells) == 0 {
		return false
	}
	first, covered := cells[0], 0
	for _, c := range cells {
		covered += c.Bytes
	}
	inside := first.Address <= at && at+int64(size) <= first.end()
	plain := !s.Exclusive && (s.Mode == lang.Rlx && r.unit.ISA != Virtual || s.Mode == lang.TSO || s.Mode == lang.NA)
	switch {
	case first.Kind == Constant:
		return inside && s.Op == lang.Load && !s.Exclusive
	case first.Kind == Result:
		return inside && !s.Op.RMW() && plain
	case inside && size == first.Bytes:
		return true
	case inside:
		return s.Op == lang.Load && !s.Exclusive || s.Op == lang.Store && plain || s.Op >= lang.FetchAnd && s.Op <= lang.FetchXor
	case s.Op == lang.Store:
		return plain && first.Address == at && covered == size && cells[len(cells)-1].end() == at+int64(size)
	}
	return s.Op == lang.Load && plain && first.Address == at
}

// accessAt makes an access at a known address. nothing is nil, or 0 with its dependencies.
func (r *resolver) accessAt(s step, at int64, nothing *lang.Expr) {
	size := bytesOf(s.width)
	cells := r.overlapping(at, size)
	switch {
	case len(cells) == 0:
		r.accessWild(s)
	case !r.fitsAt(s, at) && r.surveying:
		r.values[s.Reg] = loaded
	case !r.fitsAt(s, at):
		r.refuse("mixed sizes are not supported: this access of %d bytes does not fit what is at its address", size)
	case cells[0].Kind == Constant:
		number := lang.Int(cells[0].number(at, size))
		if nothing != nil {
			number = Or(number, nothing)
		}
		r.compute(s.Reg, s.width.Wrap(number))
	case size == cells[0].Bytes:
		r.accessCell(s.Stmt, cells[0], nothing)
		if s.Op.Reads() && s.Reg != "" && !s.width.Signed() && size < 8 {
			r.compute(s.Reg, s.width.Wrap(lang.Reg(s.Reg)))
		}
	case size < cells[0].Bytes:
		r.accessPart(s, cells[0], 8*(at-cells[0].Address), nothing)
	default:
		r.accessSeveral(s, cells, nothing)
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
	switch {
	case c.Kind == Result && s.Op == lang.Load:
		r.compute(s.Reg, lang.Reg(c.register()))
		return
	case c.Kind == Result:
		r.compute(c.register(), held.Wrap(s.Value))
		return
	}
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

// accessPart is for the bytes of a cell from a bit upwards. A store to them becomes a load
// and a store, which another thread can tell from it only by a race.
func (r *resolver) accessPart(s step, c *Cell, from int64, nothing *lang.Expr) {
	place := func(e *lang.Expr) *lang.Expr {
		return lang.Binary(lang.Shl, And(e, lowBits(int64(s.width.Bits()))), lang.Int(from))
	}
	others := Inverted(place(lang.Int(-1)))
	all := s.Stmt
	all.Reg = whole
	switch s.Op {
	case lang.Store:
		r.accessCell(lang.Stmt{Op: lang.Load, Mode: s.Mode, Reg: whole}, c, nothing)
		all.Reg, all.Value = "", Or(And(lang.Reg(whole), others), place(s.Value))
	case lang.FetchAnd:
		all.Value = Or(others, place(s.Value))
	case lang.FetchOr, lang.FetchXor:
		all.Value = place(s.Value)
	}
	r.accessCell(all, c, nothing)
	r.compute(s.Reg, s.width.Wrap(lang.Binary(lang.Shr, lang.Reg(whole), lang.Int(from))))
}

// accessSeveral parts a load or a store among cells. Padding reads as 0.
func (r *resolver) accessSeveral(s step, cells []*Cell, nothing *lang.Expr) {
	r.compute(gathered, lang.Int(0))
	for _, c := range cells {
		from := lang.Int(8 * (c.Address - cells[0].Address))
		if s.Op == lang.Store {
			r.accessCell(lang.Stmt{Op: lang.Store, Mode: s.Mode, Value: lang.Binary(lang.Shr, s.Value, from)}, c, nothing)
			continue
		}
		r.accessCell(lang.Stmt{Op: lang.Load, Mode: s.Mode, Reg: whole}, c, nothing)
		part := program.Sized(c.Bytes, false).Wrap(lang.Reg(whole))
		r.compute(gathered, Or(lang.Reg(gathered), lang.Binary(lang.Shl, part, from)))
	}
	r.compute(s.Reg, s.width.Wrap(lang.Reg(gathered)))
}
