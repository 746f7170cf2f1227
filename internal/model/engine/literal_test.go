package engine_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/fencepost-fuzz/fencepost/gen"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/model/literal"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

func explore(tb testing.TB, x *engine.Explorer, q engine.Query) literal.Behaviours {
	tb.Helper()
	var r engine.Result
	q.Names, q.Unroll = q.Program.Names(), 2
	if err := x.Explore(tb.Context(), q, &r); err != nil {
		tb.Fatalf("%v\n%s", err, q.Program)
	}
	b := literal.Behaviours{States: map[string]bool{}, Undefined: r.Undefined}
	for i := range r.States.Len() {
		b.States[fmt.Sprint(r.States.At(i))] = true
		b.Executions += r.States.Count(i)
	}
	return b
}

// TestAgainstLiteral compares states, races and counts of executions, by rows, by
// circuit and as a large path. FENCEPOST_PROGRAMS sets how many programs each model gets.
func TestAgainstLiteral(t *testing.T) {
	seed, programs := testkit.Seed(t), testkit.Count(t, "FENCEPOST_PROGRAMS", testkit.Size(250, 1000))
	for i, name := range testkit.SourceModels() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := engine.Of(testkit.Model(name))
			if slices.Contains(testkit.WithCycles, name) { // TestShortcutsAgainstLiteral has the executions with cycles
				name += literal.Causal
				m = engine.Of(testkit.Must(oracle.Parse("causal.cat", []byte(m.Text+"acyclic po | rf"))))
			}
			rows := m.NewExplorer()
			circuit, large := m.NewExplorer(), m.NewExplorer()
			large.LargeAfter(3)
			rows.CircuitAfter(-1)
			circuit.CircuitAfter(1)
			var sized []*gen.Generator
			for _, most := range []int{5, 6, 6, 7, 7, 7, 8} {
				sized = append(sized, gen.New(gen.Config{Accepts: m.Accepts, MaxEvents: most}))
			}
			racy := 0
			for n := range programs {
				p := sized[n%len(sized)].Program(seed<<32 + uint64(i)<<28 + uint64(n))
				want := literal.Run(p, name, p.Names(), 2)
				if want.Undefined {
					racy++
				}
				for _, x := range []*engine.Explorer{rows, circuit, large} {
					counted, quick := explore(t, x, engine.Query{Program: p, Count: true}), explore(t, x, engine.Query{Program: p})
					quick.Executions = want.Executions
					if diff := cmp.Diff(want, counted) + cmp.Diff(want, quick); diff != "" {
						t.Fatalf("(-literal +engine)\n%s\n%s", diff, p)
					}
				}
			}
			t.Logf("%d programs, %d of them racy", programs, racy)
			if racy == 0 && len(m.Races) > 0 {
				t.Error("no program raced")
			}
		})
	}
}

// ex86 leaves it to po to order a thread's updates, so unordered ones can read each other.
func TestUpdatesThatReadEachOther(t *testing.T) {
	p := testkit.Program("thread { unordered { a = xchg.tso x, 2; b = fadd.tso x, 3 } }")
	want := literal.Run(p, "ex86", p.Names(), 2)
	if diff := cmp.Diff(want, explore(t, engine.Of(testkit.Model("ex86")).NewExplorer(), engine.Query{Program: p, Count: true})); diff != "" || !want.States["[5 2 5]"] {
		t.Error(diff, want)
	}
}

func edited(pairs ...string) *engine.Model {
	text := testkit.Model(oracle.Default).Text()
	for i := 0; i < len(pairs); i += 2 {
		if !strings.Contains(text, pairs[i]) {
			panic("the model has no " + pairs[i])
		}
		text = strings.Replace(text, pairs[i], pairs[i+1], 1)
	}
	return engine.Of(testkit.Must(oracle.Parse("edited.cat", []byte(text))))
}

func without(axioms ...string) *engine.Model {
	var pairs []string
	for line := range strings.Lines(testkit.Model(oracle.Default).Text()) {
		for _, axiom := range axioms {
			if strings.HasSuffix(line, " as "+axiom+"\n") {
				pairs = append(pairs, line, "")
			}
		}
	}
	return edited(pairs...)
}

