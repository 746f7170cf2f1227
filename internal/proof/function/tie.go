package function

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Read ties a read or a call of the source, as the source comes to it.
func (m *match) Read(p *symbolic.Path, e *symbolic.Event) bool {
	items := m.itemsOf(e)
	if isPlain(e) {
		bytes := symbolic.BytesOf(e.Read, e.Size)
		for i, it := range items {
			if b, found := m.tieByte(p, it); found {
				bytes[i] = b
			}
		}
		e.Read = m.Join(bytes)
		return true
	}
	m.pairExchanges(p)
	if at := m.counterpart(p, e); at >= 0 {
		m.take(items[0], place{event: at})
		e.Read = m.target.Events[at].Read
		return true
	}
	if last := m.mergesWith(p, items[0]); last != nil {
		items[0].merged = last
		e.Read = last.event.Read
		if last.event.Writes() {
			e.Read = last.event.Written
		}
		return true
	}
	m.source = p
	m.pairWrites(m.itemsIn(p.Events)) // so that none of those is taken for what has become of it
	m.stuck = m.missing(p, e)
	return false
}

// pairExchanges finds the stores so far that have become exchanges, so that no update is tied to one of those.
func (m *match) pairExchanges(p *symbolic.Path) {
	for _, e := range p.Events {
		if m.Rows == nil || e.Kind != symbolic.Store || e.Mode != lang.SC || m.isTied(e) {
			continue
		}
		if at := m.counterpart(p, e); at >= 0 && m.target.Events[at].Kind == symbolic.Update && slices.Equal(m.target.Events[at].Written, e.Written) {
			m.take(m.itemsOf(e)[0], place{event: at})
		}
	}
}

// passed gives the number of the target's first event after those that earlier updates of a read's address have
// become. A read before that may only be part of a loop of compare-and-swap.
func (m *match) passed(p *symbolic.Path, e *symbolic.Event) (n int) {
	for _, earlier := range eventsBefore(p, e) {
		if e.Reads() && earlier.Kind == symbolic.Update && earlier.Address == e.Address && m.items[earlier][0].partner != nil {
			n = max(n, m.items[earlier][0].partner.event+1)
		}
	}
	return n
}

// mergesWith gives the access from which an atomic load may take its value, or nil.
func (m *match) mergesWith(p *symbolic.Path, it *item) *item {
	if it.Kind != symbolic.Load || m.unfinished {
		return nil
	}
	return m.lastAt(p, it)
}

// missing says what has become of an event that has no counterpart.
func (m *match) missing(p *symbolic.Path, e *symbolic.Event) *Mismatch {
	var near []*symbolic.Event
	isUnsure := false
	for i, t := range m.target.Events {
		if !e.IsAccess() || !t.IsAccess() || !m.isUntouched(i) || t.Writes() != e.Writes() && !e.Stmt.Op.RMW() {
			continue
		}
		gap, known := m.distance(p.Condition, e.Address, t.Address)
		if known && gap < int64(e.Size) && -gap < int64(t.Size) {
			near = append(near, t)
		}
		isUnsure = isUnsure || !known && t.Stmt.Exclusive && !e.Address.IsConstant() && !t.Address.IsConstant()
	}
	isWider := func(t *symbolic.Event) bool {
		return t.Size > e.Size && (t.Kind == symbolic.Update || t.Stmt.Exclusive)
	}
	switch {
	case e.Stmt.Op.RMW() && e.Size < 4 && slices.ContainsFunc(m.target.Events, isWider): // at an address that may be rounded down
		return Widened.of("a %s has more bytes", e, near...)
	case near == nil && isUnsure:
		return Unclear.of("a %s is deleted", e)
	case near == nil:
		return Deleted.of("a %s is deleted", e)
	case near[0].Size < e.Size && !slices.ContainsFunc(near, isWider):
		return Split.of("a %s is split into parts", e, near...)
	case near[0].Size > e.Size, slices.ContainsFunc(near, isWider):
		return Widened.of("a %s has more bytes", e, near...)
	case m.Rows == nil && isPlain(near[0]):
		return Replaced.of("a %s becomes plain", e, near...)
	}
	return Replaced.of("a %s becomes something else", e, near...)
}

// Succeeds follows the target.
func (m *match) Succeeds(e *symbolic.Event) bool {
	return m.target.Events[m.items[e][0].partner.event].Kind == symbolic.Update
}

