package infer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"slices"
	"strings"
	"time"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/fuzz"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/law/question"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// A condition is a choice of modes, and a set of guarantees such as private(X). Each
// choice starts with no guarantee. A counterexample rules out every set that is true
// of it, so a condition that falls gives way to those that ask for one thing more,
// which that counterexample lacks. What is left is the weakest that nothing refutes.

// Bounds on the conditions of one rule.
const (
	maxInstances  = 1296
	maxGuarantees = 64
)

// Questions lists the rules of some laws, and refuses any that cannot be asked about.
func Questions(laws []*transform.Law, m *oracle.Model) (list []*question.Question, err error) {
	for _, public := range laws {
		l := law.Of(public)
		if l.Group == nil || l.Kind != law.Rewriting {
			return nil, textfile.Usagef("%s is not made of rules that rewrite a program in place; choose others with --law", l.Name)
		}
		_, skipped := trial.Bind(l, engine.Of(m))
		if fault, ok := errors.AsType[*textfile.Error](skipped); ok && fault.File != "" {
			return nil, fault
		}
		for _, q := range question.Of(l.Group) {
			if _, all := q.Instances(m.Accepts, maxInstances); !all || len(q.Guarantees) > maxGuarantees {
				return nil, textfile.Usagef("%s is over the limit of %d choices of modes, or of %d possible facts; fix some of its variables", q.Name, maxInstances, maxGuarantees)
			}
			list = append(list, q)
		}
	}
	return list, nil
}

// A condition has the number of an instance, and a bit for each guarantee, with those
// that they imply.
type condition struct {
	instance int
	asks     uint64
}

// within reports whether d has the modes of c, and all that c asks.
func (c condition) within(d condition) bool { return c.instance == d.instance && c.asks&^d.asks == 0 }

// A candidate is a condition that stands so far.
type candidate struct {
	condition
	checks, judged uint64
	// retried counts the known sources that it has been tried on.
	retried int
}

// A refutation is a counterexample, with all that is true of it.
type refutation struct {
	condition
	finding *findings.Finding
}

type inquiry struct {
	*question.Question
	options   fuzz.Options
	instances [][]lang.Mode
	standing  []*candidate
	refuted   []refutation
	// sources are those of the counterexamples that random cases have met.
	sources []*lang.Program
}

// Weakest looks for the weakest condition on a rule, within o's time, or until each
// that stands has had o's checks. If out is not empty, the counterexamples go there.
func Weakest(ctx context.Context, o fuzz.Options, q *question.Question, out string) (*Repair, error) {
	if o.Time > 0 { // a round, or the study of one counterexample, may take long
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, o.Time)
		defer cancel()
	}
	budget := proofBudget(&o, out)
	in := &inquiry{Question: q, options: o}
	in.instances, _ = q.Instances(o.Model.Accepts, maxInstances)
	for i := range in.instances {
		in.standing = append(in.standing, &candidate{condition: condition{instance: i}})
	}
	start := time.Now()
	for round := uint64(0); ctx.Err() == nil; round++ {
		batch, checks := in.nextBatch()
		left := o.Time - time.Since(start)
		// A condition that came up at the last moment gets its first checks, from the time for proofs.
		if len(batch) == 0 || o.Time > 0 && left <= 0 && batch[0].checks > 0 {
			break
		}
		err := in.fuzz(ctx, batch, checks, round)
		if err == nil {
			err = in.retry(ctx)
		}
		if err != nil && ctx.Err() == nil {
			return nil, err
		}
	}
	r, err := in.repair(time.Since(start), out)
	if err != nil || !r.Found {
		return r, err
	}
	if o.Checks > 0 { // which was for each condition
		budget.Checks = r.Checks
	}
	return r, r.tryProof(ctx, o.Model, budget)
}

// A new candidate gets firstChecks, and each round doubles its total. No round has more
// than roundChecks in all, so that it ends soon.
const (
	firstChecks = 1000
	roundChecks = 16_000
)

// nextBatch takes the candidates that have had the fewest checks.
func (in *inquiry) nextBatch() (batch []*candidate, checks uint64) {
	if len(in.standing) == 0 {
		return nil, 0
	}
	least := slices.MinFunc(in.standing, func(a, b *candidate) int { return cmp.Compare(a.checks, b.checks) }).checks
	checks = min(max(firstChecks, least), roundChecks)
	if limit := in.options.Checks; limit > 0 {
		checks = min(checks, limit-min(limit, least))
	}
	for _, c := range in.standing {
		if c.checks == least && checks > 0 && uint64(len(batch)+1)*checks <= roundChecks {
			batch = append(batch, c)
		}
	}
	return batch, checks
}

// fuzz gives each candidate of a batch so many cases that it has not had before.
func (in *inquiry) fuzz(ctx context.Context, batch []*candidate, checks, round uint64) error {
	o := in.options
	o.Time, o.Progress = 0, nil
	o.Checks, o.First = checks, true
	o.Seed, o.ExactSeed = sample.Mix(o.Seed, round), true
	o.SurvivePanics = false
	for _, c := range batch {
		l, err := in.lawOf(c.condition)
		if err != nil {
			return err
		}
		o.Laws = append(o.Laws, l)
	}
	summary, err := fuzz.Campaign(ctx, o)
	if err != nil {
		return err
	}
	for i, l := range summary.Laws {
		c := batch[i]
		c.checks += min(checks, l.Checks)
		c.judged += l.Judged()
		if l.Status == fuzz.Refuted {
			in.sources = append(in.sources, l.Findings[0].Finding.Source)
			err = cmp.Or(err, in.refute(ctx, c.condition, l.Findings[0].Finding))
		}
	}
	return err
}

