package litmus

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A cThread compiles one function. Its parameters are pointers to the locations
// of their names, and its other variables are registers.
type cThread struct {
	*parser
	thread int
	params map[string]cType
	out    []lang.Stmt
	temps  int
	// copied counts the statements that were repeated before a continue.
	copied int
	// pos is the offset of the statement or call being read.
	pos int
	// expansion is that of the macro being read, inside so many. expansions counts them all.
	expansion           *expansion
	nesting, expansions int
	usedRetired         bool
}

// functions reads the threads of a C test, which may stand in any order.
func (p *parser) functions() {
	p.Syntax = &insideC
	threads := map[int][]lang.Stmt{}
	for {
		if p.Accept("void") {
			p.Accept("*")
		}
		n, ok := threadNumber(p.Tok.Text)
		if !ok {
			break
		}
		if _, again := threads[n]; again {
			p.Fail("there is already a thread %s", p.Tok.Text)
		}
		p.Next()
		threads[n] = (&cThread{parser: p, thread: n, params: map[string]cType{}}).function()
	}
	for n := range max(1, len(threads)) {
		block, ok := threads[n]
		if !ok {
			p.Expected("the thread P" + strconv.Itoa(n))
		}
		p.Program.Threads = append(p.Program.Threads, block)
	}
}

// function reads one thread after its name. Each parameter is a location.
func (c *cThread) function() []lang.Stmt {
	for c.Expect("("); !c.Accept(")"); c.Accept(",") {
		t, typed := c.readType()
		if !typed {
			c.Expected("a parameter such as atomic_int* x")
		}
		if c.Is(")") {
			continue
		}
		name := c.Ident("the name of a parameter").Text
		if c.Accept("[") {
			c.Expect("]")
			t.stars++
		}
		t.stars = max(t.stars, 1)
		c.params[name] = t
		if _, declared := c.types[lang.Location(name)]; !declared {
			c.types[lang.Location(name)] = t.pointee()
		}
	}
	if !c.Is("{") {
		c.Expect("{")
	}
	return c.closed(c.collect(c.statement))
}

// closed refuses a block that a break or a continue would leave.
func (c *cThread) closed(block []lang.Stmt) []lang.Stmt {
	if jump := lang.Escape(block); jump != nil {
		c.FailAt(int(jump.Pos), "this %s needs a loop around it", jump.Op)
	}
	return block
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
	if c.expansion == nil {
		c.pos = c.Tok.Pos
	}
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
		c.loop(test, cond, c.collect(c.statement), nil)
	case c.Accept("break"):
		c.emit(lang.Stmt{Op: lang.Break})
		c.Expect(";")
	case c.Peek().Text != "=" && c.Accept("continue"): // to herd it is a name
		c.emit(lang.Stmt{Op: lang.Continue})
		c.Expect(";")
	case c.Accept("do"):
		c.doWhile()
	case c.Accept("for"):
		c.forLoop()
	case c.Is("unordered") && c.Peek().Text == "{":
		c.unorderedBlock()
	case slices.Contains([]string{"switch", "goto", "return", "asm", "__asm__"}, c.Tok.Text), c.Is("struct") && c.macros == nil:
		c.Fail("the C construct %q is not supported", c.Tok.Text)
	default:
		c.simples()
		c.Expect(";")
	}
}

// loop emits one whose condition is computed by test before each round, and which
// does step after each.
func (c *cThread) loop(test []lang.Stmt, cond *lang.Expr, body, step []lang.Stmt) {
	c.out = append(c.out, test...)
	c.emit(lang.Stmt{Op: lang.While, Value: cond, Body: c.round(body, slices.Concat(step, test))})
}

// round is the body of a loop, with end at its end and before each continue.
func (c *cThread) round(body, end []lang.Stmt) []lang.Stmt {
	return append(c.beforeContinue(body, end), lang.CloneBlock(end)...)
}

// maxCopied bounds the memory of a test with a long condition and many continues.
const maxCopied = 100_000

