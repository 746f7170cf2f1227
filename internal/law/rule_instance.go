package law

import (
	"iter"
	"math"
	"slices"
	"strconv"
	"sync"

	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A bound rule knows its instances under a pair of models.
type bound struct {
	*Rule
	index int
	// table is made on first use, since a rule may have tens of thousands.
	table func() *modeTable
}

// A modeTable lists the modes of a rule's instances.
type modeTable struct {
	all []modes
	// completions maps the modes of the left side to the instances that have them.
	completions map[modes][]modes
	// rows holds, for each instance, the modes of both sides in the order of modesOf.
	rows func() [][]lang.Mode
}

// bind returns nil if the rule has no instance under the models.
func (r *Rule) bind(index int, source, target Accepts) *bound {
	instances := r.instances(source, target)
	table := sync.OnceValue(func() *modeTable {
		t := &modeTable{all: slices.Collect(instances), completions: map[modes][]modes{}}
		t.rows = sync.OnceValue(func() [][]lang.Mode { return r.rowsOf(t.all) })
		for _, m := range t.all {
			key := m
			clear(key[r.modes.bound:])
			t.completions[key] = append(t.completions[key], m)
		}
		return t
	})
	for range instances {
		return &bound{r, index, table}
	}
	return nil
}

func (r *Rule) rowsOf(instances []modes) (rows [][]lang.Mode) {
	patterns := modesOf(slices.Concat(r.left, r.right))
	for _, m := range instances {
		row := make([]lang.Mode, len(patterns))
		for i, pattern := range patterns {
			row[i] = m.of(pattern)
		}
		rows = append(rows, row)
	}
	return rows
}

// instances yields the modes that may meet the condition, and make instructions that
// the models have.
func (r *Rule) instances(source, target Accepts) iter.Seq[modes] {
	domains := make([][]lang.Mode, len(r.modes.names))
	for i := range domains {
		for m := lang.NA; m <= lang.MF; m++ {
			domains[i] = append(domains[i], m)
		}
	}
	possible := true
	narrow := func(op lang.Op, pattern lang.Mode, accepts Accepts) {
		lacks := func(m lang.Mode) bool { return !op.Takes(m) || !accepts(op, m) }
		if pattern >= firstModeVariable {
			domains[pattern-firstModeVariable] = slices.DeleteFunc(domains[pattern-firstModeVariable], lacks)
		} else if pattern != lang.NoMode && lacks(pattern) {
			possible = false
		}
	}
	paired := map[[2]lang.Mode]bool{} // a mode and a failure mode are both C, or both assembly
	for side, accepts := range []Accepts{source, target} {
		lang.Walk(r.sides()[side], func(s *lang.Stmt) {
			narrow(s.Op, s.Mode, accepts)
			narrow(s.Op, s.FailMode, accepts)
			if s.FailMode != lang.NoMode {
				paired[[2]lang.Mode{s.Mode, s.FailMode}] = true
			}
		})
	}
	return func(yield func(modes) bool) {
		var m modes
		for chosen := range sample.Product(domains) {
			copy(m[:], chosen)
			valid := possible
			for pair := range paired {
				valid = valid && m.of(pair[0]).Asm() == m.of(pair[1]).Asm()
			}
			if valid && r.allows(situation{modes: &m}) != no && !yield(m) {
				return
			}
		}
	}
}

func (r *Rule) sides() [2][]lang.Stmt { return [2][]lang.Stmt{r.left, r.right} }

// An invention is what the variables of the right side alone may take in a program.
type invention struct {
	locs   []string
	values []int64
	// fresh holds the name of each location that must be new.
	fresh [maxVariables]string
}

// inventionIn offers the locations of p that the match does not use and new ones,
// and the values 0 to 2, -1, a wide one and the rule's own.
func (b *binding) inventionIn(p *lang.Program) (in invention) {
	r := b.rule
	for i, name := range r.locs.names {
		if r.fresh>>i&1 != 0 {
			in.fresh[i] = p.Fresh(name)
		}
	}
	if invented := r.choices(); invented > 0 {
		for _, n := range p.Names() {
			if n.IsLocation() && !slices.Contains(b.locs[:r.locs.bound], place{name: n.ID}) {
				in.locs = append(in.locs, n.ID)
			}
		}
		in.locs = append(in.locs, p.Fresh("u"))
		for i := 1; i < invented; i++ {
			in.locs = append(in.locs, p.Fresh("u"+strconv.Itoa(i)))
		}
	}
	if len(r.values.names) > r.values.bound {
		in.values = distinct([]int64{0, 1, 2, -1, sample.Generic(inventedUnknown)}, r.constants)
	}
	return in
}

// distinct joins lists of values, and keeps the first of each.
func distinct(lists ...[]int64) (values []int64) {
	for _, v := range slices.Concat(lists...) {
		if !slices.Contains(values, v) {
			values = append(values, v)
		}
	}
	return values
}

// count is the number of ways to invent, times those of something else.
func (in invention) count(r *Rule, times int) uint64 {
	ways := float64(times)
	for i := range r.choices() {
		ways *= float64(len(in.locs) - i)
	}
	ways *= math.Pow(float64(len(in.values)), float64(len(r.values.names)-r.values.bound))
	return uint64(min(ways, 1<<63))
}

// invent takes way number variant.
func (b *binding) invent(in invention, variant uint64) {
	r, left := b.rule, slices.Clone(in.locs)
	for i := r.locs.bound; i < len(r.locs.names); i++ {
		if in.fresh[i] != "" {
			b.locs[i] = place{name: in.fresh[i]}
			continue
		}
		taken := int(variant % uint64(len(left)))
		variant /= uint64(len(left))
		b.locs[i] = place{name: left[taken]}
		left = slices.Delete(left, taken, taken+1)
	}
	for i := r.values.bound; i < len(r.values.names); i++ {
		b.values[i] = lang.Int(in.values[variant%uint64(len(in.values))])
		variant /= uint64(len(in.values))
	}
}
