package lemma

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// An algebra decides the equalities of one problem that sums do not. A proof trusts its solver.
type algebra struct {
	symbolic.Decider
	unknowns map[string]*symbolic.Term
}

// maxQuestions bounds those that a problem puts to the solver.
const maxQuestions = 200

func newAlgebra() *algebra {
	decider := symbolic.Decider{Terms: symbolic.NewTerms(), Most: symbolic.Work{Questions: maxQuestions}}
	return &algebra{decider, map[string]*symbolic.Term{}}
}

// operations are those of one instance that are not sums.
type operations struct {
	*algebra
	// names gives a short one to each, so that no term grows with those inside it.
	names    map[string]string
	meanings map[string]meaning
}

type meaning struct {
	op   lang.Operator
	a, b term
}

// An assumption is a test that a path has passed.
type assumption struct {
	term
	isZero bool
}

func (a *algebra) newOperations() *operations {
	return &operations{a, map[string]string{}, map[string]meaning{}}
}

func (o *operations) name(operation string) string {
	if o.names[operation] == "" {
		o.names[operation] = fmt.Sprint("operation ", len(o.names))
	}
	return o.names[operation]
}

// areEqual reports whether two terms are, for any values that pass the tests.
func (o *operations) areEqual(tests []assumption, a, b term) bool {
	if len(o.meanings) == 0 {
		return false
	}
	known := map[string]*symbolic.Term{}
	conditions := []*symbolic.Term{o.Apply(lang.Ne, o.spell(a, known), o.spell(b, known))}
	for _, t := range tests {
		test := o.Truth(o.spell(t.term, known))
		if t.isZero {
			test = o.Not(test)
		}
		conditions = append(conditions, test)
	}
	answer, _ := o.Find(context.Background(), conditions, nil) // the solver has a limit of its own
	return answer == symbolic.Impossible
}

func (o *operations) spell(t term, known map[string]*symbolic.Term) *symbolic.Term {
	sum := o.Int(t.constant)
	for _, name := range slices.Sorted(maps.Keys(t.parts)) {
		m, isOperation := o.meanings[name]
		switch {
		case known[name] != nil:
		case isOperation:
			known[name] = o.Apply(m.op, o.spell(m.a, known), o.spell(m.b, known))
		case o.unknowns[name] == nil:
			o.unknowns[name] = o.Unknown()
			fallthrough
		default:
			known[name] = o.unknowns[name]
		}
		sum = o.Apply(lang.Add, sum, o.Apply(lang.Mul, o.Int(t.parts[name]), known[name]))
	}
	return sum
}
