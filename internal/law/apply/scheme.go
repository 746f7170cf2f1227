package apply

import (
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/law/rules"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Scheme maps every instruction of a program by the first rule that matches it. In a
// mix, each of its schemes offers that, and a site's Variant chooses among them.
type Scheme struct {
	*rules.Group
	Set                  Set
	SourceHas, TargetHas law.Accepts
}

// mostVariants keeps their count from overflowing. Later instructions then do not vary.
const mostVariants = 1 << 56

// Sites has one for the whole program. In a mix, its variants are the choices of rows.
func (sc Scheme) Sites(p *lang.Program, _ bool, visit func(law.Site)) {
	var site law.Site
	if sc.Mixed != nil {
		site.Variants = 1
		p.Walk(func(t int, s *lang.Stmt) {
			if s.Op.Memory() && site.Variants < mostVariants {
				site.Variants *= uint64(max(1, len(sc.rows(rules.Scene{P: p, Thread: t}, s))))
			}
		})
	}
	visit(site)
}

// Apply maps every instruction.
func (sc Scheme) Apply(p *lang.Program, at law.Site) law.Rewrite {
	assembly := sc.HasAssembly()
	if assembly && !sc.takes(p) {
		return law.Rewrite{}
	}
	c := &Compilation{Scheme: sc, variant: at.Variant}
	rw := c.run(p)
	if rw.Target == nil || !assembly {
		return rw
	}
	if c.spared.SparedWrongly(rw.Target) {
		rw = (&Compilation{Scheme: sc, variant: at.Variant, exact: true}).run(p)
	}
	rw.Assembly = func() [][]string { return (&Compilation{Scheme: sc, variant: at.Variant}).listing(p) }
	return rw
}

// takes reports whether assembly can stand for p: no name of it is a scratch one, and
// what it stores fits the size of the accesses.
func (sc Scheme) takes(p *lang.Program) bool {
	narrow := sc.Size != 0 && sc.Size < 8
	fine := !narrow || program.Fits(p, 8*sc.Size)
	name := func(id string) { fine = fine && (id == lang.Undefined || !strings.HasPrefix(id, asm.Scratch)) }
	value := func(e *lang.Expr) {
		name(e.Name.ID)
		fine = fine && (!narrow || e.Op != lang.AddrOf)
	}
	for _, b := range p.Init {
		name(b.Loc)
		b.Value.Leaves(value)
	}
	p.Walk(func(_ int, s *lang.Stmt) {
		name(s.Reg)
		name(s.Loc)
		s.Addr.Leaves(func(e *lang.Expr) { name(e.Name.ID) })
		s.Value.Leaves(value)
		s.Expected.Leaves(value)
	})
	return fine
}

// A row is how one instruction is mapped: by the rule at index, or not at all if that
// is unchanged.
type row struct {
	rules.Instance
	Index int
}

const unchanged = law.NoRule

// rows lists the different ways in which the schemes of a mix map s.
func (sc Scheme) rows(in rules.Scene, s *lang.Stmt) (rows []row) {
	for i := range sc.Mixed {
		next, found := sc.Row(i, in, s)
		if found && !slices.ContainsFunc(rows, next.sameAs) {
			rows = append(rows, next)
		}
	}
	return rows
}

func (r row) sameAs(other row) bool {
	if r.Index == unchanged || other.Index == unchanged {
		return r.Index == other.Index
	}
	a, b := r.Rule, other.Rule
	if a.Code == nil || b.Code == nil {
		return a.SidesText == b.SidesText
	}
	return slices.Equal(a.Code.Spell(r.Use(0)), b.Code.Spell(other.Use(0)))
}

// Row finds the first rule of a scheme that takes s. An instruction that none takes stays as it
// is, if the target has it.
func (sc Scheme) Row(scheme int, in rules.Scene, s *lang.Stmt) (_ row, found bool) {
	for _, r := range sc.Set {
		if r.Scheme != scheme {
			continue
		}
		if by, matches := sc.rowOf(r, in.P, s); matches && (len(r.Facts) == 0 || allowsOf(r.Rule, by.Instance, in, s) == rules.Yes) {
			return by, true
		}
	}
	return row{Index: unchanged}, sc.Machine == nil && (sc.Mixed == nil || sc.TargetHas(s.Op, s.Mode))
}

// rowOf is how a rule maps an instruction of p, if its facts hold. The prover's instances come
// from here too; see scheme_generic.go.
func (sc Scheme) rowOf(r *rules.Bound, p *lang.Program, s *lang.Stmt) (_ row, matches bool) {
	if !rules.OpMatches(r.Left[0].Op, s.Op) {
		return row{}, false
	}
	b, matches := sc.match(r, s)
	if matches && len(r.Facts) > 0 {
		b.Invent(b.InventionIn(p), 0) // a fresh name depends on the variable and the program alone
	}
	return row{b, r.Number}, matches
}

// match binds a rule to an instruction, without regard to its facts.
func (sc Scheme) match(r *rules.Bound, s *lang.Stmt) (b rules.Instance, matches bool) {
	pattern := &r.Left[0]
	forMachine := r.Code != nil || sc.Machine != nil
	if s.FailMode != lang.NoMode && pattern.FailMode == lang.NoMode && forMachine {
		s = withOneMode(*s)
	}
	if pattern.Mode < rules.FirstModeVariable && pattern.Mode != s.Mode {
		return b, false
	}
	b.Rule, b.AnyFailure = r.Rule, true
	return b, b.Stmt(pattern, s) && b.Hygienic() && r.Table().Completions[b.Modes] != nil
}

// withOneMode gives a compare-and-swap the least mode that is as strong as both of its
// own, as a compiler does before it looks in a table.
func withOneMode(s lang.Stmt) *lang.Stmt {
	switch {
	case s.Mode.AtMost(s.FailMode):
		s.Mode = s.FailMode
	case !s.FailMode.AtMost(s.Mode):
		s.Mode = lang.AcqRel
	}
	s.FailMode = lang.NoMode
	return &s
}

func allowsOf(r *rules.Rule, b rules.Instance, in rules.Scene, s *lang.Stmt) rules.Truth {
	in.Marks = func(other *lang.Stmt) bool { return other == s }
	return r.Allows(b.SituationIn(in))
}

// Covers reports whether the target has an instruction, or some rule may map it. A machine
// has none of C's.
func (sc Scheme) Covers(op lang.Op, m lang.Mode) bool {
	return sc.Machine == nil && sc.TargetHas(op, m) || slices.ContainsFunc(sc.Set, func(r *rules.Bound) bool {
		pattern := &r.Left[0]
		return rules.OpMatches(pattern.Op, op) && slices.ContainsFunc(r.Table().All, func(instance rules.Modes) bool { return instance.Of(pattern.Mode) == m })
	})
}
