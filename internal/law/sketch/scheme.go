package sketch

import (
	"iter"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/law/apply"
	"github.com/fencepost-fuzz/fencepost/internal/law/rules"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// OfScheme gives each statement of a shape every form that the scheme tells apart.
func OfScheme(sc apply.Scheme, omit law.Omissions) law.Sketcher {
	uncovered := SchemeUncovered(sc) != ""
	// Statements that become accesses to one new location share it across any split.
	shares := slices.ContainsFunc(sc.Set, func(r *rules.Bound) bool { return len(r.Locs.Names) > r.Locs.Bound })
	return func(shape *lang.Program) iter.Seq[law.Sketch] {
		if omit.Splits && !shares && !law.WebOf(shape).Splitless() {
			return func(func(law.Sketch) bool) {}
		}
		var old []lang.Stmt
		var forms [][]lang.Stmt
		shape.Walk(func(_ int, s *lang.Stmt) {
			if s.Op.Memory() {
				old = append(old, *s)
				forms = append(forms, formsOf(sc, shape, s, uncovered))
			}
		})
		return func(yield func(law.Sketch) bool) {
			for chosen := range sample.Product(forms) {
				source := retest(shape, old, chosen).Clone()
				source.Walk(func(_ int, s *lang.Stmt) {
					if s.Op.Memory() {
						*s = chosen[s.Tag-1]
					}
				})
				if !sketches(sc, source, yield) {
					return
				}
			}
		}
	}
}

// formsOf lists s with each operation, value and unused result that some rule names.
func formsOf(sc apply.Scheme, shape *lang.Program, s *lang.Stmt, uncovered bool) (list []lang.Stmt) {
	add := func(form lang.Stmt) {
		if !slices.ContainsFunc(list, form.Equal) {
			list = append(list, form)
		}
	}
	for _, update := range operations(sc, shape, s) {
		base := *s
		base.Op, base.Expected = update.Op, update.Expected
		add(base)
		for _, r := range sc.Set {
			p := &r.Left[0]
			if !rules.OpMatches(p.Op, base.Op) {
				continue
			}
			form := base
			if p.Reg == "" {
				form.Reg = ""
			}
			form.Value, form.Expected = shaped(p.Value, base.Value), shaped(p.Expected, base.Expected)
			add(form)
			if uncovered && r.ValueIndex(p.Value) >= 0 && relies(r.Rule) {
				for _, v := range probes(r.Constants) {
					form.Value = lang.Int(v)
					add(form)
				}
			}
		}
	}
	return list
}

func relies(r *rules.Rule) bool { return relianceOf(r) != reliance{} }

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
func operations(sc apply.Scheme, shape *lang.Program, s *lang.Stmt) (list []*lang.Stmt) {
	if s.Op != lang.Xchg {
		return []*lang.Stmt{s}
	}
	represented := false
	for _, update := range everyUpdate(shape, s.Loc) {
		apart := slices.ContainsFunc(sc.Set, func(r *rules.Bound) bool {
			return r.Left[0].Op == update.Op || r.Left[0].Op == lang.AnyRMW && !carries(r.Rule, &r.Left[0])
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
func sketches(sc apply.Scheme, source *lang.Program, yield func(law.Sketch) bool) bool {
	var options [][]outline
	source.Walk(func(_ int, s *lang.Stmt) {
		if s.Op.Memory() {
			options = append(options, outlines(sc, source, s))
		}
	})
	for chosen := range sample.Product(options) {
		sk := law.Sketch{Source: source, Rewrite: law.Rewrite{Target: &lang.Program{}}, Covers: func(law.Site) bool { return true }}
		tag := int16(law.FreshTag)
		for _, block := range source.Threads {
			sk.Target.Threads = append(sk.Target.Threads, (&apply.Compilation{Scheme: sc}).Flatten(nil, block, func(out []lang.Stmt, s *lang.Stmt) []lang.Stmt {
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
func outlines(sc apply.Scheme, shape *lang.Program, s *lang.Stmt) (list []outline) {
	for _, m := range s.Op.Modes() {
		concrete := *s
		concrete.Mode = m
		by, _ := sc.Row(0, rules.Scene{P: shape}, &concrete) // every instruction of C and x86 has one
		stmts, rule := (&apply.Compilation{Scheme: sc}).Emit(nil, by, rules.Scene{P: shape}, &concrete), by.Index
		if !sc.SourceHas(s.Op, m) || rule < 0 && !sc.TargetHas(s.Op, m) {
			continue
		}
		from, to := 0, len(stmts)
		for from < to && stmts[from].Op == lang.Fence {
			from++
		}
		for from < to && stmts[to-1].Op == lang.Fence {
			to--
		}
		core, row := stmts[from:to], outlineRow{m, rules.ModesOf(stmts[:from]), rules.ModesOf(stmts[from:to]), rules.ModesOf(stmts[to:])}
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

func (o outline) fill(source int16, next *int16) ([]lang.Stmt, law.Factor) {
	fence := []lang.Stmt{{Op: lang.Fence}}
	stmts := slices.Concat(slices.Repeat(fence, o.before), lang.CloneBlock(o.core), slices.Repeat(fence, o.after))
	factor := law.Factor{Tags: append([]int16{source}, retag(stmts, next)...)}
	for _, r := range o.rows {
		absent := func(room int, present []lang.Mode) []lang.Mode { return make([]lang.Mode, room-len(present)) }
		factor.Rows = append(factor.Rows,
			slices.Concat([]lang.Mode{r.source}, absent(o.before, r.before), r.before, r.core, r.after, absent(o.after, r.after)))
	}
	return stmts, factor
}
