package law_test

import (
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
)

func TestOnlyAShapeThatFallsInTwoHasASplit(t *testing.T) {
	for text, want := range map[string]bool{
		"thread { store.rlx x, 1; store.rlx y, 1 }\nthread { a = load.rlx y; b = load.rlx x }": true,
		"thread { store.rlx x, 1; store.rlx y, 1 }\nthread { a = load.rlx x; b = load.rlx y }": false,
	} {
		shape, tag := testkit.Program(text), int16(0)
		shape.Walk(func(_ int, s *lang.Stmt) {
			tag++
			s.Tag = tag
		})
		if got := law.WebOf(shape).Splitless(); got != want {
			t.Errorf("splitless is %t for\n%s", got, text)
		}
	}
}
