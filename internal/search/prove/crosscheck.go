package prove

import (
	"context"
	"slices"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/random"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Every proof is put to the fuzzer before it is announced: by prove, by a search that has time to
// spare, and by replay. A fault in the prover then shows as a counterexample, and not as a theorem.
const (
	checksIfProved = 2_000
	// checksIfSpare is for a search that may have hundreds of laws to prove.
	checksIfSpare = 500
	// leastChecks must be done before the time runs out, or the part stays open.
	leastChecks = 100
	// checksIfOpen is a short campaign, in the hope of a counterexample.
	checksIfOpen = 100_000
)

// crossCheck gives some parts a campaign of so many checks, or a longer one if any is open.
func (r *Result) crossCheck(ctx context.Context, parts []*Part, o Options, checks uint64) error {
	some := func(v Verdict) bool { return slices.ContainsFunc(parts, func(p *Part) bool { return p.Verdict == v }) }
	switch {
	case o.Alone, !some(Open) && !some(Proved):
		return nil
	case some(Open) && !o.provedOnly && !r.fuzzed:
		checks, r.fuzzed = checksIfOpen, true
	}
	s := parts[0].Within(r.subject)
	first := len(parts) == 1
	summary, err := campaign.Run(ctx, campaign.Plan{
		Kind: campaign.Fuzz, Model: s.Model, Tasks: []campaign.Task{random.New(s, nil).Task(true)},
		Checks: checks, Time: o.limit(), First: first, Jobs: max(o.Jobs, 0),
	})
	if err != nil {
		return err
	}
	l := summary.Laws[0]
	for _, e := range l.Findings {
		p := parts[0]
		if !first {
			p = r.partOf(e.Finding)
		}
		r.overrule(p, e.Finding)
	}
	for _, p := range parts {
		if p.Verdict == Proved && l.Checks < leastChecks {
			p.Verdict, p.Why = Open, "the time ran out before the fuzzer had checked its proof"
		}
	}
	return nil
}

// overrule gives a part its first counterexample, which outranks any proof.
func (r *Result) overrule(p *Part, f *findings.Finding) {
	if p.Verdict == Proved {
		r.Conflict = "internal error, please report it: " + r.Law + " has both a proof and a counterexample"
	}
	if p.Verdict != Refuted {
		p.refute(f)
	}
}

// Within narrows the subject of a law to the programs that the part is about.
func (p *Part) Within(s *trial.Subject) *trial.Subject {
	without := p.problem.Without
	if !without.Any() {
		return s
	}
	narrow := *s
	narrow.Accepts = func(op lang.Op, m lang.Mode) bool { return s.Accepts(op, m) && (!without.Updates || !op.RMW()) }
	narrow.Apply = func(source *lang.Program, at law.Site) law.Rewrite {
		rw := s.Apply(source, at)
		if !without.Covers(s.Law, source, rw.Used) {
			return law.Rewrite{}
		}
		return rw
	}
	return &narrow
}
