package emitted

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A module is a file of LLVM IR, as the Language Reference Manual describes it.
type module struct {
	*Output
	functions map[string]*irFunction
	// groups has the text of each group of attributes, under a name such as #0.
	groups map[string]string
	// metadata has that of each node, under a name such as !5.
	metadata map[string]string
}

// An irFunction has its lines, from that of "define" to the last before "}".
type irFunction struct{ lines []irLine }

type irLine struct {
	text string
	pos  int
}

func parseModule(o *Output) *module {
	m := &module{Output: o, functions: map[string]*irFunction{}, groups: map[string]string{}}
	m.metadata = map[string]string{}
	var globals []irLine
	var in *irFunction
	pos := 0
	for line := range strings.Lines(o.File.Text) {
		text, _, _ := strings.Cut(line, ";")
		here := irLine{strings.TrimRight(text, " \t\n"), pos}
		pos += len(line)
		switch {
		case here.text == "", strings.HasPrefix(strings.TrimSpace(here.text), "#dbg_"):
		case strings.HasPrefix(here.text, "define"):
			_, name, _ := strings.Cut(here.text, "@")
			name, _, _ = strings.Cut(name, "(")
			in = &irFunction{[]irLine{here}}
			m.functions[name] = in
		case here.text == "}":
			in = nil
		case in != nil:
			in.add(here)
		case here.text[0] == '@':
			globals = append(globals, here)
		case here.text[0] == '!':
			name, node, _ := strings.Cut(here.text, " = ")
			m.metadata[name] = node
		case strings.HasPrefix(here.text, "attributes "):
			name, group, _ := strings.Cut(strings.TrimPrefix(here.text, "attributes "), " = ")
			m.groups[name] = group
		}
	}
	// An initial value may be the address of a later global.
	for _, pass := range []func(*cursor, string){m.place, m.initialise} {
		for _, line := range globals {
			m.global(line, pass)
		}
	}
	return m
}

// add joins the cases of a switch to its first line.
func (f *irFunction) add(line irLine) {
	last := &f.lines[len(f.lines)-1]
	if strings.HasPrefix(strings.TrimSpace(last.text), "switch") && !strings.Contains(last.text, "]") {
		last.text += line.text
		return
	}
	f.lines = append(f.lines, line)
}

// global gives a pass the type and the value of a definition. One that cannot be read is opaque.
func (m *module) global(line irLine, pass func(c *cursor, name string)) {
	c := m.newCursor(line, m.declared)
	name := strings.TrimPrefix(c.next(), "@")
	if slices.Contains(c.tokens, "external") {
		return
	}
	var err error
	func() {
		defer textfile.Catch(&err)
		for c.peek() != "global" && c.peek() != "constant" {
			c.must()
		}
		pass(c, name)
	}()
	if err != nil {
		m.allocate(name, 0).section.opaque = true
	}
}

func (m *module) place(c *cursor, name string) {
	readOnly := c.next() == "constant"
	m.allocate(name, c.irType().size()).section.readOnly = readOnly
}

func (m *module) initialise(c *cursor, name string) {
	c.next()
	if s := m.symbols[name]; !s.section.opaque {
		m.fill(c, s.address, 0)
	}
}

// fill reads a constant with its type, and writes it at an address.
func (m *module) fill(c *cursor, address int64, depth int) {
	t := c.irType()
	switch {
	case c.accept("zeroinitializer"):
	case t.element != nil && depth < maxNesting && c.accept("["):
		for i := range t.count {
			m.fill(c, address+i*t.element.size(), depth+1)
			c.accept(",")
		}
		c.expect("]")
	case t.bits > 0:
		m.write(address, int(t.size()), c.scalar(t).Eval(func(lang.Name) int64 { return 0 }))
	default:
		c.fail("this initial value is not supported")
	}
}

// A cursor reads the tokens of one line.
type cursor struct {
	file *textfile.File
	pos  int
	// tokens are what is left of the whole line.
	tokens, line []string
	depth        int
	// poisons and traps have the conditions under which the line gives poison, and is undefined.
	poisons, traps []*lang.Expr
	// divisors must not be poison.
	divisors []*lang.Expr
	// global gives the address of a variable, and local the register of a value.
	global func(name string) int64
	local  func(name string) string
}

