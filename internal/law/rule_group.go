package law

import (
	"cmp"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// Law makes a law of the group.
func (g *Group) Law() *Law {
	l := &Law{Name: g.Name, Text: g.Text, Group: g, Against: g.Target, From: g.Source, Machine: g.Machine, Brief: g.brief(), Statement: strings.Join(strings.Fields(g.Text), " ")}
	for _, r := range g.Rules {
		l.Rules = append(l.Rules, r.Name)
		if len(l.Constants) < maxConstants {
			l.Constants = distinct(l.Constants, r.constants)
		}
	}
	if g.Target != "" {
		l.Kind = Compilation
	}
	if g.Mixed != nil || g.hasAssembly() { // a whole table is too long for a line
		l.Statement = strings.ToUpper(l.Brief[:1]) + l.Brief[1:] + ", of " + strconv.Itoa(len(g.Rules)) + " rules"
	}
	l.Bind = func(source, target Accepts) Rewriter {
		var set ruleSet
		for i, r := range g.Rules {
			if b := r.bind(i, source, target); b != nil {
				set = append(set, b)
			}
		}
		planter := newPlanter(set, source)
		if g.Target != "" {
			return scheme{g, set, source, target}.rewriter(planter)
		}
		r := Rewriter{Idle: len(set) == 0, Plant: planter.plant, Sites: set.sites, Apply: set.apply, Vary: set.vary, Generics: set.generics}
		r.Uncovered = set.unsketched(false)
		if r.Uncovered == "" {
			r.Sketcher, r.Uncovered = set.sketcher, set.uncovered()
		}
		return r
	}
	return l
}

// brief is a lone rule's instructions, or else says what kind of group this is.
func (g *Group) brief() string {
	switch {
	case g.Mixed != nil:
		return "a mix of " + strconv.Itoa(len(g.Mixed)) + " schemes to " + filepath.Base(g.Target)
	case g.Target != "":
		return "a scheme to " + filepath.Base(g.Target)
	case len(g.Rules) > 1:
		return strconv.Itoa(len(g.Rules)) + " rules"
	}
	r := g.Rules[0]
	return r.outline(r.left) + " → " + r.outline(r.right)
}

// outline spells the instructions of a side, without their operands.
func (r *Rule) outline(side []lang.Stmt) string {
	var words []string
	lang.Walk(side, func(s *lang.Stmt) {
		switch {
		case s.Op == lang.AnyRun:
			words = append(words, "…")
		case s.Op.Memory() && s.Mode < firstModeVariable:
			words = append(words, (&lang.Stmt{Op: s.Op, Mode: s.Mode, Kind: s.Kind}).Mnemonic())
		case s.Op.Memory(), s.Op == lang.If, s.Op == lang.While:
			words = append(words, s.Op.String())
		}
	})
	return cmp.Or(strings.Join(words, " "), "nothing")
}

// CheckFences refuses a kind of fence that its side's model does not name. lacks says
// why, or gives "".
func (g *Group) CheckFences(lacks func(kind string, right bool) string) (err error) {
	if g.Mixed != nil { // each has its own file
		for _, scheme := range g.Mixed {
			err = cmp.Or(err, scheme.CheckFences(lacks))
		}
		return err
	}
	for _, r := range g.Rules {
		for side, block := range r.sides() {
			lang.Walk(block, func(s *lang.Stmt) {
				if err == nil && s.Mode == lang.Named && lacks(s.Kind, side == 1) != "" {
					err = g.File.Errorf(int(s.Pos), "%s", lacks(s.Kind, side == 1))
				}
			})
		}
	}
	return err
}

func (g *Group) hasAssembly() bool {
	return slices.ContainsFunc(g.Rules, func(r *Rule) bool { return r.code != nil })
}

// TargetError blames a scheme for a target that is not its assembly's.
func (g *Group) TargetError(cause error) error {
	if g.Mixed != nil {
		return g.Mixed[0].TargetError(cause)
	}
	return g.File.Errorf(int(g.Rules[0].left[0].Pos), "%v", cause)
}
