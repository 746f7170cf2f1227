package emitted

import (
	"slices"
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
	// types has that of each named type.
	types map[string]string
}

// An irFunction has its lines, from that of "define" to the last before "}".
type irFunction struct{ lines []irLine }

type irLine struct {
	text string
	pos  int
}

func parseModule(o *Output) *module {
	m := &module{Output: o, functions: map[string]*irFunction{}, groups: map[string]string{}}
	m.metadata, m.types = map[string]string{}, map[string]string{}
	var globals []irLine
	var in *irFunction
	pos := 0
	for line := range strings.Lines(o.File.Text) {
		here := irLine{strings.TrimRight(withoutComment(line), " \t\n"), pos}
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
		case here.text[0] == '%':
			name, text, _ := strings.Cut(here.text, " = type ")
			m.types[name] = text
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

func withoutComment(line string) string {
	quoted := false
	for i, c := range line {
		if c == ';' && !quoted {
			return line[:i]
		}
		quoted = quoted != (c == '"')
	}
	return line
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
	c := m.newCursor(line, func(name string) *lang.Expr { return lang.Int(m.declared(name)) })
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
	s := m.allocate(name, c.irType().size()).section
	s.readOnly, s.threadLocal = readOnly, slices.Contains(c.line, "thread_local")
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
	case c.accept("zeroinitializer"), c.accept("undef"), c.accept("poison"):
	case strings.HasPrefix(c.peek(), `c"`):
		for i, b := range c.characters() {
			m.write(address+int64(i), 1, int64(b))
		}
	case t.bits == 0 && !t.vector && depth < maxNesting:
		c.members(t, func(i int64) { m.fill(c, address+t.offset(i), depth+1) })
	default:
		parts := c.parts(t)
		for i, l := range c.leaves(t) {
			m.write(address+l.offset, int(l.stored()), parts[i].Eval(func(lang.Name) int64 { return 0 }))
		}
	}
}
