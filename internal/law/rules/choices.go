package rules

import (
	"iter"
	"math"
	"slices"
	"strconv"
	"sync"

	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// hasInstruction reports whether a model has one.
type hasInstruction = func(lang.Op, lang.Mode) bool

// A Bound rule knows its instances under a pair of models.
type Bound struct {
	*Rule
	Number int
	// Table is made on first use, since a rule may have tens of thousands.
	Table func() *modeTable
}

// A modeTable lists the modes of a rule's instances.
type modeTable struct {
	All []Modes
	// Completions maps the modes of the left side to the instances that have them.
	Completions map[Modes][]Modes
	// Rows holds, for each instance, the modes of both sides in the order of modesOf.
	Rows func() [][]lang.Mode
}

// Bind returns nil if the rule has no instance under the models.
func (r *Rule) Bind(index int, source, target hasInstruction) *Bound {
	instances := r.Instances(source, target)
	table := sync.OnceValue(func() *modeTable {
		t := &modeTable{All: slices.Collect(instances), Completions: map[Modes][]Modes{}}
		t.Rows = sync.OnceValue(func() [][]lang.Mode { return r.rowsOf(t.All) })
		for _, m := range t.All {
			key := m
			clear(key[r.Modes.Bound:])
			t.Completions[key] = append(t.Completions[key], m)
		}
		return t
	})
	for range instances {
		return &Bound{r, index, table}
	}
	return nil
}

func (r *Rule) rowsOf(instances []Modes) (rows [][]lang.Mode) {
	patterns := ModesOf(slices.Concat(r.Left, r.Right))
	for _, m := range instances {
		row := make([]lang.Mode, len(patterns))
		for i, pattern := range patterns {
			row[i] = m.Of(pattern)
		}
		rows = append(rows, row)
	}
	return rows
}

// Instances yields the modes that may meet the condition, and make instructions that
// the models have.
func (r *Rule) Instances(source, target hasInstruction) iter.Seq[Modes] {
	domains := make([][]lang.Mode, len(r.Modes.Names))
	for i := range domains {
		for m := lang.NA; m <= lang.MF; m++ {
			domains[i] = append(domains[i], m)
		}
	}
	possible := true
	narrow := func(op lang.Op, pattern lang.Mode, accepts hasInstruction) {
		lacks := func(m lang.Mode) bool { return m <= lang.MF && !op.Takes(m) || !accepts(op, m) }
		if pattern >= FirstModeVariable {
			domains[pattern-FirstModeVariable] = slices.DeleteFunc(domains[pattern-FirstModeVariable], lacks)
		} else if pattern != lang.NoMode && lacks(pattern) {
			possible = false
		}
	}
	paired := map[[2]lang.Mode]bool{} // a mode and a failure mode are both C, or both assembly
	for side, accepts := range []hasInstruction{source, target} {
		lang.Walk(r.Sides()[side], func(s *lang.Stmt) {
			narrow(s.Op, s.Mode, accepts)
			narrow(s.Op, s.FailMode, accepts)
			if s.FailMode != lang.NoMode {
				paired[[2]lang.Mode{s.Mode, s.FailMode}] = true
			}
		})
	}
	return func(yield func(Modes) bool) {
		var m Modes
		for chosen := range sample.Product(domains) {
			copy(m[:], chosen)
			valid := possible
			for pair := range paired {
				valid = valid && m.Of(pair[0]).Asm() == m.Of(pair[1]).Asm()
			}
			if valid && r.Allows(Situation{Modes: &m}) != No && !yield(m) {
				return
			}
		}
	}
}

// Sides gives the left and the right.
func (r *Rule) Sides() [2][]lang.Stmt { return [2][]lang.Stmt{r.Left, r.Right} }

// An invention is what the variables of the right side alone may take in a program.
type invention struct {
	locs   []string
	values []int64
	// fresh holds the name of each location that must be new.
	fresh [MaxVariables]string
}

// InventedUnknown numbers the generic value that a rule may invent. A shape uses only lower ones.
const InventedUnknown = 16

// InventionIn offers the locations of p that the match does not use and new ones,
// and the values 0 to 2, -1, a wide one and the rule's own.
func (b *Instance) InventionIn(p *lang.Program) (in invention) {
	r := b.Rule
	for i, name := range r.Locs.Names {
		if r.Fresh>>i&1 != 0 {
			in.fresh[i] = p.Fresh(name)
		}
	}
	if invented := r.Choices(); invented > 0 {
		for _, n := range p.Names() {
			if n.IsLocation() && !slices.Contains(b.Locs[:r.Locs.Bound], Place{Name: n.ID}) {
				in.locs = append(in.locs, n.ID)
			}
		}
		in.locs = append(in.locs, p.Fresh("u"))
		for i := 1; i < invented; i++ {
			in.locs = append(in.locs, p.Fresh("u"+strconv.Itoa(i)))
		}
	}
	if len(r.Values.Names) > r.Values.Bound {
		in.values = Distinct([]int64{0, 1, 2, -1, sample.Generic(InventedUnknown)}, r.Constants)
	}
	return in
}

// Distinct joins lists of values, and keeps the first of each.
func Distinct(lists ...[]int64) (values []int64) {
	for _, v := range slices.Concat(lists...) {
		if !slices.Contains(values, v) {
			values = append(values, v)
		}
	}
	return values
}

// Count is the number of ways to invent, times those of something else.
func (in invention) Count(r *Rule, times int) uint64 {
	ways := float64(times)
	for i := range r.Choices() {
		ways *= float64(len(in.locs) - i)
	}
	ways *= math.Pow(float64(len(in.values)), float64(len(r.Values.Names)-r.Values.Bound))
	return uint64(min(ways, 1<<63))
}

// Invent takes way number variant.
func (b *Instance) Invent(in invention, variant uint64) {
	r, left := b.Rule, slices.Clone(in.locs)
	for i := r.Locs.Bound; i < len(r.Locs.Names); i++ {
		if in.fresh[i] != "" {
			b.Locs[i] = Place{Name: in.fresh[i]}
			continue
		}
		taken := int(variant % uint64(len(left)))
		variant /= uint64(len(left))
		b.Locs[i] = Place{Name: left[taken]}
		left = slices.Delete(left, taken, taken+1)
	}
	for i := r.Values.Bound; i < len(r.Values.Names); i++ {
		b.Values[i] = lang.Int(in.values[variant%uint64(len(in.values))])
		variant /= uint64(len(in.values))
	}
}

// ModesOf lists the modes of the memory statements of block, failure modes too.
func ModesOf(block []lang.Stmt) (list []lang.Mode) {
	lang.Walk(block, func(s *lang.Stmt) {
		if s.Op.Memory() {
			list = append(list, s.Mode)
		}
		if s.FailMode != lang.NoMode {
			list = append(list, s.FailMode)
		}
	})
	return list
}
