package variant

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/generate/synth"
	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/internal/write/csource"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A family starts from a ring, a handshake or any other generated program. Each function here sets
// the base, and returns what draws a thread of it.

// ring makes some of the accesses updates, of the kinds that an optimiser looks for.
func (m *maker) ring() (draw func(t int) []lang.Stmt) {
	threads := pick(m, 2, 2, 2, 2, 2, 3, 3, 4)
	values := m.values(2 * threads)
	outline := m.bases.Ring(m.Uint64(), values)
	updates := pick(m, 0, 10, 30)
	m.outlined(outline)
	for _, v := range values { // the widest that any draw may write decides the spelling
		m.base.Threads[0] = append(m.base.Threads[0], lang.Stmt{Op: lang.Store, Mode: lang.Rlx, Loc: outline.Atomic[0], Value: lang.Int(v)})
	}
	return func(t int) []lang.Stmt {
		block := outline.Thread(t)
		lang.Walk(block, func(s *lang.Stmt) {
			if s.Op.Access() && m.chance(updates) {
				m.makeUpdate(s)
			}
		})
		return block
	}
}

// values gives what each end of each thread writes. The two that meet at a location differ.
func (m *maker) values(n int) (list []int64) {
	kind := m.IntN(6)
	for i := range n {
		value := int64(2 - i%2)
		switch kind {
		case 0:
			value = sample.Value(m.IntN, nil)
		case 1: // an int has room for these, and 16 bits have not
			value *= pick[int64](m, -1, -1, 200, -200, 70_000)
		}
		list = append(list, value)
	}
	return list
}

// handshake often hides what only served to pass the turn, as real code does.
func (m *maker) handshake() (draw func(t int) []lang.Stmt) {
	outline := m.bases.Handshake(m.Uint64())
	m.outlined(outline)
	m.helpers = pick(m, 0, 40, 80) // this is code that people do put in functions
	if m.chance(initialData) {
		m.base.Init = []lang.Binding{{Loc: outline.Data[0], Value: lang.Int(4)}}
	}
	return func(t int) []lang.Stmt {
		block := outline.Thread(t)
		lang.Walk(block, func(s *lang.Stmt) {
			m.chooseFailure(s)
			if s.Op.Reads() && s.Mode != lang.NA && m.chance(hiddenSignal) {
				s.Style = csource.Unobserved
			}
		})
		return block
	}
}

func (m *maker) outlined(o *synth.Outline) {
	m.locations = o.Atomic
	m.base = &lang.Program{}
	for t := range o.Threads {
		m.base.Threads = append(m.base.Threads, o.Thread(t))
	}
}

// generated takes the base from the generator that tests laws.
func (m *maker) generated() (draw func(t int) []lang.Stmt) {
	m.base = m.bases.Program(m.Uint64())
	m.base.Walk(func(_ int, s *lang.Stmt) { s.Width = 0 })
	m.locations = nil
	for _, n := range m.base.Names() {
		usable := n.IsLocation() && !slices.ContainsFunc(m.base.Init, func(b lang.Binding) bool { return b.Loc == n.ID && b.Value.Op == lang.AddrOf })
		m.base.Walk(func(_ int, s *lang.Stmt) { usable = usable && (s.Loc != n.ID || s.Mode != lang.NA) })
		if usable {
			m.locations = append(m.locations, n.ID)
		}
	}
	return func(t int) []lang.Stmt { return lang.CloneBlock(m.base.Threads[t]) }
}

// How often, in a hundred:
const (
	initialData  = 25 // the data does not start at 0, so that a compiler cannot fold it to that
	hiddenSignal = 50 // what a thread read while it waited is no result
)
