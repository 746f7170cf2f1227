package transform

import (
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// modelLaws are about one program under two models. All three are false, on
// constructs that .fp has and the paper's language lacks, so each repair keeps to
// that language. See docs/reference/errata.md.
func modelLaws() (laws, repaired []*law.Law) {
	const (
		unordered = "unordered statements on one location"
		twoModes  = "failure modes"
	)
	always := func(law.Event) bool { return true }
	ordered := []law.Ban{{First: always, Second: always, Unordered: true, SameLocation: true}}
	for _, entry := range []struct {
		law.Law
		// within is the paper's language, and withinBrief describes the law kept to it.
		within      func(*lang.Stmt) bool
		withinBrief string
		bans        []law.Ban
	}{
		{law.Law{
			Name: "extend-rc11", Kind: law.Agreement, Against: "rc11", Beyond: unordered,
			Brief: "is rc11 on C alone", Statement: "Without assembly, the model agrees with rc11",
		}, orderedPerLocation, "is rc11 on ordered C", ordered},
		{law.Law{
			Name: "extend-ex86", Kind: law.Agreement, Against: "ex86", Beyond: unordered,
			Brief: "is ex86 on assembly alone", Statement: "In assembly alone, the model agrees with ex86",
		}, orderedPerLocation, "is ex86 on ordered asm", ordered},
		{law.Law{
			Name: "drf", Kind: law.DRF, Beyond: twoModes,
			Brief: "race-free means sc", Statement: "A program whose sc executions race only on sc accesses has just its sc behaviours",
		}, oneMode, "drf, with no failure mode", nil},
	} {
		entry.Bind, entry.Claim = law.Unchanged, "holds"
		entry.Builtin = true
		repair := entry.Restrict(entry.Name+"-repaired", entry.withinBrief, "the program has no "+entry.Beyond, func(p *lang.Program, _ law.Site) bool {
			within := true
			p.Walk(func(_ int, s *lang.Stmt) { within = within && entry.within(s) })
			return within
		})
		repair.Beyond, repair.Bans = "", entry.bans
		laws = append(laws, &entry.Law)
		repaired = append(repaired, repair)
	}
	return laws, repaired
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
