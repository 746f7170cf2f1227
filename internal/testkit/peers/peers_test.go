//go:build linux

package peers

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/corpus/herdlog"
	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/lang/litmus"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// A timing is the best of some runs of a process.
type timing struct {
	took time.Duration
	out  string
}

func timed(b *testing.B, runs int, command func() *exec.Cmd) (best timing) {
	for range runs {
		cmd, out := command(), testkit.Must(os.Create(filepath.Join(b.TempDir(), "out")))
		cmd.Stdout = out
		start := time.Now()
		if err := cmd.Run(); err != nil {
			b.Fatalf("%.200s: %v", cmd, err)
		}
		if took := time.Since(start); best.took == 0 || took < best.took {
			best = timing{took, string(testkit.Must(os.ReadFile(out.Name())))}
		}
		_ = out.Close() // it has been read
	}
	return best
}

// oneCore keeps the calling goroutine, and the processes that it starts, on one core.
func oneCore(b *testing.B) {
	runtime.LockOSThread() // never unlocked, so the thread ends with the benchmark
	var allowed, one unix.CPUSet
	err := unix.SchedGetaffinity(0, &allowed)
	for cpu := 0; err == nil && one.Count() == 0; cpu++ {
		if allowed.IsSet(cpu) {
			one.Set(cpu)
		}
	}
	if err != nil || unix.SchedSetaffinity(syscall.Gettid(), &one) != nil {
		b.Fatal("cannot keep to one core")
	}
}

func ratio(b *testing.B, ours, theirs time.Duration) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(ours.Seconds()*1e3, "ours-ms")
	b.ReportMetric(theirs.Seconds()*1e3, "peer-ms")
	b.ReportMetric(theirs.Seconds()/ours.Seconds(), "times")
}

// agree checks that two logs have the same states and verdicts. herd7 passes over
// a test whose name it has seen, so paths must not repeat one.
func agree(b *testing.B, ours, theirs string, tests int) {
	x, y := herdlog.Read(ours), herdlog.Read(theirs)
	if len(x) != tests || len(y) != tests {
		b.Fatalf("%d and %d answers to %d tests", len(x), len(y), tests)
	}
	for i := range x {
		if !slices.Equal(x[i].States, y[i].States) || x[i].Verdict != y[i].Verdict {
			b.Fatalf("the answers differ:\n%+v\n%+v", x[i], y[i])
		}
	}
}

