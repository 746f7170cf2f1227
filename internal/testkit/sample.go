package testkit

import (
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"
)

// Sample draws so many cases by the test's seed. FENCEPOST_MUTANTS says how many, in place of usual.
func Sample[T any](t *testing.T, cases []T, usual int) []T {
	cases = slices.Clone(cases)
	rand.New(rand.NewPCG(Seed(t), 0)).Shuffle(len(cases), func(i, j int) { cases[i], cases[j] = cases[j], cases[i] })
	return cases[:min(len(cases), Count(t, "FENCEPOST_MUTANTS", usual))]
}

// Tally runs some cases side by side, and logs how many gave each answer.
func Tally[T any](t *testing.T, cases []T, name func(T) string, answer func(*testing.T, T) string) {
	var mu sync.Mutex
	counts := map[string]int{}
	t.Cleanup(func() { t.Logf("%d cases: %v", len(cases), counts) })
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

// Patience is how long the prover has for one of a sample. FENCEPOST_SECONDS sets it.
func Patience(t *testing.T) time.Duration {
	return time.Duration(Count(t, "FENCEPOST_SECONDS", 5)) * time.Second
}
