package function

import (
	"fmt"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/symbolic"
)

// Assembly is read back into C before it is compared. On x86, "mov; mfence" is what the mapping makes of an
// sc store, and "mov" what it makes of a release. So each access gets the weakest order that is enough, and
// whose row it and its neighbours are. The mapping's own proof then covers the step from that C to the code.

// A Row is the events that a mapping makes of one event of C, when nothing is tried twice.
type Row struct {
	Shape
	// Access is "" for a fence. Before and After are the fences around it.
	Access        string
	Before, After []string
	// Branches says that the value read is tested on the way to the first fence after it. Power's isync orders nothing otherwise.
	Branches bool
}

// Spell gives the instruction that made an event, as far as a model can see it.
func Spell(e *symbolic.Event) string {
	if e.Kind == symbolic.Fence {
		return e.Stmt.Mnemonic()
	}
	// A processor may order an update less if its result goes nowhere.
	silent := e.Stmt.Op.RMW() && e.Stmt.Reg == "" && !e.Mode.Asm()
	text := fmt.Sprint(e.Kind, e.Mode, e.Stmt.Exclusive, silent)
	if e.Closer != nil {
		text += e.Closer.Mode.String()
	}
	return text
}

// lift gives the shape in C of each event of the target before one. It is nil for one that stands for none.
// With more set, the fences just after those may be part of a row.
func (m *match) lift(list []*item, ends int, more bool) ([]*Shape, error) {
	for more && ends < len(m.target.Events) && m.target.Events[ends].Kind == symbolic.Fence {
		ends++
	}
	shapes := make([]*Shape, ends)
	var kept []int
	for i, t := range m.target.Events[:ends] {
		if t.Kind == symbolic.Fence || !m.isUntouched(i) {
			shapes[i], kept = &Shape{t.Kind, t.Mode}, append(kept, i)
		}
	}
	if m.Rows == nil {
		return shapes, nil
	}
	wanted := map[int]*item{}
	for _, it := range list {
		if it.partner != nil && (wanted[it.partner.event] == nil || !isPlain(it.event)) {
			wanted[it.partner.event] = it
		}
	}
	inRow := map[int]bool{}
	for n, i := range kept {
		t := m.target.Events[i]
		if !t.IsAccess() {
			continue
		}
		row := slices.IndexFunc(m.Rows, func(r Row) bool { return m.fits(r, wanted[i], kept, n, inRow) })
		if row < 0 || wanted[i] == nil {
			failure := Weakened.of("a %s has less order than the mapping gives it", wanted[i].orElse(t), t)
			failure.OfRows = true
			return nil, failure
		}
		shapes[i] = &m.Rows[row].Shape
		for _, fence := range slices.Concat(kept[n-len(m.Rows[row].Before):n], kept[n+1:][:len(m.Rows[row].After)]) {
			inRow[fence], shapes[fence] = true, nil
		}
	}
	for _, i := range kept {
		if t := m.target.Events[i]; t.Kind == symbolic.Fence && !inRow[i] {
			shapes[i] = m.strongestFence(Spell(t))
			if shapes[i] == nil {
				return nil, Weakened.of("a %s is none of the mapping's", t)
			}
		}
	}
	return shapes, nil
}

func (it *item) orElse(e *symbolic.Event) *symbolic.Event {
	if it == nil {
		return e
	}
	return it.event
}

// fits reports whether the n-th of the events that are kept is the access of a row that will do for an item.
func (m *match) fits(r Row, it *item, kept []int, n int, inRow map[int]bool) bool {
	if it == nil || r.Kind != it.Kind || !it.Mode.AtMost(r.Mode) || r.Access != Spell(m.target.Events[kept[n]]) {
		return false
	}
	if n < len(r.Before) || n+len(r.After) >= len(kept) {
		return false
	}
	if r.Branches && !slices.Contains(m.target.Events[kept[n+1]].Tested, m.target.Events[kept[n]]) {
		return false
	}
	is := func(i int, fence string) bool { return !inRow[i] && Spell(m.target.Events[i]) == fence }
	return slices.EqualFunc(kept[n-len(r.Before):n], r.Before, is) && slices.EqualFunc(kept[n+1:][:len(r.After)], r.After, is)
}

// strongestFence gives that of C whose row is an instruction, or nil.
func (m *match) strongestFence(instruction string) (best *Shape) {
	for i, r := range m.Rows {
		if r.Kind == symbolic.Fence && slices.Equal(r.Before, []string{instruction}) && (best == nil || best.Mode.AtMost(r.Mode)) {
			best = &m.Rows[i].Shape
		}
	}
	return best
}
