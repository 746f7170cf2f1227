package assembly

import (
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// value gives a register that holds e.
func (w *writer) value(e *lang.Expr) string {
	switch base, index := lang.SplitCell(e.Name.ID); {
	case e.Op == lang.Var:
		return w.named(e.Name.ID)
	case e.Op == lang.AddrOf && index == 0 && !w.direct:
		return w.addresses[base]
	case e.Equal(lang.Int(0)) && w.zero != "":
		return w.zero
	}
	to := w.temporary()
	w.compute(e, to)
	return to
}

// compute puts e in a register, without a branch or a selection, so that it depends on
// what it reads as data.
func (w *writer) compute(e *lang.Expr, to string) {
	defer func(used int) { w.used = used }(w.used)
	switch base, index := lang.SplitCell(e.Name.ID); {
	case w.evaluate != nil:
		w.evaluate(w, e, to)
	case e.Op == lang.Const && w.insert != "" && e.Value>>16 != e.Value>>63:
		w.emit(w.constant, to, program.Bits(e, 0, 2).String())
		for place := int64(16); place < 64; place += 16 {
			if part := e.Value >> place & 0xffff; part != 0 {
				w.emit(w.insert, to, lang.Int(part).String(), lang.Int(place).String())
			}
		}
	case e.Op == lang.Const:
		w.emit(w.constant, to, e.String())
	case e.Op == lang.AddrOf && index != 0:
		w.compute(lang.Binary(lang.Add, lang.Pointer(base), lang.Int(index)), to)
	case e.X == nil:
		w.emit(w.move, to, w.value(e))
	case w.operators[e.Op] == "":
		w.compute(w.simpler(e), to)
	case w.isPointer(e):
		w.movePointer(e, to)
	case e.Op == lang.Add && isSmall(e.Y):
		w.emit(w.addSmall, to, w.value(e.X), e.Y.String())
	case e.X.Equal(e.Y):
		both := w.value(e.X)
		w.emit(w.operators[e.Op], to, both, both)
	case w.longCounts && (e.Op == lang.Shl || e.Op == lang.Shr):
		w.emit(w.operators[e.Op], to, w.value(e.X), w.value(asm.And(e.Y, lang.Int(63))))
	default:
		w.emit(w.operators[e.Op], to, w.value(e.X), w.value(e.Y))
	}
}

func isSmall(e *lang.Expr) bool { return e.Op == lang.Const && e.Value >= 0 && e.Value < 2048 }

// movePointer adds bytes where the program adds cells, if it does.
func (w *writer) movePointer(e *lang.Expr, to string) {
	pointer, cells := e.X, e.Y
	if !w.isPointer(pointer) {
		pointer, cells = cells, pointer
	}
	var bytes string
	switch {
	case w.InBytes:
		bytes = w.value(cells)
	case cells.Op == lang.Const:
		bytes = w.value(lang.Int(cells.Value * int64(w.Bytes)))
	default:
		bytes = w.temporary()
		w.emit(w.scale[w.Bytes], bytes, w.value(cells))
	}
	w.emit(w.operators[e.Op], to, w.value(pointer), bytes)
}

// simpler spells an operator that the machine lacks in terms of others.
func (w *writer) simpler(e *lang.Expr) *lang.Expr {
	a, b := e.X, e.Y
	truth := func(e *lang.Expr) *lang.Expr { return lang.Binary(lang.Ne, e, lang.Int(0)) }
	switch e.Op {
	case lang.Neg:
		return lang.Binary(lang.Sub, lang.Int(0), a)
	case lang.Not:
		return asm.IsZero(a)
	case lang.And:
		return asm.And(truth(a), truth(b))
	case lang.Or:
		return truth(asm.Or(a, b))
	case lang.Eq, lang.Ge, lang.Le:
		return asm.Xor(program.Not(e), lang.Int(1))
	case lang.Gt:
		return lang.Binary(lang.Lt, b, a)
	case lang.Ne:
		if w.operators[lang.Lt] != "" {
			return asm.Or(lang.Binary(lang.Lt, a, b), lang.Binary(lang.Lt, b, a))
		}
		return asm.Bit(asm.Or(lang.Binary(lang.Sub, a, b), lang.Binary(lang.Sub, b, a)), lang.Int(63))
	case lang.Lt: // the sign of the difference, unless that overflows
		difference := lang.Binary(lang.Sub, a, b)
		return asm.Bit(asm.Xor(difference, asm.And(asm.Xor(a, b), asm.Xor(difference, a))), lang.Int(63))
	}
	lacks("the operator " + e.Op.String())
	return nil
}
