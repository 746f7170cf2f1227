package lang

import (
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

var syntax = textfile.Syntax{
	Newlines:     true,
	LineComments: []string{"#", "//"},
	Operators:    []string{"==", "!=", "<=", ">=", "&&", "||", "<<", ">>", "=>", "..."},
}

// ParseFile reads a .fp file.
func ParseFile(path string) (*Program, error) {
	data, err := textfile.ReadBytes(path)
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// Parse parses the contents of a .fp file. Its errors are of type *Error.
func Parse(name string, data []byte) (prog *Program, err error) {
	f, err := textfile.Decode(name, data)
	if err != nil {
		return nil, err
	}
	defer textfile.Catch(&err)
	p := parser{Scanner: textfile.NewScanner(f, &syntax, 0)}
	return p.program(), nil
}

// ParseCondition parses a condition on the final state of p, such as
// "a == 1 && 1:b == 0".
func (p *Program) ParseCondition(name, text string) (cond *Expr, err error) {
	defer textfile.Catch(&err)
	ps := parser{Scanner: textfile.NewScanner(&textfile.File{Name: name, Text: text}, &syntax, 0), owners: p.owners(), objects: p.Objects}
	e := ps.expr(1)
	if ps.Tok.Kind != textfile.EOF {
		ps.Expected("an operator")
	}
	return e, nil
}

type parser struct {
	*textfile.Scanner
	// owners is set while conditions are parsed, whose names are the program's.
	owners map[string][]Name
	// variable is set while a rule is parsed, whose modes may be variables.
	variable func(textfile.Token) (Mode, bool)
	// machine is set in a program that names one.
	machine *arch.Machine
	// objects are those declared so far.
	objects []Object
}

var declarations = []string{"thread", "object", "init", "observe", "allow", "forbid", "racy"}

func (p *parser) program() *Program {
	prog := &Program{File: p.File}
	// What speaks of the threads' names may stand above them, so it waits.
	var waiting []int
	initialised := map[string]bool{}
	for p.skipSeparators(); p.Tok.Kind != textfile.EOF; p.skipSeparators() {
		switch {
		case p.Is("arch") && p.machine == nil && len(prog.Threads) == 0:
			prog.Arch = p.architecture()
		case p.Accept("thread"):
			prog.Threads = append(prog.Threads, p.closed(p.block()))
		case p.Accept("object"):
			p.object()
			prog.Objects = p.objects
			p.endOfStatement()
		case p.Accept("init"):
			p.list(func() { prog.Init = append(prog.Init, p.binding(initialised)) })
			p.endOfStatement()
		case slices.Contains(declarations, p.Tok.Text):
			waiting = append(waiting, p.Tok.Pos)
			p.skipDeclaration()
		default:
			p.Expected("thread, object, init, observe, allow, forbid or racy", declarations...)
		}
	}
	if len(prog.Threads) == 0 {
		p.Expected(`at least one "thread { ... }"`)
	}
	if len(waiting) > 0 {
		p.owners = prog.owners()
	}
	observed := nameSet{list: []Name{}}
	for _, pos := range waiting {
		p.Seek(pos)
		if p.Accept("observe") {
			if p.Tok.Kind == textfile.Ident || p.Tok.Kind == textfile.Number || p.Is("[") {
				p.list(func() { observed.add(p.stateName()) })
			}
			prog.Observe = observed.list
		} else {
			prog.Expect = append(prog.Expect, p.expectation())
		}
		p.endOfStatement()
	}
	return prog
}

func (p *parser) architecture() string {
	p.Next()
	p.machine = arch.Named(p.Tok.Text)
	if p.machine == nil {
		names := append(arch.Names(), arch.Linux.Name)
		p.Expected(textfile.Either(names)+"; a program in C and x86 names none", names...)
	}
	p.Next()
	p.endOfStatement()
	return p.machine.Name
}

// skipDeclaration stops at the first line end that could finish one.
func (p *parser) skipDeclaration() {
	for open, last := 0, p.Next(); p.Tok.Kind != textfile.EOF && !p.Is(";"); {
		continued := open > 0 || last.Kind == textfile.Punct && last.Text != ")" && last.Text != "]"
		switch {
		case p.Tok.Kind == textfile.Newline && !continued, p.Is("thread"):
			return
		case p.Is("("):
			open++
		case p.Is(")"):
			open--
		}
		if t := p.Next(); t.Kind != textfile.Newline {
			last = t
		}
	}
}

func (p *parser) list(item func()) {
	for item(); p.Accept(","); item() {
		p.SkipNewlines()
	}
}

func (p *parser) skipSeparators() {
	for p.Tok.Kind == textfile.Newline || p.Is(";") {
		p.Next()
	}
}

func (p *parser) endOfStatement() {
	if p.Tok.Kind != textfile.Newline && p.Tok.Kind != textfile.EOF && !p.Is(";") && !p.Is("}") {
		p.Expected("the end of the line")
	}
}

func (p *parser) binding(seen map[string]bool) Binding {
	pos := p.Tok.Pos
	b := Binding{Loc: p.location()}
	if seen[b.Loc] {
		p.FailAt(pos, "%s already has an initial value", b.Loc)
	}
	seen[b.Loc] = true
	p.Expect("=")
	pos = p.Tok.Pos
	b.Value = p.unary()
	if b.Value.Op != Const && b.Value.Op != AddrOf {
		p.FailAt(pos, "expected a number or an address such as &x")
	}
	return b
}

func (p *parser) expectation() Expectation {
	e := Expectation{Claim: Claim(slices.Index(claimNames, p.Next().Text))}
	if e.Claim != Racy {
		e.Cond = p.expr(1)
	}
	if p.Accept("under") {
		e.UnderPos = int32(p.Tok.Pos)
		e.Under = p.Word("the name of a model").Text
	}
	return e
}

// stateName resolves "a", "1:a" or "x". A name that the program lacks is most
// likely a slip, so it is refused unless it is spelt out as "1:a" or "[x]".
func (p *parser) stateName() Name {
	pos := p.Tok.Pos
	if p.Accept("[") {
		loc := p.location()
		p.Expect("]")
		return Location(loc)
	}
	if p.Tok.Kind == textfile.Number {
		thread := p.Int()
		p.Expect(":")
		if thread < 0 || thread > textfile.MaxSize {
			p.FailAt(pos, "there is no thread %d", thread)
		}
		return Name{int(thread), p.Ident("a register").Text}
	}
	id := p.location()
	base, _ := SplitCell(id)
	switch same := p.owners[id]; {
	case len(same) == 1:
		return same[0]
	case slices.Contains(same, Location(id)), slices.Contains(p.owners[base], Location(base)), p.declares(base):
		return Location(id)
	case len(same) > 1:
		p.FailAt(pos, "several threads use %s; write %s or %s", id, same[0], same[1])
	}
	var known []string
	for k := range p.owners {
		known = append(known, k)
	}
	slices.Sort(known)
	p.FailAt(pos, "the program has no register or location %q%s", id, textfile.Suggest(id, known))
	return Name{}
}

func (p *parser) location() string {
	base := p.identifier("a location")
	if p.Accept(".") {
		return p.member(base)
	}
	if !p.Accept("[") {
		return base
	}
	pos, index := p.Tok.Pos, p.unary()
	if limit := int64(1) << (cellBits - 1); index.Op != Const || index.Value < -limit || index.Value >= limit {
		p.FailAt(pos, "expected a constant index below %d; write *(&%s + i) to compute one", limit, base)
	}
	p.Expect("]")
	return Cell(base, index.Value)
}

var reserved = strings.Fields("_ thread if else while unordered skip sfence mfence under")

// Reserved reports whether word cannot be a register or a location in a .fp file.
func Reserved(word string) bool { return slices.Contains(reserved, word) }

func (p *parser) identifier(what string) string {
	if Reserved(p.Tok.Text) {
		p.Expected(what)
	}
	return p.Ident(what).Text
}

func (p *parser) expr(precedence int) *Expr {
	x := p.unary()
	for operands := 1; p.Tok.Kind == textfile.Punct; p.Chain(&operands) {
		op, binds := BinaryOperator(p.Tok.Text)
		if binds < precedence {
			break
		}
		p.Next()
		p.SkipNewlines()
		x = Binary(op, x, p.expr(binds+1))
	}
	return x
}

func (p *parser) unary() *Expr {
	switch {
	case p.owners != nil && (p.Tok.Kind == textfile.Ident || p.Is("[") || p.Tok.Kind == textfile.Number && p.Peek().Text == ":"):
		return &Expr{Op: Var, Name: p.stateName()}
	case p.Tok.Kind == textfile.Number:
		return Int(p.Int())
	case p.Tok.Kind == textfile.Ident:
		if e := p.call(); e != nil {
			return e
		}
		return Reg(p.identifier("a value"))
	case p.Accept("&"):
		return Pointer(p.location())
	}
	p.Enter()
	defer p.Leave()
	switch {
	case p.Accept("-"):
		if p.Tok.Kind == textfile.Number && p.Peek().Text != ":" {
			return Int(-p.Int())
		}
		return &Expr{Op: Neg, X: p.unary()}
	case p.Accept("!"):
		return &Expr{Op: Not, X: p.unary()}
	case p.Accept("~"):
		x := p.unary()
		if x.Op == Const {
			return Int(^x.Value)
		}
		return Binary(BitXor, x, Int(-1))
	case !p.Accept("("):
		p.Expected("a value")
	}
	p.SkipNewlines()
	e := p.expr(1)
	p.SkipNewlines()
	p.Expect(")")
	return e
}
