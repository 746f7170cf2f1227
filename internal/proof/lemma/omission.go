package lemma

import (
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// An Omission is some programs that a proof of a scheme says nothing of.
type Omission struct {
	// Rows leaves out those that take a row of one of these names.
	Rows []string
	// Updates leaves out those with one, and FlagReads those that read into lang.Swapped.
	Updates, FlagReads bool
}

// Any reports whether it leaves out anything.
func (o Omission) Any() bool { return len(o.Rows) > 0 || o.Updates || o.FlagReads }

func (o Omission) String() string {
	words := slices.Clone(o.Rows)
	if o.Updates {
		words = append(words, "updates")
	}
	if o.FlagReads {
		words = append(words, "reads into "+lang.Swapped)
	}
	return "without " + strings.Join(words, ", ")
}

func (o Omission) drops(g *law.Generic) bool {
	return o.Updates && g.Source[0].Op.RMW() || o.FlagReads && g.FlagRead
}

// Covers reports whether it keeps a source, which a law has rewritten by the rules that are used.
func (o Omission) Covers(l *law.Law, p *lang.Program, used []int) bool {
	covered := !slices.ContainsFunc(used, func(rule int) bool { return slices.Contains(o.Rows, l.Rules[rule]) })
	p.Walk(func(_ int, s *lang.Stmt) {
		flagRead := s.Op.Reads() && (s.Reg == lang.Swapped || s.Reg == lang.Undefined)
		if o.Updates && s.Op.RMW() || o.FlagReads && flagRead {
			covered = false
		}
	})
	return covered
}
