package law

import (
	"iter"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// sketcher gives each statement of a shape every form that the scheme tells apart.
func (sc scheme) sketcher(omit Omissions) Sketcher {
	uncovered := sc.uncovered() != ""
	// Statements that become accesses to one new location share it across any seam.
	shares := slices.ContainsFunc(sc.rules, func(r *bound) bool { return len(r.locs.names) > r.locs.bound })
	return func(shape *lang.Program) iter.Seq[Sketch] {
		if omit.Seams && !shares && !webOf(shape).seamless() {
			return func(func(Sketch) bool) {}
		}
		var old []lang.Stmt
		var forms [][]lang.Stmt
		shape.Walk(func(_ int, s *lang.Stmt) {
			if s.Op.Memory() {
				old = append(old, *s)
				forms = append(forms, sc.forms(shape, s, uncovered))
			}
		})
		return func(yield func(Sketch) bool) {
			for chosen := range sample.Product(forms) {
				source := retest(shape, old, chosen).Clone()
				source.Walk(func(_ int, s *lang.Stmt) {
					if s.Op.Memory() {
						*s = chosen[s.Tag-1]
					}
				})
				if !sc.sketches(source, yield) {
					return
				}
			}
		}
	}
}

// forms lists s with each operation, value and unused result that some rule names.
func (sc scheme) forms(shape *lang.Program, s *lang.Stmt, uncovered bool) (list []lang.Stmt) {
	add := func(form lang.Stmt) {
		if !slices.ContainsFunc(list, form.Equal) {
			list = append(list, form)
		}
	}
	for _, update := range sc.operations(shape, s) {
		base := *s
		base.Op, base.Expected = update.Op, update.Expected
		add(base)
		for _, r := range sc.rules {
			p := &r.left[0]
			if !opMatches(p.Op, base.Op) {
				continue
			}
			form := base
			if p.Reg == "" {
				form.Reg = ""
			}
			form.Value, form.Expected = shaped(p.Value, base.Value), shaped(p.Expected, base.Expected)
			add(form)
			if uncovered && r.valueIndex(p.Value) >= 0 && r.relies() {
				for _, v := range probes(r.constants) {
					form.Value = lang.Int(v)
					add(form)
				}
			}
		}
	}
	return list
}

func (r *Rule) relies() bool { return r.reliance() != reliance{} }

// shaped is the pattern with value for each of its variables.
func shaped(pattern, value *lang.Expr) *lang.Expr {
	if pattern == nil {
		return value
	}
	return pattern.Map(func(e *lang.Expr) *lang.Expr {
		if e.Op == lang.Var {
			return value
		}
		return e
	})
}

// operations lists those that an exchange does not stand for under the scheme, and
// one for all that no rule names.
func (sc scheme) operations(shape *lang.Program, s *lang.Stmt) (list []*lang.Stmt) {
	if s.Op != lang.Xchg {
		return []*lang.Stmt{s}
	}
	represented := false
	for _, update := range everyUpdate(shape, s.Loc) {
		apart := slices.ContainsFunc(sc.rules, func(r *bound) bool {
			return r.left[0].Op == update.Op || r.left[0].Op == lang.AnyRMW && !r.carries(&r.left[0])
		})
		if apart || !represented {
			list = append(list, update)
		}
		represented = represented || !apart
	}
	return list
}

// sketches gives each statement one target for all its modes that differ only in
// the fences around it, which are absent in some. It reports whether yield wants more.
func (sc scheme) sketches(source *lang.Program, yield func(Sketch) bool) bool {
	var options [][]outline
	source.Walk(func(_ int, s *lang.Stmt) {
		if s.Op.Memory() {
			options = append(options, sc.outlines(source, s))
		}
	})
	for chosen := range sample.Product(options) {
		sk := Sketch{Source: source, Rewrite: Rewrite{Target: &lang.Program{}}, Covers: func(Site) bool { return true }}
		tag := int16(FreshTag)
		for _, block := range source.Threads {
			sk.Target.Threads = append(sk.Target.Threads, (&compilation{scheme: sc}).flatten(nil, block, func(out []lang.Stmt, s *lang.Stmt) []lang.Stmt {
				stmts, factor := chosen[len(sk.Factors)].fill(s.Tag, &tag)
				sk.Factors = append(sk.Factors, factor)
				return append(out, stmts...)
			}))
		}
		if !yield(sk) {
			return false
		}
	}
	return true
}

// An outline is a target for some modes of one statement: a core, with room for
// fences before and after it.
type outline struct {
	core          []lang.Stmt
	before, after int
	rows          []outlineRow
}

type outlineRow struct {
	source              lang.Mode
	before, core, after []lang.Mode
}

// outlines groups the modes of s by what the scheme makes of it, leaving aside modes
// and the fences at either end.
func (sc scheme) outlines(shape *lang.Program, s *lang.Stmt) (list []outline) {
	for _, m := range s.Op.Modes() {
		concrete := *s
		concrete.Mode = m
		by, _ := sc.row(0, scene{p: shape}, &concrete) // every instruction of C and x86 has one
		stmts, rule := (&compilation{scheme: sc}).emit(nil, by, scene{p: shape}, &concrete), by.index
		if !sc.source(s.Op, m) || rule < 0 && !sc.target(s.Op, m) {
			continue
		}
		from, to := 0, len(stmts)
		for from < to && stmts[from].Op == lang.Fence {
			from++
		}
		for from < to && stmts[to-1].Op == lang.Fence {
			to--
		}
		core, row := stmts[from:to], outlineRow{m, modesOf(stmts[:from]), modesOf(stmts[from:to]), modesOf(stmts[to:])}
		lang.Walk(core, func(s *lang.Stmt) { s.Mode = lang.NoMode })
		i := slices.IndexFunc(list, func(o outline) bool { return slices.EqualFunc(o.core, core, lang.Stmt.Equal) })
		if i < 0 {
			i = len(list)
			list = append(list, outline{core: core})
		}
		o := &list[i]
		o.before = max(o.before, from)
		o.after = max(o.after, len(row.after))
		o.rows = append(o.rows, row)
	}
	return list
}

func (o outline) fill(source int16, next *int16) ([]lang.Stmt, Factor) {
	fence := []lang.Stmt{{Op: lang.Fence}}
	stmts := slices.Concat(slices.Repeat(fence, o.before), lang.CloneBlock(o.core), slices.Repeat(fence, o.after))
	factor := Factor{Tags: append([]int16{source}, retag(stmts, next)...)}
	for _, r := range o.rows {
		absent := func(room int, present []lang.Mode) []lang.Mode { return make([]lang.Mode, room-len(present)) }
		factor.Rows = append(factor.Rows,
			slices.Concat([]lang.Mode{r.source}, absent(o.before, r.before), r.before, r.core, r.after, absent(o.after, r.after)))
	}
	return stmts, factor
}
