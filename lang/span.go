package lang

import (
	"slices"
	"strconv"
)

// A Span says which bytes an access touches, and so makes it an access to a part of an object:
//
//	a = load.rlx x@4:2      two bytes, from byte 4 of x
//	a, b = load.acq x:16    sixteen bytes as one access, a register for each eight
//	a, b = load.na x:4*2    a vector of two elements, each an access of its own
//
// The lowest byte comes first, and a value that is read has zeros above its bytes. Like an Expr,
// a Span is never changed once built.
type Span struct {
	// Offset counts from the access's cell. A computed address counts bytes too.
	Offset int
	// Size is 1 to 8, or 16. For a vector it is that of one element, at most 8.
	Size int
	// Rest has the operands of the upper half of sixteen bytes, or of the further elements.
	Rest []Word
}

// A Word has the operands of a later part of an access, as the Stmt has those of the first.
type Word struct {
	Reg             string
	Value, Expected *Expr
}

// Limits on an access, in bytes.
const (
	wordSize  = 8
	maxVector = 256
)

// Vector reports whether s, which may be nil, has elements that are accessed one by one.
func (s *Span) Vector() bool { return s != nil && s.Size <= wordSize && len(s.Rest) > 0 }

// Bytes counts all that s touches.
func (s *Span) Bytes() int {
	if s.Vector() {
		return s.Size * (1 + len(s.Rest))
	}
	return s.Size
}

// String gives what follows the location, such as "@4:2". It is "" for nil.
func (s *Span) String() (text string) {
	if s == nil {
		return ""
	}
	if s.Offset != 0 {
		text = "@" + strconv.Itoa(s.Offset)
	}
	text += ":" + strconv.Itoa(s.Size)
	if s.Vector() {
		text += "*" + strconv.Itoa(1+len(s.Rest))
	}
	return text
}

func (s *Span) equal(t *Span) bool {
	if s == nil || t == nil {
		return s == t
	}
	return s.Offset == t.Offset && s.Size == t.Size && slices.EqualFunc(s.Rest, t.Rest, func(a, b Word) bool {
		return a.Reg == b.Reg && a.Value.Equal(b.Value) && a.Expected.Equal(b.Expected)
	})
}

// takesSpan reports whether s has a form with the span that it has.
func (s *Stmt) takesSpan() bool {
	switch size := s.Span.Size; {
	case size&(size-1) != 0 && s.Mode != NA, s.Span.Vector() && s.Op.RMW():
		return false
	case size > wordSize:
		return !s.Op.Chooses() && s.Width == 0
	}
	return true
}

// Rest gives the later words of s. Most statements have none.
func (s *Stmt) Rest() []Word {
	if s.Span == nil {
		return nil
	}
	return s.Span.Rest
}

// Words gives all the words of s, starting with its own operands.
func (s *Stmt) Words() []Word {
	return append([]Word{{s.Reg, s.Value, s.Expected}}, s.Rest()...)
}

// MapRest gives s a Span of its own, in which change has been called on each later word.
func (s *Stmt) MapRest(change func(*Word)) {
	if len(s.Rest()) == 0 {
		return
	}
	s.Span = &Span{s.Span.Offset, s.Span.Size, slices.Clone(s.Span.Rest)}
	for i := range s.Span.Rest {
		change(&s.Span.Rest[i])
	}
}
