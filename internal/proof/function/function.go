// Package function proves that no context can tell a compiled function from its source.
//
// Take any execution of the target, in any context. Its part in the function follows one of the target's
// paths. Run the source on the same arguments, and let each of its reads take what some read of the target
// did. That is a tie. The two lists of events must then write the same values, make the same calls and give
// the same result, and a chain of proved rewrites must lead from the source's list to the target's. The
// source then has that execution too. docs/internals/validate.md has the whole argument.
//
// tie.go only guesses which events belong together. The other files check the guess.
package function

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Shape is all that a rule asks of an event.
type Shape struct {
	Kind symbolic.Kind
	Mode lang.Mode
}

// Steps says which rewrites are proved under the model in hand.
type Steps interface {
	// Swaps is for two neighbours on different locations.
	Swaps(first, second Shape) bool
	// Merges is for two on one location, or two fences. The one that stays has the mode given.
	Merges(first, second Shape, kept lang.Mode) bool
	Raises(s Shape, to lang.Mode) bool
	AddsFence(m lang.Mode) bool
	// DropsPlainLoads is for one that is unused, and PassesReads for one beside a read of its own location.
	DropsPlainLoads() bool
	PassesReads() bool
}

// A Problem is a source and a target, whose arguments are the same terms.
type Problem struct {
	*symbolic.Decider
	Source, Target *symbolic.Function
	Steps
	// Promises is nil if the target is assembly.
	Promises
	// Rounds is the bound on the target's loops.
	Rounds int
	// Rows, if the target is assembly, are those of the mapping by which its context is compiled.
	Rows []Row
	// AddsLoads says that a load which the source lacks does no harm in the target, if it is not used.
	AddsLoads bool
	// SeesUses says that a read which races is harmless in the source until it is used.
	SeesUses bool
	// Alone has the arguments whose objects no other argument reaches, and Pointers all that are pointers.
	Alone, Pointers []*symbolic.Term
	// Readable reports whether a byte is sure to exist, at an offset from an unknown or from nil.
	Readable func(base *symbolic.Term, offset int64) bool
	// Allocates reports whether a function gives a new object.
	Allocates func(name string) bool
}

// A Result says how far a proof got.
type Result struct {
	// Doubts is empty if it is proved.
	Doubts []Doubt
	// Bound, unless 0, is the rounds of a loop that it covers.
	Bound int
	// Added describes a promise of the target that may be false. That too stands in the way, but no context can show it.
	Added string
}

// A Doubt is a way through both functions for which there is no proof.
type Doubt struct {
	Mismatch
	// Condition leads there, and shows a wrong value if there is one. It and the paths may be nil.
	symbolic.Condition
	Source, Target *symbolic.Path
}

// The source's loops get more rounds than the target's, since one round may do the work of many.
const (
	sourceRounds = 70
	maxDoubts    = 12
)

// Prove tries every path of the target.
func (p *Problem) Prove(ctx context.Context) (r Result) {
	var finished, cut []*symbolic.Path
	for path, err := range (&symbolic.Search{Decider: p.Decider, Function: p.Target, Rounds: p.Rounds}).Paths(ctx) {
		switch {
		case err != nil:
			r.Doubts = append(r.Doubts, Doubt{Mismatch: Mismatch{Why: err.Error()}})
		case path.End == symbolic.Cut:
			cut = append(cut, path.Path)
		default:
			finished = append(finished, path.Path)
		}
	}
	for _, path := range finished {
		doubt, limits := p.follow(ctx, path, len(cut) > 0)
		if doubt != nil {
			r.Doubts = append(r.Doubts, *doubt)
		}
		if limits.wasCut {
			r.Bound = p.Rounds
		}
		r.Added = cmp.Or(r.Added, limits.added)
		if len(r.Doubts) >= maxDoubts {
			return r
		}
	}
	for _, path := range cut {
		r.Bound = p.Rounds
		if why := p.checkCut(ctx, path, finished); why != "" && len(r.Doubts) < maxDoubts && p.canHold(ctx, path.Condition) {
			r.Doubts = append(r.Doubts, Doubt{Mismatch: Mismatch{Why: why}, Condition: path.Condition, Target: path})
		}
	}
	if ctx.Err() != nil {
		r.Doubts = append(r.Doubts, Doubt{Mismatch: Mismatch{Why: symbolic.ErrTime.Error()}})
	}
	return r
}

func (p *Problem) canHold(ctx context.Context, c symbolic.Condition) bool {
	answer, _ := p.Find(ctx, c, nil)
	return answer != symbolic.Impossible
}

// An attempt is one way to run the source beside a path of the target.
type attempt struct {
	// forwards has a plain load take the function's own last value there, where it can.
	forwards bool
	// stopsAtTraps lets what is undefined in the source excuse the target. Most proofs do without.
	stopsAtTraps bool
	// unfinished says that the target's path is, so that a load which it lacks is still to come.
	unfinished bool
}

var attempts = []attempt{{forwards: true}, {}, {forwards: true, stopsAtTraps: true}, {stopsAtTraps: true}}

