package fuzz

import (
	"slices"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/random"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

func TestMostChecksTestSomething(t *testing.T) {
	checks := uint64(testkit.Size(800, 3000))
	seed := testkit.Seed(t)
	for _, l := range transform.Builtins() {
		work := random.New(bind(l.Name(), testkit.Model(oracle.Default)), nil).Pipeline().Check
		var idle uint64
		for n := range checks {
			var report campaign.Report
			if err := work(t.Context(), seed, n, &report); err != nil || report.Unmatched > 0 {
				t.Fatalf("%s has no case %d: %v", l.Name(), n, err)
			}
			idle += report.Vacuous + report.Unknown
			for _, f := range report.Findings {
				instance := slices.ContainsFunc(l.Targets(f.Source), func(p *lang.Program) bool { return p.String() == f.Target.String() })
				if !instance || f.Source.Events() > report.Source.Events() {
					t.Errorf("shrinking left the law:\n%s", f)
				}
			}
		}
		if idle > checks/5 {
			t.Errorf("%s: %d of %d checks were vacuous or unknown", l.Name(), idle, checks)
		}
	}
}

// The counterexamples of these have 8 or 9 events, and random programs alone seldom meet them.
const deepRules = `
rule unused-before-fence { _ = load.rlx X; fence.acq } => { fence.acq }
rule write-back { A = load.na X; store.rel Y, W; B = load.acq Z; store.na X, A } => { A = load.na X; store.rel Y, W; B = load.acq Z }
rule unused-acquire-relaxed { fence.acq; _ = load.acq X } => { fence.acq; _ = load.rlx X }
`

func TestTheScreenFindsDeepCounterexamples(t *testing.T) {
	laws := testkit.Must(transform.ParseRules("deep.rules", []byte(deepRules)))
	summary := testkit.Must(Campaign(t.Context(), Options{Laws: laws, Seed: testkit.Seed(t), Checks: 15_000, First: true}))
	for _, l := range summary.Laws {
		if l.Status != Refuted {
			t.Errorf("%s is %s after %d checks", l.Law, l.Status, l.Checks)
		}
	}
}

func TestWhatIsScreenedIsCountedApart(t *testing.T) {
	laws := []*transform.Law{testkit.Must(transform.Lookup("merge")), testkit.Must(transform.Lookup("compile"))}
	summary := testkit.Must(Campaign(t.Context(), Options{Laws: laws, Checks: 500}))
	rule, scheme := summary.Laws[0], summary.Laws[1]
	if rule.Checks != 500 || rule.Screened < 50_000 || scheme.Checks != 500 || scheme.Screened != 0 {
		t.Errorf("%d checks and %d screened of a rule, and %d and %d of a scheme", rule.Checks, rule.Screened, scheme.Checks, scheme.Screened)
	}
}
