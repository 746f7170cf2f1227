package attack

import (
	"testing"

	"github.com/fencepost-fuzz/fencepost/fuzz"
	"github.com/fencepost-fuzz/fencepost/internal/generate/mutate"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/proof/within"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

type modelMutant struct {
	name           string
	whole, mutated *oracle.Model
}

func mutantsOf(whole *oracle.Model) (list []modelMutant) {
	m := mutate.Parse(whole.Text())
	for _, e := range m.Mutations() {
		if mutated, err := oracle.Parse("mutant.cat", []byte(m.Apply(e))); err == nil && engine.Of(mutated).Machine == engine.Of(whole).Machine {
			list = append(list, modelMutant{whole.Name() + " " + e.String(), whole, mutated})
		}
	}
	return list
}

// attackModels fails if diff finds what prove has ruled out, or what exhaust has missed within so many events.
func attackModels(t *testing.T, mutants []modelMutant, exhausted int) {
	testkit.Tally(t, mutants, func(m modelMutant) string { return m.name }, func(t *testing.T, m modelMutant) string {
		s := testkit.Must(fuzz.Diff(t.Context(), fuzz.Options{Model: m.whole, Checks: 6000, Jobs: 1, Seed: testkit.Seed(t)}, m.mutated))
		answer, smallest := "open", exhausted+1
		for i, pair := range [][2]*oracle.Model{{m.whole, m.mutated}, {m.mutated, m.whole}} {
			isProved := within.Check(engine.Of(pair[0]).Model, engine.Of(pair[1]).Model) == nil
			for _, e := range s.Laws[i].Findings {
				smallest = min(smallest, e.Events)
				if isProved {
					t.Errorf("a false proof:\n%s", e.Finding)
				}
			}
			if isProved {
				answer = "proved one way"
			}
		}
		if smallest <= exhausted {
			all := testkit.Must(fuzz.Exhaust(t.Context(), fuzz.Options{Model: m.whole, First: true, Jobs: 1}, smallest, m.mutated))
			if len(all.Laws[0].Findings) == 0 {
				t.Errorf("exhaust has missed a difference of %d events", smallest)
			}
		}
		return answer
	}, testkit.AtLeast(60, "proved one way"))
}

func TestModelsOfProcessors(t *testing.T) {
	var all []modelMutant
	for _, name := range []string{"aarch64", "riscv", "power"} {
		all = append(all, mutantsOf(testkit.Model(name))...)
	}
	attackModels(t, testkit.Sample(t, all, 8), 4)
}

func TestModelsOfLinux(t *testing.T) {
	attackModels(t, testkit.Sample(t, mutantsOf(testkit.KernelModel(t)), 4), 0)
}
