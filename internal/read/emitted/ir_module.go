package emitted

import (
	"cmp"
	"iter"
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
	// order lists the functions, and declarations has those that have no body.
	order        []string
	declarations map[string]irLine
	// internal has the functions and variables that no other file can name, and optional the functions that need not be emitted.
	internal, optional, threadLocal map[string]bool
	// constant has the variables that nobody writes, even if another file defines them.
	constant map[string]bool
	// sizes and alignments have those of the variables, even if another file defines them.
	sizes, alignments map[string]int64
	// described has the node that says what each variable is in C.
	described map[string]string
	triple    string
	// marksDefined says that it has noundef on each argument that is no struct.
	marksDefined bool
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
	m.declarations, m.sizes = map[string]irLine{}, map[string]int64{}
	m.alignments = map[string]int64{}
	m.internal, m.optional = map[string]bool{}, map[string]bool{}
	m.threadLocal, m.described = map[string]bool{}, map[string]string{}
	m.constant, m.marksDefined = map[string]bool{}, strings.Contains(o.File.Text, " noundef ")
	var globals []irLine
	var in *irFunction
	for here := range irLines(o.File.Text) {
		switch {
		case strings.HasPrefix(here.text, "#dbg_"), here.text == "{":
		case strings.HasPrefix(here.text, "define"):
			in = m.define(here)
		case here.text == "}":
			in = nil
		case in != nil:
			in.add(here)
		case strings.HasPrefix(here.text, "declare"):
			m.declarations[nameIn(here.text)] = here
		case strings.HasPrefix(here.text, "target triple"):
			m.triple = strings.Trim(here.text[strings.IndexByte(here.text, '=')+1:], ` "`)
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
		case m.Stray == nil && !irDirective().MatchString(here.text):
			m.Stray = m.File.Errorf(here.pos, "this is not LLVM IR: expected a function, a global, a type or metadata")
		}
	}
	if in != nil && m.Stray == nil {
		m.Stray = m.File.Errorf(in.lines[0].pos, "this function has no closing brace")
	}
	m.checkTriple()
	// An initial value may be the address of a later global.
	for _, pass := range []func(*cursor, string){m.place, m.initialise} {
		for _, line := range globals {
			m.global(line, pass)
		}
	}
	for _, line := range globals {
		m.aliasOfData(line)
	}
	return m
}

var irDirective = textfile.Pattern(`^(source_filename|target|module asm|uselistorder|\$|\^)`)

// irLines yields those that have something in them. It parts "define void @f() { ret void }" in three, and
// a label from what follows it.
func irLines(text string) iter.Seq[irLine] {
	return func(yield func(irLine) bool) {
		pos := 0
		for line := range strings.Lines(text) {
			start := pos
			pos += len(line)
			for rest := strings.TrimRight(withoutComment(line), " \t\n"); rest != ""; {
				trimmed := strings.TrimLeft(rest, " \t")
				start += len(rest) - len(trimmed)
				end := firstPart(trimmed)
				if !yield(irLine{strings.TrimRight(trimmed[:end], " \t"), start}) {
					return
				}
				rest, start = trimmed[end:], start+end
			}
		}
	}
}

var oneLineFunction = textfile.Pattern(`^(define .*\)[^{}]*\{)\s*\S`)

// firstPart gives the length of that.
func firstPart(line string) int {
	if name, rest := leadingSymbol(line); name != "" && strings.HasPrefix(rest, ": ") {
		return len(name) + 1
	}
	if !strings.HasSuffix(line, "}") || line == "}" {
		return len(line)
	}
	if parts := oneLineFunction().FindStringSubmatch(line); parts != nil {
		return len(parts[1])
	}
	if strings.HasPrefix(line, "ret ") && strings.Count(line, "}") > strings.Count(line, "{") {
		return len(line) - 1
	}
	return len(line)
}

// symbolName gives that of a token such as @x or @"x y".
func symbolName(token string) string {
	return strings.TrimPrefix(strings.Trim(strings.TrimPrefix(token, "@"), `"`), `\01`)
}

// nameIn gives the first that a line has.
func nameIn(line string) string {
	_, rest, _ := strings.Cut(line, "@")
	end := strings.IndexAny(rest, "( ")
	if strings.HasPrefix(rest, `"`) {
		end = strings.IndexByte(rest[1:], '"') + 2
	}
	if end < 0 {
		end = len(rest)
	}
	return symbolName(rest[:end])
}

func (m *module) define(line irLine) *irFunction {
	name := nameIn(line.text)
	linkage, _, _ := strings.Cut(line.text, "@")
	m.functions[name] = &irFunction{[]irLine{line}}
	m.order = append(m.order, name)
	m.internal[name] = strings.Contains(linkage, " internal ") || strings.Contains(linkage, " private ")
	m.optional[name] = strings.Contains(linkage, " linkonce") || strings.Contains(linkage, " weak_odr ") || strings.Contains(linkage, " available_externally ")
	return m.functions[name]
}

