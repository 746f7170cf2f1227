package validate

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/fencepost-fuzz/fencepost/internal/generate/contexts"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A Theory has the models of a run, and what has been proved under them. It is safe for concurrent use.
type Theory struct {
	// model, if set, judges the source in place of the usual one, and a target that is IR.
	model *oracle.Model
	// Target, if set, judges every target in place of the usual one. It must be set before the first use.
	Target *oracle.Model
	// ctx is the run's. A lemma serves many functions, so no one function's time bounds it.
	ctx      context.Context
	settings memo[settingKey, *setting]
}

// NewTheory takes nil for the usual models.
func NewTheory(ctx context.Context, m *oracle.Model) *Theory { return &Theory{ctx: ctx, model: m} }

func (t *Theory) isUsual() bool { return t.model == nil && t.Target == nil }

// A memo computes each value once.
type memo[K comparable, V any] struct{ values sync.Map }

func (m *memo[K, V]) get(key K, compute func() (V, error)) (V, error) {
	once, _ := m.values.LoadOrStore(key, sync.OnceValues(compute))
	return once.(func() (V, error))() //nolint:forcetypeassert // nothing else is stored
}

type settingKey struct{ source, target string }

// A setting is the models of a source and its target, with the steps that lead from one to the other.
type setting struct {
	source, target *oracle.Model
	// withoutCycles gives target with an axiom against load buffering.
	withoutCycles func() (*oracle.Model, error)
	*steps
	// mappings are those that an assembly target may follow. The first compiles its context.
	mappings []*mapping
}

// The usual models of a source.
const (
	ofC   = "c-common"
	ofIR  = "llvm"
	ofAsm = oracle.Default
	// ofAsmInIR is that, with LLVM's races.
	ofAsmInIR = "rc11ex86-llvm"
)

func hasAssembly(f *emitted.Open) (has bool) {
	lang.Walk(f.Code, func(s *lang.Stmt) { has = has || s.Mode.Asm() })
	return has
}

func (t *Theory) settingFor(f *contexts.Function, fromC bool) (*setting, error) {
	inIR := f.Target.Target == emitted.IR
	key := settingKey{ofIR, f.Target.Model}
	switch inline := hasAssembly(f.Source) || inIR && hasAssembly(f.Target); {
	case inline && fromC:
		key.source = ofAsm
	case inline:
		key.source = ofAsmInIR
	case fromC:
		key.source = ofC
	}
	if inIR && strings.HasPrefix(key.source, ofAsm) {
		key.target = ofAsmInIR
	}
	if inIR && t.IsKernels() {
		return nil, ErrKernelIR
	}
	s, err := t.settings.get(key, func() (*setting, error) { return t.newSetting(key, f.Target.Output) })
	if err != nil {
		return nil, err
	}
	return s, cmp.Or(refusal(s.source, f.Source), refusal(s.target, f.Target))
}

// refusal names the first instruction of a function that a model lacks.
func refusal(m *oracle.Model, f *emitted.Open) (err error) {
	if engine.Of(m).IsTagged() {
		return kernelRefusal(engine.Of(m), f)
	}
	lang.Walk(f.Code, func(s *lang.Stmt) {
		one := &lang.Program{Threads: [][]lang.Stmt{{*s}}}
		if f.Machine != nil {
			one.Arch = f.Machine.Name
		}
		if err == nil && s.Op.Memory() && engine.Of(m).Refused(one) != nil {
			err = f.File.Errorf(int(s.Pos), "the model %s has no %s", m.Name(), s.Mnemonic())
		}
	})
	return err
}

// ModelOfIR gives the usual one for a program that was read from IR.
func ModelOfIR(p *lang.Program) (*oracle.Model, error) {
	if program.First(p, func(s *lang.Stmt) bool { return s.Mode.Asm() }) != nil {
		return loadModel(ofAsmInIR)
	}
	return loadModel(ofIR)
}

func loadModel(name string) (*oracle.Model, error) {
	if name != ofAsmInIR {
		return oracle.Load(name)
	}
	m, err := oracle.Load(ofAsm)
	if err != nil {
		return nil, err
	}
	// A read that races does harm only once it is used.
	harmed := "(W | R & (domain(addr | data | ctrl) | USED))"
	return oracle.Parse(name+".cat", []byte(strings.Replace(m.Text(), "(W * M | M * W)", fmt.Sprintf("(W * %s | %[1]s * W)", harmed), 1)))
}

func (t *Theory) newSetting(key settingKey, target *emitted.Output) (s *setting, err error) {
	s = &setting{source: t.model, target: t.model}
	if s.source == nil {
		s.source, err = loadModel(key.source)
	}
	if err == nil && (s.target == nil || target.Target != emitted.IR) {
		s.target, err = loadModel(key.target)
	}
	s.target = cmp.Or(t.Target, s.target)
	s.withoutCycles = sync.OnceValues(func() (*oracle.Model, error) {
		return oracle.Parse(s.target.Name()+".cat", []byte(s.target.Text()+"\nacyclic po | rf as no-load-buffering\n"))
	})
	inC := s.source
	if err == nil && t.IsKernels() { // the steps and the mappings only lead the search
		inC, err = loadModel(key.source)
	}
	if err == nil {
		s.steps, err = t.stepsUnder(inC)
	}
	for i := 0; err == nil && i < len(target.Mappings); i++ {
		var m *mapping
		m, err = s.mapping(target.Mappings[i])
		s.mappings = append(s.mappings, m)
	}
	return s, err
}

// isReference reports whether a model is one of the two for which plain loads are argued by hand: see
// docs/internals/validate.md. A model that differs at all does without those steps.
func isReference(m *oracle.Model) bool {
	return slices.ContainsFunc([]string{ofC, ofIR}, func(name string) bool {
		reference, err := oracle.Load(name)
		return err == nil && reference.Text() == m.Text()
	})
}

// addsLoads reports whether the target's model lets a load be added that is not used.
func (s *setting) addsLoads() bool {
	m := engine.Of(s.target)
	if s.mappings == nil {
		return m.SeesUses && isReference(s.target)
	}
	return len(m.Races) == 0 && m.Facts().HereditaryInReads
}

// side says how a context is joined to the source, or to the target.
func (s *setting) side(isTarget bool) contexts.Side {
	side := contexts.Side{KeepsVolatile: s.mappings == nil, Of: func(f *contexts.Function) *emitted.Open { return f.Source }}
	if isTarget {
		side.Of = func(f *contexts.Function) *emitted.Open { return f.Target }
	}
	if isTarget && s.mappings != nil {
		side.Compile = s.mappings[0].compile
	}
	return side
}

// observed adds the order of volatile accesses to what a pair compares.
func observed(source, target *lang.Program) []lang.Name {
	if len(program.Traces(source)) == 0 {
		return source.Observe
	}
	return slices.Concat(source.Observe, program.Traces(source, target))
}
