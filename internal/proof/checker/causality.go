package checker

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
)

// A rule may move a plain load below a write, or a plain store above a read:
//
//	{ A = load.na X; store.rlx Y, V } => { store.rlx Y, V; A = load.na X }
//
// An execution of the target can then be a cycle of po and rf in the source, which the source's model forbids. But a program
// with such an execution has a race, and so is undefined.
//
// Claim: the axiom "acyclic po | rf" need not be shown, once every other goal is.
//
// Assumes: one model judges both sides, and has that axiom. It is closed under prefixes and can be extended, as in
// cat.Facts. An update reads the write just before its own. The one rewritten block has two events, a and then b in the source,
// on different locations, and a is a plain load or b a plain store. That event races with any that conflicts with it, if
// neither leads anywhere by po or rf.
//
// Why: the cycle has the edge from a to b, the only one that the target lacks. It leaves b by rf and enters a by rf,
// or the target would have a cycle too. Take a prefix of the target's execution, and add last events to it:
//
//   - If a is a plain load, take the past of the first write w to its location that b leads to. Add w as it was. If w is not
//     last in co, add a. Otherwise add a before w, which is then the same event.
//   - If b is a plain store, take the past of its first reader r, without b. Add r and b, and then a.
//
// The plain event and w, or r, lead nowhere when they are added, so they race, and races stay. The result is consistent in
// the target, and a reads nothing that b leads to. So in the source it has no cycle, and is consistent by the other goals.

// Excuses reports whether an axiom of the source need not be shown, for that reason.
func (w *World) Excuses(axiom cat.Check) bool {
	m, operands := w.Source, w.Source.Nodes[axiom.Node]
	is := func(id cat.ID, b cat.Base) bool { return m.Nodes[id].Op == cat.Input && m.Nodes[id].Base == b }
	forbidsCycles := axiom.Test == cat.Acyclic && !axiom.Negated && operands.Op == cat.Union &&
		(is(operands.A, cat.PO) && is(operands.B, cat.RF) || is(operands.A, cat.RF) && is(operands.B, cat.PO))
	if !forbidsCycles || m != w.Target || !w.Once || !w.Prefixes {
		return false
	}
	for i, b := range w.Blocks {
		isExcused := !b.Marked || b.swaps() && (w.racesAlone(i, 0, Read) || w.racesAlone(i, 1, Write))
		if !isExcused {
			return false
		}
	}
	return true
}

// swaps reports whether a block has two accesses to different locations, each with the same event on both sides.
func (b *Block) swaps() bool {
	if len(b.Source) != 2 || len(b.Target) != 2 || len(b.Accesses) != 2 || b.Accesses[0].Location == b.Accesses[1].Location {
		return false
	}
	isKept := func(e Event) bool {
		return slices.ContainsFunc(b.Target, func(t Event) bool { return t.Access == e.Access && t.Sets == e.Sets && t.Tested == 0 && !t.Controls })
	}
	first := b.Source[0]
	return first.Access != b.Source[1].Access && isKept(first) && isKept(b.Source[1]) && b.Commutes
}

// racesAlone reports whether an event of a block has just one end, and races with each that conflicts with it, if both lead nowhere.
func (w *World) racesAlone(block, event int, end End) bool {
	e := &w.Blocks[block].Source[event]
	if !e.has(end) || e.has(Write-end) || e.in(cat.RMW) {
		return false
	}
	// Blocks that nothing tells apart share the labels of the first.
	own := w.source.code(&w.Blocks[block], w.Blocks[block].Source).classes[event]
	for l, info := range w.Labels {
		if info.Event == None || info.source.access == None || info.source.initial() || end == Read && !info.source.events[info.Event].has(Write) {
			continue
		}
		for _, internal := range []truth{no, yes} { // they may be unordered statements of one thread
			unrelated := arrow{no, no, no, no}
			p := pair{a: own, b: w.Labels[l].source.classes[info.Event], identical: no, internal: internal, instance: no, near: yes, forth: unrelated, back: unrelated}
			races := func(c cat.Check) bool {
				return c.Test == cat.IsEmpty && !c.Negated && w.source.between(c.Node, p) == yes
			}
			if !slices.ContainsFunc(w.Source.Races, races) {
				return false
			}
		}
	}
	return true
}

// between is whether a relation has a pair of different events that both lead nowhere.
func (v *view) between(id cat.ID, p pair) truth {
	switch n := v.Nodes[id]; {
	case v.isCausal(id):
		return no
	case n.Set:
	case n.Op == cat.Union:
		return max(v.between(n.A, p), v.between(n.B, p))
	case n.Op == cat.Inter:
		return min(v.between(n.A, p), v.between(n.B, p))
	case n.Op == cat.Diff:
		return min(v.between(n.A, p), not(v.between(n.B, p)))
	case n.Op == cat.Inverse:
		return v.between(n.A, p.converse())
	}
	return v.on(p).holds(id)
}

// isCausal reports whether a relation is visibly within (po | rf)*.
func (v *view) isCausal(id cat.ID) bool {
	is, known := v.causal[id]
	if known {
		return is
	}
	switch n := v.Nodes[id]; n.Op {
	case cat.Empty, cat.Identity:
		is = true
	case cat.Input:
		is = n.Base == cat.PO || n.Base == cat.RF
	case cat.Union, cat.Seq:
		is = v.isCausal(n.A) && v.isCausal(n.B)
	case cat.Inter:
		is = v.isCausal(n.A) || v.isCausal(n.B)
	case cat.Diff, cat.Plus:
		is = v.isCausal(n.A)
	}
	v.causal[id] = is
	return is
}
