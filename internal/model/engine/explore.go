package engine

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"runtime"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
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
	Visit      func(*Explorer) bool
	Incoherent bool
}

// A Result holds what a query found.
type Result struct {
	States    States
	Undefined bool
	Hangs     bool
	// CutShort says that a loop's bound may hide behaviours, and SelfDependent
	// that a consistent candidate has a value that depends on itself.
	CutShort, SelfDependent bool
	// Flags has a bit for each of the model's flags that was raised.
	Flags uint64
}

// Complete reports whether the result holds every behaviour.
func (r *Result) Complete() bool { return !r.CutShort && !r.SelfDependent }

// Decide gives the verdict on a pair, in which grown says that the target is
// undefined, or has a state or a hang that the source lacks.
func Decide(sourceUndefined, sourceComplete, grown, targetComplete bool) string {
	switch {
	case sourceUndefined:
		return "vacuous"
	case grown && sourceComplete:
		return "unsound"
	case grown || !targetComplete:
		return "unknown"
	}
	return "sound"
}

// The limits at which a search stops. Its result then holds what it had found.
var (
	ErrBudget = errors.New("the program has too many executions for its budget")
	ErrStates = errors.New("the program has too many final states to hold in memory; the limit is 256 MiB")
	errDone   = errors.New("the query is answered")
)

// An OverflowError says that an execution has too many events.
type OverflowError struct{ Stmt *lang.Stmt }

func (*OverflowError) Error() string {
	return fmt.Sprintf("an execution is over the limit of %d events, initial writes included", maxEvents)
}

// overflow blames s, or for an initial write, the last statement that fitted.
func (x *Explorer) overflow(s *lang.Stmt) {
	for e := maxEvents - 1; s == nil; e-- {
		s = x.events[e].stmt
	}
	x.err = &OverflowError{s}
}

// An Explorer answers queries under one model, one at a time, and allocates
// nothing once it has grown to their size. A visitor sees it as the candidate.
type Explorer struct {
	path
	search
	uses   uses
	model  *Model
	rows   *relation.Rows
	batch  batch
	ctx    context.Context
	query  Query
	result *Result
	err    error
	// names are the query's, then those that only its filter needs.
	names    []lang.Name
	byThread map[int][]int
	state    []int64
	initial  map[string]*lang.Expr
	pointees []lang.Name
	// addresses holds what each computed address is known to reach, and found
	// what this pass has added.
	addresses, found map[*lang.Stmt][]int64
	// writes lists the locations and arrays that the program may write, once it is asked for.
	writes                       []string
	writesListed, writesAnywhere bool
	// mayRace says that the current path alone does not rule out a race.
	mayRace   bool
	causality answer
	// judged counts the candidates of this path that the model was asked about.
	judged, paths int
	spent         int64
	// team is set while workers share the search. This one has passed node subtrees,
	// and does the one numbered ticket.
	team         *team
	node, ticket int64
	// successors is room for IsSC.
	successors [maxEvents]uint64
}

// NewExplorer returns an explorer for the model.
func (m *Model) NewExplorer() *Explorer {
	return &Explorer{model: m, rows: relation.NewRows(m.Graph), initial: map[string]*lang.Expr{}}
}

// Explore answers one query with an explorer from the model's pool.
func (m *Model) Explore(ctx context.Context, q Query, result *Result) error {
	if m.answersByWider(ctx, q, result) {
		return nil
	}
	x, ok := m.pool.Get().(*Explorer)
	if !ok {
		x = m.NewExplorer()
	}
	err := x.Explore(ctx, q, result)
	m.pool.Put(x) // not deferred: after a panic it is in no state to be used
	return err
}

// soloBudget is how far a search goes before it is worth starting workers.
const soloBudget = 5_000

// Explore answers q in result. It makes pass after pass, until one finds no new
// address. Only the last counts.
func (x *Explorer) Explore(ctx context.Context, q Query, result *Result) error {
	x.begin(ctx, q, result)
	x.addresses = nil
	shared := q.Jobs > 1 && q.Visit == nil && q.Budget == 0
	if shared {
		x.query.Budget = soloBudget
	}
	for {
		x.pass()
		if shared && errors.Is(x.err, ErrBudget) {
			x.err = x.share(q)
			if errors.Is(x.err, ErrStates) { // workers have a share of the memory each
				x.query.Budget, shared = 0, false
				x.result.reset(0)
				runtime.GC()
				continue
			}
		}
		if x.err != nil || x.found == nil {
			break
		}
		x.addresses = x.found
		if q.Visit == nil {
			x.spent = 0
		}
	}
	if errors.Is(x.err, errDone) {
		return nil
	}
	return x.err
}

