package regress_test

import (
	"encoding/xml"
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/fuzz"
	"github.com/fencepost-fuzz/fencepost/internal/search/regress"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

func change(tb testing.TB, old, text string, checks uint64, laws ...string) *regress.Result {
	baseline := testkit.Model(oracle.Default)
	if !strings.Contains(baseline.Text(), old) {
		tb.Fatalf("the model has no %s", old)
	}
	plan := fuzz.Options{Checks: checks, First: true, Seed: testkit.Seed(tb)}
	plan.Model = testkit.Must(oracle.Parse("new.cat", []byte(strings.Replace(baseline.Text(), old, text, 1))))
	for _, name := range laws {
		plan.Laws = append(plan.Laws, testkit.Must(transform.Lookup(name)))
	}
	return testkit.Must(fuzz.Compare(tb.Context(), plan, baseline))
}

var rejected = map[string][2]string{
	"hb from all of po": {"(po_rc11 | sw)+", "(po | sw)+"},
	"eco with rfi":      {"(rfe | mo | rb)+", "(rf | mo | rb)+"},
}

func TestRejectedDesignsBreakCompile(t *testing.T) {
	for name, edit := range rejected {
		r := change(t, edit[0], edit[1], 40_000, "compile")
		var junit struct {
			Failures []string `xml:"testsuite>testcase>failure"`
		}
		if err := xml.Unmarshal(testkit.Must(r.JUnit()), &junit); err != nil || len(r.Laws[0].Breaks) == 0 || len(junit.Failures) == 0 {
			t.Errorf("%s: %v\n%s", name, err, r)
		}
	}
}

func BenchmarkRejectedDesigns(b *testing.B) {
	for name, edit := range rejected {
		b.Run(name, func(b *testing.B) {
			b.ReportMetric(float64(change(b, edit[0], edit[1], 40_000, "compile").Laws[0].Breaks[0].Check), "checks")
		})
	}
}

func TestWiderSCBMendsE2AndBreaksMerge(t *testing.T) {
	testkit.Long(t)
	r := change(t, "po_nloc ; hb ; po_nloc", "po ; hb ; po", 60_000, "reorder", "merge")
	if reorder := r.Laws[0]; reorder.Change != regress.Mended || reorder.StoredMended != reorder.Stored || r.Laws[1].Change != regress.Broken {
		t.Fatal(r)
	}
	dir := t.TempDir()
	if err := r.Save(dir); err != nil {
		t.Fatal(err)
	}
	if back := testkit.Must(regress.Read(dir)); back.String() != r.String() {
		t.Errorf("stored as\n%s", back)
	}
}

func TestAnotherSpellingPasses(t *testing.T) {
	if r := change(t, "let hb = (po_rc11 | sw)+", "let rec hb = sw | hb ; hb | po_rc11", 3000, "promote", "seq", "drf"); r.Broken || len(r.Changes) > 0 || r.Replayed < 50 {
		t.Error(r)
	}
}
