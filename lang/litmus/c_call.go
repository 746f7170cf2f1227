package litmus

import (
	"maps"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/source"
	"github.com/fencepost-fuzz/fencepost/lang"
)

var functions = map[string]lang.Op{
	"atomic_load": lang.Load, "atomic_store": lang.Store, "atomic_exchange": lang.Xchg,
	"atomic_fetch_add": lang.FetchAdd, "atomic_fetch_sub": lang.FetchAdd, "atomic_fetch_and": lang.FetchAnd,
	"atomic_fetch_or": lang.FetchOr, "atomic_fetch_xor": lang.FetchXor,
	"atomic_compare_exchange_strong": lang.CAS, "atomic_compare_exchange_weak": lang.WeakCAS,
	"atomic_thread_fence": lang.Fence, "atomic_init": lang.Store,
	"_mm_stream_si32": lang.Store, "_mm_stream_si64": lang.Store, "_mm_sfence": lang.Fence, "_mm_mfence": lang.Fence,
}

// fixedModes holds those of the functions that take no memory order.
var fixedModes = map[string]lang.Mode{
	"atomic_init": lang.NA, "_mm_stream_si32": lang.NT, "_mm_stream_si64": lang.NT, "_mm_sfence": lang.SF, "_mm_mfence": lang.MF,
}

// memory_order_tso is ours: it spells an access in inline assembly.
var orders = map[string]lang.Mode{
	"memory_order_relaxed": lang.Rlx, "memory_order_acquire": lang.Acq, "memory_order_release": lang.Rel,
	"memory_order_acq_rel": lang.AcqRel, "memory_order_seq_cst": lang.SC, "memory_order_tso": lang.TSO,
}

func (c *cThread) call() *lang.Expr {
	t := c.Next()
	name, explicit := strings.CutSuffix(t.Text, "_explicit")
	op, known := functions[name]
	if !known {
		hint := source.Suggest(name, slices.Sorted(maps.Keys(functions)))
		c.FailAt(t.Pos, "the function %s is not supported%s", t.Text, hint)
	}
	c.Expect("(")
	s := lang.Stmt{Op: op, Mode: fixedModes[name]}
	address, expected := c.arguments(&s)
	if s.Mode == lang.NoMode {
		if s.Mode = lang.SC; explicit || op == lang.Fence {
			c.memoryOrders(&s)
		}
	}
	c.Expect(")")
	c.pos = t.Pos
	if name == "atomic_fetch_sub" {
		s.Value = &lang.Expr{Op: lang.Neg, X: s.Value}
	}
	switch {
	case op.Compares():
		return c.compareExchange(s, address, expected)
	case op != lang.Fence:
		return c.access(s, address)
	case s.Mode != lang.Rlx: // a relaxed fence does nothing
		c.emit(s)
	}
	return lang.Int(0)
}

// arguments reads those before the memory orders. Like operands, they are unordered.
func (c *cThread) arguments(s *lang.Stmt) (address *lang.Expr, expected operand) {
	var effects []lang.Stmt
	argument := func() (e *lang.Expr) {
		if block := c.collect(func() { e = c.rvalue(c.expr(1)) }); len(block) > 0 {
			effects = append(effects, branch(block))
		}
		return e
	}
	if s.Op != lang.Fence {
		address = argument()
	}
	if s.Op.Compares() {
		if c.Expect(","); c.Is("&") && !c.params[c.Peek().Text] {
			c.Next()
			expected.value = lang.Reg(c.Ident("a variable").Text)
		} else {
			expected = dereference(argument())
		}
	}
	if s.Op.Writes() {
		c.Expect(",")
		s.Value = argument()
	}
	if len(effects) > 1 {
		effects = []lang.Stmt{{Op: lang.Unordered, Body: effects}}
	}
	c.out = append(c.out, effects...)
	return address, expected
}

func (c *cThread) memoryOrders(s *lang.Stmt) {
	order := func() lang.Mode {
		if s.Op != lang.Fence {
			c.Expect(",")
		}
		m, known := orders[c.Tok.Text]
		switch {
		case c.Is("memory_order_consume"):
			c.Fail("memory_order_consume is not supported")
		case !known:
			c.Expected("a memory order", slices.Sorted(maps.Keys(orders))...)
		case !s.Op.Takes(m) && (s.Op != lang.Fence || m != lang.Rlx):
			c.Fail("a %s cannot have %s", s.Op, c.Tok.Text)
		}
		c.Next()
		return m
	}
	if s.Mode = order(); !s.Op.Compares() {
		return
	}
	if s.FailMode = order(); !s.Valid() {
		c.Fail("the two memory orders must both be C or both be assembly")
	}
	if s.FailMode == s.Mode {
		s.FailMode = lang.NoMode
	}
}

// compareExchange reads what is expected, and overwrites it on failure.
func (c *cThread) compareExchange(s lang.Stmt, address *lang.Expr, expected operand) *lang.Expr {
	s.Expected = c.rvalue(expected)
	if !expected.memory {
		s.Expected = lang.Reg(c.temporary())
		c.emit(assign(s.Expected.Name.ID, expected.value))
	}
	succeeded := c.temporary()
	old := c.access(s, address)
	if s.Op == lang.WeakCAS {
		c.emit(assign(succeeded, lang.Reg(lang.Swapped)))
	} else {
		c.emit(assign(succeeded, lang.Binary(lang.Eq, old, s.Expected)))
	}
	if !expected.memory {
		c.emit(assign(expected.value.Name.ID, old))
		return lang.Reg(succeeded)
	}
	c.emit(lang.Stmt{Op: lang.If, Value: not(lang.Reg(succeeded)), Body: c.collect(func() {
		c.access(lang.Stmt{Op: lang.Store, Mode: lang.NA, Value: old}, expected.value)
	})})
	return lang.Reg(succeeded)
}
