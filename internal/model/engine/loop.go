package engine

import (
	"context"
	"math"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A loop is cut at its bound. Four shortcuts say when that hides nothing, and abridge.go has a fifth.
//
// 1. The loop only waits.
//
// Claim: a run past the bound adds no state, race or hang if enough of its first
// rounds are idle. An idle round writes nothing, and sets only scratch registers.
//
// Assumes: the model is HereditaryInReads, and its RacesSurvive.
//
// Why: nothing reads from an idle round, and no later code can tell that it ran.
// So the execution without it is one of the program, is consistent, and has the
// same state. It has the same race too, unless the race is with that very round,
// which is why a loop that may race needs more idle rounds than a race can touch.
// Removing one round after another brings any run within the bound. So a query that
// needs only one execution for each state cuts a loop as soon as it has that many.
//
// 2. No consistent execution reaches the bound.
//
// Claim: if every candidate with a lossy cut is inconsistent, so is every longer run.
//
// Assumes: the program is causal, and the model is Hereditary and Extensible.
//
// Why: build the longer run event by event, and stop when a thread first reaches
// the bound. That much is consistent. Let the other threads go on with last events
// until they end or are cut. That is consistent too, and is one of our candidates.
// Without the assumptions, any lossy path makes the result incomplete.
//
// 3. An unfinished execution races.
//
// Claim: the program is then undefined.
//
// Assumes: the model is Hereditary and Extensible, and the query has no filter.
//
// Why: the run goes on by last events, and stays both consistent and racy. Without
// the assumptions the race might not outlive the cut, so the result is incomplete.
//
// 4. A model with the same axioms and more races finds none.
//
// Claim: its answer is then this model's. That helps where a race hangs on a third event, as
// in llvm, so that shortcut 1 is not open to this model and is to the other.
//
// Assumes: the other's answer is complete.
//
// Why: the two have the same consistent executions, and none of those races in either.

func (m *Model) widen() *Model {
	if m.Facts().RacesSurvive || m.DRF {
		return nil
	}
	if wider := m.variant(m.Mixed, (*cat.Model).WidenRaces); wider != nil && wider.Facts().RacesSurvive {
		return wider
	}
	return nil
}

// answersByWider reports whether shortcut 4 has answered a query.
func (m *Model) answersByWider(ctx context.Context, q Query, result *Result) bool {
	mayHelp := q.Visit == nil && len(m.Races) > 0 && program.Loops(q.Program)
	if !mayHelp || m.wider() == nil {
		return false
	}
	return m.wider().explore(ctx, q, result) == nil && result.Complete() && !result.Undefined
}

// waits is what the loops of a path need to tell their idle rounds.
type waits struct {
	depth int
	// log lists the registers set since the outermost open loop began.
	log []string
	// spurious holds the comparison of each weak compare-and-swap that has failed.
	spurious []termID
	// mishaps counts the exclusive stores that have failed for no reason.
	mishaps int
	// scratch and spare remember isScratch and spareRounds.
	scratch map[tracer]bool
	spare   map[*lang.Stmt]int
}

func (w *waits) assigned(reg string) {
	if w.depth > 0 {
		w.log = append(w.log, reg)
	}
}

// A round is where one began, in the path's events and in the lists of waits.
type round struct{ event, logged, spurious, mishaps, allocated int }

func (x *follower) beginRound() round {
	w := &x.waits
	return round{x.N, len(w.log), len(w.spurious), w.mishaps, x.allocated}
}

// maxTerms bounds the memory of nested loops that make no event.
const maxTerms = 1 << 18

// loop reports whether the thread goes on after it.
func (x *follower) loop(s *lang.Stmt) bool {
	w := &x.waits
	w.depth++
	defer func() {
		w.depth--
		if w.depth == 0 {
			w.log = w.log[:0]
		}
	}()
	if x.abridging != nil && x.abridging.loops[s] != nil {
		return x.abridgedLoop(s)
	}
	var last round
	idle, lastRepeats := 0, false
	for rounds := 0; x.branch(s.Value); rounds++ {
		if x.query.Hangs && lastRepeats && w.mishaps == last.mishaps && x.choose(2) == 1 {
			x.stick(last, last)
			return false
		}
		onlyWaits := idle > 0 && idle >= x.spareRounds(s)
		if rounds == x.bound(s) || onlyWaits && x.query.wantsOnlyStates() {
			x.cutLoop(s, !onlyWaits)
			return false
		}
		last = x.beginRound()
		if again, goesOn := x.round(s); !again {
			return goesOn
		}
		writes := x.writesSince(last)
		quiet := writes == 0 || x.query.Hangs && x.mayEcho(last)
		lastRepeats = quiet && x.setsOnlyScratch(s, last)
		if lastRepeats && writes == 0 {
			idle++
		}
	}
	return true
}

// bound is the number of rounds that a loop may begin.
func (x *follower) bound(s *lang.Stmt) int {
	if s.Inner {
		return x.query.Unroll + 1
	}
	return x.query.Unroll
}

func (x *follower) cutLoop(s *lang.Stmt, lossy bool) {
	x.cut = true
	x.lossy = x.lossy || lossy
	if lossy && !slices.Contains(x.overran, s) {
		x.overran = append(x.overran, s)
	}
}

// round runs a loop's body. It reports whether the loop comes round again, and if not, whether
// the thread goes on after it.
func (x *follower) round(s *lang.Stmt) (again, goesOn bool) {
	x.spend()
	if len(x.terms)+len(x.waits.log) > maxTerms {
		x.err = ErrBudget
	}
	ended := x.err == nil && x.run(s.Body)
	jump := x.jump
	x.jump = 0
	return ended || jump == lang.Continue, jump == lang.Break
}

func (x *follower) writesSince(r round) set { return x.both(x.in(cat.W), x.since(r.event)) }

func (x *follower) setsOnlyScratch(loop *lang.Stmt, r round) bool {
	return x.allocated == r.allocated && !slices.ContainsFunc(x.waits.log[r.logged:], func(reg string) bool {
		return !remember(&x.waits.scratch, tracer{reg, loop}, func() bool { return x.isScratch(loop, reg) })
	})
}

func remember[K comparable, V any](memo *map[K]V, key K, compute func() V) V {
	value, known := (*memo)[key]
	if !known {
		if *memo == nil {
			*memo = map[K]V{}
		}
		value = compute()
		(*memo)[key] = value
	}
	return value
}

// spareRounds is how many idle rounds shortcut 1 needs of a loop.
func (x *follower) spareRounds(loop *lang.Stmt) int {
	return remember(&x.waits.spare, loop, func() int {
		facts := x.model.Facts()
		if !facts.HereditaryInReads || !facts.RacesSurvive {
			return math.MaxInt
		}
		touched := 0 // by one race, or by one assignment to lang.Undefined
		lang.Walk(loop.Body, func(s *lang.Stmt) {
			mayBeIdle := s.Op.Memory() && s.Op != lang.Store
			racing := mayBeIdle && touched < 2 && facts.mayRace(s, x.query.Program)
			switch {
			case racing && !facts.writesRace:
				touched = 2
			case racing, s.Reg == lang.Undefined:
				touched = max(touched, 1)
			}
		})
		return touched + 1
	})
}

// prefixesDecide reports whether shortcut 2 may be taken.
func (x *follower) prefixesDecide() bool {
	facts := x.model.Facts()
	return facts.Hereditary && facts.Extensible && x.causal()
}

// racesOutliveCuts reports whether shortcut 3 may be taken.
func (x *follower) racesOutliveCuts() bool {
	facts := x.model.Facts()
	return facts.Hereditary && facts.Extensible && x.query.Filter == nil
}

// stick leaves the thread to repeat its last round for ever, which writes back at most what it read.
// It waits in vain from the round called first. A weak compare-and-swap does not fail for ever
// without a reason, nor does an exclusive store.
func (x *follower) stick(first, last round) {
	x.stuck = true
	x.stuckReads = x.union(x.stuckReads, x.both(x.in(cat.R), x.since(first.event)))
	x.stuckWrites = x.union(x.stuckWrites, x.writesSince(first))
	x.require(x.echoes(last))
	for _, equal := range x.waits.spurious[last.spurious:] {
		x.constraints = append(x.constraints, constraint{equal, false})
	}
}
