package engine

import (
	"math/bits"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/cat"
	"github.com/fencepost-fuzz/fencepost/internal/relation"
	"github.com/fencepost-fuzz/fencepost/lang"
)

const maxEvents = relation.MaxEvents

type event struct {
	instruction
	stmt   *lang.Stmt // nil for an initial write
	thread int
	loc    int // -1 for a fence
	read   termID
}

// A path is one way through the branches of every thread: its events, and what
// their values must satisfy. Paths are visited by running the program again with
// the next trail of choices, which keeps no state but the trail.
type path struct {
	relation.Frame
	valuation
	events      [maxEvents]event
	locs        []location
	constraints []constraint
	observed    []observable
	computed    uint64 // the writes whose values depend on reads
	// cut says that a thread stopped at a loop's bound, and lossy that the loop
	// did more than wait.
	cut, lossy bool
	// strays are accesses to addresses that no earlier path has met.
	strays []stray

	trail    []choice
	position int
	thread   int
	regs     registers
	before   uint64 // the events that are po-before the next
	control  uint64
	waits    waits
}

type choice struct{ taken, options int }

type location struct {
	name             string
	accesses, writes uint64
	// order is co as far as it is chosen, and left the writes still to place.
	order  [maxEvents]uint8
	left   uint64
	last   int
	pruned bool
}

// An observable is a term, or the final value of location loc if that is not -1.
type observable struct {
	term termID
	loc  int
}

type stray struct {
	stmt    *lang.Stmt
	address termID
}

func (p *path) choose(options int) int {
	if p.position == len(p.trail) {
		p.trail = append(p.trail, choice{0, options})
	}
	p.position++
	return p.trail[p.position-1].taken
}

// advance moves to the next trail, and reports whether there is one.
func (p *path) advance() bool {
	for ; len(p.trail) > 0; p.trail = p.trail[:len(p.trail)-1] {
		if c := &p.trail[len(p.trail)-1]; c.taken+1 < c.options {
			c.taken++
			return true
		}
	}
	return false
}

// follow runs the program along the trail.
func (x *Explorer) follow() {
	x.N, x.Sets, x.position, x.cut, x.lossy = 0, [cat.PO]uint64{}, 0, false, false
	x.terms, x.locs = append(x.terms[:0], term{}), x.locs[:0]
	x.constraints, x.strays, x.computed = x.constraints[:0], x.strays[:0], 0
	x.observed = slices.Grow(x.observed[:0], len(x.names))[:len(x.names)]
	clear(x.observed)
	for t, block := range x.query.Program.Threads {
		first := x.N
		x.thread, x.before, x.control = t, 0, 0
		x.regs.reset()
		x.run(block)
		for e := first; e < x.N; e++ {
			x.Rel(cat.Int)[e] = 1<<x.N - 1<<first
		}
		x.observeRegisters(t)
	}
	x.thread, x.before, x.control = -1, 0, 0
	for i := range x.locs {
		l := &x.locs[i]
		e := x.emit(nil, instruction{initial, lang.NA}, i)
		if x.err != nil {
			return
		}
		x.Rel(cat.Int)[e], x.written[e], l.order[0] = 1<<e, x.initialValue(l.name), uint8(e)
		for a := range relation.Members(l.accesses) {
			x.Rel(cat.Loc)[a] = l.accesses
		}
	}
	for i, n := range x.names {
		if !n.IsLocation() {
			x.observed[i].loc = -1
		} else if x.observed[i].loc = x.findLocation(n.ID); x.observed[i].loc < 0 {
			x.observed[i].term = x.initialValue(n.ID)
		}
	}
}

func (x *Explorer) observeRegisters(thread int) {
	if x.byThread != nil {
		for _, i := range x.byThread[thread] {
			x.observed[i].term = x.regs.get(x.names[i].ID).term
		}
		return
	}
	for i, n := range x.names {
		if n.Thread == thread {
			x.observed[i].term = x.regs.get(n.ID).term
		}
	}
}

func (x *Explorer) initialValue(loc string) termID {
	if len(x.initial) == 0 || x.initial[loc] == nil {
		return zero
	}
	return x.eval(x.initial[loc]).term
}

func (p *path) findLocation(name string) int {
	for i := range p.locs {
		if same(p.locs[i].name, name) {
			return i
		}
	}
	return -1
}

// run reports whether the thread goes on after the block.
func (x *Explorer) run(block []lang.Stmt) bool {
	for i := range block {
		s, goesOn := &block[i], true
		switch s.Op {
		case lang.Skip:
		case lang.Assign:
			x.set(s.Reg, x.eval(s.Value))
		case lang.If:
			if x.branch(s.Value) {
				goesOn = x.run(s.Body)
			} else {
				goesOn = x.run(s.Else)
			}
		case lang.While:
			goesOn = x.loop(s)
		case lang.Block:
			goesOn = x.run(s.Body)
		case lang.Unordered:
			before, control := x.before, x.control
			after, controlAfter := before, control
			for j := range s.Body {
				x.before, x.control = before, control
				goesOn = x.run(s.Body[j:j+1]) && goesOn
				after, controlAfter = after|x.before, controlAfter|x.control
			}
			x.before, x.control = after, controlAfter
		case lang.Fence:
			x.emit(s, instruction{fence, s.Mode}, -1)
		default:
			goesOn = x.access(s)
		}
		if !goesOn || x.err != nil {
			return false
		}
	}
	return true
}

