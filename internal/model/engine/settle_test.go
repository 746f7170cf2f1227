package engine_test

import (
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// Each program has 2^40 paths unless its tests are settled.
func TestATestWhoseAnswerIsKnownMakesNoPath(t *testing.T) {
	for name, text := range map[string]string{
		"the same test":     "thread { a = load.rlx x; if a + 1 < 2 { c = 1 }; " + strings.Repeat("if a + 1 >= 2 { b = b + 1 }; ", 40) + "}",
		"nothing writes it": "thread { a = load.rlx y; " + strings.Repeat("if a < b { c = 1 }; b = b + 1; ", 40) + "}",
	} {
		p := testkit.Program(text + "\nthread { store.rlx x, 1 }")
		var r engine.Result
		if err := engine.Of(testkit.Model("rc11")).Explore(t.Context(), engine.Query{Program: p, Names: p.Names(), Budget: 100}, &r); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestALocationThatOnlyAPointerWritesIsWritten(t *testing.T) {
	for _, writer := range []string{
		"store.rlx *(&y + 0), 1", "p = &y; store.rlx *p, 1", "p = load.rlx q; store.rlx *p, 1", "p = &x; p = p + (&y - &x); store.rlx *p, 1",
		"store.rlx *(&x + (&y - &x)), 1", "p = &y; r = p; _ = xchg.rlx *r, 1",
	} {
		p := testkit.Program("init q = &y\nthread { a = load.rlx y; if a > 0 { b = 1 } }\nthread { " + writer + " }\nobserve b")
		if b := testkit.Must(testkit.Model("c-common").Run(t.Context(), p, oracle.Options{})); !b.Has([]int64{1}) {
			t.Errorf("the write is missed in\n%s", p)
		}
	}
}

// Under llvm a race hangs on a use, so a wait is complete only where nothing races at all.
func TestAWaitIsJudgedByTheModelWithMoreRaces(t *testing.T) {
	const writer = "thread { store.na x, 1; store.rel y, 1 }\n"
	for reader, want := range map[string][2]bool{
		"while a == 0 { a = load.acq y }; b = load.na x; store.na z, b": {true, false},
		"b = load.na x; while a == 0 { a = load.acq y }; store.na z, b": {false, true},
		"b = load.na x; while a == 0 { a = load.acq y }; b = 0":         {false, false},
	} {
		b := testkit.Must(testkit.Model("llvm").Run(t.Context(), testkit.Program(writer+"thread { "+reader+" }"), oracle.Options{Unroll: 2}))
		if got := [2]bool{b.Complete, b.Undefined}; got != want {
			t.Errorf("complete and undefined are %v for %s", got, reader)
		}
	}
}
