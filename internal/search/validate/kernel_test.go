package validate

import (
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/corpus/herdlog"
	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// The name of each function says what becomes of its dependency. x86 keeps every order that one gives.
func TestLostDependenciesAreReported(t *testing.T) {
	m := testkit.KernelModel(t)
	for _, target := range []string{"aarch64", "riscv64", "powerpc64le", "x86_64"} {
		t.Run(target, func(t *testing.T) {
			t.Parallel()
			u, w := load(t, "testdata/kernel.c", "clang-22 -O2 --target="+target+"-linux-gnu"), newWorker(t, NewTheory(t.Context(), m))
			w.Contexts = 500
			for _, names := range u.Pairs {
				r, words := w.Judge(t.Context(), u, names), strings.Split(names[0], "_")
				if words[0] == "kept" || target == "x86_64" {
					if r.Verdict != NoneFound {
						t.Errorf("%s is %s: %s", r.Function, r.Verdict, r.Reason)
					}
					continue
				}
				if r.Verdict != Unsound || !strings.HasSuffix(r.Reason, words[1]+" dependency is lost") {
					t.Fatalf("%s is %s: %s", r.Function, r.Verdict, r.Reason)
				}
				confirm(t, r)
				test := testkit.Must(input.LoadFor(m, testkit.Write(t.TempDir(), "test.litmus", r.Finding.Function.Litmus)))
				a := testkit.Must(test.Run(t.Context(), m, "", oracle.Options{}))
				if seen := herdlog.Observation(herdlog.Witnesses(a.Behaviours, test.Litmus.Cond)); seen != "Never" || a.Len() < 2 {
					t.Errorf("the kernel's model says %s of\n%s", seen, r.Finding.Function.Litmus)
				}
			}
		})
	}
}
