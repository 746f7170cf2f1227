package terminal

import (
	"fmt"
	"maps"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
)

// coverage says how large each law's sources were, which axioms decided anything,
// and how often each rule matched.
func coverage(s *campaign.Summary) string {
	var rows [][]string
	for _, l := range s.Laws {
		var sizes, rules []string
		for _, events := range slices.Sorted(maps.Keys(l.Sizes)) {
			sizes = append(sizes, fmt.Sprintf("%d: %s", events, layout.Share(l.Sizes[events], l.Checks)))
		}
		for _, use := range l.Rules {
			rules = append(rules, use.Name+" "+layout.Count(use.Count))
		}
		own := slices.Concat(wrapped("events", sizes), wrapped("axioms", axioms(&l)), wrapped("rules", rules))
		if len(own) > 0 {
			own[0][0] = l.Law
		}
		rows = append(rows, own...)
	}
	if len(rows) == 0 {
		return ""
	}
	return "Coverage. An axiom in brackets rejected only what another also did.\n" + layout.Table("", rows)
}

func axioms(l *campaign.LawSummary) []string {
	var alone, together, never []string
	for _, use := range l.Axioms {
		switch {
		case use.Alone > 0:
			alone = append(alone, use.Name)
		case use.Count > 0:
			together = append(together, "("+use.Name+")")
		default:
			never = append(never, "never "+use.Name)
		}
	}
	return slices.Concat(alone, together, never)
}

// wrapped spreads a list over rows, of which the first has its heading.
func wrapped(heading string, items []string) (rows [][]string) {
	const width = 72
	line := ""
	for i, item := range items {
		line += item
		if i+1 < len(items) && len(line)+len(items[i+1]) <= width {
			line += ", "
			continue
		}
		rows = append(rows, []string{"", heading, line})
		heading, line = "", ""
	}
	return rows
}
