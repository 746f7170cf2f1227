//go:build linux

package peers

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// statement draws one of a kind. Its variables have the number n.
func statement(w testkit.Writer, kind, n int, location string) string {
	return [...]string{
		fmt.Sprintf("A%d = load.%s %s", n, w.OneOf("na", "rlx", "acq", "sc", "tso"), location),
		fmt.Sprintf("store.%s %s, V%d", w.OneOf("na", "rlx", "rel", "sc", "tso", "nt"), location, n),
		fmt.Sprintf("A%d = xchg.%s %s, V%[1]d", n, w.OneOf("rlx", "acq", "rel", "acqrel", "sc", "tso"), location),
		w.OneOf("fence.acq", "fence.rel", "fence.acqrel", "fence.sc", "sfence"),
	}[kind]
}

// randomRule has two to four statements and one edit: a new memory order, a swap, or one statement fewer.
func randomRule(w testkit.Writer) string {
	var left, other []string
	for n := range 2 + w.IntN(3) {
		kind, location := w.IntN(4), w.OneOf("X", "Y")
		left = append(left, statement(w, kind, n, location))
		other = append(other, statement(w, kind, n, location))
	}
	right := slices.Clone(left)
	at := w.IntN(len(left))
	switch w.IntN(3) {
	case 0:
		right[at] = other[at]
	case 1:
		at = min(at, len(left)-2)
		right[at], right[at+1] = right[at+1], right[at]
	default:
		left[at] = strings.Replace(left[at], fmt.Sprintf("A%d =", at), "_ =", 1)
		right = slices.Delete(right, at, at+1)
	}
	return fmt.Sprintf("rule random { %s } => { %s }", strings.Join(left, "; "), strings.Join(right, "; "))
}

// BenchmarkRandomRules gives each of 100 random rules a process, one core and two seconds. No rule
// is left out for its result, so those that survive are either true or too hard.
func BenchmarkRandomRules(b *testing.B) {
	const rules = 100
	binary := build(b)
	w := testkit.NewWriter(b)
	oneCore(b)
	var seconds []float64
	for drawn := 0; drawn < rules; {
		rule := randomRule(w)
		_, err := transform.ParseRules("random.rules", []byte(rule))
		if err != nil {
			continue
		}
		drawn++
		summary, took := fuzzWith(b, binary, "--rules", testkit.Write(b.TempDir(), "one.rules", rule), "--first", "--jobs", "1", "--time", "2s")
		if len(summary.Laws[0].Findings) > 0 {
			seconds = append(seconds, took.Seconds())
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(len(seconds)), "refuted")
	b.ReportMetric(testkit.Median(seconds), "median-s")
	b.ReportMetric(slices.Max(seconds), "slowest-s")
}
