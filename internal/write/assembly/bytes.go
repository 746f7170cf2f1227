package assembly

import (
	"cmp"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// sized gives each access of a program in bytes a size, and an address that counts bytes.
func sized(p *lang.Program, d *dialect) *lang.Program {
	if d.highByteFirst {
		lacks("accesses of several sizes, with the low byte first,")
	}
	return program.Rewritten(p, func(_ int, s lang.Stmt) (out []lang.Stmt) {
		if !s.Op.Access() {
			return []lang.Stmt{s}
		}
		for _, part := range withSize(p, s) {
			if part.Span.Vector() && !part.Exclusive && part.Mode != lang.Rlx {
				lacks("a vector, whose elements are in no order,")
			}
			if part.Exclusive {
				out = append(out, part)
			} else {
				out = append(out, program.Elements(part)...)
			}
		}
		for i := range out {
			if s := &out[i]; s.Span != nil {
				if s.Op == lang.Store && s.Value.Op == lang.Const && s.Span.Size < 8 {
					s.Value = program.Bits(s.Value, 0, int64(s.Span.Size))
				}
				s.Addr = cmp.Or(s.Addr, lang.Pointer(s.Loc))
				if s.Span.Offset != 0 {
					s.Addr = lang.Binary(lang.Add, s.Addr, lang.Int(int64(s.Span.Offset)))
				}
			}
		}
		return out
	})
}

func withSize(p *lang.Program, s lang.Stmt) []lang.Stmt {
	switch {
	case s.Addr == nil:
		return program.WithSize(p, s)
	case s.Span != nil:
		return []lang.Stmt{s}
	case s.Addr.Op != lang.Add || s.Addr.X.Op != lang.AddrOf:
		lacks("an access without a size through a pointer, beside those with one,")
	}
	at, held := program.CellPlace(p, s.Addr.X.Name.ID)
	s.Addr = lang.Binary(lang.Add, lang.Pointer(at.Object), lang.Binary(lang.Mul, s.Addr.Y, lang.Int(at.Size)))
	return program.OfType(s, at.Offset, held)
}

// sizeOf is the bytes of an access, or of each element.
func (w *writer) sizeOf(s *lang.Stmt) int {
	if s.Span == nil {
		return w.Bytes
	}
	if size := s.Span.Size; size&(size-1) != 0 {
		lacks("an access whose size is no power of two")
	}
	return s.Span.Size
}

// pair gives an even register and the next, which the statement may overwrite.
func (w *writer) pair() [2]string {
	for {
		low := w.temporary()
		if n := numberOf(low); n%2 == 0 && w.used < len(w.free) && numberOf(w.free[w.used]) == n+1 {
			return [2]string{low, w.temporary()}
		}
	}
}

// heldInPair gives one that has the two words of an operand.
func (w *writer) heldInPair(s *lang.Stmt, operand func(lang.Word) *lang.Expr) [2]string {
	regs := w.pair()
	for i, word := range s.Words() {
		w.compute(operand(word), regs[i])
	}
	return regs
}

// receive gives the registers of s what a pair has read.
func (w *writer) receive(s *lang.Stmt, regs [2]string) {
	for i, word := range s.Words() {
		if word.Reg != "" {
			w.emit(w.move, w.named(word.Reg), regs[i])
		}
	}
}

func given(word lang.Word) *lang.Expr    { return word.Value }
func expected(word lang.Word) *lang.Expr { return word.Expected }