func (c *cThread) beforeContinue(block, end []lang.Stmt) (out []lang.Stmt) {
	for _, s := range block {
		switch s.Op {
		case lang.Continue:
			lang.Walk(end, func(*lang.Stmt) { c.copied++ })
			if c.copied > maxCopied {
				c.FailAt(int(s.Pos), "this thread is over the limit of %d statements repeated for continue", maxCopied)
			}
			out = append(out, lang.CloneBlock(end)...)
		case lang.If, lang.Block:
			s.Body, s.Else = c.beforeContinue(s.Body, end), c.beforeContinue(s.Else, end)
		}
		out = append(out, s)
	}
	return out
}

func (c *cThread) doWhile() {
	again := c.temporary()
	c.emit(program.Assign(again, lang.Int(1)))
	body := c.collect(c.statement)
	c.Expect("while")
	test := c.collect(func() { c.emit(program.Assign(again, c.parenthesised())) })
	c.emit(lang.Stmt{Op: lang.While, Value: lang.Reg(again), Body: c.round(body, test)})
	c.Expect(";")
}

func (c *cThread) forLoop() {
	clause := func(end string, parse func()) []lang.Stmt {
		var block []lang.Stmt
		if !c.Is(end) {
			block = c.collect(parse)
		}
		c.Expect(end)
		return block
	}
	c.Expect("(")
	c.out = append(c.out, clause(";", c.simples)...)
	cond := lang.Int(1)
	test := clause(";", func() { cond = c.rvalue(c.conditional()).Expr })
	step := clause(")", c.simples)
	c.loop(test, cond, c.collect(c.statement), step)
}

func (c *cThread) parenthesised() *lang.Expr {
	c.Expect("(")
	cond := c.controlling(func() *lang.Expr { return c.rvalue(c.conditional()).Expr })
	c.Expect(")")
	return cond
}

func (c *cThread) unorderedBlock() {
	s, at := lang.Stmt{Op: lang.Unordered}, c.Next().Pos
	for c.Expect("{"); !c.Accept("}"); {
		s.Body = append(s.Body, branch(c.closed(c.collect(c.statement))))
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
	"+=": lang.Add, "-=": lang.Sub, "*=": lang.Mul, "/=": lang.Div, "%=": lang.Mod, "<<=": lang.Shl, ">>=": lang.Shr,
	"|=": lang.BitOr, "&=": lang.BitAnd, "^=": lang.BitXor, "++": lang.Add, "--": lang.Sub,
}

// simples reads a declaration, or assignments and expressions set apart by commas.
func (c *cThread) simples() {
	t, declares := c.readType()
	for more := true; more; more = c.Accept(",") {
		switch {
		case declares:
			c.assignment(c.declarator(t))
			t.stars = 0 // they belong to the first name
		case c.Is("++"), c.Is("--"):
			op := compound[c.Next().Text]
			left := c.unary()
			c.store(left, c.binary(op, c.rvalue(left), number(1)))
		default:
			left := c.conditional()
			if !c.assignment(left) {
				c.redirect(c.rvalue(left).Expr, "")
			}
		}
	}
}

func (c *cThread) declarator(t cType) operand {
	for c.Accept("*") {
		t.stars++
	}
	name := c.Ident("the name of a variable").Text
	if c.Is("[") {
		c.Fail("local arrays are not supported")
	}
	delete(c.params, name)
	c.types[lang.Name{Thread: c.thread, ID: name}] = t
	return operand{value: value{lang.Reg(name), t}}
}

// assignment reads the rest of one, if there is any.
func (c *cThread) assignment(left operand) bool {
	op, combines := compound[c.Tok.Text]
	if !combines && !c.Is("=") {
		return false
	}
	right := number(1)
	if text := c.Next().Text; text != "++" && text != "--" {
		right = c.rvalue(c.conditional())
	}
	if combines {
		right = c.binary(op, c.rvalue(left), right)
	}
	c.store(left, right)
	return true
}

func (c *cThread) store(left operand, v value) {
	if left.memory {
		c.plain(lang.Stmt{Op: lang.Store}, left.value, v)
		return
	}
	if left.Op != lang.Var {
		c.FailAt(c.pos, "the left of this assignment is not a variable or a location")
	}
	v = c.cast(v, left.cType)
	if !c.redirect(v.Expr, left.Name.ID) {
		c.emit(program.Assign(left.Name.ID, v.Expr))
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
