// Package written makes a law of some rules, by joining the parts that apply, plant and sketch them.
package written

import (
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/law/apply"
	"github.com/fencepost-fuzz/fencepost/internal/law/plant"
	"github.com/fencepost-fuzz/fencepost/internal/law/rules"
	"github.com/fencepost-fuzz/fencepost/internal/law/sketch"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// Law makes a law of a group.
func Law(g *rules.Group) *law.Law {
	l := &law.Law{Name: g.Name, Text: g.Text, Group: g, Against: g.Target, From: g.Source, Machine: g.Machine}
	l.Brief = g.Brief()
	l.Statement = strings.Join(strings.Fields(g.Text), " ")
	for _, r := range g.Rules {
		l.Rules = append(l.Rules, r.Name)
		if len(l.Constants) < rules.MaxConstants {
			l.Constants = rules.Distinct(l.Constants, r.Constants)
		}
	}
	if g.Target != "" {
		l.Kind = law.Compilation
	}
	if g.Mixed != nil || g.HasAssembly() { // a whole table is too long for a line
		l.Statement = strings.ToUpper(l.Brief[:1]) + l.Brief[1:] + ", of " + strconv.Itoa(len(g.Rules)) + " rules"
	}
	l.Bind = func(source, target law.Accepts) law.Rewriter {
		set := apply.Bind(g, source, target)
		if g.Target != "" {
			return ofScheme(apply.Scheme{Group: g, Set: set, SourceHas: source, TargetHas: target})
		}
		return ofRules(g, set, source)
	}
	return l
}

func ofRules(g *rules.Group, set apply.Set, source law.Accepts) law.Rewriter {
	r := law.Rewriter{Idle: len(set) == 0, Sites: set.Sites, Apply: set.Apply, Generics: set.Generics}
	r.Plant = plant.New(set, source).Plant
	if g.InBytes() {
		return inBytes(r, set)
	}
	r.Vary = func(p *lang.Program, at law.Site) (law.Rewrite, law.Factor) { return sketch.Vary(set, p, at) }
	r.Uncovered = sketch.Unsketched(set, false)
	if r.Uncovered == "" {
		r.Sketcher = func(omit law.Omissions) law.Sketcher { return sketch.OfRules(set, omit) }
		r.Uncovered = sketch.RulesUncovered(set)
	}
	return r
}

func ofScheme(sc apply.Scheme) law.Rewriter {
	r := law.Rewriter{Sites: sc.Sites, Apply: sc.Apply, Plant: plant.New(sc.Set, sc.SourceHas).ForScheme(), Covers: sc.Covers, Generics: sc.Generics}
	switch {
	case sc.InBytes():
		return inBytes(r, sc.Set)
	case sc.Mixed != nil:
		r.Uncovered = "it is a mix"
	case sc.Machine != nil || sc.HasAssembly():
		r.Uncovered = "its target is assembly"
	default:
		r.Uncovered = sketch.Unsketched(sc.Set, true)
	}
	if r.Uncovered == "" {
		r.Sketcher = func(omit law.Omissions) law.Sketcher { return sketch.OfScheme(sc, omit) }
		r.Uncovered = sketch.SchemeUncovered(sc)
	}
	return r
}

// inBytes leaves a law to random programs, whose accesses it gives sizes.
func inBytes(r law.Rewriter, set apply.Set) law.Rewriter {
	r.Generics, r.Uncovered = nil, law.BeyondCells
	r.Adapt = plant.NewResizer(set).Resize
	return r
}
