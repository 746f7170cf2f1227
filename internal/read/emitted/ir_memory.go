package emitted

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/lang"
)

var irOrderings = map[string]lang.Mode{"monotonic": lang.Rlx, "acquire": lang.Acq, "release": lang.Rel, "acq_rel": lang.AcqRel, "seq_cst": lang.SC}

var irUpdates = map[string]lang.Stmt{
	"xchg": {Op: lang.Xchg}, "add": {Op: lang.FetchAdd}, "sub": {Op: lang.FetchAdd}, "and": {Op: lang.FetchAnd}, "or": {Op: lang.FetchOr},
	"xor": {Op: lang.FetchXor}, "max": {Op: lang.FetchMax}, "min": {Op: lang.FetchMin},
	"umax": {Op: lang.FetchMax, Width: 64}, "umin": {Op: lang.FetchMin, Width: 64},
}

func (f *irFrame) memoryInstruction(opcode, reg string) {
	switch opcode {
	case "alloca":
		f.top -= (f.irType().size() + 7) &^ 7
		if f.accept(",") && startsType(f.peek()) {
			f.fail("an alloca with a count is not supported")
		}
		f.Assign(reg, f.Stack(f.top))
		f.clean[reg], f.hasStack = true, true
	case "fence":
		if !f.ownThreadOnly() {
			f.Fence(f.ordering(lang.Fence))
		}
	case "atomicrmw":
		f.update(reg)
	case "cmpxchg":
		f.compareAndSwap(reg)
	default:
		f.loadOrStore(opcode, reg)
	}
}

// ownThreadOnly reads a scope, and reports whether it is the one that orders nothing between threads.
func (f *irFrame) ownThreadOnly() bool {
	if !f.accept("syncscope") {
		return false
	}
	for _, token := range strings.Fields(`( "singlethread" )`) {
		f.expect(token)
	}
	return true
}

func (f *irFrame) ordering(op lang.Op) lang.Mode {
	word := f.must()
	if !op.Takes(irOrderings[word]) {
		f.fail("the ordering %.40s is not supported here", word)
	}
	return irOrderings[word]
}

func (f *irFrame) access(s lang.Stmt, t irType, address *lang.Expr) {
	if size := t.size(); t.bits == 0 || size&(size-1) != 0 || t.bits != 1 && t.bits%8 != 0 {
		f.fail("an access of this type is not supported")
	}
	for _, operand := range []*lang.Expr{address, s.Expected, s.Value} {
		f.need(operand)
	}
	if f.neverWrites && !f.hasStack && s.Op.Writes() && !s.Op.Compares() {
		f.TrapIf(lang.Int(1))
	}
	f.accessAt(s, address, int(t.size()))
	f.clean[s.Reg] = true
	f.keep(f.attached(), t, s.Reg)
}

// accessAt splits an access through a select in two. One side may be on the stack, which has no
// address that a register could hold.
func (f *irFrame) accessAt(s lang.Stmt, address *lang.Expr, bytes int) {
	a, isSelected := f.selected[address.Name.ID]
	if address.Op != lang.Var || !isSelected || a.yes.Op == lang.Const && a.no.Op == lang.Const {
		f.Access(s, address, bytes)
		return
	}
	f.needDefined(a.cond)
	f.Choose(a.cond, func() { f.Access(s, a.yes, bytes) }, func() { f.Access(s, a.no, bytes) })
}

func (f *irFrame) loadOrStore(opcode, reg string) {
	s := lang.Stmt{Op: lang.Load, Mode: lang.NA, Reg: reg}
	atomic := f.accept("atomic")
	t := f.flaggedType()
	if opcode == "store" {
		s.Op, s.Value = lang.Store, f.scalar(t)
	}
	f.expect(",")
	_, address := f.typed()
	if atomic && !f.ownThreadOnly() {
		s.Mode = f.ordering(s.Op)
	}
	f.access(s, t, address)
}

func (f *irFrame) update(reg string) {
	f.accept("volatile")
	operation := f.must()
	s, known := irUpdates[operation]
	if !known {
		f.fail("the operation %.40s is not supported", operation)
	}
	_, address := f.typed()
	f.expect(",")
	t, operand := f.typed()
	if operation == "sub" {
		operand = &lang.Expr{Op: lang.Neg, X: operand}
	}
	s.Reg, s.Value = reg, operand
	s.Mode = f.ordering(s.Op)
	f.access(s, t, address)
}

func (f *irFrame) compareAndSwap(reg string) {
	s := lang.Stmt{Op: lang.CAS, Reg: reg}
	if f.accept("weak") {
		s.Op = lang.WeakCAS
	}
	_, address := f.typed()
	f.expect(",")
	_, s.Expected = f.typed()
	f.expect(",")
	t, value := f.typed()
	s.Value = value
	s.Mode = f.ordering(s.Op)
	s.FailMode = f.ordering(lang.Load)
	f.access(s, t, address)
	succeeded := lang.Reg(lang.Swapped)
	if s.Op == lang.CAS {
		succeeded = lang.Binary(lang.Eq, lang.Reg(reg), s.Expected)
	}
	if reg != "" {
		f.Assign(part(reg, 1), succeeded)
	}
}
