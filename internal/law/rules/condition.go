package rules

import (
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Truth is the value of a condition, of which a part may not be known yet.
type Truth int8

const (
	No Truth = iota
	maybe
	Yes
)

// TruthOf is Yes or No.
func TruthOf(holds bool) Truth {
	if holds {
		return Yes
	}
	return No
}

// A Situation is what is known of an instance. A mode that is not known is NoMode.
// known and holds have a bit for each of the rule's facts.
type Situation struct {
	Modes        *Modes
	Known, Holds uint64
}

// A condition is a where clause.
type condition func(Situation) Truth

// Allows evaluates the condition, as far as it is known.
func (r *Rule) Allows(s Situation) Truth {
	if r.Where == nil {
		return Yes
	}
	return r.Where(s)
}

func (p parser) disjunction(r *Rule) condition {
	return p.chain("||", Yes, func() condition {
		return p.chain("&&", No, func() condition { return p.atom(r) })
	})
}

// chain reads operands joined by op, whose value is decisive if any of theirs is.
func (p parser) chain(op string, decisive Truth, operand func() condition) condition {
	var operands []condition
	for more := true; more; more = p.acceptLater(op) {
		p.SkipNewlines()
		operands = append(operands, operand())
	}
	return func(s Situation) Truth {
		result := Yes - decisive
		for _, c := range operands {
			switch c(s) {
			case decisive:
				return decisive
			case maybe:
				result = maybe
			}
		}
		return result
	}
}

// acceptLater takes a word that may stand on a later line.
func (p parser) acceptLater(word string) bool {
	before := *p.Scanner
	p.SkipNewlines()
	if p.Accept(word) {
		return true
	}
	*p.Scanner = before
	return false
}

var comparisons = map[string]func(below, above bool) bool{
	"==": func(below, above bool) bool { return below && above },
	"!=": func(below, above bool) bool { return !below || !above },
	"<=": func(below, _ bool) bool { return below },
	">=": func(_, above bool) bool { return above },
	"<":  func(below, above bool) bool { return below && !above },
	">":  func(below, above bool) bool { return above && !below },
}

func (p parser) atom(r *Rule) condition {
	p.Enter()
	defer p.Leave()
	switch {
	case p.Accept("!"):
		c := p.atom(r)
		return func(s Situation) Truth { return Yes - c(s) }
	case p.Accept("("):
		c := p.disjunction(r)
		p.SkipNewlines()
		p.Expect(")")
		return c
	case p.Is("c"), p.Is("asm"):
		asm := p.Next().Text == "asm"
		p.Expect("(")
		a := p.mode(r)
		p.Expect(")")
		return onModes(a, a, func(m, _ lang.Mode) bool { return m.Asm() == asm })
	case p.Tok.Kind == textfile.Ident && p.Peek().Text == "(":
		return p.fact(r)
	}
	a := p.mode(r)
	compare := comparisons[p.Tok.Text]
	if compare == nil {
		p.Expected("one of ==, !=, <=, >=, <, >")
	}
	p.Next()
	return onModes(a, p.mode(r), func(m, n lang.Mode) bool { return compare(m.AtMost(n), n.AtMost(m)) })
}

func onModes(a, b lang.Mode, holds func(m, n lang.Mode) bool) condition {
	return func(s Situation) Truth {
		m, n := s.Modes.Of(a), s.Modes.Of(b)
		if m == lang.NoMode || n == lang.NoMode {
			return maybe
		}
		return TruthOf(holds(m, n))
	}
}

func (p parser) mode(r *Rule) lang.Mode {
	if i := slices.Index(r.Modes.Names, p.Tok.Text); i >= 0 {
		p.Next()
		return FirstModeVariable + lang.Mode(i)
	}
	if p.Tok.Kind == textfile.Ident && p.Tok.Text[0] <= 'Z' && !lang.RuleModeName(p.Tok.Text) {
		p.Fail("%s is not a mode variable of this rule%s", p.Tok.Text, textfile.Suggest(p.Tok.Text, r.Modes.Names))
	}
	return lang.RuleMode(p.Scanner)
}

// maxFacts lets those of a rule fit in a word.
const maxFacts = 64

// fact reads one, such as "private(X)" or "uses(S, A)".
func (p parser) fact(r *Rule) condition {
	start := p.Tok.Pos
	f := Fact{Name: FactName(p.Tok.Text)}
	if !slices.Contains(factNames, p.Tok.Text) {
		p.Expected("a fact ("+strings.Join(factNames, ", ")+")", factNames...)
	}
	p.Next()
	p.Expect("(")
	if f.OfRun() {
		f.Run = p.variable("a run", &r.Runs)
	}
	switch f.Name {
	case Uses:
		p.Expect(",")
		f.About = p.variable("a location, register or value", &r.Locs, &r.Regs, &r.Values)
	case Private, Readonly, SoleWriter, Fresh:
		f.About = p.variable("a location", &r.Locs)
	}
	if f.Name == Fresh && r.Locs.Index(f.About) < r.Locs.Bound {
		p.FailAt(start, "%s is on the left, so the source has it; a fresh location is on the right alone", f.About)
	}
	p.Expect(")")
	if !slices.Contains(r.Facts, f) {
		r.Facts = append(r.Facts, f)
	}
	if len(r.Facts) > maxFacts {
		p.FailAt(start, "the rule is over the limit of %d facts", maxFacts)
	}
	i := slices.Index(r.Facts, f)
	return func(s Situation) Truth {
		if s.Known>>i&1 == 0 {
			return maybe
		}
		return TruthOf(s.Holds>>i&1 != 0)
	}
}

// variable reads the name of one of those kinds.
func (p parser) variable(what string, kinds ...*variables) string {
	var names []string
	for _, kind := range kinds {
		names = append(names, kind.Names...)
	}
	p.Accept("...")
	if !slices.Contains(names, p.Tok.Text) {
		p.Fail("expected %s of this rule, found %s%s", what, p.Tok, textfile.Suggest(p.Tok.Text, names))
	}
	return p.Next().Text
}

// findFresh notes the locations without whose freshness the condition cannot hold.
func (r *Rule) findFresh() {
	for i, f := range r.Facts {
		if f.Name == Fresh && r.Allows(Situation{Modes: new(Modes), Known: 1 << i}) == No {
			r.Fresh |= 1 << r.Locs.Index(f.About)
		}
	}
}
