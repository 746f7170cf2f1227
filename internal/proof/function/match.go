package function

import (
	"context"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A match sets one path of the source beside one of the target.
type match struct {
	*Problem
	attempt
	ctx            context.Context
	source, target *symbolic.Path
	// waits says that the target has a loop, which may wait for another thread.
	waits bool
	// items has those of the source's events that have been met, and taken the bytes of the target's that are some item's partner.
	items map[*symbolic.Event][]*item
	taken map[place]bool
	// stuck is why the source could not go on.
	stuck *Mismatch
	// added describes a promise of the target that the source's path does not give.
	added string
	// distances has what the solver has said of two addresses.
	distances map[[2]*symbolic.Term]*int64
}

func newMatch(ctx context.Context, p *Problem, target *symbolic.Path, how attempt) *match {
	return &match{Problem: p, attempt: how, ctx: ctx, target: target, items: map[*symbolic.Event][]*item{}, taken: map[place]bool{}}
}

// An item is an event of the source. But a plain access is an item for each of its bytes, since races are on bytes.
type item struct {
	Shape
	event *symbolic.Event
	// It has size bytes of the event, from one of them.
	from, size int
	// partner is what it has become in the target. Failing that, it may have merged with another item.
	partner *place
	merged  *item
}

// A place is a byte of one of the target's events, by their numbers.
type place struct{ event, byte int }

func isPlain(e *symbolic.Event) bool { return e.Mode == lang.NA && !e.Stmt.Volatile }

func (m *match) itemsOf(e *symbolic.Event) []*item {
	if m.items[e] == nil && !isPlain(e) {
		m.items[e] = []*item{{event: e, size: e.Size}}
	} else if m.items[e] == nil {
		for i := range e.Size {
			m.items[e] = append(m.items[e], &item{event: e, from: i, size: 1})
		}
	}
	for _, it := range m.items[e] { // a compare-and-swap learns these after it has read
		it.Shape = Shape{e.Kind, e.Mode}
	}
	return m.items[e]
}

// take makes a place, and the bytes after it, an item's partner.
func (m *match) take(it *item, at place) {
	it.partner = &at
	for i := range max(it.size, 1) {
		m.taken[place{at.event, at.byte + i}] = true
	}
}

func (m *match) isUntouched(event int) bool {
	for i := range max(m.target.Events[event].Size, 1) {
		if m.taken[place{event, i}] {
			return false
		}
	}
	return true
}

// distance gives b - a, if the condition fixes that.
func (m *match) distance(c symbolic.Condition, a, b *symbolic.Term) (n int64, known bool) {
	x, from := a.Split()
	y, to := b.Split()
	if x == y {
		return to - from, true
	}
	if x == nil || y == nil || !sameUnknowns(x, y) {
		return 0, false
	}
	found, asked := m.distances[[2]*symbolic.Term{x, y}]
	if !asked {
		gap := m.Apply(lang.Sub, y, x)
		if answer, values := m.Find(m.ctx, c, nil); answer == symbolic.Possible && m.Implies(m.ctx, c, m.Apply(lang.Eq, gap, m.Int(values.Of(gap)))) {
			found = new(values.Of(gap))
		}
		if m.distances == nil {
			m.distances = map[[2]*symbolic.Term]*int64{}
		}
		m.distances[[2]*symbolic.Term{x, y}] = found
	}
	if found == nil {
		return 0, false
	}
	return *found + to - from, true
}

// sameUnknowns reports whether two addresses start from the same pointer, so that the solver is worth asking.
func sameUnknowns(a, b *symbolic.Term) bool {
	x, y := a.Addends(), b.Addends()
	return len(x)+len(y) == 0 || slices.ContainsFunc(x, func(t *symbolic.Term) bool { return slices.Contains(y, t) })
}

// mayAlias reports whether two accesses of the source may share a byte, in an execution that is defined.
func (m *match) mayAlias(p *symbolic.Path, a, b *item) bool {
	x, from := a.event.Address.Split()
	y, to := b.event.Address.Split()
	if x == y {
		gap := to + int64(b.from) - from - int64(a.from)
		return gap < int64(a.size) && -gap < int64(b.size)
	}
	first, second := m.objectOf(p, a.event.Address), m.objectOf(p, b.event.Address)
	if first == nil || second == nil || first == second {
		return true
	}
	isArgument := func(t *symbolic.Term) bool { return slices.Contains(m.Pointers, t) && !slices.Contains(m.Alone, t) }
	return isArgument(first) && (isArgument(second) || second.IsConstant()) || isArgument(second) && first.IsConstant()
}

// objectOf gives what an address counts from, if that is a named object, an argument or a new object.
func (m *match) objectOf(p *symbolic.Path, address *symbolic.Term) *symbolic.Term {
	var roots []*symbolic.Term
	if _, offset := address.Split(); symbolic.ObjectAt(offset) != 0 {
		roots = append(roots, m.Int(symbolic.ObjectAt(offset)))
	}
	addends := address.Addends()
	for _, t := range addends {
		gives := func(e *symbolic.Event) bool {
			return e.Kind == symbolic.Call && m.Allocates(e.Stmt.Kind) && slices.Contains(e.Read, t)
		}
		if slices.Contains(m.Pointers, t) || slices.ContainsFunc(p.Events, gives) {
			roots = append(roots, t)
		}
	}
	// Any other whole word that is added may be the pointer.
	if len(roots) != 1 || slices.ContainsFunc(addends, func(t *symbolic.Term) bool { return t != roots[0] && t.Op == lang.Var }) {
		return nil
	}
	return roots[0]
}

// equal checks that the target has the source's words, in every case of the path. It may have anything in a
// byte that the source has never set.
func (m *match) equal(ours, theirs []*symbolic.Term, otherwise *Mismatch) error {
	if len(ours) != len(theirs) {
		return otherwise
	}
	for i := range ours {
		if ours[i] == theirs[i] {
			continue
		}
		set := m.Int(m.setBytes(ours[i]))
		same := m.Apply(lang.Eq, m.Apply(lang.BitAnd, ours[i], set), m.Apply(lang.BitAnd, theirs[i], set))
		if !m.Implies(m.ctx, m.source.Condition, same) {
			otherwise.shownBy = []*symbolic.Term{m.Not(same)}
			return otherwise
		}
	}
	return nil
}

// setBytes gives a mask of those that are not just a byte of junk.
func (m *match) setBytes(t *symbolic.Term) (mask int64) {
	for i := range 8 {
		b := m.Bytes(t, i, 1)
		isJunk := slices.ContainsFunc(m.source.Junk, func(junk *symbolic.Term) bool {
			return slices.ContainsFunc([]int{0, 1, 2, 3, 4, 5, 6, 7}, func(from int) bool { return m.Bytes(junk, from, 1) == b })
		})
		if !isJunk {
			mask |= 0xff << (8 * i)
		}
	}
	return mask
}
