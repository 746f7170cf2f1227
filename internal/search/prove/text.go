package prove

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
)

// statement says what a proof of a subject shows. bits is that of its instances.
func statement(s *trial.Subject, bits int) string {
	var b strings.Builder
	switch {
	case s.BothWays():
		fmt.Fprintf(&b, "%s and %s have the same states, races and hangs", s.Source.Name, s.Target.Name)
	case s.Law.Kind == law.Agreement:
		fmt.Fprintf(&b, "%s has no state, race or hang that %s lacks", s.Target.Name, s.Source.Name)
	case s.Law.Kind == law.Compilation:
		fmt.Fprintf(&b, "%s adds no state, race or hang from %s to %s", s.Law.Name, s.Source.Name, s.Target.Name)
	case s.Law.IsOfThreads():
		fmt.Fprintf(&b, "%s adds no state or race under %s", s.Law.Name, s.Model.Name)
	default:
		fmt.Fprintf(&b, "%s adds no state, race or hang under %s", s.Law.Name, s.Model.Name)
	}
	b.WriteString(", in a program of any size")
	if s.Law.Kind == law.Agreement {
		b.WriteString(" whose instructions both have")
	}
	if s.Law.IsScheme() {
		b.WriteString(" that it can translate")
	}
	if len(s.Omitted) > 0 {
		b.WriteString(", without " + strings.Join(s.Omitted, ", "))
	}
	if bits != 0 {
		fmt.Fprintf(&b, ", whose numbers are all from 0 to 2^%d - 1", bits-1)
	}
	if s.Law.Condition != "" {
		b.WriteString(", if " + s.Law.Condition)
	}
	b.WriteString(wholeCells)
	if s.Law.IsScheme() {
		b.WriteString(unorderedLoops)
	}
	return b.String()
}

// wholeCells is in every claim; see program.BeyondCells.
const wholeCells = "; each location has one size, and no access is volatile or of the mode unordered"

// unorderedLoops ends the claim of every scheme; see law.CountsHangsIn.
const unorderedLoops = "; but a loop among unordered statements may hang, since they are put in order"

// Tally says how much of a law is proved.
func (r *Result) Tally() string {
	counts := map[Verdict]int{}
	for _, p := range r.required() {
		counts[p.Verdict]++
	}
	var words []string
	for _, v := range []Verdict{Proved, Refuted, Open} {
		if counts[v] > 0 {
			words = append(words, fmt.Sprint(counts[v], " ", v))
		}
	}
	text := string(r.Verdict)
	if len(words) > 1 {
		text += " (" + strings.Join(words, ", ") + ")"
	}
	for _, p := range r.Parts {
		if p.Partial && p.Verdict == Proved {
			return text + ", but proved " + p.Name
		}
	}
	return text
}

// Reasons has a line for each part, or just for why a lone one is open.
func (r *Result) Reasons() string {
	var rows [][]string
	for _, p := range r.Parts {
		row := []string{"  " + p.Name, string(p.Verdict), p.Why}
		if p.Finding != nil {
			row[2] = strings.TrimSuffix(fmt.Sprintf("%s, at %s: %s", layout.By(p.Finding.Axiom), layout.Plural(p.Finding.Source.Events(), "event"), p.Counterexample), ": ")
		}
		if p.FollowsFrom != "" && p.Verdict == Proved {
			row[2] = "as a case of " + p.FollowsFrom
		}
		rows = append(rows, row)
		if p.Cycle != "" {
			rows = append(rows, []string{"", "", p.Cycle})
		}
	}
	if len(r.Parts) > 1 {
		return layout.Table("", rows)
	}
	text := ""
	for i := 0; r.Verdict == Open && i < len(rows); i++ {
		text += textfile.Printable("  "+rows[i][2]) + "\n"
	}
	return text
}

// String gives the verdict, the claim, and the smallest counterexample.
func (r *Result) String() string {
	title := r.Law + " under " + r.Model
	if s := r.subject; s != nil && originOf(s.Law) == twoModels {
		title = s.Target.Name + " within " + s.Source.Name
	}
	text := textfile.Printable(fmt.Sprintf("%s: %s, in %.1f s", title, r.Tally(), r.Seconds)) + "\n"
	if r.Claim != "" {
		text += textfile.Printable("  The claim: "+r.Claim+".") + "\n"
	}
	text += r.Reasons()
	if r.Conflict != "" {
		text += "  " + textfile.Printable(r.Conflict) + "\n"
	}
	if r.Path != "" {
		text += textfile.Printable("  fencepost replay "+layout.Quote(r.Path)) + "\n"
	}
	if found := r.Findings(); len(found) > 0 {
		text += "\n" + slices.MinFunc(found, findings.Compare).String()
	}
	return text
}

// Findings lists those of the parts.
func (r *Result) Findings() (list []*findings.Finding) {
	for _, p := range r.Parts {
		if p.Finding != nil {
			list = append(list, p.Finding)
		}
	}
	return list
}

// String says whether it replays, and what that shows.
func (r *Replayed) String() string {
	text := fmt.Sprintf("replays  %s: %s: %s", r.Path, r.Tally(), r.Claim)
	if r.Searched {
		text += " (by a new search)"
	}
	text = textfile.Printable(text) + "\n"
	if !r.Replays {
		text = textfile.Printable(fmt.Sprintf("NO LONGER REPLAYS  %s: %s is not proved under %s", r.Path, r.Law, r.Model)) + "\n" + r.Reasons()
	}
	text += layout.Indent(r.Notes)
	if found := r.Findings(); len(found) > 0 {
		text += "\n" + slices.MinFunc(found, findings.Compare).String() + "\n"
	}
	return text
}
