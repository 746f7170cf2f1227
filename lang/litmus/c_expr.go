package litmus

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// conditional reads an expression, with any "?:".
func (c *cThread) conditional() operand {
	first := c.expr(1)
	if !c.Accept("?") {
		return first
	}
	c.Enter()
	defer c.Leave()
	s := lang.Stmt{Op: lang.If, Value: c.rvalue(first).Expr}
	var yes, no value
	s.Body = c.collect(func() { yes = c.rvalue(c.conditional()) })
	c.Expect(":")
	s.Else = c.collect(func() { no = c.rvalue(c.conditional()) })
	result, t := c.temporary(), common(yes.cType, no.cType)
	s.Body = append(s.Body, program.Assign(result, c.convert(yes, t).Expr))
	s.Else = append(s.Else, program.Assign(result, c.convert(no, t).Expr))
	c.emit(s)
	return operand{value: value{lang.Reg(result), t}}
}

// expr reads operators that bind at least so tightly, and emits the accesses of their
// operands.
func (c *cThread) expr(precedence int) operand {
	start := len(c.out)
	left := c.unary()
	for operands := 1; c.Tok.Kind == textfile.Punct; c.Chain(&operands) {
		op, binds := lang.BinaryOperator(c.Tok.Text)
		if binds < precedence {
			break
		}
		c.Next()
		x, y := c.rvalue(left), value{}
		right := c.collect(func() { y = c.rvalue(c.expr(binds + 1)) })
		switch {
		case len(right) == 0:
		case op == lang.And:
			c.emit(lang.Stmt{Op: lang.If, Value: x.Expr, Body: right})
		case op == lang.Or:
			c.emit(lang.Stmt{Op: lang.If, Value: not(x.Expr), Body: right})
		case len(c.out) == start:
			c.out = append(c.out, right...)
		case len(c.out) == start+1 && c.out[start].Op == lang.Unordered: // C does not order operands
			c.out[start].Body = append(c.out[start].Body, branch(right))
		default:
			first := branch(slices.Clone(c.out[start:]))
			c.out = c.out[:start]
			c.emit(lang.Stmt{Op: lang.Unordered, Body: []lang.Stmt{first, branch(right)}})
		}
		left = operand{value: c.binary(op, x, y)}
	}
	return left
}

// binary computes x op y in the type that C gives it. Signed overflow wraps.
func (c *cThread) binary(op lang.Operator, x, y value) value {
	if op == lang.And || op == lang.Or {
		return value{lang.Binary(op, x.Expr, y.Expr), cInt}
	}
	if op == lang.Shl || op == lang.Shr {
		return c.shift(op, x, c.once(y.Expr))
	}
	t := common(x.cType, y.cType)
	a, b := c.convert(x, t).Expr, c.convert(y, t).Expr
	switch {
	case op >= lang.Lt && op <= lang.Ne:
		return value{compare(op, a, b, t), cInt}
	case op == lang.Div || op == lang.Mod:
		return value{c.divide(op, c.once(a), c.once(b), t), t}
	case op == lang.Sub && x.stars > 0 && y.stars > 0:
		return value{lang.Binary(op, a, b), sized(8, true)}
	case op == lang.Add && y.stars > 0: // the pointer first, as locate wants it
		return value{lang.Binary(op, b, a), t}
	case op >= lang.BitAnd:
		return value{lang.Binary(op, a, b), t}
	}
	return c.wrap(lang.Binary(op, a, b), t)
}

// once puts e in a register unless it is a leaf, so that it can be used many times.
func (c *cThread) once(e *lang.Expr) *lang.Expr {
	if e.X == nil {
		return e
	}
	reg := c.temporary()
	c.emit(program.Assign(reg, e))
	return lang.Reg(reg)
}

func compare(op lang.Operator, a, b *lang.Expr, t cType) *lang.Expr {
	if op >= lang.Eq {
		return lang.Binary(op, a, b)
	}
	ordered := below(a, b, t)
	return lang.Binary(op, ordered.X, ordered.Y)
}

func (c *cThread) shift(op lang.Operator, x value, count *lang.Expr) value {
	t := x.promoted()
	c.undefinedIf(lang.Binary(lang.Or, lang.Binary(lang.Lt, count, lang.Int(0)), lang.Binary(lang.Ge, count, lang.Int(int64(t.width.Bits())))))
	if op == lang.Shr {
		return value{shiftRight(x.Expr, count, t), t}
	}
	return c.wrap(lang.Binary(op, x.Expr, count), t)
}

