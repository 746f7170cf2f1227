package attack

import (
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// aboutUnusedLoads drops a load, whose value or whose order may matter after all.
func (w writer) aboutUnusedLoads() attempt {
	load := "A = load." + w.OneOf("na", "na", "na", "rlx", "acq", "sc") + " X; "
	kept := w.OneOf("A = 1", "A = V", "A = A & 0", "A = A & 1", "A = load.acq Y", "A = load.rlx X", "store.rel Y, A; A = 1", "fence.sc; A = 1")
	before := w.OneOf("", "", "store.sc Y, 1; ", "fence.sc; ", "store.rlx X, 1; ")
	where := w.OneOf("", "", "private(X)", "readonly(X)", "sole_writer(X)")
	return ruleOf(w.OneOf("c-common", "cpp20", "rc11", "sc"), row{before + load + kept, before + kept}, where)
}

func TestNoUnusedLoadUnderAMutantIsBothProvedAndRefuted(t *testing.T) {
	testkit.Long(t)
	laws := testkit.Must(transform.ParseRules("attack.rules", []byte("rule r { _ = load.na X } => { }")))
	name := func(m modelMutant) string { return m.name }
	testkit.Tally(t, testkit.Sample(t, mutantsOf(testkit.Model("c-common")), 8), name, func(t *testing.T, m modelMutant) string {
		return underAMutant(t, laws[0], m)
	}, testkit.AtLeast(20, "proved"))
}

func TestNoRuleThatDropsALoadIsBothProvedAndRefuted(t *testing.T) {
	testkit.Long(t)
	testkit.Tally(t, targets(t, 16, writer.aboutUnusedLoads), target.name, attackProof(4), testkit.AtLeast(10, "proved"))
}
