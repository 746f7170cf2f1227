package checker_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/law/apply"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/proof/checker"
	"github.com/fencepost-fuzz/fencepost/internal/proof/lemma"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// parts gives those of a built-in law, or of the last in some text.
func parts(t *testing.T, model, nameOrText string) []*prove.Part {
	l, err := transform.Lookup(nameOrText)
	if err != nil {
		laws := testkit.Must(transform.ParseRules("test.rules", []byte(nameOrText)))
		l = laws[len(laws)-1]
	}
	s := testkit.Must(trial.Bind(law.Of(l), engine.Of(testkit.Model(model))))
	return testkit.Must(prove.Run(t.Context(), s, prove.Options{Jobs: 1})).Parts
}

const armRows = `scheme arm from c-common to aarch64 {
	rule load { A = load.rlx X } => asm { ldr A, [X] }
	rule load-sc { A = load.M X } => asm { ldar A, [X] } where M >= acq
	rule store { store.rlx X, V } => asm { str V, [X] }
	rule store-sc { store.M X, V } => asm { stlr V, [X] } where M >= rel
	rule fence-acq { fence.acq } => asm { dmb ishld }
	rule fence { fence.sc } => asm { dmb ish }
	rule xchg { A = xchg.acq X, V } => asm { swpa V, A, [X] }
	rule fadd { A = fadd.sc X, V } => asm { 1: ldaxr A, [X]; add T, A, V; stlxr S, T, [X]; cbnz S, 1b }
}`

const powerRows = `scheme power from c-common to %q {
	rule load { A = load.rlx X } => asm { ld A,0(X) }
	rule load-sc { A = load.sc X } => asm { sync; ld A,0(X); cmpd A,A; bne 1f; 1: isync }
	rule store-rel { store.rel X, V } => asm { lwsync; std V,0(X) }
	rule fence { fence.sc } => asm { sync }
	rule fadd { A = fadd.acq X, V } => asm { 1: ldarx A,0,X; add T,A,V; stdcx. T,0,X; bne 1b; isync }
}`

// FENCEPOST_EXECUTIONS says how many each proof meets.
func TestSummariesCoverConcreteExecutions(t *testing.T) {
	recursive := testkit.Write(t.TempDir(), "power.cat", testkit.RecursivePower().Text())
	for name, c := range map[string]struct{ model, law string }{
		"a scheme":              {"rc11ex86", "compile"},
		"a scheme with bans":    {"rc11ex86", "compile-alt-repaired"},
		"an agreement":          {"rc11ex86", "extend-ex86-repaired"},
		"updates of two events": {"c-common", armRows},
		"a bridge":              {"c-common", fmt.Sprintf(powerRows, recursive)},
		"two threads joined":    {"rc11ex86", "seq-nitia-repaired"},
		"a fence between two":   {"rc11ex86", "seq-fence"},
		"dropped accesses":      {"rc11ex86", "promote-repaired"},
		"an unused load":        {"c-common", "rule r { _ = load.na X } => { }"},
		"a swap":                {"c-common", "rule r { store.rel X, U; B = load.acq Y } => { B = load.acq Y; store.rel X, U }"},
		"a merge":               {"c-common", "rule r { store.rlx X, U; B = xchg.rlx X, V } => { store.rlx X, V; B = U }"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			covered := 0
			for _, p := range parts(t, c.model, c.law) {
				if p.Proof() == nil {
					t.Fatalf("%s is %s: %s %s", p.Name, p.Verdict, p.Why, p.Cycle)
				}
				for _, leg := range p.Proof() {
					covered += checker.Confront(t, leg.Problem, leg.Certificate, testkit.Seed(t), testkit.Count(t, "FENCEPOST_EXECUTIONS", testkit.Size(20, 60)))
				}
			}
			t.Logf("%d pairs are covered", covered)
			if covered == 0 {
				t.Error("no pair was met")
			}
		})
	}
}

func copyOf(c *checker.Certificate) (other *checker.Certificate) {
	if err := json.Unmarshal(testkit.Must(json.Marshal(c)), &other); err != nil {
		panic(err)
	}
	return other
}

// lists gives those of a part's summaries that are not empty, in a fixed order.
func lists(p *checker.Part, problem *checker.Problem) (all []*[]checker.Summary) {
	for id := range cat.ID(len(problem.Source.Nodes)) {
		for from := range p.Closures[id] {
			all = append(all, &p.Closures[id][from])
		}
	}
	for _, axiom := range p.Axioms {
		for i := range p.Cuts[axiom] {
			all = append(all, &p.Cuts[axiom][i].Paths)
		}
	}
	return slices.DeleteFunc(all, func(list *[]checker.Summary) bool { return len(*list) == 0 })
}

func TestADamagedCertificateIsRefused(t *testing.T) {
	proof := parts(t, "c-common", "compile")[0].Proof()[0]
	problem, sound := proof.Problem, proof.Certificate
	r := rand.New(rand.NewPCG(testkit.Seed(t), 0))
	pick := func(c *checker.Certificate) *[]checker.Summary {
		all := lists(&c.Parts[0], problem)
		return all[r.IntN(len(all))]
	}
	for name, damage := range map[string]func(*checker.Certificate){
		"no parts":           func(c *checker.Certificate) { c.Parts = nil },
		"a lost axiom":       func(c *checker.Certificate) { c.Parts[0].Axioms = c.Parts[0].Axioms[1:] },
		"an unknown axiom":   func(c *checker.Certificate) { c.Parts[0].Axioms[0] = 99 },
		"no tables":          func(c *checker.Certificate) { c.Parts[0].Closures = nil },
		"no cuts":            func(c *checker.Certificate) { c.Parts[0].Cuts = nil },
		"another automaton":  func(c *checker.Certificate) { c.Parts[0].Using ^= 1 },
		"no pruning":         func(c *checker.Certificate) { c.Pruning = 0 },
		"a lost summary":     func(c *checker.Certificate) { list := pick(c); *list = (*list)[1:] },
		"an unknown label":   func(c *checker.Certificate) { (*pick(c))[0].To = 9999 },
		"an unknown shape":   func(c *checker.Certificate) { (*pick(c))[0].Shape = 255 },
		"an unknown matrix":  func(c *checker.Certificate) { (*pick(c))[0].Runs = -1 },
		"a short matrix":     func(c *checker.Certificate) { c.Parts[0].Matrices[(*pick(c))[0].Runs] = nil },
		"runs that are none": func(c *checker.Certificate) { c.Parts[0].Matrices[(*pick(c))[0].Runs][0] = 1<<64 - 1 },
	} {
		for range 3 {
			c := copyOf(sound)
			damage(c)
			if checker.Check(t.Context(), problem, c) == nil {
				t.Errorf("it takes a certificate with %s", name)
			}
		}
	}
	if err := checker.Check(t.Context(), problem, copyOf(sound)); err != nil {
		t.Error(err)
	}
}

func TestACertificateProvesNoFalseNeighbour(t *testing.T) {
	proof := parts(t, "rc11", "compile-alt")[0].Proof()[0]
	s := testkit.Must(trial.Bind(law.Of(testkit.Must(transform.Lookup("compile-alt"))), engine.Of(testkit.Model("rc11ex86"))))
	claim := lemma.Claim{Law: s.Law, Generics: s.Generics, Source: s.Source, Target: s.Target, Instructions: apply.Instructions(s.Admits, s.Fences)}
	if checker.Check(t.Context(), &claim.Parts()[0].Problem, proof.Certificate) == nil {
		t.Error("compile-alt holds under rc11, and not under rc11ex86")
	}
}