// What the engine proves of a model must not change an answer: the same model
// with nothing proved is the reference.
func TestFactsChangeNoAnswer(t *testing.T) {
	seed := testkit.Seed(t)
	for name, build := range map[string]func() *engine.Model{
		"no thin air":    func() *engine.Model { return without("no-thin-air") },
		"no coherence-i": func() *engine.Model { return without("coherence-i") },
		"no atomicity":   func() *engine.Model { return without("atomicity", "coherence-ii") },
		"only sc fences": func() *engine.Model { return edited("acyclic psc as sc", "empty [F] ; po ; [F] as odd") },
		"negated":        func() *engine.Model { return edited("acyclic psc as sc", "~empty rf & ext as odd") },
		"dependencies": func() *engine.Model {
			return edited("acyclic po | rf as", "acyclic addr | data | ctrl | rf | po-loc as")
		},
		"recursive": func() *engine.Model {
			return edited("let hb = (po_rc11 | sw)+", "let rec hb = po_rc11 | sw | hb ; hb")
		},
	} {
		fast, plain := build(), build()
		plain.Coherent, plain.SC = false, false
		plain.MayRace = []cat.Check{{Test: cat.IsEmpty, Negated: true}} // which never holds
		x, y := fast.NewExplorer(), plain.NewExplorer()
		x.CircuitAfter(2)
		y.CircuitAfter(-1)
		g := gen.New(gen.Config{MaxEvents: 6})
		for n := range uint64(300) {
			q := engine.Query{Program: g.Program(seed<<32 + n), Count: true}
			if diff := cmp.Diff(explore(t, y, q), explore(t, x, q)); diff != "" {
				t.Fatalf("%s (-plain +fast):\n%s\n%s", name, diff, q.Program)
			}
		}
	}
}

func TestFactsOfBuiltinModels(t *testing.T) {
	for _, name := range oracle.Builtins() {
		if m := engine.Of(testkit.Model(name)); !m.Coherent || !m.SC && m.Machine == nil {
			t.Errorf("%s: coherent %t, allows sc %t", name, m.Coherent, m.SC)
		}
	}
}

func TestNoAxiomIsAssumed(t *testing.T) {
	for axiom, test := range map[string][2]string{
		"no-thin-air": {"thread { a = load.rlx x; store.rlx y, 1 }\nthread { b = load.rlx y; store.rlx x, 1 }", "[1 1 1 1]"},
		"coherence-i": {"thread { a = load.rlx x; b = load.rlx x }\nthread { store.rlx x, 1 }", "[1 0 1]"},
	} {
		q := engine.Query{Program: testkit.Program(test[0])}
		if explore(t, edited().NewExplorer(), q).States[test[1]] || !explore(t, without(axiom).NewExplorer(), q).States[test[1]] {
			t.Errorf("%s should be what forbids %s", axiom, test[1])
		}
	}
}

func TestSelfDependentValueIsUnknown(t *testing.T) {
	p := testkit.Program("thread { a = load.rlx x; store.rlx y, a }\nthread { b = load.rlx y; store.rlx x, b + 1 }\nobserve")
	for m, want := range map[*engine.Model]bool{edited(): false, without("no-thin-air"): true} {
		var r engine.Result
		if err := m.Explore(t.Context(), engine.Query{Program: p}, &r); err != nil || r.SelfDependent != want {
			t.Errorf("self-dependent %t, want %t; %v", r.SelfDependent, want, err)
		}
	}
}

func crowd(threads int, mode lang.Mode) *lang.Program {
	text := ""
	for t := range threads {
		text += fmt.Sprintf("thread { store.%s x, %d; a = load.%[1]s y; store.%[1]s y, %d; b = load.%[1]s *(&x + (a == 1)) }\n", mode, t+1)
	}
	return testkit.Program(text)
}

func TestWorkersShareOneProgram(t *testing.T) {
	x := edited().NewExplorer()
	for _, mode := range []lang.Mode{lang.Rlx, lang.SC} {
		q := engine.Query{Program: crowd(4, mode), Count: true}
		alone := explore(t, x, q)
		q.Jobs = 3
		if diff := cmp.Diff(alone, explore(t, x, q)); diff != "" || alone.Executions < 5000 {
			t.Errorf("%d executions (-one worker +three):\n%.2000s", alone.Executions, diff)
		}
	}
}

func TestNothingIsAllocatedForACandidate(t *testing.T) {
	x, r := edited().NewExplorer(), new(engine.Result)
	p := testkit.Program(strings.Repeat("thread { store.rlx x, 1; a = load.rlx y; store.rlx y, 1; b = load.rlx x }\n", 3))
	q := engine.Query{Program: p, Names: p.Names(), Count: true}
	if n := testing.AllocsPerRun(3, func() { _ = x.Explore(t.Context(), q, r) }); n > 5 || r.States.Count(0) == 0 {
		t.Errorf("%v allocations for thousands of candidates", n)
	}
}
