package herdlog_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/fencepost-fuzz/fencepost/internal/corpus/herdlog"
	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

func TestAnswersOfHerdUnderLinux(t *testing.T) {
	m := testkit.KernelModel(t)
	paths := testkit.Must(input.Expand([]string{testkit.Shared(t, "litmus-linux")}))
	for _, path := range paths {
		f := testkit.Must(input.LoadFor(m, path))
		want := herdlog.Read(string(testkit.Must(os.ReadFile(strings.TrimSuffix(path, ".litmus") + ".herd"))))[0]
		got := herdlog.Read(herdlog.String(f.Litmus, testkit.Must(f.Run(t.Context(), m, "", oracle.Options{})).Behaviours))[0]
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s (-herd7 +ours):\n%s", path, diff)
		}
	}
	if len(paths) < 100 {
		t.Errorf("only %d tests", len(paths))
	}
}

func TestTheKernelsTestsHaveTheirStatedResults(t *testing.T) {
	m, result := testkit.KernelModel(t), regexp.MustCompile(`Result: (\w+)( DATARACE)?`)
	paths := testkit.Must(input.Expand([]string{testkit.Kernel(t, "litmus-tests"), testkit.Kernel(t, "..", "..", "Documentation", "litmus-tests")}))
	for _, path := range paths {
		f := testkit.Must(input.LoadFor(m, path))
		a := testkit.Must(f.Run(t.Context(), m, "", oracle.Options{}))
		stated := result.FindStringSubmatch(f.Program.File.Text)
		got, races := herdlog.Observation(herdlog.Witnesses(a.Behaviours, f.Litmus.Cond)), slices.Contains(a.Flags, "data-race")
		if a.Len() == 0 {
			got = "DEADLOCK"
		}
		if races != (stated[2] != "") || !races && got != stated[1] {
			t.Errorf("%s says %s, and we have %s with the flags %q", filepath.Base(path), stated[0], got, a.Flags)
		}
	}
	if len(paths) < 40 {
		t.Errorf("only %d tests", len(paths))
	}
}
