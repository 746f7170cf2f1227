package lang

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

// object reads the rest of "object NAME: TYPE".
func (p *parser) object() {
	pos := p.Tok.Pos
	o := Object{Name: p.identifier("the name of an object"), Length: 1}
	if p.declares(o.Name) {
		p.FailAt(pos, "the object %s is already declared", o.Name)
	}
	p.Expect(":")
	if p.Accept("{") {
		o.Length = 0
		p.SkipNewlines()
		p.list(func() { o.Fields = append(o.Fields, p.field(o.Fields)) })
		p.SkipNewlines()
		p.Expect("}")
	} else {
		o.Element = p.integerType()
	}
	if o.Fields == nil && p.Accept("[") {
		o.Length = 0
		if !p.Is("]") {
			o.Length = p.bounded("a length", 1, maxOffset)
		}
		p.Expect("]")
	}
	p.objects = append(p.objects, o)
}

// maxFields bounds a struct, whose offsets are found by counting.
const maxFields = 256

func (p *parser) field(earlier []Field) Field {
	name := p.Ident("the name of a field")
	if slices.ContainsFunc(earlier, func(f Field) bool { return f.Name == name.Text }) {
		p.FailAt(name.Pos, "the struct already has a field %s", name.Text)
	}
	if len(earlier) == maxFields {
		p.FailAt(name.Pos, "the struct is over the limit of %d fields", maxFields)
	}
	p.Expect(":")
	return Field{name.Text, p.integerType()}
}

func (p *parser) integerType() Width {
	for _, w := range append([]Width{-64, 64}, narrowWidths...) {
		if p.Accept(w.String()) {
			return w
		}
	}
	p.Expected("a type (i8, u8, i16, u16, i32, u32, i64, u64)")
	return 0
}

// member reads what follows the dot of "s.lo", and gives its cell.
func (p *parser) member(base string) string {
	name := p.Ident("the name of a field")
	var names []string
	for _, f := range (&Program{Objects: p.objects}).Object(base).Fields {
		names = append(names, f.Name)
	}
	if names == nil {
		p.FailAt(name.Pos, `%s is no struct; declare it first, as in "object %[1]s: {%s: i32}"`, base, name.Text)
	}
	if !slices.Contains(names, name.Text) {
		p.FailAt(name.Pos, "%s has no field %s%s", base, name.Text, textfile.Suggest(name.Text, names))
	}
	return Cell(base, int64(slices.Index(names, name.Text)))
}

const maxOffset = 1<<(cellBits-1) - 1

func (p *parser) bounded(what string, least, most int64) int {
	pos := p.Tok.Pos
	n := p.unary()
	if n.Op != Const || n.Value < least || n.Value > most {
		p.FailAt(pos, "expected %s from %d to %d", what, least, most)
	}
	return int(n.Value)
}

// span reads any "@OFFSET:SIZE*COUNT" after the location of s.
func (p *parser) span(s *Stmt) {
	if !p.Is("@") && !p.Is(":") {
		return
	}
	s.Span = &Span{}
	if p.Accept("@") {
		s.Span.Offset = p.bounded("an offset", 0, maxOffset)
	}
	if !p.Accept(":") {
		p.Expected(`the size of the access in bytes, as in "x@4:2"`)
	}
	pos := p.Tok.Pos
	size := p.bounded("a size", 1, 2*wordSize)
	s.Span.Size = size
	switch {
	case size > wordSize && size < 2*wordSize:
		p.FailAt(pos, "a value has 8 bytes, so write an access of %d as a vector or as two", size)
	case size&(size-1) != 0 && s.Mode != NA:
		p.FailAt(pos, "only a plain access can have %d bytes; any other has 1, 2, 4, 8 or 16", size)
	case size > wordSize && (s.Op.Chooses() || s.Width != 0):
		p.FailAt(pos, "%s has no form for 16 bytes; write a loop around cas", s.Mnemonic())
	case size > wordSize:
		s.Span.Rest = make([]Word, 1)
	case p.Accept("*"):
		if s.Op.RMW() || s.Exclusive && s.Op == Store {
			p.FailAt(pos, "a vector can only be loaded or stored")
		}
		s.Span.Rest = make([]Word, p.bounded("a number of elements", 2, int64(maxVector/size))-1)
	}
}

// operands reads one for each word of s, after commas.
func (p *parser) operands(s *Stmt, of func(*Word) **Expr) (first *Expr) {
	p.Expect(",")
	first = p.expr(1)
	for i := range s.Rest() {
		if !p.Accept(",") {
			p.Expected(`"," and a value for each part of the access`)
		}
		*of(&s.Span.Rest[i]) = p.expr(1)
	}
	return first
}

// receive gives the later words of s the registers that stood before its "=".
func (p *parser) receive(s *Stmt, regs []string) {
	want := 0
	if s.Op.Reads() {
		want = len(s.Rest())
	}
	if len(regs) != want {
		p.FailAt(int(s.Pos), "this gives %d values, and needs a register or _ for each", want+1)
	}
	for i, reg := range regs {
		if reg != "" && (reg == s.Reg || slices.Contains(regs[:i], reg)) {
			p.FailAt(int(s.Pos), "this sets %s twice", reg)
		}
		s.Span.Rest[i].Reg = reg
	}
}

// atWordWithOperand reports whether a word comes next that could also be a register, and an
// operand follows that shows it is none.
func (p *parser) atWordWithOperand(word string) bool {
	if !p.Is(word) {
		return false
	}
	next := p.Peek()
	return next.Kind == textfile.Ident || next.Kind == textfile.Number || next.Text == "("
}

func (p *parser) declares(name string) bool {
	return slices.ContainsFunc(p.objects, func(o Object) bool { return o.Name == name })
}
