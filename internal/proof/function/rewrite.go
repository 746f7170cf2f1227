package function

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Proved steps must lead from the source's items to the target's shapes.

// drop gives the items that are left once unused loads are dropped, and accesses merged.
func (m *match) drop(list []*item) ([]*item, error) {
	list, err := m.dropUnused(slices.Clone(list))
	for _, kind := range []symbolic.Kind{symbolic.Load, symbolic.Store} { // a load may have read a store that goes
		for _, it := range slices.Clone(list) {
			if err == nil && it.Kind == kind && it.partner == nil {
				list, err = m.merge(list, it)
			}
		}
	}
	return list, err
}

// reorder swaps neighbours, strengthens, and merges and adds fences, in that order.
func (m *match) reorder(list []*item, shapes []*Shape) error {
	ranks, err := m.rank(list, shapes)
	if err != nil {
		return err
	}
	for i, a := range list {
		for j, b := range list[i+1:] {
			if ranks[i] > ranks[i+1+j] && !m.swaps(a, b) {
				return m.moved(a, b)
			}
		}
	}
	return m.checkModes(list, shapes)
}

// moved is the mismatch of a later item that has passed an earlier one. It is about the one that orders less.
func (m *match) moved(earlier, later *item) *Mismatch {
	f := Moved.of("a %s is moved above a "+nameOf(earlier.event), later.event, earlier.event)
	if earlier.Kind != symbolic.Call && earlier.Kind != symbolic.Fence && earlier.Mode != later.Mode && earlier.Mode.AtMost(later.Mode) {
		f.Subject = earlier.event
	}
	for _, it := range []*item{earlier, later} {
		if it.partner != nil {
			f.Suspects = append(f.Suspects, m.target.Events[it.partner.event])
		}
	}
	return f
}

// dropUnused drops the plain loads that are tied to nothing. Each has read an unknown of its own, so
// all that has been compared is the same whatever that is.
func (m *match) dropUnused(list []*item) ([]*item, error) {
	isLoose := func(it *item) bool { return it.Kind == symbolic.Load && it.partner == nil && it.merged == nil }
	if i := slices.IndexFunc(list, isLoose); i >= 0 && (!m.mayRewrite() || !m.DropsPlainLoads()) {
		return nil, Deleted.of("a %s is deleted", list[i].event)
	}
	return slices.DeleteFunc(list, isLoose), nil
}

// mayRewrite reports whether the rules apply. They are not proved of programs with LLVM's unordered accesses.
func (m *match) mayRewrite() bool {
	return !slices.ContainsFunc(m.source.Events, func(e *symbolic.Event) bool { return e.Mode == lang.UN })
}

// merge brings an item beside the one that it has merged with, and drops it.
func (m *match) merge(list []*item, it *item) ([]*item, error) {
	kept := it.merged
	for kept != nil && !slices.Contains(list, kept) {
		kept = kept.merged
	}
	if kept == nil || it.event.Stmt.Volatile || kept.event.Stmt.Volatile || !m.mayRewrite() {
		return nil, Deleted.of("a %s is deleted", it.event)
	}
	first, second := slices.Index(list, kept), slices.Index(list, it)
	if it.Kind == symbolic.Store {
		first, second = second, first
	}
	// A loop that loses its atomic load may wait for ever.
	waitsThere := m.waits && !isPlain(it.event) && (it.Kind == symbolic.Store || it.event.Stmt == kept.event.Stmt)
	if first > second || waitsThere || !m.Merges(list[first].Shape, list[second].Shape, kept.Mode) {
		return nil, Deleted.of("a %s is merged with another access", it.event, kept.event)
	}
	// The one that goes moves as far as it can, and the other comes to meet it.
	rises := func() bool { return second > first+1 && m.swaps(list[second-1], list[second]) }
	sinks := func() bool { return second > first+1 && m.swaps(list[first], list[first+1]) }
	for second > first+1 {
		switch {
		case rises() && (it.Kind == symbolic.Load || !sinks()):
			list[second-1], list[second] = list[second], list[second-1]
			second--
		case sinks():
			list[first], list[first+1] = list[first+1], list[first]
			first++
		default:
			return nil, Deleted.of("a %s is merged with an access that it cannot be moved to", it.event, kept.event)
		}
	}
	return slices.DeleteFunc(list, func(other *item) bool { return other == it }), nil
}

