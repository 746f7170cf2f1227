package exhaust

import (
	"slices"
	"strings"
	"testing"

	"github.com/fencepost-fuzz/fencepost/gen"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

func TestSeparableIsProvedOnlyOfModelsThatAre(t *testing.T) {
	for _, name := range testkit.SourceModels() {
		if want := name != "llvm"; engine.Of(testkit.Model(name)).Separable() != want { // there, a later use makes a race
			t.Errorf("%s: want %t", name, want)
		}
	}
	for text, want := range map[string]bool{
		"let rec r = po | rf | r ; r irreflexive r": true,
		"irreflexive po ; (rf & ext) ; po":          true,
		"empty (W * W) & loc & ext":                 true,
		"empty [F] ; ext ; [R]":                     false,
		"empty [F] ; po ; [R]":                      false,
		"empty range(po) & F":                       false,
		"irreflexive [F] ; po ; po^-1":              false,
		"acyclic [R] ; po | [W] ; po^-1":            false,
		"acyclic [F] ; int ; [R] | [R] ; po":        false,
		"let rec r = po^-1 | po ; r irreflexive r":  false,
		"~empty F":                              false,
		"undefined_unless empty (NA \\ IW) * F": false,
	} {
		if engine.Of(testkit.ModelOf([]string{text})).Separable() != want {
			t.Errorf("%s: want %t", text, want)
		}
	}
}

// glued runs each thread of b after one of a, with names of its own.
func glued(a, b *lang.Program) *lang.Program {
	p, later := a.Clone(), b.Clone()
	later.Walk(func(_ int, s *lang.Stmt) {
		if s.Loc != "" {
			s.Loc += "2"
		}
		if s.Reg != "" {
			s.Reg += "2"
		}
		s.MapLeaves(func(e *lang.Expr) *lang.Expr {
			if e.Op == lang.Var {
				return lang.Reg(e.Name.ID + "2")
			}
			return e
		})
	})
	p.Threads = append(p.Threads, make([][]lang.Stmt, len(later.Threads))...)
	for t, block := range later.Threads {
		p.Threads[t] = slices.Concat(p.Threads[t], block)
	}
	return p
}

func TestASeparableModelJudgesEachSideByItself(t *testing.T) {
	w, programs := testkit.NewWriter(t), gen.New(gen.Config{MaxEvents: 4, Accepts: testkit.ModelOf(nil).Accepts})
	tried := 0
	for range testkit.Count(t, "FENCEPOST_MUTANTS", 600) {
		m := testkit.ModelOf(w.Model())
		a, b := programs.Program(w.Uint64()), programs.Program(w.Uint64())
		if !engine.Of(m).Separable() || strings.ContainsAny(a.String()+b.String(), "&*") || strings.Contains(a.String()+b.String(), "while") {
			continue
		}
		a.Init, b.Init = nil, nil
		run := func(p *lang.Program) *oracle.Behaviours { return testkit.Must(m.Run(t.Context(), p, oracle.Options{})) }
		first, second := run(a), run(b)
		both := run(glued(a, b))
		if !first.Complete || !second.Complete || strings.Contains(b.String(), lang.Swapped) {
			continue
		}
		tried++
		undefined := both.Executions > 0 && (first.Undefined || second.Undefined)
		if both.Executions != first.Executions*second.Executions || both.Undefined != undefined {
			t.Fatalf("under\n%s\nthese are not judged apart:\n%s", m.Text(), glued(a, b))
		}
	}
	if tried < 100 {
		t.Errorf("only %d pairs were tried", tried)
	}
}

// smallest is the size of the first counterexample of up to so many events, or 0.
func smallest(t *testing.T, s *searcher, events int) (found int) {
	eachShape(events, func(sh *shape) {
		var r campaign.Report
		if found == 0 && testkit.Must(s.shape(t.Context(), sh, &r)) != nil {
			found = sh.n
		}
	})
	return found
}

const rulesAtSplits = falseRules + `
rule drop { fence.M } => { }
rule unorder { store.rlx X, U; store.rel Y, V } => { unordered { store.rlx X, U; store.rel Y, V } }
rule other { store.rlx X, U; A = load.rlx Y } => { store.rlx Y, U; A = load.rlx X }
rule stray { A = load.rlx X } => { A = load.rlx X; _ = load.na Y }
scheme shared to rc11ex86 { rule fence { fence.acq } => { store.na X, 1 } where fresh(X) }
`

func TestLeavingOutSplitsLosesNoSmallestCounterexample(t *testing.T) {
	w, laws := testkit.NewWriter(t), testkit.Must(transform.ParseRules("f", []byte(rulesAtSplits)))
	for _, name := range []string{"promote", "seq", "seq-fence", "compile-alt"} {
		laws = append(laws, testkit.Must(transform.Lookup(name)))
	}
	refuted := 0
	compare := func(l *transform.Law, m *oracle.Model, events int) {
		reduced, whole := searcherOf(l, m), searcherOf(l, m)
		whole.small = whole.Sketcher(law.Omissions{})
		got, want := smallest(t, reduced, events), smallest(t, whole, events)
		if got != want {
			t.Errorf("%s falls at %d events, and at %d without splits, under\n%s", l.Name(), want, got, m.Text())
		}
		refuted += min(want, 1)
	}
	for _, l := range laws {
		compare(l, testkit.Model(oracle.Default), 4)
		for range testkit.Count(t, "FENCEPOST_MUTANTS", testkit.Size(2, 3)) {
			compare(l, testkit.ModelOf(w.Model()), 3)
		}
	}
	if refuted < len(laws) {
		t.Errorf("only %d searches found anything", refuted)
	}
}

func TestASplitIsSearchedUnderAModelThatSeesAcrossIt(t *testing.T) {
	drop := testkit.Must(transform.ParseRules("f", []byte("rule drop { fence.sc } => { }")))[0]
	if got := smallest(t, searcherOf(drop, testkit.ModelOf([]string{"empty [F] ; ext ; [R]"})), 2); got != 2 {
		t.Errorf("the rule falls at %d events, want 2", got)
	}
}
