package validate

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/generate/contexts"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A program gives one value to what a language leaves open: memory that is not yet written, and where an
// object lies. A target that has another value there is not wrong.

// otherUnset is a second thing for memory to hold at first.
const otherUnset = 0x2525252525252525

// arbitrary lists the compared names whose values hang on those. isFair is false if more than values does,
// or if the source waits in a loop that a compiler may take to end.
func (s *search) arbitrary(ctx context.Context, c *contexts.Context, pair *trial.Case) (names []lang.Name, isFair bool) {
	if s.ordersTheUnordered(ctx, pair) {
		return nil, false
	}
	side := s.side(false)
	side.Fill = otherUnset
	var results [3]engine.Result
	for i, p := range []*lang.Program{pair.Source, s.sourceOf(c, side), pair.Target} {
		q := engine.Query{Program: p, Names: pair.Source.Observe, Unroll: s.judge.Rounds, Budget: 4 * s.budget, Hangs: true, UntilRace: true}
		if []*engine.Model{s.judge.Source, s.judge.Source, s.judge.Target}[i].Explore(ctx, q, &results[i]) != nil {
			return nil, false
		}
	}
	source, again := &results[0], &results[1]
	if again.Undefined || again.Hangs != source.Hangs || source.Hangs && slices.ContainsFunc(c.Functions(), hasIdleLoop) {
		return nil, false
	}
	// The compiler knows that a pointer does not wrap round, and may say so with a flag. Our getelementptr does not.
	if results[2].Undefined && s.mappings == nil && c.HasWordNearTop() {
		return nil, false
	}
	// To LLVM a racy load of an i128 is one value, of which part may go unused. To us its halves are two.
	if results[2].Undefined && s.mappings == nil && !s.Pairing.FromC && slices.ContainsFunc(c.Functions(), hasWideLoad) && !s.racesElsewhere(ctx, pair) {
		return nil, false
	}
	for i, n := range pair.Source.Observe {
		own := valuesOf(source, i)
		if !maps.Equal(own, valuesOf(again, i)) || slices.ContainsFunc(slices.Collect(maps.Keys(own)), c.IsOpaque) {
			names = append(names, n)
		}
	}
	return names, true
}

func valuesOf(r *engine.Result, column int) map[int64]bool {
	values := map[int64]bool{}
	for i := range r.States.Len() {
		values[r.States.At(i)[column]] = true
	}
	return values
}

// ordersTheUnordered reports whether the source forbids an outcome only by giving an unordered store a place among
// the others, or in the order of sc. Our model does, and LLVM does not promise it.
func (s *search) ordersTheUnordered(ctx context.Context, pair *trial.Case) bool {
	if program.First(pair.Source, func(s *lang.Stmt) bool { return s.Op == lang.Store && s.Mode == lang.UN }) == nil {
		return false
	}
	d := s.explained(ctx, pair)
	if d == nil || d.Undefined || d.Hangs {
		return false
	}
	cycle := d.Source.Chain(d.Source.Cycle)
	return strings.Contains(cycle, "W^unordered") && (d.Source.Axiom == "sc" || strings.Contains(cycle, "-mo"))
}

func isWideLoad(s *lang.Stmt) bool {
	return s != nil && s.Op == lang.Load && s.Mode == lang.NA && s.Span.Vector() && s.Span.Size == 8
}

func hasWideLoad(f *contexts.Function) (has bool) {
	lang.Walk(f.Source.Code, func(s *lang.Stmt) { has = has || isWideLoad(s) })
	return has
}

// racesElsewhere reports whether the race that would be shown is one in which no wide load takes part.
func (s *search) racesElsewhere(ctx context.Context, pair *trial.Case) bool {
	d := s.explained(ctx, pair)
	if d == nil || d.Witness.Race == nil {
		return false
	}
	events, race := d.Witness.Execution.Events, d.Witness.Race
	return !isWideLoad(events[race.From].Stmt) && !isWideLoad(events[race.To].Stmt)
}

// hasIdleLoop reports whether a source has one that makes no atomic or volatile access.
func hasIdleLoop(f *contexts.Function) (has bool) {
	lang.Walk(f.Source.Code, func(loop *lang.Stmt) {
		isIdle := loop.Op == lang.While
		lang.Walk(loop.Body, func(s *lang.Stmt) { isIdle = isIdle && !s.Volatile && (!s.Op.Memory() || s.Mode == lang.NA) })
		has = has || isIdle
	})
	return has
}

// leftOpen says where a compiler may rightly differ from our reading of the source, or gives "".
func (s *search) leftOpen(c *contexts.Context, d doubt) string {
	const differs = "the code differs from clang's reading of it, but "
	if len(c.Threads) == 1 && slices.ContainsFunc(c.Functions(), func(f *contexts.Function) bool { return f.Source.AsksCompiler() }) {
		return "the code differs from the source, but that asks what the compiler knows, as __builtin_constant_p does"
	}
	if !s.Pairing.FromC || s.IsClang() {
		return ""
	}
	isOther := func(e *symbolic.Event) bool { return e.Kind != symbolic.Store || isSynchronising(e, d) }
	for _, f := range c.Functions() {
		if offset, found := f.Source.Unsequenced(); found {
			line := s.sourceLine(f.Source, offset)
			return fmt.Sprintf(differs+"C leaves open the order of the operands at %s:%d; give each a statement of its own", line.File, line.Number)
		}
		if f.Source.Constructs() && d.Suspects != nil && !slices.ContainsFunc(d.Suspects, isOther) {
			return differs + "C++ leaves open what an object holds before its constructor and after its destructor"
		}
	}
	return ""
}

// isSynchronising reports whether an event is an atomic one of the source.
func isSynchronising(e *symbolic.Event, d doubt) bool {
	return e.Mode != lang.NA && d.Source != nil && (slices.Contains(d.Source.Events, e) || e == d.Source.Last)
}
