//go:build linux

package peers

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
)

// fuzzWith runs a new campaign as a process, and times it.
func fuzzWith(b *testing.B, binary string, flags ...string) (summary campaign.Summary, took time.Duration) {
	cmd := exec.Command(binary, append([]string{"fuzz", "--json", "--out", b.TempDir()}, flags...)...)
	start := time.Now()
	out, failure := cmd.Output() // a counterexample is an exit code
	took = time.Since(start)
	if err := json.Unmarshal(out, &summary); err != nil {
		b.Fatalf("%s: %v, %v", cmd, failure, err)
	}
	return summary, took
}

// cycles are the edges of which diy7 makes its tests.
const cycles = "RfeRlxRlx,RfeRelAcq,RfeScSc,FreRlxRlx,FreScSc,CoeRlxRlx,CoeScSc,Pod**RlxRlx,Pod**RlxRel,Pod**AcqRlx,Pod**ScSc,FenceScd**RlxRlx"

// campaignRate sets the checks a second of a default campaign against the pairs of small tests
// that herd7 runs in a second.
func campaignRate(b *testing.B, binary string) {
	herd, dir := testkit.Herd(b), b.TempDir()
	diy := exec.Command(testkit.Env(b, "DIY7"), "-set-libdir", testkit.Env(b, "HERD_LIBDIR"), "-arch", "C", "-nprocs", "3", "-size", "6", "-safe", cycles, "-name", "t", "-o", dir)
	if out, err := diy.CombinedOutput(); err != nil {
		b.Fatalf("%v\n%s", err, out)
	}
	paths := testkit.Must(filepath.Glob(filepath.Join(dir, "*.litmus")))
	oneCore(b)
	theirs := timed(b, 3, func() *exec.Cmd { return herd(b.Context(), "rc11.cat", paths...) })
	summary, took := fuzzWith(b, binary, "--jobs", "1", "--time", "10s")
	ours, peer := float64(summary.Checks())/took.Seconds(), float64(len(paths))/2/theirs.took.Seconds()
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(ours, "checks/s")
	b.ReportMetric(float64(summary.Screened())/took.Seconds(), "screened/s")
	b.ReportMetric(peer, "peer-pairs/s")
	b.ReportMetric(ours/peer, "times")
}

// BenchmarkRelease times this build and the one in FENCEPOST_RELEASE on each deeper rule, from three
// seeds, on one core. A run that finds nothing counts for the FENCEPOST_SECONDS that it had.
func BenchmarkRelease(b *testing.B) {
	binaries := [2]string{build(b), testkit.Env(b, "FENCEPOST_RELEASE")}
	limit := time.Duration(testkit.Count(b, "FENCEPOST_SECONDS", 20)) * time.Second
	var total, hasty [2]time.Duration
	var missed [2]float64
	oneCore(b)
	for rule := range strings.Lines(string(testkit.Must(os.ReadFile(testkit.Root("transform", "testdata", "deeper.rules"))))) {
		if !strings.HasPrefix(rule, "rule") {
			continue
		}
		path, before := testkit.Write(b.TempDir(), "one.rules", rule), total
		for _, seed := range []string{"1", "2", "3"} {
			for i, binary := range binaries {
				summary, took := fuzzWith(b, binary, "--rules", path, "--first", "--jobs", "1", "--seed", seed, "--time", limit.String())
				total[i] += took
				hasty[i] += min(took, limit/4)
				if len(summary.Laws[0].Findings) == 0 {
					missed[i]++
				}
			}
		}
		fmt.Printf("%s\t%.2f s\tagainst %.2f s\n", strings.Fields(rule)[1], (total[0] - before[0]).Seconds(), (total[1] - before[1]).Seconds())
	}
	ratio(b, total[0], total[1])
	b.ReportMetric(hasty[1].Seconds()/hasty[0].Seconds(), "times-within-a-quarter")
	b.ReportMetric(missed[0], "ours-missed")
	b.ReportMetric(missed[1], "peer-missed")
}

// BenchmarkRecord gives, for each of ten seeds, when a default campaign had refuted every law that
// is on record as false, and promote by both its causes.
func BenchmarkRecord(b *testing.B) {
	const limit = 5 * time.Second
	binary := build(b)
	var within []float64
	for seed := 1; seed <= 10; seed++ {
		summary, _ := fuzzWith(b, binary, "--seed", fmt.Sprint(seed), "--time", limit.String())
		last, missed := 0.0, []string(nil)
		for _, l := range summary.Laws {
			axioms := []string{""}
			if l.Law == "promote" {
				axioms = []string{"coherence-ii", "sc"}
			}
			for _, axiom := range axioms {
				switch seconds, found := firstMet(l.Findings, axiom); {
				case found:
					last = max(last, seconds)
				case l.OnRecord:
					missed = append(missed, l.Law+" "+axiom)
				}
			}
		}
		fmt.Printf("seed %d\tlast at %.2f s\tmissed %q\n", seed, last, missed)
		if missed == nil {
			within = append(within, last)
		}
	}
	b.ReportMetric(float64(len(within)), "seeds")
	if len(within) > 0 {
		b.ReportMetric(testkit.Median(within), "median-s")
		b.ReportMetric(slices.Max(within), "slowest-s")
	}
}

// firstMet says when a campaign first met a finding by an axiom, or by any for "".
func firstMet(findings []campaign.Entry, axiom string) (seconds float64, found bool) {
	for _, f := range findings {
		if (axiom == "" || f.Axiom == axiom) && (!found || f.Seconds < seconds) {
			seconds, found = f.Seconds, true
		}
	}
	return seconds, found
}
