// Package literal is a slow enumerator of executions, written straight from the
// definitions of the built-in models. It shares no code with the engine or the
// cat compiler, and exists to check them.
package literal

import (
	"fmt"
	"maps"
	"slices"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// Behaviours are the final states of a program, each spelt by fmt.Sprint.
type Behaviours struct {
	States     map[string]bool
	Undefined  bool
	Executions int64
}

// An id names an event across runs of its thread. An initial write has no stmt.
type id struct {
	stmt       *lang.Stmt
	occurrence int
	loc        string
}

type event struct {
	id      id
	thread  int
	op      lang.Op
	mode    lang.Mode
	loc     string
	writes  bool
	written int64
	before  []int // the po-earlier events
	reads   id
	initial bool
}

// A reading is the choice made for one read.
type reading struct {
	from     id
	value    int64
	spurious bool
}

// A prefix is what the threads do before they need a reading not yet chosen.
type prefix struct {
	program  *lang.Program
	unroll   int
	chosen   map[id]reading
	events   []event
	waiting  []event
	seen     map[*lang.Stmt]int
	regs     map[lang.Name]int64
	finished bool
}

// Run enumerates the executions of p under rc11ex86, rc11, rc11-pldi17, ex86 or
// sc. Each forbids a cycle of po and rf, so a read need only look at the writes
// that can be made without it. The exception is ex86 on unordered updates, which
// may read each other: there a read may also bet on a write that is still to come.
func Run(p *lang.Program, model string, names []lang.Name, unroll int) Behaviours {
	b := Behaviours{States: map[string]bool{}}
	visited := map[string]bool{}
	bets := false
	p.Walk(func(_ int, s *lang.Stmt) { bets = bets || model == "ex86" && s.Op == lang.Unordered })
	var grow func(chosen map[id]reading)
	grow = func(chosen map[id]reading) {
		x := &prefix{program: p, unroll: unroll, chosen: chosen, seen: map[*lang.Stmt]int{}, regs: map[lang.Name]int64{}, finished: true}
		for t, block := range p.Threads {
			_, done := x.block(t, block, nil)
			x.finished = x.finished && done
		}
		if key := x.key(); !visited[key] {
			visited[key] = true
			x.judge(model, names, &b)
			x.extend(bets, grow)
		}
	}
	grow(map[id]reading{})
	return b
}

func (x *prefix) key() string {
	var key []byte
	for _, e := range x.events {
		key = fmt.Appendf(key, "%p %p %d %t,", e.id.stmt, e.reads.stmt, e.reads.occurrence, e.writes)
	}
	return string(key)
}

func (x *prefix) extend(bets bool, grow func(map[id]reading)) {
	sources := slices.Clip(x.events)
	for _, w := range x.waiting {
		if bets && (w.op == lang.Xchg || w.op.Compares()) { // what these write does not depend on what they read
			w.writes, w.written = true, x.eval(w.thread, w.id.stmt.Value)
			sources = append(sources, w)
		}
	}
	for _, r := range x.waiting {
		for _, w := range append(slices.Clip(sources), x.initialWrite(r.loc)) {
			if !w.writes || w.loc != r.loc || w.id == r.id {
				continue
			}
			for _, spurious := range []bool{false, true} {
				if !spurious || r.op == lang.WeakCAS {
					chosen := maps.Clone(x.chosen)
					chosen[r.id] = reading{w.id, w.written, spurious}
					grow(chosen)
				}
			}
		}
	}
}

func (x *prefix) initialWrite(loc string) event {
	e := event{id: id{loc: loc}, thread: -1, op: lang.Store, mode: lang.NA, loc: loc, writes: true, initial: true}
	for _, b := range x.program.Init {
		if b.Loc == loc {
			e.written = b.Value.Eval(nil)
		}
	}
	return e
}

func (x *prefix) eval(t int, e *lang.Expr) int64 {
	return e.Eval(func(n lang.Name) int64 { return x.regs[lang.Name{Thread: t, ID: n.ID}] })
}

// block returns the events that are po-before whatever follows it, and whether
// it ran to its end.
func (x *prefix) block(t int, block []lang.Stmt, before []int) ([]int, bool) {
	done := true
	for i := 0; i < len(block) && done; i++ {
		switch s := &block[i]; s.Op {
		case lang.Skip:
		case lang.Assign:
			x.regs[lang.Name{Thread: t, ID: s.Reg}] = x.eval(t, s.Value)
		case lang.Block:
			before, done = x.block(t, s.Body, before)
		case lang.If:
			if x.eval(t, s.Value) != 0 {
				before, done = x.block(t, s.Body, before)
			} else {
				before, done = x.block(t, s.Else, before)
			}
		case lang.While:
			for round := 0; done && x.eval(t, s.Value) != 0; round++ {
				if done = round < x.unroll; done {
					before, done = x.block(t, s.Body, before)
				}
			}
		case lang.Unordered:
			start := before
			for j := range s.Body {
				after, ended := x.block(t, s.Body[j:j+1], start)
				before, done = slices.Concat(before, after), done && ended
			}
		default:
			if done = x.memory(t, s, before); done {
				before = append(slices.Clip(before), len(x.events)-1)
			}
		}
	}
	return before, done
}

func (x *prefix) memory(t int, s *lang.Stmt, before []int) bool {
	x.seen[s]++
	e := event{id: id{stmt: s, occurrence: x.seen[s]}, thread: t, op: s.Op, mode: s.Mode, loc: s.Loc, before: before}
	if s.Addr != nil {
		address := x.eval(t, s.Addr)
		if e.loc, _ = lang.Pointee(x.program.Names(), address); e.loc == "" {
			e.loc = fmt.Sprint(address)
		}
	}
	r, chosen := x.chosen[e.id]
	if s.Op.Reads() && !chosen {
		x.waiting = append(x.waiting, e)
		return false
	}
	if e.reads, e.writes = r.from, s.Op.Writes(); e.writes {
		e.written = x.eval(t, s.Value)
	}
	switch s.Op {
	case lang.FetchAdd:
		e.written += r.value
	case lang.FetchAnd:
		e.written &= r.value
	case lang.FetchOr:
		e.written |= r.value
	case lang.FetchXor:
		e.written ^= r.value
	case lang.CAS, lang.WeakCAS:
		if e.writes = r.value == x.eval(t, s.Expected) && !r.spurious; !e.writes && s.FailMode != lang.NoMode {
			e.mode = s.FailMode
		}
	}
	if s.Op == lang.WeakCAS {
		x.regs[lang.Name{Thread: t, ID: lang.Swapped}] = map[bool]int64{true: 1}[e.writes]
	}
	if e.mode == lang.MF {
		e.mode = lang.SC
	}
	x.regs[lang.Name{Thread: t, ID: s.Reg}] = r.value
	x.events = append(x.events, e)
	return true
}

// judge tries every modification order on the prefix. An unfinished one can only
// show a race.
func (x *prefix) judge(model string, names []lang.Name, b *Behaviours) {
	if !x.finished && (b.Undefined || !slices.ContainsFunc(x.events, func(e event) bool { return e.mode == lang.NA })) {
		return
	}
	events, writes := slices.Clip(x.events), map[string][]int{}
	for i, e := range x.events {
		if e.reads.stmt != nil && !slices.ContainsFunc(x.events, func(w event) bool { return w.id == e.reads && w.writes }) {
			return // a bet that is open, or lost
		}
		if e.loc != "" && writes[e.loc] == nil {
			writes[e.loc], events = []int{len(events)}, append(events, x.initialWrite(e.loc))
		}
		if e.writes {
			writes[e.loc] = append(writes[e.loc], i)
		}
	}
	g := newGraph(events)
	permute(slices.Collect(maps.Values(writes)), 1, func() {
		g.mo = rel{}
		for _, order := range writes {
			for i, w := range order {
				for _, later := range order[i+1:] {
					g.mo.add(w, later)
				}
			}
		}
		consistent, racy := g.judge(model)
		if b.Undefined = b.Undefined || consistent && racy; !consistent || !x.finished {
			return
		}
		state := make([]int64, len(names))
		for i, n := range names {
			switch order := writes[n.ID]; {
			case !n.IsLocation():
				state[i] = x.regs[n]
			case order == nil:
				state[i] = x.initialWrite(n.ID).written
			default:
				state[i] = events[order[len(order)-1]].written
			}
		}
		b.States[fmt.Sprint(state)] = true
		b.Executions++
	})
}

// permute visits every order of each list that keeps its first element first.
func permute(lists [][]int, from int, visit func()) {
	if len(lists) == 0 {
		visit()
		return
	}
	list := lists[0]
	if from >= len(list) {
		permute(lists[1:], 1, visit)
	}
	for i := from; i < len(list); i++ {
		list[from], list[i] = list[i], list[from]
		permute(lists, from+1, visit)
		list[from], list[i] = list[i], list[from]
	}
}
