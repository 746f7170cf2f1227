package apply

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/law/rules"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// The prover needs every way in which a scheme may map an instruction. It gets them by asking
// the code that applies the scheme, rowOf and emit, and matches nothing by itself.
//
// Take these two rows, and the instruction store.sc:
//
//	rule reg { store.sc X, R } => { store.tso X, R; mfence; R = R }
//	rule any { store.sc X, V } => { store.tso X, V }
//
// Each row is shown its own left side, which stands for all that it matches. That gives one
// instance. A later row is passed over only if an earlier one also takes the awkward forms of
// the instruction, and so takes every form. Here reg does not take a constant, so both rows
// give an instance. Listing a row that can never apply may lose a proof, and cannot make one.

// Generics has the instances of some instructions, each with its result used and unused.
func (sc Scheme) Generics(instructions []lang.Stmt, yield func(law.Generic) bool) {
	var list, flagReads []law.Generic
	for _, s := range instructions {
		for _, s.Reg = range slices.Compact([]string{s.Reg, ""}) {
			for scheme := range max(1, len(sc.Mixed)) {
				ways := sc.mappings(scheme, s)
				list = append(list, ways...)
				// No variable matches the flag of a wcas, so no row takes a read into it.
				if s.Reg != "" && sc.keeps(s) && !slices.ContainsFunc(ways, isUnchanged) {
					flagReads = append(flagReads, sc.flagRead(s))
				}
			}
		}
	}
	for _, g := range slices.Concat(list, flagReads) {
		if !yield(g) {
			return
		}
	}
}

func isUnchanged(g law.Generic) bool { return g.Rule == law.NoRule }

// keeps reports whether an instruction that no row takes can stay in the target.
func (sc Scheme) keeps(s lang.Stmt) bool { return sc.Machine == nil && sc.TargetHas(s.Op, s.Mode) }

func (sc Scheme) flagRead(s lang.Stmt) law.Generic {
	s.Reg = lang.Swapped
	g := sc.instance(row{Index: unchanged}, alone(s))
	g.FlagRead = true
	return g
}

// mappings has each row of one scheme that may take an instruction, up to one that must.
func (sc Scheme) mappings(scheme int, s lang.Stmt) (list []law.Generic) {
	for _, r := range sc.Set {
		if r.Scheme != scheme {
			continue
		}
		in := alone(specialise(r.Rule, s))
		if by, matches := sc.rowOf(r, in.P, only(in)); matches {
			list = append(list, sc.instance(by, in))
		}
		if sc.alwaysTakes(r, s) {
			return list
		}
	}
	if sc.keeps(s) {
		list = append(list, sc.instance(row{Index: unchanged}, alone(s)))
	}
	return list
}

// alone is the scene of a program with one statement, and only is that statement.
func alone(s lang.Stmt) rules.Scene {
	return rules.Scene{P: &lang.Program{Threads: [][]lang.Stmt{{s}}}}
}
func only(sc rules.Scene) *lang.Stmt { return &sc.P.Threads[0][0] }

// instance is what a row makes of a lone statement. The rest of a program may read any register
// of that, its operands too.
func (sc Scheme) instance(by row, in rules.Scene) law.Generic {
	g := law.Generic{Rule: by.Index, Source: in.P.Threads[0]}
	for _, n := range in.P.Names() {
		if !n.IsLocation() {
			g.Kept = append(g.Kept, n.ID)
		}
	}
	if by.Index != unchanged {
		g.Fresh = freshNames(by.Rule, &by.Instance)
	}
	g.Target = (&Compilation{Scheme: sc, exact: true}).Emit(nil, by, in, only(in))
	return sc.withStack(g)
}

// specialise gives an instruction the operands of the rule's left side.
func specialise(r *rules.Rule, s lang.Stmt) lang.Stmt {
	pattern := &r.Left[0]
	if pattern.Op != s.Op {
		return s
	}
	b := symbolic(r)
	s.Value, s.Expected = pattern.Value.Map(b.Leaf), pattern.Expected.Map(b.Leaf)
	if s.Reg != "" && pattern.Reg != "" {
		s.Reg = law.Symbol + pattern.Reg
	}
	return s
}

// alwaysTakes reports whether a rule maps an instruction whatever its operands are, and whatever
// is true of the program around it.
func (sc Scheme) alwaysTakes(r *rules.Bound, s lang.Stmt) bool {
	var certain uint64 // a location that is invented is always fresh
	for i, f := range r.Facts {
		if f.Name == rules.Fresh {
			certain |= 1 << i
		}
	}
	for _, form := range awkwardForms(s) {
		in := alone(form)
		by, matches := sc.rowOf(r, in.P, only(in))
		if !matches || r.Allows(rules.Situation{Modes: &by.Modes, Known: certain, Holds: certain}) != rules.Yes {
			return false
		}
	}
	return true
}

// awkwardForms are those of an instruction that are the hardest to match. A match fails in two ways.
func awkwardForms(s lang.Stmt) []lang.Stmt {
	with := func(address, expected, value *lang.Expr) lang.Stmt {
		form := s
		if s.Op.Access() {
			form.Loc, form.Addr = "", address
		}
		if s.Expected != nil {
			form.Expected = expected
		}
		if s.Value != nil {
			form.Value = value
		}
		return form
	}
	// A pattern may ask for a shape. None has an address in it, so only a lone variable matches one.
	shapeless := with(lang.Pointer("a"), lang.Pointer("b"), lang.Pointer("c"))
	// A rule may set a register before it uses an operand. These are the two that an operand can share with it.
	both := lang.Binary(lang.Add, lang.Reg(cmp.Or(s.Reg, lang.Swapped)), lang.Reg(lang.Swapped))
	return []lang.Stmt{shapeless, with(both, both, both)}
}

// withStack adds what a table of assembly assumes of its sources; see takes.
func (sc Scheme) withStack(g law.Generic) law.Generic {
	if !sc.HasAssembly() {
		return g
	}
	if sc.Size != 0 && sc.Size < 8 {
		g.Bits = 8 * sc.Size
	}
	lang.Walk(g.Target, func(s *lang.Stmt) {
		if strings.HasPrefix(s.Loc, asm.Scratch) {
			g.Fresh = append(g.Fresh, s.Loc)
		}
	})
	return g
}