// begin readies the explorer for a query.
func (x *Explorer) begin(ctx context.Context, q Query, result *Result) {
	x.ctx = ctx
	x.query = q
	x.result = result
	x.spent = 0
	x.names = q.Names
	x.byThread = nil
	x.pointees = nil
	x.writesListed = false
	x.causality = unasked
	x.waits.scratch, x.waits.spare = nil, nil
	if q.Filter != nil {
		x.names = slices.Clone(q.Names)
		q.Filter.Leaves(func(e *lang.Expr) {
			if e.Op == lang.Var && !slices.Contains(x.names, e.Name) {
				x.names = append(x.names, e.Name)
			}
		})
	}
	if len(x.names) > fewNames {
		x.byThread = map[int][]int{}
		for i, n := range x.names {
			x.byThread[n.Thread] = append(x.byThread[n.Thread], i)
		}
	}
	x.state = slices.Grow(x.state[:0], len(x.names))[:len(x.names)]
	if len(x.initial) > 0 {
		clear(x.initial)
	}
	for _, b := range q.Program.Init {
		x.initial[b.Loc] = b.Value
	}
}

// pass visits every path once, with the addresses known so far.
func (x *Explorer) pass() {
	x.result.reset(len(x.query.Names))
	x.trail = x.trail[:0]
	x.err = nil
	x.found = nil
	for more := true; more && x.err == nil; more = x.advance() {
		x.spend()
		x.follow()
		if x.err == nil {
			x.searchPath()
		}
	}
}

// searchPath judges the candidates of the path just followed, unless none can matter.
func (x *Explorer) searchPath() {
	if x.stuck && x.cut { // the thread that is cut may yet end the wait
		return
	}
	if x.lossy && !x.prefixesDecide() {
		x.result.CutShort = true
	}
	if len(x.strays) > 0 && !x.causal() {
		x.guessAddresses()
		return
	}
	if !x.plan() {
		return
	}
	x.paths++
	x.rows.Load(&x.Frame, nil)
	x.mayRace = x.query.Visit == nil && !x.stuck && !x.rows.All(x.model.MayRace)
	// A path that was cut while it only waited has no state. It can still show a race,
	// an address or a trap.
	onlyWaited := x.cut && !x.lossy
	if onlyWaited && !x.mayRace && x.query.Visit == nil && len(x.strays)+len(x.traps) == 0 {
		return
	}
	x.judged = 0
	x.batch.ready = false
	x.descend(0)
	x.batch.flush(x)
}

func (r *Result) reset(width int) {
	*r = Result{States: r.States}
	r.States.Reset(width)
}

// spend counts a step, and now and then looks at the limits.
func (x *Explorer) spend() {
	extra := int64(len(x.terms) >> 8) // a step costs more on a path with many terms
	x.spent += 1 + extra
	if x.spent&0xff <= extra {
		x.checkLimits()
	}
}

func (x *Explorer) checkLimits() {
	switch {
	case x.err != nil:
	case x.query.Budget != 0 && x.spent > x.query.Budget:
		x.err = ErrBudget
	default:
		x.err = x.ctx.Err()
	}
}

// State is the current candidate's final state.
func (x *Explorer) State() []int64 { return x.state[:len(x.query.Names)] }

// Path numbers the current candidate's way through the branches. Candidates of
// one path differ only in rf and co.
func (x *Explorer) Path() int { return x.paths }

// Finished reports whether every thread of the current candidate ran to its end.
func (x *Explorer) Finished() bool { return !x.cut && !x.stuck }

// Hangs reports whether the current candidate waits for ever.
func (x *Explorer) Hangs() bool { return x.stuck }

// Trapped reports whether the current candidate sets lang.Undefined.
func (x *Explorer) Trapped() bool {
	return slices.ContainsFunc(x.traps, func(id termID) bool { return x.value(id) != 0 })
}

// Rows evaluates the model on the current candidate.
func (x *Explorer) Rows() *relation.Rows { return x.rows }

// Stmt is the statement that made an event, or nil for an initial write.
func (x *Explorer) Stmt(event int) *lang.Stmt { return x.events[event].stmt }

// An Event is one of an execution, with its values.
type Event struct {
	Thread        int // -1 for an initial write
	Stmt          *lang.Stmt
	Mode          lang.Mode
	Loc           string
	Reads, Writes bool
	// Update says that it is a whole read-modify-write, which may have failed.
	Update        bool
	Read, Written int64
}

// An Execution is a copy of a candidate.
type Execution struct {
	relation.Frame
	Events []Event
}

// Snapshot copies the current candidate's accesses and fences.
func (x *Explorer) Snapshot() *Execution {
	ex := &Execution{Frame: x.Frame}
	shown := x.Sets[cat.R] | x.Sets[cat.W] | x.Sets[cat.F]
	ex.N = bits.Len64(shown)
	for i, e := range x.events[:ex.N] {
		ex.Rel(cat.PO)[i] &= shown
		out := Event{Thread: e.thread, Stmt: e.stmt, Mode: e.mode, Reads: e.kind&load != 0, Writes: x.Sets[cat.W]>>i&1 != 0}
		out.Update = e.kind&failed == failed
		if e.kind&acqPC != 0 {
			out.Mode = lang.AcqPC
		}
		if e.loc >= 0 {
			out.Loc = x.locs[e.loc].name
			out.Read = x.value(e.read)
			out.Written = x.value(x.written[i])
		}
		ex.Events = append(ex.Events, out)
	}
	return ex
}