func (p *Problem) sourceBeside(ctx context.Context, target *symbolic.Path, how attempt, rounds int) *symbolic.Search {
	return &symbolic.Search{
		Decider: p.Decider, Function: p.Source, Rounds: rounds, Given: target.Condition, Checks: true, StopsAtTraps: how.stopsAtTraps,
		NewReader: func() symbolic.Reader { return newMatch(ctx, p, target, how) },
	}
}

// A caveat is what a match leaves open.
type caveat struct {
	// wasCut says that the source reached its bound in some case.
	wasCut bool
	added  string
}

// follow gives nil if some attempt matches the path in every case.
func (p *Problem) follow(ctx context.Context, target *symbolic.Path, waits bool) (doubt *Doubt, _ caveat) {
	for i, how := range attempts {
		failure, limits := p.try(ctx, target, how, waits)
		if failure == nil || i == 0 && !p.canHold(ctx, target.Condition) {
			return nil, limits
		}
		if doubt == nil || how.forwards && failure.Source != nil && failure.Source.End != symbolic.Trapped { // that one knows which cases are defined
			doubt = failure
		}
	}
	return doubt, caveat{}
}

func (p *Problem) try(ctx context.Context, target *symbolic.Path, how attempt, waits bool) (doubt *Doubt, limits caveat) {
	var finished []*symbolic.Path
	var cut []*match
	for source, err := range p.sourceBeside(ctx, target, how, sourceRounds).Paths(ctx) {
		if err != nil {
			return &Doubt{Mismatch: Mismatch{Why: err.Error()}, Condition: target.Condition, Target: target}, caveat{}
		}
		m := source.Reader.(*match) //nolint:forcetypeassert // sourceBeside made it
		m.source, m.waits = source.Path, waits
		if source.End == symbolic.Cut {
			cut = append(cut, m)
			continue
		}
		err := m.check()
		if failure, is := errors.AsType[*Mismatch](err); is && p.canHold(ctx, source.Condition) {
			m.explain(failure)
			doubt = &Doubt{*failure, append(slices.Clip(source.Condition), failure.shownBy...), source.Path, target}
			if source.End != symbolic.Trapped { // one that is defined says more
				break
			}
		}
		finished = append(finished, source.Path)
		limits.added = cmp.Or(limits.added, m.added)
	}
	if doubt != nil {
		return doubt, caveat{}
	}
	const stays = "the source does not end where the target does"
	if finished == nil {
		return &Doubt{Mismatch: Mismatch{Why: stays}, Condition: target.Condition, Target: target}, caveat{}
	}
	for _, m := range cut {
		if !m.isMerelyLong(finished) && p.canHold(ctx, m.source.Condition) {
			return &Doubt{Mismatch: Mismatch{Why: stays}, Condition: m.source.Condition, Target: target}, caveat{}
		}
	}
	limits.wasCut = cut != nil
	return nil, limits
}

// isMerelyLong reports whether a source that is still in a loop may be left to the bound. It may if the loop
// also ends after fewer rounds, and if the source does not wait there for a value that the target never read.
func (m *match) isMerelyLong(finished []*symbolic.Path) bool {
	waits := slices.ContainsFunc(m.source.Events, func(e *symbolic.Event) bool {
		return e.Reads() && !isPlain(e) && m.itemsOf(e)[0].partner == nil
	})
	return !waits && comesRound(finished, m.source.Loop)
}

func comesRound(paths []*symbolic.Path, loop *lang.Stmt) bool {
	return slices.ContainsFunc(paths, func(path *symbolic.Path) bool { return slices.Contains(path.Repeated, loop) })
}

// checkCut is for a path that is still in a loop at the bound. The finished paths must stand for it, and
// the target may not wait there for ever unless the source does too.
func (p *Problem) checkCut(ctx context.Context, target *symbolic.Path, finished []*symbolic.Path) (why string) {
	if !comesRound(finished, target.Loop) {
		return "a loop never ends once it has come round"
	}
	for _, e := range target.Events {
		same := func(other *symbolic.Event) bool { return other.Stmt == e.Stmt }
		if !slices.ContainsFunc(finished, func(path *symbolic.Path) bool { return slices.ContainsFunc(path.Events, same) }) {
			return "an access is made only past the bound on loops"
		}
	}
	if target.Retries {
		return ""
	}
	for _, forwards := range []bool{true, false} {
		if p.goesOn(ctx, target, attempt{forwards, true, true}) {
			return ""
		}
	}
	return "the target stays in a loop that the source may have left"
}

// goesOn reports whether the source, in each case, wants more than a path of the target has, is still in
// a loop at the bound, or is undefined.
func (p *Problem) goesOn(ctx context.Context, target *symbolic.Path, how attempt) bool {
	for source, err := range p.sourceBeside(ctx, target, how, p.Rounds).Paths(ctx) {
		if err != nil || source.End == symbolic.Returned && !source.ChoseLate && p.canHold(ctx, source.Condition) {
			return false
		}
	}
	return true
}