var otherTriple = textfile.Pattern(`^(i[3-7]86|arm(v|eb|-|$)|thumb|riscv32|powerpc-|ppc32|powerpc64-|aarch64_be|mips|s390|sparc|wasm|amdgcn|r600|nvptx|hexagon|avr|bpf|m68k|msp430|loongarch32|spir)`)

// checkTriple refuses a module whose types are not laid out as ours are.
func (m *module) checkTriple() {
	if otherTriple().MatchString(m.triple) {
		m.Refusal = m.File.Errorf(strings.Index(m.File.Text, m.triple), "the target %.60s is not supported: it must be 64-bit and little-endian", m.triple)
	}
}

func withoutComment(line string) string {
	if !strings.Contains(line, ";") {
		return line
	}
	quoted := false
	for i, c := range line {
		if c == ';' && !quoted {
			return line[:i]
		}
		quoted = quoted != (c == '"')
	}
	return line
}

// add joins an instruction that goes on to its first line: parameters, the cases of a switch, the labels of an invoke.
func (f *irFunction) add(line irLine) {
	last := &f.lines[len(f.lines)-1]
	isOpen := strings.HasSuffix(last.text, "(") || strings.HasSuffix(last.text, ",") || strings.HasPrefix(last.text, "switch") && !strings.Contains(last.text, "]")
	if isOpen || strings.HasPrefix(line.text, "to label") || line.text[0] == ')' {
		last.text += " " + line.text
		return
	}
	f.lines = append(f.lines, line)
}

// global gives a pass the type and the value of a definition. One that cannot be read is opaque.
func (m *module) global(line irLine, pass func(c *cursor, name string)) {
	c := m.newCursor(line, func(name string) *lang.Expr { return lang.Int(m.declared(name)) })
	name := symbolName(c.next())
	has := func(word string) bool { return slices.Contains(c.line, word) }
	m.internal[name] = has("internal") || has("private")
	m.threadLocal[name], m.described[name] = has("thread_local"), debugNode(line.text)
	m.constant[name] = has("constant")
	if other := symbolName(c.line[len(c.line)-1]); has("alias") && m.functions[other] != nil {
		m.functions[name] = m.functions[other]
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
	if err != nil && !has("external") {
		m.allocate(name, 0).section.opaque = true
	}
}

// aliasOfData gives one the place that it names. One that cannot be read stays opaque.
func (m *module) aliasOfData(line irLine) {
	var err error
	defer textfile.Catch(&err)
	base := ""
	c := m.newCursor(line, func(name string) *lang.Expr {
		base = name
		return lang.Int(m.declared(name))
	})
	name := symbolName(c.next())
	if !slices.Contains(c.line, "alias") || m.functions[name] != nil {
		return
	}
	c.skipUntil(func(token string) bool { return token == "alias" })
	c.next()
	size := c.irType().size()
	c.expect(",")
	t := irType{bits: 64}
	if !strings.HasPrefix(c.peek(), "getelementptr") && c.peek() != "bitcast" { // those go without their type
		t = c.irType()
	}
	address := c.parts(t)[0].Eval(func(lang.Name) int64 { return 0 })
	if like := m.symbols[base]; like != nil && like.section != nil {
		m.sizes[name] = size
		m.symbols[name] = &symbol{address: address, size: size, section: like.section, within: cmp.Or(like.within, base)}
	}
}

func (m *module) place(c *cursor, name string) {
	readOnly := c.next() == "constant"
	t := c.irType()
	if t.size() > sectionRoom {
		c.fail("it is too large")
	}
	m.sizes[name], m.alignments[name] = t.size(), cmp.Or(alignmentIn(c.tokens), t.alignment())
	if slices.Contains(c.line, "external") || slices.Contains(c.line, "extern_weak") {
		return
	}
	s := m.allocate(name, m.sizes[name]).section
	s.readOnly, s.threadLocal = readOnly, slices.Contains(c.line, "thread_local")
}

func (m *module) initialise(c *cursor, name string) {
	c.next()
	if s := m.symbols[name]; s != nil && s.section != nil && !s.section.opaque {
		m.fill(c, s.address, 0)
	}
}

// fill reads a constant with its type, and writes it at an address.
func (m *module) fill(c *cursor, address int64, depth int) {
	t := c.irType()
	switch {
	case c.accept("zeroinitializer"):
	case c.accept("undef"), c.accept("poison"):
		for i := range t.size() {
			m.unset[address+i] = true
		}
	case strings.HasPrefix(c.peek(), `c"`):
		for i, b := range c.characters() {
			m.write(address+int64(i), 1, int64(b))
		}
	case t.bits == 0 && !t.vector && depth < maxNesting:
		c.members(t, func(i int64) { m.fill(c, address+t.offset(i), depth+1) })
	default:
		named := ""
		c.global = func(name string) *lang.Expr {
			named = name
			return lang.Int(m.declared(name))
		}
		parts := c.parts(t)
		for i, l := range c.leaves(t) {
			m.write(address+l.offset, int(l.stored()), parts[i].Eval(func(lang.Name) int64 { return 0 }))
		}
		if named != "" && t.bits == 64 {
			m.pointers[address] = reference{named, m.read(address, 8) - m.declared(named)}
		}
	}
}