// counterpart gives the number of the first event of the target that may be a whole one of the source, or -1.
func (m *match) counterpart(p *symbolic.Path, e *symbolic.Event) int {
	passed := m.passed(p, e)
	for i, t := range m.target.Events {
		if i < passed || !m.isUntouched(i) || !m.mayBe(e, t) || callsBefore(m.target.Events[:i]) != callsBefore(eventsBefore(p, e)) {
			continue
		}
		next := slices.IndexFunc(m.target.Events[i+1:], (*symbolic.Event).IsAccess)
		isRetried := t.Missed && next >= 0 && m.target.Events[i+1+next].Stmt.Exclusive && m.target.Events[i+1+next].Address == t.Address
		if e.Kind == symbolic.Call {
			return i
		}
		if gap, known := m.distance(p.Condition, e.Address, t.Address); known && gap == 0 && !isRetried {
			return i
		}
	}
	return -1
}

func eventsBefore(p *symbolic.Path, e *symbolic.Event) []*symbolic.Event {
	if i := slices.Index(p.Events, e); i >= 0 {
		return p.Events[:i]
	}
	return p.Events
}

func callsBefore(events []*symbolic.Event) (n int) {
	for _, e := range events {
		if e.Kind == symbolic.Call {
			n++
		}
	}
	return n
}

// mayBe reports whether an event of the target is of a kind that one of the source can become.
func (m *match) mayBe(e, t *symbolic.Event) bool {
	inAssembly := m.Rows != nil
	switch {
	case e.Kind == symbolic.Call:
		return t.Kind == symbolic.Call && t.Stmt.Kind == e.Stmt.Kind && len(t.Read) == len(e.Read)
	case t.Size != e.Size, t.IsAccess() && t.Stmt.Span.Vector() && !e.Stmt.Volatile, !inAssembly && (isPlain(t) || t.Stmt.Volatile != e.Stmt.Volatile):
		return false
	case e.Stmt.Op.Compares():
		return t.Kind == symbolic.Update || t.Kind == symbolic.Failure || t.Stmt.Exclusive && t.Kind == symbolic.Load
	}
	return t.Kind == e.Kind || inAssembly && e.Kind == symbolic.Store && t.Kind == symbolic.Update
}

// lastAt gives the source's last access to just the bytes of an item, unless a call or another write may come after it.
func (m *match) lastAt(p *symbolic.Path, it *item) *item {
	base, offset := it.event.Address.Split()
	for _, e := range slices.Backward(p.Events) {
		if e.Kind == symbolic.Call {
			return nil
		}
		if e.Kind == symbolic.Fence {
			continue
		}
		other, start := e.Address.Split()
		for _, earlier := range m.itemsOf(e) {
			if other == base && start+int64(earlier.from) == offset+int64(it.from) && earlier.size == it.size {
				return earlier
			}
			if e.Writes() && m.mayAlias(p, earlier, it) {
				return nil
			}
		}
	}
	return nil
}

// tieByte gives what a byte of a plain load reads. If it finds nothing, the load had better be unused.
func (m *match) tieByte(p *symbolic.Path, it *item) (b symbolic.Byte, found bool) {
	last := m.lastAt(p, it)
	if last != nil && (!isPlain(last.event) || last.Kind == symbolic.Load && last.partner == nil && last.merged == nil) {
		last = nil
	}
	forward := func() (symbolic.Byte, bool) {
		it.merged = last
		if last.event.Writes() {
			return symbolic.BytesOf(last.event.Written, last.event.Size)[last.from], true
		}
		return symbolic.BytesOf(last.event.Read, last.event.Size)[last.from], true
	}
	if last != nil && m.forwards && !acquiresSince(p, last.event) {
		return forward()
	}
	calls := callsBefore(p.Events)
	for i, t := range m.target.Events {
		if t.Kind == symbolic.Call {
			calls--
		}
		if t.Kind != symbolic.Load || calls != 0 || t.Stmt.Exclusive || m.Rows == nil && t.Stmt.Volatile {
			continue
		}
		gap, known := m.distance(p.Condition, t.Address, it.event.Address)
		if at := (place{i, int(gap) + it.from}); known && gap > -int64(it.event.Size) && at.byte >= 0 && gap < int64(t.Size-it.from) && !m.taken[at] {
			m.take(it, at)
			return symbolic.BytesOf(t.Read, t.Size)[at.byte], true
		}
	}
	if last != nil {
		return forward()
	}
	return b, false
}

func acquiresSince(p *symbolic.Path, e *symbolic.Event) bool {
	return slices.ContainsFunc(p.Events[slices.Index(p.Events, e):], func(later *symbolic.Event) bool {
		return later.Kind != symbolic.Store && lang.Acq.AtMost(later.Mode)
	})
}
