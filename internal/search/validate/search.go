package validate

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/generate/contexts"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/internal/proof/function"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// The size of a search.
const (
	usualContexts = 1500
	// fewContexts is for a function that follows its mapping. That is as good as the mapping, so a context
	// tests nothing else. Under the usual model campaigns have done so, and one will do.
	fewContexts = 100
	// perScenario is how many are drawn around one run.
	perScenario = 12
	// maxLeads bounds the paths that are listed of each side.
	maxLeads = 64
	// lastLeads are tried if no context has given a verdict.
	lastLeads = 4
	// moreRounds are spent on a plainer context, once one is found that needs load buffering.
	moreRounds = 20
)

// A lead is a way through the function that is worth a context, with the doubt that it came from.
type lead struct {
	contexts.Lead
	doubt doubt
}

// A Failure is an unsound context, with the doubt that it bears out and the bound on its loops.
type Failure struct {
	*search
	context *contexts.Context
	doubt   doubt
	rounds  int
}

// A search is for a context that tells the two sides apart.
type search struct {
	*Comparison
	// causal is judge, for a target that has no load buffering.
	judge, causal *trial.Judge
	// buffering is the first unsound context that needs load buffering.
	buffering *Failure
	random    *rand.Rand
	// tried has the sources so far, and ignored the names whose values the two sides need not agree on.
	tried   map[string]bool
	ignored []lang.Name
	// defined counts the contexts that gave a verdict, up to enough. doubts has why the others gave none.
	defined, enough int
	doubts          map[trial.Doubt]int
}

func (q *inquiry) newJudge(target *oracle.Model) *trial.Judge {
	subject := &trial.Subject{Law: &law.Law{Kind: law.Compilation}, Source: engine.Of(q.source), Target: engine.Of(target), Budget: q.budget}
	return subject.NewJudge()
}

// Search tries up to so many contexts. If the result is Unsound, it also gives the failure.
func (c *Comparison) Search(ctx context.Context, most int) (Result, *Failure) {
	s := &search{Comparison: c, random: rand.New(rand.NewPCG(1, 1)), tried: map[string]bool{}, doubts: map[trial.Doubt]int{}}
	s.judge = c.newJudge(c.target)
	c.Peers, c.Spent = c.peers(ctx), symbolic.Work{}
	r := Result{File: c.File, Function: c.names[0], Verdict: Unknown}
	f := s.run(ctx, most)
	if f == nil {
		s.conclude(ctx, c.proof, &r)
		return r, nil
	}
	s.judge.Rounds = f.rounds
	ctx, stop := trial.Outlast(ctx, explainingTime, time.Second)
	defer stop()
	f.bearOut(ctx)
	r.Verdict, r.Reason = Unsound, f.doubt.Why
	return r, f
}

func (s *search) run(ctx context.Context, most int) *Failure {
	q, p := s.inquiry, s.proof
	doubtful, others := q.leads(ctx, p)
	s.enough = most
	if p.doubts == nil && !q.Doubts && !q.IsKernels() {
		most = min(most, fewContexts)
		if q.isUsual() {
			s.enough = 1
		}
	}
	for round := 0; round*perScenario < most && s.defined < s.enough && ctx.Err() == nil && s.doubts[trial.TooManyExecutions] < s.overruns; round++ {
		// Each doubt has its turn first. After that, a third of the runs are on other paths.
		leads := doubtful
		if len(doubtful) == 0 || round >= len(doubtful) && s.random.IntN(3) == 0 {
			leads = others
		}
		if len(leads) == 0 {
			continue
		}
		l := leads[round%len(leads)]
		if round >= len(leads) {
			l = leads[s.random.IntN(len(leads))]
		}
		if found := s.around(ctx, l); found != nil {
			return &Failure{s, found, l.doubt, s.judge.Rounds}
		}
		if s.buffering != nil {
			most = min(most, (round+moreRounds)*perScenario)
		}
	}
	// No doubt may have had a run, or none that is small enough.
	for i := 0; i < min(len(others), lastLeads) && s.defined == 0 && s.buffering == nil; i++ {
		s.enough = 1
		if found := s.around(ctx, others[i]); found != nil {
			return &Failure{s, found, others[i].doubt, s.judge.Rounds}
		}
	}
	return s.buffering
}

