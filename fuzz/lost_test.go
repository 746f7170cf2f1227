package fuzz

import (
	"context"
	"testing"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/transform"
	"github.com/leanovate/gopter"
)

// The run is stopped as soon as a smaller source is tried, and so while a failure is being shrunk.
func TestAFailureOutlivesTheEndOfARun(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	source := testkit.Program("thread { store.rlx x, 1; store.rlx y, 1; store.rlx z, 1 }")
	o := Options{Jobs: 1, Checks: 10, Dir: t.TempDir(), Laws: testkit.Must(transform.ParseRules("r.rules", []byte("rule r { store.rlx X, V } => { }")))}
	o.Programs = func(*gopter.GenParameters) *gopter.GenResult {
		return gopter.NewGenResult(source, func(any) gopter.Shrink {
			stop()
			return gopter.NoShrink
		})
	}
	cut := testkit.Must(Campaign(ctx, o))
	if found := cut.Laws[0].Findings; !cut.Surprising() || len(found) != 1 || !found[0].Unshrunk {
		t.Fatalf("got %+v", cut.Laws[0])
	}
	if found := testkit.Must(Campaign(t.Context(), o)).Laws[0].Findings; len(found) != 1 || found[0].Events != 1 || len(testkit.Must(findings.Find(o.Dir))) != 1 {
		t.Errorf("going on gives %+v", found)
	}
}

func TestEveryUnknownCheckHasAReason(t *testing.T) {
	source := testkit.Program("thread { store.rlx x, 1; while a < 9 { a = fadd.rlx y, 1 } }")
	o := Options{Checks: 5, Laws: []*transform.Law{testkit.Must(transform.Lookup("compile"))}}
	o.Programs = func(*gopter.GenParameters) *gopter.GenResult { return gopter.NewGenResult(source, gopter.NoShrinker) }
	if l := testkit.Must(Campaign(t.Context(), o)).Laws[0]; l.Unknown != 5 || l.Reasons["a loop reached its bound"] != 5 {
		t.Errorf("got %+v", l)
	}
}
