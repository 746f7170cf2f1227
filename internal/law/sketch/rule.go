// Package sketch lays rules over the shapes of an exhaustive search, and says when those cover
// every instance.
package sketch

import (
	"iter"
	"math/bits"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/law/apply"
	"github.com/fencepost-fuzz/fencepost/internal/law/plant"
	"github.com/fencepost-fuzz/fencepost/internal/law/rules"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// The generic values from this number up are those that a shape does not use.
const (
	firstUnknown = rules.InventedUnknown + 1
)

// Unsketched says why the rules cannot be laid over shapes, or is "".
//
// A fact is a side condition like any other for a rule: it is overlooked, and then put
// to the law itself. In a scheme it also chooses between rules, so there it cannot be.
func Unsketched(set apply.Set, scheme bool) string {
	for _, r := range set {
		var why string
		switch {
		case r.Runs.Bound > 0:
			why = "has a run of statements"
		case slices.ContainsFunc(r.Left, func(s lang.Stmt) bool { return s.Op.Compound() }):
			why = "has a branch or a loop on its left"
		case namesFence(r.Rule):
			why = "has a fence that the model names"
		case scheme && len(r.Facts) > bits.OnesCount8(r.Fresh):
			why = "chooses by a fact"
		default:
			continue
		}
		return "the rule " + r.Name + " " + why
	}
	return ""
}

func namesFence(r *rules.Rule) bool {
	named := func(s *lang.Stmt) bool { return s.Mode == lang.Named }
	return rules.Some(r.Left, named) || rules.Some(r.Right, named)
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

// Vary leaves the modes of a rule with a run as they are, since it does not name them all.
func Vary(set apply.Set, p *lang.Program, at law.Site) (law.Rewrite, law.Factor) {
	r, rewrite := set.Numbered(at.Rule), set.Apply(p, at)
	fixedModes := r.Runs.Bound > 0 || len(r.Table().All) == 1 || namesFence(r.Rule)
	if rewrite.Target == nil || fixedModes {
		return rewrite, law.Factor{}
	}
	before, after := (*apply.BlockAt(p, at))[at.At:], (*apply.BlockAt(rewrite.Target, at))[at.At:]
	left, right := before[:len(r.Left)], after[:len(after)-len(before)+len(r.Left)]
	var tags []int16
	lang.Walk(left, func(s *lang.Stmt) { tags = appendTags(tags, s) })
	fresh := int16(law.FreshTag)
	return rewrite, law.Factor{Tags: append(tags, retag(right, &fresh)...), Rows: r.Table().Rows()}
}

// maxRows bounds the instances in one sketch, so that a set of them is a word.
const maxRows = 64

// A template is a rule made ready to be laid over shapes.
type template struct {
	*rules.Bound
	reliance
	// rows holds the modes of both sides in each instance that is not left out.
	rows [][]lang.Mode
}

// OfRules lays each rule's left side over the statements of a shape that are of
// the same kinds. The rule brings its own operations, constants and unused results.
func OfRules(set apply.Set, omit law.Omissions) law.Sketcher {
	templates := templates(set, omit)
	return func(shape *lang.Program) iter.Seq[law.Sketch] {
		return func(yield func(law.Sketch) bool) {
			more, w := true, law.WebOf(shape)
			for t := range shape.Threads {
				apply.Blocks(&shape.Threads[t], 0, func(n int, block *[]lang.Stmt) {
					for at := 0; at <= len(*block); at++ {
						for _, r := range templates {
							if rest := (*block)[at:]; more && r.fits(rest) && (!omit.Splits || r.closes(w, rest)) {
								more = r.overlay(shape, rest, law.Site{Rule: r.Number, Thread: t, Block: n, At: at}, yield)
							}
						}
					}
				})
			}
		}
	}
}

func templates(set apply.Set, omit law.Omissions) (list []*template) {
	for _, r := range set {
		t := &template{Bound: r, reliance: relianceOf(r.Rule)}
		for i, m := range r.Table().All {
			if omit.Strengthens == nil || !onlyChanges(r.Rule, m, omit.Strengthens) {
				t.rows = append(t.rows, r.Table().Rows()[i])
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
func onlyChanges(r *rules.Rule, m rules.Modes, pass func(from, to *lang.Stmt) bool) bool {
	return slices.EqualFunc(r.Left, r.Right, func(from, to lang.Stmt) bool {
		from.Mode, from.FailMode = m.Of(from.Mode), m.Of(from.FailMode)
		to.Mode, to.FailMode = m.Of(to.Mode), m.Of(to.FailMode)
		changed := from
		changed.Mode, changed.FailMode = to.Mode, to.FailMode
		return changed.Equal(to) && (!from.Op.Memory() || pass(&from, &to))
	})
}

// fits reports whether the left side is of the kinds of the first statements. In a
// shape, xchg is any update and cas one that always fails, which only "rmw" needs.
func (r *template) fits(rest []lang.Stmt) bool {
	for i := range r.Left {
		op := r.Left[i].Op
		if !op.Memory() {
			continue
		}
		if len(rest) == 0 {
			return false
		}
		alike := op.RMW() && rest[0].Op == lang.Xchg || rules.OpMatches(op, rest[0].Op) && op != lang.CAS
		if !alike {
			return false
		}
		rest = rest[1:]
	}
	return true
}

// closes reports whether a shape may have no split once the rule is laid over the first of
// some statements. One that lies over none, or that invents a location, may close any.
func (r *template) closes(w law.Web, rest []lang.Stmt) bool {
	under := 0
	for i := range r.Left {
		if r.Left[i].Op.Memory() {
			under++
		}
	}
	w.Tie(law.TagsOf(rest[:under]))
	return under == 0 || r.Choices() > 0 || w.Splitless()
}

// An overlay is a rule laid over the statements under it, at a site of a shape.
type overlay struct {
	*template
	rules.Instance
	shape *lang.Program
	under []lang.Stmt
	site  law.Site
}

// overlay reports whether yield wants more.
func (r *template) overlay(shape *lang.Program, rest []lang.Stmt, site law.Site, yield func(law.Sketch) bool) bool {
	o := overlay{template: r, Instance: rules.Instance{Rule: r.Rule, Modes: r.Table().All[0], Regs: plant.PlantedRegs}, shape: shape, site: site}
	if !o.cover(rest) {
		return true
	}
	o.NameTemporaries(shape)
	in := o.InventionIn(shape)
	for updates := range sample.Product(o.operations()) {
		copy(o.Updates[:], updates)
		for variant := range in.Count(r.Rule, 1) {
			o.Invent(in, variant)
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
	for i := range r.Values.Bound {
		o.Values[i] = lang.Int(sample.Generic(firstUnknown + i))
	}
	for i := range r.Left {
		p := &r.Left[i]
		if !p.Op.Memory() {
			continue
		}
		s := &rest[n]
		n++
		if p.Op.Access() && !o.Place(p.Loc, rules.Place{Name: s.Loc}) {
			return false
		}
		if p.Reg != "" {
			o.Regs[r.Regs.Index(p.Reg)] = s.Reg
		}
		if v := r.ValueIndex(p.Value); v >= 0 {
			o.Values[v] = s.Value
			if p.Op == lang.AnyRMW {
				o.Updates[v] = s
			}
		}
	}
	o.under = rest[:n]
	return true
}

// operations lists the updates to try for each value variable.
func (o *overlay) operations() [][]*lang.Stmt {
	options := make([][]*lang.Stmt, o.Rule.Values.Bound)
	for v := range options {
		options[v] = []*lang.Stmt{o.Updates[v]}
	}
	for i := range o.Left {
		p := &o.Left[i]
		if v := o.ValueIndex(p.Value); p.Op == lang.AnyRMW && !carries(o.Bound.Rule, p) && o.Updates[v].Op == lang.Xchg {
			options[v] = everyUpdate(o.shape, o.Updates[v].Loc)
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
func (o *overlay) sketches(yield func(law.Sketch) bool) bool {
	left, right := o.Build(nil, o.Left, &rules.Untagged), o.Build(nil, o.Right, &rules.Untagged)
	first, fresh := int16(1), int16(law.FreshTag)
	if len(o.under) > 0 {
		first = o.under[0].Tag
	}
	tags := append(retag(left, &first), retag(right, &fresh)...)
	shape := retest(o.shape, o.under, left)
	with := func(side []lang.Stmt) *lang.Program {
		return apply.Splice(shape, o.site, len(o.under), func(out, _ []lang.Stmt) []lang.Stmt { return append(out, side...) })
	}
	source := with(left)
	target := with(right)
	site := o.site
	covers := func(s law.Site) bool {
		s.Variant = 0
		return s == site
	}
	for change := range o.revaluations() {
		sk := law.Sketch{Source: change.apply(source), Rewrite: law.Rewrite{Target: change.apply(target)}, Covers: covers}
		for rows := range slices.Chunk(o.rows, maxRows) {
			sk.Factors = []law.Factor{{Tags: tags, Rows: rows}}
			if !yield(sk) {
				return false
			}
		}
	}
	return true
}
