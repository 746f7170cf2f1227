package symbolic_test

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/smt"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// randomExpr leans to the shifts and masks by which compiled code changes a value's type.
func randomExpr(r *rand.Rand, depth int) *lang.Expr {
	small := func() *lang.Expr { return lang.Int([]int64{1, 8, 16, 24, 31, 32, 48, 56, 63}[r.IntN(9)]) }
	if depth == 0 {
		return []*lang.Expr{lang.Reg("a"), lang.Reg("b"), lang.Reg("a"), lang.Int(sample.Value(r.IntN, nil)), small(), lang.Int(0), lang.Int(-1 << 63)}[r.IntN(7)]
	}
	x := randomExpr(r, depth-1)
	switch r.IntN(7) {
	case 0, 1:
		return lang.Width([]int{1, 8, -8, 16, -16, 32, -32}[r.IntN(7)]).Wrap(x)
	case 2:
		return lang.Binary([]lang.Operator{lang.Shl, lang.Shr}[r.IntN(2)], x, small())
	case 3:
		return lang.Binary([]lang.Operator{lang.Add, lang.BitOr, lang.BitAnd, lang.BitXor, lang.Eq}[r.IntN(5)], x, randomExpr(r, r.IntN(depth)))
	}
	op := lang.Neg + lang.Operator(r.IntN(int(lang.Or-lang.Neg)+1))
	if op <= lang.Not {
		return &lang.Expr{Op: op, X: x}
	}
	return lang.Binary(op, x, randomExpr(r, r.IntN(depth)))
}

func termOf(ts *symbolic.Terms, e *lang.Expr, unknowns map[string]*symbolic.Term) *symbolic.Term {
	switch {
	case e == nil:
		return nil
	case e.Op == lang.Const:
		return ts.Int(e.Value)
	case e.Op == lang.Var:
		return unknowns[e.Name.ID]
	}
	return ts.Apply(e.Op, termOf(ts, e.X, unknowns), termOf(ts, e.Y, unknowns))
}

func someValue(r *rand.Rand) int64 {
	return []int64{sample.Value(r.IntN, nil), r.Int64(), -r.Int64(), r.Int64N(5) - 2, 1<<r.IntN(64) - r.Int64N(2)}[r.IntN(5)]
}

func TestANormalFormHasTheValueOfItsExpression(t *testing.T) {
	r := rand.New(rand.NewPCG(testkit.Seed(t), 0))
	for range testkit.Count(t, "FENCEPOST_PROGRAMS", 30_000) {
		ts, e := symbolic.NewTerms(), randomExpr(r, 1+r.IntN(6))
		unknowns := map[string]*symbolic.Term{"a": ts.Unknown(), "b": ts.Unknown()}
		term := termOf(ts, e, unknowns)
		for range 8 {
			m := symbolic.Model{unknowns["a"]: someValue(r), unknowns["b"]: someValue(r)}
			want := e.Eval(func(n lang.Name) int64 { return m[unknowns[n.ID]] })
			if got := m.Of(term); got != want {
				t.Fatalf("%s is %d for a=%d b=%d, and its term is %d", e, want, m[unknowns["a"]], m[unknowns["b"]], got)
			}
		}
	}
}

// With its unknowns fixed, a term has no other value to the solver than it has to us.
func TestTheSolverReadsTermsAsWeDo(t *testing.T) {
	testkit.Compiler(t, "z3")
	solver := smt.Find()
	defer solver.Close()
	r := rand.New(rand.NewPCG(testkit.Seed(t), 0))
	for range 150 {
		d, e := &symbolic.Decider{Terms: symbolic.NewTerms(), Solver: solver}, randomExpr(r, 1+r.IntN(4))
		unknowns := map[string]*symbolic.Term{"a": d.Unknown(), "b": d.Unknown()}
		m := symbolic.Model{unknowns["a"]: someValue(r), unknowns["b"]: someValue(r)}
		var fixed symbolic.Condition
		for u := range maps.Values(unknowns) {
			fixed = append(fixed, d.Apply(lang.Ge, u, d.Int(m[u])), d.Apply(lang.Le, u, d.Int(m[u]))) // Eq would need no solver
		}
		term := termOf(d.Terms, e, unknowns)
		if !d.Implies(t.Context(), fixed, d.Apply(lang.Eq, term, d.Int(m.Of(term)))) {
			t.Errorf("%s is not shown to be %d", e, m.Of(term))
		}
		if answer, _ := d.Find(t.Context(), fixed, nil); answer != symbolic.Possible {
			t.Errorf("no values are found for %v", m)
		}
	}
}

// Conditions that some values meet are never impossible, whatever is put for an unknown in them.
func TestEliminatingAnUnknownLosesNoCase(t *testing.T) {
	r, settled := rand.New(rand.NewPCG(testkit.Seed(t), 0)), 0
	for range testkit.Count(t, "FENCEPOST_PROGRAMS", 3000) {
		d := &symbolic.Decider{Terms: symbolic.NewTerms()}
		a, b := d.Unknown(), d.Unknown()
		c := d.Unknown()
		m := symbolic.Model{a: someValue(r), b: someValue(r), c: someValue(r)}
		draw := func(x, y *symbolic.Term) *symbolic.Term {
			return termOf(d.Terms, randomExpr(r, r.IntN(4)), map[string]*symbolic.Term{"a": x, "b": y})
		}
		size := 1 << r.IntN(4)
		pinned := func(t *symbolic.Term) *symbolic.Term { return d.Apply(lang.Eq, t, d.Int(m.Of(t))) }
		tie, other := pinned(d.Bytes(d.Apply(lang.Sub, c, draw(a, b)), 0, size)), draw(c, a)
		conditions := []*symbolic.Term{tie, pinned(d.Truth(other)), pinned(d.Bytes(draw(b, c), 0, 1))}
		switch answer, found := d.Find(t.Context(), conditions, nil); answer {
		case symbolic.Impossible:
			t.Fatalf("%v meets conditions that are called impossible", m)
		case symbolic.Possible:
			if slices.ContainsFunc(conditions, func(c *symbolic.Term) bool { return found.Of(c) == 0 }) {
				t.Fatalf("%v does not meet the conditions", found)
			}
		}
		// With no solver, only elimination can show that equal values give equal results.
		e, same := randomExpr(r, 1+r.IntN(3)), symbolic.Condition{d.Apply(lang.Eq, a, c)}
		ofA, ofC := termOf(d.Terms, e, map[string]*symbolic.Term{"a": a, "b": b}), termOf(d.Terms, e, map[string]*symbolic.Term{"a": c, "b": b})
		if ofA != ofC && d.Implies(t.Context(), same, d.Apply(lang.Eq, ofA, ofC)) {
			settled++
		}
	}
	if settled < 500 {
		t.Errorf("only %d were settled", settled)
	}
}

// Power holds a float as a double, and only moves its bits.
func TestAFloatThatIsWidenedAndNarrowedKeepsItsBits(t *testing.T) {
	for _, bits := range []int64{0xffffffff, 0x7f800001, 0x7fc00000, 0x7f800000, 0x80000001, 0x3f800000} {
		if got := lang.FloatNarrow.Apply(lang.FloatWiden.Apply(bits, 0), 0); got != bits {
			t.Errorf("%#x becomes %#x", bits, got)
		}
	}
}
