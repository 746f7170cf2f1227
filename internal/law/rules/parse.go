package rules

import (
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Group is the rules of one law.
type Group struct {
	Name string
	// Target names the model to which a scheme compiles, and Source the one from
	// which, if it says. Other laws have neither.
	Source, Target string
	// Machine is the target's, or nil for C and x86.
	Machine *arch.Machine
	// Mixed lists the schemes of a mix, whose rules are its own.
	Mixed []*Group
	// Size is the bytes by which a scheme's assembly accesses a location, or 0.
	Size int
	// File is where the rules' positions point, and Slips what is legal in them but
	// may not be what was meant.
	File  *textfile.File
	Slips []*textfile.Error
	Rules []*Rule
	// Text parses to this group, after any that it mixes.
	Text string
}

// Builtins are what a .rules file may name without defining it.
type Builtins struct {
	Models []string
	// Schemes is called only for a mix.
	Schemes func() []*Group
	// Language is Linux if the rules are for that, though the file does not say so. Otherwise it is nil.
	Language *arch.Machine
}

// Parse reads a .rules file. The path of a scheme's model is taken from the directory of f.
func Parse(f *textfile.File, builtins Builtins) (groups []*Group, err error) {
	defer textfile.Catch(&err)
	p := parser{Scanner: lang.RuleScanner(f), Builtins: builtins}
	p.SkipNewlines()
	if p.Accept("arch") {
		p.Expect(arch.Linux.Name)
		p.Language = arch.Linux
	}
	seen := map[string]bool{}
	for p.SkipNewlines(); p.Tok.Kind != textfile.EOF; p.SkipNewlines() {
		start, g := p.Tok.Pos, &Group{File: f}
		switch {
		case p.Is("rule"):
			g.Rules = []*Rule{p.rule()}
			g.Name = g.Rules[0].Name
		case p.Accept("law"):
			g.Name = p.name()
			p.members(g)
		case p.Language != nil && (p.Is("scheme") || p.Is("mix")):
			p.Fail("a scheme starts from C, so it cannot be tested under a model for Linux")
		case p.Accept("scheme"):
			g.Name = p.name()
			p.scheme(g)
		case p.Accept("mix"):
			g.Name = p.name()
			p.mix(g, groups)
		default:
			p.Expected("rule, law, scheme or mix", "rule", "law", "scheme", "mix")
		}
		if seen[g.Name] {
			p.FailAt(start, "there is already a law called %s; give this one another name", g.Name)
		}
		seen[g.Name] = true
		if p.Language != nil {
			g.Text = "arch " + p.Language.Name + "\n"
		}
		for _, scheme := range g.Mixed {
			g.Text += scheme.Text
		}
		g.Text += strings.TrimSpace(f.Text[start:p.End]) + "\n"
		for _, r := range g.Rules {
			if len(g.Slips) < maxSlips && g.Mixed == nil {
				g.Slips = append(g.Slips, r.slips(f)...)
			}
		}
		groups = append(groups, g)
	}
	return groups, nil
}

// maxSlips is about how many warnings one law may get.
const maxSlips = 10

type parser struct {
	*textfile.Scanner
	Builtins
	// isa is that of any assembly, inside a scheme.
	isa *asm.ISA
}

// maxName leaves room in a file name for what a finding adds to its law's.
const maxName = 100

func (p parser) name() string {
	t := p.Word("a name")
	if len(t.Text) > maxName {
		p.FailAt(t.Pos, "this name is over the limit of %d characters", maxName)
	}
	return t.Text
}

func (p parser) members(g *Group) {
	p.SkipNewlines()
	p.Expect("{")
	seen := map[string]bool{}
	for p.SkipNewlines(); len(g.Rules) == 0 || !p.Accept("}"); p.SkipNewlines() {
		start, r := p.Tok.Pos, p.rule()
		if seen[r.Name] {
			p.FailAt(start, "%s already has a rule called %s", g.Name, r.Name)
		}
		oneInstruction := len(r.Left) == 1 && r.Left[0].Op.Memory()
		if g.Target != "" && (!oneInstruction || r.invents()) {
			p.FailAt(start, "a scheme's rule maps one instruction, and its right side uses only the variables of its left, and locations that are fresh")
		}
		seen[r.Name] = true
		g.Rules = append(g.Rules, r)
	}
}

func (p parser) rule() *Rule {
	p.Expect("rule")
	r := &Rule{Name: p.name()}
	variable := func(t textfile.Token) (lang.Mode, bool) {
		if t.Text[0] < 'A' || t.Text[0] > 'Z' || lang.RuleModeName(t.Text) {
			return 0, false
		}
		return FirstModeVariable + lang.Mode(r.Modes.declare(p.Scanner, t.Pos, t.Text)), true
	}
	start := p.Tok.Pos
	r.Left = lang.RuleBlockFor(p.Language, p.Scanner, variable)
	r.Modes.Bound = len(r.Modes.Names)
	p.SkipNewlines()
	p.Expect("=>")
	p.SkipNewlines()
	if p.Is("asm") {
		p.assembly(r, start)
		return r
	}
	r.Right = lang.RuleBlockFor(p.Language, p.Scanner, variable)
	r.SidesText = strings.TrimSpace(p.File.Text[start:p.End])
	r.resolve(p.Scanner)
	p.condition(r)
	return r
}

// condition reads any that a rule has, and the end of the rule.
func (p parser) condition(r *Rule) {
	if p.acceptLater("where") {
		r.Where = p.disjunction(r)
		r.findFresh()
	}
	if p.Tok.Kind != textfile.Newline && p.Tok.Kind != textfile.EOF && !p.Is("}") {
		p.Expected(`"where" or the end of the line`, "where")
	}
}
