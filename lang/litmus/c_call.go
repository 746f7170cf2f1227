package litmus

import (
	"maps"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/write/csource"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// call emits one of C's atomic functions, and gives its result.
func (c *cThread) call() value {
	t := c.Next()
	if locks, isMutex := mutexes[t.Text]; isMutex {
		return c.mutex(locks)
	}
	name, explicit := strings.CutSuffix(t.Text, "_explicit")
	op, known := csource.Functions[name]
	if !known && isKernels(name) {
		c.FailAt(t.Pos, "%s %s", t.Text, needsConf)
	}
	if !known {
		hint := textfile.Suggest(name, slices.Sorted(maps.Keys(csource.Functions)))
		c.FailAt(t.Pos, "the function %s is not supported%s", t.Text, hint)
	}
	c.Expect("(")
	s := lang.Stmt{Op: op, Mode: csource.FixedModes[name]}
	address, expected, stored := c.arguments(op)
	if s.Mode == lang.NoMode {
		s.Mode = lang.SC
		if explicit || op == lang.Fence {
			c.memoryOrders(&s)
		}
	}
	c.Expect(")")
	c.pos = t.Pos
	if name == "atomic_fetch_sub" {
		stored = c.negate(c.convert(stored, address.pointee()))
	}
	switch {
	case op.Compares():
		return c.compareExchange(s, address, expected, stored)
	case op != lang.Fence:
		return c.access(s, address, stored, value{})
	case name == "atomic_signal_fence": // it orders nothing between threads
	case s.Mode != lang.Rlx: // a relaxed fence does nothing
		c.emit(s)
	}
	return number(0)
}

// mutexes says of each function whether it locks.
var mutexes = map[string]bool{"mtx_lock": true, "mtx_unlock": false, "pthread_mutex_lock": true, "pthread_mutex_unlock": false}

// mutex emits a spin lock, which acquires and releases as C's mutexes do. A failed
// attempt writes nothing, so the loop only waits. The result is success.
func (c *cThread) mutex(locks bool) value {
	c.Expect("(")
	address := c.rvalue(c.conditional())
	c.Expect(")")
	if !locks {
		return c.access(lang.Stmt{Op: lang.Store, Mode: lang.Rel}, address, number(0), value{})
	}
	held := c.temporary()
	c.emit(program.Assign(held, lang.Int(1)))
	c.emit(lang.Stmt{Op: lang.While, Value: lang.Reg(held), Body: c.collect(func() {
		old := c.access(lang.Stmt{Op: lang.CAS, Mode: lang.Acq, FailMode: lang.Rlx}, address, number(1), number(0))
		c.emit(program.Assign(held, old.Expr))
	})})
	return number(0)
}

// arguments reads those before the memory orders. Like operands, they are unordered.
func (c *cThread) arguments(op lang.Op) (address value, expected operand, stored value) {
	var effects []lang.Stmt
	argument := func() (v value) {
		if block := c.collect(func() { v = c.rvalue(c.conditional()) }); len(block) > 0 {
			effects = append(effects, branch(block))
		}
		return v
	}
	if op != lang.Fence {
		address = argument()
	}
	if op.Compares() {
		c.Expect(",")
		if _, shared := c.params[c.Peek().Text]; c.Is("&") && !shared {
			c.Next()
			expected.value = c.variable(c.Ident("a variable").Text)
		} else {
			expected = dereference(argument())
		}
	}
	if op.Writes() {
		c.Expect(",")
		stored = argument()
	}
	c.unordered(effects)
	return address, expected, stored
}

// unordered emits what the arguments of a call do.
func (c *cThread) unordered(effects []lang.Stmt) {
	if len(effects) > 1 {
		effects = []lang.Stmt{{Op: lang.Unordered, Body: effects}}
	}
	c.out = append(c.out, effects...)
}

// memoryOrders reads the order of s, and for a compare-exchange its failure order.
func (c *cThread) memoryOrders(s *lang.Stmt) {
	order := func() lang.Mode {
		if s.Op != lang.Fence {
			c.Expect(",")
		}
		m, known := csource.MemoryOrders[c.Tok.Text]
		switch {
		case c.Is("memory_order_consume"):
			c.Fail("memory_order_consume is not supported")
		case !known:
			c.Expected("a memory order", slices.Sorted(maps.Keys(csource.MemoryOrders))...)
		case !s.Op.Takes(m) && (s.Op != lang.Fence || m != lang.Rlx):
			c.Fail("a %s cannot have %s", s.Op, c.Tok.Text)
		}
		c.Next()
		return m
	}
	s.Mode = order()
	if !s.Op.Compares() {
		return
	}
	at := c.Peek().Pos
	s.FailMode = order()
	if s.FailMode == lang.Rel || s.FailMode == lang.AcqRel {
		c.warn(at, "C forbids this failure order, since a failure writes nothing; write memory_order_relaxed or memory_order_acquire")
	}
	if !s.Valid() {
		c.Fail("the two memory orders must both be C or both be assembly")
	}
	if s.FailMode == s.Mode {
		s.FailMode = lang.NoMode
	}
}

// compareExchange reads what is expected, and overwrites it on failure.
func (c *cThread) compareExchange(s lang.Stmt, address value, expected operand, stored value) value {
	hoped := expected.value
	if expected.memory {
		hoped = c.access(lang.Stmt{Op: lang.Load, Mode: lang.NA}, expected.value, value{}, value{})
	} else {
		hoped.Expr = lang.Reg(c.temporary())
		c.emit(program.Assign(hoped.Name.ID, expected.Expr))
	}
	succeeded := value{lang.Reg(c.temporary()), cInt}
	old := c.access(s, address, stored, hoped)
	if s.Op == lang.WeakCAS {
		c.emit(program.Assign(succeeded.Name.ID, lang.Reg(lang.Swapped)))
	} else {
		c.emit(program.Assign(succeeded.Name.ID, lang.Binary(lang.Eq, old.Expr, c.convert(hoped, old.cType).Expr)))
	}
	if !expected.memory {
		c.emit(program.Assign(expected.Name.ID, c.convert(old, expected.cType).Expr))
		return succeeded
	}
	c.emit(lang.Stmt{Op: lang.If, Inner: true, Value: not(succeeded.Expr), Body: c.collect(func() {
		c.access(lang.Stmt{Op: lang.Store, Mode: lang.NA}, expected.value, old, value{})
	})})
	return succeeded
}
