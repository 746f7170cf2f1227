package engine_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/model/literal"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

func mutants() [literal.Mutants]*engine.Model {
	const thinAir = "acyclic po | rf as no-thin-air"
	with := func(axiom string) *engine.Model { return edited(thinAir, thinAir+"\n"+axiom) }
	return [...]*engine.Model{
		literal.Intact:       edited(),
		literal.ThinAir:      edited(thinAir, ""),
		literal.Dependencies: edited(thinAir, "acyclic addr | data | ctrl | rf"),
		literal.SomeWrite:    with("~empty W \\ IW"),
		literal.FenceNotLast: with("empty F \\ domain(po)"),
		literal.OneFence:     with("empty [F] ; po ; [F]"),
		literal.MustFence:    edited("empty race as", "~empty [R] ; po ; [F] as"),
		literal.DataOnly:     engine.Of(testkit.Must(oracle.Parse("data.cat", []byte("acyclic data | rf | co | fr")))),
	}
}

// Each of these is what a shortcut is about. R and S are registers, X and Y
// locations, V a value from 0 to 2, and MODE one that suits the instruction.
var tricky = strings.Split(strings.TrimSpace(`
	store.MODE X, V
	store.MODE X, 1
	store.MODE X, R
	R = load.MODE X
	R = load.MODE X; store.MODE Y, 1
	R = load.MODE X; store.MODE Y, R
	fence.acq
	R = load.MODE X; if R == 1 { store.MODE Y, V }
	R = load.MODE X; S = load.MODE *(&Y + (R == 1)); store.MODE X, 1
	R = load.MODE X; store.MODE *(&Y + R), V
	while R == 0 { R = load.MODE X }
	while R != 1 { R = load.MODE X; if R == 2 { _ = load.na Y } }
	while R == 0 { R = load.MODE X; fence.acq }
	while R == 0 { S = R; R = load.MODE X }
	while S == 0 { S = R; R = load.MODE X }
	while R == 0 { R = xchg.rlx X, V }
	R = 1; while R != 0 { R = cas.acq X, 0, 1 }
	while R == 0 { _ = wcas.rlx X, V, 1; R = wcas_ok }
	R = load.MODE X; while S < R + 1 { S = S + 1 }; S = 0
	while R == 0 { skip }
	while 1 { R = load.MODE X; if R == 1 { break } }
	while 1 { R = load.MODE X; if R == 1 { break }; S = load.MODE Y }
	while 1 { R = load.MODE X; if R == 1 { break }; S = R + 1 }
	while R != 1 { R = load.MODE X; if R == 1 { continue }; S = R + 1 }
	while R == 0 { R = load.MODE X; while 1 { if R == 1 { break }; S = 1; break } }
	R = fmax.rlx X, V
	R = 1; while R != 0 { R = xchg.acq X, 1 }; S = load.MODE Y
	while R != 1 { R = for.acqrel X, 0 }; S = load.MODE Y
	R = load.rlx X; while 1 { S = cas.acqrel X, R, (R + 1) % 3; if S == R { break }; R = S }
	while 1 { R = load.MODE X; if R == S { break }; S = R }
	unordered { R = wcas.rlx X, 1, 2; store.rlx Y, wcas_ok }`), "\n")

func trickyProgram(r *rand.Rand) *lang.Program {
	pick := func(words string) string { return strings.Fields(words)[r.IntN(len(strings.Fields(words)))] }
	text := ""
	for range 2 {
		text += "thread {\n"
		for range 1 + r.IntN(2) {
			regs, locs := pick("ab ba"), pick("xy yx")
			line := strings.NewReplacer("R", regs[:1], "S", regs[1:], "X", locs[:1], "Y", locs[1:], "V", pick("0 1 1 2")).Replace(tricky[r.IntN(len(tricky))])
			line = strings.ReplaceAll(line, "load.MODE", "load."+pick("rlx rlx rlx acq na"))
			text += strings.ReplaceAll(line, "store.MODE", "store."+pick("rlx rlx rlx rel rel na")) + "\n"
		}
		text += "}\n"
	}
	return testkit.Program(text)
}

// work bounds what the literal enumerator would spend on p.
func work(p *lang.Program) (events int) {
	p.Walk(func(_ int, s *lang.Stmt) {
		if s.Op == lang.While {
			events += 2 * (&lang.Program{Threads: [][]lang.Stmt{s.Body}}).Events()
		}
		if s.Op == lang.Xchg || s.Op == lang.FetchMax || s.Op == lang.FetchOr { // each of its rounds has a place in co to be chosen
			events += 3
		}
	})
	return events + p.Events()
}

