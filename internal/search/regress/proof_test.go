package regress_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/fuzz"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// The prover gets each direction, with no campaign behind it. Then diff must find nothing in one
// that is proved.
func TestNoModelMutantIsBothProvedAndToldApart(t *testing.T) {
	original := testkit.Model(oracle.Default)
	checks := uint64(testkit.Count(t, "FENCEPOST_CHECKS", 3000))
	testkit.Tally(t, testkit.Sample(t, mutants(original.Text()), 4), func(m mutant) string { return m.name }, func(t *testing.T, m mutant) string {
		changed := testkit.Must(oracle.Parse("mutant.cat", []byte(m.text)))
		var verdicts []string
		for _, models := range [][2]*oracle.Model{{original, changed}, {changed, original}} {
			s := testkit.Must(trial.Differ(engine.Of(models[0]), engine.Of(models[1]), true))
			verdicts = append(verdicts, testkit.Must(prove.Run(t.Context(), s, prove.Options{Steps: testkit.Steps(t), Alone: true})).Outcome())
		}
		summary := testkit.Must(fuzz.Diff(t.Context(), fuzz.Options{Checks: checks, Seed: testkit.Seed(t)}, changed))
		for i, l := range summary.Laws {
			if verdicts[i] == "proved" && len(l.Findings) > 0 {
				t.Errorf("%s is proved, and refuted:\n%s", l.Law, l.Findings[0].Finding)
			}
		}
		t.Log(verdicts)
		if slices.Contains(verdicts, "proved") {
			return "proved one way or both"
		}
		return strings.Join(verdicts, ", ")
	}, testkit.AtLeast(25, "proved one way or both"))
}

func TestRegressProvesWhatItCan(t *testing.T) {
	r := change(t, "irreflexive rb ; mo as atomicity", "", uint64(testkit.Size(2000, 20_000)), "compile", "seq-fence")
	if !r.Laws[0].Proved || r.Laws[1].Proved || r.Laws[1].Detail() != "no break found" {
		t.Errorf("only compile has a proof:\n%s", r)
	}
}
