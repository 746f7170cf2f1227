package attack

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/fuzz"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/search/random"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/transform"
)

var (
	powerRow     = regexp.MustCompile(`\{ (.*?) +\} => asm \{ (.*) \}`)
	powerBarrier = regexp.MustCompile(`\b(lwsync|isync|sync|cmpd A,A)\b`)
)

// powerRows takes those of a mapping to Power, with few of its updates. It may change some barriers.
func (w writer) powerRows(changes int) (rows []row) {
	for _, r := range powerRow.FindAllStringSubmatch(law.Of(testkit.Must(transform.Lookup(w.OneOf("to-power", "to-power-trailing")))).Text, -1) {
		if !strings.Contains(r[2], "ldarx") || w.oneIn(8) {
			rows = append(rows, row{strings.Replace(r[1], ".M", ".rlx", 1), r[2]})
		}
	}
	for changes > 0 {
		r := &rows[w.IntN(len(rows))]
		if found := powerBarrier.FindAllStringIndex(r.right, -1); found != nil {
			at := found[w.IntN(len(found))]
			r.right = r.right[:at[0]] + w.OneOf("sync", "lwsync", "eieio", "isync", "cmpd T,T") + r.right[at[1]:]
			changes--
		}
	}
	return rows
}

// Half the cases change the mapping, which one leg must notice. The others change Power, which the other leg must.
func TestNothingOverABridgeIsBothProvedAndRefuted(t *testing.T) {
	testkit.Long(t)
	type mapping struct {
		name string
		*trial.Subject
	}
	w, power := writer{testkit.NewWriter(t)}, testkit.Model("power")
	whole := modelMutant{name: "power", mutated: power}
	mutants := slices.Concat(mutantsOf(power), mutantsOf(testkit.RecursivePower()))
	var all []mapping
	for len(all) < testkit.Count(t, "FENCEPOST_MUTANTS", 5) {
		m, changes := whole, len(all)%2
		if len(all) > 0 && changes == 0 {
			m = mutants[w.IntN(len(mutants))]
		}
		laws, err := transform.ParseRules("attack.rules", []byte(schemeOf("c-common", "power", w.powerRows(changes)).text))
		if err == nil { // a branch may have lost its comparison
			s := testkit.Must(trial.BindTo(law.Of(laws[0]), engine.Of(testkit.Model("c-common")), engine.Of(m.mutated)))
			all = append(all, mapping{m.name, s})
		}
	}
	testkit.Tally(t, all, func(m mapping) string { return m.name }, func(t *testing.T, m mapping) string {
		if r := testkit.Must(prove.Run(t.Context(), m.Subject, prove.Options{Steps: 4 * testkit.Steps(t), Alone: true})); !r.IsProved() {
			return r.Outcome()
		}
		plan := campaign.Plan{Kind: campaign.Fuzz, Model: m.Model, Tasks: []campaign.Task{random.New(m.Subject, nil).Task(true)}, First: true, Jobs: 1}
		plan.Checks, plan.Seed = uint64(testkit.Count(t, "FENCEPOST_CHECKS", 20_000)), new(testkit.Seed(t))
		if l := testkit.Must(campaign.Run(t.Context(), plan)).Laws[0]; l.Status == fuzz.Refuted {
			t.Errorf("this is proved:\n%s\nand refuted:\n%s", m.Law.Text, l.Findings[0].Finding)
		}
		return "proved"
	}, testkit.AtLeast(20, "proved"))
}
