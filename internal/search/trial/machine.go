package trial

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/lang/litmus"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// CheckSource refuses a model that cannot judge programs in C and x86.
func CheckSource(m *engine.Model) error {
	switch {
	case m.Machine == nil:
		return nil
	case m.IsTagged():
		return textfile.Usagef("this takes a model of C or x86, and %s is one for Linux", m.Name)
	}
	return textfile.Usagef("the source is C or x86, and %s is a model for %s; make it the target of a scheme, as in: --law to-%s --target-model %[1]s", m.Name, m.Machine, m.Machine.Name)
}

// Retarget gives a scheme another target. It gives any other law as it is, and so it does for a nil model.
func Retarget(l *law.Law, m *engine.Model) *law.Law {
	if m == nil || l.Kind != law.Compilation {
		return l
	}
	changed := *l
	changed.AgainstModel = m
	// Nothing that is on record holds of it, and no stored campaign is its own.
	changed.Builtin, changed.Claim = false, ""
	changed.Text += fmt.Sprintf("# The target is %q.\n", m.Name)
	return &changed
}

// CheckTarget refuses a model that some law cannot take as its target, or that none has a use for. m may be nil.
func CheckTarget(laws []*law.Law, m *engine.Model) error {
	isUsed := false
	for _, l := range laws {
		if m == nil || l.Kind != law.Compilation {
			continue
		}
		if _, err := m.For(l.Machine); err != nil {
			return textfile.Usagef("%s compiles to %s, so %s cannot be its target", l.Name, l.Machine, m.Name)
		}
		isUsed = true
	}
	if m != nil && !isUsed {
		return textfile.Usagef("--target-model replaces the target of a scheme or a compiler, and none is chosen")
	}
	return nil
}

// Guarantees is the law that a model forbids all that another does.
func Guarantees(of *engine.Model) *law.Law {
	return &law.Law{
		Name: "guarantees", Brief: "all that the baseline forbids", Statement: "No program has a state or a flag that it lacks under " + of.Name,
		Kind: law.Agreement, AgainstModel: of, Within: true, Bind: law.Unchanged,
	}
}

// bindTarget is Bind for a processor's model, which is the target of a scheme from its usual source.
func bindTarget(l *law.Law, m *engine.Model) (*Subject, error) {
	if l.Kind != law.Compilation || l.Machine != m.Machine {
		return nil, textfile.Usagef("it is no scheme to %s, which %s is a model for", m.Machine, m.Name)
	}
	source, err := oracle.Load(cmp.Or(l.From, oracle.Default), l.Include...)
	if err != nil {
		return nil, err
	}
	return BindTo(l, engine.Of(source), m)
}

// Instructions lists those that a model of a processor or of Linux has, and herd7 too, without their operands.
func Instructions(m *engine.Model) ([]lang.Stmt, error) {
	var list []lang.Stmt
	if m.IsTagged() {
		set, err := m.Primitives()
		if err == nil {
			list, err = litmus.MacroInstructions(set)
		}
		if err != nil {
			return nil, err
		}
		list = append(list, lang.Stmt{Op: lang.Load, Mode: lang.NA}, lang.Stmt{Op: lang.Store, Mode: lang.NA})
	} else {
		for _, mode := range []lang.Mode{lang.Rlx, lang.Acq, lang.AcqPC, lang.Rel, lang.AcqRel} {
			for _, op := range []lang.Op{lang.Load, lang.Store, lang.Xchg, lang.FetchAdd, lang.CAS} {
				// RISC-V can spell a load that only releases and a store that only acquires, and gives them no meaning.
				isReserved := op == lang.Load && mode == lang.Rel || op == lang.Store && mode == lang.Acq
				if !isReserved && (op != lang.CAS || !m.Machine.HerdLacksSwap) {
					list = append(list, lang.Stmt{Op: op, Mode: mode}, lang.Stmt{Op: op, Mode: mode, Exclusive: true})
				}
			}
		}
		for _, kind := range m.Fences {
			list = append(list, lang.Stmt{Op: lang.Fence, Mode: lang.Named, Kind: kind})
		}
	}
	return slices.DeleteFunc(list, func(s lang.Stmt) bool { return m.Refused(&lang.Program{Threads: [][]lang.Stmt{{s}}}) != nil }), nil
}

