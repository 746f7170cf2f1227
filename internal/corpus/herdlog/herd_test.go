package herdlog_test

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/fencepost-fuzz/fencepost/internal/corpus/herdlog"
	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// compare runs every test that has an answer from herd7, in the first of the
// files with these extensions that exists. models has one for each architecture to run.
func compare(t *testing.T, models map[string]*oracle.Model, extensions ...string) {
	t.Helper()
	compared := 0
	refused := 0
	counted := 0
	for _, path := range testkit.Must(input.Expand([]string{testkit.Shared(t, "litmus")})) {
		var log []byte
		for _, ext := range extensions {
			if log == nil {
				log, _ = os.ReadFile(strings.TrimSuffix(path, ".litmus") + ext) // most have only one
			}
		}
		if log == nil {
			continue
		}
		f, err := input.Load(path)
		if err != nil {
			refused++
			if !strings.Contains(err.Error(), "not supported") {
				t.Errorf("refused without naming a construct: %v", err)
			}
			t.Log(err)
			continue
		}
		model := models[strings.TrimSuffix(f.Litmus.Arch, "_64")]
		if model == nil || model.Name() == "x86tso.cat" && strings.Contains(path, "-nt") {
			continue // herd's own model takes movnti for a plain store
		}
		a, err := f.Run(t.Context(), model, "", oracle.Options{})
		if err != nil {
			t.Errorf("%s: %v", path, err)
			continue
		}
		want, got := herdlog.Read(string(log))[0], herdlog.Read(herdlog.String(f.Litmus, a.Behaviours))[0]
		compared++
		if want.Witnesses == got.Witnesses {
			counted++
		} else if !want.Looped {
			t.Errorf("%s: herd7 has %s, and we have %s", path, want.Witnesses, got.Witnesses)
		}
		got.Witnesses, got.Looped = want.Witnesses, want.Looped
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s (-herd7 +ours):\n%s", path, diff)
		}
	}
	t.Logf("%d compared, %d with equal witness counts, %d refused", compared, counted, refused)
	if refused > 15 || compared < 100 {
		t.Errorf("%d tests were refused and %d compared", refused, compared)
	}
}

func TestAnswersOfHerd(t *testing.T) {
	compare(t, map[string]*oracle.Model{"C": testkit.Model("rc11"), "X86": testkit.Model("ex86")}, ".herd")
}

func TestAnswersOfHerdOnMachines(t *testing.T) {
	compare(t, map[string]*oracle.Model{"AArch64": testkit.Model("aarch64"), "RISCV": testkit.Model("riscv"), "PPC": testkit.Model("power")}, ".herd")
}

func TestAnswersOfHerdUnderTheDefaultModel(t *testing.T) {
	compare(t, map[string]*oracle.Model{"C": testkit.Model("rc11ex86"), "X86": testkit.Model("rc11ex86")}, ".herd")
}

func TestAnswersOfHerdWithTheOlderReleaseSequence(t *testing.T) {
	compare(t, map[string]*oracle.Model{"C": testkit.Model("rc11-pldi17")}, ".herd-pldi17", ".herd")
}

func TestModelsOfHerd(t *testing.T) {
	dir := testkit.Env(t, "HERD_LIBDIR")
	load := func(name string) *oracle.Model { return testkit.Must(oracle.Load(filepath.Join(dir, name))) }
	compare(t, map[string]*oracle.Model{"C": load("rc11.cat"), "X86": load("x86tso.cat")}, ".herd-pldi17", ".herd")
	compare(t, map[string]*oracle.Model{"AArch64": load("aarch64.cat"), "RISCV": load("riscv.cat"), "PPC": load("ppc.cat")}, ".herd")

	x86 := testkit.Must(input.Load(testkit.Root("cmd", "fencepost", "testdata", "cases", "herd", "sb-x86.litmus")))
	if _, err := x86.Run(t.Context(), load("ppc.cat"), "", oracle.Options{}); err == nil {
		t.Error("an x86 test ran under ppc.cat")
	}
	for _, path := range testkit.Must(input.Expand([]string{testkit.Root("examples", "programs")})) {
		f := testkit.Must(input.Load(path))
		theirs, ours := testkit.Must(f.Run(t.Context(), load("sc.cat"), "", oracle.Options{})), testkit.Must(f.Run(t.Context(), testkit.Model("sc"), "", oracle.Options{}))
		if oracle.Refines(theirs.Behaviours, ours.Behaviours) != oracle.Sound || theirs.Len() != ours.Len() {
			t.Errorf("%s: herd's sc.cat differs from sc", path)
		}
	}
}

func TestC11ModelsOfHerd(t *testing.T) {
	herd, dir := testkit.Herd(t), testkit.Env(t, "HERD_LIBDIR")
	// -optace would have herd assume coherence, which these lack for plain accesses.
	paths := testkit.Must(input.Expand([]string{testkit.Shared(t, "litmus", "herd-c11popl15"), testkit.Shared(t, "litmus", "cppmm")}))
	for _, name := range []string{"c11_orig.cat", "c11_partialSC.cat", "c11_simp.cat", "simple-c11.cat"} {
		m, compared := testkit.Must(oracle.Load(filepath.Join(dir, name))), 0
		for _, path := range paths {
			ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
			log, _ := herd(ctx, name, "-optace", "false", path).Output() // it refuses some, and is slow on others
			cancel()
			f, err := input.Load(path)
			if err != nil || len(herdlog.Read(string(log))) != 1 {
				continue
			}
			want, got := herdlog.Read(string(log))[0], herdlog.Read(herdlog.String(f.Litmus, testkit.Must(f.Run(t.Context(), m, "", oracle.Options{})).Behaviours))[0]
			compared++
			if !cmp.Equal(want.States, got.States) || want.Verdict != got.Verdict {
				t.Errorf("%s under %s (-herd7 +ours):\n%s", path, name, cmp.Diff(want, got))
			}
		}
		t.Logf("%s: %d compared", name, compared)
		if compared < 40 {
			t.Errorf("%s: too few were compared", name)
		}
	}
}

func TestAnswersOfHerdOnMixedSizes(t *testing.T) {
	paths := testkit.Must(input.Expand([]string{testkit.Shared(t, "litmus-mixed")}))
	for _, path := range paths {
		f := testkit.Must(input.Load(path))
		a := testkit.Must(f.Run(t.Context(), testkit.Must(f.Usual(testkit.Model("ex86"))), "", oracle.Options{}))
		want := herdlog.Read(string(testkit.Must(os.ReadFile(strings.TrimSuffix(path, ".litmus") + ".herd"))))[0]
		if got := herdlog.Read(herdlog.String(f.Litmus, a.Behaviours))[0]; got.Verdict != want.Verdict || !cmp.Equal(got.States, want.States) {
			t.Errorf("%s (-herd7 +ours):\n%s", path, cmp.Diff(want, got))
		}
	}
	if len(paths) < 100 {
		t.Errorf("there are only %d tests", len(paths))
	}
}
