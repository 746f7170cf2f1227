package law

import (
	"math/bits"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/source"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// maxVariables bounds each kind of variable, and so the instances of a rule.
const maxVariables = 6

// maxConstants bounds those of a rule that a search tries as values.
const maxConstants = 32

// In a pattern, the modes from this one up are variables.
const firstModeVariable lang.Mode = 16

// A Rule rewrites adjacent statements of one thread.
type Rule struct {
	Name        string
	left, right []lang.Stmt
	where       condition
	// code is the right side, if that is assembly.
	code                            *asm.Template
	modes, locs, regs, values, runs variables
	// scheme numbers the one of a mix that it is from.
	scheme int
	// facts are those that where asks about, and fresh has a bit for each location
	// that it requires to be new.
	facts []fact
	fresh uint8
	// sidesText is that of the rule between its name and its condition.
	sidesText string
	// stale holds, for each value and location, the registers that either side
	// may set before using it. It must not mention them.
	staleValues, staleLocs [maxVariables]uint8
	// constants are the numbers that it mentions.
	constants []int64
}

// variables are those of one kind. The first bound of them occur on the left.
type variables struct {
	names []string
	bound int
	// first holds the offset of the statement in which each is first met.
	first []int
}

func (v *variables) index(name string) int { return slices.Index(v.names, name) }

func (v *variables) declare(s *source.Scanner, pos int, name string) int {
	if v.index(name) < 0 {
		v.names = append(v.names, name)
		v.first = append(v.first, pos)
		if len(v.names) > maxVariables {
			s.FailAt(pos, "the rule is over the limit of %d variables of one kind", maxVariables)
		}
	}
	return v.index(name)
}

// modes gives each mode variable its value.
type modes [maxVariables]lang.Mode

func (m *modes) of(mode lang.Mode) lang.Mode {
	if mode >= firstModeVariable {
		return m[mode-firstModeVariable]
	}
	return mode
}

// choices counts the locations of the right side alone that may be any of the program.
func (r *Rule) choices() int { return len(r.locs.names) - r.locs.bound - bits.OnesCount8(r.fresh) }

// invents reports whether the right side has a mode, location or value to be chosen.
func (r *Rule) invents() bool {
	return len(r.modes.names) > r.modes.bound || r.choices() > 0 || len(r.values.names) > r.values.bound
}

// valueIndex is the number of the value variable that e is, or -1.
func (r *Rule) valueIndex(e *lang.Expr) int {
	if e == nil || e.Op != lang.Var {
		return -1
	}
	return r.values.index(e.Name.ID)
}

// resolve sorts the names into kinds of variable, by where they stand.
func (r *Rule) resolve(s *source.Scanner) {
	assigned, wild := map[string]bool{}, map[string]bool{}
	lang.Walk(slices.Concat(r.left, r.right), func(st *lang.Stmt) { assigned[st.Reg] = true })
	for side, block := range [][]lang.Stmt{r.left, r.right} {
		lang.Walk(block, func(st *lang.Stmt) {
			r.declare(s, st, assigned)
			if st.Op == lang.AnyRun && side == 1 && r.runs.index(st.Kind) >= r.runs.bound {
				s.FailAt(int(st.Pos), "...%s is not on the left, so it stands for nothing%s", st.Kind, source.Suggest(st.Kind, r.runs.names[:r.runs.bound]))
			}
			if st.Op != lang.AnyRMW {
				return
			}
			name := st.Value.Name.ID
			if r.values.index(name) < 0 || side == 1 && !wild[name] {
				s.FailAt(int(st.Pos), "rmw takes a value variable, which stands for the update of an rmw on the left")
			}
			wild[name] = true
		})
		if side == 0 {
			r.locs.bound = len(r.locs.names)
			r.regs.bound = len(r.regs.names)
			r.values.bound = len(r.values.names)
			r.runs.bound = len(r.runs.names)
		}
		r.markStale(block, 0)
	}
	// A loop's condition is meant to change as the body sets registers.
	lang.Walk(r.left, func(st *lang.Stmt) {
		if v := r.valueIndex(st.Value); v >= 0 && st.Op == lang.While {
			r.staleValues[v] = 0
		}
	})
}

func (r *Rule) declare(s *source.Scanner, st *lang.Stmt, assigned map[string]bool) {
	pos := int(st.Pos)
	declare := func(kind *variables, name string) {
		for _, other := range []*variables{&r.modes, &r.locs, &r.regs, &r.values, &r.runs} {
			if other != kind && other.index(name) >= 0 {
				s.FailAt(pos, "%s stands for two kinds of thing in this rule; give one of them another name", name)
			}
		}
		kind.declare(s, pos, name)
	}
	if st.Op == lang.AnyRun {
		declare(&r.runs, st.Kind)
	}
	if st.Op == lang.Unordered && slices.ContainsFunc(st.Body, func(inner lang.Stmt) bool { return inner.Op == lang.AnyRun }) {
		s.FailAt(pos, "a run is a sequence, so among unordered statements write { ...S }")
	}
	if st.Addr != nil {
		s.FailAt(pos, "a rule cannot compute an address; a location variable also matches a computed one")
	}
	if st.Loc != "" {
		declare(&r.locs, st.Loc)
	}
	st.Leaves(func(e *lang.Expr) {
		switch {
		case e.Op == lang.AddrOf:
			s.FailAt(pos, "a rule cannot take an address; a value variable also matches one")
		case e.Op == lang.Const && !slices.Contains(r.constants, e.Value) && len(r.constants) < maxConstants:
			r.constants = append(r.constants, e.Value)
		case e.Op == lang.Var && assigned[e.Name.ID]:
			declare(&r.regs, e.Name.ID)
		case e.Op == lang.Var:
			declare(&r.values, e.Name.ID)
		}
	})
	if st.Reg != "" {
		declare(&r.regs, st.Reg)
	}
}

// swappedBit stands, among the registers of a rule, for the flag that a wcas sets.
const swappedBit = 1 << maxVariables

// markStale takes and returns the registers that may have been set.
func (r *Rule) markStale(block []lang.Stmt, set uint8) uint8 {
	for i := range block {
		s := &block[i]
		if s.Op == lang.While {
			set = r.markStale(s.Body, set)
		}
		if x := r.locs.index(s.Loc); x >= 0 {
			r.staleLocs[x] |= set
		}
		s.Leaves(func(e *lang.Expr) {
			if v := r.values.index(e.Name.ID); v >= 0 {
				r.staleValues[v] |= set
			}
		})
		if s.Op == lang.Unordered { // either order may run
			backwards := slices.Clone(s.Body)
			slices.Reverse(backwards)
			r.markStale(backwards, set)
		}
		set = r.markStale(s.Body, set) | r.markStale(s.Else, set)
		if a := r.regs.index(s.Reg); a >= 0 {
			set |= 1 << a
		}
		if s.Op == lang.WeakCAS || s.Op == lang.AnyRMW {
			set |= swappedBit
		}
	}
	return set
}

// slips warns of each variable in lower case. It may have been meant as a particular
// location, a constant, or the variable of that name with a capital.
func (r *Rule) slips(f *source.File) (list []*source.Error) {
	for _, kind := range []struct {
		*variables
		matches string
	}{{&r.locs, "location"}, {&r.regs, "register"}, {&r.values, "value"}, {&r.runs, "run"}} {
		for i, name := range kind.names {
			if name[0] >= 'a' && name[0] <= 'z' {
				capital := strings.ToUpper(name[:1]) + name[1:]
				list = append(list, f.Errorf(kind.first[i], "%s is read as a variable, which stands for any %s; if that is meant, write %s", name, kind.matches, capital))
			}
		}
	}
	return list
}