// BenchmarkPeers gives each ratio from one run, on one core, once the answers agree.
func BenchmarkPeers(b *testing.B) {
	binary := build(b)
	run := func(model string, paths ...string) func() *exec.Cmd {
		return func() *exec.Cmd {
			return exec.Command(binary, append([]string{"run", "--jobs", "1", "--format", "herd", "--model", model}, paths...)...)
		}
	}
	// againstHerd returns the tests on which herd7 took under a second.
	againstHerd := func(b *testing.B, runs int, paths ...string) (quick []string) {
		herd := testkit.Herd(b)
		oneCore(b)
		ours, theirs := timed(b, runs, run("rc11-pldi17", paths...)), timed(b, runs, func() *exec.Cmd { return herd(b.Context(), "rc11.cat", paths...) })
		agree(b, ours.out, theirs.out, len(paths))
		ratio(b, ours.took, theirs.took)
		b.ReportMetric(float64(len(paths)), "tests")
		for i, line := range regexp.MustCompile(`(?m)^Time \S+ (\S+)`).FindAllStringSubmatch(theirs.out, -1) {
			if strings.HasPrefix(line[1], "0.") {
				quick = append(quick, paths[i])
			}
		}
		return quick
	}
	dir, quick := b.TempDir(), []string(nil)
	b.Run("checks", func(b *testing.B) { lawChecks(b, run) })
	b.Run("campaign", func(b *testing.B) { campaignRate(b, binary) })
	b.Run("litmus", func(b *testing.B) { quick = againstHerd(b, 1, cTests(b, dir)...) })
	if len(quick) > 0 { // a few tests are most of herd7's time
		b.Run("litmus-quick", func(b *testing.B) { againstHerd(b, 3, quick...) })
	}
	b.Run("start", func(b *testing.B) { againstHerd(b, 20, cTests(b, dir)[0]) })
	for _, machine := range arch.All {
		b.Run(machine.Name, func(b *testing.B) {
			herd, paths := testkit.Herd(b), testsOf(b, b.TempDir(), machine.Herd)
			oneCore(b)
			ours, theirs := timed(b, 3, run(machine.Name, paths...)), timed(b, 1, func() *exec.Cmd {
				return herd(b.Context(), strings.ToLower(machine.Herd)+".cat", paths...)
			})
			agree(b, ours.out, theirs.out, len(paths))
			ratio(b, ours.took, theirs.took)
			b.ReportMetric(float64(len(paths)), "tests")
		})
	}
	for _, name := range []string{"wr5", "wr6", "sbrlx12", "sbrlx16", "sbsc12", "sbsc16"} {
		b.Run(name, func(b *testing.B) {
			genmc, path := testkit.Env(b, "GENMC"), testkit.Shared(b, "litmus", "scale", name+".litmus")
			oneCore(b)
			ours, theirs := timed(b, 3, run("rc11", path)), timed(b, 3, func() *exec.Cmd {
				return exec.Command(genmc, "-rc11", "-disable-estimation", "-disable-mm-detector", strings.TrimSuffix(path, ".litmus")+".c")
			})
			var yes, no int
			testkit.Must(fmt.Sscanf(herdlog.Read(ours.out)[0].Witnesses, "Positive: %d Negative: %d", &yes, &no))
			if !regexp.MustCompile(fmt.Sprintf(`complete executions explored: %d\b`, yes+no)).MatchString(theirs.out) {
				b.Fatalf("we count %d executions, and GenMC says\n%s", yes+no, theirs.out)
			}
			ratio(b, ours.took, theirs.took)
			b.ReportMetric(float64(yes+no), "executions")
		})
	}
	b.Run("copy", func(b *testing.B) {
		path := testkit.Write(b.TempDir(), "copy.cat", testkit.Model("rc11").Text())
		oneCore(b)
		ratio(b, timed(b, 10, run(path, cTests(b, dir)...)).took, timed(b, 10, run("rc11", cTests(b, dir)...)).took)
	})
}

func cTests(b *testing.B, dir string) []string { return testsOf(b, dir, "C") }

// testsOf copies the tests of an architecture that both tools read, each under a name of
// its own.
func testsOf(b *testing.B, dir, architecture string) (paths []string) {
	for _, path := range testkit.Must(input.Expand([]string{testkit.Shared(b, "litmus")})) {
		_, unanswered := os.Stat(strings.TrimSuffix(path, ".litmus") + ".herd")
		if f, err := input.Load(path); err == nil && unanswered == nil && f.Litmus.Arch == architecture {
			name := fmt.Sprint("t", len(paths))
			paths = append(paths, testkit.Write(dir, name+".litmus", strings.Replace(f.Program.File.Text, " "+f.Litmus.Name, " "+name, 1)))
		}
	}
	return paths
}

// pairs is how many cases lawChecks times.
const pairs = 300

// lawChecks times both tools, each as one process, on the same files: the two sides
// of generated cases of 5 to 9 events. Our rate within a campaign, which generates and
// transforms but parses and prints nothing, is given apart.
func lawChecks(b *testing.B, run func(string, ...string) func() *exec.Cmd) {
	const model, rounds = "rc11-pldi17", 100
	herd := testkit.Herd(b)
	paths, checks := generatedPairs(b, model)
	oneCore(b)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // or the collector would have a core of its own

	ours := timed(b, 3, run(model, paths...))
	theirs := timed(b, 1, func() *exec.Cmd { return herd(b.Context(), "rc11.cat", paths...) })
	agree(b, ours.out, theirs.out, len(paths))
	ratio(b, ours.took, theirs.took)

	start := time.Now()
	for range rounds {
		for _, check := range checks {
			check()
		}
	}
	b.ReportMetric(pairs*rounds/time.Since(start).Seconds(), "in-process-checks/s")
}

