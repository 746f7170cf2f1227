package exhaust

import (
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/sweep"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

func TestOnlyAChangeThatTightensTheModelStrengthens(t *testing.T) {
	const usual = ""
	for _, c := range []struct {
		model, from, to string
		want            bool
	}{
		{usual, "store.na x, 1", "store.rel x, 1", true},
		{usual, "a = cas.sc.rlx x, 0, 1", "a = cas.sc x, 0, 1", true},
		{usual, "a = cas.acq x, 0, 1", "a = cas.sc.rlx x, 0, 1", false},
		{usual, "store.rlx x, 1", "store.na x, 1", false},
		{usual, "store.sc x, 1", "store.tso x, 1", false},
		{usual, "store.nt x, 1", "store.rlx x, 1", false}, // true, but coherence-iii loses pairs
		{"empty RLX", "store.rlx x, 1", "store.sc x, 1", false},
		{"~empty SC", "store.rlx x, 1", "store.sc x, 1", false},
		{"acyclic po \\ ([SC] ; po) | fr", "store.rlx x, 1", "store.sc x, 1", false},
		{"let rec r = [RLX] ; po | r ; fr irreflexive r", "store.rlx x, 1", "store.sc x, 1", false},
		{"undefined_unless empty SC", "store.rlx x, 1", "store.sc x, 1", false},
		{"empty SC & (R \\ W)", "a = cas.sc x, 0, 1", "a = cas.rlx x, 0, 1", false},
	} {
		m := testkit.Model(oracle.Default)
		if c.model != usual {
			m = testkit.ModelOf([]string{c.model})
		}
		stmts := testkit.Program("thread { " + c.from + "; " + c.to + " }").Threads[0]
		if got := engine.Of(m).Strengthens(&stmts[0], &stmts[1]); got != c.want {
			t.Errorf("%s to %s under %q: got %t", c.from, c.to, c.model, got)
		}
	}
}

const anyChange = `law change {
  rule load { A = load.M X } => { A = load.N X }
  rule store { store.M X, V } => { store.N X, V }
  rule rmw { A = rmw.M X, V } => { A = rmw.N X, V }
  rule fence { fence.M } => { fence.N }
  rule value { store.rlx X, V } => { store.rlx X, V + 1 }
}`

// unsoundOf counts the assignments of a shape's sketches, and those of them that are unsound.
func unsoundOf(t *testing.T, s *searcher, sketcher law.Sketcher, shape *lang.Program) (all, unsound uint64) {
	for open := range sketcher(shape) {
		sk := s.complete(open)
		if sweep.Count(sk.Factors) == 0 || s.sweeper.Load(t.Context(), sk, 0) != nil {
			continue
		}
		all += sweep.Count(sk.Factors)
		for range s.sweeper.Unsound() {
			unsound++
		}
	}
	return all, unsound
}

func TestNoUnsoundChangeOfModesIsLeftOut(t *testing.T) {
	w, change := testkit.NewWriter(t), testkit.Must(transform.ParseRules("f", []byte(anyChange)))[0]
	var shapes []*lang.Program
	eachShape(4, func(sh *shape) { shapes = append(shapes, sh.program()) })
	var omitted uint64
	for i := range testkit.Count(t, "FENCEPOST_MUTANTS", 100) {
		lines := w.Model()
		m := testkit.ModelOf(lines)
		if i%10 == 0 {
			m = testkit.Model(w.OneOf(testkit.SourceModels()...))
		}
		s := searcherOf(change, m)
		whole, reduced := s.Sketcher(law.Omissions{}), s.Sketcher(law.Omissions{Strengthens: s.Source.Strengthens})
		for range 12 {
			shape := shapes[w.IntN(len(shapes))]
			all, want := unsoundOf(t, s, whole, shape)
			some, got := unsoundOf(t, s, reduced, shape)
			if got != want {
				t.Fatalf("%d unsound of %d are left, in\n%s\nunder %s:\n%s", got, want, shape, m.Name(), strings.Join(lines, "\n"))
			}
			omitted += all - some
		}
	}
	if omitted == 0 {
		t.Error("nothing was left out")
	}
}
