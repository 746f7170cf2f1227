package emitted

import (
	"maps"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Variable is a global, or an array of them.
type Variable struct {
	// Name is what the program is to call it, and Symbol what the output does.
	Name, Symbol string
	// Bytes is the size of each of its Cells.
	Bytes, Cells int
	// Static says that the compiler was free to drop it.
	Static bool
}

// external finds a variable that the file may only declare.
func (m *memory) external(v *Variable) *symbol {
	m.declared(v.Symbol)
	s := m.symbols[v.Symbol]
	if s.section == nil {
		s.size = int64(v.Bytes * v.Cells)
	}
	return s
}

// Linked is an output with the variables that some of its functions share.
type Linked struct {
	*Output
	cells []asm.Cell
	// owners has the variable to which each cell belongs.
	owners  []*Variable
	init    []lang.Binding
	helpers Helpers
}

// Link finds some variables. A static one may be gone, or narrowed, or split into pieces such as
// "x.1", so whatever the output defines is taken as it is there. Any other starts as init says.
func (o *Output) Link(variables []Variable, init []lang.Binding, helpers Helpers) *Linked {
	l := &Linked{Output: o, helpers: helpers}
	names := slices.Sorted(maps.Keys(o.symbols))
	for i := range variables {
		v := &variables[i]
		if !v.Static || o.symbols[v.Symbol] != nil {
			l.add(v, v.Name, o.external(v))
		}
		at, _ := slices.BinarySearch(names, v.Symbol+".")
		for ; at < len(names) && strings.HasPrefix(names[at], v.Symbol+"."); at++ {
			l.add(v, "_"+v.Name+Identifier(strings.TrimPrefix(names[at], v.Symbol)), o.symbols[names[at]])
		}
	}
	for i, c := range l.cells {
		if value := l.initial(init, i); value != 0 {
			l.init = append(l.init, lang.Binding{Loc: c.Name, Value: lang.Int(value)})
		}
	}
	return l
}

// Identifier keeps the letters and digits of a name, and writes "_" for the rest.
func Identifier(name string) string {
	return strings.Map(func(r rune) rune {
		if r >= '0' && r <= '9' || r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' {
			return r
		}
		return '_'
	}, name)
}

func (l *Linked) add(v *Variable, name string, s *symbol) {
	size := int64(v.Bytes)
	if (s.size == 1 || s.size == 2 || s.size == 4) && (v.Cells == 1 || s.size < size) {
		size = s.size
	}
	for i := range min(s.size/size, int64(v.Cells)) {
		l.cells = append(l.cells, asm.Cell{Name: lang.Cell(name, i), Address: s.address + i*size, Bytes: int(size)})
		l.owners = append(l.owners, v)
	}
}

// objects gives the variables their types, for a program in bytes. They have no end, since the reader has
// already made undefined what is outside them.
func (l *Linked) objects() (list []lang.Object) {
	for _, c := range l.cells {
		if name, index := lang.SplitCell(c.Name); index == 0 {
			list = append(list, lang.Object{Name: name, Element: program.Sized(c.Bytes, true)})
		}
	}
	return list
}

// initial is the value of a cell: the output's if it defines it, and otherwise that in init.
func (l *Linked) initial(init []lang.Binding, i int) (value int64) {
	c := l.cells[i]
	if s := l.symbols[l.owners[i].Symbol]; s == nil || s.section != nil {
		return l.read(c.Address, c.Bytes)
	}
	for _, b := range init {
		if b.Loc == c.Name {
			value = l.valueOf(b.Value, c.Bytes)
		}
	}
	return value
}

// valueOf gives a constant, or the address of a cell, as the output has it.
func (l *Linked) valueOf(e *lang.Expr, bytes int) int64 {
	if at := slices.IndexFunc(l.cells, func(c asm.Cell) bool { return c.Name == e.Name.ID }); at >= 0 {
		return l.cells[at].Address
	}
	return program.Sized(bytes, true).Wrap(lang.Int(e.Value)).Value
}

// resultSymbol names the place of a function's result. No output can have it.
const resultSymbol = "the result"

// cellsOf lists the memory of a thread, but for the constants that it turns out to use.
func (l *Linked) cellsOf(c *Call) []asm.Cell {
	cells := slices.Clone(l.cells)
	for i, owner := range l.owners {
		cells[i].Reachable = c.Reaches == nil || slices.Contains(c.Reaches, owner.Name)
		cells[i].Writable = c.Writes == nil || slices.Contains(c.Writes, owner.Name)
	}
	slices.SortFunc(cells, func(a, b asm.Cell) int { return int(a.Address - b.Address) })
	for i := range c.Outputs {
		v := &c.Outputs[i]
		cells = append(cells, asm.Cell{Kind: asm.Result, Name: v.Name, Address: l.external(v).address, Bytes: v.Bytes})
	}
	if v := c.Returns; v.Name != "" {
		cells = append(cells, asm.Cell{Kind: asm.Result, Name: v.Name, Address: l.declared(resultSymbol), Bytes: v.Bytes})
	}
	return cells
}
