package trial

import (
	"github.com/fencepost-fuzz/fencepost/internal/model/refine"
	"github.com/leanovate/gopter"

	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/shrink"
)

// Unroll is the bound on the loops of a case.
const Unroll = 2

// budget bounds the search of one program. It counts steps and not time, so that
// a verdict is the same on every machine.
const budget = 2_000_000

// A Judge puts the cases of one subject to refine.Judge, one at a time. It borrows its explorers
// from the models: with some for every law, each would grow to its largest case.
type Judge struct {
	*Subject
	before, after engine.Result
	from, to      []lang.Name
	baseline      *Judge
}

// NewJudge returns a judge for one goroutine.
func (s *Subject) NewJudge() *Judge {
	j := &Judge{Subject: s}
	if s.Baseline != nil {
		j.baseline = s.Baseline.NewJudge()
	}
	return j
}

// A Ruling is a verdict on a case.
type Ruling struct {
	Verdict oracle.Verdict
	// Reversed says that an agreement failed the other way: it is the model of the
	// source that has the new behaviour.
	Reversed bool
	// Doubt says why the verdict is unknown, if it is.
	Doubt Doubt
	// Overran says that the usual budget was spent, which a generated case should never do.
	Overran bool
}

// A Doubt is the reason for an unknown verdict. Campaigns store it, and show it as it is.
type Doubt string

// The doubts.
const (
	LoopBound         Doubt = "a loop reached its bound"
	SelfDependent     Doubt = "a value depends on itself"
	MixedSizes        Doubt = "the model has no rules for mixed sizes"
	TooManyExecutions Doubt = "there are too many executions"
	TooManyEvents     Doubt = "an execution has too many events"
)

func doubtOf(err error, source, target *engine.Result) Doubt {
	_, overflows := errors.AsType[*engine.OverflowError](err)
	switch {
	case overflows:
		return TooManyEvents
	case err != nil:
		return TooManyExecutions
	case source.SelfDependent, target.SelfDependent:
		return SelfDependent
	case source.Unsettled, target.Unsettled:
		return MixedSizes
	}
	return LoopBound
}

// Names appends those that a case compares, as the source and the target call them.
func Names(from, to []lang.Name, p *lang.Program, rw *law.Rewrite) (_, _ []lang.Name) {
	var hidden []lang.Name
	add := func(n lang.Name) {
		if n.ID == "" || n.IsLocation() && n.ID == rw.Dropped || slices.Contains(from, n) || slices.Contains(hidden, n) {
			return
		}
		from = append(from, n)
		if rw.Threads != nil && !n.IsLocation() {
			n.Thread = rw.Threads[n.Thread]
		}
		to = append(to, n)
	}
	if p.Arch != "" {
		p.Walk(func(_ int, s *lang.Stmt) {
			if program.IsLock(s) {
				hidden = append(hidden, lang.Location(s.Loc))
			}
		})
	}
	if program.InBytes(p) { // an access may then have several registers, and several cells
		// No program can count on the address that an allocation gives.
		p.Walk(func(t int, s *lang.Stmt) {
			if s.Op == lang.Alloc {
				hidden = append(hidden, lang.Name{Thread: t, ID: s.Reg})
			}
		})
		for _, n := range p.Names() {
			add(n)
		}
	}
	for _, b := range p.Init {
		add(lang.Location(b.Loc))
	}
	p.Walk(func(t int, s *lang.Stmt) {
		add(lang.Name{Thread: t, ID: s.Reg})
		add(lang.Location(s.Loc))
		if s.Volatile {
			add(lang.Name{Thread: t, ID: lang.Trace})
		}
		s.Addr.Leaves(func(e *lang.Expr) {
			if e.Op == lang.AddrOf {
				add(e.Name)
			}
		})
	})
	return from, to
}

// Judge gives the verdict on a case. If ctx ends first, it is unknown.
func (j *Judge) Judge(ctx context.Context, c *Case) Ruling {
	ruling := j.rule(ctx, c, false)
	if ruling.Verdict != oracle.Unsound || j.baseline == nil {
		return ruling
	}
	switch before := j.baseline.Judge(ctx, c); {
	case before.Verdict == oracle.Unknown:
		return before
	case before == ruling:
		return Ruling{Verdict: oracle.Sound}
	}
	return ruling
}

// Glance is Judge, for a search that only wants failures. Its Sound says nothing of more rounds of a loop than the bound.
func (j *Judge) Glance(ctx context.Context, c *Case) Ruling {
	switch ruling := j.rule(ctx, c, true); {
	case ruling.Verdict == oracle.Sound, ruling.Verdict == oracle.Vacuous, ruling.Doubt == TooManyExecutions:
		return ruling
	case ruling.Doubt == LoopBound && j.after.States.Len() == 0 && !j.after.Undefined && j.after.Hangs == j.before.Hangs:
		return Ruling{Verdict: oracle.Sound}
	}
	return j.Judge(ctx, c)
}

