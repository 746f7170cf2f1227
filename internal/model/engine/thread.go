package engine

import (
	"errors"
	"slices"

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
			goesOn = x.compound(s, x.conditional)
		case lang.While:
			goesOn = x.compound(s, x.loop)
		case lang.Block:
			goesOn = x.run(s.Body)
		case lang.Unordered:
			goesOn = x.sideBySide(s.Body)
		case lang.Fence:
			x.emit(s, x.fenceOf(s), -1)
		case lang.Break, lang.Continue:
			x.jump = s.Op
			goesOn = false
		case lang.Alloc:
			x.allocate(s)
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
		after = x.union(after, x.before)
		controlAfter = x.union(controlAfter, x.control)
	}
	x.before, x.control = after, controlAfter
	return allGoOn
}

func (x *follower) conditional(s *lang.Stmt) bool {
	cond := x.eval(s.Value)
	if s.Inner { // the test is inside an instruction, and starts no ctrl edge
		outer := x.picking
		x.picking = x.union(outer, x.union(cond.deps, cond.picks))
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
		x.uses.reads = x.union(x.uses.reads, value.deps)
	}
	if s.Reg == lang.Undefined && value.term != zero {
		x.traps = append(x.traps, value.term)
	}
	x.set(s.Reg, value)
}

func (x *follower) set(reg string, value operand) {
	if reg != "" {
		value.picks = x.union(value.picks, x.picking)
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
	return operand{x.apply(e.Op, a.term, b.term), x.union(a.deps, b.deps), x.union(a.picks, b.picks)}
}

// branch chooses a way through a test, and makes what follows depend on it.
func (x *follower) branch(cond *lang.Expr) bool {
	c := x.eval(cond)
	x.depend(c)
	return x.decide(c.term)
}

// depend makes what follows depend on a condition.
func (x *follower) depend(cond operand) {
	if x.model.Detailed && (x.minus(cond.deps, x.control) != 0 || x.minus(cond.picks, x.picked) != 0) {
		x.tests = append(x.tests, test{cond, x.thread, x.N})
	}
	if x.model.IsTagged() {
		cond.deps = x.union(cond.deps, cond.picks)
		x.picking = x.union(x.picking, cond.deps)
	}
	x.control = x.union(x.control, cond.deps)
	x.uses.reads = x.union(x.uses.reads, cond.deps)
	x.picked = x.union(x.picked, cond.picks)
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
