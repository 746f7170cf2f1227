package within_test

import (
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/proof/within"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

func TestWhatFollowsFromWhat(t *testing.T) {
	for _, c := range []struct {
		given, goal string
		follows     bool
	}{
		{"acyclic po | rf", "acyclic addr ; rf", true},
		{"acyclic [R] ; addr | [R] ; data | rf", "acyclic [R] ; (data | addr) | rfe", true},
		{"acyclic po | [W] ; rf ; [R]", "irreflexive rf ; po", true},
		{"irreflexive (po | co)+", "acyclic po | coe", true},
		{"empty rmw \\ loc", "empty rmw \\ (loc | ext)", true},
		{"let rec r = po | r ; rf ; r\nirreflexive r", "let rec r = addr | r ; rfe ; r\nirreflexive r", true},
		{"~empty rfe", "~empty rf", true},

		{"acyclic addr | rf", "acyclic po | rf", false},
		{"irreflexive po | rf", "acyclic po | rf", false},
		{"irreflexive po ; rf", "irreflexive po ; rf ; po ; rf", false},
		{"acyclic po ; rf", "acyclic po? ; rf", false},
		{"acyclic po | rf", "acyclic po* | rf", false},
		{"acyclic [R] ; po | rf", "acyclic po | rf", false},
		{"acyclic po | rf", "empty po ; rf", false},
		{"acyclic po | rf", "acyclic po | rf^-1", false},
		{"empty rmw \\ (loc | ext)", "empty rmw \\ loc", false},
		{"let rec r = addr | r ; rf ; r\nirreflexive r", "let rec r = po | r ; rf ; r\nirreflexive r", false},
		{"let rec r = po and s = co\nirreflexive r", "let rec r = po and s = co\nirreflexive s ; s^-1", false},
		{"~empty rf", "~empty rfe", false},
		{"acyclic po\nundefined_unless empty rfe", "acyclic po", false},
	} {
		model := func(text string) *engine.Model {
			return engine.Of(testkit.Must(oracle.Parse("m.cat", []byte("RISCV m\n"+text))))
		}
		if err := within.Check(model(c.goal).Model, model(c.given).Model); (err == nil) != c.follows {
			t.Errorf("from %q to %q: %v", c.given, c.goal, err)
		}
	}
}
