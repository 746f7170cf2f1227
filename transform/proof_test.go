package transform_test

import (
	"slices"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/model/literal"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// A claim is a law under a model.
type claim struct {
	*law.Law
	model string
}

// attempt runs the prover with no campaign behind it, which would hide a false proof.
func (c claim) attempt(t *testing.T) *prove.Result {
	s, skipped := trial.Bind(c.Law, engine.Of(testkit.Model(c.model)))
	if skipped != nil {
		return prove.Skipped(c.Name, c.model, skipped)
	}
	return testkit.Must(prove.Run(t.Context(), s, prove.Options{Steps: testkit.Steps(t), Alone: true}))
}

// eachClaim logs how many of a sample got each answer.
func eachClaim(t *testing.T, claims []claim, answer func(*testing.T, claim) string) {
	name := func(c claim) string { return c.Name + "@" + c.model }
	testkit.Tally(t, testkit.Sample(t, claims, 8), name, answer,
		testkit.AtLeast(10, "proved", "open"), testkit.AtLeast(50, "proved", "open", "not covered"))
}

func TestNoFalseRuleIsProved(t *testing.T) {
	var claims []claim
	for _, e := range catalogue(t) {
		for _, model := range slices.DeleteFunc(e.falls, func(name string) bool { return name == "nothing" }) {
			claims = append(claims, claim{e.Law, model})
		}
	}
	for _, l := range lawsOf("testdata/deep.rules") {
		claims = append(claims, claim{l, oracle.Default})
	}
	for _, l := range wrongMappings() {
		claims = append(claims, claim{l, "c-common"})
	}
	eachClaim(t, claims, func(t *testing.T, c claim) string {
		r := c.attempt(t)
		if r.IsProved() {
			t.Errorf("a false rule is proved:\n%s", c.Text)
		}
		return r.Outcome()
	})
}

// againstTheFuzzer gives a campaign to a law that is proved.
func againstTheFuzzer(t *testing.T, c claim) string {
	r := c.attempt(t)
	if !r.IsProved() {
		return r.Outcome()
	}
	if l := search(t, c.model, testkit.Seed(t), uint64(testkit.Count(t, "FENCEPOST_CHECKS", 3000)), c.Law)[0]; l.Status == campaign.Refuted {
		t.Errorf("under %s, this is proved:\n%s\nand refuted:\n%s", c.model, c.Text, l.Findings[0].Finding)
	}
	return r.Outcome()
}

func TestNoMutantOfATableIsBothProvedAndRefuted(t *testing.T) {
	testkit.Long(t)
	var claims []claim
	for _, mapping := range transform.Mappings() {
		for _, l := range weakenings(law.Of(mapping)) {
			claims = append(claims, claim{l, "c-common"})
		}
	}
	for _, l := range slices.Concat(relaxations("deorder"), relaxations("merge")) {
		claims = append(claims, claim{l, oracle.Default})
	}
	eachClaim(t, claims, againstTheFuzzer)
}

// A flag that a wcas sets is a register like any other.
func TestARuleDoesNotCaptureTheFlagOfAWeakCAS(t *testing.T) {
	l := lawOf("rule r { A = wcas.rlx X, E, U; store.rlx Y, V } => { store.rlx Y, V; A = wcas.rlx X, E, U }")
	for value, want := range map[string]int{"1": 1, "wcas_ok": 0} {
		if got := l.Targets(testkit.Program("thread { a = wcas.rlx x, 0, 1; store.rlx y, " + value + " }")); len(got) != want {
			t.Errorf("with %s it makes %v", value, got)
		}
	}
	if got := lawOf("rule r { A = V } => { A = 1; A = V }").Targets(testkit.Program("thread { _undefined = 0; store.rlx x, 1 }")); len(got) != 0 {
		t.Errorf("a variable has matched _undefined: %v", got)
	}
}

// Two unordered stores to z are ordered by mo, and that orders the fences around them.
func TestUnorderedPromotionAgainstLiteral(t *testing.T) {
	testkit.Long(t)
	source := testkit.Program(`
		thread {
			unordered {
				{ store.rlx p, 1; fence.sc; store.rlx z, 1; store.tso q, 1 }
				{ a = load.tso r; store.rlx z, 2; fence.sc; b = load.rlx s }
			}
		}
		thread { store.tso q, 2; store.tso u, 1 }
		thread { store.tso u, 2; store.tso r, 1 }
		thread { store.sc s, 1; c = load.sc p }`)
	drops := func(name string) []*lang.Program {
		targets := testkit.Must(transform.Lookup(name)).Targets(source)
		return slices.DeleteFunc(targets, func(p *lang.Program) bool { return slices.Contains(p.Names(), lang.Location("z")) })
	}
	if targets := drops("promote"); len(targets) != 1 || !literal.Confirms(source, targets[0], oracle.Default, oracle.Default, 2) {
		t.Errorf("the literal enumerator does not refute %v", targets)
	}
	if targets := drops("promote-repaired"); len(targets) != 0 {
		t.Errorf("the repair allows %v", targets)
	}
}
