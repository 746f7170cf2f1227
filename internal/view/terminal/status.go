package terminal

import (
	"fmt"
	"time"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/search/repair"
)

// ShowPart says which part of a law the prover has just tried.
func (s *Display) ShowPart(r *prove.Result, p *prove.Part) {
	s.status(fmt.Sprintf("%s: %s is %s", r.Law, p.Name, p.Verdict), func() {
		s.Log.Info().Str("law", r.Law).Str("part", p.Name).Str("verdict", string(p.Verdict)).Msg("progress")
	})
}

// ShowRepair says how far a search for repairs has looked.
func (s *Display) ShowRepair(e repair.Extent) {
	s.status(e.String(), func() {
		if s.isDue() {
			s.Log.Info().Ints("tried", e.Tried).Int("fuzzed", e.Tested).Int("counterexamples", e.Counterexamples).Msg("progress")
		}
	})
}

// isDue spaces the lines of a log ever further apart.
func (s *Display) isDue() bool {
	elapsed := time.Since(s.started)
	if elapsed < s.nextLine {
		return false
	}
	s.nextLine = elapsed + min(slowest, max(2*firstLine, elapsed/10))
	return true
}

// status draws one line on a terminal, and otherwise has it logged.
func (s *Display) status(line string, log func()) {
	if s.size == nil {
		log()
		return
	}
	width, _ := s.size()
	line = textfile.Printable(fmt.Sprintf("%v  %s", time.Since(s.started).Round(time.Second), line))
	s.mu.Lock()
	defer s.mu.Unlock()
	_, _ = fmt.Fprintf(s.out, "%s%.*s\n", s.erase(), width-1, line) // a closed terminal must not stop the run
	s.drawn = 1
}
