package program

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// BeyondCells reports whether a statement needs more than a memory of whole cells with C's
// orders: it has a size, allocates or frees, or is LLVM's unordered.
func BeyondCells(s *lang.Stmt) bool {
	return s.Span != nil || s.Op >= lang.Alloc || s.Mode == lang.UN
}

// InBytes reports whether p has such a statement, or declares an object.
func InBytes(p *lang.Program) bool {
	for _, block := range p.Threads {
		if FirstBeyondCells(block) != nil {
			return true
		}
	}
	return len(p.Objects) > 0
}

// FirstBeyondCells returns the first such statement of a block, or nil.
func FirstBeyondCells(block []lang.Stmt) *lang.Stmt {
	for i := range block {
		s := &block[i]
		if BeyondCells(s) {
			return s
		}
		if !s.Op.Compound() {
			continue
		}
		for _, inner := range [...][]lang.Stmt{s.Body, s.Else} {
			if found := FirstBeyondCells(inner); found != nil {
				return found
			}
		}
	}
	return nil
}

// First returns the first statement of p that is of a kind, or nil.
func First(p *lang.Program, kind func(*lang.Stmt) bool) (first *lang.Stmt) {
	p.Walk(func(_ int, s *lang.Stmt) {
		if first == nil && kind(s) {
			first = s
		}
	})
	return first
}

// Rewritten returns p with each statement that is not compound replaced by some others.
func Rewritten(p *lang.Program, replace func(thread int, s lang.Stmt) []lang.Stmt) *lang.Program {
	var rewrite func(thread int, block []lang.Stmt) []lang.Stmt
	rewrite = func(thread int, block []lang.Stmt) (out []lang.Stmt) {
		for _, s := range block {
			if !s.Op.Compound() {
				out = append(out, replace(thread, s)...)
				continue
			}
			s.Body, s.Else = rewrite(thread, s.Body), rewrite(thread, s.Else)
			out = append(out, s)
		}
		return out
	}
	q := p.Clone()
	for t, block := range p.Threads {
		q.Threads[t] = rewrite(t, block)
	}
	return q
}

// Elements gives a vector as an access for each element, in order. Its address is computed only once.
func Elements(s lang.Stmt) (list []lang.Stmt) {
	if !s.Span.Vector() {
		return []lang.Stmt{s}
	}
	if s.Addr != nil && s.Op == lang.Load {
		list, s.Addr = append(list, Assign("_vector", s.Addr)), lang.Reg("_vector")
	}
	for i, w := range s.Words() {
		element := s
		element.Reg, element.Value = w.Reg, w.Value
		element.Span = &lang.Span{Offset: s.Span.Offset + i*s.Span.Size, Size: s.Span.Size}
		list = append(list, element)
	}
	return list
}

// WithSize gives an access that names a cell as one at an offset from the start of its object. A
// statement after it extends the sign, if the cell has one.
func WithSize(p *lang.Program, s lang.Stmt) []lang.Stmt {
	at, held := CellPlace(p, s.Loc)
	s.Loc = at.Object
	if s.Span != nil {
		s.Span = &lang.Span{Offset: s.Span.Offset + int(at.Offset), Size: s.Span.Size, Rest: s.Span.Rest}
		return []lang.Stmt{s}
	}
	return OfType(s, at.Offset, held)
}

// OfType gives an access without a size that of a type, and an offset.
func OfType(s lang.Stmt, offset int64, held lang.Width) []lang.Stmt {
	s.Span = &lang.Span{Offset: int(offset), Size: held.Bits() / 8}
	if s.Op.Chooses() && s.Width == 0 && !held.Signed() {
		s.Width = held
	}
	if s.Op.Reads() && s.Reg != "" && held.Signed() && held.Bits() < 64 {
		return []lang.Stmt{s, Assign(s.Reg, held.Wrap(lang.Reg(s.Reg)))}
	}
	return []lang.Stmt{s}
}

// A Place is some bytes of an object.
type Place struct {
	Object       string
	Offset, Size int64
}

// End is the offset just past the place.
func (at Place) End() int64 { return at.Offset + at.Size }

// Overlaps reports whether two places share a byte.
func (at Place) Overlaps(other Place) bool {
	return at.Object == other.Object && at.Offset < other.End() && other.Offset < at.End()
}

// CellPlace gives the bytes of a cell, and its type.
func CellPlace(p *lang.Program, cell string) (Place, lang.Width) {
	base, index := lang.SplitCell(cell)
	offset, t := p.Object(base).Cell(index)
	return Place{base, offset, int64(t.Bits() / 8)}, t
}

// PlaceOf gives all the bytes that an access touches, if it names a cell or if its address is that
// of the cell. For an access with a size, the index in an address counts bytes.
func PlaceOf(p *lang.Program, s *lang.Stmt, cell string) Place {
	at, _ := CellPlace(p, cell)
	if s.Span == nil {
		return at
	}
	if s.Addr != nil {
		_, at.Offset = lang.SplitCell(cell)
	}
	return Place{at.Object, at.Offset + int64(s.Span.Offset), int64(s.Span.Bytes())}
}

// Spell names a place: as a cell if it is just that, and otherwise as in "x@4:2".
func (at Place) Spell(p *lang.Program) string {
	o := p.Object(at.Object)
	for i, f := range o.Fields {
		if cell, _ := CellPlace(p, lang.Cell(o.Name, int64(i))); cell == at {
			return o.Name + "." + f.Name
		}
	}
	if size := int64(o.Element.Bits() / 8); o.Fields == nil && at.Size == size && at.Offset%size == 0 {
		return lang.Cell(at.Object, at.Offset/size)
	}
	return at.Object + (&lang.Span{Offset: int(at.Offset), Size: int(at.Size)}).String()
}

// Bits gives so many bytes of e, from a byte upwards, with zeros above them.
func Bits(e *lang.Expr, from, size int64) *lang.Expr {
	if from != 0 {
		e = lang.Binary(lang.Shr, e, lang.Int(8*from))
	}
	return Sized(int(size), false).Wrap(e)
}

// Traced is what lang.Trace becomes at a volatile access to a place. Each step is a bijection of
// what came before, so two traces that differ in one access have different sums.
func Traced(s *lang.Stmt, at Place) *lang.Expr {
	const odd = 0x2545f4914f6cdd1d
	sum := lang.Reg(lang.Trace)
	mix := func(e *lang.Expr) {
		sum = lang.Binary(lang.Mul, lang.Binary(lang.BitXor, sum, e), lang.Int(odd))
		sum = lang.Binary(lang.Add, sum, lang.Int(odd))
	}
	mix(lang.Int(int64(s.Op)<<16 | at.Size))
	mix(lang.Int(lang.Address(at.Object) + at.Offset))
	words := s.Words()
	for _, w := range words {
		if w.Value != nil {
			// A product carries no bit downwards, so the upper half goes in by itself.
			value := Bits(w.Value, 0, at.Size/int64(len(words)))
			mix(Bits(value, 0, 4))
			mix(Bits(value, 4, 4))
		}
	}
	return sum
}

// Traces lists lang.Trace for each thread of the programs that has a volatile access.
func Traces(programs ...*lang.Program) (names []lang.Name) {
	for _, p := range programs {
		p.Walk(func(t int, s *lang.Stmt) {
			if n := (lang.Name{Thread: t, ID: lang.Trace}); s.Volatile && !slices.Contains(names, n) {
				names = append(names, n)
			}
		})
	}
	return names
}
