// Package transform holds the laws: the optimisations and compilation schemes of
// the paper, and those that users write in the rule language or in Go.
package transform

import (
	"math"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/arch"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/law/rules"
	"github.com/fencepost-fuzz/fencepost/internal/law/written"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// A Law is a claim that a family of transformations is sound.
type Law law.Handle

func wrap(l *law.Law) *Law { return (*Law)(l.Handle()) }

// Name is the name by which the command line knows the law.
func (l *Law) Name() string { return law.Of(l).Name }

// Statement says in a line what the law claims.
func (l *Law) Statement() string { return law.Of(l).Statement }

// Targets returns every program that the law makes of p.
func (l *Law) Targets(p *lang.Program) (targets []*lang.Program) {
	r := law.Of(l).Bind(lang.Op.Takes, lang.Op.Takes)
	r.Sites(p, false, func(site law.Site) {
		for at := range site.Instances(math.MaxUint64) {
			if target := r.Apply(p, at).Target; target != nil {
				targets = append(targets, target.Clone())
			}
		}
	})
	return targets
}

// New makes a law of a transformation written in Go. rewrite is given a copy of
// a program, and returns the programs that it may become, the same ones each
// time. They must keep the source's threads, registers and locations.
func New(name string, rewrite func(*lang.Program) []*lang.Program) *Law {
	targets := func(p *lang.Program) []*lang.Program {
		defer func() {
			if cause := recover(); cause != nil {
				panic(law.Panic{Source: p, Value: cause})
			}
		}()
		list := rewrite(p.Clone())
		if slices.Contains(list, nil) {
			panic("the transformation returned a nil program")
		}
		return list
	}
	return wrap(&law.Law{Name: name, Brief: "written in Go", Statement: "a transformation written in Go", Bind: func(_, _ law.Accepts) law.Rewriter {
		return law.Rewriter{
			Sites: func(p *lang.Program, _ bool, visit func(law.Site)) {
				for i := range targets(p) {
					visit(law.Site{Choice: i})
				}
			},
			Apply: func(p *lang.Program, at law.Site) law.Rewrite { return law.Rewrite{Target: targets(p)[at.Choice]} },
		}
	}})
}

// Lookup finds a law by name among more, then among those built in.
func Lookup(name string, more ...*Law) (*Law, error) {
	var names []string
	for _, list := range []func() []*Law{func() []*Law { return more }, Builtins, Mappings} { // each is parsed only if it is reached
		for _, l := range list() {
			if l.Name() == name {
				return l, nil
			}
			names = append(names, l.Name())
		}
	}
	return nil, textfile.Usagef("there is no law %q (see fencepost laws)%s", name, textfile.Suggest(name, names))
}

// ParseRules parses the contents of a .rules file. The path of a scheme's model is
// taken from the directory of name. Its errors are of type *lang.Error.
func ParseRules(name string, data []byte) ([]*Law, error) {
	return parse(name, data, builtinSchemes)
}

// parse lets a mix name the given schemes too.
func parse(name string, data []byte, schemes func() []*rules.Group) ([]*Law, error) {
	f, err := textfile.Decode(name, data)
	if err != nil {
		return nil, err
	}
	groups, err := rules.Parse(f, rules.Builtins{Models: arch.Models(), Schemes: schemes})
	if err != nil {
		return nil, err
	}
	laws := make([]*Law, len(groups))
	for i, g := range groups {
		laws[i] = wrap(written.Law(g))
	}
	return laws, nil
}

// LoadRules reads a .rules file.
func LoadRules(path string) ([]*Law, error) {
	data, err := textfile.ReadBytes(path)
	if err != nil {
		return nil, err
	}
	return ParseRules(path, data)
}
