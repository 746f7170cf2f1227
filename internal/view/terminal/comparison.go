package terminal

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/explain"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A Verdict is the line of check --json.
type Verdict struct {
	Verdict         oracle.Verdict     `json:"verdict"`
	Observed        []string           `json:"observed"`
	Ignored         []string           `json:"ignored"`
	New             []map[string]int64 `json:"new"`
	TargetUndefined bool               `json:"target_undefined"`
	TargetHangs     bool               `json:"target_hangs"`
	Axiom           string             `json:"axiom,omitempty"`
	Cycle           string             `json:"cycle,omitempty"`
	// Elsewhere is as in a finding.
	Elsewhere map[string]oracle.Verdict `json:"elsewhere,omitempty"`
}

// VerdictOf describes a comparison. d accounts for it if it is unsound, and may be nil.
func VerdictOf(c *oracle.Comparison, d *explain.Difference) Verdict {
	v := Verdict{Verdict: c.Verdict, Observed: c.Observed, Ignored: c.Ignored, New: []map[string]int64{}, TargetUndefined: c.Target.Undefined}
	v.TargetHangs = c.NewHang
	for _, values := range c.New {
		state := map[string]int64{}
		for i, name := range c.Observed {
			state[name] = values[i]
		}
		v.New = append(v.New, state)
	}
	if d != nil {
		v.Elsewhere = d.Elsewhere
	}
	if d != nil && !d.Undefined && !d.Hangs {
		v.Axiom, v.Cycle = d.Source.Axiom, d.Source.Chain(d.Source.Cycle)
	}
	return v
}

// Comparison is what check prints.
func Comparison(p oracle.Pair, c *oracle.Comparison, d *explain.Difference) string {
	lines := append(layout.Pair(p.Source, p.Target), "", "compared  "+strings.Join(c.Observed, ", "))
	if len(c.Ignored) > 0 {
		lines = append(lines, "left out  "+strings.Join(c.Ignored, ", "))
	}
	if c.Verdict != oracle.Vacuous {
		lines = append(lines, stateDiff(c)...)
	}
	if d != nil {
		lines = append(append(lines, ""), d.Lines()...)
	}
	return layout.Indent([]string{verdictLine(p, c)})[2:] + "\n" + layout.Indent(lines)
}

func verdictLine(p oracle.Pair, c *oracle.Comparison) string {
	title := string(c.Verdict) + " under " + p.Model.Name()
	if p.TargetModel.Name() != p.Model.Name() {
		title += ", with the target under " + p.TargetModel.Name()
	}
	switch c.Verdict {
	case oracle.Vacuous:
		title += ": the source races, so it allows everything"
	case oracle.Unknown:
		title += ": " + limit(c)
	}
	return title
}

func limit(c *oracle.Comparison) string {
	if !c.Source.Complete {
		return "in the source " + c.Source.Limit
	}
	return "in the target " + c.Target.Limit
}

// stateDiff lists the states that only the source has (-), and only the target (+).
func stateDiff(c *oracle.Comparison) []string {
	d := explain.DiffStates(c.Observed, c.Source, c.Target)
	lines := []string{fmt.Sprintf("states    %d in both, %d only in the source (-), %d only in the target (+)", c.Source.Len()-d.Lost, d.Lost, d.Gained)}
	for _, line := range d.Lines {
		lines = append(lines, "  "+line)
	}
	return lines
}

// Since sets a stored finding beside what its pair gives now. Of a pair that is no
// longer unsound, only the verdict is known.
func Since(stored, now *findings.Finding, verdict oracle.Verdict) []layout.Change {
	answer := map[string]string{"verdict": string(verdict)}
	if verdict == oracle.Unsound {
		answer = facts(now)
	}
	return layout.Changes(facts(stored), answer)
}

func facts(f *findings.Finding) map[string]string {
	var state []string
	for _, name := range slices.Sorted(maps.Keys(f.New)) {
		state = append(state, fmt.Sprintf("%s=%d", name, f.New[name]))
	}
	all := map[string]string{"verdict": string(oracle.Unsound), "axiom": f.Axiom, "cycle": f.Cycle, "new outcome": strings.Join(state, " ")}
	maps.DeleteFunc(all, func(_, value string) bool { return value == "" })
	return all
}

// ChangeLines spells what was stored (-), and what holds now (+).
func ChangeLines(changes []layout.Change) string {
	var lost, gained [][]string
	for _, c := range changes {
		if c.Before != "" {
			lost = append(lost, []string{"  - " + c.What, c.Before})
		}
		if c.After != "" {
			gained = append(gained, []string{"  + " + c.What, c.After})
		}
	}
	return layout.Table("", append(lost, gained...))
}
