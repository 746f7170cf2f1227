package engine

import (
	"context"
	"errors"
	"math/bits"
	"os"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/google/go-cmp/cmp"
)

// ready gives an explorer that has been loaded with a program, under a model with some axioms.
func ready(t *testing.T, axioms, text string) *Explorer {
	compiled, err := cat.Compile(&textfile.File{Name: os.DevNull, Text: axioms}, cat.Search{Closed: true})
	if err != nil {
		t.Fatal(err)
	}
	p, err := lang.Parse("test.fp", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	x := Prepare(compiled).NewExplorer()
	x.begin(t.Context(), Query{Program: p, Names: p.Observed(), Unroll: 2}, new(Result))
	return x
}

const (
	anything = "empty 0"
	coherent = "acyclic po-loc | rf | co | fr"
)

func TestAFollowerTakesEachWayThroughABranch(t *testing.T) {
	x := &ready(t, anything, "thread { store.rlx x, 1 }\nthread { a = load.rlx x; if a { store.rlx y, 1 } }").follower
	type summary struct{ Writes, Constraints, Controlled int }
	var got []summary
	for more := true; more; more = x.advance() {
		x.follow()
		const read = 1
		got = append(got, summary{bits.OnesCount64(x.Sets[cat.W] &^ x.Sets[cat.IW]), len(x.constraints), bits.OnesCount64(x.Rel(cat.Ctrl)[read])})
	}
	if diff := cmp.Diff([]summary{{2, 1, 1}, {1, 1, 0}}, got); diff != "" {
		t.Error(diff)
	}
}

func TestAnEnumeratorLeavesOutOnlyWhatTheModelRejects(t *testing.T) {
	const apart = "thread { store.rlx x, 1 }\nthread { store.rlx x, 2 }\nthread { a = load.rlx x }"
	const together = "thread { store.rlx x, 1; store.rlx x, 2; a = load.rlx x }"
	for _, c := range []struct {
		axioms, program string
		want            int
	}{{anything, apart, 6}, {coherent, apart, 6}, {anything, together, 6}, {coherent, together, 1}} {
		x := &ready(t, c.axioms, c.program).enumerator
		got := 0
		x.onCandidate = func() { got++ }
		x.follow()
		x.plan()
		x.descend(0)
		if got != c.want {
			t.Errorf("under %s, %d candidates and not %d of\n%s", c.axioms, got, c.want, c.program)
		}
	}
}

func TestACandidateKnowsIfItIsSequentiallyConsistent(t *testing.T) {
	x := &ready(t, anything, "thread { store.rlx x, 1; a = load.rlx y }\nthread { store.rlx y, 1; b = load.rlx x }\nobserve a, b").Candidate
	got := map[[2]int64]bool{}
	x.onCandidate = func() {
		x.renew()
		x.computeState()
		got[[2]int64(x.State())] = x.IsSC()
	}
	x.follow()
	x.plan()
	x.descend(0)
	if diff := cmp.Diff(map[[2]int64]bool{{0, 0}: false, {0, 1}: true, {1, 0}: true, {1, 1}: true}, got); diff != "" {
		t.Error(diff)
	}
}

func TestAnAssessorAsksOnlyAboutANewState(t *testing.T) {
	// No execution is accepted unasked, since the model might forbid one that is sequentially consistent.
	x := ready(t, "empty po", "thread { store.rlx x, 1 }\nthread { store.rlx x, 1 }\nthread { store.rlx x, 1 }")
	x.pass()
	if x.judged != 1 || x.result.States.Len() != 1 {
		t.Errorf("of 6 candidates with one state, %d were judged, for %d states", x.judged, x.result.States.Len())
	}
}

func TestAMeterStopsAtItsBudgetOrItsContext(t *testing.T) {
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for want, m := range map[error]*meter{ErrBudget: {ctx: t.Context(), budget: 500}, context.Canceled: {ctx: ended}, nil: {ctx: t.Context()}} {
		for range 1000 {
			m.charge(0)
		}
		if !errors.Is(m.err, want) {
			t.Errorf("got %v, want %v", m.err, want)
		}
	}
}
