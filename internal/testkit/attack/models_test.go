package attack

import (
	"fmt"
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/fuzz"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// A trialOfModels is that the second model is within the first, or else a law under the first.
type trialOfModels struct {
	name, law     string
	first, second []string
}

func TestNothingUnderARandomModelIsBothProvedAndRefuted(t *testing.T) {
	w := writer{testkit.NewWriter(t)}
	trials := make([]trialOfModels, testkit.Count(t, "FENCEPOST_MUTANTS", 20))
	for i := range trials {
		trials[i] = trialOfModels{name: fmt.Sprint(i), first: w.Model(), second: append(w.Model(), w.Model()...)}
		if left, right := w.sides("sc"); i%3 == 0 {
			trials[i].law = fmt.Sprintf("rule r { %s } => { %s }", strings.Join(left, "; "), strings.Join(right, "; "))
		}
	}
	testkit.Tally(t, trials, func(c trialOfModels) string { return c.name }, func(t *testing.T, c trialOfModels) string {
		first, second := testkit.ModelOf(c.first), testkit.ModelOf(c.second)
		o := fuzz.Options{Model: first, Checks: uint64(testkit.Count(t, "FENCEPOST_CHECKS", 1000)), Seed: testkit.Seed(t), First: true, Jobs: 1}
		s := testkit.Must(trial.Differ(engine.Of(first), engine.Of(second), true))
		campaign := func() (*fuzz.Summary, error) { return fuzz.Diff(t.Context(), o, second) }
		if laws, err := transform.ParseRules("random.rules", []byte(c.law)); err == nil && len(laws) > 0 {
			s, o.Laws = prove.Bound(laws, first)[0], laws
			campaign = func() (*fuzz.Summary, error) { return fuzz.Campaign(t.Context(), o) }
		}
		if s == nil {
			return "no instance"
		}
		r := testkit.Must(prove.Run(t.Context(), s, prove.Options{Steps: testkit.Steps(t), Alone: true}))
		if !r.IsProved() {
			return r.Outcome()
		}
		if found := testkit.Must(campaign()).Laws[0].Findings; len(found) > 0 {
			t.Errorf("this is proved: %q\nand refuted:\n%s", c, found[0].Finding)
		}
		return r.Outcome()
	}, testkit.AtLeast(20, "proved"))
}
