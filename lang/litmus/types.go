package litmus

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A cType is a type of C, or what an x86 operand's size makes of its value. The
// zero cType is that of a name that nothing declares: 64 bits, which never wrap.
type cType struct {
	// width is that of the integer, or of the one at the end of the pointers.
	width           lang.Width
	boolean, atomic bool
	stars           int
}

var cInt = cType{width: -32}

// sized returns the integer type of that many bytes.
func sized(bytes int, signed bool) cType { return cType{width: program.Sized(bytes, signed)} }

func (t cType) integer() bool { return t.stars == 0 && t.width != 0 }
func (t cType) bytes() int    { return t.width.Bits() / 8 }

func (t cType) pointee() cType {
	if t.stars == 0 {
		return cType{}
	}
	t.stars--
	return t
}

// holds reports whether every value of u is one of t.
func (t cType) holds(u cType) bool {
	if t.width.Signed() == u.width.Signed() {
		return t.bytes() >= u.bytes()
	}
	return t.width.Signed() && t.bytes() > u.bytes()
}

// promoted is the type in which C computes with a value of t.
func (t cType) promoted() cType {
	if t.integer() && t.bytes() < 4 {
		return cInt
	}
	return t
}

// common is the type to which C converts both operands.
func common(a, b cType) cType {
	a, b = a.promoted(), b.promoted()
	switch {
	case a.stars > 0:
		return a
	case b.stars > 0:
		return b
	case !a.integer() || !b.integer():
		return cType{}
	case a.bytes() > b.bytes(), a.bytes() == b.bytes() && !a.width.Signed():
		return cType{width: a.width}
	}
	return cType{width: b.width}
}

// typeWidths holds the words of which a type is made, as on x86-64 Linux.
var typeWidths = map[string]lang.Width{
	"char": -8, "schar": -8, "uchar": 8, "short": -16, "ushort": 16, "int": -32, "uint": 32,
	"long": -64, "ulong": 64, "llong": -64, "ullong": 64, "bool": 8, "_Bool": 8,
	"int8_t": -8, "uint8_t": 8, "int16_t": -16, "uint16_t": 16, "int32_t": -32, "uint32_t": 32, "int64_t": -64, "uint64_t": 64,
	"intptr_t": -64, "uintptr_t": 64, "size_t": 64, "ssize_t": -64, "ptrdiff_t": -64, "intmax_t": -64, "uintmax_t": 64,
	"char16_t": 16, "char32_t": 32, "mtx_t": -32, "pthread_mutex_t": -32,
	"unsigned": 0, "signed": 0, "volatile": 0, "const": 0, "void": 0, "_Atomic": 0, "register": 0,
}

var exactWidths = strings.NewReplacer("_least", "", "_fast8", "8", "_fast16", "64", "_fast32", "64", "_fast64", "64")

// typeWord looks a word up, and says whether it names an atomic type.
func typeWord(word string) (base string, atomic, known bool) {
	base, atomic = strings.CutPrefix(word, "atomic_")
	base = exactWidths.Replace(base)
	_, known = typeWidths[base]
	return base, atomic, known
}

func (p *parser) atType() bool {
	word := p.Tok.Text
	if strings.Contains(word, "int128") || word == "__m128i" {
		p.Fail("128-bit types such as %s are not supported", word)
	}
	if _, known := typeWidths[word]; known || !strings.HasPrefix(word, "atomic_") && !strings.HasSuffix(word, "_t") {
		return known
	}
	_, atomic, known := typeWord(word)
	return known || atomic && p.Peek().Text != "("
}

// readType consumes a type if there is one.
func (p *parser) readType() (t cType, found bool) {
	if p.macros != nil {
		return p.kernelType()
	}
	if p.Is("spinlock_t") || p.Is("struct") && p.Peek().Text == "srcu_struct" {
		p.Fail("%s %s", strings.Replace(p.Tok.Text, "struct", "srcu_struct", 1), needsConf)
	}
	sign := ""
	for p.atType() || found && p.Is("*") {
		word := p.Next().Text
		found = true
		switch {
		case word == "*":
			t.stars++
		case word == "signed" || word == "unsigned":
			sign = word
		case word == "_Atomic" && p.Accept("("):
			p.Enter()
			t, _ = p.readType()
			p.Leave()
			p.Expect(")")
			t.atomic = t.stars == 0
		default:
			t.add(word)
		}
	}
	if sign != "" && t.width == 0 {
		t.width = cInt.width
	}
	if sign == "unsigned" {
		t.width = lang.Width(t.width.Bits())
	}
	return t, found
}

func (t *cType) add(word string) {
	if _, plain := typeWidths[word]; !plain {
		var atomic bool
		word, atomic, _ = typeWord(word)
		t.atomic = t.atomic || atomic
	}
	t.atomic = t.atomic || word == "_Atomic" && t.stars == 0
	t.boolean = t.boolean || word == "bool" || word == "_Bool"
	if w := typeWidths[word]; w != 0 && (word != "int" || t.width == 0) { // as in "long int"
		t.width = w
	}
}

// A value is an expression whose result is one of its type.
type value struct {
	*lang.Expr
	cType
}

func number(n int64) value { return value{lang.Int(n), cInt} }

// convert gives the value of type t that C makes of v. An address is kept whole
// whatever it is put in, since litmus tests often hold one in an int.
func (p *parser) convert(v value, t cType) value {
	switch {
	case t.boolean && t.stars == 0 && !v.boolean:
		return value{lang.Binary(lang.Ne, v.Expr, lang.Int(0)), t}
	case !t.integer() || !v.integer() && v.Op != lang.Const || t.holds(v.cType) && v.integer():
		return value{v.Expr, t}
	}
	return p.wrap(v.Expr, t)
}

// wrap keeps the bits of e that fit in t.
func (p *parser) wrap(e *lang.Expr, t cType) value {
	if !t.integer() {
		return value{e, t}
	}
	return value{p.wraps.Wrap(e, t.width), t}
}

// fetchWidth is the Width of a fetch operation on a location of type t.
func (p *parser) fetchWidth(op lang.Op, t cType) lang.Width {
	if op.Chooses() && t.integer() && t.width == 64 { // any narrower value is held with its own sign
		return t.width
	}
	if op != lang.FetchAdd || !t.integer() || p.wraps.Spares(t.width) { // the others cannot leave the type
		return 0
	}
	return t.width
}

// below compares two values of a type.
func below(x, y *lang.Expr, t cType) *lang.Expr {
	if t.integer() && t.width == 64 {
		return program.Below(x, y)
	}
	return lang.Binary(lang.Lt, x, y)
}

// shiftRight shifts in the sign if the type has one, and otherwise zeros.
func shiftRight(x, count *lang.Expr, t cType) *lang.Expr {
	if t.integer() && t.width == 64 {
		return program.ShiftZeros(x, count)
	}
	return lang.Binary(lang.Shr, x, count)
}

// Unsigned reports whether the values of a name are to be shown without a sign.
func (t *Test) Unsigned(n lang.Name) bool {
	n.ID, _ = lang.SplitCell(n.ID)
	return t.parsed != nil && t.types[n].integer() && !t.types[n].width.Signed()
}
