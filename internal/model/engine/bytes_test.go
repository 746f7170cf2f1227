package engine_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/model/literal"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

func answer(tb testing.TB, m *engine.Model, p *lang.Program) (*engine.Result, literal.Behaviours) {
	tb.Helper()
	var r engine.Result
	if err := m.Explore(tb.Context(), engine.Query{Program: p, Names: p.Observed(), Unroll: 2, Hangs: true}, &r); err != nil {
		tb.Fatalf("%v\n%s", err, p)
	}
	b := literal.Behaviours{States: map[string]bool{}, Undefined: r.Undefined}
	for i := range r.States.Len() {
		b.States[fmt.Sprint(r.States.At(i))] = true
	}
	return &r, b
}

func TestBytesAgainstLiteral(t *testing.T) {
	for name, modes := range map[string][3]string{
		"sc":       {"rlx na", "rlx na", "sc"},
		"ex86":     {"tso", "tso tso nt", "tso"},
		"rc11":     {"rlx acq", "rlx rel", "rlx acqrel"},
		"rc11ex86": {"tso tso acq na", "tso tso rel nt", "tso"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			random, m := rand.New(rand.NewPCG(testkit.Seed(t), 1)), engine.Of(testkit.Model(name))
			defined := 0
			for range testkit.Count(t, "FENCEPOST_PROGRAMS", 100) {
				p := testkit.BytesProgram(random, modes[0], modes[1], modes[2])
				if again := testkit.Program(p.String()); again.String() != p.String() {
					t.Fatalf("%s\nreads back as\n%s", p, again)
				}
				if p.Events()+strings.Count(p.String(), "*2")+strings.Count(p.String(), "@1:2") > 6 { // too many parts for the literal enumerator
					continue
				}
				r, got := answer(t, m, p)
				if !r.Complete() {
					continue
				}
				want := literal.Run(p, name, p.Names(), 2)
				if want.Undefined { // it may do anything
					want.States = got.States
				} else {
					defined++
				}
				if diff := cmp.Diff(want, got); diff != "" {
					t.Fatalf("(-literal +engine)\n%s\n%s", diff, p)
				}
			}
			if defined < 5 {
				t.Errorf("only %d programs were compared by their states", defined)
			}
		})
	}
}

func TestUnorderedAgainstLiteral(t *testing.T) {
	random := rand.New(rand.NewPCG(testkit.Seed(t), 2))
	m := engine.Of(testkit.Must(oracle.Parse("causal.cat", []byte(testkit.Model("llvm").Text()+"acyclic po | rf"))))
	lines := strings.Split("a = load.unordered x;b = load.unordered x;b = load.rlx x;c = load.acq y;c = load.na x;"+
		"store.unordered x, 1;store.rlx x, 2;store.unordered x, 3;store.rel y, 1;fence.sc;fence.acqrel", ";")
	for range testkit.Count(t, "FENCEPOST_PROGRAMS", 150) {
		text := ""
		for range 2 {
			text += fmt.Sprintf("thread { %s; %s; %s }\n", lines[random.IntN(len(lines))], lines[random.IntN(len(lines))], lines[random.IntN(len(lines))])
		}
		p := testkit.Program(text)
		want := literal.Run(p, "llvm"+literal.Causal, p.Names(), 2)
		want.Executions = 0
		if _, got := answer(t, m, p); !cmp.Equal(want, got) {
			t.Fatalf("(-literal +engine)\n%s\n%s", cmp.Diff(want, got), p)
		}
	}
}

