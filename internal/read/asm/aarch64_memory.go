package asm

import (
	"cmp"
	"maps"
	"strings"
	"sync"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// An armAccess is what the name of a load, a store or an update says.
type armAccess struct {
	// stmt has the operation, its mode, and whether it is exclusive or unsigned.
	stmt lang.Stmt
	// width is 0 if the register gives the size.
	width lang.Width
	// pair takes two registers, and silent an update without the one for its result.
	pair, silent bool
}

// ArmUpdates has those of LSE, by the middle of their mnemonics.
var ArmUpdates = map[string]lang.Stmt{
	"add": {Op: lang.FetchAdd}, "clr": {Op: lang.FetchAnd}, "set": {Op: lang.FetchOr}, "eor": {Op: lang.FetchXor},
	"smax": {Op: lang.FetchMax}, "smin": {Op: lang.FetchMin}, "umax": {Op: lang.FetchMax, Width: 64}, "umin": {Op: lang.FetchMin, Width: 64},
}

// ArmOrders has the letters that give an access its mode.
var ArmOrders = map[string]lang.Mode{"": lang.Rlx, "a": lang.Acq, "l": lang.Rel, "al": lang.AcqRel}

var armAccesses = sync.OnceValue(func() map[string]armAccess {
	whole := map[string]armAccess{}
	for names, s := range map[string]lang.Stmt{
		"ldr ldur": {Op: lang.Load, Mode: lang.Rlx}, "ldar": {Op: lang.Load, Mode: lang.Acq}, "ldapr ldapur": {Op: lang.Load, Mode: lang.AcqPC},
		"str stur": {Op: lang.Store, Mode: lang.Rlx}, "stlr stlur": {Op: lang.Store, Mode: lang.Rel},
		"ldxr": {Op: lang.Load, Mode: lang.Rlx, Exclusive: true}, "ldaxr": {Op: lang.Load, Mode: lang.Acq, Exclusive: true},
		"stxr": {Op: lang.Store, Mode: lang.Rlx, Exclusive: true}, "stlxr": {Op: lang.Store, Mode: lang.Rel, Exclusive: true},
	} {
		for name := range strings.FieldsSeq(names) {
			whole[name] = armAccess{stmt: s}
		}
	}
	for order, mode := range ArmOrders {
		whole["swp"+order] = armAccess{stmt: lang.Stmt{Op: lang.Xchg, Mode: mode}}
		whole["cas"+order] = armAccess{stmt: lang.Stmt{Op: lang.CAS, Mode: mode}}
		for name, s := range ArmUpdates {
			s.Mode = mode
			whole["ld"+name+order] = armAccess{stmt: s}
			if !strings.Contains(order, "a") {
				whole["st"+name+order] = armAccess{stmt: s, silent: true}
			}
		}
	}
	table := maps.Clone(whole)
	for name, access := range whole {
		suffixes := map[string]lang.Width{"b": 8, "h": 16}
		if name == "ldr" || name == "ldur" || name == "ldapur" {
			maps.Copy(suffixes, map[string]lang.Width{"sb": -8, "sh": -16, "sw": -32})
		}
		for suffix, width := range suffixes {
			access.width = width
			table[name+suffix] = access
		}
	}
	for name, like := range map[string]string{"ldp": "ldr", "ldpsw": "ldrsw", "stp": "str", "stnp": "str", "ldiapp": "ldapr", "stilp": "stlr"} {
		access := table[like]
		access.pair = true
		table[name] = access
	}
	return table
})

// address reads a comma and a place in memory. update changes its base register, if it
// asks for that.
func (a arm) address() (address *lang.Expr, update func()) {
	a.comma()
	a.Expect("[")
	base := a.reg()
	address = valueOf(base.name)
	if a.Is(",") {
		address = add(address, a.operand(8))
	}
	a.Expect("]")
	moved := valueOf(base.name)
	switch {
	case a.Accept("!"):
		moved = address
	case a.Is(","):
		moved = add(moved, a.operand(8))
	}
	return address, func() { a.write(base, moved) }
}

func (a arm) memory(mnemonic string) bool {
	how, known := armAccesses()[mnemonic]
	if !known {
		return false
	}
	s, first := how.stmt, a.reg()
	second := armOperand{size: first.size}
	if how.pair || s.Op.RMW() && !how.silent || s.Exclusive && s.Op == lang.Store {
		second = a.nextReg()
	}
	address, update := a.address()
	data := first
	switch {
	case s.Op == lang.Load:
		s.Reg = first.name
	case s.Op == lang.CAS:
		s.Reg = first.name
		s.Expected, s.Value = valueOf(first.name), valueOf(second.name)
	case s.Exclusive:
		s.Reg, s.Value = first.name, valueOf(second.name)
		data = second
	case s.Op == lang.FetchAnd:
		s.Reg, s.Value = second.name, Inverted(valueOf(first.name))
	case s.Op.RMW():
		s.Reg, s.Value = second.name, valueOf(first.name)
	default:
		s.Value = valueOf(first.name)
	}
	if data.name == "" && second.name != "" { // beside a rule's variable, wzr and xzr are alike
		data = second
	}
	width := cmp.Or(how.width, program.Sized(data.size, false))
	switch {
	case how.pair && width == 64 && (a.unit.AtomicPairs || a.linked != nil && s.Mode != lang.Rlx): // RCpc3 comes with LSE2
		a.pairOrWhole(s, second.name, address)
	case how.pair:
		a.pair(s, second.name, address, width)
	default:
		a.access(s, address, width)
	}
	if s.Op == lang.Load && width.Signed() {
		a.write(first, valueOf(first.name))
	}
	update()
	return true
}

// pair makes s, and the same access to the next cell with another register. They are in
// program order, which orders them no more than one instruction does.
func (a arm) pair(s lang.Stmt, other string, address *lang.Expr, width lang.Width) {
	next, above := s, lang.Int(int64(bytesOf(width)))
	if address.Op == lang.Add {
		above = add(address.Y, above)
		above = lang.Binary(lang.Add, address.X, above)
	} else {
		above = add(address, above)
	}
	if s.Op == lang.Load {
		result := s.Reg
		s.Reg, next.Reg = scratch, other
		a.access(s, address, width)
		a.access(next, above, width)
		a.assign(result, lang.Reg(scratch))
		return
	}
	next.Value = valueOf(other)
	if s.Mode == lang.Rel && address.Op == lang.Add { // stilp that pushes goes downwards
		s, next = next, s
		address, above = above, address
	}
	a.access(s, address, width)
	a.access(next, above, width)
}
