package regress

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/junit"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
)

// Detail says in a few words what changed for a law.
func (l *Law) Detail() string {
	var parts []string
	switch {
	case l.Proved:
		parts = append(parts, "proved for any size")
	case l.Counterexample != nil && len(l.Breaks) == 0:
		parts = append(parts, "still false, at "+layout.Plural(l.Counterexample.Events, "event"))
	case l.Change == Same && l.Skipped == "":
		parts = append(parts, "no break found")
	}
	if len(l.Breaks) > 0 {
		parts = append(parts, fmt.Sprintf("%s, from %d events", layout.Plural(len(l.Breaks), "new cause"), l.Breaks[0].Events))
	}
	if l.StoredMended > 0 {
		parts = append(parts, fmt.Sprintf("%d of %s no longer fail", l.StoredMended, layout.Plural(l.Stored, "stored finding")))
	}
	if len(l.Mends) > 0 {
		parts = append(parts, layout.Plural(len(l.Mends), "cause")+" met only under the baseline")
	}
	if l.Change == Untested {
		parts = append(parts, "only "+layout.Plural(l.Coverage.Judged(), "check")+" for breaks gave a verdict")
	}
	if l.Skipped != "" {
		parts = append(parts, "skipped")
	}
	return strings.Join(parts, "; ")
}

func (c Replay) String() string {
	return fmt.Sprintf("%s: %s: %s → %s", c.Path, c.What, c.Before, c.After)
}

// shownStates bounds those printed for a stored answer that changed. JSON has more.
const shownStates = 3

// String gives a table by law, the stored answers that changed, and a
// counterexample for each break.
func (r *Result) String() string {
	rows, checks := [][]string{{"law", "change", "now", "checks", ""}}, uint64(0)
	for _, l := range r.Laws {
		rows = append(rows, []string{l.Law, string(l.Change), string(l.Now), layout.Count(l.Checks), l.Detail()})
		checks += l.Checks
	}
	text := fmt.Sprintf("%s against %s\n\n%s\n", r.Model, r.Baseline, layout.Table("lllr", rows))
	text += fmt.Sprintf("%d of %d stored pairs and expectations changed\n", len(r.Changes), r.Replayed)
	rows = nil
	for _, c := range r.Changes {
		rows = append(rows, []string{"  " + string(c.Change), c.String()})
		for _, state := range c.States[:min(len(c.States), shownStates)] {
			rows = append(rows, []string{"", "  " + state})
		}
	}
	text += layout.Table("", rows)
	shown := map[string]bool{}
	r.Entries(func(change Change, e *campaign.Entry) {
		if change == Broken && !shown[e.Finding.Law] {
			shown[e.Finding.Law] = true
			text += "\n" + e.Finding.String()
		}
	})
	if r.Broken {
		return text + "\nThe change breaks something.\n"
	}
	if r.Inconclusive {
		return text + "\nNo answer: " + r.whyInconclusive() + ".\n"
	}
	return text + fmt.Sprintf("\nNothing broke in %s. That is no proof, but for a law that is marked as proved.\n", layout.Plural(checks, "check"))
}

func (r *Result) whyInconclusive() string {
	switch {
	case r.Interrupted:
		return "the run was interrupted, so the change is not tested in full"
	case slices.ContainsFunc(r.Laws, func(l *Law) bool { return l.Change == Untested }):
		return "a law is not tested; give more --time or --checks"
	}
	return "every law was skipped, so the change is not tested"
}

// JUnit has a test case for each law, and for each stored answer that changed.
func (r *Result) JUnit() ([]byte, error) {
	s := junit.Suite{Name: "fencepost regress " + r.Model, Time: r.Seconds}
	for _, l := range r.Laws {
		c := junit.Case{Class: "laws", Name: l.Law, Output: l.Detail()}
		if len(l.Breaks) > 0 {
			c.Failure = &junit.Note{Message: l.Breaks[0].Finding.Title(), Text: l.Breaks[0].Finding.String()}
		} else if l.Change == Untested {
			c.Error = &junit.Note{Message: "not tested: " + l.Detail()}
		} else if l.Skipped != "" {
			c.Skipped = &junit.Note{Message: l.Skipped}
		}
		s.Cases = append(s.Cases, c)
	}
	for _, change := range r.Changes {
		c := junit.Case{Class: "stored", Name: change.Path + ": " + change.What, Output: change.String()}
		if change.Change == Broken {
			c.Failure = (&junit.Note{Message: change.String()})
			if change.Counterexample != nil {
				c.Failure.Text = change.Counterexample.Finding.String()
			}
		}
		s.Cases = append(s.Cases, c)
	}
	if r.Inconclusive {
		s.Cases = append(s.Cases, junit.Case{Class: "run", Name: "complete", Error: &junit.Note{Message: r.whyInconclusive()}})
	}
	return s.XML()
}
