package emitted

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

// IR does not say which bytes of a struct are padding or bit-fields, nor where a line came from. Its
// debugging information does, if it has any.

// debugNode gives the name of the node after a line's "!dbg", or "".
func debugNode(line string) string {
	_, rest, _ := strings.Cut(line, "!dbg !")
	if number, _ := leadingSymbol(rest); number != "" {
		return "!" + number
	}
	return ""
}

// A node is one of metadata. Its text is "" if there is none.
type node struct {
	module *module
	text   string
}

func (m *module) node(name string) node { return node{m, m.metadata[name]} }

// field gives the text of one, such as "!12" or "32".
func (n node) field(name string) string {
	for _, before := range []string{"(", ", "} {
		if _, rest, found := strings.Cut(n.text, before+name+": "); found {
			if quoted, isText := strings.CutPrefix(rest, `"`); isText {
				rest, _, _ = strings.Cut(quoted, `"`)
				return rest
			}
			return rest[:max(strings.IndexAny(rest, ",)"), 0)]
		}
	}
	return ""
}

func (n node) child(name string) node { return n.module.node(n.field(name)) }

func (n node) number(name string) int64 {
	value, _ := strconv.ParseInt(n.field(name), 10, 64) // one that is left out is 0
	return value
}

// list gives the members of one such as !{!1, null}.
func (n node) list() (members []node) {
	for name := range strings.SplitSeq(strings.Trim(strings.TrimPrefix(n.text, "!"), "{}"), ", ") {
		members = append(members, n.module.node(name))
	}
	return members
}

// A CType is a type of C or C++. Its zero value is one that is not known.
type CType struct{ node }

// maxTypeDepth bounds types inside each other, which damaged IR may make circular.
const maxTypeDepth = 64

// bare passes over names and qualifiers.
func (t CType) bare() CType {
	for range maxTypeDepth {
		if !strings.Contains("DW_TAG_typedef DW_TAG_const_type DW_TAG_volatile_type DW_TAG_restrict_type DW_TAG_atomic_type ", cmp.Or(t.field("tag"), "?")+" ") {
			return t
		}
		t = CType{t.child("baseType")}
	}
	return CType{}
}

// Known reports whether it has a size.
func (t CType) Known() bool {
	return t.module != nil && t.bare().module != nil && t.bare().number("size") >= 8
}

// Unsigned reports whether it is known to be.
func (t CType) Unsigned() bool {
	return t.Known() && strings.Contains(t.bare().field("encoding"), "unsigned")
}

// Same reports whether both are known, and are one type but for names and qualifiers.
func (t CType) Same(other CType) bool { return t.Known() && other.Known() && t.bare() == other.bare() }

// Pointee gives what a pointer or a reference points to.
func (t CType) Pointee() CType {
	if t.module == nil || t.bare().module == nil {
		return CType{}
	}
	if tag := t.bare().field("tag"); strings.HasSuffix(tag, "pointer_type") || strings.HasSuffix(tag, "reference_type") {
		return CType{t.bare().child("baseType")}
	}
	return CType{}
}

// A Member is a memory location of C that is no bit-field.
type Member struct {
	Offset, Size int64
	Type         CType
	// Name is the innermost that it has, or "".
	Name string
}

// At gives the one that has a byte, in an array of the type. It reports false for padding, for a
// bit-field, and for a union, whose members overlap.
func (t CType) At(offset int64) (Member, bool) {
	start, name := int64(0), ""
	for depth := 0; depth < maxTypeDepth && t.Known() && offset >= 0; depth++ {
		t = t.bare()
		size := t.number("size") / 8
		start += (offset - start) / size * size
		switch t.field("tag") {
		case "DW_TAG_array_type":
			t = CType{t.child("baseType")}
		case "DW_TAG_structure_type", "DW_TAG_class_type":
			m := t.member(offset - start)
			t, name = m.Type, m.Name
			start += m.Offset
		case "DW_TAG_union_type":
			return Member{}, false
		default:
			return Member{start, size, t, name}, true
		}
	}
	return Member{}, false
}

// member gives that of a struct which has a byte. Its type is not known if there is none.
func (t CType) member(offset int64) Member {
	for _, m := range t.child("elements").list() {
		inner, from := CType{m.child("baseType")}, m.number("offset")/8
		if !m.isData() || strings.Contains(m.text, "DIFlagBitField") || !inner.Known() {
			continue
		}
		if _, has := inner.At(offset - from); has && offset < from+inner.bare().number("size")/8 {
			return Member{Offset: from, Type: inner, Name: m.field("name")}
		}
	}
	return Member{}
}

// hasBit reports whether a bit of the type belongs to some member.
func (t CType) hasBit(bit int64, depth int) bool {
	if !t.Known() || depth > maxTypeDepth || bit < 0 || bit >= t.bare().number("size") {
		return false
	}
	t = t.bare()
	switch t.field("tag") {
	case "DW_TAG_array_type":
		element := CType{t.child("baseType")}
		return element.Known() && element.hasBit(bit%element.bare().number("size"), depth+1)
	case "DW_TAG_structure_type", "DW_TAG_class_type", "DW_TAG_union_type":
		return slices.ContainsFunc(t.child("elements").list(), func(m node) bool {
			inside := bit - m.number("offset")
			if strings.Contains(m.text, "DIFlagBitField") {
				return inside >= 0 && inside < m.number("size")
			}
			return m.isData() && CType{m.child("baseType")}.hasBit(inside, depth+1)
		})
	}
	return true
}

// padding gives that of a word of a value of the type.
func (t CType) padding(s Slot) (bits uint64) {
	for i := 0; t.Known() && i < s.Bits; i++ {
		if !t.hasBit(8*s.Follows+int64(i), 0) {
			bits |= 1 << i
		}
	}
	return bits
}

func (n node) isData() bool {
	return (n.field("tag") == "DW_TAG_member" || n.field("tag") == "DW_TAG_inheritance") && !strings.Contains(n.text, "DIFlagStaticMember")
}

// TypeOf gives that of a variable.
func (f *Open) TypeOf(g *Global) CType {
	m, isIR := f.reader.(*module)
	if !isIR {
		return CType{}
	}
	return CType{m.node(m.described[g.Symbol]).child("var").child("type")}
}

// types lists that of the result, and then those of the parameters.
func (f *Open) types() []node {
	m, isIR := f.reader.(*module)
	if !isIR {
		return []node{{}}
	}
	return m.node(debugNode(m.functions[f.Name].lines[0].text)).child("type").child("types").list()
}

// ResultType gives that of the result.
func (f *Open) ResultType() CType { return CType{f.types()[0]} }

// ParameterType gives that of a slot. It is not known if the convention has split or added any.
func (f *Open) ParameterType(i int) CType {
	if types := f.types(); len(types) == 1+len(f.Parameters) {
		return CType{types[1+i]}
	}
	return CType{}
}

// A Line is one of a file, from 1.
type Line struct {
	File   string
	Number int
}

// LineOf gives the line of the source from which the IR at an offset came. ok is false if the IR does not say.
func (o *Output) LineOf(offset int) (line Line, ok bool) {
	m, isIR := o.reader.(*module)
	if !isIR {
		return line, false
	}
	text, _, _ := strings.Cut(o.File.Text[offset:], "\n")
	location := m.node(debugNode(text))
	file := location.child("file")
	if file.text == "" {
		file = location.child("scope").child("file")
	}
	line = Line{file.field("filename"), int(location.number("line"))}
	if !strings.HasPrefix(line.File, "/") && file.field("directory") != "" {
		line.File = file.field("directory") + "/" + line.File
	}
	return line, line.Number > 0
}
