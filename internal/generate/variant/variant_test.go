package variant

import (
	"fmt"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/internal/write/csource"
	"github.com/fencepost-fuzz/fencepost/lang"
)

func TestMembersDifferAndShareTheirThreads(t *testing.T) {
	seed, model := testkit.Seed(t), testkit.Model("c-common")
	g := New(model.Accepts, csource.Dialect{}, false)
	functions := 0
	for n := range uint64(40) {
		f := g.Family(seed<<16 + n)
		if again := g.Family(seed<<16 + n); again.All.String() != f.All.String() || again.Spelling != f.Spelling {
			t.Fatal("a family is not a function of its seed")
		}
		seen := map[string]bool{}
		for i := range Members {
			seen[fmt.Sprint(f.Member(i))] = true
		}
		if len(seen) != Members {
			t.Errorf("a family has %d different members", len(seen))
		}
		for _, thread := range testkit.Must(csource.Write(f.All, f.Spelling, csource.Dialect{}, "")).Threads {
			functions += thread.Functions
		}
	}
	if ratio := 40 * Members / functions; ratio < 10 {
		t.Errorf("there are only %d programs for each function", ratio)
	}
}

func TestAnOptimiserHasSomethingToDo(t *testing.T) {
	wanted := map[string]func(s *lang.Stmt) bool{
		"an unused result":             func(s *lang.Stmt) bool { return s.Op.RMW() && s.Reg == "" },
		"a result that is only tested": func(s *lang.Stmt) bool { return s.Op.RMW() && s.Style&csource.Unobserved != 0 },
		"an identity":                  func(s *lang.Stmt) bool { return s.Op == lang.FetchAnd && s.Value.Equal(lang.Int(-1)) },
		"a stronger failure":           func(s *lang.Stmt) bool { return s.Mode == lang.Rlx && s.FailMode == lang.SC },
		"a weaker failure":             func(s *lang.Stmt) bool { return s.Mode == lang.SC && s.FailMode == lang.Rlx },
		"a conditional plain store":    func(s *lang.Stmt) bool { return s.Op == lang.If && len(s.Body) == 1 && s.Body[0].Mode == lang.NA },
		"a selected pointer":           func(s *lang.Stmt) bool { return s.Addr != nil && s.Addr.Op == lang.Var },
		"a counted loop":               func(s *lang.Stmt) bool { return s.Op == lang.While && !waits(s) },
		"a wait in a helper":           func(s *lang.Stmt) bool { return waits(s) && s.Style&csource.InHelper != 0 },
		"a wide value":                 func(s *lang.Stmt) bool { return s.Op == lang.Store && s.Value.Value>>32 > 0 },
		"a non-temporal store":         func(s *lang.Stmt) bool { return s.Mode == lang.NT },
	}
	seed, g := testkit.Seed(t), New(testkit.Model("rc11ex86").Accepts, csource.Dialect{X86: true}, false)
	for n := uint64(0); n < 500 && len(wanted) > 0; n++ {
		g.Family(seed<<16 + n).All.Walk(func(_ int, s *lang.Stmt) {
			for name, is := range wanted {
				if is(s) {
					delete(wanted, name)
				}
			}
		})
	}
	for name := range wanted {
		t.Errorf("no family has %s", name)
	}
}
