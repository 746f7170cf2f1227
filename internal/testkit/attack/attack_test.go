package attack

import (
	"fmt"
	"strconv"
	"testing"

	"github.com/fencepost-fuzz/fencepost/fuzz"
	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/transform"
	"github.com/leanovate/gopter"
)

// A row is the two sides of a rule.
type row struct{ left, right string }

// An attempt is a law that may be false under its model.
type attempt struct {
	text, model string
	lefts       []string
}

func ruleOf(model string, r row, where string) attempt {
	text := fmt.Sprintf("rule r { %s } => { %s }", r.left, r.right)
	if where != "" {
		text += " where " + where
	}
	return attempt{text, model, []string{r.left}}
}

func schemeOf(model, target string, rows []row) attempt {
	a := attempt{text: "scheme s to " + target + " {\n", model: model}
	keyword := ""
	if arch.Named(target) != nil {
		keyword = "asm "
	}
	for i, r := range rows {
		a.text += fmt.Sprintf("  rule row-%d { %s } => %s{ %s }\n", i, r.left, keyword, r.right)
		a.lefts = append(a.lefts, r.left)
	}
	a.text += "}"
	return a
}

func (w writer) oneIn(n int) bool { return w.IntN(n) == 0 }

// A target is an attempt that parses, and has an instance under its model.
type target struct {
	attempt
	number  int
	law     *transform.Law
	subject *trial.Subject
}

func (c target) name() string { return strconv.Itoa(c.number) }

// targets draws from each kind of attempt in turn.
func targets(t *testing.T, usual int, kinds ...func(writer) attempt) (list []target) {
	w := writer{testkit.NewWriter(t)}
	for len(list) < testkit.Count(t, "FENCEPOST_MUTANTS", usual) {
		a := kinds[len(list)%len(kinds)](w)
		laws, err := transform.ParseRules("attack.rules", []byte(a.text))
		if err != nil { // a draw may have a mode that its statement lacks
			continue
		}
		if s := prove.Bound(laws, testkit.Model(a.model))[0]; s != nil {
			list = append(list, target{a, len(list), laws[0], s})
		}
	}
	return list
}

func (c target) options(t *testing.T) fuzz.Options {
	return fuzz.Options{Model: testkit.Model(c.model), Laws: []*transform.Law{c.law}, Seed: testkit.Seed(t), First: true, Jobs: 1}
}

// stands fails the test if some generator refutes a law that has been passed. nil is the usual one.
func (c target) stands(t *testing.T, passed string, generators ...gopter.Gen) {
	o := c.options(t)
	o.Checks = uint64(testkit.Count(t, "FENCEPOST_CHECKS", 1000))
	for _, o.Programs = range generators {
		if found := testkit.Must(fuzz.Run(t.Context(), o))[0].Findings; len(found) > 0 {
			t.Fatalf("%s under %s:\n%s\nand refuted:\n%s", passed, c.model, c.text, found[0])
		}
	}
}

func TestNoRandomLawIsBothProvedAndRefuted(t *testing.T) {
	list := targets(t, testkit.Size(40, 300), writer.aboutOperands, writer.aboutValues, writer.aboutOperands, writer.aboutOrders)
	testkit.Tally(t, list, target.name, attackProof(1), testkit.AtLeast(20, "proved"), testkit.AtLeast(80, "proved", "open", "not covered"))
}

// attackProof gives the prover some times its usual steps.
func attackProof(times int64) func(*testing.T, target) (outcome string) {
	return func(t *testing.T, c target) string {
		r := testkit.Must(prove.Run(t.Context(), c.subject, prove.Options{Steps: times * testkit.Steps(t), Alone: true}))
		if r.IsProved() {
			c.stands(t, "proved", programs{lefts: c.lefts}.gen, nil)
		}
		if last := r.Parts[len(r.Parts)-1]; last.Partial && last.Verdict == prove.Proved {
			narrow := *law.Of(c.law)
			narrow.Bind = func(_, _ law.Accepts) law.Rewriter { return last.Within(c.subject).Rewriter }
			c.law = (*transform.Law)(narrow.Handle())
			c.stands(t, "proved "+last.Name, programs{lefts: c.lefts}.gen, nil)
		}
		return r.Outcome()
	}
}

// exhaustEvents is room for a rule of two accesses, and a store that gives it a value to read.
const exhaustEvents = 3

func TestNoRandomLawIsBothVerifiedAndRefuted(t *testing.T) {
	list := targets(t, testkit.Size(40, 300), writer.aboutValues, writer.aboutSums, writer.aboutValues, writer.aboutOperands)
	testkit.Tally(t, list, target.name, func(t *testing.T, c target) string {
		if c.subject.Uncovered != "" { // the search would be long, and could not end in a claim
			return "not covered"
		}
		l := testkit.Must(fuzz.Exhaust(t.Context(), c.options(t), exhaustEvents, nil)).Laws[0]
		switch {
		case l.Status == fuzz.Refuted:
			return "refuted"
		case l.Verified == nil || *l.Verified < exhaustEvents:
			return "not covered"
		}
		c.stands(t, "verified", programs{c.lefts, exhaustEvents}.gen)
		return "verified"
	}, testkit.AtLeast(5, "verified"), testkit.AtLeast(15, "verified", "refuted"))
}
