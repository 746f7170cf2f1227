package emitted

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

var irOrderings = map[string]lang.Mode{
	"unordered": lang.UN, "monotonic": lang.Rlx, "acquire": lang.Acq, "release": lang.Rel, "acq_rel": lang.AcqRel, "seq_cst": lang.SC,
}

var irUpdates = map[string]lang.Stmt{
	"xchg": {Op: lang.Xchg}, "add": {Op: lang.FetchAdd}, "sub": {Op: lang.FetchAdd}, "and": {Op: lang.FetchAnd}, "or": {Op: lang.FetchOr},
	"xor": {Op: lang.FetchXor}, "max": {Op: lang.FetchMax}, "min": {Op: lang.FetchMin},
	"umax": {Op: lang.FetchMax, Width: 64}, "umin": {Op: lang.FetchMin, Width: 64},
}

func (f *irFrame) memoryInstruction(opcode, reg string) {
	switch opcode {
	case "alloca":
		t, count := f.flaggedType(), lang.Int(1)
		if f.accept(",") && f.startsType(f.peek()) {
			count = f.word(f.value())
		}
		if count.Op != lang.Const || count.Value>>16 != 0 {
			f.Allocate(reg, lang.Binary(lang.Mul, count, lang.Int(t.size())))
		} else {
			f.Assign(reg, f.reserve(t.size()*count.Value, t.alignment()))
		}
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

// reserve gives a place on the stack.
func (f *irFrame) reserve(size, alignment int64) *lang.Expr {
	if f.opening != nil { // no two share a place, nor an end, so that one can be put in memory alone
		f.top = f.deepest - 1
		defer func() { f.deepest = f.top }()
	}
	f.top = -alignedUp(size-f.top, max(alignment, min(powerOfTwo(size), 16), 8))
	f.hasStack = true
	if slices.ContainsFunc(f.Escaped, func(at int64) bool { return at >= f.top && at <= f.top+size }) {
		reg := f.register(fmt.Sprint("the place at ", f.top))
		f.Allocate(reg, lang.Int(size))
		f.clean[reg] = true
		return lang.Reg(reg)
	}
	return f.Stack(f.top)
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

// access makes s for a value of any type. Its result goes to the parts of s.Reg, from one of them on.
func (f *irFrame) access(s lang.Stmt, t irType, address *lang.Expr, first int, expected, value []*lang.Expr) {
	leaves := f.leaves(t)
	list := make([]lang.Word, len(leaves))
	f.need(address)
	f.noteAccessOf(t)
	for i, l := range leaves {
		if l.bits%8 != 0 && (l.bits != 1 || t.vector) || t.vector && l.stored() != l.size() {
			f.fail("an access of this type is not supported")
		}
		list[i].Reg = part(s.Reg, first+i)
		if expected != nil {
			list[i].Expected = expected[i]
		}
		if value != nil {
			list[i].Value = value[i]
		}
		f.need(list[i].Expected)
		f.need(list[i].Value)
	}
	if f.neverWrites && !f.hasStack && s.Op.Writes() && !s.Op.Compares() {
		f.TrapIf(lang.Int(1))
	}
	f.throughSelect(address, func(address *lang.Expr) { f.accessLeaves(s, t, address, list) })
	for _, w := range list {
		f.clean[w.Reg] = true
	}
}

// maxElements is the most that are made one statement.
const maxElements = 32

func (f *irFrame) accessLeaves(s lang.Stmt, t irType, address *lang.Expr, list []lang.Word) {
	leaves := f.leaves(t)
	at := func(l leaf) *lang.Expr {
		if l.offset == 0 {
			return address
		}
		return lang.Binary(lang.Add, address, lang.Int(l.offset))
	}
	switch {
	case s.Mode != lang.NA && t.bits == 128:
		f.AccessWords(s, address, 16, list)
	case s.Mode != lang.NA && (len(leaves) != 1 || leaves[0].stored() != leaves[0].size()):
		f.fail("an atomic access of this type is not supported")
	case len(leaves) > 1 && (t.vector || t.bits == 128):
		for i := 0; i < len(list); i += maxElements {
			f.AccessWords(s, at(leaves[i]), int(leaves[0].stored()), list[i:min(i+maxElements, len(list))])
		}
		for i, w := range list {
			f.Assign(w.Reg, leaves[i].held(lang.Reg(w.Reg)))
		}
	default:
		for i, w := range list {
			s.Reg, s.Expected = w.Reg, w.Expected
			s.Value = w.Value
			f.Access(s, at(leaves[i]), int(leaves[i].stored()))
		}
	}
}

// throughSelect splits an access through a select in two. One side may be on the stack, which then need
// not be in memory.
func (f *irFrame) throughSelect(address *lang.Expr, access func(address *lang.Expr)) {
	a, isSelected := f.selected[address.Name.ID]
	if address.Op != lang.Var || !isSelected || a.yes.Op == lang.Const && a.no.Op == lang.Const {
		access(address)
		return
	}
	f.needDefined(a.cond)
	f.Choose(a.cond, func() { access(a.yes) }, func() { access(a.no) })
}

func (f *irFrame) loadOrStore(opcode, reg string) {
	s := lang.Stmt{Op: lang.Load, Mode: lang.NA, Reg: reg}
	atomic := f.accept("atomic")
	s.Volatile = f.accept("volatile")
	v := irValue{irType: f.flaggedType()}
	if opcode == "store" {
		s.Op, v.parts = lang.Store, f.parts(v.irType)
	}
	address := f.word(f.nextValue())
	if atomic && !f.ownThreadOnly() {
		s.Mode = f.ordering(s.Op)
	}
	f.access(s, v.irType, address, 0, nil, v.parts)
	f.keep(f.attached(), v.irType, reg)
}

// masked accesses each lane whose bit is set, and reports whether it knows the intrinsic. Older
// versions have an alignment after the address.
func (f *irFrame) masked(name, reg string, arguments []irValue) bool {
	loads := name == "masked.load" || name == "masked.gather"
	if !loads && name != "masked.store" && name != "masked.scatter" || len(arguments) < 3 {
		return false
	}
	last := len(arguments) - 1
	value := arguments[0]
	place, mask := arguments[1], arguments[last]
	if loads {
		value, place = arguments[last], arguments[0]
		mask = arguments[last-1]
	}
	t := value.irType
	for i := range t.lanes() {
		test := f.word(mask.at(i))
		lane, address := f.word(value.at(i)), f.word(place.at(i))
		if !place.vector {
			address = lang.Binary(lang.Add, address, lang.Int(t.offset(int64(i))))
		}
		f.need(test)
		if !loads {
			f.Choose(test, func() {
				f.access(lang.Stmt{Op: lang.Store, Mode: lang.NA}, t.lane(), address, 0, nil, value.at(i).parts)
			}, func() {})
			continue
		}
		f.Choose(test, func() {
			s := lang.Stmt{Op: lang.Load, Mode: lang.NA, Reg: reg + "read"}
			f.access(s, t.lane(), address, i, nil, nil)
			f.set(reg, i, []*lang.Expr{lang.Reg(part(s.Reg, i))})
		}, func() { f.set(reg, i, []*lang.Expr{lane}) })
	}
	return true
}

func (f *irFrame) update(reg string) {
	volatile := f.accept("volatile")
	operation := f.must()
	address, v := f.word(f.value()), f.nextValue()
	s, known := irUpdates[operation]
	s.Reg, s.Volatile = reg, volatile
	s.Mode = f.ordering(lang.Xchg)
	switch {
	case !known || s.Op.Chooses() && v.bits > 64:
		f.updateByLoop(operation, s, address, v)
	case operation == "sub":
		f.access(s, v.irType, address, 0, nil, combined("sub", []*lang.Expr{lang.Int(0), lang.Int(0)}[:min(len(v.parts), 2)], v.parts))
	default:
		f.access(s, v.irType, address, 0, nil, v.parts)
	}
	f.keep(f.attached(), v.irType, reg)
}

var irExtremes = map[string]string{"max": "sgt", "min": "slt", "umax": "ugt", "umin": "ult"}

func (f *irFrame) updateByLoop(operation string, s lang.Stmt, address *lang.Expr, v irValue) {
	if v.bits == 0 || s.Volatile {
		f.fail("the operation %.40s is not supported in this form", operation)
	}
	for _, e := range append([]*lang.Expr{address}, v.parts...) {
		f.need(e)
	}
	f.noteAccessOf(v.irType)
	a := atomic{translation: f.translation, at: address, size: int(v.size())}
	found := a.retry(s.Mode, func(words []*lang.Expr) []*lang.Expr {
		old := v.truncated(words)
		zero, one := v.truncated([]*lang.Expr{lang.Int(0), lang.Int(0)}), v.truncated([]*lang.Expr{lang.Int(1), lang.Int(0)})
		switch operation {
		case "max", "min", "umax", "umin":
			return chosen(f.compare(irExtremes[operation], old, v), old.parts, v.parts)
		case "nand":
			return combined(operation, old.parts, v.parts)
		case "fadd", "fsub":
			return []*lang.Expr{program.Float(operation[1:], f.word(old), v.parts[0], a.size)}
		case "uinc_wrap":
			return chosen(f.compare("uge", old, v), zero.parts, combined("add", old.parts, one.parts))
		case "udec_wrap":
			return chosen(anyOf(f.compare("eq", old, zero), f.compare("ugt", old, v)), v.parts, combined("sub", old.parts, one.parts))
		case "usub_cond":
			return chosen(f.compare("uge", old, v), combined("sub", old.parts, v.parts), old.parts)
		case "usub_sat":
			return chosen(f.compare("uge", old, v), combined("sub", old.parts, v.parts), zero.parts)
		}
		f.fail("the operation %.40s is not supported", operation)
		return nil
	})
	for i, e := range v.truncated(found).parts {
		f.Assign(part(s.Reg, i), e)
		f.clean[part(s.Reg, i)] = true
	}
}

func (f *irFrame) compareAndSwap(reg string) {
	s := lang.Stmt{Op: lang.CAS, Reg: reg}
	if f.accept("weak") {
		s.Op = lang.WeakCAS
	}
	s.Volatile = f.accept("volatile")
	address := f.word(f.value())
	expected, value := f.nextValue(), f.nextValue()
	s.Mode = f.ordering(s.Op)
	s.FailMode = f.ordering(lang.Load)
	f.access(s, value.irType, address, 0, f.counted(expected.parts, len(value.parts)), value.parts)
	succeeded := lang.Reg(lang.Swapped)
	if s.Op == lang.CAS {
		succeeded = lang.Binary(lang.Eq, lang.Reg(reg), expected.parts[0])
		if len(value.parts) > 1 {
			succeeded = lang.Binary(lang.And, succeeded, lang.Binary(lang.Eq, lang.Reg(part(reg, 1)), expected.parts[1]))
		}
	}
	f.Assign(part(reg, len(value.parts)), succeeded)
}