// generatedPairs writes the C cases that herd7 reads as they are: no unordered block,
// array, loop or wide value. The few crowded ones are left out, which favours herd7:
// it takes minutes on some. Each of checks makes and judges one case again.
func generatedPairs(b *testing.B, model string) (paths []string, checks []func()) {
	var judges []*trial.Judge
	for _, l := range transform.Builtins()[:8] {
		judges = append(judges, testkit.Must(trial.Bind(law.Of(l), engine.Of(testkit.Model(model)))).NewJudge())
	}
	dir := b.TempDir()
	for n := uint64(0); len(checks) < pairs; n++ {
		j := judges[n%8]
		g := j.Generator(5, 9)
		c, ok := j.Choose(g.Program(n), n)
		if !ok || crowded(c.Source) || regexp.MustCompile(`while|&|[/%]|<<|>>`).MatchString(c.Source.String()+c.Target.String()) {
			continue
		}
		var texts []string
		for i, p := range []*lang.Program{c.Source, c.Target} {
			test := litmus.Test{Name: fmt.Sprint("t", len(paths)+i), Program: p, Quantifier: litmus.Forall, Cond: lang.Int(1)}
			if text, caveat, err := test.Write(); err == nil && caveat == "" {
				texts = append(texts, text)
			}
		}
		if len(texts) < 2 {
			continue
		}
		for _, text := range texts {
			paths = append(paths, testkit.Write(dir, fmt.Sprint("t", len(paths), ".litmus"), text))
		}
		checks = append(checks, func() {
			c, _ := j.Choose(g.Program(n), n)
			j.Judge(b.Context(), &c)
		})
	}
	return paths, checks
}

// BenchmarkScaling runs the two families at more sizes, as whole processes, on one
// core and on all.
func BenchmarkScaling(b *testing.B) {
	binary := build(b)
	for _, family := range []struct {
		name, thread string
		sizes        []int
	}{
		{"wr", "thread { store.rlx x, %[2]d; a = load.rlx x }\n", []int{4, 5, 6, 7}},
		{"sb", "thread { store.sc x%[1]d, 1; a = load.sc x%[3]d }\n", []int{8, 12, 16, 18}},
	} {
		for _, n := range family.sizes {
			text, registers := "", make([]string, n)
			for t := range n {
				text, registers[t] = text+fmt.Sprintf(family.thread, t, t+1, (t+1)%n), fmt.Sprint(t, ":a")
			}
			path := testkit.Write(b.TempDir(), "p.fp", text+"observe "+strings.Join(registers, ", "))
			b.Run(fmt.Sprint(family.name, n), func(b *testing.B) {
				for name, jobs := range map[string]int{"one-core-ms": 1, "all-cores-ms": runtime.NumCPU()} {
					run := timed(b, 2, func() *exec.Cmd {
						return exec.Command(binary, "run", "--model", "rc11", "--jobs", fmt.Sprint(jobs), path)
					})
					b.ReportMetric(run.took.Seconds()*1e3, name)
				}
			})
		}
	}
}

func build(b *testing.B) string {
	binary := filepath.Join(b.TempDir(), "fencepost")
	if out, err := exec.Command("go", "build", "-o", binary, testkit.Root("cmd", "fencepost")).CombinedOutput(); err != nil {
		b.Fatalf("%v\n%s", err, out)
	}
	return binary
}

// crowded reports whether some location has more than three writes or two updates.
func crowded(p *lang.Program) (found bool) {
	writes, updates := map[string]int{}, map[string]int{}
	p.Walk(func(_ int, s *lang.Stmt) {
		if s.Op.Writes() {
			writes[s.Loc]++
		}
		if s.Op.RMW() {
			updates[s.Loc]++
		}
		found = found || writes[s.Loc] > 3 || updates[s.Loc] > 2
	})
	return found
}
