package prove

import (
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/model/literal"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// modelOf loads a built-in model, or parses one.
func modelOf(nameOrText string) *oracle.Model {
	if slices.Contains(oracle.Builtins(), nameOrText) {
		return testkit.Model(nameOrText)
	}
	return testkit.Must(oracle.Parse("test.cat", []byte(nameOrText)))
}

// subject binds a built-in law, or the last in some text.
func subject(model, nameOrText string) *trial.Subject {
	l, err := transform.Lookup(nameOrText)
	if err != nil {
		laws := testkit.Must(transform.ParseRules("test.rules", []byte(nameOrText)))
		l = laws[len(laws)-1]
	}
	return Bound([]*transform.Law{l}, modelOf(model))[0]
}

func within(a, b string) *trial.Subject {
	return testkit.Must(trial.Differ(engine.Of(modelOf(a)), engine.Of(modelOf(b)), true))
}

const (
	coherent  = "acyclic po-loc | rf | co | fr\n"
	dropFence = "rule r { fence.rel; fence.acqrel } => { fence.acqrel }"
)

func TestVerdicts(t *testing.T) {
	for name, c := range map[string]struct {
		subject *trial.Subject
		want    Verdict
		why     string
	}{
		"a raised mode":                {subject("rc11", "rule r { A = load.rlx X } => { A = load.acq X }"), Proved, ""},
		"a lowered mode":               {subject("rc11", "rule r { A = load.acq X } => { A = load.rlx X }"), Refuted, ""},
		"a new race":                   {subject("rc11", "rule r { store.rlx X, V } => { store.na X, V }"), Refuted, ""},
		"an added fence":               {subject("c-common", "rule r { store.rel X, V } => { store.rel X, V; fence.sc }"), Proved, ""},
		"a needless fence":             {subject("c-common", dropFence), Proved, ""},
		"a needed fence":               {subject("c-common", "rule r { fence.sc } => { fence.acqrel }"), Refuted, ""},
		"a fact that is needed":        {subject("c-common", "rule r { store.rel X, V } => { store.na X, V } where private(X)"), Proved, ""},
		"a fact that is too weak":      {subject("c-common", "rule r { store.rel X, V } => { store.na X, V } where sole_writer(X)"), Open, "may"},
		"a fact that is denied":        {subject("c-common", "rule r { A = load.acq X } => { A = load.na X } where !readonly(X)"), Open, "may"},
		"one fact or another":          {subject("c-common", "rule r { store.rel X, V; A = load.rlx Y } => { store.na X, V; A = load.rlx Y } where private(X) || private(Y)"), Open, "may"},
		"erratum E4":                   {subject("rc11ex86", "compile-alt"), Refuted, ""},
		"a law of all executions":      {subject("rc11ex86", "drf-repaired"), Open, "all the executions"},
		"two threads joined":           {subject("sc", "seq"), Proved, ""},
		"two that interact":            {subject("rc11ex86", "seq"), Open, "may break"},
		"a stronger model":             {within("rc11-lb", "rc11"), Proved, ""},
		"a weaker model":               {within("rc11", "rc11-lb"), Refuted, ""},
		"coherence, which is proved":   {within(coherent, "acyclic po | rf | co | fr"), Proved, ""},
		"coherence, which is not had":  {within(coherent, "acyclic po | rf"), Refuted, ""},
		"coherence of writes alone":    {within(coherent, "acyclic po-loc | co"), Refuted, ""},
		"atomicity, which is not had":  {within("irreflexive fr ; co", "acyclic po | rf | co"), Refuted, ""},
		"a recursive definition":       {within("let rec r = po | rf | r ; r\nirreflexive r", "acyclic po | rf"), Proved, ""},
		"an axiom that longer breaks":  {within("acyclic po | rf", "irreflexive (po | rf) ; (po | rf)?"), Refuted, ""},
		"a negated axiom":              {within("~empty rf", "acyclic po"), Open, "negated"},
		"a chosen order":               {within("with o from linearisations(W, co)\nacyclic o | po", "acyclic po"), Open, "chooses an order"},
		"a race of another kind":       {within(coherent, coherent+"undefined_unless acyclic po | rf | fr"), Open, "do not cover"},
		"a model that sees dependency": {subject("acyclic data | rf", "rule r { store.rlx X, V - V } => { store.rlx X, 0 }"), Open, "may break"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// An open case may be false, and what matters here is why the prover gives it up.
			r := testkit.Must(Run(t.Context(), c.subject, Options{Alone: c.want == Open}))
			if r.Verdict != c.want || !strings.Contains(r.Parts[0].Why, c.why) {
				t.Errorf("want %s %s, got\n%s", c.want, c.why, r)
			}
			for _, f := range r.Findings() {
				if model := f.Model.Name(); strings.HasPrefix(model, "rc11") && name != "a weaker model" && !literal.Confirms(f.Source, f.Target, model, f.TargetModel.Name(), f.Unroll) {
					t.Errorf("the literal enumerator does not confirm\n%s", f)
				}
			}
		})
	}
}

func TestValuesBeyondSums(t *testing.T) {
	testkit.Tool(t, "z3")
	for rule, want := range map[string]bool{
		"{ _ = for.rlx X, V; _ = for.rlx X, W } => { _ = for.rlx X, V | W }": true,
		"{ _ = fmax.rlx X, V; _ = fmax.rlx X, V } => { _ = fmax.rlx X, V }":  true,
		"{ _ = for.rlx X, V; _ = for.rlx X, W } => { _ = for.rlx X, V ^ W }": false,
		"{ store.rlx X, V } => { store.rlx X, V ^ ((V * V) == 152399025) }":  false,
	} {
		if r := testkit.Must(Run(t.Context(), subject("c-common", "rule r "+rule), Options{Alone: true})); r.IsProved() != want {
			t.Errorf("%s: %s", rule, r)
		}
	}
}