// retry tries every candidate on every known source, put into its own modes.
func (in *inquiry) retry(ctx context.Context) error {
	for ctx.Err() == nil {
		i := slices.IndexFunc(in.standing, func(c *candidate) bool { return c.retried < len(in.sources) })
		if i < 0 {
			return nil
		}
		c := in.standing[i]
		var sources []*lang.Program
		for _, p := range in.sources[c.retried:] {
			sources = append(sources, in.Remoded(p, in.instances[c.instance])...)
		}
		j, failing, err := in.failing(ctx, c.condition, sources...)
		if err != nil || ctx.Err() != nil {
			return err
		}
		c.retried = len(in.sources)
		if failing == nil {
			continue
		}
		f, err := j.Finding(ctx, *failing, trial.Ruling{Verdict: oracle.Unsound})
		if err == nil {
			err = in.refute(ctx, c.condition, f)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// failing returns a case among the sources that is unsound under a condition, or nil.
func (in *inquiry) failing(ctx context.Context, c condition, sources ...*lang.Program) (*trial.Judge, *trial.Case, error) {
	l, err := in.lawOf(c)
	if err != nil {
		return nil, nil, err
	}
	s, err := trial.Bind(law.Of(l), engine.Of(in.options.Model))
	if err != nil {
		return nil, nil, err
	}
	s.Typed = in.options.Typed
	j := s.NewJudge()
	for _, p := range sources {
		if found, ruling := j.Failing(ctx, p, trial.Sample, func(law.Site) bool { return true }); ruling.Verdict == oracle.Unsound {
			return j, &found, nil
		}
	}
	return j, nil, nil
}

// refute records a counterexample with as many guarantees as it survives, and replaces
// the candidates that it rules out.
func (in *inquiry) refute(ctx context.Context, c condition, f *findings.Finding) error {
	for i := range in.Guarantees {
		more := in.with(c, i)
		// If the time is up, it still rules out the condition that it was found under.
		if more == c || ctx.Err() != nil {
			continue
		}
		_, failing, err := in.failing(ctx, more, f.Source)
		if err != nil {
			return err
		}
		if failing != nil {
			c = more
		}
	}
	in.refuted = append(in.refuted, refutation{c, f})
	var fallen []condition
	in.standing = slices.DeleteFunc(in.standing, func(other *candidate) bool {
		if other.within(c) {
			fallen = append(fallen, other.condition)
		}
		return other.within(c)
	})
	for _, weak := range fallen {
		in.propose(weak)
	}
	return nil
}

// propose makes c a candidate, or if it is refuted, whatever asks for one thing more.
func (in *inquiry) propose(c condition) {
	if slices.ContainsFunc(in.standing, func(other *candidate) bool { return other.within(c) }) {
		return
	}
	known := slices.IndexFunc(in.refuted, func(r refutation) bool { return c.within(r.condition) })
	if known < 0 {
		in.standing = slices.DeleteFunc(in.standing, func(other *candidate) bool { return c.within(other.condition) })
		in.standing = append(in.standing, &candidate{condition: c})
		return
	}
	for i := range in.Guarantees {
		if in.refuted[known].asks>>i&1 == 0 {
			in.propose(in.with(c, i))
		}
	}
}

func (in *inquiry) with(c condition, guarantee int) condition {
	c.asks |= 1<<guarantee | in.Implied[guarantee]
	return c
}

// guarantees spells those of a set that no other of it implies.
func (in *inquiry) guarantees(asks uint64) (list []string) {
	var implied uint64
	for i := range in.Guarantees {
		implied |= in.Implied[i] * (asks >> i & 1)
	}
	for i, text := range in.Guarantees {
		if (asks&^implied)>>i&1 != 0 {
			list = append(list, text)
		}
	}
	return list
}

func (in *inquiry) mayBe(variable int, m lang.Mode) bool {
	return slices.ContainsFunc(in.instances, func(modes []lang.Mode) bool { return modes[variable] == m })
}

func (in *inquiry) spell(c condition) string {
	var parts []string
	for i, m := range in.instances[c.instance] {
		parts = append(parts, in.Modes[i]+" == "+m.String())
		if m == lang.SC && in.mayBe(i, lang.MF) { // mfence is equal to fence.sc in the order
			parts = append(parts, "c("+in.Modes[i]+")")
		} else if m == lang.MF {
			parts = append(parts, "asm("+in.Modes[i]+")")
		}
	}
	return strings.Join(slices.Concat(parts, in.guarantees(c.asks), in.Given), " && ")
}

// lawOf goes through the text of the rule, so what is tested is what is printed.
func (in *inquiry) lawOf(c condition) (*transform.Law, error) {
	where := in.spell(c)
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(in.Name + where)) // a hash never fails
	laws, err := transform.ParseRules(in.Name, []byte(in.Text(fmt.Sprintf("case-%x", hash.Sum64()), where)))
	if err != nil {
		return nil, err
	}
	law.Of(laws[0]).Brief = where
	return laws[0], nil
}

// TimeForEach shares a time among some questions. It is 0 if there is no limit.
func TimeForEach(whole time.Duration, questions []*question.Question) time.Duration {
	return campaign.Share(whole, 1, len(questions))
}
