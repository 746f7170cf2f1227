package asm

import (
	"fmt"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// mixed gives up on a unit whose locations do not have one size each. Its reader may try again in bytes.
func (u *Unit) mixed(pos int, format string, args ...any) {
	u.NeedsBytes = !u.ISA.highByteFirst
	if u.ISA.highByteFirst {
		format += "; herd's " + u.ISA.Name + " is big-endian, and only little-endian bytes are read"
	}
	panic(u.File.Errorf(pos, "mixed sizes are not supported here: "+format, args...))
}

func (t *Thread) mixed(format string, args ...any) { t.unit.mixed(t.pos, format, args...) }

// A thread's stack is one object in bytes, into which its pointer starts so far.
const stackDepth = 1 << 14

func (t *Thread) stackObject() string { return fmt.Sprintf("_stack%d", t.number) }

// resolveBytes is resolveAccess for a unit in bytes.
func (r *resolver) resolveBytes(s step) {
	v, address := r.eval(s.Addr)
	object := v.symbol
	if object == stackBase {
		object = r.stackObject()
		v.offset += stackDepth
	}
	if object != "" {
		r.unit.Held[object] = max(r.unit.Held[object], lang.Width(min(s.width.Bits(), 64)))
	}
	if object != "" && v.fixed() && v.offset >= 0 && v.offset < 1<<15 {
		r.accessSized(s, object, nil, v.offset)
		return
	}
	if object == "" {
		r.put(program.Assign(lang.Undefined, program.Wild(address)))
	}
	r.accessSized(s, "", address, 0)
}

// accessSized makes s an access with a size, at an offset from a location or else from an address.
func (r *resolver) accessSized(s step, loc string, address *lang.Expr, offset int64) {
	access := s.Stmt
	access.Loc, access.Addr = loc, address
	access.Span = &lang.Span{Offset: int(offset), Size: s.bytes()}
	if s.Span != nil {
		access.Span.Size, access.Span.Rest = s.Span.Size, s.Span.Rest
	}
	operand := func(e *lang.Expr) *lang.Expr {
		if e != nil {
			_, e = r.eval(e)
		}
		return e
	}
	access.Value, access.Expected = operand(s.Value), operand(s.Expected)
	access.MapRest(func(w *lang.Word) { w.Value, w.Expected = operand(w.Value), operand(w.Expected) })
	if s.Op.Chooses() && s.Width == 64 { // it is unsigned
		access.Width = program.Sized(access.Span.Size, false)
	}
	r.put(access)
	r.forget(s)
	for _, w := range s.Words() {
		if w.Reg != "" && s.Op.Reads() && s.width.Signed() && s.width.Bits() < 64 {
			r.define(w.Reg, r.values[w.Reg], s.width.Wrap(lang.Reg(w.Reg)))
		}
	}
}

// forget notes that the registers of an access now hold what it has read.
func (r *resolver) forget(s step) {
	read := loaded
	read.tainted = r.linked == nil || !r.unit.ISA.LacksDependencies
	for _, w := range s.Words() {
		r.values[w.Reg] = read
	}
	if s.Op == lang.WeakCAS {
		r.values[lang.Swapped] = read
	}
}

// bytes counts all that an access touches.
func (s step) bytes() int {
	if s.Span != nil {
		return s.Span.Bytes()
	}
	return bytesOf(s.width)
}
