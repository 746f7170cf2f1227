package engine

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Two kinds of loop change nothing in memory, and yet have no idle round:
//
//	while h != 0 { h = xchg.acq lock, 1 }                    it writes back what it read
//	while !done { v = cas.rlx x, old, old + 1; ...; old = v }  it hands a register on
//
// Call a round quiet if each of its writes is an update that writes what it read: an echo. To
// abridge a run is to drop all but the last few of each stretch of quiet rounds, which leaves a gap.
// A second search tries the abridged runs, of which there are finitely many.
//
// Claim: if it finds no state, race or hang that the first search lacks, the first is complete.
//
// Assumes: the model is Coherent and Atomic, and its RacesSurvive. Nothing else, since it is asked
// only about bounds (see gaps.go). So an abridged run may be no real one, and adds to no answer.
//
// Why: take any consistent run, and abridge it. Keep the last round of each stretch, and any that
// has an end of its race or sets lang.Undefined, as spareRounds counts them.
//
//   - After a gap, each register that a quiet round may set has a value about which nothing is known.
//     So the run still follows one of the paths.
//   - A read that took a dropped echo takes instead the write that was echoed. By atomicity only echoes
//     lie between the two in co, so it has the same value, and the run is still coherent.
//   - The axioms held of the run, so they hold of a lower bound on it.
//
// So the second search meets it, with the same state and the same race. A run that hangs ends in quiet
// rounds that read the last writes, and two of those in a row are kept. For its races, it is also cut there.

// An abridgement is what the second search has learnt of the loops that it abridges.
type abridgement struct {
	loops map[*lang.Stmt]*quietRounds
	// found has the states of the first search.
	found *States
	// grown says that it has learnt more in this pass, and failed that it cannot vouch for the first search.
	grown, failed bool
	// mayGoWrong is false if no execution of the program can be undefined.
	mayGoWrong bool
}

// quietRounds says what any quiet round of one loop may do.
type quietRounds struct {
	sets []string
	// touches lists the locations that it may access. echoes has, for each that it may write,
	// conditions of which one holds of the value.
	touches []string
	echoes  map[string][]*lang.Expr
}

// errCovered ends a path for which another stands.
var errCovered = errors.New("another path covers this one")

// seePastBounds takes the answer of a search that cut some loop with loss, or ran out of steps on
// one. It makes that complete if the abridged runs show nothing new.
func (x *Explorer) seePastBounds(ctx context.Context, q Query, result *Result, err error) error {
	facts, loops := x.model.Facts(), slices.Clone(x.overran)
	applies := facts.Atomic && facts.RacesSurvive && facts.HereditaryInReads
	switch {
	case !applies:
	case err == nil && result.CutShort && !result.Undefined && !result.SelfDependent:
		result.CutShort = !x.addsNothing(ctx, q, result, loops)
	case errors.Is(err, ErrBudget) && q.wantsOnlyStates():
		// Fewer rounds may be within the budget, and have all the behaviours.
		brief := q
		for brief.Unroll = 0; brief.Unroll < q.Unroll && x.search(ctx, brief, result) == nil; brief.Unroll++ {
			if result.Undefined || !result.SelfDependent && x.addsNothing(ctx, q, result, loops) {
				result.CutShort = false
				return nil
			}
			if errors.Is(x.err, ErrBudget) { // and more rounds would take more steps
				break
			}
		}
	}
	return err
}

// The second search has many paths and few candidates, so it gets moreSteps times the budget of the
// first, and at most abridgedBudget.
const moreSteps, abridgedBudget = 4, 2_000_000

// addsNothing makes the second search. It repeats that until it has learnt all that the rounds do.
func (x *Explorer) addsNothing(ctx context.Context, q Query, first *Result, loops []*lang.Stmt) bool {
	a := &abridgement{loops: map[*lang.Stmt]*quietRounds{}, grown: true}
	x.abridging = a
	defer func() { x.abridging = nil }()
	a.found = &first.States
	a.mayGoWrong = len(x.model.Races) > 0 || x.model.Mixed || program.First(q.Program, func(s *lang.Stmt) bool { return s.Reg == lang.Undefined }) != nil
	q.Count = false
	q.Jobs = 1
	q.UntilRace = true
	q.Hangs = q.Hangs && !first.Hangs
	q.Budget = min(cmp.Or(moreSteps*q.Budget, abridgedBudget), abridgedBudget)
	var more Result
	for a.grown {
		a.grown = false
		for _, s := range loops {
			remember(&a.loops, s, func() *quietRounds { return &quietRounds{echoes: map[string][]*lang.Expr{}} })
		}
		if x.search(ctx, q, &more) != nil || a.failed || more.States.Len() > 0 || more.Undefined || more.Hangs || more.SelfDependent {
			return false
		}
		loops = slices.DeleteFunc(slices.Clone(x.overran), func(s *lang.Stmt) bool { return a.loops[s] != nil })
		a.grown = a.grown || len(loops) > 0
	}
	return !more.CutShort
}

// abridgedLoop is loop, for the second search. Each round is either loud, or quiet and after a gap.
func (x *follower) abridgedLoop(s *lang.Stmt) bool {
	for loud, quiet := 0, 0; x.branch(s.Value); {
		if quiet < x.spareRounds(s) && x.choose(2) == 1 {
			quiet++
			x.skipRounds(s)
			r, ran := x.quietRound(s)
			if !ran {
				return false
			}
			if x.query.Hangs && quiet == 1 && x.choose(2) == 1 {
				x.stickAfter(s, r)
				return false
			}
			if quiet == x.spareRounds(s) && x.abridging.mayGoWrong && x.choose(2) == 1 { // a run that never leaves may still race
				x.cutLoop(s, false)
				return false
			}
			continue
		}
		r := x.beginRound()
		if again, goesOn := x.round(s); !again {
			return goesOn
		}
		if x.mayEcho(r) && x.decide(x.echoes(r)) {
			x.cover()
			return false
		}
		quiet = 0
		loud++
		if loud > x.bound(s) {
			x.cutLoop(s, true)
			return false
		}
	}
	return true
}

