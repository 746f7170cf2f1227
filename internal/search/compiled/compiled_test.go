package compiled_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/fuzz"
	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	"github.com/fencepost-fuzz/fencepost/internal/search/compiled"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/cc"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

func tester(t *testing.T, command, model string) *compiled.Tester {
	made := testkit.Must(compiled.Under(t.Context(), testkit.Must(cc.Open(t.Context(), command)), testkit.Model(model)))
	t.Cleanup(made.Close)
	return made
}

// gcc gives the command of one for x86-64. Its functions need clang too.
func gcc(t *testing.T, flags string) string {
	testkit.Clang(t)
	return testkit.Compiler(t, "x86_64-linux-gnu-gcc") + " " + flags
}

func TestADamagedCompilerHasAFindingThatIsABugReport(t *testing.T) {
	seed := testkit.Seed(t)
	for _, d := range damages {
		if !d.quick {
			continue
		}
		t.Run(d.name, func(t *testing.T) {
			t.Parallel()
			command := damaged(t, d.compiler, d.edit)
			s := testkit.Must(fuzz.Campaign(t.Context(), fuzz.Options{Compiler: command, Seed: seed, Checks: compiled.Stride, First: true, Jobs: 1, Dir: t.TempDir()}))
			l := s.Laws[0]
			if len(l.Findings) != 1 || l.Findings[0].Events > 6 || !strings.HasPrefix(l.Findings[0].Identity, "an order is lost at") || !s.Surprising() {
				t.Fatalf("%d failures have these findings: %+v", l.Unsound, l.Findings)
			}
			dir := l.Findings[0].Path
			f := testkit.Must(findings.Load(dir))
			if c := testkit.Must(f.Replay(t.Context(), nil)); c.Verdict != oracle.Unsound {
				t.Errorf("without the compiler it is %s", c.Verdict)
			}
			report := string(testkit.Must(os.ReadFile(filepath.Join(dir, "report.md"))))
			for _, want := range []string{f.Compiler.Version, command, "void P1(void)", "\n    > ", "new outcome", "the source "} {
				if !strings.Contains(report, want) {
					t.Errorf("the report lacks %q:\n%s", want, report)
				}
			}
			// Each litmus test must ask for the outcome, and only the target's must have it.
			for file, m := range map[string]*oracle.Model{"source.litmus": f.Model, "target.litmus": f.TargetModel} {
				test := testkit.Must(input.Load(filepath.Join(dir, file)))
				b := testkit.Must(m.Run(t.Context(), test.Program, oracle.Options{Filter: test.Litmus.Cond}))
				shows := b.Len() > 0
				if f.TargetUndefined {
					shows = b.Undefined
				}
				if shows != (file == "target.litmus") {
					t.Errorf("%s has %d states with the outcome", file, b.Len())
				}
			}
			whole := strings.Replace(d.compiler, "clang", "", 1)
			if whole != d.compiler {
				whole = testkit.Clang(t) + whole
			}
			for other, want := range map[string]oracle.Verdict{command: oracle.Unsound, whole: oracle.Sound} {
				if got := testkit.Must(tester(t, other, "c-common").Replay(t.Context(), f)).Verdict; got != want {
					t.Errorf("with %s it is %s", other, got)
				}
			}
		})
	}
}

func TestShardsAndResumedRunsMakeTheSameChecks(t *testing.T) {
	t.Parallel()
	const checks = compiled.Stride + 100 // the last are whole programs
	run := func(dir string, shard, shards, checks uint64) *fuzz.Summary {
		o := fuzz.Options{Compiler: gcc(t, "-O0"), Checks: checks, Dir: dir, Shard: shard, Shards: shards}
		return testkit.Must(fuzz.Campaign(t.Context(), o))
	}
	counts := func(s *fuzz.Summary) []any {
		l := s.Laws[0]
		return []any{l.Law, l.Status, l.Checks, l.Vacuous, l.Sizes} // a solver may give up on another question
	}
	whole := run("", 0, 1, checks)
	l := whole.Laws[0]
	if l.Status != fuzz.Standing || l.Checks != checks {
		t.Fatalf("%+v", l)
	}
	if l.Functions < compiled.Stride || l.Functions > checks+compiled.Stride/4 {
		t.Errorf("%d functions were compiled, and each should be once", l.Functions)
	}
	a, b := t.TempDir(), t.TempDir()
	run(a, 0, 2, 500)
	run(a, 0, 2, checks)
	run(b, 1, 2, checks)
	if diff := cmp.Diff(counts(whole), counts(testkit.Must(fuzz.Merge(t.TempDir(), a, b)))); diff != "" {
		t.Error(diff)
	}
}

