package engine

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/internal/model/relation"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// An abridged candidate stands for every run that has more rounds in its gaps. The model is asked
// about all those at once, on two bounds:
//
//   - The lower one has the candidate's edges, but for the rf of a read that may really have taken a
//     dropped echo.
//   - The upper one has an extra event for each gap, with every edge that a dropped event may have.
//
// The candidate is rejected only if an axiom fails whatever lies between the two.

// A gap is in a thread, just before the event numbered next.
type gap struct {
	*quietRounds
	thread, next int
}

// judgeAbridged ends the second search if the candidate may be consistent, and would add anything.
func (x *assessor) judgeAbridged(result outcome, trapped bool) {
	news := result != nothingNew || trapped
	if !news && !x.mayRace || x.interrupted() {
		return
	}
	x.charge(int64(x.N))
	b := &x.bounds
	if !b.loaded {
		x.loadGaps()
	}
	if x.abridging.failed {
		x.err = errDone
		return
	}
	for e := range x.N {
		b.lower.Rel(cat.CO)[e] = x.full(x.row(cat.CO, e))
		b.lower.Rel(cat.RF)[e] = x.full(x.row(cat.RF, e))
		for _, base := range []cat.Base{cat.RF, cat.CO} {
			b.upper.Rel(base)[e] = b.upper.Rel(base)[e].Minus(relation.Below(x.N)).Or(b.lower.Rel(base)[e])
		}
	}
	for r := range x.members(x.in(cat.R)) {
		if slices.ContainsFunc(x.gaps, func(g gap) bool { return x.mayReadFrom(g, r) }) {
			b.lower.Rel(cat.RF)[x.source[r]].Remove(r)
		}
	}
	b.rows.Refresh()
	if (news || x.mayRaceWithGaps()) && b.rows.All(x.model.axiomBounds) {
		x.abridging.failed = true
		x.err = errDone
	}
}

// mayRaceWithGaps reports whether two of the candidate's own events may race.
func (x *assessor) mayRaceWithGaps() bool {
	for _, c := range x.model.raceBounds {
		for e := range x.N {
			if !x.bounds.rows.Row(c.Node, e).And(relation.Below(x.N)).Empty() {
				return true
			}
		}
	}
	return false
}

// interrupted reports whether only other threads' writes come between the halves of some update.
// The model is Atomic, though its bounds may be too loose to show that here.
func (x *assessor) interrupted() bool {
	if !x.model.HasPairs() {
		return false
	}
	for r := range x.members(x.in(cat.R)) {
		for w := range x.members(x.row(cat.Pair, r)) {
			l, thread := &x.locs[x.events[r].loc], x.events[r].thread
			between := l.order[x.placeOf(x.source[r])+1 : max(x.placeOf(uint8(w)), x.placeOf(x.source[r])+1)]
			own := slices.ContainsFunc(between, func(e uint8) bool { return x.events[e].thread == thread })
			straddles := slices.ContainsFunc(x.gaps, func(g gap) bool { return g.thread == thread && r < g.next && g.next <= w })
			if len(between) > 0 && !own && !straddles {
				return true
			}
		}
	}
	return false
}

// mayReadFrom reports whether a read may really have taken an echo that was dropped in a gap. It
// must have a value that the loop echoes. And by coherence, the echo comes after the gap's thread's
// earlier accesses, and before its later ones.
func (x *assessor) mayReadFrom(g gap, r int) bool {
	l := &x.locs[x.events[r].loc]
	if len(g.echoes[l.name]) == 0 || x.events[r].thread == g.thread && r < g.next {
		return false
	}
	place := x.placeOf(x.source[r])
	for e := range x.members(l.accesses) {
		var own int
		switch {
		case x.events[e].thread != g.thread || e < g.next:
			continue
		case x.events[e].kind&load != 0:
			own = x.placeOf(x.source[e])
		default:
			own = x.placeOf(uint8(e)) - 1
		}
		if place > own {
			return false
		}
	}
	x.renew()
	value := x.value(x.events[r].read)
	return x.circular || slices.ContainsFunc(g.echoes[l.name], func(holds *lang.Expr) bool {
		return holds.Eval(func(lang.Name) int64 { return value }) != 0
	})
}

// loadGaps makes the bounds of the current path, but for the rf and co among its own events.
func (x *assessor) loadGaps() {
	b := &x.bounds
	// The arguments from coherence need each thread's accesses in order.
	if x.N+len(x.gaps) > maxEvents || x.unordered {
		x.abridging.failed = true
		return
	}
	x.widened(&b.lower)
	b.upper.Copy(&b.lower)
	for i, g := range x.gaps {
		b.lower.Grow()
		b.upper.Grow()
		x.addGap(g, x.N+i)
	}
	b.load(x.model, &b.lower)
}

// addGap gives the event that stands for a gap its edges in the upper bound.
func (x *assessor) addGap(g gap, extra int) {
	upper := &x.bounds.upper
	both := func(base cat.Base, e int) {
		upper.Rel(base)[e].Add(extra)
		upper.Rel(base)[extra].Add(e)
	}
	for set := range cat.PO {
		if set != cat.IW && (set != cat.W || len(g.echoes) > 0) {
			upper.Sets[set].Add(extra)
		}
	}
	var earlier, later relation.Set
	for e := range extra + 1 {
		isGap := e >= x.N
		if isGap || x.events[e].loc >= 0 && slices.Contains(g.touches, x.locs[x.events[e].loc].name) || x.model.Mixed {
			for _, base := range []cat.Base{cat.Loc, cat.Overlap, cat.Misfit, cat.RF, cat.CO} {
				both(base, e)
			}
		}
		if isGap && x.gaps[e-x.N].thread != g.thread || !isGap && x.events[e].thread != g.thread {
			continue
		}
		both(cat.Int, e)
		// Where an event of a register stands in its thread is not told by its number.
		unplaced := isGap || x.events[e].stmt == nil
		if unplaced || e < g.next {
			earlier.Add(e)
		}
		if unplaced || e >= g.next {
			later.Add(e)
		}
		if unplaced {
			both(cat.Instance, e)
		}
	}
	both(cat.Pair, extra)
	both(cat.Whole, extra)
	// A dependency may also pass through the gap, from an earlier event to a later one.
	onward := []cat.Base{cat.PO, cat.Addr, cat.Data, cat.Ctrl, cat.PickAddr, cat.PickData, cat.PickCtrl, cat.InnerData, cat.InnerCtrl, cat.RegisterRF}
	for e := range earlier.All() {
		upper.Rel(cat.Use)[e].Add(e)
		for _, base := range onward {
			if base == cat.PO && e != extra {
				upper.Rel(base)[e].Add(extra)
			} else {
				upper.Rel(base)[e] = upper.Rel(base)[e].Or(later)
			}
		}
	}
}
