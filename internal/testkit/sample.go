package testkit

import (
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
)

// Sample draws so many cases by the test's seed. FENCEPOST_MUTANTS says how many, in place of usual.
func Sample[T any](t *testing.T, cases []T, usual int) []T {
	cases = slices.Clone(cases)
	rand.New(rand.NewPCG(Seed(t), 0)).Shuffle(len(cases), func(i, j int) { cases[i], cases[j] = cases[j], cases[i] })
	return cases[:min(len(cases), Count(t, "FENCEPOST_MUTANTS", usual))]
}

// A Quota is a share of the cases that must have one of some answers. Without one, a test of
// soundness would pass if it decided nothing.
type Quota struct {
	percent int
	answers []string
}

// AtLeast makes one.
func AtLeast(percent int, answers ...string) Quota { return Quota{percent, answers} }

// Tally runs some cases side by side, logs how many gave each answer, and requires the quotas.
func Tally[T any](t *testing.T, cases []T, name func(T) string, answer func(*testing.T, T) string, quota Quota, more ...Quota) {
	var mu sync.Mutex
	counts := map[string]int{}
	t.Cleanup(func() {
		t.Logf("%d cases: %v", len(cases), counts)
		for _, q := range append(more, quota) {
			met := 0
			for _, a := range q.answers {
				met += counts[a]
			}
			if met == 0 || 100*met < q.percent*len(cases) {
				t.Errorf("only %d of %d cases are %q, and %d%% must be", met, len(cases), q.answers, q.percent)
			}
		}
	})
	for _, c := range cases {
		t.Run(name(c), func(t *testing.T) {
			t.Parallel()
			got := answer(t, c)
			t.Log(got)
			mu.Lock()
			defer mu.Unlock()
			counts[got]++
		})
	}
}

// Steps is the prover's budget for one of a sample. It is no time, so that a busy machine decides
// as much as an idle one. FENCEPOST_STEPS sets it, in millions.
func Steps(t *testing.T) int64 { return int64(Count(t, "FENCEPOST_STEPS", Size(4, 30))) * 1_000_000 }
