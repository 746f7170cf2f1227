package lang

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// An Object gives types to the cells of a location:
//
//	object t: i32[4]
//	object s: {lo: u16, hi: u16, next: i64}
//
// Without one, a location has any number of cells of eight bytes.
type Object struct {
	Name string
	// Element is the type of each cell of an array or a scalar. Length counts them, or is 0 for
	// an array with no end.
	Element Width
	Length  int
	// Fields are the cells of a struct. Each is aligned to its size.
	Fields []Field
}

// A Field is a member of a struct.
type Field struct {
	Name string
	Type Width
}

// Object gives the one of that name, whether it is declared or not.
func (p *Program) Object(name string) Object {
	if i := slices.IndexFunc(p.Objects, func(o Object) bool { return o.Name == name }); i >= 0 {
		return p.Objects[i]
	}
	if size, fresh := freshSize(name); fresh && size > 0 {
		return Object{Name: name, Length: (size + wordSize - 1) / wordSize}
	}
	return Object{Name: name}
}

// Cell gives the offset in bytes and the type of a cell. Those outside a struct lie outside it.
func (o Object) Cell(index int64) (offset int64, t Width) {
	if o.Fields == nil || index < 0 {
		return index * int64(o.Element.Bits()/8), o.Element
	}
	for i, f := range o.Fields {
		size := int64(f.Type.Bits() / 8)
		offset = (offset + size - 1) / size * size
		if int64(i) == index {
			return offset, f.Type
		}
		offset += size
	}
	return (offset+wordSize-1)/wordSize*wordSize + (index-int64(len(o.Fields)))*wordSize, 0
}

// Holds reports whether some bytes lie inside the object. A struct ends at a multiple of eight.
func (o Object) Holds(offset, size int64) bool {
	if size, fresh := freshSize(o.Name); fresh && size > 0 {
		o = Object{Element: 8, Length: size}
	}
	cells := max(o.Length, len(o.Fields))
	end, _ := o.Cell(int64(cells))
	return cells == 0 || offset >= 0 && offset+size <= end
}

// String gives the type, as it is declared.
func (o Object) String() string {
	var fields []string
	for _, f := range o.Fields {
		fields = append(fields, f.Name+": "+f.Type.String())
	}
	switch {
	case fields != nil:
		return "{" + strings.Join(fields, ", ") + "}"
	case o.Length == 0:
		return o.Element.String() + "[]"
	case o.Length == 1:
		return o.Element.String()
	}
	return fmt.Sprintf("%s[%d]", o.Element, o.Length)
}

// cellsUnder lists the cells of which a statement with a named location and a span touches a byte.
func (p *Program) cellsUnder(s *Stmt) (cells []string) {
	base, index := SplitCell(s.Loc)
	o := p.Object(base)
	from, _ := o.Cell(index)
	from += int64(s.Span.Offset)
	if o.Fields == nil {
		index = from / int64(o.Element.Bits()/8)
	}
	for ; ; index++ {
		start, t := o.Cell(index)
		if start >= from+int64(s.Span.Bytes()) || !o.Holds(start, 1) {
			return cells
		}
		if start+int64(t.Bits()/8) > from {
			cells = append(cells, Cell(base, index))
		}
	}
}

// spellCell calls the cell of a struct by its field, as in "s.lo".
func (p *Program) spellCell(loc string) string {
	if len(p.Objects) == 0 {
		return loc
	}
	base, index := SplitCell(loc)
	if fields := p.Object(base).Fields; index >= 0 && index < int64(len(fields)) {
		return base + "." + fields[index].Name
	}
	return loc
}

// The name and the address of a fresh object both say which it is: the thread that allocated it,
// how many that had allocated before, and its size. So a pointer to it needs no table.
const (
	freshMark = 0x1ff // the bits of an address from 44 up
	// MaxFresh bounds the threads that allocate, and the objects of each.
	MaxFresh = 1 << 6
)

// FreshObject names the n-th object that a thread allocates. A size that is not known, or is too
// large to index, counts as 0 and sets no bounds.
func FreshObject(thread, n int, size int64) string {
	if size < 0 || size >= 1<<(cellBits-1) {
		size = 0
	}
	return "_new" + strconv.Itoa(thread) + "_" + strconv.Itoa(n) + "_" + strconv.FormatInt(size, 10)
}

// freshNumber gives the bits of a fresh object's address above the index.
func freshNumber(name string) (number int64, fresh bool) {
	rest, isNew := strings.CutPrefix(name, "_new")
	if !isNew {
		return 0, false
	}
	number = freshMark << 28
	for _, field := range []struct{ limit, place int64 }{{MaxFresh, 22}, {MaxFresh, 16}, {1 << 15, 0}} {
		var digits string
		digits, rest, _ = strings.Cut(rest, "_")
		n, err := strconv.ParseInt(digits, 10, 64)
		if err != nil || n < 0 || n >= field.limit {
			return 0, false
		}
		number |= n << field.place
	}
	return number, freshName(number) == name
}

func freshName(number int64) string {
	return FreshObject(int(number>>22%MaxFresh), int(number>>16%MaxFresh), number&0xffff)
}

func freshSize(name string) (size int, fresh bool) {
	number, fresh := freshNumber(name)
	return int(number & 0xffff), fresh
}

// Allocated reports whether the object comes from Alloc.
func (o Object) Allocated() bool {
	_, fresh := freshNumber(o.Name)
	return fresh
}
