package compiled_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/fuzz"
	"github.com/fencepost-fuzz/fencepost/internal/search/compiled"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// recompiled gives what a compiler makes of a function, which must be unsound.
func recompiled(t *testing.T, command, file, text string) *findings.Finding {
	t.Helper()
	testkit.Clang(t)
	testkit.Compiler(t, "z3")
	stored := &findings.Finding{Compiler: &findings.Compilation{C: text}, Function: &findings.Validation{Name: "f", File: file}}
	model := map[bool]string{true: "c-common", false: "llvm"}[file == "source.c"]
	a := testkit.Must(tester(t, command, model).Replay(t.Context(), stored))
	if a.Verdict != oracle.Unsound {
		t.Fatalf("it is %s: %v", a.Verdict, a.Unreadable)
	}
	return a.Finding
}

// marks gives the opcode of each line at fault, and "before" that of each line before which one is missing.
func marks(c *findings.Compilation) (list []string) {
	lines := strings.Split(c.Emitted, "\n")
	for _, n := range c.MissingBefore {
		list = append(list, "before "+strings.Fields(lines[n-1])[0])
	}
	for _, n := range c.AtFault {
		list = append(list, strings.Fields(lines[n-1])[0])
	}
	return list
}

const (
	clang22 = "clang-22 -O2 --target=x86_64-linux-gnu"
	idle    = "int x;\nvoid f(void) { __atomic_fetch_add(&x, 0, __ATOMIC_ACQ_REL); }\n"
	busy    = "int x;\nvoid f(void) { __atomic_fetch_xor(&x, 1, __ATOMIC_ACQ_REL); }\n"
	stale   = `static int d;
int flag;
int get(void) { return d; }
void set(int n) { d = n; }
__attribute__((noinline)) static void helper(void) {
  __atomic_store_n(&flag, 1, __ATOMIC_RELEASE);
  while (__atomic_load_n(&flag, __ATOMIC_ACQUIRE) != 2) {}
}
int f(void) { d = 1; helper(); return d; }
`
)

func TestAReportHasThePassAndThePlace(t *testing.T) {
	miscompiled := func(name, file string) string {
		return string(testkit.Must(os.ReadFile(testkit.Root("internal", "search", "validate", "testdata", "miscompiled", name, file))))
	}
	for _, c := range []struct{ name, command, file, text, identity, marks, reduced string }{
		// instcombine only makes the add an or.
		{"back end", clang22, "source.c", idle, "an update that changes nothing is deleted, by isel for x86-64", "before retq", "llc-22"},
		{"optional pass", clang22, "source.c", miscompiled("split-atomic-store", "f.c"), "a store is split, by codegenprepare for x86-64", "movl, movss", "llc-22"},
		{"across a call", clang22, "source.c", stale, "a load is moved or reused, by earlycse", "before movl", "opt-22"},
		{"missing fence", power, "source.c", miscompiled("power-failed-sc-cas", "f.c"), "an order is lost at a compare-exchange, by atomicexpand for Power", "before lwarx, lwarx", "llc-22"},
		{"opt", "opt-22 -O2", "source.ll", miscompiled("unordered-stores-made-plain", "f.ll"), "a store becomes plain, by simplifycfg", "store", "opt-22"},
		{"gcc", "x86_64-linux-gnu-gcc -O2", "source.c", stale, "a load is moved or reused, by tree-fre", "before movl", ""},
		{"gcc's back end", "riscv64-linux-gnu-gcc -O2", "source.c", miscompiled("riscv-cas-high-bits", "f.c"), "the code computes something else, at a compare-exchange, by rtl-expand for RISC-V", "1:", ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			name := testkit.Compiler(t, strings.Fields(c.command)[0])
			if c.reduced != "" {
				testkit.Compiler(t, c.reduced)
			} else if version, _ := exec.CommandContext(t.Context(), name, "-dumpversion").Output(); !strings.HasPrefix(string(version), "12") {
				t.Skip("needs gcc 12")
			}
			got := recompiled(t, c.command, c.file, c.text).Compiler
			if diff := cmp.Diff([]string{c.identity, c.marks}, []string{got.Identity, strings.Join(marks(got), ", ")}); diff != "" {
				t.Errorf("%s\n%s", diff, got.Emitted)
			}
			// A command that was not seen to fail has a remark.
			if !strings.HasPrefix(got.ReducedCommand, c.reduced) || strings.Contains(got.ReducedCommand, "#") || (got.Reduced == "") != (c.reduced == "") {
				t.Errorf("the reduced IR has the command %q", got.ReducedCommand)
			}
			if header, _, _ := strings.Cut(got.TargetLitmus, " "); c.file == "source.c" && !slices.Contains([]string{"X86_64", "PPC", "RISCV"}, header) {
				t.Errorf("the target's test is no assembly:\n%s", got.TargetLitmus)
			}
		})
	}
}

