package engine

import (
	"errors"
	"fmt"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Query asks for the behaviours of a program.
type Query struct {
	Program *lang.Program
	// Names make up a state.
	Names []lang.Name
	// Filter, if set, drops the executions whose final state does not satisfy it.
	Filter *lang.Expr
	// Unroll is the number of rounds that a loop may run.
	Unroll int
	// Count asks for every execution, and not just one for each state.
	Count bool
	// Known holds states to leave out of the result.
	Known *States
	// Hangs asks whether the program can wait for ever.
	Hangs bool
	// UntilRace stops at the first undefined execution.
	UntilRace bool
	// Budget, if not zero, bounds the steps of the search.
	Budget int64
	// Jobs is the number of workers that a large program may use.
	Jobs int
	// Visit, if set, is given each candidate in place of the model, until it
	// returns false. Incoherent includes those that the model is proved to reject.
	Visit      func(*Candidate) bool
	Incoherent bool
	// Consistent says that the visitor wants only what the model accepts, so others may be left out.
	Consistent bool
	// Few limits an execution to the events that a relation.Frame holds, which are quick to judge.
	Few bool
	// Bounded leaves a loop at its bound, and does not ask whether more rounds would add anything.
	Bounded bool
}

// A Result holds what a query found.
type Result struct {
	States    States
	Undefined bool
	Hangs     bool
	// CutShort says that a loop's bound may hide behaviours, and SelfDependent
	// that a consistent candidate has a value that depends on itself.
	CutShort, SelfDependent bool
	// Unsettled says that the model has no rules for accesses of mixed sizes, and that more
	// behaviours may follow from those that it could have. The rest is of its strict reading.
	Unsettled bool
	// split says that some access was in several pieces.
	split bool
	// Flags has a bit for each of the model's flags that was raised.
	Flags uint64
}

// Complete reports whether the result holds every behaviour.
func (r *Result) Complete() bool { return !r.CutShort && !r.SelfDependent && !r.Unsettled }

// The limits at which a search stops. Its result then holds what it had found.
var (
	ErrBudget = errors.New("the program has too many executions for its budget")
	ErrStates = errors.New("the program has too many final states to hold in memory; the limit is 256 MiB")
	// ErrBytes is from an Explorer, whose model was not compiled for such a program.
	ErrBytes = errors.New("the program has accesses of several sizes")
	errDone  = errors.New("the query is answered")
)

// An OverflowError says that an execution has too many events.
type OverflowError struct {
	Stmt  *lang.Stmt
	limit int
}

func (e *OverflowError) Error() string {
	return fmt.Sprintf("an execution is over the limit of %d events, initial writes included", e.limit)
}

func (r *Result) reset(width int) {
	*r = Result{States: r.States}
	r.States.Reset(width)
}

func (r *Result) merge(other *Result) {
	r.States.absorb(&other.States)
	r.Undefined = r.Undefined || other.Undefined
	r.Hangs = r.Hangs || other.Hangs
	r.CutShort = r.CutShort || other.CutShort
	r.SelfDependent = r.SelfDependent || other.SelfDependent
	r.Flags |= other.Flags
}

// wantsOnlyStates reports whether one execution can stand for all that have its state.
func (q *Query) wantsOnlyStates() bool { return !q.Count && q.Visit == nil }

func (q *Query) maxEvents() int {
	if q.Few {
		return fewEvents
	}
	return maxEvents
}
