package asm

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

func bytesOf(w lang.Width) int { return w.Bits() / 8 }

// cellSize is that of a location or of an array's cells, as far as it is known yet.
func (u *Unit) cellSize(symbol string) int64 {
	if symbol == stackBase || symbol == freshBase || u.InBytes {
		return 1
	}
	return int64(bytesOf(cmp.Or(u.Held[symbol], u.Declared[symbol])))
}

// resolveAccess gives an access its location, and converts the values that go in and
// come out to and from the type that is held there.
func (r *resolver) resolveAccess(s step) {
	if r.surveying {
		r.forget(s)
		return
	}
	if r.unit.InBytes {
		r.resolveBytes(s)
		return
	}
	if s.Span != nil {
		r.mixed("this access has %d bytes", s.Span.Bytes())
	}
	wraps, held := r.unit.Wraps, r.locate(&s)
	for _, operand := range []**lang.Expr{&s.Value, &s.Expected} {
		if *operand != nil {
			_, e := r.eval(*operand)
			*operand = wraps.Wrap(e, held)
		}
	}
	switch {
	case s.Op == lang.FetchAdd && !wraps.Spares(held): // the other operations cannot leave the type
		s.Width = held
	case s.Op.Chooses() && s.Width == 0 && !held.Signed() && !wraps.Spares(held):
		r.mixed("this is a signed maximum or minimum of an unsigned location")
	}
	r.put(s.Stmt)
	r.values[s.Reg] = loaded
	if s.Reg == "" || !s.Op.Reads() || s.width == held {
		return
	}
	if extended := wraps.Wrap(lang.Reg(s.Reg), s.width); extended.Op != lang.Var {
		r.put(program.Assign(s.Reg, extended))
	}
}

// locate gives s its location or its address in cells, and returns the type held there.
func (r *resolver) locate(s *step) lang.Width {
	size, quiet := bytesOf(s.width), resolver{Thread: r.Thread, values: r.values, surveying: true}
	v, _ := quiet.eval(s.Addr)
	switch {
	case v.symbol == "":
		r.throughPointer(s)
		return program.Sized(size, true)
	case v.symbol == stackBase && v.inexact:
		r.mixed("this place on the stack depends on the way taken")
	case v.symbol == stackBase:
		s.Loc, s.Addr = r.slot(v.offset, size), nil
		return r.hold(s.Loc, size)
	}
	held, cell := r.hold(v.symbol, size), v.offset/int64(size)
	if v.offset%int64(size) != 0 || cell>>15 != cell>>63 {
		r.mixed("this address is not that of a cell of %d bytes", size)
	}
	if r.unit.isInside(v, size) {
		r.mixed("this access of %d bytes is at an offset inside %s", size, v.symbol)
	}
	_, s.Addr = r.eval(s.Addr)
	if s.Addr.Op == lang.AddrOf {
		s.Loc, s.Addr = s.Addr.Name.ID, nil
	}
	return held
}

// isInside reports whether an access may be to a later part of a variable, or of an array whose
// cells have another size. Counting cells by the access would take that for another location.
func (u *Unit) isInside(address value, size int) bool {
	if !address.inexact && address.offset == 0 {
		return false
	}
	if declared := u.Declared[address.symbol]; declared != 0 {
		return bytesOf(declared) != size
	}
	const intSize = 4 // herd's type for a variable that is not declared
	return size < intSize && (address.inexact || address.offset < intSize)
}

// throughPointer handles an address that starts from one which is not known. Only the
// instruction's own offset can be added to that, since only there do we know the size.
func (r *resolver) throughPointer(s *step) {
	size := int64(bytesOf(s.width))
	base, offset := s.Addr, lang.Int(0)
	if base.Op == lang.Add {
		base, offset = base.X, base.Y
	}
	a, x := r.eval(base)
	b, y := r.eval(offset)
	if !a.inexact && b.inexact {
		a, b = b, a
		x, y = y, x
	}
	if a.moved {
		r.mixed("this address is computed from one that is not known")
	}
	if !b.inexact && b.offset%size != 0 {
		r.mixed("this address is not that of a cell of %d bytes", size)
	}
	r.put(program.Assign(lang.Undefined, program.Wild(x)))
	s.Addr = add(x, r.cells(y, b, size))
	r.unit.indirect = append(r.unit.indirect, *s)
}

// hold gives a location the size of its accesses, which must all be the same. As in
// herd, a declared size yields to them, so long as its initial value fits.
func (r *resolver) hold(loc string, size int) lang.Width {
	u := r.unit
	other, declared := u.Held[loc], u.Declared[loc]
	if other != 0 && bytesOf(other) == size {
		return other
	}
	if u.ISA.Machine != nil && !u.isTemplate && size < bytesOf(cmp.Or(declared, -32)) && size < 4 {
		r.mixed("%s is accessed as %d bytes, and has more", loc, size)
	}
	held := program.Sized(size, declared == 0 || declared.Signed() && bytesOf(declared) <= size)
	for _, b := range u.Init {
		base, _ := lang.SplitCell(b.Loc)
		if base != loc || declared == 0 || bytesOf(declared) == size {
			continue
		}
		if b.Loc != loc || bytesOf(declared) > size && b.Value.Op == lang.Const && !held.Wrap(b.Value).Equal(b.Value) {
			other = declared
		}
	}
	if other != 0 {
		r.mixed("%s is accessed as %d bytes and as %d", loc, bytesOf(other), size)
	}
	u.Held[loc] = held
	return held
}

// slotName is the location that starts at a place on the thread's stack.
func (t *Thread) slotName(start int64) string {
	return strings.Replace(fmt.Sprintf("_stack%d_%d", t.number, start), "-", "m", 1)
}

func (t *Thread) slot(start int64, size int) string {
	loc := t.slotName(start)
	if t.slots == nil {
		t.slots = map[int64]string{}
	}
	for i := range int64(size) {
		if other := cmp.Or(t.slots[start+i], loc); other != loc {
			t.mixed("this overlaps another access to the stack")
		}
		t.slots[start+i] = loc
	}
	return loc
}

// checkPointers refuses an access through a pointer that may reach a location of another
// size or sign.
func (u *Unit) checkPointers(threads [][]lang.Stmt) {
	if len(u.indirect) == 0 {
		return
	}
	check := func(e *lang.Expr) {
		loc, _ := lang.SplitCell(e.Name.ID)
		held := cmp.Or(u.Held[loc], u.Declared[loc])
		for _, s := range u.indirect {
			size := bytesOf(s.width)
			moved := s.Addr.Op == lang.Add && !program.IsZero(s.Addr.Y)
			if e.Op == lang.AddrOf && u.isInside(value{symbol: loc, inexact: moved}, size) {
				u.mixed(int(s.Pos), "this access of %d bytes may be at an offset inside %s", size, loc)
			}
			if e.Op == lang.AddrOf && held != 0 && (bytesOf(held) != size || size < 8 && !held.Signed()) {
				u.mixed(int(s.Pos), "this signed access of %d bytes may reach %s, which is %s", size, loc, held)
			}
		}
	}
	for _, b := range u.Init {
		check(b.Value)
	}
	for _, block := range threads {
		lang.Walk(block, func(s *lang.Stmt) {
			if s.Op != lang.If && s.Reg != lang.Undefined {
				s.Value.Leaves(check)
			}
		})
	}
}
