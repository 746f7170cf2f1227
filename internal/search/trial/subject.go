// Package trial makes the cases of a law, judges them, and shrinks the failures.
package trial

import (
	"cmp"
	"slices"

	"github.com/leanovate/gopter"

	"github.com/fencepost-fuzz/fencepost/gen"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A Subject is a law under a model. It is safe for concurrent use.
type Subject struct {
	Law *law.Law
	law.Rewriter
	// Model is the one being tested. Source and Target judge the two sides.
	Model, Source, Target *engine.Model
	// Accepts says which instructions a source may have.
	Accepts law.Accepts
	// Instructions lists them, if the sources are a machine's.
	Instructions []lang.Stmt
	// Fences are the named kinds among them, and Omitted those that the model has and
	// a scheme has no way to map.
	Fences, Omitted []string
	// Typed keeps to sources in which each location is always plain or always atomic.
	Typed bool
	// Budget, if set, bounds the steps of one program's search, in place of the usual bound.
	// A case that spends it is unknown, and no fault of the tool.
	Budget int64
	// Rounds, if set, bounds loops in place of Unroll.
	Rounds int
	// Baseline, if set, is the law under another model. Only a case that it does
	// not find unsound then counts as unsound.
	Baseline *Subject
	// oneWay keeps an agreement to the behaviours that the target adds.
	oneWay bool
}

// Bind returns the subject, or an error that says why the law has no instance
// under the model. An error with a position is a fault in the law's own files.
func Bind(l *law.Law, m *engine.Model) (*Subject, error) {
	switch {
	case m.Machine != nil && !m.IsTagged():
		return bindTarget(l, m)
	case l.Within:
		s, err := Differ(l.AgainstModel, m, true)
		if err == nil {
			s.Law = l
		}
		return s, err
	case l.AgainstModel != nil:
		return BindTo(l, m, l.AgainstModel)
	case l.Against == "":
		return BindTo(l, m, m)
	}
	other, err := oracle.Load(l.Against, l.Include...)
	if err != nil {
		return nil, err
	}
	return BindTo(l, m, engine.Of(other))
}

// BindTo is Bind, given the model that the law is against, if it is against one.
func BindTo(l *law.Law, m, against *engine.Model) (_ *Subject, err error) {
	s := &Subject{Law: l, Model: m, Source: m, Target: m}
	if l.Against != "" {
		s.Target, err = against.For(l.Machine)
		if err != nil && l.Group != nil && l.AgainstModel == nil {
			return nil, l.Group.TargetError(err)
		}
		if err != nil {
			return nil, err
		}
	}
	if l.Kind == law.DRF {
		s.Source, err = m.Premise()
		if err != nil {
			return nil, err
		}
	}
	return s, s.prepare()
}

// Differ returns the subject that two models agree. If oneWay, it is that b has
// no behaviour that a lacks.
func Differ(a, b *engine.Model, oneWay bool) (_ *Subject, err error) {
	machine := cmp.Or(a.Machine, b.Machine)
	for _, m := range []**engine.Model{&a, &b} {
		name := (*m).Name
		*m, err = (*m).For(machine)
		if err != nil {
			return nil, textfile.Usagef("the architectures differ: one model is for %s, and %s is not", machine, name)
		}
	}
	l := &law.Law{Name: "diff", Brief: "agrees with " + b.Name, Statement: a.Name + " and " + b.Name + " agree", Text: b.Text, Kind: law.Agreement, Bind: law.Unchanged}
	s := &Subject{Law: l, Model: a, Source: a, Target: b}
	s.oneWay = oneWay
	return s, s.prepare()
}

// BothWays reports whether the source's model may not add a behaviour either.
func (s *Subject) BothWays() bool { return s.Law.Kind == law.Agreement && !s.oneWay }

// Against returns the subject whose failures are those of s that another lacks. That is the same law under other models.
func (s *Subject) Against(baseline *Subject) (*Subject, error) {
	changed := &Subject{Law: s.Law, Model: s.Model, Source: s.Source, Target: s.Target, Baseline: baseline, oneWay: s.oneWay}
	return changed, changed.prepare()
}

// prepare specialises the law to the instructions that every model involved has.
func (s *Subject) prepare() error {
	if s.Source.Machine != nil {
		return s.prepareMachine()
	}
	both := func(a, b law.Accepts) law.Accepts {
		return func(op lang.Op, m lang.Mode) bool { return a(op, m) && b(op, m) }
	}
	inSource, inTarget := law.Accepts(s.Source.Accepts), law.Accepts(s.Target.Accepts)
	if s.Law.Machine != nil {
		inTarget = s.Target.Has
	}
	if s.Baseline != nil {
		inSource, inTarget = both(inSource, s.Baseline.Source.Accepts), both(inTarget, s.Baseline.Target.Has)
	}
	s.Accepts = inSource
	if s.Law.Kind == law.Agreement {
		s.Accepts = both(inSource, inTarget)
	}
	if err := s.checkFences(); err != nil {
		return err
	}
	s.Rewriter = s.Law.Bind(inSource, inTarget)
	if s.Covers != nil {
		s.Omitted = omitted(s.Accepts, s.Covers)
		s.Accepts = both(s.Accepts, s.Covers)
	}
	stores := false
	for _, m := range lang.Store.Modes() {
		stores = stores || s.Accepts(lang.Store, m)
	}
	if !stores && s.Law.IsScheme() {
		return textfile.Usagef("it has no row for a store, and every generated program has one; add a row such as { store.rlx X, V }, and one for a load")
	}
	if s.Idle || !stores {
		return textfile.Usagef("it has no instance in the instructions of %s", s.Model.Name)
	}
	return nil
}

// checkFences lists the named kinds that a source may have, and refuses a rule with one
// that its model lacks.
func (s *Subject) checkFences() error {
	s.Fences = slices.DeleteFunc(slices.Clone(s.Source.Fences), func(kind string) bool {
		return !s.Source.HasFence(kind) || s.Baseline != nil && !slices.Contains(s.Baseline.Fences, kind) ||
			s.Law.Kind == law.Agreement && !s.Target.HasFence(kind)
	})
	if s.Law.Group == nil {
		return nil
	}
	return s.Law.Group.CheckFences(func(kind string, right bool) string {
		m := s.Source
		if right {
			m = s.Target
		}
		if m.HasFence(kind) {
			return ""
		}
		return m.NoSuchFence(kind)
	})
}

// omitted spells the instructions that are accepted and not covered. An update that is
// covered in no mode is named once.
func omitted(accepts, covers law.Accepts) (list []string) {
	stands := func(op lang.Op, m lang.Mode) bool {
		return covers(op, m) || op == lang.AnyRMW && slices.ContainsFunc(program.Updates, func(update lang.Op) bool { return covers(update, m) })
	}
	for _, in := range program.Instructions() {
		ops := []lang.Op{in.Op}
		if in.Op == lang.AnyRMW && stands(in.Op, in.Mode) {
			ops = program.Updates
		}
		for _, op := range ops {
			name := program.Instruction{Op: op, Mode: in.Mode}.String()
			if op.RMW() && !slices.ContainsFunc(op.Modes(), func(m lang.Mode) bool { return stands(op, m) }) {
				name = op.String()
			}
			if accepts(op, in.Mode) && !covers(op, in.Mode) && !slices.Contains(list, name) {
				list = append(list, name)
			}
		}
	}
	return list
}

// Generator makes sources for the law, of the given numbers of events.
func (s *Subject) Generator(least, most int) *gen.Generator { return gen.New(s.config(least, most)) }

// Skeletons makes sources of up to so many events, whose modes are still to be chosen.
func (s *Subject) Skeletons(most int) *gen.Generator {
	c := s.config(0, most)
	c.Skeletons = true
	return gen.New(c)
}

func (s *Subject) config(least, most int) gen.Config {
	return gen.Config{
		Accepts: s.Accepts, MinEvents: least, MaxEvents: most,
		Plant: s.Plant, Private: s.Law.Private, Seam: s.Law.Joins, Disciplined: s.Law.Kind == law.DRF,
		Sparse: !s.Source.Coherent || !s.Target.Coherent || s.Target.Machine != nil, Constants: s.Law.Constants, RacesAreDefined: len(s.Source.Races) == 0,
		Typed: s.Typed, Fences: s.Fences,
	}
}

// Admits reports whether p is made of instructions that a source may have.
func (s *Subject) Admits(p *lang.Program) bool {
	if s.Instructions != nil {
		return s.hasInstructions(p)
	}
	accepted := true
	p.Walk(func(_ int, st *lang.Stmt) {
		accepted = accepted && st.Valid() && (!st.Op.Memory() || s.Accepts(st.Op, st.Mode)) && (st.Kind == "" || slices.Contains(s.Fences, st.Kind))
	})
	return accepted && s.Source.Refused(p) == nil && (!s.Typed || program.Typed(p))
}

// A Case is one check: a source, and one instance of the law in it.
type Case struct {
	Source *lang.Program
	Site   law.Site
	law.Rewrite
	// Observed, if not nil, lists the names that are compared, which both programs have.
	Observed []lang.Name
	// Drawn, if a generator made Source, has the shrinker and the sieve for it.
	Drawn *gopter.GenResult
}

// Choose picks an instance of the law in p by key: mostly the planted one.
func (s *Subject) Choose(p *lang.Program, key uint64) (Case, bool) {
	if s.Typed && !program.Typed(p) {
		return Case{}, false
	}
	var state struct {
		site  law.Site
		total uint64
	}
	visit := func(at law.Site) {
		weight := uint64(at.Favour) + min(max(at.Variants, 1), 1<<20)
		state.total += weight
		if state.total == weight || sample.Mix(key, state.total)%state.total < weight {
			state.site = at
		}
	}
	planted := key%8 != 0
	s.Sites(p, planted, visit)
	if state.total == 0 && planted && !s.Law.Joins {
		s.Sites(p, false, visit)
	}
	if state.total == 0 {
		return Case{}, false
	}
	if state.site.Variants > 0 {
		state.site.Variant, state.site.Variants = sample.Mix(key, 0)%state.site.Variants, 0
	}
	return s.At(p, state.site)
}

// At applies the law at a site. ok is false if a side condition rules that variant out,
// or if the target's model lacks one of the target's instructions.
func (s *Subject) At(p *lang.Program, at law.Site) (c Case, ok bool) {
	c = Case{Source: p, Site: at, Rewrite: s.Apply(p, at)}
	if c.Target != nil && s.Source.IsTagged() { // the model takes any tag on any access
		return c, s.hasInstructions(c.Target)
	}
	return c, c.Target != nil && s.Target.Refused(c.Target) == nil
}

// Rule names the rule that a case applies, if its law is a set of local rules.
func (s *Subject) Rule(c Case) string {
	if s.Law.Kind != law.Rewriting || len(s.Law.Rules) == 0 {
		return ""
	}
	return s.Law.Rules[c.Site.Rule]
}
