package function

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// check gives a *Mismatch, or nil if the source's path leads to the target's.
func (m *match) check() error {
	if m.stuck != nil {
		return m.stuck
	}
	if len(m.source.Own)+len(m.target.Own) > 0 {
		return &Mismatch{Why: "an address on the stack escapes"}
	}
	events, ends := m.source.Events, len(m.target.Events)
	trapped := m.source.End == symbolic.Trapped
	for trapped && len(events) > 0 && !m.isTied(events[len(events)-1]) { // these cannot have led to the trap
		events = events[:len(events)-1]
	}
	list := m.itemsIn(events)
	m.pairWrites(list)
	if i := slices.IndexFunc(list, func(it *item) bool { return it.Kind == symbolic.Store && it.partner == nil && it.merged == nil }); i >= 0 {
		return m.missing(m.source, list[i].event)
	}
	if trapped {
		ends = m.lastTaken() + 1
	} else if err := m.checkEnd(); err != nil {
		return err
	}
	if err := m.checkValues(list); err != nil {
		return err
	}
	if err := m.checkExtras(ends); err != nil {
		return err
	}
	kept, err := m.drop(list) // first, since a lost access says more than a mapping that does not fit
	if err != nil {
		return err
	}
	shapes, err := m.lift(list, ends, trapped)
	if err != nil {
		return err
	}
	if m.Promises != nil {
		m.added = m.addedPromise(list, ends)
	}
	return m.reorder(kept, shapes)
}

func (m *match) itemsIn(events []*symbolic.Event) (list []*item) {
	for _, e := range events {
		list = append(list, m.itemsOf(e)...)
	}
	return list
}

func (m *match) isTied(e *symbolic.Event) bool {
	return slices.ContainsFunc(m.itemsOf(e), func(it *item) bool { return it.partner != nil || it.merged != nil })
}

func (m *match) lastTaken() int {
	last := -1
	for at := range m.taken {
		last = max(last, at.event)
	}
	return last
}

// pairWrites finds the partners of stores. Of several to one place, the last ones go together.
func (m *match) pairWrites(list []*item) {
	for _, it := range list {
		if it.Kind != symbolic.Store || isPlain(it.event) || it.partner != nil {
			continue
		}
		if at := m.counterpart(m.source, it.event); at >= 0 && !m.isOverwritten(list, it, at) {
			m.take(it, place{event: at})
		}
	}
	for _, it := range slices.Backward(list) {
		if it.Kind == symbolic.Store && isPlain(it.event) {
			m.pairByte(it)
		}
	}
	for i, it := range list {
		if it.Kind != symbolic.Store || it.partner != nil {
			continue
		}
		if later := slices.IndexFunc(list[i+1:], func(other *item) bool { return other.Kind == symbolic.Store && m.samePlace(it, other) }); later >= 0 {
			it.merged = list[i+1+later]
		}
	}
}

// isOverwritten reports whether a store of the target is plainly a later one's than this item's.
func (m *match) isOverwritten(list []*item, it *item, at int) bool {
	written := m.target.Events[at].Written
	return !slices.Equal(it.event.Written, written) && slices.ContainsFunc(list[slices.Index(list, it)+1:], func(other *item) bool {
		return other.Kind == symbolic.Store && m.samePlace(it, other) && slices.Equal(other.event.Written, written)
	})
}

func (m *match) samePlace(a, b *item) bool {
	x, from := a.event.Address.Split()
	y, to := b.event.Address.Split()
	return x == y && from+int64(a.from) == to+int64(b.from) && a.size == b.size
}

func (m *match) pairByte(it *item) {
	calls := callsBefore(eventsBefore(m.source, it.event)) - callsBefore(m.target.Events)
	for i, t := range slices.Backward(m.target.Events) {
		if t.Kind == symbolic.Call {
			calls++
		}
		if t.Kind != symbolic.Store || calls != 0 || t.Stmt.Exclusive || m.Rows == nil && t.Stmt.Volatile {
			continue
		}
		gap, known := m.distance(m.source.Condition, t.Address, it.event.Address)
		if at := (place{i, int(gap) + it.from}); known && gap > -int64(it.event.Size) && at.byte >= 0 && gap < int64(t.Size-it.from) && !m.taken[at] {
			m.take(it, at)
			return
		}
	}
}