// isCausal reports whether an unsound context stays so without load buffering. Few processors show that, and few readers believe it.
func (s *search) isCausal(ctx context.Context, c *contexts.Context) bool {
	m, err := s.withoutCycles()
	if err != nil {
		return true
	}
	if s.causal == nil {
		s.causal = s.newJudge(m)
	}
	s.causal.Rounds = s.judge.Rounds
	return s.causal.Judge(ctx, s.pair(c)).Verdict == oracle.Unsound
}

// leads gives the paths at which the proof stopped, and then those of each side alone.
func (q *inquiry) leads(ctx context.Context, p *proof) (doubtful, others []lead) {
	first := doubt{of: q.Function}
	for i, d := range p.doubts {
		if i == 0 {
			first = d
		}
		if d.Source != nil && d.Source.End == symbolic.Returned {
			doubtful = append(doubtful, lead{contexts.Lead{Condition: d.Condition, Source: d.Source, Target: d.Target, Suspects: d.Suspects}, d})
			continue
		}
		// The source did not get to its end beside that path. So it runs alone, on the same arguments.
		for _, path := range q.paths(ctx, d.of.Source, d.Condition, 4) {
			doubtful = append(doubtful, lead{contexts.Lead{Condition: path.Condition, Source: path, Target: d.Target, Suspects: d.Suspects}, d})
		}
	}
	for i, path := range q.paths(ctx, q.Function.Source, nil, maxLeads) {
		first.of = q.variants[i%len(q.variants)]
		others = append(others, lead{contexts.Lead{Condition: path.Condition, Source: path}, first})
	}
	return doubtful, others
}

// paths lists some that return, the shortest first.
func (q *inquiry) paths(ctx context.Context, f *emitted.Open, given symbolic.Condition, most int) (list []*symbolic.Path) {
	q.Spent.Paths = 0
	all := &symbolic.Search{Decider: q.Decider, Function: q.symbolic(f), Rounds: q.loopRounds, Given: given, Checks: true}
	for path, err := range all.Paths(ctx) {
		if err == nil && path.End == symbolic.Returned {
			list = append(list, path.Path)
		}
		if len(list) >= 4*maxLeads {
			break
		}
	}
	slices.SortStableFunc(list, func(a, b *symbolic.Path) int { return len(a.Events) - len(b.Events) })
	return list[:min(len(list), most)]
}

// maxPeers bounds the functions that a context may call beside the one in question.
const maxPeers = 6

// peers reads the functions that share a static variable with this one, which no context can touch itself.
func (q *inquiry) peers(ctx context.Context) (list []*contexts.Function) {
	ctx, stop := context.WithTimeout(ctx, q.Timeout/8) // some are large, and the search matters more
	defer stop()
	for _, g := range q.Function.Source.Globals {
		for i := 0; g.Kind == emitted.Static && i < len(q.Pairs) && len(list) < maxPeers && ctx.Err() == nil; i++ {
			names := q.Pairs[i]
			isListed := slices.ContainsFunc(list, func(f *contexts.Function) bool { return f.Source.Name == names[0] })
			if names == q.names || isListed || !q.Source.Names(names[0], g.Symbol) {
				continue
			}
			f, err := q.open(names)
			if err == nil && refusal(q.source, f.Source) == nil && refusal(q.target, f.Target) == nil {
				list = append(list, f)
			}
		}
	}
	return list
}

