package rules_test

import (
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/law/rules"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/google/go-cmp/cmp"
)

func TestAMatchBindsEachVariable(t *testing.T) {
	for _, c := range []struct {
		left, thread string
		want         map[string]string
	}{
		{"A = load.M X", "r = load.rlx y", map[string]string{"A": "r", "M": "rlx", "X": "y"}},
		{"store.M X, V; store.M X, U", "store.rel x, 1; store.rel x, a + 1", map[string]string{"M": "rel", "X": "x", "V": "1", "U": "a + 1"}},
		{"store.M X, V; store.M X, U", "store.rel x, 1; store.sc x, 2", nil},
		{"store.rlx X, V; store.rlx Y, V", "store.rlx x, 1; store.rlx x, 1", nil},
		{"_ = load.rlx X", "a = load.rlx x", nil},
		// V would mean something else once A is set.
		{"A = load.rlx X; store.rlx Y, V", "a = load.rlx x; store.rlx y, a", nil},
	} {
		b := rules.Instance{Rule: testkit.Group("rule r { " + c.left + " } => { }").Rules[0]}
		var got map[string]string
		if b.Matches(testkit.Program("thread { " + c.thread + " }").Threads[0]) {
			got = b.Describe()
		}
		if diff := cmp.Diff(c.want, got); diff != "" {
			t.Errorf("%s on %s: %s", c.left, c.thread, diff)
		}
	}
}

func TestARunTakesEveryLength(t *testing.T) {
	r := testkit.Group("rule r { fence.sc; ...S; fence.sc } => { fence.sc; ...S }").Rules[0]
	var lengths []int
	for _, n := range r.Ways(testkit.Program("thread { fence.sc; fence.sc; a = 1; fence.sc; a = 2 }").Threads[0]) {
		lengths = append(lengths, n)
	}
	if diff := cmp.Diff([]int{2, 4}, lengths); diff != "" {
		t.Error(diff)
	}
}
