package law

import (
	"iter"
	"math/bits"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// The generic values from this number up are those that a shape does not use.
const (
	inventedUnknown = 16
	firstUnknown    = 17
)

// unsketched says why the rules cannot be laid over shapes, or is "".
//
// A fact is a side condition like any other for a rule: it is overlooked, and then put
// to the law itself. In a scheme it also chooses between rules, so there it cannot be.
func (set ruleSet) unsketched(scheme bool) string {
	for _, r := range set {
		var why string
		switch {
		case r.runs.bound > 0:
			why = "has a run of statements"
		case slices.ContainsFunc(r.left, func(s lang.Stmt) bool { return s.Op.Compound() }):
			why = "has a branch or a loop on its left"
		case r.namesFence():
			why = "has a fence that the model names"
		case scheme && len(r.facts) > bits.OnesCount8(r.fresh):
			why = "chooses by a fact"
		default:
			continue
		}
		return "the rule " + r.Name + " " + why
	}
	return ""
}

func (r *Rule) namesFence() bool {
	named := func(s *lang.Stmt) bool { return s.Mode == lang.Named }
	return some(r.left, named) || some(r.right, named)
}

// retag numbers the memory statements of block from *next. It returns a tag for
// each of their modes, in the order of modesOf.
func retag(block []lang.Stmt, next *int16) (tags []int16) {
	lang.Walk(block, func(s *lang.Stmt) {
		if s.Op.Memory() {
			s.Tag = *next
			*next++
		}
		tags = appendTags(tags, s)
	})
	return tags
}

// appendTags appends one for each mode of a statement.
func appendTags(tags []int16, s *lang.Stmt) []int16 {
	if s.Op.Memory() {
		tags = append(tags, s.Tag)
	}
	if s.FailMode != lang.NoMode {
		tags = append(tags, -s.Tag)
	}
	return tags
}

// modesOf lists the modes of the memory statements of block, failure modes too.
func modesOf(block []lang.Stmt) (list []lang.Mode) {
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

// vary leaves the modes of a rule with a run as they are, since it does not name them all.
func (set ruleSet) vary(p *lang.Program, at Site) (Rewrite, Factor) {
	r, rewrite := set.numbered(at.Rule), set.apply(p, at)
	if rewrite.Target == nil || r.runs.bound > 0 || len(r.table().all) == 1 || r.namesFence() {
		return rewrite, Factor{}
	}
	before, after := (*blockAt(p, at))[at.At:], (*blockAt(rewrite.Target, at))[at.At:]
	left, right := before[:len(r.left)], after[:len(after)-len(before)+len(r.left)]
	var tags []int16
	lang.Walk(left, func(s *lang.Stmt) { tags = appendTags(tags, s) })
	fresh := int16(FreshTag)
	return rewrite, Factor{Tags: append(tags, retag(right, &fresh)...), Rows: r.table().rows()}
}

// maxRows bounds the instances in one sketch, so that a set of them is a word.
const maxRows = 64

// A template is a rule made ready to be laid over shapes.
type template struct {
	*bound
	reliance
	// rows holds the modes of both sides in each instance that is not left out.
	rows [][]lang.Mode
}

// sketcher lays each rule's left side over the statements of a shape that are of
// the same kinds. The rule brings its own operations, constants and unused results.
func (set ruleSet) sketcher(omit Omissions) Sketcher {
	templates := set.templates(omit)
	return func(shape *lang.Program) iter.Seq[Sketch] {
		return func(yield func(Sketch) bool) {
			more, w := true, webOf(shape)
			for t := range shape.Threads {
				blocks(&shape.Threads[t], 0, func(n int, block *[]lang.Stmt) {
					for at := 0; at <= len(*block); at++ {
						for _, r := range templates {
							if rest := (*block)[at:]; more && r.fits(rest) && (!omit.Seams || r.closes(w, rest)) {
								more = r.overlay(shape, rest, Site{Rule: r.index, Thread: t, Block: n, At: at}, yield)
							}
						}
					}
				})
			}
		}
	}
}

func (set ruleSet) templates(omit Omissions) (list []*template) {
	for _, r := range set {
		t := &template{bound: r, reliance: r.reliance()}
		for i, m := range r.table().all {
			if omit.Strengthens == nil || !r.onlyChanges(m, omit.Strengthens) {
				t.rows = append(t.rows, r.table().rows()[i])
			}
		}
		if len(t.rows) > 0 {
			list = append(list, t)
		}
	}
	return list
}

// onlyChanges reports whether an instance has the same statements on both sides, but for changes of
// their modes that pass a test.
func (r *Rule) onlyChanges(m modes, pass func(from, to *lang.Stmt) bool) bool {
	return slices.EqualFunc(r.left, r.right, func(from, to lang.Stmt) bool {
		from.Mode, from.FailMode = m.of(from.Mode), m.of(from.FailMode)
		to.Mode, to.FailMode = m.of(to.Mode), m.of(to.FailMode)
		changed := from
		changed.Mode, changed.FailMode = to.Mode, to.FailMode
		return changed.Equal(to) && (!from.Op.Memory() || pass(&from, &to))
	})
}

// fits reports whether the left side is of the kinds of the first statements. In a
// shape, xchg is any update and cas one that always fails, which only "rmw" needs.
func (r *template) fits(rest []lang.Stmt) bool {
	for i := range r.left {
		op := r.left[i].Op
		if !op.Memory() {
			continue
		}
		if len(rest) == 0 {
			return false
		}
		alike := op.RMW() && rest[0].Op == lang.Xchg || opMatches(op, rest[0].Op) && op != lang.CAS
		if !alike {
			return false
		}
		rest = rest[1:]
	}
	return true
}

// closes reports whether a shape may have no seam once the rule is laid over the first of
// some statements. One that lies over none, or that invents a location, may close any.
func (r *template) closes(w web, rest []lang.Stmt) bool {
	under := 0
	for i := range r.left {
		if r.left[i].Op.Memory() {
			under++
		}
	}
	w.tie(tagsOf(rest[:under]))
	return under == 0 || r.choices() > 0 || w.seamless()
}

// An overlay is a rule laid over the statements under it, at a site of a shape.
type overlay struct {
	*template
	binding
	shape *lang.Program
	under []lang.Stmt
	site  Site
}

// overlay reports whether yield wants more.
func (r *template) overlay(shape *lang.Program, rest []lang.Stmt, site Site, yield func(Sketch) bool) bool {
	o := overlay{template: r, binding: binding{rule: r.Rule, modes: r.table().all[0], regs: plantedRegs}, shape: shape, site: site}
	if !o.cover(rest) {
		return true
	}
	o.nameTemporaries(shape)
	in := o.inventionIn(shape)
	for updates := range sample.Product(o.operations()) {
		copy(o.updates[:], updates)
		for variant := range in.count(r.Rule, 1) {
			o.invent(in, variant)
			if !o.sketches(yield) {
				return false
			}
		}
	}
	return true
}

// cover binds the variables to what the shape has, and reports whether it can.
func (o *overlay) cover(rest []lang.Stmt) bool {
	r, n := o.Rule, 0
	for i := range r.values.bound {
		o.values[i] = lang.Int(sample.Generic(firstUnknown + i))
	}
	for i := range r.left {
		p := &r.left[i]
		if !p.Op.Memory() {
			continue
		}
		s := &rest[n]
		n++
		if p.Op.Access() && !o.place(p.Loc, place{name: s.Loc}) {
			return false
		}
		if p.Reg != "" {
			o.regs[r.regs.index(p.Reg)] = s.Reg
		}
		if v := r.valueIndex(p.Value); v >= 0 {
			o.values[v] = s.Value
			if p.Op == lang.AnyRMW {
				o.updates[v] = s
			}
		}
	}
	o.under = rest[:n]
	return true
}

// operations lists the updates to try for each value variable.
func (o *overlay) operations() [][]*lang.Stmt {
	options := make([][]*lang.Stmt, o.Rule.values.bound)
	for v := range options {
		options[v] = []*lang.Stmt{o.updates[v]}
	}
	for i := range o.left {
		p := &o.left[i]
		if v := o.valueIndex(p.Value); p.Op == lang.AnyRMW && !o.carries(p) && o.updates[v].Op == lang.Xchg {
			options[v] = everyUpdate(o.shape, o.updates[v].Loc)
		}
	}
	return options
}

// everyUpdate lists one of each operation. A compare-and-swap comes once for each
// value that the shape gives the location.
func everyUpdate(shape *lang.Program, loc string) (list []*lang.Stmt) {
	for _, op := range program.Updates {
		if !op.Compares() {
			list = append(list, &lang.Stmt{Op: op, Loc: loc})
		}
	}
	for _, v := range append(written(shape, loc), 0) {
		list = append(list, &lang.Stmt{Op: lang.CAS, Loc: loc, Expected: lang.Int(v)}, &lang.Stmt{Op: lang.WeakCAS, Loc: loc, Expected: lang.Int(v)})
	}
	return list
}

// written lists the values that a shape may store in a location.
func written(shape *lang.Program, loc string) (values []int64) {
	shape.Walk(func(_ int, s *lang.Stmt) {
		if s.Loc == loc && (s.Op == lang.Store || s.Op == lang.Xchg) {
			values = append(values, s.Value.Value)
		}
	})
	return values
}

// sketches yields the overlay with each choice of values, in every mode.
func (o *overlay) sketches(yield func(Sketch) bool) bool {
	left, right := o.build(nil, o.left, &untagged), o.build(nil, o.right, &untagged)
	first, fresh := int16(1), int16(FreshTag)
	if len(o.under) > 0 {
		first = o.under[0].Tag
	}
	tags := append(retag(left, &first), retag(right, &fresh)...)
	shape := retest(o.shape, o.under, left)
	with := func(side []lang.Stmt) *lang.Program {
		return splice(shape, o.site, len(o.under), func(out, _ []lang.Stmt) []lang.Stmt { return append(out, side...) })
	}
	source := with(left)
	target := with(right)
	site := o.site
	covers := func(s Site) bool {
		s.Variant = 0
		return s == site
	}
	for change := range o.revaluations() {
		sk := Sketch{Source: change.apply(source), Rewrite: Rewrite{Target: change.apply(target)}, Covers: covers}
		for rows := range slices.Chunk(o.rows, maxRows) {
			sk.Factors = []Factor{{Tags: tags, Rows: rows}}
			if !yield(sk) {
				return false
			}
		}
	}
	return true
}
