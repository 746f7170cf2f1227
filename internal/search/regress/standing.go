package regress

import (
	"context"
	"path/filepath"
	"slices"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
)

// A Standing is what is known of a law under the new model, whatever the baseline makes of it.
type Standing string

// The standings.
const (
	Proved    Standing = "proved"
	NoneFound Standing = "none-found"
	Refuted   Standing = "refuted"
)

// refute records a counterexample under the new model. It outranks a proof.
func (r *Result) refute(l *Law, f *findings.Finding) {
	if l.Proved {
		r.Warnings = append(r.Warnings, "internal error, please report it: "+l.Law+" has both a proof and a counterexample")
	}
	l.withdrawProof()
	l.Now, l.Counterexample = Refuted, new(campaign.Describe(f))
}

func (l *Law) withdrawProof() {
	l.Now, l.Proved = NoneFound, false
	l.Claim, l.Proof = "", ""
}

// retry puts the source of a stored finding to the law of its name. The stored pair would not do,
// since the law may have been edited.
func (r *replayer) retry(ctx context.Context, stored *findings.Finding) error {
	i := slices.IndexFunc(r.Laws, func(l *law.Law) bool { return l.Name == stored.Law })
	if i < 0 || r.result.Laws[i].Now == Refuted {
		return nil
	}
	s, skipped := r.now().Bind(r.Laws[i])
	if skipped != nil {
		return nil //nolint:nilerr // the search will say why
	}
	f, err := s.Retry(ctx, stored.Source)
	if f != nil {
		r.result.refute(r.result.Laws[i], f)
	}
	return err
}

// tryProofs leaves out the laws that are refuted already.
func (r *Result) tryProofs(ctx context.Context, plan Plan) error {
	subjects := make([]*trial.Subject, len(r.Laws))
	for i, l := range r.Laws {
		if ctx.Err() != nil || l.Now == Refuted {
			continue
		}
		if s, skipped := plan.now().Bind(plan.Laws[i]); skipped == nil {
			subjects[i] = s
		}
	}
	proofs, err := prove.Try(ctx, subjects, prove.Budget{Time: campaign.Share(plan.Time, 1, proofShare), Checks: plan.Checks, Jobs: plan.Jobs, Dir: plan.Dir})
	for i, p := range proofs {
		if l := r.Laws[i]; p.IsProved() {
			l.Now, l.Proved = Proved, true
			l.Claim, l.Proof = p.Claim, p.Path
		}
	}
	return err
}

// tryToRefute fuzzes the laws that are still in doubt under the new model alone. A case that fails
// under both models is neither a break nor a mend, so no other search would report it.
func (r *Result) tryToRefute(ctx context.Context, plan Plan) error {
	var laws []*law.Law
	var rows []*Law
	for i, l := range r.Laws {
		if l.Now == NoneFound {
			laws, rows = append(laws, plan.Laws[i]), append(rows, l)
		}
	}
	summary, err := plan.Search(ctx, laws, plan.now(), nil, campaign.Share(plan.Time, standingTenths, 10))
	if err != nil {
		return err
	}
	for i, l := range summary.Laws {
		if len(l.Findings) > 0 {
			r.refute(rows[i], l.Findings[0].Finding)
		}
	}
	return nil
}

// Recheck withdraws each proof of a stored result that no longer replays from dir.
func (r *Result) Recheck(ctx context.Context, dir string) {
	for _, l := range r.Laws {
		if !l.Proved {
			continue
		}
		again, err := prove.Replay(ctx, filepath.Join(dir, "proofs", filepath.Base(l.Proof)), nil)
		switch {
		case err != nil:
			r.Warnings = append(r.Warnings, err.Error())
			l.withdrawProof()
		case !again.IsProved():
			r.Warnings = append(r.Warnings, again.String())
			l.withdrawProof()
		default:
			l.Claim = again.Claim
		}
	}
}