func (x *Explorer) set(reg string, value operand) {
	if reg != "" {
		x.regs.set(reg, value)
		x.waits.assigned(reg)
	}
}

func (x *Explorer) eval(e *lang.Expr) operand {
	switch e.Op {
	case lang.Const:
		return operand{term: x.constant(e.Value)}
	case lang.Var:
		return x.regs.get(e.Name.ID)
	case lang.AddrOf:
		return operand{term: x.constant(lang.Address(e.Name.ID))}
	}
	a, b := x.eval(e.X), operand{}
	if e.Y != nil {
		b = x.eval(e.Y)
	}
	return operand{x.apply(e.Op, a.term, b.term), a.deps | b.deps}
}

func (x *Explorer) branch(cond *lang.Expr) bool {
	c := x.eval(cond)
	x.control |= c.deps
	return x.decide(c.term)
}

// decide follows one truth value of a term, and a later trail the other.
func (x *Explorer) decide(id termID) bool {
	t := x.terms[id]
	if t.op == lang.Const {
		return t.value != 0
	}
	holds := x.choose(2) == 0
	x.constraints = append(x.constraints, constraint{id, holds})
	// Once a read is known to equal a constant, later tests of it need no choice.
	if (t.op == lang.Eq && holds || t.op == lang.Ne && !holds) && x.terms[t.b].op == lang.Const {
		x.regs.substitute(t.a, t.b)
	}
	return holds
}

func (x *Explorer) access(s *lang.Stmt) bool {
	name, address := s.Loc, operand{}
	if s.Addr != nil {
		var known bool
		address = x.eval(s.Addr)
		if name, known = x.resolve(s, address.term); !known {
			return false
		}
	}
	loc := x.findLocation(name)
	if loc < 0 {
		loc = len(x.locs)
		x.locs = slices.Grow(x.locs, 1)[:loc+1]
		x.locs[loc].name, x.locs[loc].accesses, x.locs[loc].writes = name, 0, 0
	}
	in, value, read := instruction{kindOf(s.Op), s.Mode}, operand{}, zero
	if s.Value != nil {
		value = x.eval(s.Value)
	}
	if s.Op.Reads() {
		read = x.add(term{op: lang.Var, a: termID(x.N), reads: 1 << x.N})
	}
	switch s.Op {
	case lang.CAS, lang.WeakCAS:
		expected := x.eval(s.Expected)
		value.deps |= expected.deps
		if s.Op == lang.WeakCAS && x.choose(2) == 1 {
			in.kind = failed
		} else if equal := x.apply(lang.Eq, read, expected.term); s.Op == lang.WeakCAS {
			x.constraints = append(x.constraints, constraint{equal, true})
		} else if !x.decide(equal) {
			in.kind = failed
		}
		if s.Op == lang.WeakCAS {
			x.set(lang.Swapped, operand{x.constant(int64(in.kind >> cat.W & 1)), 1 << x.N})
		}
		if in.kind == failed && s.FailMode != lang.NoMode {
			in.mode = s.FailMode
		}
	case lang.FetchAdd, lang.FetchAnd, lang.FetchOr, lang.FetchXor:
		op, _ := s.Op.Combines()
		value.term = x.apply(op, read, value.term)
	}
	e := x.emit(s, in, loc)
	x.written[e], x.events[e].read = value.term, read
	if x.terms[value.term].op != lang.Const {
		x.computed |= x.Sets[cat.W] & (1 << e)
	}
	link(x.Rel(cat.Addr), address.deps, e)
	link(x.Rel(cat.Data), value.deps, e)
	x.set(s.Reg, operand{read, 1 << e})
	return true
}

// resolve chooses among the addresses that s is known to reach. The last choice
// is any other: the thread stops, and the search notes what the address was.
func (x *Explorer) resolve(s *lang.Stmt, address termID) (loc string, known bool) {
	if t := &x.terms[address]; t.op == lang.Const {
		return x.cell(t.value), true
	}
	reached := x.addresses[s]
	taken := x.choose(len(reached) + 1)
	for i, a := range reached {
		if taken == i || taken == len(reached) {
			x.constraints = append(x.constraints, constraint{x.apply(lang.Eq, address, x.constant(a)), taken == i})
		}
	}
	if taken == len(reached) {
		x.strays = append(x.strays, stray{s, address})
		return "", false
	}
	return x.cell(reached[taken]), true
}

func (x *Explorer) cell(address int64) string {
	if x.pointees == nil {
		x.pointees = x.query.Program.Names()
	}
	if loc, ok := lang.Pointee(x.pointees, address); ok {
		return loc
	}
	return lang.Cell("@", address)
}

func link(rows *[maxEvents]uint64, from uint64, to int) {
	for ; from != 0; from &= from - 1 {
		rows[bits.TrailingZeros64(from)&63] |= 1 << (to & 63)
	}
}

func (x *Explorer) emit(s *lang.Stmt, in instruction, loc int) int {
	e := x.N
	if e == maxEvents {
		x.overflow(s)
		return 0
	}
	x.N++
	x.events[e] = event{instruction: in, stmt: s, thread: x.thread, loc: loc}
	in.addTo(&x.Frame, e)
	x.ClearRow(e)
	link(x.Rel(cat.PO), x.before, e)
	link(x.Rel(cat.Ctrl), x.control, e)
	if x.thread >= 0 {
		x.before |= 1 << e
	}
	if loc >= 0 {
		l := &x.locs[loc]
		l.accesses |= 1 << e
		l.writes |= x.Sets[cat.W] & (1 << e)
	}
	return e
}