// around tries some contexts of one run, and gives the first that is unsound and causal.
func (s *search) around(ctx context.Context, l lead) *contexts.Context {
	l.Function = l.doubt.of
	scenario := s.Scenario(ctx, l.Lead, s.random)
	if scenario == nil {
		return nil
	}
	s.judge.Rounds = max(trial.Unroll, l.Source.MostRounds)
	if l.Target != nil {
		s.judge.Rounds = max(s.judge.Rounds, l.Target.MostRounds)
	}
	for i := 0; i < perScenario && s.defined < s.enough && ctx.Err() == nil && (i == 0 || s.doubts[trial.TooManyExecutions] < s.overruns); i++ {
		var c *contexts.Context
		switch {
		case i == 0:
			c = scenario.Alone()
		case i <= perScenario/3 && (l.doubt.Change == function.Split || l.doubt.Change == function.Added): // those need no order to show
			c = scenario.Intruding(s.random)
		default:
			c = scenario.Draw(s.random)
		}
		key := c.Key()
		if s.tried[key] {
			continue
		}
		s.tried[key] = true
		switch ruling := s.rule(ctx, c); ruling.Verdict {
		case oracle.Unsound:
			if s.isCausal(ctx, c) {
				return c
			}
			if s.buffering == nil {
				s.buffering = &Failure{s, c, l.doubt, s.judge.Rounds}
			}
		case oracle.Sound:
			s.defined++
		case oracle.Unknown:
			s.doubts[ruling.Doubt]++
		}
	}
	return nil
}

func (s *search) sourceOf(c *contexts.Context, side contexts.Side) *lang.Program {
	if s.IsKernels() {
		return asKernels(c.Program(side), s.judge.Source.Fences)
	}
	return c.Program(side)
}

// pair gives a context with each side in it.
func (s *search) pair(c *contexts.Context) *trial.Case {
	source, target := s.sourceOf(c, s.side(false)), c.Program(s.side(true))
	source.Observe = slices.DeleteFunc(source.Observe, func(n lang.Name) bool { return slices.Contains(s.ignored, n) })
	target.Observe = source.Observe
	return &trial.Case{Source: source, Rewrite: law.Rewrite{Target: target}, Observed: observed(source, target)}
}

// rule judges a context. One that is unsound must also be fair to the compiler.
func (s *search) rule(ctx context.Context, c *contexts.Context) trial.Ruling {
	for {
		pair := s.pair(c)
		judge := s.judge.Judge
		if s.glances {
			judge = s.judge.Glance
		}
		ruling := judge(ctx, pair)
		if ruling.Verdict != oracle.Unsound {
			return ruling
		}
		arbitrary, isFair := s.arbitrary(ctx, c, pair)
		switch {
		case !isFair:
			return trial.Ruling{Verdict: oracle.Vacuous}
		case arbitrary == nil:
			return ruling
		}
		s.ignored = append(s.ignored, arbitrary...)
	}
}

func (s *search) conclude(ctx context.Context, p *proof, r *Result) {
	r.Verdict, r.Contexts = NoneFound, s.defined
	switch {
	case s.IsKernels():
		r.Reason = p.unproved
	case p.doubts != nil:
		r.Reason = p.doubts[0].Why
	case p.added != "":
		r.Reason = "the events agree, but the target adds a promise that may be false: " + textfile.Printable(p.added)
	case p.unproved != "":
		r.Reason = p.unproved
	}
	if s.Missed > 0 {
		r.Reason += "; with no solver, some values could not be tried or compared: install z3 or cvc5"
	}
	if s.defined > 0 {
		return
	}
	r.Verdict = Unknown
	most := trial.Doubt("")
	for doubt, n := range s.doubts {
		if n > s.doubts[most] || n == s.doubts[most] && doubt < most {
			most = doubt
		}
	}
	switch {
	case ctx.Err() != nil:
		r.Reason = "the time ran out"
	case most != "":
		r.Reason += ", and in each context " + string(most)
	case s.standardCall() != "":
		r.Reason += ", and it calls " + s.standardCall() + ", whose meaning the compiler knows"
	default:
		r.Reason += ", and no context was found in which the source is defined"
	}
}

func (s *search) standardCall() (name string) {
	lang.Walk(s.Function.Source.Code, func(call *lang.Stmt) {
		if call.Op == lang.AnyRun && emitted.RoleOf(call.Kind) == emitted.Standard {
			name = call.Kind
		}
	})
	return name
}
