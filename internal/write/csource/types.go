package csource

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A survey is what must be known of a program to declare its variables.
type survey struct {
	*lang.Program
	// bases lists the locations and arrays, and cells has the length of each.
	bases []string
	cells map[string]int
	// plain holds those with a plain access, and pointees those whose address is a value.
	plain, pointees map[string]bool
	// pointers holds the registers and locations whose values are addresses.
	pointers map[lang.Name]bool
}

// indexedCells is the least length of an array whose index may be any number.
const indexedCells = 4

// maxCells bounds an array, each cell of which a computed address may have to be tried with.
const maxCells = 64

func baseOf(loc string) string {
	base, _ := lang.SplitCell(loc)
	return base
}

func newSurvey(p *lang.Program) *survey {
	v := &survey{Program: p, cells: map[string]int{}, plain: map[string]bool{}, pointees: map[string]bool{}, pointers: map[lang.Name]bool{}}
	for _, n := range slices.Concat(p.Names(), p.Observe) {
		if n.IsLocation() {
			v.declare(n.ID)
		}
	}
	for known := -1; known < len(v.pointers); {
		known = len(v.pointers)
		v.findPointers()
	}
	p.Walk(func(_ int, s *lang.Stmt) {
		v.plain[baseOf(s.Loc)] = v.plain[baseOf(s.Loc)] || s.Mode == lang.NA
		if s.Addr != nil {
			v.reach(s)
		}
	})
	return v
}

func (v *survey) declare(loc string) {
	base, index := lang.SplitCell(loc)
	if index < 0 || index >= maxCells {
		panic(textfile.Usagef("C is written only for the cells from 0 to %d of an array, and the program has %s", maxCells-1, loc))
	}
	if v.cells[base] == 0 {
		v.bases = append(v.bases, base)
	}
	v.cells[base] = max(v.cells[base], int(index)+1)
}

// findPointers follows addresses one step through the copies that the program makes.
func (v *survey) findPointers() {
	flow := func(t int, from *lang.Expr, to lang.Name) {
		if from != nil && from.Op == lang.AddrOf {
			v.pointees[baseOf(from.Name.ID)] = true
		}
		if v.isPointer(t, from) {
			v.pointers[to] = true
		}
	}
	for _, b := range v.Init {
		flow(0, b.Value, lang.Location(baseOf(b.Loc)))
	}
	v.Walk(func(t int, s *lang.Stmt) {
		reg, loc := lang.Name{Thread: t, ID: s.Reg}, lang.Location(baseOf(s.Loc))
		switch {
		case s.Op == lang.Assign:
			flow(t, s.Value, reg)
		case s.Loc != "":
			flow(t, s.Value, loc)
			if s.Reg != "" && v.pointers[loc] {
				v.pointers[reg] = true
			}
		}
	})
}

func (v *survey) isPointer(t int, e *lang.Expr) bool {
	return e != nil && (e.Op == lang.AddrOf || e.Op == lang.Var && v.pointers[lang.Name{Thread: t, ID: e.Name.ID}])
}

// split gives the pointer and the index of a computed address. The index may be nil.
func split(address *lang.Expr) (start, index *lang.Expr) {
	switch {
	case address.Op == lang.Add && address.Y.Op == lang.AddrOf:
		return address.Y, address.X
	case address.Op == lang.Add:
		return address.X, address.Y
	}
	return address, nil
}

// reach notes what a computed address may lead to.
func (v *survey) reach(s *lang.Stmt) {
	start, index := split(s.Addr)
	for _, base := range v.bases {
		if start.Op == lang.AddrOf && base != baseOf(start.Name.ID) || start.Op != lang.AddrOf && !v.pointees[base] {
			continue
		}
		v.plain[base] = v.plain[base] || s.Mode == lang.NA
		switch {
		case index == nil || program.IsZero(index):
		case program.GivesTruth(index.Op):
			v.cells[base] = max(v.cells[base], 2)
		default:
			v.cells[base] = max(v.cells[base], indexedCells)
		}
	}
}

// reaches lists the locations that a thread names, and those that a pointer which it reads may lead to.
func (v *survey) reaches(block []lang.Stmt) []string {
	named, readsPointer := map[string]bool{}, false
	lang.Walk(block, func(s *lang.Stmt) {
		readsPointer = readsPointer || v.pointers[lang.Location(baseOf(s.Loc))]
		named[baseOf(s.Loc)] = true
		s.Leaves(func(e *lang.Expr) { named[baseOf(e.Name.ID)] = named[baseOf(e.Name.ID)] || e.Op == lang.AddrOf })
	})
	return slices.DeleteFunc(slices.Clone(v.bases), func(base string) bool { return !named[base] && (!readsPointer || !v.pointees[base]) })
}

// guarded returns a thread that is undefined wherever its C is. Every cell of a program
// exists, but C has none outside its arrays, and nothing at a null pointer.
func (v *survey) guarded(block []lang.Stmt) (out []lang.Stmt) {
	for _, s := range block {
		if s.Addr != nil {
			out = append(out, v.guard(s.Addr)...)
		}
		s.Body, s.Else = v.guarded(s.Body), v.guarded(s.Else)
		out = append(out, s)
	}
	return out
}

func (v *survey) guard(address *lang.Expr) []lang.Stmt {
	start, index := split(address)
	named := start.Op == lang.AddrOf
	if named && (index == nil || program.IsZero(index) || program.GivesTruth(index.Op) && start.Name.ID == baseOf(start.Name.ID)) {
		return nil
	}
	if index == nil {
		return []lang.Stmt{program.Assign(lang.Undefined, lang.Binary(lang.Eq, start, lang.Int(0)))}
	}
	outside := lang.Int(1)
	for _, base := range v.bases {
		for i := range v.cells[base] {
			if named && base == baseOf(start.Name.ID) || !named && v.pointees[base] {
				outside = lang.Binary(lang.And, outside, lang.Binary(lang.Ne, address, lang.Pointer(lang.Cell(base, int64(i)))))
			}
		}
	}
	return []lang.Stmt{program.Assign(lang.Undefined, outside)}
}