// divide takes two leaves.
func (c *cThread) divide(op lang.Operator, a, b *lang.Expr, t cType) *lang.Expr {
	c.undefinedIf(lang.Binary(lang.Eq, b, lang.Int(0)))
	if t.width.Signed() && (b.Op != lang.Const || b.Value == -1) {
		least := lang.Int(-1 << (t.width.Bits() - 1))
		c.undefinedIf(lang.Binary(lang.And, lang.Binary(lang.Eq, a, least), lang.Binary(lang.Eq, b, lang.Int(-1))))
	}
	if t.width != 64 || !t.integer() {
		return lang.Binary(op, a, b)
	}
	// Half of a is not negative, and gives the quotient but for its last bit. A
	// divisor with its top bit set goes at most once.
	remainder := func(q *lang.Expr) *lang.Expr { return lang.Binary(lang.Sub, a, lang.Binary(lang.Mul, q, b)) }
	half := lang.Binary(lang.Div, shiftRight(a, lang.Int(1), t), b)
	rough := c.once(lang.Binary(lang.Mul, lang.Binary(lang.Shl, half, lang.Int(1)), lang.Binary(lang.Gt, b, lang.Int(0))))
	quotient := lang.Binary(lang.Add, rough, not(below(remainder(rough), b, t)))
	if op == lang.Mod {
		return remainder(quotient)
	}
	return quotient
}

func (c *cThread) unary() operand {
	c.Enter()
	defer c.Leave()
	var o operand
	switch {
	case c.Tok.Kind == textfile.Number:
		return operand{value: c.constant()}
	case c.Accept("*"):
		return dereference(c.rvalue(c.unary()))
	case c.Is("&"):
		at := c.Next().Pos
		o = c.unary()
		if !o.memory {
			c.FailAt(at, "the address of a local variable is supported only as what a compare-exchange expects")
		}
		return operand{value: o.value}
	case c.Accept("-"):
		return operand{value: c.negate(c.rvalue(c.unary()))}
	case c.Accept("+"):
		return operand{value: c.rvalue(c.unary())}
	case c.Accept("!"):
		return operand{value: value{not(c.rvalue(c.unary()).Expr), cInt}}
	case c.Accept("~"):
		return operand{value: c.binary(lang.BitXor, c.rvalue(c.unary()), number(-1))}
	case c.Accept("("):
		if t, casts := c.readType(); casts {
			c.Expect(")")
			return operand{value: c.cast(c.rvalue(c.unary()), t)}
		}
		o = c.conditional()
		c.Expect(")")
	case c.atParameter():
		o = c.argument()
	case c.Tok.Kind == textfile.Ident && (c.Peek().Text == "(" || c.Peek().Text == "{"): // Linux's primitives take a {tag}
		if c.macros != nil {
			o = c.linuxCall()
		} else {
			o.value = c.call()
		}
	default:
		o.value = c.variable(c.Ident("a value").Text)
	}
	for c.Accept("[") {
		o = dereference(c.index(c.rvalue(o), c.rvalue(c.conditional())))
		c.Expect("]")
	}
	return o
}

func (c *cThread) index(array, i value) value {
	return value{lang.Binary(lang.Add, array.Expr, i.Expr), array.cType}
}

func (c *cThread) negate(v value) value {
	if v.Op == lang.Const {
		return c.wrap(lang.Int(-v.Value), v.promoted())
	}
	return c.wrap(&lang.Expr{Op: lang.Neg, X: v.Expr}, v.promoted())
}

// constant reads a number, whose type is the first that its spelling allows and
// that holds it.
func (c *cThread) constant() value {
	text := strings.ToLower(c.Tok.Text)
	n, err := strconv.ParseUint(strings.TrimRight(text, "ul"), 0, 64)
	if err != nil {
		c.Expected("a number that fits in 64 bits")
	}
	c.Next()
	unsigned, long := strings.Contains(text, "u"), strings.Contains(text, "l")
	t := sized(8, !unsigned && n <= math.MaxInt64)
	switch {
	case !unsigned && !long && n <= math.MaxInt32:
		t = cInt
	case (unsigned || text[0] == '0') && !long && n <= math.MaxUint32:
		t = sized(4, false)
	}
	return value{lang.Int(int64(n)), t}
}

func (c *cThread) variable(name string) value {
	if t, isParameter := c.params[name]; isParameter {
		return value{lang.Pointer(name), t}
	}
	switch name {
	case "true":
		if c.macros == nil {
			return number(1)
		}
		c.warn(c.Tok.Pos, "to herd7, true is a register that nothing has set, and so it is 0")
	case "false", "NULL":
		return number(0)
	}
	return value{lang.Reg(name), c.types[lang.Name{Thread: c.thread, ID: name}]}
}
