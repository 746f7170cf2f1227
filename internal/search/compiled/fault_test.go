package compiled

import (
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/testkit"
)

func TestAStoreThroughAPointerIsOneStoreInEitherBranch(t *testing.T) {
	p := &Pair{}
	p.Source = testkit.Program("thread { a = load.rlx z; if a { p = &x } else { p = &y }; store.rlx *p, 1 }")
	p.Target = testkit.Program("thread { a = load.rlx z; if a { store.rlx x, 1 } else { store.rlx y, 1 } }")
	if grave, _ := p.differences(0); len(grave) > 0 {
		t.Errorf("%+v", grave)
	}
}
