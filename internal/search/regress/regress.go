// Package regress finds what a change to a model breaks and what it mends.
package regress

import (
	"context"
	"slices"
	"time"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A Plan says what to compare.
type Plan struct {
	Model, Baseline *oracle.Model
	// Target, if set, replaces that of each scheme on the side of Model.
	Target *oracle.Model
	Laws   []*law.Law
	// Paths name more findings, pairs and programs to replay.
	Paths []string
	// Time and Checks, which is per law, are the budget. Zero is no bound.
	Time   time.Duration
	Checks uint64
	// Jobs is how many proofs are tried at once, and Dir is where they are stored, if it is set.
	Jobs int
	Dir  string
	// Search looks for cases of some laws that are unsound under now, and not under before. If
	// before is nil, it looks for any one of each.
	Search func(ctx context.Context, laws []*law.Law, now, before *Side, limit time.Duration) (*campaign.Summary, error)
}

// A Side is the models on one side of a change. Target may be nil.
type Side struct{ Model, Target *oracle.Model }

// Bind puts a law under them.
func (s *Side) Bind(l *law.Law) (*trial.Subject, error) {
	if s.Target != nil {
		l = trial.Retarget(l, engine.Of(s.Target))
	}
	return trial.Bind(l, engine.Of(s.Model))
}

func (p *Plan) now() *Side    { return &Side{p.Model, p.Target} }
func (p *Plan) before() *Side { return &Side{Model: p.Baseline} }

// A Change is what became of something.
type Change string

// Flipped is for a litmus test, whose condition is a question and not a claim.
const (
	Broken  Change = "broken"
	Mended  Change = "mended"
	Flipped Change = "flipped"
	Same    Change = "same"
	// Untested is for a law that had too few checks for "same" to mean anything.
	Untested Change = "not tested"
)

// A Result is what --json prints, and what regress.json stores.
type Result struct {
	Format   int    `json:"format"`
	Model    string `json:"model"`
	Baseline string `json:"baseline"`
	// TargetModel is set if it replaced that of each scheme.
	TargetModel string  `json:"target_model,omitempty"`
	Seed        uint64  `json:"seed"`
	Seconds     float64 `json:"seconds"`
	Broken      bool    `json:"broken"`
	// Inconclusive says that "nothing broke" cannot be claimed: the run was
	// Interrupted, a law is not tested, or every law was skipped.
	Inconclusive bool   `json:"inconclusive"`
	Interrupted  bool   `json:"interrupted,omitempty"`
	Laws         []*Law `json:"laws"`
	// Replayed counts the stored pairs and expectations, and Changes lists those
	// whose answer changed.
	Replayed int      `json:"replayed"`
	Changes  []Replay `json:"changes"`
	Warnings []string `json:"warnings,omitempty"`
}

// A Law is the row of one law.
type Law struct {
	Law    string `json:"law"`
	Change Change `json:"change"`
	// Now is where the law stands under the new model, and Counterexample is why, if it is Refuted.
	Now            Standing        `json:"now"`
	Counterexample *campaign.Entry `json:"counterexample,omitempty"`
	Checks         uint64          `json:"checks"`
	Skipped        string          `json:"skipped,omitempty"`
	// Breaks are unsound now and were not; Mends, the reverse.
	Breaks []campaign.Entry `json:"breaks"`
	Mends  []campaign.Entry `json:"mends"`
	// Stored counts the law's stored findings, of which StoredMended no longer fail.
	Stored       int `json:"stored"`
	StoredMended int `json:"stored_mended"`
	// Proved says that the law holds under the new model for any size, as Claim words it. The
	// certificate is at Proof.
	Proved bool   `json:"proved"`
	Claim  string `json:"claim,omitempty"`
	Proof  string `json:"proof,omitempty"`
	// Coverage is that of the search for breaks.
	Coverage campaign.LawSummary `json:"coverage"`
}

// A Replay is a stored pair or expectation whose answer changed.
type Replay struct {
	Path   string `json:"path"`
	Law    string `json:"law,omitempty"`
	What   string `json:"what"`
	Before string `json:"before"`
	After  string `json:"after"`
	Change Change `json:"change"`
	// States are those that the program, or a side of the pair, lost (-) and gained (+).
	States []string `json:"states,omitempty"`
	// Counterexample is the shrunk form of a pair that broke.
	Counterexample *campaign.Entry `json:"counterexample,omitempty"`
}

// One part in so many of the time may go on proofs. Of the rest, so many tenths go on whether the
// laws hold at all, on what is broken, and on what is mended.
const (
	proofShare = 4

	standingTenths = 2
	breakTenths    = 7
	mendTenths     = 1
)

// A law is tested once this many of its checks have given a verdict. Someone who
// asks for fewer checks needs that many, but never fewer than the least.
const (
	enoughChecks = 1000
	leastChecks  = 100
)

func tested(l campaign.LawSummary, asked uint64) bool {
	met := asked >= leastChecks && l.Checks >= asked
	return l.Status == campaign.Standing && l.Panics == 0 && (met || l.Judged() >= enoughChecks)
}

// Run replays what is stored, finds where each law stands under the new model, then fuzzes every
// law under both. If ctx ends, the result has what was done.
func Run(ctx context.Context, plan Plan) (*Result, error) {
	start := time.Now()
	r := &Result{Format: format, Model: plan.Model.Name(), Baseline: plan.Baseline.Name(), Changes: []Replay{}}
	if plan.Target != nil {
		r.TargetModel = plan.Target.Name()
	}
	for _, l := range plan.Laws {
		r.Laws = append(r.Laws, &Law{Law: l.Name, Now: NoneFound})
	}
	if err := (&replayer{plan, r}).all(ctx); err != nil && ctx.Err() == nil {
		return nil, err
	}
	proving := time.Now()
	if err := r.tryProofs(ctx, plan); err != nil {
		return nil, err
	}
	plan.Time -= min(time.Since(proving), plan.Time/proofShare)
	if err := r.tryToRefute(ctx, plan); err != nil {
		return nil, err
	}
	breaks, err := plan.Search(ctx, plan.Laws, plan.now(), plan.before(), campaign.Share(plan.Time, breakTenths, 10))
	if err != nil {
		return nil, err
	}
	mends, err := plan.Search(ctx, plan.Laws, plan.before(), plan.now(), campaign.Share(plan.Time, mendTenths, 10))
	if err != nil {
		return nil, err
	}
	for i, l := range r.Laws {
		r.judge(l, breaks.Laws[i], mends.Laws[i], plan.Checks)
	}
	r.Broken = r.Broken || slices.ContainsFunc(r.Changes, func(c Replay) bool { return c.Change == Broken })
	r.Interrupted = ctx.Err() != nil
	r.Inconclusive = r.Inconclusive || r.Interrupted || !slices.ContainsFunc(r.Laws, func(l *Law) bool { return l.Skipped == "" })
	r.Seed, r.Seconds = breaks.Seed, time.Since(start).Round(time.Millisecond).Seconds()
	return r, nil
}

// judge says what became of a law, from the two searches, each of which was asked for so many checks.
func (r *Result) judge(l *Law, breaks, mends campaign.LawSummary, asked uint64) {
	l.Breaks, l.Mends = breaks.Findings, mends.Findings
	l.Checks = breaks.Checks + mends.Checks
	l.Coverage = breaks
	l.Coverage.Findings = nil
	l.Skipped = l.Coverage.Why
	if l.Skipped != "" {
		r.Warnings = append(r.Warnings, l.Law+" was skipped: "+l.Skipped)
	}
	if len(l.Breaks) > 0 {
		r.refute(l, l.Breaks[0].Finding)
	}
	switch {
	case len(l.Breaks) > 0, slices.ContainsFunc(r.Changes, func(c Replay) bool { return c.Law == l.Law && c.Change == Broken }):
		l.Change, r.Broken = Broken, true
	case l.Skipped == "" && !l.Proved && !tested(l.Coverage, asked):
		l.Change, r.Inconclusive = Untested, true
	case len(l.Mends)+l.StoredMended > 0 && l.Now != Refuted: // a law that has lost only some of its faults is not mended
		l.Change = Mended
	default:
		l.Change = Same
	}
}

// Entries visits every counterexample, with the kind of change that it shows.
func (r *Result) Entries(visit func(Change, *campaign.Entry)) {
	for _, l := range r.Laws {
		for i := range l.Breaks {
			visit(Broken, &l.Breaks[i])
		}
	}
	for _, c := range r.Changes {
		if c.Counterexample != nil {
			visit(Broken, c.Counterexample)
		}
	}
	for _, l := range r.Laws {
		for i := range l.Mends {
			visit(Mended, &l.Mends[i])
		}
		if l.Counterexample != nil && len(l.Breaks) == 0 {
			visit(Same, l.Counterexample)
		}
	}
}

// Unshared lists the instructions that only one of two models has.
func Unshared(a, b *oracle.Model) (list []string) {
	if engine.Of(a).IsTagged() {
		return append(missing(a, b), missing(b, a)...)
	}
	isC := engine.Of(a).Machine == nil && engine.Of(b).Machine == nil
	for _, in := range program.Instructions() {
		if isC && a.Accepts(in.Op, in.Mode) != b.Accepts(in.Op, in.Mode) {
			list = append(list, in.String())
		}
	}
	return list
}

// missing lists those of a model for Linux that another lacks.
func missing(from, in *oracle.Model) (list []string) {
	all, _ := trial.Instructions(engine.Of(from)) // the macros were checked when the model was loaded
	others, _ := trial.Instructions(engine.Of(in))
	for _, s := range all {
		if !slices.ContainsFunc(others, s.Equal) {
			list = append(list, s.Mnemonic())
		}
	}
	return list
}
