package function

import (
	"fmt"

	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Change is what seems to have become of an event. It explains a doubt, and decides nothing.
type Change uint8

// Replaced is by an access of another kind, and Miscomputed is for any wrong value.
const (
	Unclear Change = iota
	Deleted
	Added
	Split
	Widened
	Replaced
	Moved
	Weakened
	Miscomputed
)

// A Mismatch is why there is no proof.
type Mismatch struct {
	Why string
	Change
	// Subject is the event that is changed, if one is. It is the source's, unless it is Added.
	Subject *symbolic.Event
	// Suspects has the events of either path that did not match.
	Suspects []*symbolic.Event
	// Follows is the event of the target after which a deleted one belongs, or nil for the start.
	Follows *symbolic.Event
	// OfRows says that another mapping may do.
	OfRows bool
	// shownBy holds where a value is wrong.
	shownBy []*symbolic.Term
}

func (f *Mismatch) Error() string { return f.Why }

var kindNames = map[symbolic.Kind]string{
	symbolic.Load: "load", symbolic.Store: "store", symbolic.Update: "read-modify-write", symbolic.Fence: "fence", symbolic.Call: "call",
}

func nameOf(e *symbolic.Event) string {
	if e.Stmt.Op.Compares() {
		return "compare-exchange"
	}
	return kindNames[e.Kind]
}

// of words the change of one event.
func (c Change) of(format string, e *symbolic.Event, others ...*symbolic.Event) *Mismatch {
	return &Mismatch{Why: fmt.Sprintf(format, nameOf(e)), Change: c, Subject: e, Suspects: append(others, e)}
}

// explain says where in the target the subject of a mismatch belongs: after what has become of the events before it.
func (m *match) explain(f *Mismatch) {
	if lost := m.lostLoadIn(f.shownBy); lost != nil && f.Change == Miscomputed {
		f.Change, f.Subject = Deleted, lost
	}
	earlier := m.itemsIn(eventsBefore(m.source, f.Subject))
	latest := -1
	for _, it := range earlier {
		if it.partner != nil && it.partner.event > latest {
			latest = it.partner.event
			f.Follows = m.target.Events[latest]
		}
	}
}

// lostLoadIn gives a load that the target lacks, and on whose value some terms hang.
func (m *match) lostLoadIn(terms []*symbolic.Term) (lost *symbolic.Event) {
	unknowns := map[*symbolic.Term]bool{}
	symbolic.Walk(func(t *symbolic.Term) { unknowns[t] = t.Op == lang.Var }, terms...)
	for _, e := range m.source.Events {
		if e.Kind != symbolic.Load || m.isTied(e) {
			continue
		}
		symbolic.Walk(func(t *symbolic.Term) {
			if unknowns[t] {
				lost = e
			}
		}, e.Read...)
	}
	return lost
}