func (x *follower) cover() {
	if x.err == nil {
		x.err = errCovered
	}
}

// skipRounds leaves a gap.
func (x *follower) skipRounds(s *lang.Stmt) {
	rounds := x.abridging.loops[s]
	x.gaps = append(x.gaps, gap{rounds, x.thread, x.N})
	for _, reg := range rounds.sets {
		x.set(reg, operand{term: x.add(term{op: anyValue})})
		if reg == reservation && !x.isScratch(s, reg) {
			x.abridging.failed = true
		}
	}
}

// quietRound runs a round that must be quiet, and must come round again. One that does not is
// the loud round of another path.
func (x *follower) quietRound(s *lang.Stmt) (r round, ran bool) {
	strays, constraints := len(x.strays), len(x.constraints)
	r = x.beginRound()
	if x.branch(s.Value) {
		ran, _ = x.round(s)
	}
	switch {
	case !ran && len(x.strays) > strays && x.causal(): // it stopped at an address that is still to be found
	case !ran || !x.mayEcho(r):
		x.cover()
		ran = false
	default:
		x.require(x.echoes(r))
		x.learn(x.abridging.loops[s], r, x.constraints[constraints:])
	}
	return r, ran && x.err == nil
}

// stickAfter repeats a quiet round for ever. The next starts from what that left, with no gap.
func (x *follower) stickAfter(s *lang.Stmt, first round) {
	last, ran := x.quietRound(s)
	switch {
	case !ran:
	case x.waits.mishaps > last.mishaps:
		x.cover()
	default:
		x.stick(first, last)
	}
}

// readOf gives the read of a write's update, or -1 if that is not in a round.
func (x *follower) readOf(w int, r round) int {
	if x.events[w].kind&load != 0 {
		return w
	}
	if !x.model.HasPairs() {
		return -1
	}
	for read := range x.members(x.both(x.column(cat.Pair, w), x.since(r.event))) {
		return read
	}
	return -1
}

// mayEcho reports whether a round is quiet if its values are right.
func (x *follower) mayEcho(r round) bool {
	for w := range x.members(x.writesSince(r)) {
		if x.readOf(w, r) < 0 {
			return false
		}
	}
	return x.allocated == r.allocated && x.echoes(r) != zero
}

// echoes is the test that each write of such a round is of what it read.
func (x *follower) echoes(r round) termID {
	all := x.constant(1)
	for w := range x.members(x.writesSince(r)) {
		read, written := x.events[x.readOf(w, r)].read, x.written[w]
		same := x.apply(lang.Eq, read, written)
		if x.steps(written, read) {
			same = zero
		}
		if x.terms[all].op == lang.Const && all != zero {
			all = same
		} else {
			all = x.apply(lang.And, all, same)
		}
	}
	return all
}

// steps reports whether a term is another plus a number, and so plainly not the same.
func (v *valuation) steps(id, from termID) bool {
	t := &v.terms[id]
	return t.op == lang.Add && t.a == from && t.b != zero && v.terms[t.b].op == lang.Const
}

// require keeps to the candidates in which a term is true.
func (x *follower) require(id termID) {
	if holds, known := x.terms[id].value != 0, x.terms[id].op == lang.Const; !known {
		x.constraints = append(x.constraints, constraint{id, true})
	} else if !holds {
		x.cover()
	}
}

// learn adds what a quiet round did, under the constraints that it made.
func (x *follower) learn(rounds *quietRounds, r round, constraints []constraint) {
	a := x.abridging
	note := func(list *[]string, name string) {
		if !slices.Contains(*list, name) {
			*list, a.grown = append(*list, name), true
		}
	}
	for _, reg := range x.waits.log[r.logged:] {
		note(&rounds.sets, reg)
	}
	for _, e := range x.events[r.event:x.N] {
		if e.loc >= 0 {
			note(&rounds.touches, x.locs[e.loc].name)
		}
	}
	for w := range x.members(x.writesSince(r)) {
		read, loc := x.readOf(w, r), x.locs[x.events[w].loc].name
		holds := lang.Int(1)
		for _, c := range append(slices.Clip(constraints), constraint{x.apply(lang.Eq, x.events[read].read, x.written[w]), true}) {
			if test := x.spell(c.term, read, spelledDepth); test != nil && c.holds {
				holds = lang.Binary(lang.And, holds, test)
			} else if test != nil {
				holds = lang.Binary(lang.And, holds, &lang.Expr{Op: lang.Not, X: test})
			}
		}
		if !slices.ContainsFunc(rounds.echoes[loc], holds.Equal) {
			rounds.echoes[loc], a.grown = append(rounds.echoes[loc], holds), true
		}
	}
}

// spelledDepth bounds a condition. One that is left out only makes it weaker.
const spelledDepth = 8

// spell gives a term as an expression of one read's value, or nil if it needs anything else.
func (v *valuation) spell(id termID, read, depth int) *lang.Expr {
	switch t := &v.terms[id]; {
	case t.op == lang.Const:
		return lang.Int(t.value)
	case t.op == lang.Var && int(t.a) == read:
		return lang.Reg("read")
	case t.op == lang.Var, t.op == anyValue, depth == 0:
		return nil
	default:
		a, b := v.spell(t.a, read, depth-1), v.spell(t.b, read, depth-1)
		if a == nil || b == nil {
			return nil
		}
		return lang.Binary(t.op, a, b)
	}
}
