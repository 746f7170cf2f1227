package law

import (
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A scheme maps every instruction of a program by the first rule that matches it. In a
// mix, each of its schemes offers that, and a site's Variant chooses among them.
type scheme struct {
	*Group
	rules          ruleSet
	source, target Accepts
}

func (sc scheme) rewriter(planter planter) Rewriter {
	r := Rewriter{Sites: sc.sites, Apply: sc.apply, Plant: planter.forScheme(), Covers: sc.covers, Generics: sc.generics}
	switch {
	case sc.Mixed != nil:
		r.Uncovered = "it is a mix"
	case sc.Machine != nil || sc.hasAssembly():
		r.Uncovered = "its target is assembly"
	default:
		r.Uncovered = sc.rules.unsketched(true)
	}
	if r.Uncovered == "" {
		r.Sketcher, r.Uncovered = sc.sketcher, sc.uncovered()
	}
	return r
}

// mostVariants keeps their count from overflowing. Later instructions then do not vary.
const mostVariants = 1 << 56

func (sc scheme) sites(p *lang.Program, _ bool, visit func(Site)) {
	var site Site
	if sc.Mixed != nil {
		site.Variants = 1
		p.Walk(func(t int, s *lang.Stmt) {
			if s.Op.Memory() && site.Variants < mostVariants {
				site.Variants *= uint64(max(1, len(sc.rows(scene{p: p, thread: t}, s))))
			}
		})
	}
	visit(site)
}

func (sc scheme) apply(p *lang.Program, at Site) Rewrite {
	assembly := sc.hasAssembly()
	if assembly && !sc.takes(p) {
		return Rewrite{}
	}
	c := &compilation{scheme: sc, variant: at.Variant}
	rw := c.run(p)
	if rw.Target == nil || !assembly {
		return rw
	}
	if c.spared.SparedWrongly(rw.Target) {
		rw = (&compilation{scheme: sc, variant: at.Variant, exact: true}).run(p)
	}
	rw.Assembly = func() [][]string { return (&compilation{scheme: sc, variant: at.Variant}).listing(p) }
	return rw
}

// takes reports whether assembly can stand for p: no name of it is a scratch one, and
// what it stores fits the size of the accesses.
func (sc scheme) takes(p *lang.Program) bool {
	narrow := sc.size != 0 && sc.size < 8
	fine := !narrow || program.Fits(p, 8*sc.size)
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
	binding
	index int
}

const unchanged = -1

// rows lists the different ways in which the schemes of a mix map s.
func (sc scheme) rows(in scene, s *lang.Stmt) (rows []row) {
	for i := range sc.Mixed {
		next, found := sc.row(i, in, s)
		if found && !slices.ContainsFunc(rows, next.sameAs) {
			rows = append(rows, next)
		}
	}
	return rows
}

func (r row) sameAs(other row) bool {
	if r.index == unchanged || other.index == unchanged {
		return r.index == other.index
	}
	a, b := r.rule, other.rule
	if a.code == nil || b.code == nil {
		return a.sidesText == b.sidesText
	}
	return slices.Equal(a.code.Spell(r.use(0)), b.code.Spell(other.use(0)))
}

// row finds the first rule of a scheme that takes s. An instruction that none takes stays as it
// is, if the target has it.
func (sc scheme) row(scheme int, in scene, s *lang.Stmt) (_ row, found bool) {
	for _, r := range sc.rules {
		if r.scheme != scheme {
			continue
		}
		if by, matches := sc.rowOf(r, in.p, s); matches && (len(r.facts) == 0 || r.allowsOf(by.binding, in, s) == yes) {
			return by, true
		}
	}
	return row{index: unchanged}, sc.Machine == nil && (sc.Mixed == nil || sc.target(s.Op, s.Mode))
}

// rowOf is how a rule maps an instruction of p, if its facts hold. The prover's instances come
// from here too; see scheme_generic.go.
func (sc scheme) rowOf(r *bound, p *lang.Program, s *lang.Stmt) (_ row, matches bool) {
	if !opMatches(r.left[0].Op, s.Op) {
		return row{}, false
	}
	b, matches := sc.match(r, s)
	if matches && len(r.facts) > 0 {
		b.invent(b.inventionIn(p), 0) // a fresh name depends on the variable and the program alone
	}
	return row{b, r.index}, matches
}

// match binds a rule to an instruction, without regard to its facts.
func (sc scheme) match(r *bound, s *lang.Stmt) (b binding, matches bool) {
	pattern := &r.left[0]
	if s.FailMode != lang.NoMode && pattern.FailMode == lang.NoMode && (r.code != nil || sc.Machine != nil) {
		s = withOneMode(*s)
	}
	if pattern.Mode < firstModeVariable && pattern.Mode != s.Mode {
		return b, false
	}
	b.rule, b.anyFailure = r.Rule, true
	return b, b.stmt(pattern, s) && b.hygienic() && r.table().completions[b.modes] != nil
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

func (r *Rule) allowsOf(b binding, in scene, s *lang.Stmt) truth {
	in.marks = func(other *lang.Stmt) bool { return other == s }
	return r.allows(b.situationIn(in))
}

// covers reports whether the target has an instruction, or some rule may map it. A machine
// has none of C's.
func (sc scheme) covers(op lang.Op, m lang.Mode) bool {
	return sc.Machine == nil && sc.target(op, m) || slices.ContainsFunc(sc.rules, func(r *bound) bool {
		pattern := &r.left[0]
		return opMatches(pattern.Op, op) && slices.ContainsFunc(r.table().all, func(instance modes) bool { return instance.of(pattern.Mode) == m })
	})
}
