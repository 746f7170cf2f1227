package apply

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/law/rules"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Instructions lists a generic statement for each one that a source may have.
func Instructions(admits func(*lang.Program) bool, fences []string) (list []lang.Stmt) {
	for _, op := range slices.Concat([]lang.Op{lang.Load, lang.Store, lang.Fence}, program.Updates) {
		// Plain accesses come last, since a program made from the first of a kind should not race.
		modes := slices.Clone(op.Modes())
		slices.SortStableFunc(modes, func(a, b lang.Mode) int { return int(rules.TruthOf(a == lang.NA) - rules.TruthOf(b == lang.NA)) })
		for _, mode := range modes {
			s := generic(op, mode)
			list = slices.Concat(list, []lang.Stmt{s}, withFailureModes(s), withWidths(s))
		}
	}
	for _, kind := range fences {
		list = append(list, lang.Stmt{Op: lang.Fence, Mode: lang.Named, Kind: kind})
	}
	return slices.DeleteFunc(list, func(s lang.Stmt) bool { return !admits(alone(s).P) })
}

func generic(op lang.Op, mode lang.Mode) lang.Stmt {
	s := lang.Stmt{Op: op, Mode: mode}
	if op.Access() {
		s.Loc = "x"
	}
	if op.Reads() {
		s.Reg = "result"
	}
	if op.Writes() {
		s.Value = lang.Reg("value")
	}
	if op.Compares() {
		s.Expected = lang.Reg("expected")
	}
	return s
}

func withFailureModes(s lang.Stmt) (list []lang.Stmt) {
	for _, s.FailMode = range s.Op.Modes() {
		if s.Valid() {
			list = append(list, s)
		}
	}
	return list
}

func withWidths(s lang.Stmt) (list []lang.Stmt) {
	for _, s.Width = range []lang.Width{-8, 8, -16, 16, -32, 32, 64} {
		if program.Fetches(s.Op) {
			list = append(list, s)
		}
	}
	return list
}

// symbolic binds each variable of a rule to its own name.
func symbolic(r *rules.Rule) rules.Instance {
	b := rules.Instance{Rule: r}
	for i, name := range r.Locs.Names {
		b.Locs[i] = rules.Place{Name: name}
	}
	for i, name := range r.Values.Names {
		b.Values[i] = lang.Reg(law.Symbol + name)
	}
	for i, name := range r.Regs.Names {
		b.Regs[i] = law.Symbol + name
	}
	return b
}

func freshNames(r *rules.Rule, b *rules.Instance) (names []string) {
	for i := range r.Locs.Names {
		if r.Fresh>>i&1 != 0 {
			names = append(names, b.Locs[i].Name)
		}
	}
	return names
}

// seclusions has the facts without which the condition is false, whatever the others are.
func seclusions(b *rules.Instance) (needed map[string]law.Seclusion) {
	for i, f := range b.Rule.Facts {
		if f.OfRun() || f.Name == rules.Fresh || b.Rule.Allows(rules.Situation{Modes: &b.Modes, Known: 1 << i}) != rules.No {
			continue
		}
		if needed == nil {
			needed = map[string]law.Seclusion{}
		}
		s := needed[f.About]
		s.Private = s.Private || f.Name == rules.Private
		s.SoleWriter = s.SoleWriter || f.Name == rules.SoleWriter
		s.Readonly = s.Readonly || f.Name == rules.Readonly
		needed[f.About] = s
	}
	return needed
}

// Generics has every instance of the rules. One with a run has that statement on both sides.
func (set Set) Generics(_ []lang.Stmt, yield func(law.Generic) bool) {
	for _, r := range set {
		b := symbolic(r.Rule)
		for i := range r.Runs.Names {
			b.Runs[i] = []lang.Stmt{{Op: lang.AnyRun}}
		}
		for _, b.Modes = range r.Table().All {
			for updates := range sample.Product(anyUpdates(r.Rule)) {
				copy(b.Updates[:], updates)
				g := law.Generic{Rule: r.Number, Source: b.Build(nil, r.Left, &rules.Untagged), Target: b.Build(nil, r.Right, &rules.Untagged)}
				g.Kept, g.Fresh = b.Regs[:r.Regs.Bound], freshNames(r.Rule, &b)
				g.Holds = seclusions(&b)
				if !yield(g) {
					return
				}
			}
		}
	}
}

// anyUpdates lists, for each value variable, the updates that an rmw with it stands for.
func anyUpdates(r *rules.Rule) [][]*lang.Stmt {
	choices := slices.Repeat([][]*lang.Stmt{{nil}}, len(r.Values.Names))
	lang.Walk(r.Left, func(pattern *lang.Stmt) {
		if pattern.Op != lang.AnyRMW {
			return
		}
		var updates []*lang.Stmt
		for _, op := range program.Updates {
			whole := generic(op, lang.Rlx)
			for _, s := range append([]lang.Stmt{whole}, withWidths(whole)...) {
				if op.Compares() {
					s.Expected = lang.Reg("expected by " + pattern.Value.Name.ID)
				}
				updates = append(updates, &s)
			}
		}
		choices[r.ValueIndex(pattern.Value)] = updates
	})
	return choices
}
