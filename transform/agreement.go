package transform

import (
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// modelLaws are about one program under two models. Each comes twice: as the paper
// states it, for the paper's language, and as NAME-wide for all of ours. In the
// paper po is total within a thread and an RMW has one mode. Beyond that all three
// are false; see docs/errata.md.
func modelLaws() (paper, wide []*law.Law) {
	const (
		unordered = "unordered statements on one location"
		twoModes  = "failure modes"
	)
	for _, entry := range []struct {
		law.Law
		beyond string
		within func(*lang.Stmt) bool
	}{
		{law.Law{Name: "extend-rc11", Kind: law.Agreement, Against: "rc11", Statement: "Without assembly, the model agrees with rc11"}, unordered, orderedPerLocation},
		{law.Law{Name: "extend-ex86", Kind: law.Agreement, Against: "ex86", Statement: "In assembly alone, the model agrees with ex86"}, unordered, orderedPerLocation},
		{law.Law{Name: "drf", Kind: law.DRF, Statement: "A program whose sc executions race only on sc accesses has just its sc behaviours"}, twoModes, oneMode},
	} {
		entry.Bind = law.Unchanged
		narrow := entry.Restrict(entry.Name, "", func(p *lang.Program, _ law.Site) bool {
			within := true
			p.Walk(func(_ int, s *lang.Stmt) { within = within && entry.within(s) })
			return within
		})
		paper = append(paper, stated(narrow, "holds", entry.Statement))
		statement := "As " + entry.Name + ", also with " + entry.beyond + ", which the paper's language lacks"
		entry.Name, entry.Beyond = entry.Name+"-wide", entry.beyond
		wide = append(wide, stated(&entry.Law, law.NotInPaper, statement))
	}
	return paper, wide
}

func oneMode(s *lang.Stmt) bool { return s.FailMode == lang.NoMode || s.FailMode == s.Mode }

func orderedPerLocation(s *lang.Stmt) bool {
	for i := 1; s.Op == lang.Unordered && i < len(s.Body); i++ {
		if anyPair(s.Body[:i], s.Body[i:i+1], mayAlias) {
			return false
		}
	}
	return true
}
