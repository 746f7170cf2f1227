package apply_test

import (
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/law/apply"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/google/go-cmp/cmp"
)

func TestARuleAppliesWhereItsConditionHolds(t *testing.T) {
	set := apply.Bind(testkit.Group("rule r { store.rel X, V } => { store.rlx X, V } where private(X)"), lang.Op.Takes, lang.Op.Takes)
	p := testkit.Program("thread { store.rel x, 1; if 1 { store.rel y, 1 } }\nthread { a = load.rlx x }")
	var got []string
	set.Sites(p, false, func(at law.Site) { got = append(got, set.Apply(p, at).Target.String()) })
	want := testkit.Program("thread { store.rel x, 1; if 1 { store.rlx y, 1 } }\nthread { a = load.rlx x }")
	if diff := cmp.Diff([]string{want.String()}, got); diff != "" {
		t.Error(diff)
	}
}

// The first row does not take a constant, so the prover must be given the second too.
func TestTheProverMeetsEveryRowThatMayApply(t *testing.T) {
	g := testkit.Group(`scheme s to ex86 {
		rule register { store.sc X, R } => { store.tso X, R; mfence; R = R }
		rule any { store.sc X, V } => { store.tso X, V }
		rule hidden { store.sc X, 1 } => { store.nt X, 1 }
	}`)
	x86 := testkit.Model("ex86").Accepts
	scheme := apply.Scheme{Group: g, Set: apply.Bind(g, lang.Op.Takes, x86), SourceHas: lang.Op.Takes, TargetHas: x86}
	var rows []string
	scheme.Generics(testkit.Program("thread { store.sc x, value }").Threads[0], func(instance law.Generic) bool {
		rows = append(rows, g.Rules[instance.Rule].Name)
		return true
	})
	if diff := cmp.Diff([]string{"register", "any"}, rows); diff != "" {
		t.Error(diff)
	}
}
