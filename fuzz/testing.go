package fuzz

import (
	"cmp"
	"context"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/random"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// seeds is the size of a native target's starting corpus.
const seeds = 32

// Native makes f a target for go test -fuzz, of o's Laws under its Model. Any bytes
// decode to a case. An unsound one is shrunk, and unless its cause is among
// findings.Known, it is saved under o.Dir (by default testdata/findings) and fails.
func Native(f *testing.F, o Options) {
	f.Helper()
	if err := o.resolve(); err != nil {
		f.Fatal(err)
	}
	bindings, err := o.bind()
	if err != nil {
		f.Fatal(err)
	}
	var targets []target
	for _, b := range bindings {
		if b.skipped != nil {
			f.Fatalf("%s cannot be tested: %v", b.law.Name, b.skipped)
		}
		targets = append(targets, target{b.subject, random.New(b.subject, o.Programs).Decoder()})
	}
	noise := rand.NewChaCha8([32]byte{})
	for i := range seeds {
		data := make([]byte, 8*i)
		_, _ = noise.Read(data) // it never fails
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		found, err := checkBytes(t.Context(), targets, data)
		if found != nil {
			err = found.Save(filepath.Join(cmp.Or(o.Dir, filepath.Join("testdata", "findings")), found.Name()))
			t.Error(found)
		}
		if err != nil {
			t.Fatal(err)
		}
	})
}

// A target is one law of a native fuzz target.
type target struct {
	subject *trial.Subject
	check   func(context.Context, []byte, *campaign.Report) error
}

// checkBytes returns the finding that data makes, if its cause is new. The first
// byte chooses the law.
func checkBytes(ctx context.Context, targets []target, data []byte) (*findings.Finding, error) {
	t := targets[0]
	if len(data) > 0 {
		t = targets[int(data[0])%len(targets)]
		data = data[1:]
	}
	var report campaign.Report
	err := t.check(ctx, data, &report)
	if err != nil || len(report.Findings) == 0 || onRecord(t.subject, report.Findings[0]) {
		return nil, err
	}
	return report.Findings[0], nil
}

func onRecord(s *trial.Subject, found *findings.Finding) bool {
	return s.Law.Builtin && slices.ContainsFunc(findings.KnownUnder(s.Model.Name), func(known *findings.Finding) bool {
		return known.Cause == found.Cause && engine.Of(known.TestedModel()) == s.Model
	})
}

// regressChecks is what each law gets if no bound is given.
const regressChecks = 20_000

// Regress fails t if Compare finds that o.Model breaks something, or had too few
// checks to say.
func Regress(t testing.TB, o Options, baseline *oracle.Model, paths ...string) {
	t.Helper()
	if o.Time == 0 && o.Checks == 0 {
		o.Checks = regressChecks
	}
	r, err := Compare(t.Context(), o, baseline, paths...)
	switch {
	case err != nil:
		t.Fatal(err)
	case r.Broken, r.Inconclusive:
		t.Error(r)
	default:
		t.Log(r)
	}
}
