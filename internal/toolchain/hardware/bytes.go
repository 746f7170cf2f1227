package hardware

import (
	"slices"
	"strconv"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// sized gives a program in bytes as the harness runs it: each access has a size that the
// processor has, and an allocation only computes an address.
func sized(p *lang.Program) (q *lang.Program, err error) {
	q = program.Rewritten(p, func(thread int, s lang.Stmt) []lang.Stmt {
		switch {
		case s.Op == lang.Alloc:
			return allocation(thread, s)
		case s.Op == lang.Free:
			return nil
		case !s.Op.Access():
			return []lang.Stmt{s}
		case s.Mode == lang.UN:
			s.Mode = lang.Rlx
		}
		return withSizes(p, s)
	})
	q = program.Rewritten(q, func(_ int, s lang.Stmt) (out []lang.Stmt) {
		if s.Span != nil && s.Mode == lang.NT && s.Span.Size < 4 {
			err = p.File.Errorf(int(s.Pos), "x86 has no non-temporal store of %d bytes", s.Span.Size)
		}
		if s.Op.Chooses() && s.Width == 0 {
			s.Width = program.Sized(s.Span.Size, true)
		}
		for _, element := range program.Elements(s) {
			for _, operand := range []**lang.Expr{&element.Value, &element.Expected} {
				if *operand != nil && s.Span != nil { // or the compiler would warn
					*operand = program.Bits(*operand, 0, int64(min(s.Span.Size, 8)))
				}
			}
			out = append(out, inBytesIfOdd(element)...)
		}
		return out
	})
	return q, err
}

// allocation gives the address that the engine does, since that may be in a state.
func allocation(thread int, s lang.Stmt) []lang.Stmt {
	const count = "_allocated"
	address := func(n int, size int64) int64 { return lang.Address(lang.FreshObject(thread, n, size)) }
	times := func(e *lang.Expr, n int64) *lang.Expr { return lang.Binary(lang.Mul, e, lang.Int(n)) }
	first := address(0, 0)
	sum := lang.Binary(lang.Add, times(lang.Reg(count), address(1, 0)-first), times(s.Value, address(0, 1)-first))
	return []lang.Stmt{
		program.Assign(s.Reg, lang.Binary(lang.Add, sum, lang.Int(first))),
		program.Assign(count, lang.Binary(lang.Add, lang.Reg(count), lang.Int(1))),
	}
}

// withSizes gives an access one. Through a pointer, that of a cell hangs on which it is.
func withSizes(p *lang.Program, s lang.Stmt) []lang.Stmt {
	switch {
	case s.Addr == nil:
		return program.WithSize(p, s)
	case s.Span != nil:
		return []lang.Stmt{s}
	}
	// Any other cell has eight bytes. An index is the low bits of an address, counted from their middle.
	const middle = 1 << 15
	index := lang.Binary(lang.Sub, lang.Width(16).Wrap(s.Addr), lang.Int(middle))
	word := s
	word.Addr = lang.Binary(lang.Add, s.Addr, lang.Binary(lang.Mul, index, lang.Int(7)))
	block := program.OfType(word, 0, -64)
	for _, o := range p.Objects {
		for i := int64(0); i < maxCells && (i < int64(max(o.Length, len(o.Fields))) || o.Length+len(o.Fields) == 0); i++ {
			named := s
			named.Loc, named.Addr = lang.Cell(o.Name, i), nil
			block = []lang.Stmt{{Op: lang.If, Value: lang.Binary(lang.Eq, s.Addr, lang.Pointer(named.Loc)), Body: program.WithSize(p, named), Else: block}}
		}
	}
	return block
}

// maxCells bounds those of a declared object that a pointer may reach.
const maxCells = 16

// inBytesIfOdd parts a plain access whose size no instruction has.
func inBytesIfOdd(s lang.Stmt) (out []lang.Stmt) {
	if s.Span == nil || slices.Contains([]int{1, 2, 4, 8, 16}, s.Span.Size) {
		return []lang.Stmt{s}
	}
	sum := lang.Int(0)
	for i := range s.Span.Size {
		part := s
		part.Span = &lang.Span{Offset: s.Span.Offset + i, Size: 1}
		if s.Op == lang.Store {
			part.Value = program.Bits(s.Value, int64(i), 1)
		} else {
			part.Reg = "_byte" + strconv.Itoa(i)
			sum = lang.Binary(lang.BitOr, sum, lang.Binary(lang.Shl, lang.Reg(part.Reg), lang.Int(int64(8*i))))
		}
		out = append(out, part)
	}
	return append(out, program.Assign(s.Reg, sum))
}
