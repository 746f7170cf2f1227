package validate

import (
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/model/literal"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/cc"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/smt"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// patience is so long that a search ends by its count of contexts, on any machine.
const patience = 10 * time.Minute

// load skips if the command, or the clang that must read C, is missing. Without a command the file is a pair.
func load(tb testing.TB, file, command string) *Unit {
	in := &Input{Job: cc.Job{File: file}}
	if command != "" {
		in.Words = strings.Fields(command)
		testkit.Compiler(tb, in.Words[0])
	}
	if language, _ := cc.LanguageOf(file); language == cc.C {
		testkit.Clang(tb)
	}
	u, err := in.Load(tb.Context())
	if err != nil {
		tb.Fatal(err)
	}
	return u
}

func newWorker(tb testing.TB, theory *Theory) *Worker {
	w := theory.NewWorker(patience)
	tb.Cleanup(w.Close)
	return w
}

func needSolver(tb testing.TB) {
	if smt.Find() == nil {
		testkit.Compiler(tb, "z3")
	}
}

func needX86(tb testing.TB) {
	if runtime.GOARCH != "amd64" || runtime.GOOS != "linux" {
		tb.Skip("the compiler must be for Linux on x86-64")
	}
}

func textOf(path string) string { return string(testkit.Must(os.ReadFile(path))) }

// confirm checks a finding from its own files, and by the literal enumerator where that knows its models.
func confirm(t *testing.T, r *Result) {
	dir := filepath.Join(t.TempDir(), "finding")
	if err := r.Finding.Save(dir); err != nil {
		t.Fatal(err)
	}
	f := testkit.Must(findings.Load(dir))
	if c := testkit.Must(f.Replay(t.Context(), nil)); c.Verdict != oracle.Unsound {
		t.Errorf("%s replays as %s", r.Function, c.Verdict)
	}
	if !f.TargetHangs && isDoubted(f) {
		t.Errorf("the literal enumerator does not confirm\n%s", f)
	}
	if !slices.ContainsFunc(f.Function.Code, func(l findings.Line) bool { return l.AtFault || l.MissingBefore }) || len(f.Function.Source) == 0 {
		t.Errorf("no line is at fault in\n%s", f)
	}
}

// isDoubted reports whether the literal enumerator has a finding's models, and sees nothing new in its target.
func isDoubted(f *findings.Finding) bool {
	known := map[string]string{ofC: ofC + literal.Causal, ofIR: ofIR + literal.Causal, ofAsm: ofAsm, "ex86": "ex86"}
	source, target := known[f.Model.Name()], known[f.TargetModel.Name()]
	return source != "" && target != "" && !literal.Confirms(f.Source, f.Target, source, target, f.Unroll)
}

// Each file's first line has its answer. These need no solver, so each is judged without one too.
func TestPairsOfFunctions(t *testing.T) {
	files := testkit.Must(filepath.Glob("testdata/functions/*.ll"))
	theory := NewTheory(t.Context(), nil)
	with, without := newWorker(t, theory), &Worker{Theory: theory, effort: usualEffort, Timeout: patience}
	for _, file := range files {
		u, want := load(t, file, ""), Proved
		if strings.HasPrefix(textOf(file), "; expect: unsound") {
			want = Unsound
		}
		for _, w := range []*Worker{with, without} {
			r := w.Judge(t.Context(), u, u.Pairs[0])
			if r.Verdict != want {
				t.Errorf("%s is %s (solver: %t): %s", file, r.Verdict, w.solver != nil, r.Reason)
			} else if want == Unsound {
				confirm(t, r)
			}
		}
	}
	if len(files) != 13 {
		t.Errorf("found %d files", len(files))
	}
}

func TestTraps(t *testing.T) {
	needSolver(t)
	checkNamedVerdicts(t, "testdata/traps.ll")
}

func TestAPromiseThatTheTargetAddsIsChecked(t *testing.T) {
	needSolver(t)
	checkNamedVerdicts(t, "testdata/promises.ll")
}

// checkNamedVerdicts takes each from the name of its function.
func checkNamedVerdicts(t *testing.T, file string) {
	u, w := load(t, file, ""), newWorker(t, NewTheory(t.Context(), nil))
	for _, names := range u.Pairs {
		r, want := w.Judge(t.Context(), u, names), Verdict(strings.Split(names[0], "_")[1])
		switch {
		case want == "legal" && (r.Verdict == Proved || r.Verdict == NoneFound):
		case r.Verdict != want:
			t.Errorf("%s is %s: %s", names[0], r.Verdict, r.Reason)
		case want == Unsound:
			confirm(t, r)
		}
	}
	if n := strings.Count(textOf(u.File), "define ") / 2; len(u.Pairs) != n {
		t.Errorf("judged %d of %d", len(u.Pairs), n)
	}
}

func TestWithoutASolverItSaysWhatItCouldNotTry(t *testing.T) {
	u := load(t, "testdata/traps.ll", "")
	w := &Worker{Theory: NewTheory(t.Context(), nil), effort: usualEffort, Timeout: patience, Contexts: 50}
	if r := w.Judge(t.Context(), u, u.named([]string{"src_proved_overflow_excuses"})[0]); r.Verdict != NoneFound || !strings.Contains(r.Reason, "install z3") {
		t.Errorf("%+v", r)
	}
	if r := w.Judge(t.Context(), u, u.named([]string{"src_unsound_rare_argument"})[0]); r.Verdict != Unsound {
		t.Errorf("a constant of the code was not tried: %+v", r)
	}
}

func TestRealMiscompilations(t *testing.T) {
	needSolver(t)
	needX86(t)
	for _, file := range testkit.Must(filepath.Glob("testdata/miscompiled/*/f.*")) {
		dir := filepath.Dir(file)
		t.Run(filepath.Base(dir), func(t *testing.T) {
			t.Parallel()
			u := load(t, file, textOf(filepath.Join(dir, "cc")))
			r, want := newWorker(t, NewTheory(t.Context(), nil)).Judge(t.Context(), u, u.Pairs[0]), Unsound
			if filepath.Base(dir) == "address-dependency-lost" { // which C allows
				want = NoneFound
			}
			if r.Verdict != want {
				t.Fatalf("%s: %s", r.Verdict, r.Reason)
			}
			if want == Unsound {
				confirm(t, r)
				compiles(t, u, r.Finding.Function.Context)
			}
		})
	}
}

func compiles(t *testing.T, u *Unit, context string) {
	words := []string{testkit.Clang(t)}
	if language, _ := cc.LanguageOf(u.File); language == cc.C {
		words = u.Words
	}
	job := &cc.Job{File: testkit.Write(t.TempDir(), "context.c", context), Words: words}
	if _, err := job.Target(t.Context()); err != nil {
		t.Errorf("%v\n%s", err, context)
	}
}

// noAlarm judges a file that is compiled rightly. So many in a hundred of its functions must get an answer.
func noAlarm(t *testing.T, file, command string, percent int) {
	t.Run(filepath.Base(file)+" "+command, func(t *testing.T) {
		t.Parallel()
		u, w := load(t, file, command), newWorker(t, NewTheory(t.Context(), nil))
		w.Contexts = testkit.Size(60, usualContexts)
		var unknown []string
		for _, names := range u.Pairs {
			switch r := w.Judge(t.Context(), u, names); {
			case r.Verdict == Unsound:
				t.Errorf("a false alarm:\n%s", r.Finding)
			case strings.Contains(r.Reason, "internal error"):
				t.Errorf("%s: %s", r.Function, r.Reason)
			case r.Verdict == Unknown:
				unknown = append(unknown, r.Function+": "+r.Reason)
			}
		}
		if len(u.Pairs) == 0 || 100*len(unknown) > (100-percent)*len(u.Pairs) {
			t.Errorf("of %d functions, these are unknown:\n%s", len(u.Pairs), strings.Join(unknown, "\n"))
		}
	})
}

func TestLegalChangesRaiseNoAlarm(t *testing.T) {
	needSolver(t)
	needX86(t)
	for _, command := range []string{
		"clang-22 -O2", "clang-22 -O2 -emit-llvm", "gcc -O0", "gcc -O2 -fPIC -fvisibility=internal",
		"aarch64-linux-gnu-gcc -O2", "riscv64-linux-gnu-gcc -O2", "powerpc64le-linux-gnu-gcc -O2",
		"clang-22 -O2 --target=riscv64-linux-gnu", "clang-22 -O2 --target=powerpc64le-linux-gnu",
	} {
		noAlarm(t, "testdata/legal/sequential.c", command, 80)
		noAlarm(t, "testdata/legal/concurrent.c", command, 100)
	}
	noAlarm(t, "testdata/legal/wide.ll", "opt-22 -passes=simplifycfg", 100)
	noAlarm(t, "testdata/legal/unordered.ll", "opt-22 -passes=early-cse", 100)
	noAlarm(t, "testdata/legal/objects.cpp", "g++ -O2", 75)
	noAlarm(t, "testdata/legal/objects.cpp", "clang++-22 -O2", 100)
}

func TestAPromiseThatAlwaysHoldsIsProved(t *testing.T) {
	needSolver(t)
	u := load(t, "testdata/legal/range.ll", "opt-22 -O2")
	if r := newWorker(t, NewTheory(t.Context(), nil)).Judge(t.Context(), u, u.Pairs[0]); r.Verdict != Proved || !strings.Contains(u.Target.File.Text, "range(") {
		t.Errorf("it is %s: %s\n%s", r.Verdict, r.Reason, u.Target.File.Text)
	}
}

func TestLibrariesRaiseNoAlarm(t *testing.T) {
	needSolver(t)
	needX86(t)
	noAlarm(t, "testdata/libraries/std.rs", "rustc -O", 95)
	noAlarm(t, "testdata/libraries/std.cpp", "g++ -O2 -std=c++20", 95)
	noAlarm(t, "testdata/libraries/std.cpp", "clang++-22 -O2 -std=c++20", 95)
	if _, err := os.Stat("/usr/include/ck_pr.h"); err != nil {
		testkit.Compiler(t, "libck-dev")
	}
	noAlarm(t, "testdata/libraries/ck.c", "gcc -O2", 95)
	noAlarm(t, "testdata/libraries/ck.c", "clang-22 -O2", 95)
}
