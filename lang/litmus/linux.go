package litmus

import (
	"errors"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// The primitives of herd's, from which the kernel's macros are made.
var (
	lockPrimitives = map[string]lang.Op{"__lock": lang.Xchg, "__trylock": lang.CAS, "__unlock": lang.Store, "__islocked": lang.Load}
	primitives     = strings.Fields(`__load __store __fence __srcu __xchg __cmpxchg __atomic_op __atomic_op_return __atomic_fetch_op
		__atomic_add_unless atomic_add_unless __lock __trylock __unlock __islocked`)
	fetchOperators = map[string]lang.Op{"+": lang.FetchAdd, "-": lang.FetchAdd, "&": lang.FetchAnd, "|": lang.FetchOr, "^": lang.FetchXor}
)

var errRetired = errors.New("__srcu with a value, as in kernels before 6.4, is not supported")

// isKernels reports whether a name is one of the kernel's usual primitives, for a test that is read without them.
func isKernels(name string) bool {
	starts := func(prefix string) bool { return strings.HasPrefix(name, prefix) }
	return strings.HasSuffix(name, "_ONCE") || slices.Contains(primitives, name) ||
		slices.ContainsFunc(strings.Fields("smp_ spin_ rcu_ srcu_ synchronize_ xchg cmpxchg atomic_read atomic_set atomic_inc atomic_dec"), starts)
}

const needsConf = "is not supported without the Linux kernel's model; give --conf linux-kernel.cfg"

// linuxCall reads a macro or a primitive.
func (c *cThread) linuxCall() operand {
	name := c.Next()
	if m := c.macros.ByName[name.Text]; m != nil {
		return c.expand(name, m)
	}
	if !slices.Contains(primitives, name.Text) {
		// The kernel's scripts look for these two words.
		c.FailAt(name.Pos, "Unknown macro %s%s", name.Text, textfile.Suggest(name.Text, c.macros.Names))
	}
	s := lang.Stmt{Mode: lang.Named, Kind: c.tag(name.Text)}
	if name.Text == "__fence" {
		s.Op = lang.Fence
		c.emit(s)
		return operand{value: number(0)}
	}
	c.Expect("(")
	result := c.primitive(name, s)
	c.Expect(")")
	return operand{value: result}
}

// tag reads one in braces. A few primitives go without.
func (c *cThread) tag(primitive string) string {
	_, isLock := lockPrimitives[primitive]
	switch {
	case isLock:
		return ""
	case primitive == "atomic_add_unless":
		return "mb"
	case primitive == "__atomic_op" && !c.Is("{"):
		return "noreturn"
	}
	c.Expect("{")
	tag := c.Word("a tag").Text
	if c.Is(",") {
		c.Fail("more than one tag on an event is not supported")
	}
	c.Expect("}")
	return strings.ReplaceAll(tag, "-", "_")
}

// primitive reads the arguments of one, and emits it.
func (c *cThread) primitive(name textfile.Token, s lang.Stmt) value {
	var effects []lang.Stmt
	next := func(read func(operand) value) (v value) {
		if block := c.collect(func() { v = read(c.conditional()) }); len(block) > 0 {
			effects = append(effects, branch(block))
		}
		return v
	}
	another := func() value {
		c.Expect(",")
		return next(c.rvalue)
	}
	location := c.rvalue
	if name.Text == "__load" || name.Text == "__store" {
		location = c.pointerTo
	}
	address := next(location)
	var stored, expected value
	result := func(old value) value { return old }
	switch name.Text {
	case "__load":
		s.Op = lang.Load
	case "__store":
		s.Op, stored = lang.Store, another()
	case "__xchg":
		s.Op, stored = lang.Xchg, another()
	case "__cmpxchg":
		s.Op, expected = lang.CAS, another()
		stored = another()
	case "__atomic_add_unless", "atomic_add_unless":
		s.Op, stored = lang.FetchAdd, another()
		expected = another()
		result = func(old value) value { return c.binary(lang.Ne, old, expected) }
	case "__srcu":
		c.usedRetired = c.Is(",") || s.Kind == "srcu_lock"
		if c.usedRetired {
			c.FailAt(name.Pos, "%v", errRetired)
		}
		s.Op, s.Mode = lang.Store, lang.SRCU
		stored = number(0)
	case "__atomic_op", "__atomic_op_return", "__atomic_fetch_op":
		c.Expect(",")
		s.Op, stored = c.fetchOperation(another)
		if op, _ := s.Op.Combines(); name.Text == "__atomic_op_return" {
			result = func(old value) value { return c.binary(op, old, stored) }
		}
	default:
		s.Op, s.Mode = lockPrimitives[name.Text], lang.Spin
		if s.Op.Writes() {
			stored = number(0)
		}
		if s.Op == lang.CAS {
			expected = number(0)
		}
	}
	c.unordered(effects)
	return result(c.access(s, address, stored, expected))
}

// fetchOperation reads an operator, and then its operand.
func (c *cThread) fetchOperation(operand func() value) (lang.Op, value) {
	op, known := fetchOperators[c.Tok.Text]
	if !known {
		c.Expected("one of + - & | ^ &~")
	}
	switch operator := c.Next().Text; {
	case operator == "-":
		return op, c.negate(operand())
	case operator == "&" && c.Accept("~"):
		return op, c.binary(lang.BitXor, operand(), number(-1))
	}
	return op, operand()
}

func (c *cThread) pointerTo(o operand) value {
	if !o.memory {
		c.Fail("this needs a location, such as *x")
	}
	return o.value
}

// controlling reads a condition. To herd, what follows depends on every register that is read in there.
func (c *cThread) controlling(read func() *lang.Expr) *lang.Expr {
	start := len(c.out)
	cond := read()
	if c.macros == nil {
		return cond
	}
	lang.Walk(c.out[start:], func(s *lang.Stmt) {
		s.Leaves(func(e *lang.Expr) {
			if e.Op == lang.Var && !cond.Uses(e.Name.ID) {
				cond = program.DependingOn(cond, e.Name.ID)
			}
		})
	})
	return cond
}

// kernelType reads a type. To herd every number is an int.
func (p *parser) kernelType() (t cType, found bool) {
	for {
		word := p.Tok.Text
		_, isC := typeWidths[word]
		next := p.Peek()
		isNamed := strings.HasSuffix(word, "_t") || strings.HasPrefix(word, "atomic_") || slices.Contains(strings.Fields("u8 u16 u32 u64 s8 s16 s32 s64"), word)
		switch {
		case word == "struct":
			p.Next()
		case found && word == "*":
			t.stars++
		case !isC && (found || !isNamed || next.Kind != textfile.Ident && next.Kind != textfile.Number && next.Text != "*" && next.Text != ")"):
			return t, found
		}
		p.Next()
		t.width, found = cInt.width, true
	}
}
