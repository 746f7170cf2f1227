package litmus

import (
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/lang"
)

var trailers = []string{"exists", "forall", "final", "locations", "filter", "regions", "scopes", "~", "<"}

// question reads what follows the threads.
func (p *parser) question() {
	p.Syntax = &outside
	p.Seek(p.Tok.Pos)
	p.Quantifier, p.Cond = Forall, lang.Int(1)
	asked := false
	for p.Tok.Kind != textfile.EOF {
		switch word := strings.ToLower(p.Tok.Text); {
		case p.Accept(";"):
		case p.Accept("locations"):
			for p.Expect("["); !p.Accept("]"); {
				p.observe(p.name())
				for p.Accept("*") || p.Accept(";") || p.Accept(",") {
				}
			}
		case p.Accept("filter"):
			p.Filter = p.proposition(func(lang.Name) {})
		case p.Is("regions"), p.Is("scopes"): // for GPUs, and all the same to these models
			line, _, _ := strings.Cut(p.File.Text[p.Tok.Pos:], "\n")
			p.Seek(p.Tok.Pos + len(line))
		case asked && (p.Is("with") || p.Is("<<")): // what other tools should expect
			return
		case !asked && (word == "exists" || word == "forall" || word == "final" || word == "~" || word == "not"):
			p.Next()
			if word == "~" || word == "not" {
				p.Expect("exists")
				word = string(NotExists)
			}
			p.Quantifier = Quantifier(strings.Replace(word, "final", "exists", 1))
			p.Cond, asked = p.proposition(p.observe), true
		case p.Is("terminates"), p.Is("observed"):
			p.Fail("the condition %q is not supported", p.Tok.Text)
		case asked:
			p.Expected(`/\, \/ or the end of the file`)
		default:
			p.Expected("exists, ~exists, forall, locations or filter", trailers...)
		}
	}
}

func (p *parser) observe(n lang.Name) {
	if !p.named[n] {
		p.named[n] = true
		p.Program.Observe = append(p.Program.Observe, n)
	}
}

func (p *parser) proposition(meet func(lang.Name)) *lang.Expr {
	p.Enter()
	defer p.Leave()
	e := p.conjunction(meet)
	for operands := 1; p.Accept(`\/`); p.Chain(&operands) {
		e = lang.Binary(lang.Or, e, p.conjunction(meet))
	}
	if p.Accept("=>") {
		return lang.Binary(lang.Or, not(e), p.proposition(meet))
	}
	return e
}

func not(e *lang.Expr) *lang.Expr { return &lang.Expr{Op: lang.Not, X: e} }

func (p *parser) conjunction(meet func(lang.Name)) *lang.Expr {
	e := p.literal(meet)
	for operands := 1; p.Accept(`/\`); p.Chain(&operands) {
		e = lang.Binary(lang.And, e, p.literal(meet))
	}
	return e
}

// literal reads a comparison or a negation, and tells meet of each name in it.
func (p *parser) literal(meet func(lang.Name)) *lang.Expr {
	switch {
	case p.Accept("~"), p.Accept("not"):
		p.Enter()
		defer p.Leave()
		return not(p.literal(meet))
	case p.Is("terminates"):
		p.Fail("the condition %q is not supported", p.Tok.Text)
	case p.Accept("true"):
		return lang.Int(1)
	case p.Accept("false"):
		return lang.Int(0)
	case p.Accept("("):
		e := p.proposition(meet)
		p.Expect(")")
		return e
	}
	variable := func() *lang.Expr {
		n := p.name()
		meet(n)
		return &lang.Expr{Op: lang.Var, Name: n}
	}
	e, negated := lang.Binary(lang.Eq, variable(), nil), p.Is("!=") || p.Is("<>")
	if !negated && !p.Is("=") && !p.Is("==") {
		p.Expected(`"="`)
	}
	p.Next()
	if p.Is("[") || p.Peek().Text == ":" {
		e.Y = variable()
	} else {
		e.Y = p.value()
	}
	if negated {
		return not(e)
	}
	return e
}

// Spell writes a name as herd does: 0:r0, [x] or x[1].
func Spell(n lang.Name) string {
	if n.IsLocation() && !strings.HasSuffix(n.ID, "]") {
		return "[" + n.ID + "]"
	}
	return n.String()
}

// Spell writes one of the test's names as herd does, with [0] if the test has it so.
func (t *Test) Spell(n lang.Name) string {
	if n.IsLocation() && t.parsed != nil && t.indexed[n.ID] {
		return n.ID + "[0]"
	}
	return Spell(n)
}

// Question is the test's quantifier and condition, as herd prints them.
func (t *Test) Question() string {
	var b strings.Builder
	t.writeProposition(&b, t.Cond, false)
	return string(t.Quantifier) + " (" + b.String() + ")"
}

// expressible reports whether herd's conditions can say e.
func expressible(e *lang.Expr) bool {
	switch e.Op {
	case lang.And, lang.Or:
		return expressible(e.X) && expressible(e.Y)
	case lang.Not:
		return expressible(e.X)
	case lang.Eq, lang.Ne:
		return e.X.Op == lang.Var && e.Y.X == nil
	}
	return e.Op == lang.Const || e.Op == lang.Var
}

func (t *Test) writeProposition(b *strings.Builder, e *lang.Expr, inAnd bool) {
	switch {
	case e.Op == lang.Const:
		b.WriteString(strconv.FormatBool(e.Value != 0))
	case e.Op == lang.Var:
		t.writeProposition(b, lang.Binary(lang.Ne, e, lang.Int(0)), false)
	case e.Op == lang.Ne:
		t.writeProposition(b, not(lang.Binary(lang.Eq, e.X, e.Y)), false)
	case e.Op == lang.Not:
		b.WriteString("not (")
		t.writeProposition(b, e.X, false)
		b.WriteString(")")
	case e.Op == lang.Or && inAnd:
		b.WriteString("(")
		t.writeProposition(b, e, false)
		b.WriteString(")")
	case e.Op == lang.Or, e.Op == lang.And:
		t.writeProposition(b, e.X, e.Op == lang.And)
		b.WriteString(map[lang.Operator]string{lang.Or: ` \/ `, lang.And: ` /\ `}[e.Op])
		t.writeProposition(b, e.Y, e.Op == lang.And)
	case e.Op == lang.Eq && e.Y.X == nil:
		b.WriteString(e.X.Format(t.Spell) + "=" + t.spellValue(e.X.Name, e.Y))
	default:
		b.WriteString(e.Format(t.Spell))
	}
}

func (t *Test) spellValue(of lang.Name, e *lang.Expr) string {
	if e.Op == lang.Const && t.Unsigned(of) {
		return strconv.FormatUint(uint64(e.Value), 10)
	}
	return strings.TrimPrefix(e.Format(t.Spell), "&")
}
