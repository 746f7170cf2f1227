package fuzz

import (
	"runtime"
	"testing"

	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/model/literal"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/testkit"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

func bind(name string, m *oracle.Model) *trial.Subject {
	return testkit.Must(trial.Bind(law.Of(testkit.Must(transform.Lookup(name))), engine.Of(m)))
}

// BenchmarkChecks generates, transforms and judges cases of 5 to 9 events, of the
// paper's eight optimisations in turn, on one goroutine.
func BenchmarkChecks(b *testing.B) {
	ballast := make([]byte, 16<<20) // as in a campaign
	defer runtime.KeepAlive(ballast)
	builtin := testkit.Model(oracle.Default)
	run := func(name string, m *oracle.Model, judge func(*trial.Judge, *trial.Case)) {
		b.Run(name, func(b *testing.B) {
			var next []func(uint64)
			for _, l := range transform.Builtins()[:8] {
				j := bind(l.Name(), m).NewJudge()
				programs := j.Generator(5, 9)
				next = append(next, func(n uint64) {
					for key, ok := n, false; !ok; {
						var c trial.Case
						key = sample.Mix(key, 1)
						c, ok = j.Choose(programs.Program(key), key)
						if ok {
							judge(j, &c)
						}
					}
				})
			}
			for n := uint64(0); b.Loop(); n++ {
				next[n%8](n)
			}
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "checks/s")
		})
	}
	byEngine := func(j *trial.Judge, c *trial.Case) { j.Judge(b.Context(), c) }
	run("engine", builtin, byEngine)
	run("copy", testkit.Must(oracle.Parse("copy.cat", []byte(builtin.Text()))), byEngine)
	run("literal", builtin, func(_ *trial.Judge, c *trial.Case) {
		from, to := trial.Names(nil, nil, c.Source, &c.Rewrite)
		if !literal.Run(c.Source, oracle.Default, from, trial.Unroll).Undefined {
			literal.Run(c.Target, oracle.Default, to, trial.Unroll)
		}
	})
}
