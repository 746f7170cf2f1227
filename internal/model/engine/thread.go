package engine

import (
	"cmp"
	"errors"
	"math/bits"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/model/cat"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// run reports whether the thread goes on after the block. If it does not, it has
// stopped, or x.jump says where it goes instead.
func (x *follower) run(block []lang.Stmt) bool {
	for i := range block {
		s, goesOn := &block[i], true
		switch s.Op {
		case lang.Skip:
		case lang.Assign:
			x.assign(s)
		case lang.If:
			goesOn = x.conditional(s)
		case lang.While:
			goesOn = x.loop(s)
		case lang.Block:
			goesOn = x.run(s.Body)
		case lang.Unordered:
			goesOn = x.sideBySide(s.Body)
		case lang.Fence:
			x.emit(s, x.fenceOf(s), -1)
		case lang.Break, lang.Continue:
			x.jump = s.Op
			goesOn = false
		default:
			goesOn = x.access(s)
		}
		if !goesOn || x.err != nil {
			return false
		}
	}
	return true
}

func (x *follower) fenceOf(s *lang.Stmt) instruction {
	if s.Mode == lang.Named {
		if i := slices.Index(x.model.Fences, s.Kind); i >= 0 {
			return namedFence(i)
		}
		x.err = errors.New(x.model.NoSuchFence(s.Kind))
	}
	return instruction{fence, s.Mode}
}

// sideBySide runs unordered statements. Each starts from what came before them all,
// and what follows comes after them all. One that stops does not stop the others.
func (x *follower) sideBySide(block []lang.Stmt) bool {
	x.unordered = true
	before, control := x.before, x.control
	after, controlAfter := before, control
	allGoOn := true
	for i := range block {
		x.before, x.control = before, control
		goesOn := x.run(block[i : i+1])
		allGoOn = allGoOn && goesOn
		after |= x.before
		controlAfter |= x.control
	}
	x.before, x.control = after, controlAfter
	return allGoOn
}

func (x *follower) conditional(s *lang.Stmt) bool {
	cond := x.eval(s.Value)
	if s.Inner { // the test is inside an instruction, and starts no ctrl edge
		outer := x.picking
		x.picking |= cond.deps | cond.picks
		goesOn := x.either(s, cond.term)
		x.picking = outer
		return goesOn
	}
	x.depend(cond)
	// With nothing to choose between, one path serves for both ways.
	return len(s.Body)+len(s.Else) == 0 || x.either(s, cond.term)
}

func (x *follower) either(s *lang.Stmt, cond termID) bool {
	if x.decide(cond) {
		return x.run(s.Body)
	}
	return x.run(s.Else)
}

func (x *follower) assign(s *lang.Stmt) {
	value := x.eval(s.Value)
	if s.Reg == lang.Undefined {
		x.uses.reads |= value.deps
	}
	if s.Reg == lang.Undefined && value.term != zero {
		x.traps = append(x.traps, value.term)
	}
	x.set(s.Reg, value)
}

func (x *follower) set(reg string, value operand) {
	if reg != "" {
		value.picks |= x.picking
		x.regs.set(reg, value)
		x.waits.assigned(reg)
	}
}

// eval gives the term of an expression, and the reads on which it depends.
func (x *follower) eval(e *lang.Expr) operand {
	switch e.Op {
	case lang.Const:
		return operand{term: x.constant(e.Value)}
	case lang.Var:
		return x.regs.get(e.Name.ID)
	case lang.AddrOf:
		return operand{term: x.constant(lang.Address(e.Name.ID))}
	case lang.Freeze:
		return x.freeze(x.eval(e.X))
	}
	a, b := x.eval(e.X), operand{}
	if e.Y != nil {
		b = x.eval(e.Y)
	}
	return operand{x.apply(e.Op, a.term, b.term), a.deps | b.deps, a.picks | b.picks}
}

// branch chooses a way through a test, and makes what follows depend on it.
func (x *follower) branch(cond *lang.Expr) bool {
	c := x.eval(cond)
	x.depend(c)
	return x.decide(c.term)
}

// depend makes what follows depend on a condition.
func (x *follower) depend(cond operand) {
	if x.model.Detailed && cond.deps&^x.control|cond.picks&^x.picked != 0 {
		x.tests = append(x.tests, test{cond, x.thread, x.N})
	}
	x.control |= cond.deps
	x.uses.reads |= cond.deps
	x.picked |= cond.picks
}

// decide follows one truth value of a term, and a later trail the other.
func (x *follower) decide(id termID) bool {
	t := x.terms[id]
	if t.op == lang.Const {
		return t.value != 0
	}
	if holds, known := x.settled(id); known {
		return holds
	}
	holds := x.choose(2) == 0
	x.constraints = append(x.constraints, constraint{id, holds})
	// Once a read is known to equal a constant, later tests of it need no choice.
	if t.equates(holds) && x.terms[t.b].op == lang.Const {
		x.regs.substitute(t.a, t.b)
	}
	return holds
}

// access emits the event of a load, a store or an update, with its dependencies. It
// reports whether the thread goes on, which it may not at an unknown address.
func (x *follower) access(s *lang.Stmt) bool {
	name, address := s.Loc, operand{}
	if s.Addr != nil {
		var goesOn bool
		address = x.eval(s.Addr)
		name, goesOn = x.resolve(s, address.term)
		if !goesOn {
			return false
		}
	}
	in := instruction{kindOf(s.Op), s.Mode}
	value := operand{}
	read := zero
	if s.Value != nil {
		value = x.eval(s.Value)
	}
	if s.Op.Reads() {
		// What it returns is a variable, named after the event that is about to be emitted.
		read = x.add(term{op: lang.Var, a: termID(x.N), reads: 1 << x.N})
	}
	if x.model.Machine != nil {
		x.machineAccess(operands{s, name, address, value, read})
		return true
	}
	result := read
	if s.Op.Compares() {
		expected := x.eval(s.Expected)
		value.deps |= expected.deps
		if x.swaps(s, x.meets(s, read, expected.term)) {
			result = expected.term // so that a test of success needs no choice
		} else {
			in = instruction{failed, cmp.Or(s.FailMode, s.Mode)}
		}
	}
	value.term = x.updated(s, read, value.term)
	e := x.emitAccess(in, &operands{s, name, address, value, read})
	x.set(s.Reg, operand{term: result, deps: 1 << e})
	return true
}

// operands are what an access works with. read is what it returns, if it reads.
type operands struct {
	stmt           *lang.Stmt
	loc            string
	address, value operand
	read           termID
}

// updated is what a statement writes, given what it read and its operand.
func (x *follower) updated(s *lang.Stmt, old, operand termID) termID {
	if op, combines := s.Op.Combines(); combines {
		return x.wrap(x.apply(op, old, operand), s.Width)
	}
	if s.Op.Chooses() {
		return x.extreme(s, old, operand)
	}
	return operand
}

// emitAccess adds an event with its values and its dependencies.
func (x *follower) emitAccess(in instruction, o *operands) int {
	x.skewed = x.skewed || (o.address.deps|o.value.deps)&^x.before != 0
	e := x.emit(o.stmt, in, x.locate(o.loc))
	x.written[e] = o.value.term
	x.events[e].read = o.read
	if x.terms[o.value.term].op != lang.Const {
		x.computed |= x.Sets[cat.W] & (1 << e)
	}
	link(x.Rel(cat.Addr), o.address.deps, e)
	link(x.Rel(cat.Data), o.value.deps, e)
	return e
}

// swaps chooses whether a compare-and-swap succeeds, given its comparison.
func (x *follower) swaps(s *lang.Stmt, equal termID) bool {
	if s.Op == lang.CAS {
		return x.decide(equal)
	}
	// A weak one may fail whatever it reads, so only its success says anything.
	flag := zero
	if x.choose(2) == 0 {
		flag = x.constant(1)
		x.constraints = append(x.constraints, constraint{equal, true})
	} else {
		x.waits.spurious = append(x.waits.spurious, equal)
	}
	x.set(lang.Swapped, operand{term: flag, deps: 1 << x.N})
	return flag != zero
}

// link adds an edge from each of some events to another.
func link(rows *[maxEvents]uint64, from uint64, to int) {
	for ; from != 0; from &= from - 1 {
		rows[bits.TrailingZeros64(from)&63] |= 1 << (to & 63)
	}
}

// emit adds the next event of the thread, at location loc or at none for -1, and
// returns its number. If there is no room, it sets x.err.
func (x *follower) emit(s *lang.Stmt, in instruction, loc int) int {
	e := x.N
	if e == maxEvents {
		x.overflow(s)
		return 0
	}
	x.N++
	x.events[e] = event{instruction: in, stmt: s, thread: x.thread, loc: loc}
	in.addTo(&x.Frame, e)
	x.ClearRow(e)
	if x.model.Machine != nil {
		x.ClearMachineRow(e)
		x.Rel(cat.Instance)[e] = 1 << e
		link(x.Rel(cat.PickCtrl), x.picked, e)
	}
	link(x.Rel(cat.PO), x.before, e)
	link(x.Rel(cat.Ctrl), x.control, e)
	x.skewed = x.skewed || x.control&^x.before != 0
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
