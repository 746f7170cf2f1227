package lang

import (
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
)

// RuleScanner and RuleBlock let the rule language share this parser. Their
// types are internal: they are no part of the library's interface.
func RuleScanner(f *textfile.File) *textfile.Scanner { return textfile.NewScanner(f, &syntax, 0) }

// RuleBlock parses one side of a rule, asking variable about each mode.
func RuleBlock(s *textfile.Scanner, variable func(textfile.Token) (Mode, bool)) []Stmt {
	return RuleBlockFor(nil, s, variable)
}

// RuleBlockFor is RuleBlock in the instructions of a machine.
func RuleBlockFor(m *arch.Machine, s *textfile.Scanner, variable func(textfile.Token) (Mode, bool)) []Stmt {
	p := parser{Scanner: s, variable: variable, machine: m}
	return p.closed(p.block())
}

// RuleMode parses the name of a mode in a rule's condition.
func RuleMode(s *textfile.Scanner) Mode {
	p := parser{Scanner: s}
	return p.mode()
}

func (p *parser) block() []Stmt {
	p.Enter()
	defer p.Leave()
	p.SkipNewlines()
	open := p.Tok.Pos
	p.Expect("{")
	var block []Stmt
	for p.skipSeparators(); !p.Accept("}"); p.skipSeparators() {
		if p.Tok.Kind == textfile.EOF || p.Is("thread") {
			p.FailAt(open, `expected "}" to close this block, found %s`, p.Tok)
		}
		block = append(block, p.stmt())
		p.endOfStatement()
	}
	return block
}

// closed refuses a block that a break or a continue would leave.
func (p *parser) closed(block []Stmt) []Stmt {
	if jump := Escape(block); jump != nil {
		p.FailAt(int(jump.Pos), "this %s needs a loop around it, with no unordered statement between the two", jump.Op)
	}
	return block
}

var statementWords = strings.Fields("store fence sfence mfence if while unordered skip break continue")

func (p *parser) stmt() Stmt {
	s := Stmt{Pos: int32(p.Tok.Pos)}
	switch {
	case p.Accept("skip"):
		s.Op = Skip
	case p.Accept("sfence"):
		s.Op, s.Mode = Fence, SF
	case p.Accept("mfence"):
		s.Op, s.Mode = Fence, MF
	case p.Accept("if"):
		s.Op = If
		s.Value = p.expr(1)
		s.Body = p.block()
		s.Else = p.elseBlock()
	case p.Is("when") && p.Peek().Text != "=":
		p.Next()
		s.Op = If
		s.Inner = true
		s.Value = p.expr(1)
		s.Body = p.block()
		s.Else = p.elseBlock()
	case p.Is("loop") && p.Peek().Text == "{":
		p.Next()
		s.Op = While
		s.Inner = true
		s.Value = Int(1)
		s.Body = p.block()
	case (p.Is("break") || p.Is("continue")) && p.Peek().Text != "=": // a register may have either name
		s.Op = Op(slices.Index(opNames, p.Next().Text))
	case p.variable != nil && p.Accept("..."):
		s.Op = AnyRun
		s.Kind = p.Ident("a variable, as in ...S").Text
	case p.Accept("while"):
		s.Op = While
		s.Value = p.expr(1)
		s.Body = p.block()
	case p.Accept("unordered"):
		s.Op, s.Body = Unordered, p.closed(p.block())
		if reg := Clash(s.Body); reg != "" {
			p.FailAt(int(s.Pos), "one of these unordered statements sets %s and another uses or sets it", reg)
		}
	case p.Is("{"):
		s.Op, s.Body = Block, p.block()
	case p.atInstruction():
		p.instruction(&s)
		if s.Op.Reads() && !s.givesNothing() {
			p.FailAt(int(s.Pos), `%[1]s gives a value; write "a = %[1]s..." or "_ = %[1]s..."`, s.Op)
		}
	case p.atWordWithOperand("free"), p.Is("free") && p.Peek().Text == "&":
		p.Next()
		s.Op, s.Addr = Free, p.expr(1)
	case p.Tok.Kind == textfile.Ident && (p.Peek().Text == "=" || p.Peek().Text == "," && p.Tok.Text != "store"):
		p.assignment(&s)
	default:
		p.Expected(`a statement, such as "store.rlx x, 1" or "a = load.acq x"`, statementWords...)
	}
	return s
}

func (p *parser) elseBlock() []Stmt {
	before := *p.Scanner
	p.SkipNewlines()
	if !p.Accept("else") {
		*p.Scanner = before
		return nil
	}
	if !p.Is("if") {
		return p.block()
	}
	p.Enter()
	defer p.Leave()
	return []Stmt{p.stmt()}
}

func (p *parser) assignment(s *Stmt) {
	var regs []string
	p.list(func() {
		if p.Accept("_") {
			regs = append(regs, "")
		} else {
			regs = append(regs, p.identifier("a register"))
		}
	})
	s.Reg = regs[0]
	p.Expect("=")
	switch {
	case p.atWordWithOperand("alloc"):
		p.Next()
		s.Op, s.Value = Alloc, p.expr(1)
	case !p.atInstruction():
		s.Op, s.Value = Assign, p.expr(1)
	default:
		p.instruction(s)
		if !s.Op.Reads() && !s.Exclusive || s.givesNothing() {
			p.FailAt(int(s.Pos), "%s gives no value to assign", s.Op)
		}
	}
	p.receive(s, regs[1:])
}

func (p *parser) atInstruction() bool {
	if p.Tok.Kind != textfile.Ident {
		return false
	}
	next := p.Peek()
	return p.atLock() || next.Text == "." || next.Kind == textfile.Ident && slices.Contains(instructionNames, p.Tok.Text)
}

