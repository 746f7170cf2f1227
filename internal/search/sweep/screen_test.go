package sweep

import (
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// survivors screens so many skeletons of a rule.
func survivors(t *testing.T, rule, model string, typed bool, cases uint64) (*trial.Subject, []trial.Case) {
	l := law.Of(testkit.Must(transform.ParseRules("test.rules", []byte(rule)))[0])
	s := testkit.Must(trial.Bind(l, engine.Of(testkit.Model(model))))
	s.Typed = typed
	screen, skeletons := NewScreen(s), s.Skeletons(12)
	seed := testkit.Seed(t)
	var list []trial.Case
	for n := range cases {
		key := sample.Mix(seed, n)
		c, ok := s.Choose(skeletons.Program(key), key)
		if !ok {
			continue
		}
		if _, survives := screen.Sift(t.Context(), &c, key); survives {
			list = append(list, c)
		}
	}
	return s, list
}

func TestASurvivorIsAnUnsoundInstance(t *testing.T) {
	for _, c := range []struct {
		rule, model string
		typed       bool
	}{
		{"rule r { fence.sc } => { fence.acqrel }", oracle.Default, false},
		{"rule r { A = load.M X } => { A = load.N X } where N < M", oracle.Default, true},
		{"rule r { store.M X, U; store.N Y, V } => { store.N Y, V; store.M X, U } where N >= rel && private(X)", "rc11", false},
		{"rule r { A = cas.M.F X, E, V } => { A = cas.M.G X, E, V } where G < F", "c-common", false},
		{"rule r { store.M X, U; ...S; fence.N } => { store.M X, U; ...S }", oracle.Default, false},
		{"rule r { store.tso X, U } => { store.nt X, U }", "ex86", false},
	} {
		s, list := survivors(t, c.rule, c.model, c.typed, 600)
		judge := s.NewJudge()
		if len(list) == 0 {
			t.Errorf("%s has no survivor", c.rule)
		}
		for _, survivor := range list {
			instance := false
			s.Sites(survivor.Source, false, func(site law.Site) {
				for at := range site.Instances(trial.Every) {
					other, ok := s.At(survivor.Source, at)
					instance = instance || ok && program.SameCode(other.Target, survivor.Target)
				}
			})
			verdict := judge.Judge(t.Context(), &survivor).Verdict
			if !instance || !s.Admits(survivor.Source) || verdict != oracle.Unsound && !program.Loops(survivor.Source) {
				t.Fatalf("%s: this is %s, and an instance is %t:\n%s\n%s", c.rule, verdict, instance, survivor.Source, survivor.Target)
			}
		}
	}
}

func TestASoundRuleHasNoSurvivor(t *testing.T) {
	if _, list := survivors(t, "rule r { store.M X, V } => { store.N X, V } where M < N", oracle.Default, false, 600); len(list) > 0 {
		t.Errorf("this survives:\n%s\n%s", list[0].Source, list[0].Target)
	}
}

func TestEveryModeIsInSomeLane(t *testing.T) {
	s := testkit.Must(trial.Bind(law.Of(testkit.Must(transform.Lookup("reorder"))), engine.Of(testkit.Model(oracle.Default))))
	screen := NewScreen(s)
	for _, in := range program.Instructions() {
		kind, drawn := ofAccess, in.Mode == lang.MF // which makes the event that fence.sc does
		if in.Op == lang.Fence {
			kind = ofFence
		}
		for l, row := range screen.rows[everyLevel][in.Op] {
			drawn = drawn || row[0] == in.Mode && draws()[0][kind][l] != [sampleWords]uint64{}
		}
		if !drawn {
			t.Errorf("%s is in no lane", in)
		}
	}
}