func TestARuleThatIsACaseOfAnotherReplays(t *testing.T) {
	const rules = `law both {
		rule any { A = load.M X } => { A = load.sc X } where c(M)
		rule one { A = load.rlx X } => { A = load.sc X }
	}`
	r := testkit.Must(Run(t.Context(), subject("c-common", rules), Options{}))
	if err := r.Save(t.TempDir()); err != nil || !r.IsProved() || r.Parts[1].FollowsFrom != "any" || r.Parts[0].FollowsFrom != "" {
		t.Fatal(r, err)
	}
	if again := testkit.Must(Replay(t.Context(), r.Path, nil)); !again.Replays || again.Searched {
		t.Error(again)
	}
}

func TestNothingIsTriedPastTheDeadline(t *testing.T) {
	r := testkit.Must(Run(t.Context(), subject(oracle.Default, "merge"), Options{Deadline: time.Now()}))
	if r.Verdict != Open || r.Parts[0].Why != "the time ran out" {
		t.Error(r)
	}
}

// FENCEPOST_MUTANTS says how many of the findings that ship are tried.
func TestNothingOnRecordAsRefutedIsProved(t *testing.T) {
	name := func(f *findings.Finding) string { return f.Path }
	testkit.Tally(t, testkit.Sample(t, findings.Known(), testkit.Size(4, 8)), name, func(t *testing.T, f *findings.Finding) string {
		r := pose(subject(f.TestedModel().Name(), f.Law))
		p := r.partOf(f)
		p.attemptWithin(t.Context(), r.subject, Options{Steps: testkit.Steps(t), Alone: true})
		if p.Verdict == Proved {
			t.Errorf("%s is proved, and refuted:\n%s", p.Name, f)
		}
		return p.Outcome()
	}, testkit.AtLeast(10, "open"))
}

func TestThePapersLawsAreProved(t *testing.T) {
	for name, model := range map[string]string{
		"compile": oracle.Default, "compile-read": oracle.Default, "strengthen": oracle.Default, "compile-alt": "rc11",
		"extend-rc11-repaired": oracle.Default, "extend-ex86-repaired": oracle.Default,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if r := testkit.Must(Run(t.Context(), subject(model, name), Options{})); !r.IsProved() || !slices.Contains(OnRecord(model), name) {
				t.Errorf("it should be proved, and on record:\n%s", r)
			}
		})
	}
}

// The whole record takes minutes, so FENCEPOST_MUTANTS says how many of its parts are proved again.
func TestTheRecordIsTrue(t *testing.T) {
	type entry struct {
		*Part
		of *Result
	}
	var entries []entry
	for _, model := range slices.Sorted(maps.Keys(shipped())) {
		for _, l := range OnRecord(model) {
			r := pose(subject(model, l))
			for _, p := range r.required() {
				entries = append(entries, entry{p, r})
			}
		}
	}
	name := func(e entry) string { return e.of.Law + "/" + e.Name + "@" + e.of.Model }
	testkit.Tally(t, testkit.Sample(t, entries, 2), name, func(t *testing.T, e entry) string {
		e.attempt(t.Context(), e.of.subject, 0, nil)
		if e.Verdict != Proved {
			t.Errorf("it is %s: %s %s", e.Verdict, e.Why, e.Cycle)
		}
		return string(e.Verdict)
	}, testkit.AtLeast(100, "proved"))
}

// Each route to "proved" ends in crossCheck. Here the prover is shown one law, and the fuzzer another.
func TestACounterexampleOutranksAProof(t *testing.T) {
	twoFaced := *subject("c-common", "rule r { fence.sc } => { }")
	twoFaced.Generics = subject("c-common", dropFence).Generics
	if r := testkit.Must(Run(t.Context(), &twoFaced, Options{Alone: true})); !r.IsProved() {
		t.Fatalf("the prover was not fooled:\n%s", r)
	}
	dir := t.TempDir()
	for route, r := range map[string]*Result{
		"Run": testkit.Must(Run(t.Context(), &twoFaced, Options{})),
		"Try": testkit.Must(Try(t.Context(), []*trial.Subject{&twoFaced}, Budget{Dir: dir}))[0],
	} {
		if r.Verdict != Refuted || len(r.Findings()) != 1 || !strings.Contains(r.String(), "both a proof and") {
			t.Errorf("%s gives\n%s", route, r)
		}
	}
	if stored := Find(dir); len(stored) > 0 {
		t.Errorf("a proof is stored: %v", stored)
	}
}

func TestABudgetIsKept(t *testing.T) {
	subjects := []*trial.Subject{nil, subject("c-common", dropFence), subject("c-common", "rule r { fence.sc } => { }")}
	for checks, want := range map[uint64]bool{1: false, 1_000_000: true} {
		results := testkit.Must(Try(t.Context(), subjects, Budget{Checks: checks}))
		if results[0].IsProved() || results[1].IsProved() != want || results[2].IsProved() {
			t.Errorf("with %d checks: %v", checks, results[1:])
		}
	}
}

// BenchmarkProofs times the search for each proof and its check, on all cores. It leaves out the
// fuzzer's cross-check.
func BenchmarkProofs(b *testing.B) {
	for _, model := range slices.Sorted(maps.Keys(shipped())) {
		for _, l := range OnRecord(model) {
			b.Run(l+"@"+model, func(b *testing.B) {
				for b.Loop() {
					if r := testkit.Must(Run(b.Context(), subject(model, l), Options{Alone: true})); !r.IsProved() {
						b.Fatal(r)
					}
				}
			})
		}
	}
}
