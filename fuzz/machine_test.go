package fuzz_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/fuzz"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// A deletion takes one rule out of a model. The smallest program that shows it has so many events.
type deletion struct {
	model, old, replacement string
	events                  int
}

var deletions = []deletion{
	{"riscv", "| [X] ; rfi", "", 5},
	{"riscv", "same-address | fence |", "same-address |", 5},
	{"riscv", "[Acq | AcqRel] ; po | ", "", 4},
	{"riscv", "po ; [Rel | AcqRel] | ", "", 4},
	{"riscv", "[RCsc] ; po ; [RCsc] | ", "", 4},
	{"riscv", "dependency = addr | ", "dependency = ", 4},
	{"riscv", "(data | ctrl | addr ; po)", "(ctrl | addr ; po)", 4},
	{"riscv", "(data | ctrl | addr ; po)", "(data | addr ; po)", 4},
	{"riscv", " | (addr | data) ; rfi", "", 6},
	{"riscv", "(data | ctrl | addr ; po)", "(data | ctrl)", 5},
	{"riscv", "empty rmw & (fre ; coe) as atomic", "", 3},
}

func (d deletion) models() (whole, edited *oracle.Model) {
	return testkit.Model(d.model), testkit.Edited(testkit.Model(d.model), d.old, d.replacement)
}

func firstFinding(s *fuzz.Summary, law int) *findings.Finding {
	if len(s.Laws[law].Findings) == 0 {
		return nil
	}
	return s.Laws[law].Findings[0].Finding
}

func TestDiffFindsTheSmallestProgramForAProcessor(t *testing.T) {
	for _, d := range deletions {
		t.Run(fmt.Sprint(d.old, d.replacement), func(t *testing.T) {
			t.Parallel()
			whole, edited := d.models()
			s := testkit.Must(fuzz.Diff(t.Context(), fuzz.Options{Model: whole, Checks: 40_000, Jobs: 1}, edited))
			if f := firstFinding(s, 0); f == nil || f.Source.Events() != d.events {
				t.Errorf("want %d events, and found %v", d.events, f)
			}
			if f := firstFinding(s, 1); f != nil {
				t.Errorf("a deletion forbids something:\n%v", f)
			}
		})
	}
}

func TestExhaustAgreesWithDiffForAProcessor(t *testing.T) {
	const most = 4
	for _, d := range testkit.Sample(t, deletions, testkit.Size(3, len(deletions))) {
		whole, edited := d.models()
		s := testkit.Must(fuzz.Exhaust(t.Context(), fuzz.Options{Model: whole, First: true}, most, edited))
		if f := firstFinding(s, 0); (f != nil) != (d.events <= most) || f != nil && f.Source.Events() != d.events {
			t.Errorf("without %s, want %d events, and found %v", d.old, d.events, f)
		}
	}
}

func TestRegressSaysWhichMappingsStillHold(t *testing.T) {
	weak := testkit.Edited(testkit.Model("riscv"), "between(W, Fence.w.r | Fence.w.rw | Fence.rw.r | Fence.rw.rw, R)", "0")
	r := testkit.Must(fuzz.Compare(t.Context(), fuzz.Options{Model: weak, Checks: 3000}, nil))
	if len(r.Laws) != 2 || r.Laws[0].Law != "to-riscv" || r.Laws[0].Change != "broken" || r.Baseline != "riscv" {
		t.Errorf("a fence that lets a load pass a store breaks to-riscv, but:\n%s", r)
	}
	// No mapping needs this rule.
	r = testkit.Must(fuzz.Compare(t.Context(), fuzz.Options{Model: testkit.Edited(testkit.Model("riscv"), " | (addr | data) ; rfi", ""), Checks: 1500}, nil))
	if r.Broken || r.Inconclusive {
		t.Error(r)
	}
}

func TestATargetModelReplacesThatOfAScheme(t *testing.T) {
	o := fuzz.Options{Laws: []*transform.Law{testkit.Must(transform.Lookup("to-riscv"))}, Checks: 3000, First: true, Dir: t.TempDir()}
	if s := testkit.Must(fuzz.Campaign(t.Context(), o)); s.Surprising() {
		t.Fatal(firstFinding(s, 0))
	}
	// The stored campaign has done its checks, but under another target.
	o.TargetModel = testkit.Edited(testkit.Model("riscv"), "same-address | fence |", "same-address |")
	if s := testkit.Must(fuzz.Campaign(t.Context(), o)); !s.Surprising() || firstFinding(s, 0).TargetModel.Name() != o.TargetModel.Name() {
		t.Error("the mapping holds with no fences")
	}
}

func TestAPatchToTheKernelsModelIsFound(t *testing.T) {
	kernel := testkit.KernelModel(t)
	for _, patch := range testkit.Sample(t, [][2]string{
		{"let wmb = [W] ; fencerel(Wmb) ; [W]", "let wmb = 0"},
		{"let rwdep = (dep | ctrl) ; [W]", "let rwdep = dep ; [W]"},
		{"irreflexive rb as rcu", ""},
		{"let po-unlock-lock-po = po ; [UL] ; (po|rf) ; [LKR] ; po", "let po-unlock-lock-po = 0"},
		{"let srcu-gp = [Sync-srcu]", "let srcu-gp = 0"},
		{"[M] ; fencerel(Before-atomic) ; [RMW] ; po? ; [M]", "0"},
	}, testkit.Size(2, 6)) {
		patched := testkit.Edited(kernel, patch[0], patch[1])
		s := testkit.Must(fuzz.Diff(t.Context(), fuzz.Options{Model: kernel, Checks: 60_000}, patched))
		if f := firstFinding(s, 0); f == nil {
			t.Errorf("nothing shows the loss of %s", patch[0])
		}
	}
}

func TestRulesAreTestedUnderTheKernelsModel(t *testing.T) {
	laws := testkit.Must(transform.ParseRules("kernel.rules", []byte(`arch linux
rule drop-wmb { fence.wmb } => { skip }
rule release-to-wmb { store.release X, V } => { fence.wmb; store.once X, V }
rule drop-grace-period { fence.sync_rcu } => { fence.mb }
# smp_mb__after_spinlock orders only what comes before the lock.
rule enter-section { store.once X, V; lock L } => { lock L; store.once X, V }
rule release-to-mb { store.release X, V } => { fence.mb; store.once X, V }
rule raise { A = load.M X } => { A = load.acq X } where M <= acq
`)))
	results := testkit.Must(fuzz.Run(t.Context(), fuzz.Options{Model: testkit.KernelModel(t), Laws: laws, Checks: 8000, First: true}))
	for _, r := range results {
		isFalse := slices.Contains([]string{"drop-wmb", "release-to-wmb", "drop-grace-period", "enter-section"}, r.Law)
		if (r.Findings != nil) != isFalse || !isFalse && r.Checks-r.Vacuous-r.Unknown < 4000 {
			t.Errorf("%+v", r)
		}
	}
}
