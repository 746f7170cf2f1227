package compiled

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/search/validate"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A fault is a way in which a target differs from its source, and which may be why it is
// unsound. In a program that is shrunk, the first is. It never decides a verdict.
type fault struct {
	// kind names it as a cause, and note says where it is.
	kind, note string
	// suspects, for a loss of order, are the kinds of instruction that promised it.
	suspects []string
	// at has the offsets in the output of the instructions at fault.
	at []int
	// missing has the places that lack an instruction, or its order.
	missing []trial.Gap
}

// Some kinds of fault.
const (
	lostOrder = validate.LostOrder
	trapped   = "the code does what is undefined"
	lostLoad  = "a load is deleted"
	moved     = "an access is moved up"
	different = validate.Miscomputed
	raced     = "a race is added"
	lostWait  = validate.LostWait
)

func (f fault) cause() string {
	if len(f.suspects) == 0 {
		return f.kind
	}
	return f.kind + " at " + strings.Join(f.suspects, " or ")
}

// change gives it in the words that a function's would have.
func (f fault) change() string {
	switch f.kind {
	case lostLoad, moved:
		return validate.StaleLoad
	case fmt.Sprintf(unconditional, ""):
		return validate.AddedStore
	}
	return f.cause()
}

// causes lists those that would account for it: its own, and any that needs fewer suspects.
func (f fault) causes() []string {
	list := []string{f.cause()}
	for subset := 1; subset < 1<<len(f.suspects)-1; subset++ {
		fewer := fault{kind: f.kind}
		for i, suspect := range f.suspects {
			if subset>>i&1 != 0 {
				fewer.suspects = append(fewer.suspects, suspect)
			}
		}
		list = append(list, fewer.cause())
	}
	return list
}

// diagnose lists the faults of an unsound pair, the most telling first. There is at least one.
func (t *Tester) diagnose(ctx context.Context, p *Pair) []fault {
	traps, races := t.undefined(ctx, p)
	switch {
	case t.losesAWait(ctx, p):
		return []fault{{kind: lostWait, note: lostWait, at: traps}}
	case traps != nil:
		return []fault{{kind: trapped, note: trapped, at: traps}}
	}
	var grave, slight []fault
	for i := range p.Source.Threads {
		more, less := p.differences(i)
		grave, slight = append(grave, more...), append(slight, less...)
	}
	faults := slices.Concat(grave, t.disorder(ctx, p), slight)
	if len(faults) > 0 {
		return faults
	}
	other := fault{kind: different}
	if races {
		other.kind = raced
	}
	other.note = other.kind
	p.Target.Walk(func(_ int, s *lang.Stmt) {
		if s.Mode == lang.NA || !races && (s.Op.Memory() || s.Op == lang.If && !s.Inner) {
			other.at = append(other.at, int(s.Pos))
		}
	})
	return []fault{other}
}

// losesAWait reports whether the source can hang, and the target has lost a loop, so that it
// traps or cannot hang.
func (t *Tester) losesAWait(ctx context.Context, p *Pair) bool {
	hangs := func(m *engine.Model, side *lang.Program) bool {
		var r engine.Result
		return m.Explore(ctx, engine.Query{Program: side, Unroll: trial.Unroll, Budget: budget, Hangs: true}, &r) == nil && r.Hangs
	}
	lost := false
	for i := range p.Source.Threads {
		lost = lost || loops(p.Target.Threads[i]) < loops(p.Source.Threads[i])
	}
	if !lost || !hangs(t.Source, p.Source) {
		return false
	}
	traps, _ := t.undefined(ctx, p)
	strong := p.Source.Clone() // as most targets are, so that their hang is gone though no wait is
	strong.Walk(func(_ int, s *lang.Stmt) {
		if s.Op == lang.WeakCAS {
			s.Op = lang.CAS
		}
	})
	return traps != nil || hangs(t.Source, strong) && !hangs(t.Target, p.Target)
}

func loops(block []lang.Stmt) (n int) {
	lang.Walk(block, func(s *lang.Stmt) {
		if s.Op == lang.While {
			n++
		}
	})
	return n
}

// undefined says why a target is, if it is. Either it races, or it comes to one of some traps:
// an unreachable, or an access to no variable.
func (t *Tester) undefined(ctx context.Context, p *Pair) (traps []int, races bool) {
	q := engine.Query{Program: p.Target.Clone(), Names: p.Observed, Unroll: trial.Unroll, Budget: budget, UntilRace: true}
	is := func() bool {
		var r engine.Result
		return t.Target.Explore(ctx, q, &r) == nil && r.Undefined
	}
	if !is() {
		return nil, false
	}
	q.Program.Walk(func(_ int, s *lang.Stmt) {
		if s.Reg == lang.Undefined {
			traps = append(traps, int(s.Pos))
			s.Value = lang.Int(0)
		}
	})
	if is() {
		return nil, true
	}
	return traps, false
}
