package rules

import (
	"cmp"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/fencepost-fuzz/fencepost/lang"
)

// Brief is a lone rule's instructions, or else says what kind of group this is.
func (g *Group) Brief() string {
	switch {
	case g.Mixed != nil:
		return "a mix of " + strconv.Itoa(len(g.Mixed)) + " schemes to " + filepath.Base(g.Target)
	case g.Target != "":
		return "a scheme to " + filepath.Base(g.Target)
	case len(g.Rules) > 1:
		return strconv.Itoa(len(g.Rules)) + " rules"
	}
	r := g.Rules[0]
	return r.outline(r.Left) + " → " + r.outline(r.Right)
}

// outline spells the instructions of a side, without their operands.
func (r *Rule) outline(side []lang.Stmt) string {
	var words []string
	lang.Walk(side, func(s *lang.Stmt) {
		switch {
		case s.Op == lang.AnyRun:
			words = append(words, "…")
		case s.Op.Memory() && s.Mode < FirstModeVariable:
			words = append(words, (&lang.Stmt{Op: s.Op, Mode: s.Mode, Kind: s.Kind, Volatile: s.Volatile}).Mnemonic()+s.Span.String())
		case s.Op.Memory(), s.Op == lang.If, s.Op == lang.While, s.Op == lang.Alloc, s.Op == lang.Free:
			words = append(words, s.Op.String()+s.Span.String())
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
		for side, block := range r.Sides() {
			lang.Walk(block, func(s *lang.Stmt) {
				if err == nil && s.Mode == lang.Named && lacks(s.Kind, side == 1) != "" {
					err = g.File.Errorf(int(s.Pos), "%s", lacks(s.Kind, side == 1))
				}
			})
		}
	}
	return err
}

// HasAssembly reports whether some right side is that.
func (g *Group) HasAssembly() bool {
	return slices.ContainsFunc(g.Rules, func(r *Rule) bool { return r.Code != nil })
}

// InBytes reports whether some rule is. The group may be nil.
func (g *Group) InBytes() bool {
	return g != nil && slices.ContainsFunc(g.Rules, func(r *Rule) bool { return r.InBytes })
}

// TargetError blames a scheme for a target that is not its assembly's.
func (g *Group) TargetError(cause error) error {
	if g.Mixed != nil {
		return g.Mixed[0].TargetError(cause)
	}
	return g.File.Errorf(int(g.Rules[0].Left[0].Pos), "%v", cause)
}

// Note says what a rewrite by the rule did.
func (r *Rule) Note() string { return "rule " + r.Name }