// Whatever the engine finds must be there, and if it says that it is complete, one
// more round of each loop must add no state, race or hang.
func TestShortcutsAgainstLiteral(t *testing.T) {
	random, models := rand.New(rand.NewPCG(testkit.Seed(t), 0)), mutants()
	seen := map[string]int{}
	for programs := testkit.Count(t, "FENCEPOST_PROGRAMS", 500); programs > 0; {
		p := trickyProgram(random)
		if work(p) > 8 {
			continue
		}
		programs--
		wants := literal.Guess(p, p.Names(), 3, []int64{0, 1, 2})
		if programs%3 == 0 { // which means the same, and is judged in bytes
			p.Objects = []lang.Object{{Name: "x", Element: -64}}
		}
		for m, want := range wants {
			var r engine.Result
			if err := models[m].Explore(t.Context(), engine.Query{Program: p, Names: p.Names(), Unroll: 2, Hangs: true}, &r); err != nil {
				t.Fatal(err)
			}
			got := literal.Behaviours{States: map[string]bool{}, Undefined: r.Undefined, Hangs: r.Hangs}
			for i := range r.States.Len() {
				got.States[fmt.Sprint(r.States.At(i))] = true
			}
			if m >= int(literal.SomeWrite) && m < int(literal.DataOnly) { // these see how often a round is repeated
				got.Hangs, want.Hangs = false, false
			}
			if !r.Complete() { // then it may lack anything
				want.Undefined, want.Hangs = want.Undefined && got.Undefined, want.Hangs && got.Hangs
				maps.DeleteFunc(want.States, func(state string, _ bool) bool { return !got.States[state] })
			}
			if diff := cmp.Diff(want, got); diff != "" {
				t.Fatalf("mutant %d, complete %t (-literal +engine):\n%s\n%s", m, r.Complete(), diff, p)
			}
			if strings.Contains(p.String(), "while") && r.Complete() {
				seen[fmt.Sprint("complete loop under mutant ", m)]++
			}
			seen[fmt.Sprint("hangs ", r.Hangs)]++
		}
	}
	t.Log(seen)
	if len(seen) < 5+2 { // three mutants have no complete loop, since no round can be removed
		t.Error("some answer never came up")
	}
}

// The second search must not clear a race that only a run which never ends has.
func TestARaceBesideALoopThatNeverEnds(t *testing.T) {
	for _, text := range []string{
		"thread { store.na x, 1 }\nthread { while 1 { a = load.rlx x } }",
		"thread { store.na x:8, 1 }\nthread { while 1 { a = load.rlx x } }",
		"thread { store.na x[1], 1 }\nthread { while 1 { a = load.rlx x@8:8; b = xchg.rlx y, 0 } }",
	} {
		for m, extensible := range map[*engine.Model]bool{engine.Of(testkit.Model("rc11")): true, mutants()[literal.OneFence]: false} {
			if r, _ := answer(t, m, testkit.Program(text)); !r.Undefined && (extensible || r.Complete()) {
				t.Errorf("extensible %t: complete %t, and no race, for\n%s", extensible, r.Complete(), text)
			}
		}
	}
}

func TestFactsAreProvedOfTheModelsThatHaveThem(t *testing.T) {
	spell := func(m *engine.Model) string {
		f := m.Facts()
		return fmt.Sprintf("%t %t %t %t", f.Hereditary, f.Extensible, f.RacesSurvive, f.Causal || f.CausalInOrder)
	}
	for _, name := range testkit.SourceModels() {
		want := fmt.Sprint("true true true ", !slices.Contains(testkit.WithCycles, name))
		if name == "llvm" { // an event that uses a read makes a race of it
			want = "true true false false"
		}
		if got := spell(engine.Of(testkit.Model(name))); got != want {
			t.Errorf("%s: %s", name, got)
		}
	}
	for m, want := range map[*engine.Model]string{
		edited("let hb = (po_rc11 | sw)+", "let rec hb = po_rc11 | sw | hb ; hb"): "true true true true",
		mutants()[literal.ThinAir]:      "true true true false",
		mutants()[literal.Dependencies]: "true true true false",
		mutants()[literal.SomeWrite]:    "false false true true",
		mutants()[literal.FenceNotLast]: "false false true true",
		mutants()[literal.OneFence]:     "true false true true",
		mutants()[literal.MustFence]:    "true false false true",
		edited("acyclic psc as", "irreflexive singlestep(po) ; singlestep(po) ; rb as"): "false true true true",
		edited("acyclic psc as", "acyclic [FW] ; po ; rb as"):                           "false true true true",
		edited("acyclic psc as", "acyclic (po \\ ctrl) | rb as"):                        "false true true true",
	} {
		if got := spell(m); got != want {
			t.Errorf("got %s, want %s, for\n%s", got, want, m.Text[strings.Index(m.Text, "irreflexive hb"):])
		}
	}
}
