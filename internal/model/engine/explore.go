package engine

import (
	"context"
	"errors"
	"runtime"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// An Explorer answers queries under one model, one at a time, and allocates nothing once it has
// grown to their size. It is built in layers, each of which knows only those before it:
//
//   - a follower runs the threads along one path, which gives the events and all relations but rf and co;
//   - an enumerator tries each co and rf of that path;
//   - a Candidate is what one such choice looks like, with its values;
//   - an assessor asks the model about a candidate, and adds it to the result.
//
// Take this program:
//
//	store.rlx x, 1 │ a = load.rlx x
//	               │ if a { store.rlx y, 1 }
//
// It has two paths, one with the store to y and the constraint a != 0, and one without. On each,
// the read could take the initial write or the store. The constraint leaves one of those, so there
// are two candidates in all.
type Explorer struct{ assessor }

// NewExplorer returns an explorer for the model.
func (m *Model) NewExplorer() *Explorer {
	x := new(Explorer)
	x.model = m
	x.initial = map[string]*lang.Expr{}
	x.wordRows = relation.NewRows(m.Graph)
	x.wordEvents = fewEvents
	x.onCandidate = x.assess
	return x
}

// Explore answers one query with an explorer from the model's pool.
func (m *Model) Explore(ctx context.Context, q Query, result *Result) error {
	m = m.Fitting(q.Program)
	err := m.explore(ctx, q, result)
	if err == nil && result.split && !m.SpeaksOfSizes && q.Visit == nil {
		return m.settle(ctx, q, result)
	}
	return err
}

// settle takes the answer of a model's loose reading, and leaves that of its strict one. See
// cat/mixed.go. A state, a race or a hang that only the loose one has makes it incomplete.
func (m *Model) settle(ctx context.Context, q Query, result *Result) error {
	var strict Result
	if err := m.strict().explore(ctx, q, &strict); err != nil {
		return err
	}
	differs := strict.States.Len() != result.States.Len() || strict.Hangs != result.Hangs
	strict.Unsettled = !strict.Undefined && (differs || result.Undefined)
	strict.CutShort = strict.CutShort || result.CutShort
	strict.SelfDependent = strict.SelfDependent || result.SelfDependent
	*result = strict
	return nil
}

func (m *Model) explore(ctx context.Context, q Query, result *Result) error {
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

// Explore answers q in result.
func (x *Explorer) Explore(ctx context.Context, q Query, result *Result) error {
	err := x.search(ctx, q, result)
	if len(x.overran) == 0 || q.Visit != nil || q.Bounded {
		return err
	}
	return x.seePastBounds(ctx, q, result, err)
}

// search makes pass after pass, until one finds no new address. Only the last counts.
func (x *Explorer) search(ctx context.Context, q Query, result *Result) error {
	x.begin(ctx, q, result)
	x.addresses = nil
	shared := q.Jobs > 1 && q.Visit == nil && q.Budget == 0
	if shared {
		x.budget = soloBudget
	}
	for {
		x.pass()
		if shared && errors.Is(x.err, ErrBudget) {
			x.err = x.share(q)
			if errors.Is(x.err, ErrStates) { // workers have a share of the memory each
				x.budget, shared = 0, false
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
	result.split = x.layout.split
	if errors.Is(x.err, errDone) {
		return nil
	}
	return x.err
}

// begin readies the explorer for a query.
func (x *Explorer) begin(ctx context.Context, q Query, result *Result) {
	x.meter = meter{ctx: ctx, budget: q.Budget}
	x.result = result
	x.load(q)
	x.state = slices.Grow(x.state[:0], len(x.names))[:len(x.names)]
}

// pass visits every path once, with the addresses known so far.
func (x *Explorer) pass() {
	x.result.reset(len(x.query.Names))
	x.err = nil
	x.found = nil
	if x.model.Mixed {
		x.layOut()
	}
	x.eachPath(x.searchPath)
}

// eachPath follows one trail after another.
func (x *follower) eachPath(visit func()) {
	x.trail = x.trail[:0]
	for more := true; more && x.err == nil; more = x.advance() {
		x.spend()
		x.follow()
		if x.err == nil {
			visit()
		} else if errors.Is(x.err, errCovered) {
			x.err = nil
			x.checkLimits()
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
		selfDependent := x.guessAddresses()
		x.result.SelfDependent = x.result.SelfDependent || selfDependent
		return
	}
	if !x.large && !x.plan() {
		return
	}
	if x.model.Mixed && x.query.Visit == nil && !x.large && x.candidates() > manyCandidates {
		x.enlarge()
	}
	x.paths++
	x.loadRows()
	x.mayRace = x.query.Visit == nil && !x.stuck && !x.rows.All(x.model.MayRace)
	// A path that was cut while it only waited has no state. It can still show a race,
	// an address or a trap.
	onlyWaited := x.cut && !x.lossy
	showsMore := x.mayRace || len(x.strays)+len(x.traps) > 0 || x.frees != 0
	if onlyWaited && !showsMore && x.query.Visit == nil {
		return
	}
	x.judged = 0
	x.batch.ready = false
	x.bounds.loaded = false
	if x.large {
		x.searchLarge()
		return
	}
	x.descend(0)
	x.batch.flush(&x.assessor)
}