var instructionNames = slices.Concat(opNames[Load:AnyRMW], []string{"fsub", "fmax", "fmin"})

func (p *parser) instruction(s *Stmt) {
	if p.atLock() {
		p.lock(s)
		return
	}
	subtracts := p.Is("fsub") // it is fadd of the negation
	s.Op = p.operation()
	if !p.Accept(".") {
		p.Expected(`a mode, as in "` + s.Op.String() + `.sc"`)
	}
	switch {
	case p.isLinux():
		p.tag(s)
	case s.Op == Fence && p.atKind():
		s.Mode, s.Kind = Named, p.Next().Text
		return
	default:
		s.Mode = p.modeOf(s.Op)
	}
	if p.machine == nil && s.Op != Fence && p.Is(".") && p.Peek().Text == "volatile" {
		p.Next()
		p.Next()
		s.Volatile = true
	}
	if p.machine != nil && (s.Op == Load || s.Op == Store) && p.Accept(".") {
		p.Expect("excl")
		s.Exclusive = true
	}
	if s.Op.Compares() && p.Accept(".") {
		pos := p.Tok.Pos
		s.FailMode = p.modeOf(s.Op)
		if p.variable == nil && !s.Valid() {
			p.FailAt(pos, "the two modes must both be C or both be assembly")
		}
	}
	if _, fetches := s.Op.Combines(); fetches && p.Accept(".") {
		s.Width = p.width()
	}
	if s.Op.Chooses() && p.Accept(".") {
		s.Width = 64
		if !p.Accept("u64") {
			s.Width = p.width()
		}
	}
	if s.Op == Fence {
		return
	}
	p.place(s)
	p.span(s)
	if s.Op.Compares() {
		s.Expected = p.operands(s, func(w *Word) **Expr { return &w.Expected })
	}
	if s.Op != Load {
		s.Value = p.operands(s, func(w *Word) **Expr { return &w.Value })
	}
	if p.isLinux() && s.Op == FetchAdd && p.Accept("unless") {
		s.Expected = p.expr(1)
	}
	if subtracts {
		negate(s)
	}
}

func (p *parser) place(s *Stmt) {
	if p.Accept("*") {
		s.Addr = p.unary()
	} else {
		s.Loc = p.location()
	}
}

// negate changes the sign of the operand of s. The upper half of a long one takes a carry
// if the lower is 0.
func negate(s *Stmt) {
	s.MapRest(func(w *Word) { w.Value = Binary(Sub, Binary(Eq, s.Value, Int(0)), Binary(Add, w.Value, Int(1))) })
	if s.Value.Op == Const {
		s.Value = Int(-s.Value.Value)
	} else {
		s.Value = &Expr{Op: Neg, X: s.Value}
	}
}

func (p *parser) operation() Op {
	known := instructionNames
	if p.variable != nil {
		known = append(slices.Clip(known), AnyRMW.String())
	}
	if !slices.Contains(known, p.Tok.Text) {
		p.Expected("one of "+strings.Join(known, ", "), known...)
	}
	if p.Accept("fsub") {
		return FetchAdd
	}
	return Op(slices.Index(opNames, p.Next().Text))
}

// atKind reports whether the word after "fence." is left for a model to name.
func (p *parser) atKind() bool { return p.Tok.Kind == textfile.Ident && NamesKind(p.Tok.Text) }

// NamesKind reports whether a model may give that name to a kind of fence. It starts
// with a small letter, and is no way to write a mode.
func NamesKind(word string) bool {
	mistaken := word == "mfence" || word == "sfence" || word == "consume" || strings.HasPrefix(word, "memory_order")
	return word != "" && word[0] >= 'a' && word[0] <= 'z' && !RuleModeName(word) && !mistaken
}

func (p *parser) width() Width {
	for _, w := range narrowWidths {
		if p.Accept(w.String()) {
			return w
		}
	}
	p.Expected("a width (i8, u8, i16, u16, i32, u32)")
	return 0
}

func (p *parser) modeOf(op Op) Mode {
	if p.variable != nil && p.Tok.Kind == textfile.Ident {
		if m, ok := p.variable(p.Tok); ok {
			p.Next()
			return m
		}
	}
	if p.machine != nil && p.Accept(AcqPC.String()) {
		return AcqPC
	}
	if p.machine == nil && (op == Load || op == Store) && p.Accept(UN.String()) {
		return UN
	}
	pos, m := p.Tok.Pos, p.mode()
	if p.machine == nil && !op.Takes(m) { // a machine's model says which it has
		var names []string
		for _, m := range op.Modes() {
			names = append(names, m.String())
		}
		p.FailAt(pos, "%s has no mode %s; expected one of %s", op, m, strings.Join(names, ", "))
	}
	return m
}

var cModeNames = map[string]Mode{"relaxed": Rlx, "acquire": Acq, "release": Rel, "acq_rel": AcqRel, "seq_cst": SC}

// RuleModeName reports whether a word is the name of a mode, in any case of
// letters, and so cannot be a variable.
func RuleModeName(word string) bool {
	_, inC := cModeNames[strings.ToLower(word)]
	return inC || slices.Contains(modeNames, strings.ToLower(word))
}

func (p *parser) mode() Mode {
	word := strings.ToLower(p.Tok.Text)
	if m, inC := cModeNames[word]; inC && word != p.Tok.Text { // as cat spells ACQ_REL
		p.Next()
		return m
	}
	i := slices.Index(modeNames, word)
	if i <= 0 {
		if m, ok := cModeNames[p.Tok.Text]; ok {
			p.Fail("expected a mode, found %s; did you mean %q?", p.Tok, m)
		}
		p.Expected("a mode ("+strings.Join(modeNames[NA:SF], ", ")+")", modeNames[NA:SF]...)
	}
	p.Next()
	return Mode(i)
}
