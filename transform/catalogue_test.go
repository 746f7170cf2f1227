package transform_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/literal"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
)

var catalogueModels = []string{"c-common", "rc11", "rc11ex86"}

// An entry is a law of examples/rules, with what its comment says of it.
type entry struct {
	*law.Law
	file, source string
	falls        []string
}

func catalogue(tb testing.TB) (entries []entry) {
	heading := regexp.MustCompile(`# Source: (.*)\.\n# Falls under: (.*)\.\n(?:rule|scheme) (\S+)`)
	for _, path := range testkit.Must(filepath.Glob(testkit.Root("examples", "rules", "*.rules"))) {
		headings := heading.FindAllStringSubmatch(string(testkit.Must(os.ReadFile(path))), -1)
		for i, l := range lawsOf(path) {
			if i >= len(headings) || headings[i][3] != l.Name {
				tb.Fatalf("%s: %s lacks its source or its verdict", path, l.Name)
			}
			entries = append(entries, entry{l, filepath.Base(path), headings[i][1], strings.Split(headings[i][2], ", ")})
		}
	}
	return entries
}

// patience is far more checks than any false rule of the catalogue has needed.
const patience = 2_000_000

// FENCEPOST_CHECKS says how many checks a rule gets if it should stand.
func TestCatalogueVerdicts(t *testing.T) {
	seed, checks := testkit.Seed(t), uint64(testkit.Count(t, "FENCEPOST_CHECKS", testkit.Size(200, 20_000)))
	for _, model := range catalogueModels {
		var falling, standing []*law.Law
		for _, e := range catalogue(t) {
			if slices.Contains(e.falls, model) {
				falling = append(falling, e.Law)
			} else {
				standing = append(standing, e.Law)
			}
		}
		for _, l := range search(t, model, seed, checks, standing...) {
			if l.Status != campaign.Standing {
				t.Errorf("under %s, %s is %s after %d checks", model, l.Law, l.Status, l.Checks)
			}
		}
		for _, l := range search(t, model, seed, patience, falling...) {
			if l.Status != campaign.Refuted {
				t.Errorf("under %s, %s is %s after %d checks", model, l.Law, l.Status, l.Checks)
				continue
			}
			// The literal enumerator knows no hangs, and no execution with a cycle of po and rf.
			if f := l.Findings[0].Finding; f.Axiom != "hang" && model != "c-common" && !literal.Confirms(f.Source, f.Target, model, f.TargetModel.Name(), f.Unroll) {
				t.Errorf("under %s, the literal enumerator does not confirm %s:\n%s", model, l.Law, f.Source)
			}
		}
	}
}

func TestTheCataloguePageIsCurrent(t *testing.T) {
	entries := catalogue(t)
	table := "| Rule | " + strings.Join(catalogueModels, " | ") + " | Described in |\n|---|---|---|---|---|\n"
	for _, e := range entries {
		table += fmt.Sprintf("| [`%s`](../../examples/rules/%s) |", e.Name, e.file)
		for _, model := range catalogueModels {
			table += map[bool]string{true: " **falls** |", false: " stands |"}[slices.Contains(e.falls, model)]
		}
		table += " " + e.source + " |\n"
	}
	if page := string(testkit.Must(os.ReadFile(testkit.Root("docs", "reference", "catalogue.md")))); !strings.Contains(page, table) || len(entries) < 40 {
		t.Errorf("docs/reference/catalogue.md should have this table:\n%s", table)
	}
}

// BenchmarkCatalogue times each false rule alone, under each model that refutes it.
func BenchmarkCatalogue(b *testing.B) {
	var medians []time.Duration
	for _, e := range catalogue(b) {
		for _, model := range slices.DeleteFunc(e.falls, func(name string) bool { return name == "nothing" }) {
			var times []time.Duration
			for seed := range uint64(5) {
				start := time.Now()
				if search(b, model, seed+1, patience, e.Law)[0].Status != campaign.Refuted {
					b.Fatalf("%s stands under %s", e.Name, model)
				}
				times = append(times, time.Since(start))
			}
			medians = append(medians, testkit.Median(times))
			fmt.Printf("%s\t%s\tmedian %.2f s\tslowest %.2f s\n", e.Name, model, testkit.Median(times).Seconds(), slices.Max(times).Seconds())
		}
	}
	b.ReportMetric(testkit.Median(medians).Seconds(), "median-s")
}
