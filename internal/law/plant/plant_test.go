package plant_test

import (
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/law/apply"
	"github.com/fencepost-fuzz/fencepost/internal/law/plant"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
)

func TestARuleMatchesWhatIsPlantedForIt(t *testing.T) {
	w := testkit.NewWriter(t)
	for _, rule := range []string{
		"rule r { A = rmw.M X, V; fence.N } => { fence.N; A = rmw.M X, V } where M <= rel",
		"rule r { A = load.na X; ...S; B = load.na X } => { A = load.na X; ...S; B = A } where !uses(S, X) && !acquires(S)",
	} {
		set := apply.Bind(testkit.Group(rule), lang.Op.Takes, lang.Op.Takes)
		const draws = 200
		matched := 0
		for range draws {
			p := &lang.Program{Threads: [][]lang.Stmt{plant.New(set, lang.Op.Takes).Plant(w.IntN)}}
			sites := 0
			set.Sites(p, true, func(law.Site) { sites++ })
			matched += min(sites, 1)
		}
		if matched < draws*9/10 {
			t.Errorf("only %d of %d match %s", matched, draws, rule)
		}
	}
}
