package sketch

import (
	"cmp"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/law/apply"
	"github.com/fencepost-fuzz/fencepost/internal/law/rules"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// An exhaustive search has shapes in which every update is an exchange or fails,
// and every write has a generic value of its own. This file checks when those stand
// for every instance of a rule, and sketch.go searches more where they do not.
//
// An exchange stands for an rmw that the rule only carries: one that is the same on
// both sides, whose result is kept, and whose operands are used nowhere else. A model
// sees only the event, and the result shows what it read. An update that the rule
// names is searched as itself, so what it computes counts.
//
// Generic values stand for all if the rule only adds and subtracts, and its sums are
// short: see sketch_sums.go. Every register starts at 0 in a shape, so nothing may hang
// on what one held before the match.
//
// A rule may also test for equality with one pivot, a variable or a constant, if
// what it tests is a value as some statement names it. Each test then depends only
// on which of those equal the pivot, and the search tries every such set.

// A reliance says how a rule depends on operations and values.
type reliance struct {
	// uncovered says why no finite search stands for all instances, if none does.
	uncovered string
	// pivot is what every test of equality has on one side, or nil if there is none.
	pivot *lang.Expr
}

// An inspection finds a rule's reliance.
type inspection struct {
	*rules.Rule
	reliance
	tests  bool
	pivots []*lang.Expr
	// tested holds the registers that are compared on the side being read.
	tested []string
}

func relianceOf(r *rules.Rule) reliance {
	in := inspection{Rule: r}
	for _, side := range r.Sides() {
		in.side(side)
		if why := cmp.Or(staleRegister(r, side), longSum(r, side)); why != "" {
			in.give(why)
		}
	}
	switch {
	case len(r.Constants) == rules.MaxConstants:
		in.give("has too many constants")
	case in.tests && len(in.pivots) == 0:
		in.give("tests values against more than one other")
	case in.tests:
		in.pivot = in.pivots[0]
	}
	return in.reliance
}

func (in *inspection) give(reason string) {
	if in.uncovered == "" {
		in.uncovered = "the rule " + in.Name + " " + reason
	}
}

// side looks through one side of a rule for any use of a value that sums and tests of
// equality do not cover.
func (in *inspection) side(block []lang.Stmt) {
	in.tested = nil
	swaps, sums := false, false
	lang.Walk(block, func(s *lang.Stmt) {
		switch {
		case carries(in.Rule, s):
			return
		case s.Op == lang.While:
			in.give("has a loop")
		case s.Op == lang.If:
			in.condition(s.Value)
			return
		case s.Op == lang.AnyRMW, nonlinear(s.Op), s.Width != 0:
			in.give("depends on what an update computes, other than a sum")
		case s.Op.Compares():
			in.compare(s.Expected, nil)
			swaps = true
		}
		sums = sums || s.Op == lang.FetchAdd || s.Op.Writes() && !isLeaf(s.Value)
		in.sum(s.Value)
	})
	lang.Walk(block, func(s *lang.Stmt) {
		computes := s.Op == lang.Assign && !isLeaf(s.Value)
		copied := s.Op == lang.Assign && slices.Contains(in.tested, s.Reg)
		stored := computes && slices.ContainsFunc(block, func(w lang.Stmt) bool { return w.Op.Compound() || w.Value.Uses(s.Reg) })
		tests := swaps || len(in.tested) > 0
		if copied || (sums || stored) && tests {
			in.give("tests a value that it computes")
		}
	})
}

func isLeaf(e *lang.Expr) bool { return e == nil || e.X == nil }

func (in *inspection) sum(e *lang.Expr) {
	switch {
	case isLeaf(e):
	case e.Op == lang.Neg, e.Op == lang.Add, e.Op == lang.Sub, e.Op == lang.Mul && (isTest(e.X) || isTest(e.Y)):
		in.sum(e.X)
		in.sum(e.Y)
	case isTest(e):
		in.condition(e)
	default:
		in.give("computes with " + e.Op.String())
	}
}

func nonlinear(op lang.Op) bool { return program.Fetches(op) && op != lang.FetchAdd }

func isTest(e *lang.Expr) bool {
	return slices.Contains([]lang.Operator{lang.Eq, lang.Ne, lang.Not, lang.And, lang.Or}, e.Op)
}

func (in *inspection) condition(e *lang.Expr) {
	switch e.Op {
	case lang.Eq, lang.Ne:
		in.compare(e.X, e.Y)
	case lang.Not:
		in.condition(e.X)
	case lang.And, lang.Or:
		in.condition(e.X)
		in.condition(e.Y)
	default:
		in.compare(e, lang.Int(0))
	}
}

// compare notes a test of equality. b is nil for the value in memory.
func (in *inspection) compare(a, b *lang.Expr) {
	var pivots []*lang.Expr
	for _, e := range []*lang.Expr{a, b} {
		switch {
		case e == nil:
		case !isLeaf(e):
			in.give("tests the result of " + e.Op.String())
		case e.Op == lang.Var && in.ValueIndex(e) < 0:
			in.tested = append(in.tested, e.Name.ID)
		case in.ValueIndex(e) >= in.Values.Bound:
			in.give("tests a value that it invents")
		case !in.tests || slices.ContainsFunc(in.pivots, e.Equal):
			pivots = append(pivots, e)
		}
	}
	in.tests, in.pivots = true, pivots
}

// carries reports whether s is an rmw or an exchange that the rule only carries from one
// side to the other.
func carries(r *rules.Rule, s *lang.Stmt) bool {
	isAnyUpdate := s.Op == lang.AnyRMW || s.Op == lang.Xchg
	if !isAnyUpdate || s.Reg == "" || r.ValueIndex(s.Value) < 0 {
		return false
	}
	for _, side := range r.Sides() {
		twins, others := 0, 0
		lang.Walk(side, func(t *lang.Stmt) {
			sameAccess := t.Op == s.Op && t.Width == s.Width && t.Loc == s.Loc
			switch name := s.Value.Name.ID; {
			case sameAccess && t.Reg == s.Reg && t.Value.Equal(s.Value):
				twins++
			case t.Reg == s.Reg, t.Value.Uses(name), t.Expected.Uses(name):
				others++
			}
		})
		if twins != 1 || others > 0 {
			return false
		}
	}
	return true
}

// staleRegister says how a side depends on what a register held before the match, or is "".
func staleRegister(r *rules.Rule, side []lang.Stmt) (why string) {
	var follow func(block []lang.Stmt, set uint8) uint8
	follow = func(block []lang.Stmt, set uint8) uint8 {
		for i := range block {
			s := &block[i]
			s.Leaves(func(e *lang.Expr) {
				if a := r.Regs.Index(e.Name.ID); a >= 0 && set>>a&1 == 0 {
					why = "reads " + e.Name.ID + " before it sets it"
				}
			})
			if s.Op == lang.If {
				set = follow(s.Body, set) & follow(s.Else, set)
			} else {
				set = follow(s.Body, set)
			}
			if a := r.Regs.Index(s.Reg); a >= 0 {
				set |= 1 << a
			}
		}
		return set
	}
	set := follow(side, 0)
	for a, name := range r.Regs.Names[:r.Regs.Bound] {
		if why == "" && set>>a&1 == 0 {
			why = "may leave " + name + " as it was"
		}
	}
	return why
}

// RulesUncovered says why the sketches may not stand for every instance, or is "".
func RulesUncovered(set apply.Set) string {
	for _, r := range set {
		if why := relianceOf(r.Rule).uncovered; why != "" {
			return why
		}
	}
	return ""
}

// SchemeUncovered is stricter for a scheme, whose rules meet each other's values. Some
// update that adds or exchanges must be left to stand for those that it does not name.
func SchemeUncovered(sc apply.Scheme) string {
	named := map[lang.Op]bool{}
	for _, r := range sc.Set {
		left, how := &r.Left[0], relianceOf(r.Rule)
		named[left.Op] = true
		failure := false
		lang.Walk(slices.Concat(r.Left, r.Right), func(s *lang.Stmt) { failure = failure || s.FailMode != lang.NoMode })
		switch {
		case how.uncovered != "":
			return how.uncovered
		case how.pivot != nil, failure:
			return "the rule " + r.Name + " tests a value"
		case !addsOneTerm(r.Rule):
			return "the rule " + r.Name + " makes sums that may grow too long from one instruction to the next"
		case nonlinear(left.Op), named[lang.Xchg] && named[lang.FetchAdd]:
			return "the scheme tells apart updates that neither add nor exchange"
		}
	}
	return ""
}
