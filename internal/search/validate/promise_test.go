package validate

import (
	"math/rand/v2"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/generate/functions"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
)

// A check of attributes that doubted all would pass every other test of it.
func TestWhatClangInfersIsMostlyShown(t *testing.T) {
	testkit.Compiler(t, "clang-22")
	dialect, random := functions.Dialect{}, rand.New(rand.NewPCG(1, 1))
	var list []*functions.Function
	for range 200 {
		list = append(list, dialect.Draw(random))
	}
	u := load(t, testkit.Write(t.TempDir(), "f.c", dialect.Write(list...).Text), "clang-22 -O2 -emit-llvm")
	shown, doubted := 0, 0
	for _, names := range u.Pairs {
		f, err := (&inquiry{Worker: &Worker{Theory: &Theory{}}, Unit: u}).open(names)
		if err != nil {
			continue
		}
		if what := f.Target.AddedPromise(f.Source); what != "" {
			t.Log(what)
			doubted++
		} else {
			shown++
		}
	}
	if shown < 150 || doubted > shown/20 {
		t.Errorf("%d are shown, and %d doubted", shown, doubted)
	}
}