func (m *module) newCursor(line irLine, global func(string) int64) *cursor {
	c := &cursor{file: m.File, pos: line.pos, global: global, local: identifierOf}
	for text := line.text; text != ""; {
		n := strings.IndexAny(text, " \t,()[]{}<>=*")
		if n < 0 {
			n = len(text)
		}
		n = max(n, 1)
		if text[0] != ' ' && text[0] != '\t' {
			c.tokens = append(c.tokens, text[:n])
		}
		text = text[n:]
	}
	c.line = slices.Clone(c.tokens)
	return c
}

func (c *cursor) fail(format string, args ...any) { panic(c.file.Errorf(c.pos, format, args...)) }

func (c *cursor) peek() string {
	if len(c.tokens) == 0 {
		return ""
	}
	return c.tokens[0]
}

func (c *cursor) next() string {
	token := c.peek()
	c.tokens = c.tokens[min(1, len(c.tokens)):]
	return token
}

// must is next, where the line may not end.
func (c *cursor) must() string {
	if len(c.tokens) == 0 {
		c.fail("the line ends too soon")
	}
	return c.next()
}

func (c *cursor) accept(token string) bool {
	found := c.peek() == token
	if found {
		c.next()
	}
	return found
}

func (c *cursor) expect(token string) {
	if !c.accept(token) {
		c.fail("expected %q, found %.40q", token, c.peek())
	}
}

func (c *cursor) integer() int64 {
	n, err := strconv.ParseInt(c.peek(), 10, 64)
	if err != nil {
		c.fail("expected a number, found %.40q", c.peek())
	}
	c.next()
	return n
}

// maxNesting bounds types and constants inside each other.
const maxNesting = 16

func (c *cursor) nest() (leave func()) {
	c.depth++
	if c.depth > maxNesting {
		c.fail("nesting is over the limit of %d levels", maxNesting)
	}
	return func() { c.depth-- }
}

// An irType is an integer or a pointer, which have bits; an array; a structure of integers;
// or void.
type irType struct {
	bits    int
	count   int64
	element *irType
	fields  []irType
}

var pointerType = irType{bits: 64}

func (t irType) size() int64 {
	if t.element != nil {
		return min(t.count*t.element.size(), sectionRoom+1)
	}
	return int64(t.bits+7) / 8
}

func startsType(token string) bool {
	_, err := strconv.Atoi(strings.TrimPrefix(token, "i"))
	return token == "ptr" || token == "void" || token == "[" || token == "{" || token == "<" || err == nil && token[0] == 'i'
}

func (c *cursor) irType() (t irType) {
	defer c.nest()()
	token := c.must()
	bits, err := strconv.Atoi(strings.TrimPrefix(token, "i"))
	switch {
	case token == "void":
	case token == "ptr":
		t = pointerType
	case token == "[":
		t.count = min(max(c.integer(), 0), sectionRoom)
		c.expect("x")
		t.element = new(c.irType())
		c.expect("]")
	case token == "{":
		for more := true; more; more = c.accept(",") {
			t.fields = append(t.fields, c.irType())
		}
		c.expect("}")
	case err == nil && token[0] == 'i' && bits >= 1 && bits <= 64:
		t.bits = bits
	default:
		c.fail("the type that starts with %.40q is not supported", token)
	}
	for c.accept("*") {
		t = pointerType
	}
	return t
}

// skipUntil passes over flags and attributes, with anything that they have in brackets.
func (c *cursor) skipUntil(stop func(token string) bool) {
	for depth := 0; depth > 0 || !stop(c.peek()); {
		switch token := c.must(); {
		case token == "(":
			depth++
		case token == ")":
			depth--
		case token == "align" && depth == 0:
			c.must()
		}
	}
}

// flaggedType reads a type, after any flags.
func (c *cursor) flaggedType() irType {
	c.skipUntil(startsType)
	return c.irType()
}