// rule explores both sides and compares them, without regard to any baseline.
func (j *Judge) rule(ctx context.Context, c *Case, bounded bool) Ruling {
	if c.Observed != nil {
		j.from, j.to = append(j.from[:0], c.Observed...), append(j.to[:0], c.Observed...)
	} else {
		j.from, j.to = Names(j.from[:0], j.to[:0], c.Source, &c.Rewrite)
	}
	both := j.BothWays()
	before := &j.before
	after := &j.after
	q := engine.Query{Program: c.Source, Names: j.from, Unroll: cmp.Or(j.Rounds, Unroll), Budget: cmp.Or(j.Budget, budget), UntilRace: true, Hangs: j.Law.CountsHangsIn(c.Source)}
	q.Bounded = bounded
	err := j.Source.Explore(ctx, q, before)
	if err == nil && before.Undefined && !both {
		return Ruling{Verdict: oracle.Vacuous}
	}
	q.Program, q.Names = c.Target, j.to
	if !both {
		q.Known = &before.States
	}
	if err == nil {
		err = j.Target.Explore(ctx, q, after)
	}
	if err != nil {
		return Ruling{Verdict: oracle.Unknown, Doubt: doubtOf(err, before, after), Overran: ctx.Err() == nil && j.Budget == 0}
	}
	ruling := Ruling{Verdict: refines(before, after)}
	if both && ruling.Verdict != oracle.Unsound {
		if reverse := refines(after, before); reverse == oracle.Unsound || reverse == oracle.Unknown {
			ruling = Ruling{Verdict: reverse, Reversed: true}
		}
	}
	if ruling.Verdict == oracle.Unknown {
		ruling.Doubt = doubtOf(nil, before, after)
	}
	return ruling
}

func refines(source, target *engine.Result) oracle.Verdict {
	return oracle.Verdict(refine.Judge(refine.Of(source), refine.Of(target)))
}

// How many of the instances at one site Failing tries.
const (
	Every  = math.MaxUint64
	Sample = 256
)

// Failing finds an unsound instance of the law in p, among the sites that pass. If
// there is none, the verdict is unknown if any was.
func (j *Judge) Failing(ctx context.Context, p *lang.Program, limit uint64, pass func(law.Site) bool) (failing Case, worst Ruling) {
	if !j.Admits(p) {
		return failing, worst
	}
	j.Sites(p, false, func(site law.Site) {
		for at := range site.Instances(limit) {
			if worst.Verdict == oracle.Unsound || worst.Verdict == oracle.Vacuous || ctx.Err() != nil {
				return
			}
			if !pass(at) {
				continue
			}
			c, ok := j.At(p, at)
			if !ok {
				continue
			}
			if ruling := j.Judge(ctx, &c); ruling.Verdict != oracle.Sound || worst.Verdict == "" {
				failing, worst = c, ruling
			}
		}
	})
	return failing, worst
}

// ErrUnconfirmed says that a failure did not happen again.
var ErrUnconfirmed = errors.New("a failing case passed when it was judged again; is its transformation deterministic?")

// Shrink minimises a failing case. It cuts the source and applies the same rule
// again, so every step is an instance of the law, side condition included.
func (j *Judge) Shrink(ctx context.Context, c Case, was Ruling) (Case, error) {
	if again := j.Judge(ctx, &c); again.Verdict != oracle.Unsound {
		return c, cmp.Or(ctx.Err(), ErrUnconfirmed)
	}
	drawn := cmp.Or(c.Drawn, &gopter.GenResult{})
	smallest := c // the last program that fails is the smallest
	shrink.Using(ctx, drawn.Shrinker, c.Source, func(p *lang.Program) bool {
		if drawn.Sieve != nil && !drawn.Sieve(p) {
			return false
		}
		next, ruling := j.Failing(ctx, p, Sample, func(at law.Site) bool { return at.Rule == c.Site.Rule })
		if ruling.Verdict != oracle.Unsound || ruling.Reversed != was.Reversed {
			return false
		}
		smallest = next
		return true
	})
	return smallest, ctx.Err()
}

// axiomBudget bounds the candidates that Axioms looks at.
const axiomBudget = 2_000

// Axioms has a bit for each axiom of the tested model that rejects a candidate of
// the case, and for each that is the only one to reject some candidate.
func (j *Judge) Axioms(ctx context.Context, c *Case) (rejecting, alone uint64) {
	if program.InBytes(c.Source) { // its candidates are judged by other nodes
		return 0, 0
	}
	q := engine.Query{Program: c.Source, Unroll: Unroll, Budget: axiomBudget, Incoherent: true, Visit: func(x *engine.Candidate) bool {
		failing := x.Rows().Failing(j.Model.Axioms)
		rejecting |= failing
		if failing&(failing-1) == 0 {
			alone |= failing
		}
		return true
	}}
	_ = j.Model.Explore(ctx, q, &j.after) // a sample may stop anywhere
	return rejecting, alone
}
