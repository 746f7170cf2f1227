package litmus

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/source"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A cThread compiles one function. Its parameters are pointers to the locations
// of their names, and its other variables are registers.
type cThread struct {
	*parser
	params map[string]bool
	out    []lang.Stmt
	temps  int
	// pos is the offset of the statement or call being read.
	pos int
}

func (p *parser) functions() {
	p.Syntax = &insideC
	threads := map[int][]lang.Stmt{}
	for {
		p.Accept("void")
		n, ok := threadNumber(p.Tok.Text)
		if !ok {
			break
		}
		if _, again := threads[n]; again {
			p.Fail("there is already a thread %s", p.Tok.Text)
		}
		p.Next()
		threads[n] = (&cThread{parser: p, params: map[string]bool{}}).function()
	}
	for n := range max(1, len(threads)) {
		block, ok := threads[n]
		if !ok {
			p.Expected("the thread P" + strconv.Itoa(n))
		}
		p.Program.Threads = append(p.Program.Threads, block)
	}
}

func (c *cThread) function() []lang.Stmt {
	for c.Expect("("); !c.Accept(")"); c.Accept(",") {
		if _, typed := c.skipType(); !typed {
			c.Expected("a parameter such as atomic_int* x")
		}
		if !c.Is(")") {
			c.params[c.Ident("the name of a parameter").Text] = true
		}
		if c.Accept("[") {
			c.Expect("]")
		}
	}
	if !c.Is("{") {
		c.Expect("{")
	}
	return c.collect(c.statement)
}

// collect returns the statements that parse emits.
func (c *cThread) collect(parse func()) []lang.Stmt {
	outer := c.out
	c.out = nil
	parse()
	inner := c.out
	c.out = outer
	return inner
}

func (c *cThread) emit(s lang.Stmt) {
	s.Pos = int32(c.pos)
	c.out = append(c.out, s)
}

// Temporary reports whether a register is one that the reader made up.
func Temporary(reg string) bool { return strings.HasPrefix(reg, "_") }

func (c *cThread) temporary() string {
	c.temps++
	return "_t" + strconv.Itoa(c.temps)
}

func (c *cThread) statement() {
	c.Enter()
	defer c.Leave()
	c.pos = c.Tok.Pos
	switch {
	case c.Accept(";"):
	case c.Accept("{"):
		for !c.Accept("}") {
			c.statement()
		}
	case c.Accept("if"):
		s := lang.Stmt{Op: lang.If, Value: c.parenthesised(), Body: c.collect(c.statement)}
		if c.Accept("else") {
			s.Else = c.collect(c.statement)
		}
		c.emit(s)
	case c.Accept("while"):
		var cond *lang.Expr
		test := c.collect(func() { cond = c.parenthesised() })
		c.out = append(c.out, test...)
		c.emit(lang.Stmt{Op: lang.While, Value: cond, Body: append(c.collect(c.statement), lang.CloneBlock(test)...)})
	case c.Is("unordered") && c.Peek().Text == "{":
		c.unorderedBlock()
	case slices.Contains([]string{"for", "do", "switch", "goto", "return", "break", "continue", "asm", "__asm__", "struct"}, c.Tok.Text):
		c.Fail("the C construct %q is not supported", c.Tok.Text)
	default:
		_, declares := c.skipType()
		for more := true; more; more = declares && c.Accept(",") {
			c.simple(declares)
		}
		c.Expect(";")
	}
}

func (c *cThread) parenthesised() *lang.Expr {
	c.Expect("(")
	e := c.rvalue(c.expr(1))
	c.Expect(")")
	return e
}

func (c *cThread) unorderedBlock() {
	s, at := lang.Stmt{Op: lang.Unordered}, c.Next().Pos
	for c.Expect("{"); !c.Accept("}"); {
		s.Body = append(s.Body, branch(c.collect(c.statement)))
	}
	if reg := lang.Clash(s.Body); reg != "" {
		c.FailAt(at, "one of these unordered statements sets %s and another uses or sets it", reg)
	}
	c.emit(s)
}

func branch(block []lang.Stmt) lang.Stmt {
	if len(block) == 1 {
		return block[0]
	}
	return lang.Stmt{Op: lang.Block, Body: block}
}

var compound = map[string]lang.Operator{
	"+=": lang.Add, "-=": lang.Sub, "|=": lang.BitOr, "&=": lang.BitAnd, "^=": lang.BitXor, "++": lang.Add, "--": lang.Sub,
}

// simple reads a declarator, an assignment or an expression.
func (c *cThread) simple(declares bool) {
	var left operand
	if declares {
		for c.Accept("*") {
		}
		name := c.Ident("the name of a variable").Text
		if delete(c.params, name); c.Is("[") {
			c.Fail("local arrays are not supported")
		}
		left = operand{value: lang.Reg(name)}
	} else {
		left = c.expr(1)
	}
	op, combines := compound[c.Tok.Text]
	if !combines && !c.Is("=") {
		if !declares {
			c.discard(c.rvalue(left))
		}
		return
	}
	if !left.memory && left.value.Op != lang.Var {
		c.Fail("the left of this assignment is not a variable or a location")
	}
	value := lang.Int(1)
	if text := c.Next().Text; text != "++" && text != "--" {
		value = c.rvalue(c.expr(1))
	}
	if combines {
		value = lang.Binary(op, c.rvalue(left), value)
	}
	if left.memory {
		c.access(lang.Stmt{Op: lang.Store, Mode: lang.NA, Value: value}, left.value)
	} else if !c.redirect(value, left.value.Name.ID) {
		c.emit(assign(left.value.Name.ID, value))
	}
}

