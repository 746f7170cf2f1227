package asm

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Orders lists those of C by their numbers. Consume is acquire.
var Orders = []lang.Mode{lang.Rlx, lang.Acq, lang.Acq, lang.Rel, lang.AcqRel, lang.SC}

// Atomic is an operation of libatomic, on one word or on two. The library is taken to be right.
// On a processor, a release has a full fence before it, and an acquire has one after it.
func (r *Routine) Atomic(s lang.Stmt, address *lang.Expr, size int, words []lang.Word) {
	t, isa := r.t, r.t.unit.ISA
	bare := lang.Stmt{Op: s.Op, Mode: isa.plain()}
	switch {
	case isa == Virtual:
		t.accessWords(s, address, size, words)
	case isa.Machine == nil:
		if s.Op == lang.Store && s.Mode == lang.SC {
			bare.Op = lang.Xchg
		}
		t.accessWords(bare, address, size, words)
	default:
		has := func(modes ...lang.Mode) bool {
			return slices.Contains(modes, s.Mode) || slices.Contains(modes, s.FailMode)
		}
		if has(lang.Rel, lang.AcqRel, lang.SC) {
			t.fence(isa.Machine.FullFence)
		}
		if s.Op.RMW() {
			t.exclusiveLoop(s.Op, address, size, words)
		} else {
			t.accessWords(bare, address, size, words)
		}
		if has(lang.Acq, lang.AcqRel, lang.SC) {
			t.fence(isa.Machine.FullFence)
		}
	}
}

// exclusiveLoop makes an update of exclusives, which every processor has.
func (t *Thread) exclusiveLoop(op lang.Op, address *lang.Expr, size int, words []lang.Word) {
	again, end := t.newLabel(), t.newLabel()
	var loaded, stored []lang.Word
	differs, carry := lang.Int(0), lang.Int(0)
	for _, w := range words {
		old, value := lang.Reg(w.Reg), w.Value
		if combine, fetches := op.Combines(); fetches {
			value = lang.Binary(combine, old, value)
		}
		if op == lang.FetchAdd {
			value, carry = add(value, carry), program.Below(value, old)
		}
		if op == lang.CAS {
			differs = Or(differs, Xor(old, program.Bits(w.Expected, 0, int64(min(size, 8)))))
		}
		loaded, stored = append(loaded, lang.Word{Reg: w.Reg}), append(stored, lang.Word{Value: value})
	}
	t.label(again)
	t.accessWords(lang.Stmt{Op: lang.Load, Mode: lang.Rlx, Exclusive: true}, address, size, loaded)
	if op == lang.CAS {
		t.jump(differs, end)
	}
	stored[0].Reg = Status
	t.accessWords(lang.Stmt{Op: lang.Store, Mode: lang.Rlx, Exclusive: true}, address, size, stored)
	t.jump(lang.Reg(Status), again)
	t.label(end)
}
