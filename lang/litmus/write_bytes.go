package litmus

import (
	"fmt"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// unwritable says what a program has that no litmus test can, or gives nil.
func unwritable(p *lang.Program) error {
	for _, kind := range []struct {
		what string
		is   func(*lang.Stmt) bool
	}{
		{"allocates nothing", func(s *lang.Stmt) bool { return s.Op == lang.Alloc || s.Op == lang.Free }},
		{"has no mode unordered", func(s *lang.Stmt) bool { return s.Mode == lang.UN }},
		{"has no floating-point numbers", program.HasFloats},
	} {
		if s := program.First(p, kind.is); s != nil {
			return p.File.Errorf(int(s.Pos), "a litmus test %s, so it cannot say this", kind.what)
		}
	}
	return nil
}

// asArrays gives the test with each struct as an array: of its fields if they have one type, and
// otherwise of words. A field of that is then no name in a state.
func (t *Test) asArrays() (_ *Test, err error) {
	p := t.Program
	var packed []string
	u := new(*t)
	u.Program = program.Rewritten(p, func(_ int, s lang.Stmt) []lang.Stmt { return sizedIfPacked(p, s) })
	for i, o := range p.Objects {
		if o.Fields == nil {
			continue
		}
		u.Program.Objects[i] = lang.Object{Name: o.Name, Element: o.Fields[0].Type}
		if isPacked(o) {
			u.Program.Objects[i].Element, packed = -64, append(packed, o.Name)
		}
	}
	inPacked := func(n lang.Name) bool {
		base, _ := lang.SplitCell(n.ID)
		return n.IsLocation() && slices.Contains(packed, base)
	}
	for _, e := range []*lang.Expr{t.Cond, t.Filter} {
		e.Leaves(func(leaf *lang.Expr) {
			if inPacked(leaf.Name) {
				err = fmt.Errorf("a litmus test has no struct, so its condition cannot name %s", p.Labeller()(leaf.Name))
			}
		})
	}
	u.Program.Observe, u.Program.Init = []lang.Name{}, nil
	for _, n := range p.Observed() {
		if inPacked(n) {
			n.ID, _ = wordOf(p, n.ID)
		}
		if !slices.Contains(u.Program.Observe, n) {
			u.Program.Observe = append(u.Program.Observe, n)
		}
	}
	for _, b := range p.Init {
		if inPacked(lang.Location(b.Loc)) {
			u.Program.Init = withField(u.Program.Init, p, b)
		} else {
			u.Program.Init = append(u.Program.Init, b)
		}
	}
	return u, err
}

func isPacked(o lang.Object) bool {
	return slices.ContainsFunc(o.Fields, func(f lang.Field) bool { return f.Type != o.Fields[0].Type })
}

// wordOf gives the word of an object that has a cell, and the byte of that at which the cell starts.
func wordOf(p *lang.Program, cell string) (word string, from int64) {
	at, _ := program.CellPlace(p, cell)
	return lang.Cell(at.Object, at.Offset/8), at.Offset % 8
}

// withField adds the initial value of a field to that of its word.
func withField(init []lang.Binding, p *lang.Program, b lang.Binding) []lang.Binding {
	word, from := wordOf(p, b.Loc)
	at, _ := program.CellPlace(p, b.Loc)
	if at.Size == 8 {
		return append(init, lang.Binding{Loc: word, Value: b.Value})
	}
	bits := program.Bits(b.Value, 0, at.Size).Eval(nil) << (8 * from)
	if i := slices.IndexFunc(init, func(other lang.Binding) bool { return other.Loc == word }); i >= 0 {
		init[i].Value = lang.Int(init[i].Value.Value | bits)
		return init
	}
	return append(init, lang.Binding{Loc: word, Value: lang.Int(bits)})
}

func sizedIfPacked(p *lang.Program, s lang.Stmt) []lang.Stmt {
	if base, _ := lang.SplitCell(s.Loc); s.Loc != "" && isPacked(p.Object(base)) {
		return program.WithSize(p, s)
	}
	return []lang.Stmt{s}
}

// typeName is C's for a cell.
func typeName(w lang.Width) string {
	if w.Signed() || w == 0 {
		return fmt.Sprintf("int%d_t", w.Bits())
	}
	return fmt.Sprintf("uint%d_t", w.Bits())
}
