package validate

import (
	"bytes"
	"cmp"
	"context"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/generate/contexts"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/internal/proof/function"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A proof is how far one has got, for each way in which the target may run.
type proof struct {
	Bound  int
	doubts []doubt
	// follows has the mappings on which it rests, and unproved says why it is none though the events agree.
	follows  []*mapping
	unproved string
	// added describes a promise that only the target makes, and that may be false.
	added string
}

type doubt struct {
	function.Doubt
	of *contexts.Function
}

func (p *proof) holds() bool { return p.doubts == nil && p.unproved == "" && p.added == "" }

func (q *inquiry) prove(ctx context.Context) *proof {
	p := &proof{}
	for _, f := range q.variants {
		if q.isCopy(f) {
			continue
		}
		r, by := q.proveVariant(ctx, f)
		p.Bound = max(p.Bound, r.Bound)
		p.added = cmp.Or(p.added, r.Added)
		for _, d := range r.Doubts {
			p.doubts = append(p.doubts, doubt{d, f})
		}
		if r.Doubts == nil && by != nil && hasEvents(f) {
			p.follows = append(p.follows, by)
		}
	}
	if name := changedData(q.Function); name != "" {
		p.doubts = append(p.doubts, doubt{function.Doubt{Mismatch: function.Mismatch{Why: name + " starts with other bytes"}}, q.Function})
	}
	return p
}

// isCopy reports whether the target is the source's very code, under the same model.
func (q *inquiry) isCopy(f *contexts.Function) bool {
	sameData := func(a, b *emitted.Global) bool { return a.Address() == b.Address() && bytes.Equal(a.Data, b.Data) }
	return q.mappings == nil && q.source.Text() == q.target.Text() && slices.EqualFunc(f.Source.Code, f.Target.Code, lang.Stmt.Equal) &&
		slices.EqualFunc(f.Source.Globals, f.Target.Globals, sameData) && accessPromises{Function: f}.areCopied()
}

// complete checks what a proof needs beyond the events. A mapping takes a second, once.
func (c *Comparison) complete() {
	if c.IsKernels() && hasEvents(c.Function) {
		c.proof.unproved = "no proof covers the kernel's model"
		return
	}
	if c.proof.doubts == nil {
		c.proof.added = cmp.Or(c.Function.Target.AddedPromise(c.Function.Source), c.proof.added)
	}
	for _, m := range c.proof.follows {
		if !m.isProved() {
			c.proof.unproved = "the code follows the mapping " + m.Law.Name + ", which has no proof"
		}
	}
}

// proveVariant tries each mapping that the target may follow. Failing all, it gives the doubts of the last, which has most rows.
func (q *inquiry) proveVariant(ctx context.Context, f *contexts.Function) (r function.Result, by *mapping) {
	problem := &function.Problem{
		Decider: q.Decider, Source: q.symbolic(f.Source), Target: q.symbolic(f.Target), Steps: q.steps, Rounds: q.loopRounds,
		AddsLoads: q.addsLoads(), SeesUses: q.mappings == nil && engine.Of(q.source).SeesUses, Readable: q.readable,
		Allocates: func(name string) bool { return emitted.RoleOf(name) == emitted.Allocates },
	}
	for i, slot := range f.Source.Parameters {
		if slot.Pointer {
			problem.Pointers = append(problem.Pointers, q.Arguments[i])
		}
		if slot.Alone {
			problem.Alone = append(problem.Alone, q.Arguments[i])
		}
	}
	if q.mappings == nil {
		problem.Promises = accessPromises{f, q.Subject}
		return problem.Prove(ctx), nil
	}
	for _, by = range q.mappings {
		problem.Rows = by.rows
		r = problem.Prove(ctx)
		if !slices.ContainsFunc(r.Doubts, func(d function.Doubt) bool { return d.OfRows }) {
			break
		}
	}
	return r, by
}

func hasEvents(f *contexts.Function) (has bool) {
	lang.Walk(slices.Concat(f.Source.Code, f.Target.Code), func(s *lang.Stmt) { has = has || s.Op.Memory() })
	return has
}

// readable reports whether a byte lies in a variable, or where an argument promises that it may be read.
func (q *inquiry) readable(base *symbolic.Term, offset int64) bool {
	if i := slices.Index(q.Arguments, base); i >= 0 {
		return offset >= 0 && offset < q.Function.Source.Parameters[i].Readable
	}
	return base == nil && slices.ContainsFunc(slices.Concat(q.Function.Source.Globals, q.Function.Target.Globals), func(g *emitted.Global) bool {
		return offset >= g.Address() && offset < g.Address()+g.Size
	})
}

// changedData names a variable that only the file can set, and that the two sides start differently.
func changedData(f *contexts.Function) string {
	for _, a := range f.Source.Globals {
		for _, b := range f.Target.Globals {
			if a.Kind != emitted.Exported && b.Size > 0 && a.Address() == b.Address() && !bytes.Equal(bytes.TrimRight(a.Data, "\x00"), bytes.TrimRight(b.Data, "\x00")) {
				return a.Symbol
			}
		}
	}
	return ""
}