// checkEnd is for a source that returns. The target must too, with the same result, unless the source is undefined.
func (m *match) checkEnd() error {
	excuse := m.Int(0)
	for _, trap := range m.source.Traps {
		excuse = m.Apply(lang.BitOr, excuse, trap)
	}
	for _, e := range m.source.Events {
		if e.IsAccess() && len(m.target.Traps) > 0 { // no object lies at null
			excuse = m.Apply(lang.BitOr, excuse, m.Not(e.Address))
		}
	}
	traps := m.target.Traps
	if m.target.End == symbolic.Trapped {
		traps = []*symbolic.Term{m.Int(1)}
	}
	for _, trap := range traps {
		if !slices.Contains(m.source.Traps, trap) && !m.Implies(m.ctx, m.source.Condition, m.Apply(lang.Or, m.Not(trap), excuse)) {
			return &Mismatch{Why: "the code does what is undefined", shownBy: []*symbolic.Term{trap, m.Not(excuse)}}
		}
	}
	if m.target.End == symbolic.Trapped {
		return nil
	}
	return m.equal(m.source.Results, m.target.Results, &Mismatch{Why: "the result is wrong", Change: Miscomputed})
}

// checkValues compares what partners write, and what calls are given.
func (m *match) checkValues(list []*item) error {
	for i := 0; i < len(list); i++ {
		it := list[i]
		if it.partner == nil || it.Kind != symbolic.Call && !it.event.Writes() {
			continue
		}
		e, t := it.event, m.target.Events[it.partner.event]
		if e.Writes() && !t.Writes() {
			return Miscomputed.of("a %s fails where it should succeed", e, t)
		}
		ours, theirs := e.Written, t.Written
		if isPlain(e) { // a run of bytes is one question
			n := 1
			for i+n < len(list) && list[i+n].event == e && list[i+n].partner != nil && *list[i+n].partner == (place{it.partner.event, it.partner.byte + n}) {
				n++
			}
			ours = m.Join(symbolic.BytesOf(e.Written, e.Size)[it.from:][:n])
			theirs = m.Join(symbolic.BytesOf(t.Written, t.Size)[it.partner.byte:][:n])
			i += n - 1
		}
		if err := m.equal(ours, theirs, Miscomputed.of("a %s has the wrong value", e, t)); err != nil {
			return err
		}
	}
	return nil
}

// checkExtras allows the target, before some event, nothing of its own but fences and reads that do no harm.
func (m *match) checkExtras(ends int) error {
	for i, t := range slices.Backward(m.target.Events[:ends]) { // a store says more than the load that it follows
		for b := range max(t.Size, 1) {
			switch {
			case m.taken[place{i, b}], t.Kind == symbolic.Fence:
			case t.Writes() && !m.isUntouched(i):
				return Added.of("a %s has more bytes", t)
			case !t.Reads() || t.Writes():
				return Added.of("a %s is added", t)
			case !m.AddsLoads, m.Rows == nil && (!isPlain(t) || t.Use != symbolic.Unused):
				return Added.of("a %s is added", t)
			case !m.exists(i, b):
				return Added.of("a %s is added, of bytes that may not exist", t)
			}
		}
	}
	return nil
}

// exists reports whether a byte that the target reads is sure to. It is if the source accesses it between the same two calls.
func (m *match) exists(event, b int) bool {
	t := m.target.Events[event]
	calls := callsBefore(m.target.Events[:event])
	if base, offset := t.Address.Split(); (base == nil || calls == 0) && m.Readable(base, offset+int64(b)) {
		return true
	}
	for _, e := range m.source.Events {
		if e.Kind == symbolic.Call {
			calls--
		}
		if !e.IsAccess() || calls != 0 {
			continue
		}
		if gap, known := m.distance(m.source.Condition, e.Address, t.Address); known && gap >= -int64(b) && gap < int64(e.Size-b) {
			return true
		}
	}
	return false
}
