package transform_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/fuzz"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

func (w writer) set(depth int) string {
	switch w.IntN(8) {
	case 0:
		return fmt.Sprintf("%s(%s)", w.oneOf("domain", "range"), w.relation(depth-1))
	case 1:
		return fmt.Sprintf("(%s %s %s)", w.set(depth-1), w.oneOf("|", "&", `\`), w.set(depth-1))
	}
	return w.oneOf("R", "W", "F", "M", "RMW", "IW", "FW", "NA", "ACQ", "REL", "SC", "~RLX")
}

func (w writer) relation(depth int) string {
	switch choice := w.IntN(12); {
	case depth <= 0 || choice < 2:
		return w.oneOf("po", "po", "po-loc", "rf", "rf", "rfe", "co", "co", "fr", "fre", w.oneOf("loc", "ext", "int", "id", "data", "ctrl", "addr"))
	case choice < 4:
		return "(" + w.relation(depth-1) + ")" + w.oneOf("+", "+", "?", "^-1")
	case choice < 6:
		return fmt.Sprintf(w.oneOf("([%s] ; (%s))", "((%[2]s) ; [%[1]s])"), w.set(depth), w.relation(depth-1))
	}
	return fmt.Sprintf("((%s) %s (%s))", w.relation(depth-1), w.oneOf("|", "|", "|", ";", ";", "&", `\`), w.relation(depth-1))
}

// model gives lines that mostly forbid no sequentially consistent execution.
func (w writer) model() (lines []string) {
	for range 1 + w.IntN(2) {
		switch w.IntN(8) {
		case 0:
			lines = append(lines, w.oneOf("acyclic po-loc | rf | co | fr", "acyclic po | rf", "acyclic po | rf | co | fr"))
		case 1:
			lines = append(lines, fmt.Sprintf("undefined_unless empty ((NA \\ IW) * (W \\ IW) & loc & ext) \\ (%s)", w.relation(2)))
		case 2:
			lines = append(lines, fmt.Sprintf("let rec r = (%s) | (r ; (%s))\nirreflexive r", w.relation(1), w.relation(1)))
		case 3:
			lines = append(lines, fmt.Sprintf("empty (%s) & (%s)^-1", w.relation(2), w.relation(1)))
		default:
			lines = append(lines, fmt.Sprintf(w.oneOf("acyclic (%s) | (%s)", "irreflexive (%s) ; (%s)"), w.relation(2), w.relation(2)))
		}
	}
	return lines
}

// A trialOfModels is that the second model is within the first, or else a law under the first.
type trialOfModels struct {
	name, law     string
	first, second []string
}

func parseModel(lines []string) (*oracle.Model, error) {
	return oracle.Parse("random.cat", []byte("let fencepost-accepts = ~ASM\n"+strings.Join(lines, "\n")))
}

func TestNothingUnderARandomModelIsBothProvedAndRefuted(t *testing.T) {
	w := writer{rand.New(rand.NewPCG(testkit.Seed(t), 0))}
	trials := make([]trialOfModels, testkit.Count(t, "FENCEPOST_MUTANTS", 20))
	for i := range trials {
		trials[i] = trialOfModels{name: fmt.Sprint(i), first: w.model(), second: append(w.model(), w.model()...)}
		if left, right := w.sides("sc"); i%3 == 0 {
			trials[i].law = fmt.Sprintf("rule r { %s } => { %s }", strings.Join(left, "; "), strings.Join(right, "; "))
		}
	}
	testkit.Tally(t, trials, func(c trialOfModels) string { return c.name }, func(t *testing.T, c trialOfModels) string {
		first, second := testkit.Must(parseModel(c.first)), testkit.Must(parseModel(c.second))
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
		r := testkit.Must(prove.Run(t.Context(), s, prove.Options{Timeout: testkit.Patience(t), Alone: true}))
		if !r.IsProved() {
			return outcome(r)
		}
		if found := testkit.Must(campaign()).Laws[0].Findings; len(found) > 0 {
			t.Errorf("this is proved: %q\nand refuted:\n%s", c, found[0].Finding)
		}
		return outcome(r)
	})
}
