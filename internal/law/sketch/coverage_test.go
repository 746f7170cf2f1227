package sketch_test

import (
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/law/apply"
	"github.com/fencepost-fuzz/fencepost/internal/law/sketch"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
)

func TestCoverageIsClaimedOnlyForShortSums(t *testing.T) {
	for sides, why := range map[string]string{
		"{ store.rlx X, V } => { store.rlx X, V + 1 - 1 }":                         "",
		"{ A = rmw.rlx X, V } => { A = rmw.sc X, V }":                              "",
		"{ store.rlx X, V } => { store.rlx X, V & 255 }":                           "computes with &",
		"{ A = fmax.rlx X, V; B = load.rlx X } => { A = fmax.rlx X, V; B = V }":    "what an update computes",
		"{ A = load.rlx X } => { B = load.rlx X; if B != 0 { A = B } }":            "may leave A as it was",
		"{ store.rlx X, V } => { store.rlx X, V + V + V + V + V + V + V + V + V }": "sum",
	} {
		got := sketch.RulesUncovered(apply.Bind(testkit.Group("rule r "+sides), lang.Op.Takes, lang.Op.Takes))
		if !strings.Contains(got, why) || (got == "") != (why == "") {
			t.Errorf("%s: got %q, want %q", sides, got, why)
		}
	}
}
