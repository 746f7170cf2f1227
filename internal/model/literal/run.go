// Package literal is a slow enumerator of executions, written straight from the
// definitions of the built-in models. It shares no code with the engine or the
// cat compiler, and exists to check them.
package literal

import (
	"fmt"
	"maps"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Behaviours are the final states of a program, each spelt by fmt.Sprint.
type Behaviours struct {
	States    map[string]bool
	Undefined bool
	// Hangs is set only by Guess.
	Hangs      bool
	Executions int64
}

// An id names an event across runs of its thread. An initial write has no stmt.
type id struct {
	stmt       *lang.Stmt
	occurrence int
	loc        string
	// part numbers the events of one statement.
	part int
}

func (i id) String() string { return fmt.Sprintf("%p.%d.%d", i.stmt, i.occurrence, i.part) }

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
	// value is what it read, and spurious says that it failed for no reason.
	value    int64
	spurious bool
	// addr, data and ctrl have a bit for each event on which it depends so.
	addr, data, ctrl uint32
	*inBytes
}

// changes reports whether repeating the event for ever is anything but waiting.
func (e event) changes() bool {
	echoes := e.op.RMW() && e.written == e.value
	return e.writes && !echoes || e.spurious
}

// A reading is the choice made for one read.
type reading struct {
	from     id
	value    int64
	spurious bool
	// sources and loaded take the place of from and value, in a program in bytes.
	sources []id
	loaded  datum
}

// A prefix is what the threads do before they need a reading not yet chosen.
type prefix struct {
	// jump is the break or continue that has just cut a block short.
	jump     lang.Op
	program  *lang.Program
	unroll   int
	chosen   map[id]reading
	events   []event
	waiting  []event
	seen     map[*lang.Stmt]int
	regs     map[lang.Name]int64
	finished bool
	// taint has, for each register, a bit for each read that it depends on, and
	// control the same for the branches so far.
	taint   map[lang.Name]uint32
	control uint32
	// used has the reads that any thread has branched on, or has put in lang.Undefined.
	used uint32
	// stalled has the events of each round that was cut at the bound, and would come
	// again just as it was. astray says that some other round was cut.
	stalled [][2]int
	astray  bool
	// bytes says that the program is in bytes, and trapped that it has gone out of bounds or
	// been misaligned. A free stores in the mode plainStore.
	bytes, trapped bool
	plainStore     lang.Mode
	hasRaces       bool
	allocated      int
}