func TestFreshObjects(t *testing.T) {
	const publish = "thread { p = alloc 8; store.na *p@4:4, 7; store.%s x, p }\nthread { q = load.acq x; if q { a = load.na *q@4:4; %s } }\nobserve a"
	for text, undefined := range map[string]bool{
		fmt.Sprintf(publish, "rel", "free q"):                     false,
		fmt.Sprintf(publish, "rlx", "skip"):                       true,
		fmt.Sprintf(publish, "rel", "free q; free q"):             true,
		fmt.Sprintf(publish, "rel", "free q; _ = load.na *q:1"):   true,
		fmt.Sprintf(publish, "rel", "free q; store.na *q@4:4, 1"): true,
		fmt.Sprintf(publish, "rel", "store.na *q@8:1, 1"):         true,
		fmt.Sprintf(publish, "rel", "free q + 4"):                 true,
		fmt.Sprintf(publish, "rel", "free &x"):                    true,
		fmt.Sprintf(publish, "rel", "free 0"):                     false,
	} {
		p := testkit.Program(text)
		want := literal.Run(p, "rc11", p.Observe, 2)
		for _, name := range []string{"rc11", "c-common"} { // each finds addresses in its own way
			r, got := answer(t, engine.Of(testkit.Model(name)), p)
			if got.Undefined != undefined || want.Undefined != undefined || !undefined && (!r.Complete() || !cmp.Equal(got, want) || len(got.States) != 2) {
				t.Errorf("%s: got %v, complete %t, and the literal enumerator %v, for\n%s", name, got, r.Complete(), want, p)
			}
		}
	}
}

// Power has no agreed model of mixed sizes. What every reading says is an answer, and nothing else.
func TestAModelWithoutRulesForSizes(t *testing.T) {
	for text, complete := range map[string]bool{
		"thread { store.rlx x:2, 0x101 }\nthread { a = load.rlx x:2 }\nthread { b = load.rlx x:1 }":        true,
		"thread { store.rlx x:2, 0x101 }\nthread { a = load.rlx x:1; fence.sync; b = load.rlx x@1:1 }":     false,
		"thread { store.rlx x:1, 1; store.rlx x@1:1, 1 }\nthread { a = load.rlx x@1:1; b = load.rlx x:1 }": true,
	} {
		if r, _ := answer(t, engine.Of(testkit.Model("power")), testkit.Program("arch power\n"+text)); r.Complete() != complete {
			t.Errorf("complete is %t for\n%s", r.Complete(), text)
		}
	}
}

// The write of an Arm update reads nothing, which is not to say that it writes back a 0 that it read.
func TestASplitUpdateCanWriteZero(t *testing.T) {
	p := testkit.Program("arch aarch64\ninit x = 0x705\nthread { a = xchg.rlx x@1:1, 0 }\nobserve a, x")
	if _, got := answer(t, engine.Of(testkit.Model("aarch64")), p); !cmp.Equal(got.States, map[string]bool{"[7 5]": true}) {
		t.Error(got)
	}
}

func TestExecutionsOf256Events(t *testing.T) {
	program := func(stores int, flag string) *lang.Program {
		text := "thread {\n"
		for i := range stores {
			text += fmt.Sprintf("store.na x[%d], %d\n", i%40, i)
		}
		text += "store." + flag + " y, 1 }\nthread { f = load.acq y; if f {\n"
		for i := range 40 {
			text += fmt.Sprintf("a = load.na x[%d]; sum = sum + a\n", i)
		}
		return testkit.Program(text + "} }\nobserve f, sum")
	}
	m := engine.Of(testkit.Model("rc11"))
	want := literal.Behaviours{States: map[string]bool{"[0 0]": true, fmt.Sprint([]int{1, (133 + 172) * 20}): true}}
	if r, got := answer(t, m, program(173, "rel")); !cmp.Equal(want, got) || !r.Complete() {
		t.Error(got)
	}
	if _, err := testkit.Model("rc11").Run(t.Context(), program(174, "rel"), oracle.Options{}); err == nil || !strings.Contains(err.Error(), "256 events") {
		t.Error(err)
	}
	var r engine.Result
	if err := m.Explore(t.Context(), engine.Query{Program: program(173, "rlx"), UntilRace: true}, &r); err != nil || !r.Undefined {
		t.Error(err, r.Undefined)
	}
}