// LLVM gives this static a new name, which must not make its store look deleted.
func TestAStaticOfRustKeepsItsPlace(t *testing.T) {
	const text = `use std::sync::atomic::{AtomicI32, Ordering::*};
static mut D: i32 = 0;
#[no_mangle] pub static FLAG: AtomicI32 = AtomicI32::new(0);
#[no_mangle] pub unsafe extern "C" fn get() -> i32 { D }
#[no_mangle] pub unsafe extern "C" fn set(n: i32) { D = n }
#[inline(never)] fn helper() { FLAG.store(1, Release); while FLAG.load(Acquire) != 2 {} }
#[no_mangle] pub unsafe extern "C" fn f() -> i32 { D = 1; helper(); D }
`
	if f := recompiled(t, testkit.Compiler(t, "rustc")+" -O", "source.rs", text); !strings.HasPrefix(f.Compiler.Identity, "a load is moved or reused") {
		t.Errorf("%s", f)
	}
}

func TestAPassThatCannotBeFoundIsNotGuessed(t *testing.T) {
	for command, text := range map[string]string{clang22: idle, clang22 + " -emit-llvm": stale, "x86_64-linux-gnu-gcc -O2": stale} {
		testkit.Compiler(t, strings.Fields(command)[0])
		f := recompiled(t, wrapper(t, `exec `+command+` "$@" 2>/dev/null`), "source.c", text)
		if f.Compiler.Pass != "" || !strings.Contains(f.String(), "could not be found: the compiler printed no list") {
			t.Errorf("%s", f)
		}
	}
}

func TestTwoBugsOfOnePassHaveTwoNames(t *testing.T) {
	testkit.Compiler(t, "clang-22")
	command := damaged(t, clang22, `/lock\s+xor/d`)
	own, wrappers := recompiled(t, command, "source.c", idle), recompiled(t, command, "source.c", busy)
	if plain := recompiled(t, clang22, "source.c", idle); own.Name() != plain.Name() || wrappers.Name() == plain.Name() {
		t.Errorf("clang has %s; with the wrapper, there are %s and %s", plain.Cause, own.Cause, wrappers.Cause)
	}
}

func TestABugIsNotFixedByALowerLevel(t *testing.T) {
	testkit.Compiler(t, "clang-22")
	known := t.TempDir()
	if err := recompiled(t, clang22, "source.c", stale).Save(filepath.Join(known, "bug")); err != nil {
		t.Fatal(err)
	}
	for flags, want := range map[string]int{" -O0": 0, " -O2 -mllvm -opt-bisect-limit=0": 1} {
		o := fuzz.Options{Compiler: "clang-22 --target=x86_64-linux-gnu" + flags, Checks: 1, Known: known}
		if fixed := testkit.Must(fuzz.Campaign(t.Context(), o)).Fixed; len(fixed) != want {
			t.Errorf("with%s, these are fixed: %v", flags, fixed)
		}
	}
}

func TestACampaignOfAnEarlierReleaseGoesOn(t *testing.T) {
	gcc(t, "")
	testkit.Tool(t, "sed")
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/4b90513")); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", dir+string(os.PathListSeparator)+os.Getenv("PATH"))
	run := filepath.Join(dir, "run")
	s := testkit.Must(fuzz.Campaign(t.Context(), fuzz.Options{Compiler: "fenceless-cc", Checks: 4*compiled.Stride + 300, Dir: run, Known: run}))
	l := s.Laws[0]
	if s.Earlier != "" || s.Damaged != nil || l.Checks != 4*compiled.Stride+300 {
		t.Errorf("%+v", s)
	}
	// Its finding has no pass, and is still known as the same bug.
	if testkit.Must(findings.Load(filepath.Join(run, "cc-10208d"))).Compiler.Identity != "" || s.Surprising() {
		t.Errorf("%+v", l.Findings)
	}
}

func TestEachLanguageHasACampaign(t *testing.T) {
	for _, command := range []string{"opt-22 -passes=instcombine", "llc-22 -O1 -mtriple=aarch64-linux-gnu", "rustc -Copt-level=1"} {
		t.Run(command, func(t *testing.T) {
			t.Parallel()
			testkit.Compiler(t, strings.Fields(command)[0])
			s := testkit.Must(fuzz.Campaign(t.Context(), fuzz.Options{Compiler: command, Checks: 64}))
			if l := s.Laws[0]; s.Model != "llvm" || l.Judged() < 58 || l.Panics+l.Failures > 0 {
				t.Errorf("%+v", l)
			}
		})
	}
}
