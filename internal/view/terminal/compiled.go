package terminal

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/search/compiled"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
)

// A CompiledVerdict is the line of check --cc --json.
type CompiledVerdict struct {
	Verdict
	// Spellings counts those that were judged, and Unreadable those that were not, by opcode.
	Spellings  int                   `json:"spellings"`
	Unreadable map[string]int        `json:"unreadable,omitempty"`
	Compiler   *findings.Compilation `json:"compiler,omitempty"`
	Caveat     string                `json:"caveat,omitempty"`
}

// CompiledVerdictOf describes an answer by the spelling that decides it.
func CompiledVerdictOf(a *compiled.Answer) CompiledVerdict {
	v := CompiledVerdict{Spellings: a.Spellings, Unreadable: a.Opcodes, Caveat: a.Caveat}
	v.Verdict = Verdict{Verdict: a.Verdict, Observed: []string{}, Ignored: []string{}, New: []map[string]int64{}}
	if a.Comparison != nil {
		v.Verdict = VerdictOf(a.Comparison, nil)
		v.Ignored = leftOut(a)
	}
	if f := a.Finding; f != nil {
		v.Compiler, v.Elsewhere = f.Compiler, f.Elsewhere
		if f.New != nil {
			v.Axiom, v.Cycle = f.Axiom, f.Cycle
		}
	}
	return v
}

// leftOut has the source's names that are not compared. The target's others are its machine's.
func leftOut(a *compiled.Answer) []string {
	names, label := []string{}, a.Pair.Source.Labeller()
	for _, n := range a.Pair.Source.Names() {
		if !slices.Contains(a.Pair.Source.Observe, n) && !strings.HasPrefix(n.ID, "_") {
			names = append(names, label(n))
		}
	}
	return names
}

// Compiled is what check --cc prints.
func Compiled(a *compiled.Answer) string {
	if a.Finding != nil {
		return a.Finding.String()
	}
	var lines []string
	title := string(a.Verdict) + ": an instruction cannot be read"
	if c := a.Comparison; c != nil {
		title = verdictLine(a.Pair, c)
		lines = append(layout.Threads(a.Pair.Source), "", "compared   "+strings.Join(c.Observed, ", "))
		if names := leftOut(a); len(names) > 0 {
			lines = append(lines, "left out   "+strings.Join(names, ", "))
		}
	} else {
		lines = append(strings.Split(a.Unreadable.Error(), "\n"), "")
	}
	lines = append(lines, "spellings  "+layout.Count(a.Spellings))
	for _, opcode := range slices.Sorted(maps.Keys(a.Opcodes)) {
		lines = append(lines, fmt.Sprintf("  %s could not be read, at %s", layout.Count(a.Opcodes[opcode]), opcode))
	}
	if a.Caveat != "" {
		lines = append(lines, a.Caveat)
	}
	return layout.Indent([]string{title})[2:] + "\n" + layout.Indent(lines)
}
