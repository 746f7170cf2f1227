package variant

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/sample"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// In a ring, each thread accesses one location and then the next thread's first. Its variants
// each choose whether to read or to write, so one family has every cycle of its length.

// ring draws one, with the few strengths that its variants choose among.
func (m *maker) ring() (draw func(t int) []lang.Stmt) {
	m.locations = []string{"x", "y", "z", "w"}[:pick(m, 2, 2, 2, 2, 2, 3, 3, 4)]
	all := []lang.Mode{lang.Rlx, lang.Rlx, lang.AcqRel, lang.AcqRel, lang.SC, lang.SC}
	if m.accepts(lang.Store, lang.TSO) {
		all = append(all, lang.TSO, lang.TSO, lang.TSO, lang.NT)
	}
	first := pick(m, all...)
	strengths := []lang.Mode{first, first, pick(m, all...)}
	fences, updates := pick(m, 0, 30, 80), pick(m, 0, 10, 30)
	values := m.values(2 * len(m.locations))
	draw = func(t int) (block []lang.Stmt) {
		strength := pick(m, strengths...)
		for end := range 2 {
			if m.chance(15) {
				strength = pick(m, strengths...)
			}
			block = append(block, m.end(m.locations[(t+end)%len(m.locations)], values[2*t+end], strength, updates))
		}
		if m.chance(fences) || strength == lang.Rlx && m.chance(50) {
			fence := m.fence()
			fence.Mode = pick(m, fence.Mode, fence.Mode, m.mode(lang.Fence, lang.SC))
			block = slices.Insert(block, 1, fence)
		}
		if len(m.locations) > 2 && m.chance(15) { // a thread may only pass a write on
			block = block[len(block)-1:]
		}
		return block
	}
	m.base = &lang.Program{}
	for t := range m.locations {
		m.base.Threads = append(m.base.Threads, []lang.Stmt{
			{Op: lang.Store, Mode: lang.Rlx, Loc: m.locations[t], Value: lang.Int(values[2*t])},
			{Op: lang.Store, Mode: lang.Rlx, Loc: m.locations[t], Value: lang.Int(values[2*t+1])},
		})
	}
	return draw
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

// end makes an access of some strength, which is an update so many times in a hundred.
func (m *maker) end(loc string, value int64, strength lang.Mode, updates int) lang.Stmt {
	s := lang.Stmt{Op: lang.Load, Loc: loc, Reg: m.register()}
	if m.chance(50) {
		s = lang.Stmt{Op: lang.Store, Loc: loc, Value: lang.Int(value)}
	}
	s.Mode = strength
	switch {
	case strength == lang.AcqRel && s.Op == lang.Load:
		s.Mode = lang.Acq
	case strength == lang.AcqRel:
		s.Mode = lang.Rel
	}
	if !s.Op.Takes(s.Mode) || !m.accepts(s.Op, s.Mode) {
		s.Mode = m.mode(s.Op, lang.Rlx)
	}
	if m.chance(updates) {
		m.makeUpdate(&s)
	}
	return s
}
