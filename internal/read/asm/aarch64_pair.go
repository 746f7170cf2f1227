package asm

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// pairOrWhole is pair for two words under LSE2, which makes them one access if they are aligned to 16.
func (a arm) pairOrWhole(s lang.Stmt, other string, address *lang.Expr) {
	if address.Uses(s.Reg) || address.Uses(other) {
		address = a.hold(address)
	}
	words := []lang.Word{{Reg: s.Reg}, {Reg: other}}
	if s.Op == lang.Store {
		words = []lang.Word{{Value: s.Value}, {Value: valueOf(other)}}
	}
	choice := a.choice(And(address, lang.Int(15)), func() { a.pair(s, other, address, 64) }, func() { a.accessWords(s, address, 16, words) })
	a.emit(step{Stmt: lang.Stmt{Reg: s.Reg}, expand: func(r *resolver) {
		// Only a shared variable can show the difference.
		switch v, _ := r.eval(address); {
		case r.linked != nil && (v.symbol == stackBase || v.symbol == "" && !v.inexact && !r.mayBeShared(v.offset, 16)):
			r.run(choice.yes)
		case v.symbol != "" && v.fixed() && v.offset%16 == 0:
			r.run(choice.no)
		default:
			r.choice(choice)
		}
	}})
}

// armWide has the accesses that take two registers as one value, but for their order.
var armWide = map[string]lang.Stmt{
	"casp": {Op: lang.CAS}, "swpp": {Op: lang.Xchg}, "ldclrp": {Op: lang.FetchAnd}, "ldsetp": {Op: lang.FetchOr},
	"ldxp": {Op: lang.Load, Mode: lang.Rlx, Exclusive: true}, "ldaxp": {Op: lang.Load, Mode: lang.Acq, Exclusive: true},
	"stxp": {Op: lang.Store, Mode: lang.Rlx, Exclusive: true}, "stlxp": {Op: lang.Store, Mode: lang.Rel, Exclusive: true},
}

func (a arm) wide(mnemonic string) bool {
	name := strings.TrimRight(mnemonic, "al")
	s, known := armWide[name]
	if !s.Exclusive {
		s.Mode = ArmOrders[mnemonic[len(name):]]
	}
	if !known || s.Mode == lang.NoMode || s.Exclusive && name != mnemonic {
		return false
	}
	var status string
	if s.Op == lang.Store {
		status = a.reg().name
		a.comma()
	}
	low, high := a.reg(), a.nextReg()
	words := []lang.Word{{Reg: low.name, Value: valueOf(low.name)}, {Reg: high.name, Value: valueOf(high.name)}}
	for i := range words {
		switch w := &words[i]; s.Op {
		case lang.Load:
			w.Value = nil
		case lang.Store:
			w.Reg, status = status, ""
		case lang.CAS:
			w.Expected, w.Value = w.Value, a.nextValue()
		case lang.FetchAnd:
			w.Value = Inverted(w.Value)
		}
	}
	address, _ := a.address()
	switch {
	case low.size == 4:
		a.accessHalves(s, address, words)
	case s.Op == lang.Load && a.linked != nil: // the manual lets it tear unless its store succeeds; herd does not
		a.accessWords(s, address, 8, words)
	default:
		a.accessWords(s, address, 16, words)
	}
	return true
}

// accessHalves makes one access of eight bytes, with four of them in each of two registers.
func (t *Thread) accessHalves(s lang.Stmt, address *lang.Expr, words []lang.Word) {
	joined := func(low, high *lang.Expr) *lang.Expr {
		if low == nil {
			return nil
		}
		return Or(program.Bits(low, 0, 4), lang.Binary(lang.Shl, high, lang.Int(32)))
	}
	s.Reg = words[0].Reg
	s.Value, s.Expected = joined(words[0].Value, words[1].Value), joined(words[0].Expected, words[1].Expected)
	if s.Op == lang.Store {
		t.access(s, address, 64)
		return
	}
	s.Reg = scratch
	t.access(s, address, 64)
	for i, w := range words {
		t.assign(w.Reg, program.Bits(lang.Reg(scratch), int64(4*i), 4))
	}
}
