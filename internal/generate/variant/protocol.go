package variant

import (
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/write/csource"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A protocol says when each thread owns some data. Its variants agree on nothing else, so
// each may do as it likes with plain accesses, on both sides of a synchronisation, and no
// member races.

// protocol draws one: a turn that two threads pass to and fro, or a lock.
func (m *maker) protocol() (draw func(t int) []lang.Stmt) {
	data := []string{"x", "y"}[:pick(m, 1, 1, 2)]
	flags := []string{"z", "w", "v"}[:1+m.IntN(3)]
	passes := pick(m, 1, 2, 2, 2, 3)
	draw = func(t int) []lang.Stmt { return m.turns(t, 0, passes, data, flags) }
	if m.chance(25) {
		draw = func(int) []lang.Stmt { return m.locked(data, flags[0]) }
	}
	m.locations = nil
	m.helpers = pick(m, 0, 40, 80) // this is code that people do put in functions
	m.base = &lang.Program{Threads: [][]lang.Stmt{draw(0), draw(1)}}
	if m.chance(25) {
		m.base.Init = []lang.Binding{{Loc: data[0], Value: lang.Int(4)}}
	}
	return draw
}

// turns gives what is left of thread t from one turn on. The first thread has the even ones.
func (m *maker) turns(t, turn, passes int, data, flags []string) (block []lang.Stmt) {
	mine := turn%2 == t
	if mine {
		block = m.owned(data)
	}
	if turn == passes {
		return block
	}
	flag, value := flags[turn%len(flags)], lang.Int(int64(1+turn/len(flags)))
	rest := m.turns(t, turn+1, passes, data, flags)
	if mine {
		return slices.Concat(block, m.release(flag, value), rest)
	}
	read := lang.Stmt{Op: lang.Load, Loc: flag, Reg: m.register()}
	return m.acquire(read, lang.Binary(lang.Eq, lang.Reg(read.Reg), value), rest)
}

// locked takes a lock, which is free when it is 0, once or twice.
func (m *maker) locked(data []string, lock string) (block []lang.Stmt) {
	for range pick(m, 1, 1, 1, 2) {
		take := lang.Stmt{Op: lang.CAS, Loc: lock, Reg: m.register(), Expected: lang.Int(0), Value: lang.Int(1)}
		if m.chance(40) {
			take.Op, take.Expected = pick(m, lang.Xchg, lang.Xchg, lang.Xchg, lang.FetchOr), nil
		}
		held := append(m.owned(data), m.release(lock, lang.Int(0))...)
		block = append(block, m.acquire(take, lang.Binary(lang.Eq, lang.Reg(take.Reg), lang.Int(0)), held)...)
	}
	return block
}

func (m *maker) release(flag string, value *lang.Expr) []lang.Stmt {
	s := lang.Stmt{Op: lang.Store, Mode: pick(m, lang.Rel, lang.Rel, lang.Rel, lang.SC, lang.Rlx), Loc: flag, Value: value}
	if m.chance(15) {
		s.Op = lang.Xchg
	}
	if s.Mode != lang.Rlx {
		return []lang.Stmt{s}
	}
	return []lang.Stmt{{Op: lang.Fence, Mode: pick(m, lang.Rel, lang.AcqRel, lang.SC)}, s}
}

// acquire has the rest run once a read passes a test: if it does, or by trying until it does.
func (m *maker) acquire(read lang.Stmt, test *lang.Expr, rest []lang.Stmt) []lang.Stmt {
	read.Mode = pick(m, lang.Acq, lang.Acq, lang.Acq, lang.SC, lang.Rlx)
	m.chooseFailure(&read)
	if m.chance(50) {
		read.Style = csource.Unobserved
	}
	if read.Mode == lang.Rlx {
		rest = slices.Insert(rest, 0, lang.Stmt{Op: lang.Fence, Mode: pick(m, lang.Acq, lang.AcqRel, lang.SC)})
	}
	leave := lang.Stmt{Op: lang.If, Value: test, Body: []lang.Stmt{{Op: lang.Break}}}
	switch {
	case read.Op != lang.Load && read.Op != lang.CAS, m.chance(50): // a loop may not write while it waits
		return []lang.Stmt{read, {Op: lang.If, Value: test, Body: rest}}
	case read.Op == lang.Load && m.chance(70):
		return slices.Insert(rest, 0, lang.Stmt{Op: lang.While, Value: program.Not(test), Body: []lang.Stmt{read}})
	}
	return slices.Insert(rest, 0, lang.Stmt{Op: lang.While, Value: lang.Int(1), Body: []lang.Stmt{read, leave}})
}

// owned draws what a thread does with the data while no other may touch it.
func (m *maker) owned(data []string) (block []lang.Stmt) {
	for range pick(m, 0, 1, 1, 1, 1, 1, 2, 2) {
		loc := pick(m, data...)
		load := lang.Stmt{Op: lang.Load, Mode: lang.NA, Loc: loc, Reg: m.register()}
		store := lang.Stmt{Op: lang.Store, Mode: lang.NA, Loc: loc, Value: lang.Int(int64(1 + m.IntN(3)))}
		switch m.IntN(8) {
		case 0, 1, 2:
			block = append(block, load)
		case 3:
			store.Value = lang.Binary(pick(m, lang.Add, lang.Add, lang.BitOr), lang.Reg(load.Reg), store.Value)
			load.Style = csource.Unobserved
			block = append(block, load, store)
		default:
			block = append(block, store)
		}
	}
	return block
}