func TestACampaignGoesOnPastWhatACompilerFailsOn(t *testing.T) {
	t.Parallel()
	command := wrapper(t, `for in; do :; done
		grep -q fetch_xor "$in" 2>/dev/null && { echo 'internal compiler error' >&2; kill -ABRT $$; }
		exec `+gcc(t, `-O0 "$@"`))
	dir := t.TempDir()
	s := testkit.Must(fuzz.Campaign(t.Context(), fuzz.Options{Compiler: command, Checks: 250, Dir: dir}))
	if l := s.Laws[0]; l.Failures == 0 || l.Failures > l.Unknown || l.Judged() < l.Checks/2 || !strings.Contains(strings.Join(s.Warnings, "\n"), "the compiler failed") {
		t.Fatalf("%d failures, %d unknown, and %d judged: %v", l.Failures, l.Unknown, l.Judged(), s.Warnings)
	}
	least := 1000
	for _, incident := range testkit.Must(filepath.Glob(filepath.Join(dir, "incidents", "*"))) {
		text, why := testkit.Must(os.ReadFile(filepath.Join(incident, "source.c"))), testkit.Must(os.ReadFile(filepath.Join(incident, "why.txt")))
		if !strings.Contains(string(text), "fetch_xor") || !strings.Contains(string(why), "internal compiler error") {
			t.Errorf("%s does not have the cause", incident)
		}
		least = min(least, strings.Count(string(text), "f(")-strings.Count(string(text), "if("))
	}
	if least != 1 {
		t.Errorf("the least input has %d functions", least)
	}
}

func TestAnInstructionThatCannotBeReadIsNeverSound(t *testing.T) {
	t.Parallel()
	command := damaged(t, "x86_64-linux-gnu-gcc -O1", `s/^\s*ret$/ frob; ret/`)
	s := testkit.Must(fuzz.Campaign(t.Context(), fuzz.Options{Compiler: command, Checks: 200}))
	if l := s.Laws[0]; l.Unknown < 195 || l.Unreadable["frob"] < 180 || !s.Inconclusive() {
		t.Errorf("%+v", l)
	}
	a := testkit.Must(tester(t, command, "c-common").Check(t.Context(), testkit.Program("thread { store.rlx x, 1 }\nobserve x"), oracle.Options{}))
	if a.Verdict != oracle.Unknown || a.Opcodes["frob"] != a.Spellings {
		t.Errorf("%+v", a)
	}
}

// TestKnownBugs checks those whose very compiler is here.
func TestKnownBugs(t *testing.T) {
	for _, bug := range bugs {
		if bug.cause == "" {
			continue
		}
		name, _, _ := strings.Cut(bug.compiler, " ")
		t.Run(bug.name+"/"+name, func(t *testing.T) {
			t.Parallel()
			testkit.Tool(t, name)
			testkit.Clang(t)
			if c := testkit.Must(cc.Open(t.Context(), bug.compiler)); !c.Clang && !strings.Contains(c.Version, " 12.") {
				t.Skip("needs gcc 12")
			}
			p := testkit.Must(input.Load(testkit.Root("examples", "compilers", bug.name+".fp"))).Program
			a := testkit.Must(tester(t, bug.compiler, "c-common").Check(t.Context(), p, oracle.Options{}))
			if a.Finding == nil || a.Finding.Compiler.Fault != bug.cause || len(a.Finding.Compiler.AtFault)+len(a.Finding.Compiler.MissingBefore) == 0 {
				t.Fatalf("%+v", a)
			}
			if got := a.Finding.Compiler.Identity; got != bug.identity {
				t.Errorf("it is %q", got)
			}
		})
	}
}

// The source says that a non-temporal store may pass a release, and that sfence stops it.
func TestInlineAssemblyIsCompiledAndJudged(t *testing.T) {
	t.Parallel()
	const text = "thread { store.nt x, 1; sfence; store.rel y, 1 }\nthread { a = load.acq y; b = load.tso x }\nobserve a, b"
	for _, c := range []struct {
		program, edit string
		want          oracle.Verdict
	}{{text, "", oracle.Sound}, {text, "/sfence/d", oracle.Unsound}, {strings.Replace(text, "sfence;", "", 1), "", oracle.Sound}} {
		a := testkit.Must(tester(t, damaged(t, "x86_64-linux-gnu-gcc -O1", c.edit), "rc11ex86").Check(t.Context(), testkit.Program(c.program), oracle.Options{}))
		if a.Verdict != c.want || !slices.Equal(a.Comparison.Observed, []string{"a", "b"}) {
			t.Errorf("with %q it is %s:\n%s", c.edit, a.Verdict, c.program)
		}
	}
}

// A wcas that fails for no reason lets the source hang, and x86 has none such. That and a loop which
// is unrolled are not what is wrong here.
func TestALostHangIsNotTakenForALostWait(t *testing.T) {
	t.Parallel()
	p := testkit.Program(`thread { _ = wcas.rlx z, 0, 1; store.rlx x, 1; fence.sc; a = load.rlx y }
		thread { while c != 1 { c = load.rlx z }; while i < 1 { store.rlx y, 1; i = 1 }; fence.sc; b = load.rlx x }
		observe a, b`)
	command := damaged(t, "x86_64-linux-gnu-gcc -O1", `/lock orq.*rsp|mfence/d`)
	a := testkit.Must(tester(t, command, "c-common").Check(t.Context(), p, oracle.Options{}))
	if a.Finding == nil || a.Finding.Compiler.Fault != "an order is lost at a fence" {
		t.Errorf("%+v", a.Finding)
	}
}
