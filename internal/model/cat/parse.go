package cat

import (
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

var syntax = textfile.Syntax{
	LineComments: []string{"//", "#"},
	MLComments:   true,
	FlatComments: true,
	CComments:    true,
	IdentChars:   "-.'",
	Operators:    []string{"^-1", "^+", "^*", "++", "->", "||", "&&"},
}

type position struct {
	file   *textfile.File
	offset int
}

func (p position) fail(format string, args ...any) { panic(p.file.Errorf(p.offset, format, args...)) }

// An expr is a name, an operator with operands, or a binding form.
type expr struct {
	position
	op       string // "name", "apply", "tuple", "fun", "let", "try", or the operator
	name     string
	args     []*expr
	params   []string
	bindings *bindings
}

type bindings struct {
	recursive bool
	names     []string
	values    []*expr
}

// An instruction is a let, a check, a procedure or a call.
type instruction struct {
	position
	op       string // "check", "cos" for an include that names co, or the keyword
	name     string
	bindings *bindings
	check    Check
	value    *expr
	params   []string
	body     []instruction
}

type parser struct {
	*textfile.Scanner
	loader *loader
	// flat is the text up to offset copied, with its includes written out.
	flat   strings.Builder
	copied int
	// skipping is set in the branch of an "if" that is not taken.
	skipping bool
}

var (
	starters = strings.Fields("let acyclic irreflexive empty flag undefined_unless include show unshow procedure call if with")
	keywords = append(strings.Fields("rec and in as try fun else end begin from match"), starters...)
	// stoppers end an expression, though they may be bound as names.
	stoppers = strings.Fields("when then enum instructions assert")
	// lacking holds the words that begin a construct of herd's that we refuse.
	lacking = map[string]string{
		"forall": "forall", "events": "events", "debug": "debug",
	}
)

func (p *parser) here() position { return position{p.File, p.Tok.Pos} }

func (p *parser) refuse(construct string) {
	p.Fail("the cat construct %q is not supported; write the model without it", construct)
}

// title reads the optional words or string with which a file begins.
func (p *parser) title() string {
	start := p.Tok.Pos
	var words []string
	for len(words) < 8 && (p.Tok.Kind == textfile.String || p.Tok.Kind == textfile.Ident || p.Tok.Kind == textfile.Number) {
		if slices.Contains(starters, p.Tok.Text) || lacking[p.Tok.Text] != "" || slices.Contains(stoppers[2:], p.Tok.Text) || p.Is("macros") && p.Peek().Kind == textfile.String {
			break
		}
		if len(words) > 0 && p.Tok.Kind != textfile.String && strings.Contains(p.File.Text[start:p.Tok.Pos], "\n") {
			break
		}
		if p.Tok.Kind == textfile.Ident && p.Peek().Kind == textfile.Ident && len(words) == 0 {
			// "acylic po" is a slip, and not a title.
			if hint := textfile.Suggest(p.Tok.Text, starters[1:4]); hint != "" {
				p.Expected("a definition or an axiom", starters...)
			}
		}
		words = append(words, strings.Trim(p.Next().Text, `"`))
	}
	p.Accept("catdep") // we see for ourselves whether a model needs the events of registers
	return strings.Join(slices.DeleteFunc(words, func(word string) bool { return word == "catdep" }), " ")
}

func (p *parser) instructions() []instruction {
	p.Enter()
	defer p.Leave()
	var list []instruction
	for p.Tok.Kind != textfile.EOF && !p.Is("end") && !p.Is("else") {
		list = p.instruction(list)
	}
	return list
}

func (p *parser) instruction(list []instruction) []instruction {
	in := instruction{position: p.here(), op: p.Tok.Text}
	switch {
	case lacking[in.op] != "":
		p.refuse(lacking[in.op])
	case p.Accept("let"):
		in.bindings = p.bindings()
		if at := p.here(); in.bindings.recursive && p.Accept("when") {
			// The relations only grow, so a check of each step is one of the last.
			condition := instruction{position: at, op: "check"}
			p.check(&condition)
			return append(list, in, condition)
		}
	case p.Accept("enum"):
		in.name, in.params = p.enum()
	case p.Accept("instructions"):
		p.declaration()
	case p.Accept("with"):
		in.name = p.name()
		p.Expect("from")
		in.value = p.expr()
	case p.Accept("include"):
		return append(list, p.include(in.position)...)
	case p.Accept("if"):
		return append(list, p.variant()...)
	case p.Accept("show"), p.Accept("unshow"): // these choose what herd draws
		for p.expr(); p.Accept(","); {
			p.expr()
		}
		p.label()
		return list
	case p.Accept("procedure"):
		in.name, in.params = p.name(), p.params()
		p.Expect("=")
		in.body = p.instructions()
		p.Expect("end")
	case p.Accept("call"):
		in.name, in.value = p.name(), p.atom()
		in.check.Name = p.label()
	case p.Accept("flag"), p.Accept("undefined_unless"):
		p.check(&in)
	case p.Accept("assert"): // one that fails is raised as a flag
		p.check(&in)
		in.op = "flag"
		in.check.Negated = !in.check.Negated
	default:
		in.op = "check"
		p.check(&in)
	}
	return append(list, in)
}

func (p *parser) check(in *instruction) {
	in.check.Negated = p.Accept("~")
	test := slices.Index(testNames, p.Tok.Text)
	if test < 0 {
		p.Expected("let, acyclic, irreflexive, empty or another instruction", starters...)
	}
	p.Next()
	in.check.Test, in.value = Test(test), p.expr()
	text := strings.Join(strings.Fields(p.File.Text[in.offset:p.End]), " ")
	in.check.Name = p.label()
	if in.check.Name == "" {
		in.check.Name = text
	}
}

func (p *parser) label() string {
	if p.Accept("as") {
		return p.Word("a name").Text
	}
	return ""
}

// variant reads the rest of `if "name" ... else ... end`.
func (p *parser) variant() []instruction {
	taken := p.condition()
	outer := p.skipping
	p.skipping = outer || !taken
	list := p.instructions()
	var other []instruction
	p.skipping = outer || taken
	if p.Accept("else") {
		other = p.instructions()
	}
	p.skipping = outer
	p.Expect("end")
	if taken {
		return list
	}
	return other
}

func (p *parser) name() string {
	if slices.Contains(keywords, p.Tok.Text) {
		p.Expected("a name")
	}
	return p.Ident("a name").Text
}

func (p *parser) params() []string {
	if !p.Accept("(") {
		return []string{p.name()}
	}
	names := []string{}
	for !p.Accept(")") {
		if len(names) > 0 {
			p.Expect(",")
		}
		names = append(names, p.name())
	}
	return names
}

func (p *parser) bindings() *bindings {
	b := &bindings{recursive: p.Accept("rec")}
	for more := true; more; more = p.Accept("and") {
		if p.Is("(") {
			p.refuse("let with a tuple pattern")
		}
		b.names = append(b.names, p.name())
		b.values = append(b.values, p.function("="))
		name := b.names[len(b.names)-1]
		p.loader.bindsEX = p.loader.bindsEX || name == "EX" && b.values[len(b.values)-1].op != "try"
	}
	return b
}

// function reads any parameters, the separator and the body.
func (p *parser) function(separator string) *expr {
	if p.Accept(separator) {
		return p.expr()
	}
	if !p.Is("(") && p.Tok.Kind != textfile.Ident {
		p.Expect(separator)
	}
	p.Enter()
	defer p.Leave()
	return &expr{position: p.here(), op: "fun", params: p.params(), args: []*expr{p.function(separator)}}
}

func (p *parser) expr() *expr {
	p.Enter()
	defer p.Leave()
	e := &expr{position: p.here(), op: p.Tok.Text}
	switch {
	case p.Accept("let"):
		e.bindings = p.bindings()
		if p.Is("when") {
			p.refuse("when inside an expression")
		}
		p.Expect("in")
		e.args = []*expr{p.expr()}
	case p.Accept("try"):
		first := p.expr()
		p.Expect("with")
		e.args = []*expr{first, p.expr()}
	case p.Accept("fun"):
		return p.function("->")
	default:
		return p.infix(0)
	}
	return e
}

var infixes = []string{"|", "++", ";", `\`, "&", "*"}

func (p *parser) infix(level int) *expr {
	if level == len(infixes) {
		return p.unary()
	}
	e := p.infix(level + 1)
	if !p.Is(infixes[level]) {
		return e
	}
	e = &expr{position: p.here(), op: infixes[level], args: []*expr{e}}
	for p.Accept(e.op) {
		e.args = append(e.args, p.infix(level+1))
	}
	return e
}

// startsOperand tells the product "A * B" from the closure in "r* as name".
func (p *parser) startsOperand(t textfile.Token) bool {
	switch t.Kind {
	case textfile.Ident:
		return !slices.Contains(keywords, t.Text) && lacking[t.Text] == "" && !slices.Contains(stoppers, t.Text)
	case textfile.Number:
		return true
	}
	return t.Text == "(" || t.Text == "[" || t.Text == "{"
}

func (p *parser) product() bool {
	ahead := *p.Scanner
	ahead.Next()
	if ahead.Is("~") {
		ahead.Next()
	}
	return p.startsOperand(ahead.Tok)
}

func (p *parser) unary() *expr {
	if at := p.here(); p.Accept("~") {
		p.Enter()
		defer p.Leave()
		return &expr{position: at, op: "~", args: []*expr{p.unary()}}
	}
	e := p.atom()
	for depth := 0; ; depth++ {
		if depth > textfile.MaxDepth {
			p.Fail("nesting is over the limit of %d levels", textfile.MaxDepth)
		}
		switch at := p.here(); {
		case p.Accept("^"): // with spaces in it
			p.Expect("-")
			p.Expect("1")
			e = &expr{position: at, op: "^-1", args: []*expr{e}}
		case p.Is("+"), p.Is("^+"), p.Is("^*"), p.Is("?"), p.Is("^-1"), p.Is("*") && !p.product():
			e = &expr{position: at, op: "^" + strings.TrimPrefix(p.Next().Text, "^"), args: []*expr{e}}
		case (e.op == "name" || e.op == "apply") && p.startsOperand(p.Tok):
			e = &expr{position: e.position, op: "apply", args: []*expr{e, p.atom()}}
		default:
			return e
		}
	}
}

func (p *parser) atom() *expr {
	e := &expr{position: p.here(), op: p.Tok.Text}
	switch {
	case p.Accept("0"):
	case p.Accept("{"):
		for !p.Accept("}") {
			if len(e.args) > 0 {
				p.Expect(",")
			}
			e.args = append(e.args, p.expr())
		}
	case p.Accept("["):
		e.args = []*expr{p.expr()}
		p.Expect("]")
	case p.Accept("begin"):
		e = p.expr()
		p.Expect("end")
	case p.Accept("("):
		for e.op = "tuple"; !p.Accept(")"); e.args = append(e.args, p.expr()) {
			if len(e.args) > 0 && !p.Accept(",") {
				p.Expected(`")"`)
			}
		}
		if len(e.args) == 1 {
			return e.args[0]
		}
	case p.Accept("match"):
		p.cases(e)
	case p.Accept("if"):
		return p.alternative()
	case p.Is("'"):
		p.refuse("'tag")
	case p.Is("try"), p.Is("fun"):
		return p.expr()
	case p.Tok.Kind == textfile.Ident && !slices.Contains(keywords, p.Tok.Text):
		e.op, e.name = "name", p.Next().Text
		p.loader.namesEX = p.loader.namesEX || e.name == "EX"
	default:
		p.Expected("a set or a relation")
	}
	return e
}
