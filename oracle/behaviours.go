package oracle

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// DefaultUnroll is the number of rounds that a loop may run. Fewer are tried if
// that makes an execution too large, and more if they soon settle the answer.
const DefaultUnroll = 4

// The most rounds that are tried unasked, and the steps that each try may take.
const (
	deepestUnroll = 16
	deeperBudget  = 300_000
)

// Options adjust a run. The zero value is the default.
type Options struct {
	// Unroll is the number of rounds that a loop may run.
	Unroll int
	// Jobs is the number of workers that one large program may use.
	Jobs int
	// Filter drops the executions whose final state does not satisfy it.
	Filter *lang.Expr
	// IgnoreHangs speaks of finished runs and races alone, as the paper does.
	IgnoreHangs bool
}

// Behaviours are what a program can do under a model.
type Behaviours struct {
	// Names says what each value of a state is.
	Names []lang.Name
	// Undefined says that a consistent execution races.
	Undefined bool
	// Hangs says that in a consistent execution some threads wait for ever, and the
	// others have ended.
	Hangs bool
	// Complete is false if a loop's bound may hide a behaviour, if a value
	// depends on itself, or if the model does not say what mixed sizes allow. Limit then says which.
	Complete bool
	Limit    string
	// Executions counts the consistent executions that finish.
	Executions int64
	// Flags names the model's flags that some execution raises.
	Flags []string
	// Unroll is the bound on loops that was used.
	Unroll int

	states *engine.States
}

// Len is the number of final states.
func (b *Behaviours) Len() int {
	if b.states == nil {
		return 0
	}
	return b.states.Len()
}

// State returns the i-th final state in lexicographic order, and the number of
// executions that end in it. The caller must not change the values.
func (b *Behaviours) State(i int) (values []int64, executions int64) {
	return b.states.At(i), b.states.Count(i)
}

// Has reports whether values is a final state.
func (b *Behaviours) Has(values []int64) bool { return b.states.Has(values) }

// Satisfies evaluates a condition over Names on a state.
func (b *Behaviours) Satisfies(values []int64, cond *lang.Expr) bool {
	return cond.Eval(func(n lang.Name) int64 {
		if i := slices.Index(b.Names, n); i >= 0 {
			return values[i]
		}
		return 0
	}) != 0
}

// Run computes the behaviours of p over the names that it observes. Bad input
// gives a *lang.Error. Any other error means that a limit was hit: ctx bounds
// the time.
func (m *Model) Run(ctx context.Context, p *lang.Program, o Options) (*Behaviours, error) {
	return m.run(ctx, engine.Query{Program: p, Names: p.Observed(), Count: true}, o, (*Behaviours).settled)
}

// settled reports whether more rounds could change nothing that matters.
func (b *Behaviours) settled() bool { return b.Complete || b.Undefined }

// run answers q. If o leaves the bound on loops to us, it looks for one at which
// the answer is enough.
func (m *Model) run(ctx context.Context, q engine.Query, o Options, enough func(*Behaviours) bool) (*Behaviours, error) {
	p := q.Program
	m, err := m.admit(p)
	if err != nil {
		return nil, err
	}
	q.Filter = o.Filter
	q.Unroll = o.Unroll
	q.Jobs = o.Jobs
	q.Hangs = !o.IgnoreHangs
	ours := o.Unroll <= 0 && program.Loops(p)
	if o.Unroll <= 0 {
		q.Unroll = DefaultUnroll
	}
	q.Few = ours // fewer rounds are tried before an execution may be large, and so slow
	for {
		b, err := m.explore(ctx, q)
		overflow, tooLarge := errors.AsType[*engine.OverflowError](err)
		switch {
		case tooLarge && ours && q.Unroll > 1:
			q.Unroll--
		case tooLarge && q.Few:
			q.Few = false
		case tooLarge:
			return nil, p.File.Errorf(int(overflow.Stmt.Pos), "%v; make the program smaller", overflow)
		case err == nil && ours && !enough(b):
			return cmp.Or(m.deepen(ctx, q, enough), b), nil
		default:
			return b, err
		}
	}
}

// deepen returns the first answer with more rounds that is enough, or nil.
func (m *Model) deepen(ctx context.Context, q engine.Query, enough func(*Behaviours) bool) (found *Behaviours) {
	q.Budget = deeperBudget
	q.Few = false
	for err := error(nil); err == nil && q.Unroll < deepestUnroll; {
		q.Unroll++
		found, err = m.explore(ctx, q)
		if err == nil && enough(found) {
			return found
		}
	}
	return nil
}

func (m *Model) explore(ctx context.Context, q engine.Query) (*Behaviours, error) {
	result := new(engine.Result)
	if err := engine.Of(m).Explore(ctx, q, result); err != nil {
		return nil, err
	}
	return m.behaviours(q, result), nil
}

func (m *Model) behaviours(q engine.Query, r *engine.Result) *Behaviours {
	r.States.Close()
	b := &Behaviours{
		Names: q.Names, Undefined: r.Undefined, Hangs: r.Hangs, Complete: r.Complete(), Unroll: q.Unroll,
		states: &r.States,
	}
	switch {
	case r.SelfDependent:
		b.Limit = "a value depends on itself"
	case r.CutShort:
		b.Limit = "a loop was cut at its bound"
	case r.Unsettled:
		b.Limit = "the model has no rules for accesses of mixed sizes, and they matter here"
	}
	for i := range r.States.Len() {
		b.Executions += r.States.Count(i)
	}
	for i, flag := range engine.Of(m).Flags {
		if r.Flags>>i&1 != 0 && !slices.Contains(b.Flags, flag.Name) {
			b.Flags = append(b.Flags, flag.Name)
		}
	}
	return b
}
