package fuzz

import (
	"slices"
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/random"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// An erratum is known by the axiom that forbids it, by an instruction that it needs,
// and by its size. A law may also fall to another, which does not count.
type erratum struct {
	name, law, model, axiom, needs string
	events                         int
}

var errata = []erratum{
	{"E1", "promote", oracle.Default, "coherence-ii", "store.tso", 5},
	{"E3", "seq-nitia", oracle.Default, "coherence-i", "cas.", 5},
	{"E4", "compile-alt", oracle.Default, "coherence-ii", "store.tso", 4},
	{"E2", "promote", "rc11", "sc", ".sc", 7},
	{"E2", "reorder", "rc11", "sc", ".sc", 7},
	{"E2", "deorder", "rc11", "sc", ".sc", 7},
	{"paper", "seq", oracle.Default, "coherence-i", "", 5},
}

// rediscover returns the number of the first check that shrinks to the erratum.
func (e erratum) rediscover(tb testing.TB, seed uint64) uint64 {
	const patience = 500_000
	work := random.New(bind(e.law, testkit.Model(e.model)), nil).Pipeline().Check
	for n := range uint64(patience) {
		var report campaign.Report
		if err := work(tb.Context(), seed, n, &report); err != nil {
			tb.Fatal(err)
		}
		for _, f := range report.Findings {
			if f.Axiom == e.axiom && f.Source.Events() == e.events && strings.Contains(f.Source.String(), e.needs) {
				return n + 1
			}
		}
	}
	tb.Fatalf("%s of %s was not found in %d checks from seed %d", e.name, e.law, patience, seed)
	return 0
}

func TestErrataAreRediscovered(t *testing.T) {
	seed := testkit.Seed(t)
	for _, e := range errata {
		t.Logf("%s of %s: check %d", e.name, e.law, e.rediscover(t, seed))
	}
}

// BenchmarkErrata reports the checks needed over 10 seeds.
func BenchmarkErrata(b *testing.B) {
	for _, e := range errata {
		b.Run(e.name+"/"+e.law, func(b *testing.B) {
			var checks []uint64
			for seed := range uint64(10) {
				checks = append(checks, e.rediscover(b, seed+1))
			}
			b.ReportMetric(float64(testkit.Median(checks)), "median-checks")
			b.ReportMetric(float64(slices.Max(checks)), "most-checks")
		})
	}
}
