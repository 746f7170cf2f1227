package attack

import (
	"slices"
	"testing"

	"github.com/fencepost-fuzz/fencepost/fuzz"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

func alone(t *testing.T, l *transform.Law, m *oracle.Model, steps int64) *prove.Result {
	s := prove.Bound([]*transform.Law{l}, m)[0]
	if s == nil {
		return nil
	}
	return testkit.Must(prove.Run(t.Context(), s, prove.Options{Steps: steps, Alone: true}))
}

// The errata show that each of these is needed, so the search must end, and end with a gap.
func TestNoSideConditionCanBeSpared(t *testing.T) {
	testkit.Long(t)
	for name, c := range map[string]struct {
		law    string
		weaken func(*law.Law)
	}{
		"a private store.tso":      {"promote-repaired", func(l *law.Law) { l.Promotes = func(s *lang.Stmt) bool { return s.Mode != lang.TSO || !s.Op.RMW() } }},
		"a later release":          {"promote-repaired", func(l *law.Law) { l.Bans = l.Bans[1:] }},
		"an earlier acquire":       {"promote-repaired", func(l *law.Law) { l.Bans = l.Bans[:1] }},
		"a load in assembly":       {"seq-nitia-repaired", func(l *law.Law) { l.Bans = l.Bans[1:] }},
		"a store in assembly":      {"seq-nitia-repaired", func(l *law.Law) { l.Bans = l.Bans[:1] }},
		"no fence":                 {"seq-fence", func(l *law.Law) { l.Between = nil }},
		"a fence that is too weak": {"seq-fence", func(l *law.Law) { l.Between = &lang.Stmt{Op: lang.Fence, Mode: lang.AcqRel} }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			weakened := *law.Of(testkit.Must(transform.Lookup(c.law)))
			c.weaken(&weakened)
			if r := alone(t, (*transform.Law)(weakened.Handle()), testkit.Model(oracle.Default), 0); r.IsProved() || r.Parts[0].Cycle == "" {
				t.Error(r)
			}
		})
	}
}

// loadThenStore holds, where it does, only because a source with a race promises nothing.
const loadThenStore = "rule r { A = load.na X; store.rlx Y, V } => { store.rlx Y, V; A = load.na X }"

func TestNoLawUnderAMutantIsBothProvedAndRefuted(t *testing.T) {
	laws := testkit.Must(transform.ParseRules("attack.rules", []byte(loadThenStore)))
	for _, name := range []string{"seq", "seq-fence", "seq-nitia-repaired", "promote-repaired"} {
		laws = append(laws, testkit.Must(transform.Lookup(name)))
	}
	type pairing struct {
		modelMutant
		law *transform.Law
	}
	var all []pairing
	for _, m := range slices.Concat(mutantsOf(testkit.Model("rc11")), mutantsOf(testkit.Model(oracle.Default))) {
		for _, l := range laws {
			all = append(all, pairing{m, l})
		}
	}
	name := func(c pairing) string { return c.law.Name() + " under " + c.name }
	testkit.Tally(t, testkit.Sample(t, all, testkit.Size(6, 16)), name, func(t *testing.T, c pairing) string {
		return underAMutant(t, c.law, c.modelMutant)
	}, testkit.AtLeast(10, "proved"))
}

func underAMutant(t *testing.T, l *transform.Law, m modelMutant) (outcome string) {
	r := alone(t, l, m.mutated, 8*testkit.Steps(t))
	if r == nil {
		return "no instance"
	}
	if r.IsProved() {
		o := fuzz.Options{Model: m.mutated, Laws: []*transform.Law{l}, Seed: testkit.Seed(t), First: true, Jobs: 1}
		o.Checks = uint64(testkit.Count(t, "FENCEPOST_CHECKS", 5000))
		if found := testkit.Must(fuzz.Run(t.Context(), o))[0].Findings; len(found) > 0 {
			t.Errorf("it is proved, and refuted:\n%s", found[0])
		}
	}
	return r.Outcome()
}
