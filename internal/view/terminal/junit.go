package terminal

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/file/junit"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
)

// JUnit has a test case for each law of a campaign, and one for each bug. A new bug fails, a known one is
// skipped, and one that is fixed passes.
func JUnit(s *campaign.Summary) ([]byte, error) {
	suite := junit.Suite{Name: "fencepost fuzz", Time: s.Seconds}
	for _, l := range s.Laws {
		c := junit.Case{Class: "laws", Name: l.Law, Output: Standing(&l)}
		if l.Status == campaign.Skipped {
			c.Skipped = &junit.Note{Message: l.Why}
		}
		suite.Cases = append(suite.Cases, c)
		for _, e := range l.Findings {
			c := junit.Case{Class: l.Law, Name: e.Finding.Name() + ": " + causeOf(&l, e)}
			switch {
			case e.Known, l.OnRecord:
				c.Skipped = &junit.Note{Message: "known: " + cmp.Or(e.KnownAs, l.Known)}
			default:
				c.Failure = &junit.Note{Message: e.Finding.Title(), Text: e.Finding.String()}
			}
			suite.Cases = append(suite.Cases, c)
		}
	}
	for _, path := range s.Fixed {
		suite.Cases = append(suite.Cases, junit.Case{Class: "fixed", Name: path, Output: "the compiler no longer shows it"})
	}
	if s.Inconclusive() {
		why := slices.Insert(Warnings(s), 0, "too little was tested")
		suite.Cases = append(suite.Cases, junit.Case{Class: "run", Name: "complete", Error: &junit.Note{Message: strings.Join(why, "; ")}})
	}
	return suite.XML()
}