// start runs the threads as far as the chosen readings take them.
func start(p *lang.Program, model string, unroll int, chosen map[id]reading) *prefix {
	x := &prefix{
		program: p, unroll: unroll, chosen: chosen, finished: true, bytes: usesBytes(p), plainStore: lang.NA, hasRaces: hasRaces(model),
		seen: map[*lang.Stmt]int{}, regs: map[lang.Name]int64{}, taint: map[lang.Name]uint32{},
	}
	if model == "ex86" {
		x.plainStore = lang.TSO
	}
	for t, block := range p.Threads {
		x.control, x.allocated = 0, 0
		_, done := x.block(t, block, nil)
		x.finished = x.finished && done
	}
	return x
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
		x := start(p, model, unroll, chosen)
		if key := x.key(); !visited[key] {
			visited[key] = true
			if !x.bytes {
				x.judge(model, names, &b)
				x.extend(bets, grow)
			} else if x.judgeBytes(model, names, &b) {
				x.extendBytes(grow)
			}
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
	if x.bytes { // a part may have its sources and no event yet
		var choices []string
		for id, r := range x.chosen {
			choices = append(choices, fmt.Sprint(id, r.sources))
		}
		slices.Sort(choices)
		key = fmt.Append(key, choices)
	}
	return string(key)
}

// extend calls grow for each way to give one waiting read a source. With bets, that
// may be an update which is itself still waiting.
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
					chosen[r.id] = reading{from: w.id, value: w.written, spurious: spurious}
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

func (x *prefix) depends(t int, expressions ...*lang.Expr) (reads uint32) {
	for _, e := range expressions {
		e.Leaves(func(leaf *lang.Expr) {
			if leaf.Op == lang.Var {
				reads |= x.taint[lang.Name{Thread: t, ID: leaf.Name.ID}]
			}
		})
	}
	return reads
}

func (x *prefix) set(t int, reg string, value int64, taint uint32) {
	if reg == lang.Undefined {
		x.used |= taint
	}
	x.regs[lang.Name{Thread: t, ID: reg}] = value
	x.taint[lang.Name{Thread: t, ID: reg}] = taint
}

func (x *prefix) test(t int, s *lang.Stmt) bool {
	if !s.Inner {
		x.control |= x.depends(t, s.Value)
		x.used |= x.control
	}
	return x.eval(t, s.Value) != 0
}

func (x *prefix) loop(t int, s *lang.Stmt, before []int) ([]int, bool) {
	var first int
	var regs map[lang.Name]int64
	done := true
	for round := 0; done && x.test(t, s); round++ {
		if round < x.unroll || s.Inner && round == x.unroll {
			first, regs = len(x.events), maps.Clone(x.regs)
			before, done = x.block(t, s.Body, before)
			jump := x.jump
			x.jump = 0
			if jump == lang.Break {
				return before, true
			}
			done = done || jump == lang.Continue
			continue
		}
		changed := slices.ContainsFunc(x.events[first:], event.changes)
		for n, value := range x.regs {
			changed = changed || n.ID != "" && regs[n] != value
		}
		x.stalled = append(x.stalled, [2]int{first, len(x.events)})
		x.astray = x.astray || changed
		done = false
	}
	return before, done
}

// block returns the events that are po-before whatever follows it, and whether
// it ran to its end.
func (x *prefix) block(t int, block []lang.Stmt, before []int) ([]int, bool) {
	done := true
	for i := 0; i < len(block) && done; i++ {
		switch s := &block[i]; s.Op {
		case lang.Skip:
		case lang.Assign:
			x.set(t, s.Reg, x.eval(t, s.Value), x.depends(t, s.Value))
		case lang.Block:
			before, done = x.block(t, s.Body, before)
		case lang.If:
			if x.test(t, s) {
				before, done = x.block(t, s.Body, before)
			} else {
				before, done = x.block(t, s.Else, before)
			}
		case lang.Break, lang.Continue:
			x.jump, done = s.Op, false
		case lang.While:
			before, done = x.loop(t, s, before)
		case lang.Unordered:
			start := before
			control := x.control
			controlAfter := x.control
			for j := range s.Body {
				x.control = control
				after, ended := x.block(t, s.Body[j:j+1], start)
				before, done = slices.Concat(before, after), done && ended
				controlAfter |= x.control
			}
			x.control = controlAfter
		case lang.Alloc:
			x.set(t, s.Reg, lang.Address(lang.FreshObject(t, x.allocated, x.eval(t, s.Value))), 0)
			x.allocated++
		default:
			first := len(x.events)
			done = x.memory(t, s, before)
			for e := first; e < len(x.events); e++ {
				before = append(slices.Clip(before), e)
			}
		}
	}
	return before, done
}

// memory adds the event of s, or reports that its thread must wait for a source.
func (x *prefix) memory(t int, s *lang.Stmt, before []int) bool {
	x.seen[s]++
	e := event{id: id{stmt: s, occurrence: x.seen[s]}, thread: t, op: s.Op, mode: s.Mode, loc: s.Loc, before: before}
	if s.Addr != nil {
		address := x.eval(t, s.Addr)
		e.loc, _ = lang.Pointee(x.program.Names(), address)
		if e.loc == "" {
			e.loc = fmt.Sprint(address)
		}
	}
	if s.Volatile {
		x.set(t, lang.Trace, x.eval(t, program.Traced(s, program.PlaceOf(x.program, s, e.loc))), 0)
	}
	if x.bytes && s.Op != lang.Fence {
		e.addr, e.ctrl = x.depends(t, s.Addr), x.control
		return x.accessBytes(t, s, e)
	}
	r, chosen := x.chosen[e.id]
	if s.Op.Reads() && !chosen {
		x.waiting = append(x.waiting, e)
		return false
	}
	e.reads, e.writes = r.from, s.Op.Writes()
	if e.writes {
		e.written = x.eval(t, s.Value)
	}
	e.value = r.value
	e.addr = x.depends(t, s.Addr)
	e.data = x.depends(t, s.Value, s.Expected)
	e.ctrl = x.control
	switch s.Op {
	case lang.FetchAdd:
		e.written += r.value
	case lang.FetchAnd:
		e.written &= r.value
	case lang.FetchOr:
		e.written |= r.value
	case lang.FetchXor:
		e.written ^= r.value
	case lang.FetchMax, lang.FetchMin:
		old, operand := s.Width.Wrap(lang.Int(r.value)).Value, s.Width.Wrap(lang.Int(e.written)).Value
		greater := old > operand
		if s.Width == 64 {
			greater = uint64(old) > uint64(operand)
		}
		if greater == (s.Op == lang.FetchMax) {
			e.written = r.value
		}
	case lang.CAS, lang.WeakCAS:
		equal := r.value == x.eval(t, s.Expected)
		e.writes, e.spurious = equal && !r.spurious, equal && r.spurious
		if !e.writes && s.FailMode != lang.NoMode {
			e.mode = s.FailMode
		}
	}
	e.written = s.Width.Wrap(lang.Int(e.written)).Value
	if s.Op == lang.WeakCAS {
		x.set(t, lang.Swapped, map[bool]int64{true: 1}[e.writes], 1<<len(x.events))
	}
	if e.mode == lang.MF {
		e.mode = lang.SC
	}
	x.set(t, s.Reg, r.value, 1<<len(x.events))
	x.events = append(x.events, e)
	return true
}

// Confirms reports whether the source is defined, and the target is undefined or has a
// state that the source lacks. It compares what the source observes, or else the names
// that both have.
func Confirms(source, target *lang.Program, sourceModel, targetModel string, unroll int) bool {
	names := source.Observe
	if names == nil {
		names = slices.DeleteFunc(source.Names(), func(n lang.Name) bool { return !slices.Contains(target.Names(), n) })
	}
	names = append(slices.Clip(names), program.Traces(source)...)
	before, after := Run(source, sourceModel, names, unroll), Run(target, targetModel, names, unroll)
	grown := after.Undefined
	for state := range after.States {
		grown = grown || !before.States[state]
	}
	return grown && !before.Undefined
}
