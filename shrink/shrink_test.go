package shrink_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/shrink"
)

func TestMinimise(t *testing.T) {
	p := testkit.Program(`init flag = 3
		thread { r = load.acq flag; if r == 3 { _ = fadd.sc other, 5; store.na data, r + 40 } }
		thread { fence.sc; s = cas.acqrel.rlx data, 7, 8 }
		thread { store.tso flag, 9 }`)
	got := shrink.Minimise(p, func(p *lang.Program) bool {
		return testkit.Must(testkit.Model(oracle.Default).Run(t.Context(), p, oracle.Options{})).Undefined
	})
	if diff := cmp.Diff(testkit.Program("thread { store.na x, 1 }\nthread { a = load.rlx x }").String(), got.String()); diff != "" {
		t.Error(diff)
	}
}

func TestPairKeepsItsDifference(t *testing.T) {
	program := func(first, second string) *lang.Program {
		return testkit.Program(`thread { store.rlx noise, 4 }
			thread { store.rlx data, 42; _ = load.rlx noise; ` + first + ` }
			thread { r = load.sc flag; if r == 7 { s = load.rlx data; store.rlx noise, 1 } ` + second + ` }`)
	}
	source, target := shrink.Pair(program("store.rel flag, 7", ""), program("store.rlx flag, 7", ""), func(s, u *lang.Program) bool {
		pair := oracle.Pair{Source: s, Target: u, Model: testkit.Model(oracle.Default)}
		return testkit.Must(oracle.Check(t.Context(), pair, oracle.Options{})).Verdict == oracle.Unsound
	})
	want := func(mode string) string {
		return testkit.Program("thread { store.rlx x, 1; store." + mode + " y, 1 }\nthread { a = load.acq y; b = load.rlx x }").String()
	}
	if diff := cmp.Diff(want("rel")+want("rlx"), source.String()+target.String()); diff != "" {
		t.Error(diff)
	}
}
