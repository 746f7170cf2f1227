package repair

import (
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/rogpeppe/go-internal/diff"

	"github.com/fencepost-fuzz/fencepost/internal/file/durable"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// fileName depends on the text, so that no run replaces the repair of another.
func fileName(of *oracle.Model, text string) string {
	sum := sha256.Sum256([]byte(text))
	return fmt.Sprintf("%s-%x.cat", strings.TrimSuffix(of.Name(), ".cat"), sum[:3])
}

func (r *Result) save(plan Plan) error {
	for _, repair := range r.Repairs {
		repair.Model = filepath.Join(plan.Out, fileName(plan.Model, repair.text))
		repair.Diff = string(diff.Diff(plan.Model.Name(), []byte(plan.Model.Text()), repair.Model, []byte(repair.text)))
		if err := durable.WriteFile(repair.Model, []byte(repair.text)); err != nil {
			return err
		}
	}
	return nil
}

func spelt(faults []Fault) string {
	var words []string
	for _, f := range faults {
		words = append(words, f.Law+" ("+layout.By(f.Axiom)+")")
	}
	return strings.Join(words, ", ")
}

func (r *Repair) String() string {
	lines := []string{r.Model + " mends " + spelt(r.Mends)}
	switch {
	case len(r.Edits) == 0:
		lines[0] = "nothing needs mending: no counterexample was found"
	case !r.IsWhole():
		lines[0] += ", but is only part of a repair"
	}
	note := func(title, text string) {
		if text != "" {
			lines = append(lines, "  "+title+": "+text)
		}
	}
	note("still refuted", spelt(r.Left))
	note("lost, and false under "+oracle.Default+" too", strings.Join(r.Lost, ", "))
	note("proved", strings.Join(r.Proved, ", "))
	note("no counterexample in "+layout.Count(r.Checks)+" checks or more", strings.Join(r.Unproved, ", "))
	note("false before, and no worse", strings.Join(r.NoWorse, ", "))
	if _, hunks, _ := strings.Cut(r.Diff, "\n"); hunks != "" {
		lines = append(append(lines, ""), strings.Split(strings.TrimSuffix(hunks, "\n"), "\n")...)
	}
	for i, line := range lines {
		lines[i] = textfile.Printable(line)
	}
	text := strings.Join(lines, "\n") + "\n"
	if r.change != nil {
		text += "\nThe smallest program that was found to change:\n" + r.change.String()
	}
	return text
}

func (e Extent) String() string {
	var counts []string
	for i, n := range e.Tried {
		counts = append(counts, layout.Plural(n, "model")+" of "+layout.Plural(i+1, "edit"))
	}
	if len(counts) == 0 {
		return "tried no edit"
	}
	return fmt.Sprintf("tried %s against %s, and fuzzed %d", strings.Join(counts, ", "), layout.Plural(e.Counterexamples, "counterexample"), e.Tested)
}

// String has each repair, and how far the search looked.
func (r *Result) String() string {
	var parts []string
	for _, repair := range r.Repairs {
		parts = append(parts, repair.String())
	}
	last := fmt.Sprintf("%s, in %.0f s", r.Extent, r.Seconds)
	switch {
	case !r.Found() && len(r.Faults) > 0:
		last = "found no whole repair of " + spelt(r.Faults) + "\n" + last
	case !r.Found():
		last = "found neither a counterexample nor a repair\n" + last
	}
	if !r.EverySingleEdit && len(r.Faults) > 0 {
		last += "; some single edits were not tried, and a longer --time would try them"
	}
	return strings.Join(append(parts, last+"\n"), "\n")
}
