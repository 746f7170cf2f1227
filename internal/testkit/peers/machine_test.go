//go:build linux

package peers

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/corpus/herdlog"
	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	machine "github.com/fencepost-fuzz/fencepost/internal/generate/cycles"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// herdForLinux makes commands that run in the kernel's directory, as its scripts have them.
func herdForLinux(t testing.TB) func(ctx context.Context, tests ...string) *exec.Cmd {
	herd, library := testkit.Env(t, "HERD7"), testkit.Env(t, "HERD_LIBDIR")
	dir := testkit.Kernel(t)
	return func(ctx context.Context, tests ...string) *exec.Cmd {
		cmd := exec.CommandContext(ctx, herd, append([]string{"-set-libdir", library, "-conf", "linux-kernel.cfg"}, tests...)...)
		cmd.Dir = dir
		return cmd
	}
}

// agreeOnCycles writes generated programs as litmus tests, and has herd7 run them. The program, the test and herd7 must all agree.
func agreeOnCycles(t *testing.T, m *oracle.Model, herd func(ctx context.Context, tests ...string) *exec.Cmd) {
	s := testkit.Must(trial.Differ(engine.Of(m), engine.Of(m), true))
	g, random := machine.New(s.Source.Machine, s.InOrders(), nil), rand.New(rand.NewPCG(testkit.Seed(t), 0))
	dir, compared := t.TempDir(), 0
	count := testkit.Count(t, "FENCEPOST_MUTANTS", 100)
	for n := range count {
		p := g.Program(random.IntN, 10)
		if s.Source.IsTagged() {
			p = program.Tags(s.Source.Fences).Tagged(p)
		}
		text, _, err := (&input.File{Path: "test", Program: p}).LitmusText()
		if err != nil {
			t.Fatalf("%v\n%s", err, p)
		}
		path := testkit.Write(dir, fmt.Sprint(n, ".litmus"), text)
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
		log, _ := herd(ctx, path).CombinedOutput() // it is too slow for some
		cancel()
		theirs := herdlog.Read(string(log))
		if len(theirs) == 0 {
			t.Logf("%.200s", log)
			continue
		}
		compared++
		f := testkit.Must(input.LoadFor(m, path))
		ours := herdlog.Read(herdlog.String(f.Litmus, testkit.Must(f.Run(t.Context(), m, "", oracle.Options{})).Behaviours))[0]
		direct := testkit.Must(m.Run(t.Context(), p, oracle.Options{}))
		if !slices.Equal(ours.States, theirs[0].States) || !slices.Equal(ours.Flags, theirs[0].Flags) || direct.Len() != len(ours.States) {
			t.Errorf("%s\n%s\nthe program has %d states\nours %v\nherd7's %v", p, text, direct.Len(), ours, theirs[0])
		}
	}
	t.Logf("%d of %d compared", compared, count)
	if compared < count*8/10 {
		t.Error("too few")
	}
}

func TestHerdAgreesOnGeneratedCycles(t *testing.T) {
	for _, processor := range arch.All {
		t.Run(processor.Name, func(t *testing.T) {
			t.Parallel()
			herd, name := testkit.Herd(t), strings.ToLower(processor.Herd)+".cat"
			m := testkit.Must(oracle.Load(filepath.Join(testkit.Env(t, "HERD_LIBDIR"), name)))
			agreeOnCycles(t, m, func(ctx context.Context, tests ...string) *exec.Cmd { return herd(ctx, name, tests...) })
		})
	}
	t.Run("linux", func(t *testing.T) {
		t.Parallel()
		agreeOnCycles(t, testkit.KernelModel(t), herdForLinux(t))
	})
}

// BenchmarkLinux runs all of litmus-linux, and then the ten tests with locks and the ten with RCU on which herd7 is slowest.
func BenchmarkLinux(b *testing.B) {
	binary, herd := build(b), herdForLinux(b)
	against := func(b *testing.B, paths ...string) (log string) {
		oneCore(b)
		ours := timed(b, 3, func() *exec.Cmd {
			return exec.Command(binary, append([]string{"run", "--jobs", "1", "--format", "herd", "--conf", testkit.Kernel(b, "linux-kernel.cfg")}, paths...)...)
		})
		theirs := timed(b, 1, func() *exec.Cmd { return herd(b.Context(), paths...) })
		agree(b, ours.out, theirs.out, len(paths))
		ratio(b, ours.took, theirs.took)
		b.ReportMetric(float64(len(paths)), "tests")
		return theirs.out
	}
	all, log := kernelTests(b), ""
	b.Run("all", func(b *testing.B) { log = against(b, all...) })
	for _, primitive := range []string{"spin_", "rcu"} {
		b.Run("slowest-"+primitive, func(b *testing.B) { against(b, slowestWith(all, log, primitive)...) })
	}
}

// kernelTests leaves out each whose name an earlier one has.
func kernelTests(b *testing.B) (paths []string) {
	m, seen := testkit.KernelModel(b), map[string]bool{}
	for _, path := range testkit.Must(input.Expand([]string{testkit.Shared(b, "litmus-linux")})) {
		if name := testkit.Must(input.LoadFor(m, path)).Litmus.Name; !seen[name] {
			seen[name], paths = true, append(paths, path)
		}
	}
	return paths
}

// slowestWith goes by the times in herd7's log of some tests.
func slowestWith(paths []string, log, primitive string) []string {
	seconds := map[string]float64{}
	for i, line := range regexp.MustCompile(`(?m)^Time \S+ (\S+)`).FindAllStringSubmatch(log, -1) {
		seconds[paths[i]] = testkit.Must(strconv.ParseFloat(line[1], 64))
	}
	paths = slices.DeleteFunc(slices.Clone(paths), func(path string) bool {
		return !strings.Contains(string(testkit.Must(os.ReadFile(path))), primitive)
	})
	slices.SortStableFunc(paths, func(a, b string) int { return cmp.Compare(seconds[b], seconds[a]) })
	return paths[:10]
}
