package sweep

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// An Assignment chooses a row of each factor of a sketch.
type Assignment []int

// Apply gives the statements of p their modes. One that is absent becomes a skip.
func (a Assignment) Apply(p *lang.Program, factors []law.Factor) {
	for i, f := range factors {
		row := f.Rows[a[i]]
		p.Walk(func(_ int, s *lang.Stmt) {
			if column := slices.Index(f.Tags, -s.Tag); column >= 0 {
				s.FailMode = row[column]
			}
			if column := slices.Index(f.Tags, s.Tag); column >= 0 {
				s.Mode = row[column]
			}
		})
	}
	p.Walk(func(_ int, s *lang.Stmt) {
		switch {
		case s.Op.Memory() && s.Mode == lang.NoMode:
			*s = lang.Stmt{Op: lang.Skip}
		case s.Mode >= firstKind:
			s.Mode, s.Kind = lang.Named, arch.Named(p.Arch).Fences[s.Mode-firstKind]
		}
	})
}

// Count is the number of assignments.
func Count(factors []law.Factor) uint64 {
	count := uint64(1)
	for _, f := range factors {
		count *= uint64(len(f.Rows))
	}
	return count
}

func allRows(f *law.Factor) uint64 { return 1<<len(f.Rows) - 1 }

// varied says how the mode of a tag depends on the factors. ok is false if it does not.
func varied(factors []law.Factor, tag int16) (v relation.Varied, ok bool) {
	for i := range factors {
		f := &factors[i]
		column := slices.Index(f.Tags, tag)
		if column < 0 {
			continue
		}
		v.Factor, v.All = i, allRows(f)
		for row, modes := range f.Rows {
			if modes[column] <= lang.MF {
				v.In[modes[column]] |= 1 << row // the sets by mode are numbered as the modes are
				continue
			}
			if v.Marks == nil {
				v.Marks = new([cat.UN]uint64)
			}
			v.Marks[markOf(modes[column])] |= 1 << row
		}
		v.In[cat.All] = v.All &^ v.In[lang.NoMode]
		return v, true
	}
	return v, false
}
