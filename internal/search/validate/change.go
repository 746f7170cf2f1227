package validate

import (
	"context"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/internal/proof/function"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Change says what a compiler has done to the events of a function, in words that are the same for one bug.
type Change struct {
	What string
	// Size is that of the atomic access, unless it is a usual one.
	Size string
	// IsGuess says that some other difference may hide the real one: a wrong value should need no second thread.
	IsGuess bool
}

func (c Change) String() string { return c.What + c.Size }

// Some changes.
const (
	LostOrder   = "an order is lost"
	StaleLoad   = "a load is moved or reused"
	LostWait    = "a wait that never ends is deleted"
	AddedStore  = "a store is added"
	Miscomputed = "the code computes something else"
)

// nounOf names a statement that accesses memory, or orders it.
func nounOf(s *lang.Stmt) string {
	switch {
	case s.Op.Compares():
		return "a compare-exchange"
	case s.Op.RMW():
		return "an update"
	case s.Op == lang.AnyRun:
		return "a call"
	}
	return "a " + s.Op.String()
}

// Promises lists the kinds of a block's statements that are more than relaxed.
func Promises(block []lang.Stmt) (kinds []string) {
	lang.Walk(block, func(s *lang.Stmt) {
		if promises(s) {
			kinds = append(kinds, nounOf(s))
		}
	})
	slices.Sort(kinds)
	return slices.Compact(kinds)
}

func promises(s *lang.Stmt) bool {
	return s.Op.Memory() && s.Mode != lang.NT && s.Mode != lang.UN && (s.Mode > lang.Rlx || s.FailMode > lang.Rlx)
}

// Change is that of the doubt which the failure bears out.
func (f *Failure) Change(ctx context.Context) Change {
	if lost := f.lost(ctx); lost != nil {
		return Change{What: lost.String()}
	}
	e := f.doubt.Subject
	c := Change{What: f.what(ctx)}
	c.IsGuess = strings.HasPrefix(c.What, Miscomputed) && len(f.context.Threads) > 1 || f.doubt.Change == function.Unclear
	if e == nil || f.doubt.Change == function.Miscomputed {
		e = f.mainEvent()
	}
	switch {
	case e == nil || e.Mode == lang.NA || !e.IsAccess() || c.What == AddedStore || c.What == LostWait:
	case e.Size > 8:
		c.Size = ", at 16 bytes"
	case e.Size < 4:
		c.Size = ", at 1 or 2 bytes"
	}
	return c
}

func (f *Failure) what(ctx context.Context) string {
	switch d, e := f.doubt, f.doubt.Subject; {
	case f.losesAWait(ctx):
		return LostWait
	case d.Change == function.Added && e.Writes(), d.Change == function.Widened && e.Kind == symbolic.Store:
		return AddedStore
	case d.isVague():
	case (d.Change == function.Deleted || d.Change == function.Moved) && e.Kind == symbolic.Load:
		return StaleLoad
	case d.Change == function.Deleted && f.changesNothing(ctx, e):
		return "an update that changes nothing is deleted"
	case d.Change == function.Replaced && replacement(d) != d.noun():
		return d.noun() + " becomes " + replacement(d)
	case verbs[d.Change] != "":
		return d.noun() + " is " + verbs[d.Change]
	}
	switch d, e := f.doubt, f.doubt.Subject; {
	case f.lacksOrder(ctx):
		if e != nil && d.Source != nil && slices.Contains(d.Source.Events, e) && promises(e.Stmt) {
			return LostOrder + " at " + nounOf(e.Stmt)
		}
		return strings.TrimSuffix(LostOrder+" at "+strings.Join(Promises(d.of.Source.Code), " or "), " at ")
	case f.mainEvent() != nil:
		return Miscomputed + ", at " + nounOf(f.mainEvent().Stmt)
	}
	return Miscomputed
}

var verbs = map[function.Change]string{
	function.Deleted: "deleted", function.Added: "added", function.Split: "split", function.Widened: "widened", function.Moved: "moved",
}

// isVague reports whether sound code often has such a doubt: it follows another mapping, updates a whole word
// for a byte, or has an instruction for an update that we read as a loop.
func (d doubt) isVague() bool {
	switch {
	case d.Change == function.Weakened, d.Change == function.Unclear:
		return true
	case d.Subject == nil, d.Change == function.Added:
		return false
	case d.Change == function.Widened:
		return d.Subject.Stmt.Op.RMW()
	}
	line := lineFrom(d.of.Source.File.Text, lineStart(d.of.Source, int(d.Subject.Stmt.Pos)))
	return strings.Contains(line, "atomicrmw") && (d.Subject.Stmt.Op.Compares() || d.Subject.Stmt.Op == lang.Load)
}

// noun names its subject. A compare-exchange may only seem to be that, if an update has been tied to its code.
func (d doubt) noun() string {
	noun := nounOf(d.Subject.Stmt)
	lang.Walk(d.of.Source.Code, func(s *lang.Stmt) {
		if d.Subject.Stmt.Op.Compares() && s.Op.RMW() && !s.Op.Compares() {
			noun = nounOf(s)
		}
	})
	return noun
}

// replacement says what the target has in place of a doubt's subject. What comes after a store is another's.
func replacement(d doubt) string {
	first := d.Suspects[0]
	switch {
	case first.Kind == d.Subject.Kind && first.Mode == lang.NA:
		return "plain"
	case first.Kind == symbolic.Load && slices.ContainsFunc(d.Suspects, func(t *symbolic.Event) bool { return t != d.Subject && t.Kind == symbolic.Store }):
		return "a load and a store"
	}
	return nounOf(first.Stmt)
}

// mainEvent gives the access of the source that takes most to compile, or nil.
func (f *Failure) mainEvent() (main *symbolic.Event) {
	rank := func(e *symbolic.Event) int {
		return slices.Index([]string{"a load", "a store", "an update", "a compare-exchange"}, nounOf(e.Stmt))
	}
	if f.doubt.Source == nil {
		return nil
	}
	for _, e := range append(slices.Clip(f.doubt.Source.Events), f.doubt.Source.Last) {
		if e != nil && e.IsAccess() && (main == nil || rank(e) > rank(main)) {
			main = e
		}
	}
	return main
}

// changesNothing reports whether an update always writes what it has read.
func (f *Failure) changesNothing(ctx context.Context, update *symbolic.Event) (is bool) {
	for _, path := range f.paths(ctx, f.doubt.of.Source, nil, maxLeads) {
		for _, e := range path.Events {
			if e.Stmt != update.Stmt || e.Kind != symbolic.Update {
				continue
			}
			is = slices.EqualFunc(e.Read, e.Written, func(a, b *symbolic.Term) bool { return f.Implies(ctx, path.Condition, f.Apply(lang.Eq, a, b)) })
			if !is {
				return false
			}
		}
	}
	return is
}

// losesAWait reports whether the source can hang in a loop, and the target has none.
func (f *Failure) losesAWait(ctx context.Context) bool {
	loops := func(side *emitted.Open) bool { return program.Loops(&lang.Program{Threads: [][]lang.Stmt{side.Code}}) }
	if loops(f.doubt.of.Target) || !loops(f.doubt.of.Source) {
		return false
	}
	var r engine.Result
	q := engine.Query{Program: f.pair(f.context).Source, Unroll: f.rounds, Budget: f.budget, Hangs: true}
	return f.judge.Source.Explore(ctx, q, &r) == nil && r.Hangs
}

// lacksOrder reports whether fences mend the failure. They may go in the context too, since the function may have no access.
func (f *Failure) lacksOrder(ctx context.Context) bool {
	anywhere := f.fencing()
	anywhere.Owns = func(int32) bool { return true }
	return len(f.context.Threads) > 1 && anywhere.Helps(ctx)
}

// fencing looks for places in the function alone.
func (f *Failure) fencing() trial.Fencing {
	target := f.doubt.of.Target
	owns := func(pos int32) bool { return pos > 0 && slices.Contains(target.Lines, lineStart(target, int(pos))) }
	return trial.Fencing{Judge: f.judge, Case: f.pair(f.context), Machine: target.Machine, Owns: owns}
}
