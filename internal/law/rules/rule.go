// Package rules reads the rule language, and matches one rule against statements.
package rules

import (
	"math/bits"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// MaxVariables bounds each kind of variable, and so the instances of a rule.
const MaxVariables = 6

// MaxConstants bounds those of a rule that a search tries as values.
const MaxConstants = 32

// In a pattern, the modes from this one up are variables.
const FirstModeVariable lang.Mode = 16

// A Rule rewrites adjacent statements of one thread.
type Rule struct {
	Name        string
	Left, Right []lang.Stmt
	Where       condition
	// Code is the right side, if that is assembly.
	Code                            *asm.Template
	Modes, Locs, Regs, Values, Runs variables
	// Scheme numbers the one of a mix that it is from.
	Scheme int
	// Facts are those that Where asks about, and Fresh has a bit for each location
	// that it requires to be new.
	Facts []Fact
	Fresh uint8
	// SidesText is that of the rule between its name and its condition.
	SidesText string
	// stale holds, for each value and location, the registers that either side
	// may set before using it. It must not mention them.
	staleValues, staleLocs [MaxVariables]uint8
	// Constants are the numbers that it mentions.
	Constants []int64
	// HasSizes says that some access has one. InBytes says that, or that it has anything else that
	// the sweep and the prover lack: an allocation, or an unordered or volatile access.
	HasSizes, InBytes bool
}

// variables are those of one kind. The first Bound of them occur on the left.
type variables struct {
	Names []string
	Bound int
	// first holds the offset of the statement in which each is first met.
	first []int
}

// Index is the number of a variable, or -1.
func (v *variables) Index(name string) int { return slices.Index(v.Names, name) }

func (v *variables) declare(s *textfile.Scanner, pos int, name string) int {
	if v.Index(name) < 0 {
		v.Names = append(v.Names, name)
		v.first = append(v.first, pos)
		if len(v.Names) > MaxVariables {
			s.FailAt(pos, "the rule is over the limit of %d variables of one kind", MaxVariables)
		}
	}
	return v.Index(name)
}

// Modes gives each mode variable its value.
type Modes [MaxVariables]lang.Mode

// Of gives a mode variable its value, and leaves any other mode as it is.
func (m *Modes) Of(mode lang.Mode) lang.Mode {
	if mode >= FirstModeVariable {
		return m[mode-FirstModeVariable]
	}
	return mode
}

// Choices counts the locations of the right side alone that may be any of the program.
func (r *Rule) Choices() int { return len(r.Locs.Names) - r.Locs.Bound - bits.OnesCount8(r.Fresh) }

// invents reports whether the right side has a mode, location or value to be chosen.
func (r *Rule) invents() bool {
	return len(r.Modes.Names) > r.Modes.Bound || r.Choices() > 0 || len(r.Values.Names) > r.Values.Bound
}

// ValueIndex is the number of the value variable that e is, or -1.
func (r *Rule) ValueIndex(e *lang.Expr) int {
	if e == nil || e.Op != lang.Var {
		return -1
	}
	return r.Values.Index(e.Name.ID)
}

// resolve sorts the names into kinds of variable, by where they stand.
func (r *Rule) resolve(s *textfile.Scanner) {
	assigned, wild := map[string]bool{}, map[string]bool{}
	lang.Walk(slices.Concat(r.Left, r.Right), func(st *lang.Stmt) {
		for _, w := range st.Words() {
			assigned[w.Reg] = true
		}
		r.HasSizes = r.HasSizes || st.Span != nil
		r.InBytes = r.InBytes || program.BeyondCells(st) || st.Volatile
	})
	for side, block := range [][]lang.Stmt{r.Left, r.Right} {
		lang.Walk(block, func(st *lang.Stmt) {
			r.declare(s, st, assigned)
			if st.Op == lang.AnyRun && side == 1 && r.Runs.Index(st.Kind) >= r.Runs.Bound {
				s.FailAt(int(st.Pos), "...%s is not on the left, so it stands for nothing%s", st.Kind, textfile.Suggest(st.Kind, r.Runs.Names[:r.Runs.Bound]))
			}
			if st.Op != lang.AnyRMW {
				return
			}
			if st.Rest() != nil {
				s.FailAt(int(st.Pos), "rmw has no form for 16 bytes; write a rule for each of xchg, fadd, cas and so on")
			}
			name := st.Value.Name.ID
			if r.Values.Index(name) < 0 || side == 1 && !wild[name] {
				s.FailAt(int(st.Pos), "rmw takes a value variable, which stands for the update of an rmw on the left")
			}
			wild[name] = true
		})
		if side == 0 {
			r.Locs.Bound = len(r.Locs.Names)
			r.Regs.Bound = len(r.Regs.Names)
			r.Values.Bound = len(r.Values.Names)
			r.Runs.Bound = len(r.Runs.Names)
		}
		r.markStale(block, 0)
	}
	// A loop's condition is meant to change as the body sets registers.
	lang.Walk(r.Left, func(st *lang.Stmt) {
		if v := r.ValueIndex(st.Value); v >= 0 && st.Op == lang.While {
			r.staleValues[v] = 0
		}
	})
}

func (r *Rule) declare(s *textfile.Scanner, st *lang.Stmt, assigned map[string]bool) {
	pos := int(st.Pos)
	declare := func(kind *variables, name string) {
		for _, other := range []*variables{&r.Modes, &r.Locs, &r.Regs, &r.Values, &r.Runs} {
			if other != kind && other.Index(name) >= 0 {
				s.FailAt(pos, "%s stands for two kinds of thing in this rule; give one of them another name", name)
			}
		}
		kind.declare(s, pos, name)
	}
	if st.Op == lang.AnyRun {
		declare(&r.Runs, st.Kind)
	}
	if st.Op == lang.Unordered && slices.ContainsFunc(st.Body, func(inner lang.Stmt) bool { return inner.Op == lang.AnyRun }) {
		s.FailAt(pos, "a run is a sequence, so among unordered statements write { ...S }")
	}
	if st.Addr != nil && st.Op != lang.Free && !anyRegister(st.Addr, r.allocates) {
		s.FailAt(pos, "a rule cannot compute an address, but from an alloc of its own; a location variable also matches a computed one")
	}
	if st.Loc != "" {
		declare(&r.Locs, st.Loc)
	}
	st.Leaves(func(e *lang.Expr) {
		switch {
		case e.Op == lang.AddrOf:
			s.FailAt(pos, "a rule cannot take an address; a value variable also matches one")
		case e.Op == lang.Const && !slices.Contains(r.Constants, e.Value) && len(r.Constants) < MaxConstants:
			r.Constants = append(r.Constants, e.Value)
		case e.Op == lang.Var && assigned[e.Name.ID]:
			declare(&r.Regs, e.Name.ID)
		case e.Op == lang.Var:
			declare(&r.Values, e.Name.ID)
		}
	})
	for _, w := range st.Words() {
		if w.Reg != "" {
			declare(&r.Regs, w.Reg)
		}
	}
}

func (r *Rule) allocates(reg string) bool {
	return Some(slices.Concat(r.Left, r.Right), func(s *lang.Stmt) bool { return s.Op == lang.Alloc && s.Reg == reg })
}

// swappedBit stands, among the registers of a rule, for the flag that a wcas sets.
const swappedBit = 1 << MaxVariables

// markStale takes and returns the registers that may have been set.
func (r *Rule) markStale(block []lang.Stmt, set uint8) uint8 {
	for i := range block {
		s := &block[i]
		if s.Op == lang.While {
			set = r.markStale(s.Body, set)
		}
		if x := r.Locs.Index(s.Loc); x >= 0 {
			r.staleLocs[x] |= set
		}
		s.Leaves(func(e *lang.Expr) {
			if v := r.Values.Index(e.Name.ID); v >= 0 {
				r.staleValues[v] |= set
			}
		})
		if s.Op == lang.Unordered { // either order may run
			backwards := slices.Clone(s.Body)
			slices.Reverse(backwards)
			r.markStale(backwards, set)
		}
		set = r.markStale(s.Body, set) | r.markStale(s.Else, set)
		for _, w := range s.Words() {
			if a := r.Regs.Index(w.Reg); a >= 0 {
				set |= 1 << a
			}
		}
		if s.Op == lang.WeakCAS || s.Op == lang.AnyRMW {
			set |= swappedBit
		}
	}
	return set
}

// slips warns of each variable in lower case. It may have been meant as a particular
// location, a constant, or the variable of that name with a capital.
func (r *Rule) slips(f *textfile.File) (list []*textfile.Error) {
	for _, kind := range []struct {
		*variables
		matches string
	}{{&r.Locs, "location"}, {&r.Regs, "register"}, {&r.Values, "value"}, {&r.Runs, "run"}} {
		for i, name := range kind.Names {
			if name[0] >= 'a' && name[0] <= 'z' {
				capital := strings.ToUpper(name[:1]) + name[1:]
				list = append(list, f.Errorf(kind.first[i], "%s is read as a variable, which stands for any %s; if that is meant, write %s", name, kind.matches, capital))
			}
		}
	}
	return list
}
