package function

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Promises knows what the accesses of IR say of themselves. One that is false makes the target undefined, though
// no event shows it. So each must follow from what the source's accesses say.
type Promises interface {
	// Added names one of the target's event that the source's lacks, or gives "". source is nil for an added load.
	Added(source, target *symbolic.Event) string
	// Alignment gives what divides the first address of an event's instruction, and how many bytes that has.
	Alignment(e *symbolic.Event, inTarget bool) (align, bytes int64)
	// Aligned lists the addresses of arguments and variables.
	Aligned() []Aligned
	// Apart reports whether two events of one side promise not to overlap.
	Apart(a, b *symbolic.Event, inTarget bool) bool
}

// Aligned says that an address is a multiple of a power of two.
type Aligned struct {
	Address *symbolic.Term
	To      int64
}

// allocationAlignment is that of malloc and of new.
const allocationAlignment = 16

// addedPromise describes one that does not follow on this path, or gives "".
func (m *match) addedPromise(list []*item, ends int) string {
	events := m.target.Events[:ends]
	// sources has the items that each event of the target stands for.
	sources := make([][]*item, len(m.target.Events))
	for _, it := range list {
		if it.partner != nil {
			sources[it.partner.event] = append(sources[it.partner.event], it)
		}
	}
	for i, t := range events {
		what := ""
		if sources[i] == nil {
			what = m.Added(nil, t)
		}
		for _, it := range sources[i] {
			what = cmp.Or(what, m.Added(it.event, t))
		}
		for j, earlier := range events[:i] {
			if (t.Writes() || earlier.Writes()) && m.Apart(earlier, t, true) && !m.areApart(sources[j], sources[i]) {
				what = "!noalias"
			}
		}
		if what == "" && m.mayBeLast(t) && sources[i] != nil {
			what = m.addedAlignment(m.source.Events[:1+slices.Index(m.source.Events, sources[i][0].event)], events[:i+1])
		}
		if what != "" {
			return what + " of an access"
		}
	}
	if what := m.addedAlignment(m.source.Events, events); what != "" {
		return what + " of an access"
	}
	return ""
}

// mayBeLast reports whether a run may get no further than an event: a call need not return, and a loop may wait on a
// read for ever. What the source promises after that is no excuse for what the target promises before it.
func (m *match) mayBeLast(e *symbolic.Event) bool {
	return e.Kind == symbolic.Call || m.waits && e.Reads() && (e.Mode != lang.NA || e.Stmt.Volatile)
}

func (m *match) areApart(first, second []*item) bool {
	return !slices.ContainsFunc(first, func(a *item) bool {
		return slices.ContainsFunc(second, func(b *item) bool { return m.mayAlias(m.source, a, b) && !m.Apart(a.event, b.event, false) })
	})
}

// addedAlignment describes one that some events of the target promise, and some of the source do not.
func (m *match) addedAlignment(source, target []*symbolic.Event) string {
	known := append(m.alignments(source, false), m.Aligned()...)
	for _, e := range source {
		if e.Kind == symbolic.Call && m.Allocates(e.Stmt.Kind) && len(e.Read) > 0 {
			known = append(known, Aligned{e.Read[0], allocationAlignment})
		}
	}
	for _, promised := range m.alignments(target, true) {
		gives := func(fact Aligned) bool {
			if fact.To < promised.To {
				return false
			}
			gap, isKnown := m.distance(m.source.Condition, fact.Address, promised.Address)
			return isKnown && gap%promised.To == 0
		}
		if !slices.Contains(known, promised) && !slices.ContainsFunc(known, gives) {
			return fmt.Sprintf("align %d", promised.To)
		}
	}
	return ""
}

// alignments lists what some events promise. An instruction may have several, and speaks only of its first.
func (m *match) alignments(events []*symbolic.Event, inTarget bool) (list []Aligned) {
	type instruction struct {
		pos  int32
		kind symbolic.Kind
	}
	done := map[instruction]int64{}
	for _, e := range events {
		if !e.IsAccess() {
			continue
		}
		at := instruction{e.Stmt.Pos, e.Kind}
		align, bytes := m.Alignment(e, inTarget)
		if align > 1 && done[at] == 0 {
			list = append(list, Aligned{e.Address, align})
		}
		done[at] += int64(e.Size)
		if bytes > 0 && done[at] >= bytes {
			done[at] = 0
		}
	}
	return list
}
