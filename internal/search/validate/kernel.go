package validate

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/explain"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// The kernel's model orders two marked accesses if the second depends on the first:
//
//	p = READ_ONCE(cur);
//	if (p == &fallback)
//		r = READ_ONCE(*p);
//
// C does not, so a compiler may read from &fallback here, and the processor may then read early. Under that model
// a function is read and searched as usual, but the source of each context is judged as the kernel's. Nothing is proved.

// IsKernels reports whether the source's model is one for Linux.
func (t *Theory) IsKernels() bool { return t.model != nil && engine.Of(t.model).IsTagged() }

// ErrKernelIR refuses a target.
var ErrKernelIR = errors.New("only a processor's model says which dependencies are kept; have the compiler give assembly, and not IR")

// markVolatile reads each volatile access of a source as READ_ONCE or WRITE_ONCE.
func markVolatile(f *emitted.Open) {
	lang.Walk(f.Code, func(s *lang.Stmt) {
		if s.Volatile && s.Mode == lang.NA && !s.Span.Vector() && s.Span.Size <= 8 {
			s.Mode = lang.Rlx
		}
		s.Volatile = false
	})
}

// asKernels gives a source in the kernel's primitives. Where none matches an order of C, a weaker one is taken, so
// that no compiler is held to more than it promises.
func asKernels(p *lang.Program, tags program.Tags) *lang.Program {
	fence := func(tag string) lang.Stmt { return lang.Stmt{Op: lang.Fence, Mode: lang.Named, Kind: tag} }
	full := lang.Stmt{Op: lang.Fence, Mode: lang.SC}
	return tags.Tagged(program.Rewritten(p, func(_ int, s lang.Stmt) []lang.Stmt {
		was := s.Mode
		s.FailMode = lang.NoMode
		switch {
		case !s.Op.Memory(), was == lang.NA:
		case s.Op == lang.Fence:
			return map[lang.Mode][]lang.Stmt{
				lang.Acq: {fence("rmb")}, lang.Rel: {fence("wmb")}, lang.SF: {fence("wmb")}, lang.AcqRel: {fence("rmb"), fence("wmb")},
				lang.SC: {full}, lang.MF: {full},
			}[was]
		case was == lang.TSO && s.Op.RMW(): // a locked instruction of x86
			s.Mode = lang.Rlx
			return []lang.Stmt{full, s, full}
		case was == lang.TSO:
			s.Mode = lang.Rlx
		case was == lang.SC && s.Op == lang.Store:
			s.Mode = lang.Rel
		case was == lang.SC, was == lang.AcqRel:
			s.Mode = lang.Acq
		}
		return []lang.Stmt{s}
	}))
}

// kernelRefusal says why a function cannot be judged as the kernel's, or is nil.
func kernelRefusal(m *engine.Model, f *emitted.Open) error {
	p := &lang.Program{Threads: [][]lang.Stmt{f.Code}}
	if s := m.Refused(asKernels(p, m.Fences)); s != nil {
		return f.File.Errorf(int(s.Pos), "the model %s has no %s", m.Name, s.Mnemonic())
	}
	// What follows an if does not depend on its condition. The reader may have copied that into both arms.
	branch := program.First(p, func(s *lang.Stmt) bool {
		other := &lang.Program{Threads: [][]lang.Stmt{s.Else}}
		return nil != program.First(&lang.Program{Threads: [][]lang.Stmt{s.Body}}, func(a *lang.Stmt) bool {
			return a.Op.Writes() && a.Mode != lang.NA && program.First(other, func(b *lang.Stmt) bool { return b.Pos == a.Pos }) != nil
		})
	})
	if branch != nil {
		return f.File.Errorf(int(branch.Pos), "both arms reach one write, so the extent of the control dependency cannot be told")
	}
	return nil
}

// A dependency is a kind that the kernel relies on. advice is the file of its sources that says how to keep one.
type dependency struct {
	relation     cat.Base
	name, advice string
}

var dependencies = []dependency{
	{cat.Addr, "an address dependency", "Documentation/RCU/rcu_dereference.rst"},
	{cat.Data, "a data dependency", "tools/memory-model/Documentation/explanation.txt"},
	{cat.Ctrl, "a control dependency", "tools/memory-model/Documentation/control-dependencies.txt"},
}

// A loss is a dependency that the source has between two accesses, and the target has not.
type loss struct {
	dependency
	// source and target have the positions of the two.
	source, target []int
	axiom          string
}

func (l *loss) String() string { return l.name + " is lost" }

func (l *loss) remarks() []string {
	orders := map[cat.Base]string{cat.Addr: "an access whose address", cat.Data: "a write whose value", cat.Ctrl: "a write whose condition"}
	return []string{
		"this is legal C, which promises no order for a dependency",
		fmt.Sprintf("it breaks the kernel's rule that a marked read comes before %s depends on it", orders[l.relation]),
		fmt.Sprintf("in the model that is the relation %s, and here the axiom %s", l.relation, l.axiom),
		"the kernel's " + l.advice + " says how to keep one",
	}
}

// lost finds the dependency whose loss explains a failure, or gives nil.
func (f *Failure) lost(ctx context.Context) *loss {
	if !f.IsKernels() {
		return nil
	}
	d := f.explained(ctx, f.pair(f.context))
	if d == nil || d.Source == nil || d.Source.Execution == nil || d.Witness.Execution == nil {
		return nil
	}
	source := d.Source.Execution
	for _, kind := range dependencies {
		for from, read := range source.Events {
			for to := range source.Rel(kind.relation)[from].All() {
				later := source.Events[to]
				orders := read.Tag != "" && (kind.relation == cat.Addr && later.Loc != "" || later.Writes)
				if !orders || read.Stmt.Pos == 0 || !passes(d.Source.Cycle, from) && !passes(d.Source.Cycle, to) {
					continue
				}
				if target, isKept := counterparts(d.Witness.Execution, read, later); !isKept {
					return &loss{kind, []int{int(read.Stmt.Pos), int(later.Stmt.Pos)}, target, d.Source.Axiom}
				}
			}
		}
	}
	return nil
}

// passes reports whether a cycle has an event, at any depth of its explanation.
func passes(cycle []explain.Edge, event int) bool {
	return slices.ContainsFunc(cycle, func(e explain.Edge) bool { return e.From == event || e.To == event || passes(e.Steps, event) })
}

// counterparts gives the positions of the target's accesses that are like the later of two, and reports whether each
// has a dependency that orders it after one like the earlier.
func counterparts(target *engine.Execution, read, later engine.Event) (positions []int, isKept bool) {
	isLike := func(e, model engine.Event) bool {
		return e.Thread == model.Thread && e.Loc == model.Loc && (e.Writes && model.Writes || e.Reads && model.Reads)
	}
	kinds := []cat.Base{cat.Addr}
	if later.Writes {
		kinds = append(kinds, cat.Data, cat.Ctrl, cat.PickAddr, cat.PickData, cat.PickCtrl)
	}
	for to, e := range target.Events {
		depends := false
		for from, earlier := range target.Events {
			depends = depends || isLike(earlier, read) && slices.ContainsFunc(kinds, func(b cat.Base) bool { return target.Rel(b)[from].Has(to) })
		}
		if isLike(e, later) && !depends {
			positions = append(positions, int(e.Stmt.Pos))
		}
	}
	return positions, positions == nil
}
