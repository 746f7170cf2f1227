package rules

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/read/asm"
)

// scheme reads what follows the name of one.
func (p parser) scheme(g *Group) {
	if p.Accept("from") {
		g.Source = p.model()
	}
	p.Expect("to")
	g.Target = p.model()
	g.Machine = arch.OfModel(g.Target)
	if slices.Contains(p.Models, g.Target) {
		p.isa = asm.Of(g.Machine)
		p.members(g)
	} else {
		p.membersInAnyISA(g)
	}
	g.Size = accessSize(p.Scanner, g.Rules, func(r *Rule) int { return int(r.Left[0].Pos) })
}

// membersInAnyISA is for a target that is a file: the assembly itself shows what it is
// written in. If it fits none, the fault is that of the one which read furthest.
func (p parser) membersInAnyISA(g *Group) {
	start := *p.Scanner
	var furthest *textfile.Error
	for _, machine := range append([]*arch.Machine{nil}, arch.All...) {
		*p.Scanner, p.isa = start, asm.Of(machine)
		g.Rules, g.Machine = nil, machine
		fault, failed := errors.AsType[*textfile.Error](p.tryMembers(g))
		if !failed {
			return
		}
		if furthest == nil || cmp.Or(fault.Line-furthest.Line, fault.Column-furthest.Column) > 0 {
			furthest = fault
		}
	}
	panic(furthest)
}

func (p parser) tryMembers(g *Group) (err error) {
	defer textfile.Catch(&err)
	p.members(g)
	return nil
}

// model reads a built-in name, or a path in quotes.
func (p parser) model() string {
	if p.Tok.Kind != textfile.String {
		ahead := *p.Scanner
		if !slices.Contains(p.Models, ahead.Word("a model").Text) {
			p.Expected("a path in quotes, or one of "+strings.Join(p.Models, ", "), p.Models...)
		}
		return p.Word("a model").Text
	}
	path := filepath.FromSlash(strings.Trim(p.Tok.Text, `"`))
	if !filepath.IsAbs(path) {
		path = filepath.Dir(p.File.Name) + string(filepath.Separator) + path // Join could make it a built-in name
	}
	if info, err := os.Stat(path); err != nil || info.IsDir() {
		p.Fail("there is no file %s; a model's path is taken from the directory of the rules", path)
	}
	p.Next()
	return path
}

// mix reads the schemes of one, each of which is earlier in the file or built in.
func (p parser) mix(g *Group, earlier []*Group) {
	p.SkipNewlines()
	open := p.Tok.Pos
	p.Expect("{")
	for p.SkipNewlines(); len(g.Mixed) == 0 || !p.Accept("}"); p.SkipNewlines() {
		start := p.Tok.Pos
		p.join(g, p.schemeNamed(earlier), start)
		p.Accept(",")
	}
	if len(g.Mixed) < 2 {
		p.FailAt(open, "a mix needs at least two schemes")
	}
	g.Size = accessSize(p.Scanner, g.Rules, func(*Rule) int { return open })
}

func (p parser) schemeNamed(earlier []*Group) *Group {
	name := p.Word("the name of a scheme")
	var names []string
	for _, g := range slices.Concat(earlier, p.Schemes()) {
		switch {
		case g.Name == name.Text && (g.Target == "" || g.Mixed != nil):
			p.FailAt(name.Pos, "%s is not a scheme; a mix lists schemes", g.Name)
		case g.Name == name.Text:
			return g
		}
		names = append(names, g.Name)
	}
	panic(p.File.Errorf(name.Pos, "there is no scheme %s above this line or built in%s", name.Text, textfile.Suggest(name.Text, names)))
}

// join adds a scheme to a mix.
func (p parser) join(mix, scheme *Group, pos int) {
	switch {
	case slices.Contains(mix.Mixed, scheme):
		p.FailAt(pos, "%s is already in this mix", scheme.Name)
	case len(mix.Mixed) > 0 && (scheme.Target != mix.Target || scheme.Machine != mix.Machine):
		p.FailAt(pos, "%s is to %s, and %s is to %s; the schemes of a mix have one target", scheme.Name, scheme.Target, mix.Mixed[0].Name, mix.Target)
	case scheme.Source != "" && mix.Source != "" && scheme.Source != mix.Source:
		p.FailAt(pos, "%s is from %s, and an earlier one is from %s; the schemes of a mix have one source", scheme.Name, scheme.Source, mix.Source)
	}
	mix.Source = cmp.Or(mix.Source, scheme.Source)
	mix.Target, mix.Machine = scheme.Target, scheme.Machine
	mix.Mixed = append(mix.Mixed, scheme)
	for _, r := range scheme.Rules {
		member := *r
		member.Name = scheme.Name + "/" + r.Name
		member.Scheme = len(mix.Mixed) - 1
		mix.Rules = append(mix.Rules, &member)
	}
}
