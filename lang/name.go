package lang

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

// A Name is a register of one thread, or a location.
type Name struct {
	Thread int // -1 for a location
	ID     string
}

// Location returns the Name of a location, such as "x" or the cell "x[1]".
func Location(id string) Name { return Name{-1, id} }

// IsLocation reports whether n is a location and not a register.
func (n Name) IsLocation() bool { return n.Thread < 0 }

// String gives "1:a" for a register and "x" for a location.
func (n Name) String() string {
	if n.IsLocation() {
		return n.ID
	}
	return strconv.Itoa(n.Thread) + ":" + n.ID
}

// nameSet keeps names in order of arrival. Most programs have a handful, for
// which a search beats a map.
type nameSet struct {
	list  []Name
	index map[Name]bool
}

func (s *nameSet) add(n Name) {
	if n.ID == "" || s.index[n] || s.index == nil && slices.Contains(s.list, n) {
		return
	}
	s.list = append(s.list, n)
	if s.index != nil {
		s.index[n] = true
	} else if len(s.list) > 48 {
		s.index = map[Name]bool{}
		for _, m := range s.list {
			s.index[m] = true
		}
	}
}

// Names lists every register, thread by thread in order of appearance, then
// every location in alphabetical order.
func (p *Program) Names() []Name {
	regs, locs := nameSet{list: make([]Name, 0, 12)}, nameSet{list: make([]Name, 0, 6)}
	for _, b := range p.Init {
		locs.add(Location(b.Loc))
		locs.add(b.Value.Name)
	}
	p.Walk(func(t int, s *Stmt) {
		s.Leaves(func(e *Expr) {
			switch e.Op {
			case Var:
				regs.add(Name{t, e.Name.ID})
			case AddrOf:
				locs.add(e.Name)
			}
		})
		regs.add(Name{t, s.Reg})
		for _, w := range s.Rest() {
			regs.add(Name{t, w.Reg})
		}
		if s.Span == nil || s.Loc == "" {
			locs.add(Location(s.Loc))
			return
		}
		for _, cell := range p.cellsUnder(s) {
			locs.add(Location(cell))
		}
	})
	slices.SortFunc(locs.list, func(a, b Name) int { return cmp.Compare(a.ID, b.ID) })
	return append(regs.list, locs.list...)
}

// Observed lists the names that make up a state.
func (p *Program) Observed() []Name {
	if p.Observe != nil {
		return p.Observe
	}
	locks := p.locks()
	return slices.DeleteFunc(p.Names(), func(n Name) bool { return slices.Contains(locks, n) })
}

// Labeller returns the function that spells names as a .fp file does: a
// register is bare unless something else in the program has the same name.
func (p *Program) Labeller() func(Name) string {
	owners := p.owners()
	return func(n Name) string {
		if field := p.spellCell(n.ID); n.IsLocation() && field != n.ID {
			return field
		}
		if same := owners[n.ID]; len(same) == 1 && same[0] == n {
			return n.ID
		}
		return n.String()
	}
}

func (p *Program) owners() map[string][]Name {
	owners := map[string][]Name{}
	for _, n := range p.Names() {
		owners[n.ID] = append(owners[n.ID], n)
	}
	return owners
}

// Rename returns a copy of p with each name n called f(n).
func (p *Program) Rename(f func(Name) string) *Program {
	rename := func(n Name) Name {
		if n.ID == "" {
			return n
		}
		return Name{n.Thread, f(n)}
	}
	global := func(e *Expr) *Expr {
		if e.Op == Const {
			return e
		}
		return &Expr{Op: e.Op, Name: rename(e.Name)}
	}
	q := p.Clone()
	for i, o := range q.Objects {
		q.Objects[i].Name = f(Location(o.Name))
	}
	for i, b := range q.Init {
		q.Init[i] = Binding{f(Location(b.Loc)), b.Value.Map(global)}
	}
	q.Walk(func(t int, s *Stmt) {
		s.Reg, s.Loc = rename(Name{t, s.Reg}).ID, rename(Location(s.Loc)).ID
		s.MapRest(func(w *Word) { w.Reg = rename(Name{t, w.Reg}).ID })
		s.MapLeaves(func(e *Expr) *Expr {
			if e.Op == Var {
				return Reg(f(Name{t, e.Name.ID}))
			}
			return global(e)
		})
	})
	for i, n := range q.Observe {
		q.Observe[i] = rename(n)
	}
	for i := range q.Expect {
		q.Expect[i].Cond = q.Expect[i].Cond.Map(global)
	}
	return q
}

// cellBits is the width of the index in an address.
const cellBits = 16

// Cell names the cell that lies index places after the location base.
func Cell(base string, index int64) string {
	if index == 0 {
		return base
	}
	return base + "[" + strconv.FormatInt(index, 10) + "]"
}

// SplitCell undoes Cell.
func SplitCell(loc string) (base string, index int64) {
	base, rest, ok := strings.Cut(loc, "[")
	if ok {
		index, _ = strconv.ParseInt(strings.TrimSuffix(rest, "]"), 10, 64) // Cell wrote it
	}
	return base, index
}

// Address returns the value of &loc. It depends on the name alone, so that a
// pointer means the same in a source and its target, and is below 2^53, so that
// it survives JSON. The cells of an unnamed base are plain numbers.
func Address(loc string) int64 {
	base, index := SplitCell(loc)
	if base == "" {
		return index
	}
	if number, fresh := freshNumber(base); fresh {
		return number<<cellBits + 1<<(cellBits-1) + index
	}
	hash := uint64(14695981039346656037) // FNV-1a
	for i := range len(base) {
		hash = (hash ^ uint64(base[i])) * 1099511628211
	}
	return 1<<52 + int64((hash^hash>>36)%(1<<36))<<cellBits + 1<<(cellBits-1) + index
}

// Pointee returns the cell that v points to, if it lies near one of names or a fresh object.
func Pointee(names []Name, v int64) (loc string, ok bool) {
	if v>>52 != 1 {
		return "", false
	}
	if number := v >> cellBits; number>>28 == freshMark && number&(1<<15) == 0 && !slices.ContainsFunc(names, func(n Name) bool { return isNear(n, v) }) {
		return Cell(freshName(number), v-number<<cellBits-1<<(cellBits-1)), true
	}
	for _, n := range names {
		if base, _ := SplitCell(n.ID); isNear(n, v) {
			return Cell(base, v-Address(base)), true
		}
	}
	return "", false
}

func isNear(n Name, address int64) bool {
	base, _ := SplitCell(n.ID)
	return n.IsLocation() && Address(base)>>cellBits == address>>cellBits
}

// Fresh returns a name like hint that p does not use for anything.
func (p *Program) Fresh(hint string) string {
	for taken := p.Names(); slices.ContainsFunc(taken, func(n Name) bool { return n.ID == hint }); {
		hint += "_"
	}
	return hint
}