// redirect has the access just emitted put its result in reg, if value is that.
func (c *cThread) redirect(value *lang.Expr, reg string) bool {
	n := len(c.out) - 1
	if n < 0 || value.Op != lang.Var || !c.out[n].Op.Reads() || c.out[n].Reg != value.Name.ID || value.Name.ID != "_t"+strconv.Itoa(c.temps) {
		return false
	}
	c.out[n].Reg = reg
	return true
}

func (c *cThread) discard(value *lang.Expr) { c.redirect(value, "") }

// access emits s on the location that address points to, and returns what it read.
func (c *cThread) access(s lang.Stmt, address *lang.Expr) *lang.Expr {
	if address.Op == lang.Add && address.X.Op == lang.AddrOf && address.Y.Op == lang.Const && address.Y.Value>>15 == 0 {
		base, index := lang.SplitCell(address.X.Name.ID)
		address = lang.Pointer(lang.Cell(base, index+address.Y.Value))
	}
	if s.Addr = address; address.Op == lang.AddrOf {
		s.Loc, s.Addr = address.Name.ID, nil
	}
	if !s.Op.Reads() {
		c.emit(s)
		return lang.Int(0)
	}
	s.Reg = c.temporary()
	c.emit(s)
	return lang.Reg(s.Reg)
}

// An operand is a value, or if memory is set, the location that it points to.
type operand struct {
	value  *lang.Expr
	memory bool
}

func (c *cThread) rvalue(o operand) *lang.Expr {
	if o.memory {
		return c.access(lang.Stmt{Op: lang.Load, Mode: lang.NA}, o.value)
	}
	return o.value
}

func (c *cThread) expr(precedence int) operand {
	start := len(c.out)
	left := c.unary()
	for operands := 1; c.Tok.Kind == source.Punct; c.Chain(&operands) {
		op, binds := lang.BinaryOperator(c.Tok.Text)
		if c.Is("?") {
			c.Fail(`the C construct "?:" is not supported`)
		}
		if binds < precedence {
			break
		}
		c.Next()
		x, y := c.rvalue(left), (*lang.Expr)(nil)
		right := c.collect(func() { y = c.rvalue(c.expr(binds + 1)) })
		switch {
		case len(right) == 0:
		case op == lang.And:
			c.emit(lang.Stmt{Op: lang.If, Value: x, Body: right})
		case op == lang.Or:
			c.emit(lang.Stmt{Op: lang.If, Value: not(x), Body: right})
		case len(c.out) == start:
			c.out = append(c.out, right...)
		case len(c.out) == start+1 && c.out[start].Op == lang.Unordered: // C does not order operands
			c.out[start].Body = append(c.out[start].Body, branch(right))
		default:
			first := branch(slices.Clone(c.out[start:]))
			c.out = c.out[:start]
			c.emit(lang.Stmt{Op: lang.Unordered, Body: []lang.Stmt{first, branch(right)}})
		}
		left = operand{value: lang.Binary(op, x, y)}
	}
	return left
}

func (c *cThread) unary() operand {
	c.Enter()
	defer c.Leave()
	var o operand
	switch {
	case c.Tok.Kind == source.Number:
		return operand{value: lang.Int(c.Int())}
	case c.Accept("*"):
		return dereference(c.rvalue(c.unary()))
	case c.Is("&"):
		at := c.Next().Pos
		if o = c.unary(); !o.memory {
			c.FailAt(at, "the address of a local variable is supported only as what a compare-exchange expects")
		}
		return operand{value: o.value}
	case c.Accept("-"):
		if x := c.rvalue(c.unary()); x.Op != lang.Const {
			o.value = &lang.Expr{Op: lang.Neg, X: x}
		} else {
			o.value = lang.Int(-x.Value)
		}
		return o
	case c.Accept("!"):
		return operand{value: not(c.rvalue(c.unary()))}
	case c.Accept("~"):
		return operand{value: lang.Binary(lang.BitXor, c.rvalue(c.unary()), lang.Int(-1))}
	case c.Accept("("):
		_, cast := c.skipType()
		if !cast {
			o = c.expr(1)
		}
		if c.Expect(")"); cast {
			return c.unary()
		}
	case c.Tok.Kind == source.Ident && (c.Peek().Text == "(" || c.Peek().Text == "{"): // Linux's primitives take a {tag}
		o.value = c.call()
	default:
		o.value = c.variable(c.Ident("a value").Text)
	}
	for c.Accept("[") {
		o = dereference(lang.Binary(lang.Add, c.rvalue(o), c.rvalue(c.expr(1))))
		c.Expect("]")
	}
	return o
}

func (c *cThread) variable(name string) *lang.Expr {
	switch {
	case c.params[name]:
		return lang.Pointer(name)
	case name == "true":
		return lang.Int(1)
	case name == "false", name == "NULL":
		return lang.Int(0)
	}
	return lang.Reg(name)
}

// expectedPrefix starts the locations that Write makes for a compare-exchange,
// since herd takes no local there. They are read back as the registers they were.
const expectedPrefix = "fp_expected"

func dereference(pointer *lang.Expr) operand {
	if pointer.Op == lang.AddrOf && strings.HasPrefix(pointer.Name.ID, expectedPrefix) {
		return operand{value: lang.Reg("_" + pointer.Name.ID)}
	}
	return operand{pointer, true}
}