// swaps reports whether two neighbours may change places.
func (m *match) swaps(a, b *item) bool {
	switch {
	case a.event == b.event:
		return true
	case a.Kind == symbolic.Call, b.Kind == symbolic.Call, a.event.Stmt.Volatile && b.event.Stmt.Volatile, !m.mayRewrite():
		return false
	case m.waits && a.event.Writes() && !isPlain(a.event): // another thread may be waiting for that, and this one for it
		return false
	case a.event.IsAccess() && b.event.IsAccess() && m.mayAlias(m.source, a, b):
		onlyReads := !a.event.Writes() && !b.event.Writes()
		if !onlyReads || !isPlain(a.event) && !isPlain(b.event) || !m.PassesReads() {
			return false
		}
	}
	return m.Swaps(a.Shape, b.Shape)
}

// rank gives each item its place in the target's order, and each fence its partner. The events have the even ranks.
// A fence for which the mapping emits nothing may have one between them.
func (m *match) rank(list []*item, shapes []*Shape) (ranks []int, err error) {
	latest, latestAtomic := -1, -1
	for _, it := range list {
		var rank int
		switch isSilent := func(r Row) bool { return r.Shape == it.Shape && len(r.Before) == 0 }; {
		case it.Kind != symbolic.Fence:
			rank = 2 * it.partner.event
		case slices.ContainsFunc(m.Rows, isSilent):
			rank = latest | 1
		default:
			at := m.fenceFor(it, shapes, max(latestAtomic, 0)/2, latest/2)
			if at < 0 {
				return nil, Weakened.of("a %s is deleted, or is weaker", it.event)
			}
			it.partner, rank = &place{event: at}, 2*at
		}
		ranks, latest = append(ranks, rank), max(latest, rank)
		if !isPlain(it.event) {
			latestAtomic = max(latestAtomic, rank)
		}
	}
	return ranks, nil
}

// fenceFor gives the first fence of the target, from some event on, that is as strong as an item. It
// prefers one that no other has, unless an access comes first that is past those of the items so far.
func (m *match) fenceFor(it *item, shapes []*Shape, from, passed int) int {
	shared := -1
	for i := from; i < len(shapes); i++ {
		switch s := shapes[i]; {
		case s == nil:
		case s.Kind != symbolic.Fence && shared >= 0 && i > passed:
			return shared
		case s.Kind != symbolic.Fence || !it.Mode.AtMost(s.Mode):
		case m.taken[place{event: i}]:
			shared = i
		default:
			m.taken[place{event: i}] = true
			return i
		}
	}
	return shared
}

// checkModes strengthens each item to its partner, merges the fences that share one, and adds those that have none.
func (m *match) checkModes(list []*item, shapes []*Shape) error {
	shared := map[int]bool{}
	for _, it := range list {
		if it.partner == nil { // a fence that is silent, and stays as it is
			continue
		}
		at := it.partner.event
		to, t := *shapes[at], m.target.Events[at]
		switch {
		case it.Kind != to.Kind:
			return Replaced.of("a %s becomes something else", it.event, t)
		case it.Mode != to.Mode && (!m.mayRewrite() || !m.Raises(it.Shape, to.Mode)):
			return Weakened.of("a %s has a weaker order", it.event, t)
		case it.Kind == symbolic.Fence && shared[at] && (!m.mayRewrite() || !m.Merges(to, to, to.Mode)):
			return Weakened.of("a %s is merged with another", it.event, t)
		case m.Rows == nil && to.Mode != lang.NA && it.size != t.Size:
			return Widened.of("a %s becomes part of an atomic one", it.event, t)
		case m.SeesUses && m.source.End != symbolic.Trapped && it.event.Reads() && t.Use > m.useOf(it):
			return Miscomputed.of("the value of a %s is used, which in the source it is not", it.event, t)
		}
		shared[at] = true
	}
	for i, s := range shapes {
		if s != nil && s.Kind == symbolic.Fence && !shared[i] && (!m.mayRewrite() || !m.AddsFence(s.Mode)) {
			return Added.of("a %s is added", m.target.Events[i])
		}
	}
	return nil
}

// useOf gives how far the source takes what an item reads, there or in a load that has merged with it.
func (m *match) useOf(it *item) symbolic.Use {
	most := it.event.Use
	for _, items := range m.items {
		for _, other := range items {
			if other.merged == it {
				most = max(most, m.useOf(other))
			}
		}
	}
	return most
}