// prepareMachine is prepare, for sources that are a processor's or Linux's.
func (s *Subject) prepareMachine() (err error) {
	isRules := s.Law.Kind == law.Rewriting && s.Law.Group != nil && !s.Law.Group.InBytes()
	switch {
	case s.Law.Kind == law.Agreement && s.Target.Machine == s.Source.Machine:
	case !s.Source.IsTagged():
		return CheckSource(s.Source)
	case s.Law.Kind == law.Compilation && s.Law.Group == nil: // a compiler, whose sources are its own
		s.Accepts = func(lang.Op, lang.Mode) bool { return true }
		return nil
	case !isRules:
		return textfile.Usagef("only rules without sizes are tested under a model for Linux")
	}
	models := []*engine.Model{s.Target}
	if s.Baseline != nil {
		models = append(models, s.Baseline.Source)
	}
	s.Instructions, err = sharedInstructions(s.Source, models)
	if err != nil {
		return err
	}
	inOrders := s.InOrders()
	s.Accepts = func(op lang.Op, m lang.Mode) bool {
		return slices.ContainsFunc(inOrders, func(in lang.Stmt) bool { return (in.Op == op || op == lang.AnyRMW && in.Op.RMW()) && in.Mode == m })
	}
	if !s.Accepts(lang.Load, lang.Rlx) || !s.Accepts(lang.Store, lang.Rlx) {
		return textfile.Usagef("programs for %s need macros for a load and a store with the tag once; name the .def file with --macros", s.Source.Name)
	}
	if err := s.checkFences(); err != nil {
		return err
	}
	s.Rewriter = s.Law.Bind(s.Accepts, s.Accepts)
	if s.Idle {
		return textfile.Usagef("it has no instance in the instructions of %s", s.Model.Name)
	}
	if isRules {
		s.Rewriter = inTags(s.Rewriter, s.Source.Fences)
	}
	return nil
}

func sharedInstructions(first *engine.Model, others []*engine.Model) ([]lang.Stmt, error) {
	shared, err := Instructions(first)
	for i := 0; err == nil && i < len(others); i++ {
		var own []lang.Stmt
		own, err = Instructions(others[i])
		shared = slices.DeleteFunc(shared, func(s lang.Stmt) bool { return !slices.ContainsFunc(own, s.Equal) })
	}
	return shared, err
}

// InOrders is Instructions, with orders in place of Linux's tags.
func (s *Subject) InOrders() []lang.Stmt {
	list := slices.Clone(s.Instructions)
	lang.Walk(list, program.Untag)
	return list
}

// inTags has some rules apply to programs for Linux.
func inTags(r law.Rewriter, tags program.Tags) law.Rewriter {
	return law.Rewriter{
		Plant: r.Plant, Uncovered: "its model is for Linux",
		Sites: func(p *lang.Program, planted bool, visit func(law.Site)) {
			r.Sites(program.Untagged(p), planted, visit)
		},
		Apply: func(p *lang.Program, at law.Site) law.Rewrite {
			rewrite := r.Apply(program.Untagged(p), at)
			if rewrite.Target != nil {
				rewrite.Target = tags.Tagged(rewrite.Target)
			}
			return rewrite
		},
	}
}

// hasInstructions is Admits for a machine.
func (s *Subject) hasInstructions(p *lang.Program) bool {
	stray := program.First(p, func(st *lang.Stmt) bool {
		bare := lang.Stmt{Op: st.Op, Mode: st.Mode, FailMode: st.FailMode, Kind: st.Kind, Exclusive: st.Exclusive}
		// A processor's compare-and-swap has one register for its result and for what it expects.
		isUnspeakable := st.Op == lang.CAS && st.Reg == "" && !s.Source.IsTagged() && !st.Expected.Equal(lang.Int(0))
		return isUnspeakable || st.Op.Memory() && !slices.ContainsFunc(s.Instructions, bare.Equal)
	})
	return p.Arch == s.Source.Machine.Name && stray == nil && s.Source.Refused(p) == nil
}
