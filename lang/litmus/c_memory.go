package litmus

import (
	"cmp"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/write/csource"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// An operand is a value, or if memory is set, the location that it points to.
type operand struct {
	value
	memory bool
}

func dereference(pointer value) operand {
	if pointer.Op == lang.AddrOf && strings.HasPrefix(pointer.Name.ID, csource.ExpectedPrefix) {
		return operand{value: value{lang.Reg("_" + pointer.Name.ID), pointer.pointee()}}
	}
	return operand{pointer, true}
}

func (c *cThread) rvalue(o operand) value {
	if o.memory {
		return c.plain(lang.Stmt{Op: lang.Load}, o.value, value{})
	}
	return o.value
}

// plain emits an access that is written with "*" or "[]".
func (c *cThread) plain(s lang.Stmt, pointer, stored value) value {
	if pointer.stars == 1 && pointer.atomic {
		c.warn(c.pos, "this access is non-atomic, as in herd7, but C would make it seq_cst, since its type is atomic; write atomic_%s to mean that", s.Op)
	}
	s.Mode = lang.NA
	return c.access(s, pointer, stored, value{})
}

// access emits s on the location that pointer points to, and returns what it read.
// It takes the operands that s has.
func (c *cThread) access(s lang.Stmt, pointer, stored, expected value) value {
	seen, held := pointer.pointee(), c.locate(&s, pointer)
	into := func(v value) *lang.Expr {
		if v.Expr == nil {
			return nil
		}
		return c.convert(c.convert(v, seen), held).Expr
	}
	s.Value = into(stored)
	s.Expected = into(expected)
	s.Width = c.fetchWidth(s.Op, held)
	if !s.Op.Reads() || s.Mode == lang.Spin && s.Op == lang.Xchg {
		c.emit(s)
		return number(0)
	}
	s.Reg = c.temporary()
	c.emit(s)
	return c.convert(value{lang.Reg(s.Reg), held}, seen)
}

// locate gives s its location or its address, and returns the type of what is there.
func (c *cThread) locate(s *lang.Stmt, pointer value) cType {
	start, offset := pointer.Expr, lang.Int(0)
	if start.Op == lang.Add && start.X.Op == lang.AddrOf {
		start, offset = start.X, start.Y
	}
	if start.Op != lang.AddrOf {
		s.Addr = pointer.Expr
		c.undefinedIf(program.Wild(s.Addr))
		return pointer.pointee()
	}
	name := start.Name.ID
	if offset.Op == lang.Const && offset.Value>>15 == 0 {
		s.Loc = lang.Cell(name, offset.Value)
	} else {
		s.Addr = pointer.Expr
	}
	if length := c.lengths[name]; length > 0 && c.macros == nil { // to herd, the kernel has a location at every offset
		outside := lang.Binary(lang.Or, lang.Binary(lang.Lt, offset, lang.Int(0)), lang.Binary(lang.Ge, offset, lang.Int(length)))
		c.undefinedIf(outside)
	}
	held := cmp.Or(c.typeOf(name), pointer.pointee())
	c.sameSize(name, held, pointer.pointee())
	return held
}

func (c *cThread) sameSize(what string, a, b cType) {
	if a.integer() && b.integer() && a.bytes() != b.bytes() {
		c.FailAt(c.pos, "mixed sizes are not supported: %s is accessed as %d bytes and as %d", what, a.bytes(), b.bytes())
	}
}

// cast converts a value, and refuses a pointer through which sizes would be mixed.
func (c *cThread) cast(v value, t cType) value {
	if v.stars > 0 && t.stars > 0 {
		what := "what this pointer points to"
		if v.Op == lang.AddrOf {
			what = v.Name.ID
		}
		c.sameSize(what, v.pointee(), t.pointee())
	}
	return c.convert(v, t)
}

// undefinedIf makes the execution undefined if cond holds at this point.
func (c *cThread) undefinedIf(cond *lang.Expr) {
	if !program.IsConstant(cond) || cond.Eval(nil) != 0 {
		c.emit(program.Assign(lang.Undefined, cond))
	}
}
