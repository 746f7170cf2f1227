package litmus_test

import (
	stdcmp "cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/fencepost-fuzz/fencepost/gen"
	"github.com/fencepost-fuzz/fencepost/internal/corpus/herdlog"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/lang/litmus"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

func states(tb testing.TB, t *litmus.Test, names []lang.Name) (list []string) {
	p := *t.Program
	if names != nil {
		p.Observe = names
	}
	b := testkit.Must(testkit.Model(oracle.Default).Run(tb.Context(), &p, oracle.Options{Filter: t.Filter, Unroll: 3}))
	for i := range b.Len() {
		state, _ := b.State(i)
		list = append(list, fmt.Sprint(state))
	}
	if b.Undefined {
		list = append(list, "undefined")
	}
	if !b.Complete {
		list = append(list, "incomplete")
	}
	return list
}

const (
	cTest = `C streaming
{ x = 0; int t[2] = {3, 4}; }
P0 (int* x, atomic_int* y) { _mm_stream_si32(x, 1); _mm_sfence(); atomic_store_explicit(y, 1, memory_order_release); }
P1 (atomic_int* x, atomic_int* y, int* t) {
  while (atomic_load_explicit(y, memory_order_acquire) == 0) {}
  int r = t[atomic_load(x)];
}
exists (1:r=3)
`
	x86Test = `X86_64 lock
{ }
 P0                | P1                ;
 L0:               | lock incl (n)     ;
 movl $1,%eax      | movl $0,%eax      ;
 xchgl %eax,(l)    | movl $5,%ebx      ;
 testl %eax,%eax   | lock; cmpxchgl %ebx,(m) ;
 jne L0            | movl $2,%ecx      ;
 lock subl $3,(n)  | lock xaddl %ecx,(m) ;
locations [n; m; 1:rcx;]
`
)

func TestConstructs(t *testing.T) {
	for text, want := range map[string]string{
		cTest:   "[4]",
		x86Test: "[5 7 -2]",
		strings.Replace(cTest, "_mm_sfence();", "", 1): "[3] [4]",
		"X86 intel\n{ 0:EBX=2; }\nP0 ;\nMOV EAX,[x] ;\nCMP EAX,$0 ;\nJE L ;\nMOV EBX,$9 ;\nL: LOCK; ADD [x],EBX ;\nexists x=2":                          "[2]",
		"C weak\n{}\nP0 (atomic_int* x) { int e = 0; int r = atomic_compare_exchange_weak(x, &e, 1); }\nexists (0:r=1 /\\ x=1)":                         "[0 0] [1 1]",
		"C filter\n{}\nP0 (atomic_int* x) { atomic_fetch_sub(x, 2); }\nP1 (atomic_int* x) { int r = atomic_exchange(x, 5); }\nfilter 1:r=0\nexists x=3": "[3]",
	} {
		if got := strings.Join(states(t, testkit.Must(litmus.Parse("f", []byte(text))), nil), " "); got != want {
			t.Errorf("got %s, want %s, for\n%s", got, want, text)
		}
	}
}

func TestErrors(t *testing.T) {
	testkit.Refuses(t, func(data []byte) error { _, err := litmus.Parse("f", data); return err }, map[string]string{
		"AArch64 a\n{ 0:X0=P0:L; }":                                             "its address as a value is not supported",
		"PPC a\n{}\nP0 ;\nnop ;\nexists x={1,2}":                                "a whole array is not supported",
		"MIPS MP\n{}":                                                           "f:1:1: this is a litmus test for MIPS",
		"C a\n{}\nP0 (int* x) { atomic_laod(x); }":                              `did you mean "atomic_load"?`,
		"C a\n{}\nP0 (int* x) { goto l; }":                                      `"goto" is not supported`,
		"C a\n{}\nP0 (int* x) { *x = 1; }\nexists 3:r=1":                        "f:4:8: the test has no thread 3",
		"X86_64 a\n{}\nP0 ;\njmp nowhere ;":                                     "needs a label",
		"C a\n{}\nP0 () { int r = " + strings.Repeat("(", 300):                  "over the limit of 200",
		"C a\n{}\nP0 () {}\nexists " + strings.Repeat(`x=1 /\ `, 20000) + "x=1": "over the limit of 10000",
	})
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	meaning := func(data []byte) (string, error) {
		test, err := litmus.Parse("f", data)
		if err != nil {
			return "", err
		}
		return test.Name + test.Program.String() + test.Question(), nil
	}
	testkit.ReadsAlike(t, cTest, "// ", meaning)
	testkit.ReadsAlike(t, x86Test, "// ", meaning)
	shouted := strings.NewReplacer("mov", "MOV", "lock ", "LOCK ", "eax", "EAX", "jne", "Jne").Replace(x86Test)
	if got := testkit.Must(meaning([]byte(shouted))); got != testkit.Must(meaning([]byte(x86Test))) {
		t.Errorf("letter case matters:\n%s", got)
	}
}

// written visits generated programs with their litmus text.
func written(t *testing.T, model string, n uint64, visit func(p *lang.Program, text, caveat string)) {
	seed, g := testkit.Seed(t), gen.New(gen.Config{Accepts: testkit.Model(model).Accepts, MaxEvents: 7})
	for i := range n {
		p, narrow := g.Program(seed<<32+i), false
		p.Walk(func(_ int, s *lang.Stmt) { narrow = narrow || s.Width != 0 })
		if narrow {
			continue // C would wrap the other writes to that location too
		}
		text, caveat, err := (&litmus.Test{Name: fmt.Sprint("t", i), Program: p, Quantifier: litmus.Forall, Cond: lang.Int(1)}).Write()
		if err != nil {
			t.Fatalf("%v\n%s", err, p)
		}
		visit(p, text, caveat)
	}
}

func TestThereAndBack(t *testing.T) {
	for _, model := range []string{"rc11ex86", "rc11", "ex86"} {
		written(t, model, 700, func(p *lang.Program, text, _ string) {
			back, err := litmus.Parse("f", []byte(text))
			if err != nil {
				t.Fatalf("%v\n%s", err, text)
			}
			var names []lang.Name // x86 renames registers, and keeps their order
			if back.Arch == "C" {
				names = p.Names()
			}
			want, got := states(t, &litmus.Test{Program: p}, nil), states(t, back, names)
			if diff := cmp.Diff(want, got); diff != "" && !strings.Contains(diff, "incomplete") {
				t.Fatalf("(-before +after)\n%s\n%s\n%s", diff, p, text)
			}
		})
	}
}

func TestAnArrayIsAskedAboutCellByCell(t *testing.T) {
	p := testkit.Program("thread { store.rlx *(&z + a), 1 }\nallow z == 1")
	text, _, err := (&litmus.Test{Program: p, Quantifier: litmus.Exists, Cond: p.Expect[0].Cond}).Write()
	if err != nil || !strings.Contains(text, "z[0]; ]\nexists (z[0]=1)") {
		t.Error(err, text)
	}
}

// herd7 refuses braces with no statement in them.
func TestNoBodyIsWrittenEmpty(t *testing.T) {
	p := testkit.Program("thread { skip }\nthread { a = load.rlx x; if a == 1 { skip } }")
	text, _, err := (&litmus.Test{Program: p, Quantifier: litmus.Forall, Cond: lang.Int(1)}).Write()
	if err != nil || regexp.MustCompile(`{\s*}`).MatchString(text) {
		t.Error(err, text)
	}
}

// Each release lets a program do one of these.
func TestATestIsComparableAndHasWarnings(t *testing.T) {
	test := testkit.Must(litmus.Parse("f", []byte(cTest)))
	test.Warnings = append(test.Warnings, &lang.Error{Msg: "a slip"})
	if seen := map[litmus.Test]int{*test: len(test.Warnings)}; seen[*test] == 0 || seen[litmus.Test{}] != 0 {
		t.Errorf("got %v", seen)
	}
}

func TestHerdRunsWhatWeWrite(t *testing.T) {
	for _, model := range []string{"rc11-pldi17", "ex86"} {
		herd := testkit.Herd(t)
		dir := t.TempDir()
		compared := 0
		written(t, model, 120, func(p *lang.Program, text, caveat string) {
			if caveat != "" || strings.Contains(text, "movnti") || strings.Contains(text, "sfence") {
				return // herd's own model takes movnti for a plain store, and sfence for mfence
			}
			path := filepath.Join(dir, "t.litmus")
			if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
				t.Fatal(err)
			}
			ctx, cancel := context.WithTimeout(t.Context(), 3*time.Second)
			defer cancel()
			log, err := herd(ctx, map[bool]string{true: "x86tso-mixed.cat", false: "rc11.cat"}[text[0] == 'X'], path).CombinedOutput()
			b := testkit.Must(testkit.Model(model).Run(t.Context(), p, oracle.Options{Unroll: 2}))
			if ctx.Err() != nil || !b.Complete || b.Undefined {
				return
			}
			back := testkit.Must(litmus.Parse("f", []byte(text)))
			ours := herdlog.Read(herdlog.String(back, testkit.Must(testkit.Model(model).Run(t.Context(), back.Program, oracle.Options{}))))[0]
			theirs := herdlog.Read(string(log))
			compared++
			if err != nil || len(theirs) != 1 || !cmp.Equal(ours.States, theirs[0].States) || len(ours.States) != b.Len() {
				t.Errorf("want %q, got %v\n%.300s\n%s", ours.States, err, log, text)
			}
		})
		t.Logf("%s: %d compared", model, compared)
		if compared < 20 {
			t.Errorf("%s: only %d were compared", model, compared)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range []string{cTest, x86Test, armTest, riscvTest, powerTest} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		test, err := litmus.Parse("f", data)
		if err != nil {
			return
		}
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
		defer cancel()
		_, _ = testkit.Model(stdcmp.Or(test.Program.Arch, oracle.Default)).Run(ctx, test.Program, oracle.Options{Filter: test.Filter}) // it must not panic
		if text, _, err := test.Write(); err == nil && text == "" {
			t.Fatal("wrote nothing")
		}
	})
}
