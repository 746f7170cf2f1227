package terminal

import (
	"fmt"
	"strings"
	"time"

	"github.com/fencepost-fuzz/fencepost/internal/file/junit"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/search/validate"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
)

// Validated gives the lines for one function. A new finding is shown whole.
func Validated(r *validate.Result, withFile bool) string {
	var detail string
	name := validate.Readable(r.Function)
	if withFile {
		name = r.File + ": " + name
	}
	switch {
	case r.Known:
		detail = "known: " + r.Path
	case r.Verdict == validate.Unsound:
		return "\n" + r.Finding.String() + "\n"
	case r.Verdict == validate.NoneFound:
		detail = fmt.Sprintf("in %s; not proved, since %s", layout.Plural(r.Contexts, "context"), r.Reason)
	case r.Bound > 0:
		detail = fmt.Sprintf("for up to %d rounds of each loop", r.Bound)
	default:
		detail = r.Reason
	}
	return textfile.Printable(strings.TrimRight(fmt.Sprintf("%-10s  %s  %s", r.Verdict, name, detail), " ")) + "\n"
}

// A Tally sums up a run of validate.
type Tally struct {
	counts map[validate.Verdict]int
	known  int
	cases  []junit.Case
}

// Add counts a result.
func (t *Tally) Add(r *validate.Result) {
	if t.counts == nil {
		t.counts = map[validate.Verdict]int{}
	}
	t.counts[r.Verdict]++
	c := junit.Case{Class: r.File, Name: r.Function, Output: strings.TrimSpace(string(r.Verdict) + " " + r.Reason)}
	switch {
	case r.Known:
		t.known++
		c.Skipped = &junit.Note{Message: "known: " + r.Path}
	case r.Verdict == validate.Unsound:
		c.Failure = &junit.Note{Message: r.Finding.Title(), Text: r.Finding.String()}
	case r.Verdict == validate.Unknown:
		c.Error = &junit.Note{Message: r.Reason}
	}
	t.cases = append(t.cases, c)
}

// Fail notes a file that could not be judged.
func (t *Tally) Fail(file, why string) {
	t.cases = append(t.cases, junit.Case{Class: file, Name: "the file", Error: &junit.Note{Message: why}})
}

// IsEmpty reports whether nothing has been added, and no file has failed.
func (t *Tally) IsEmpty() bool { return t.cases == nil }

// HasNew reports whether a function is unsound, and is not known to be.
func (t *Tally) HasNew() bool { return t.counts[validate.Unsound] > t.known }

// HasUnknown reports whether a function was not judged.
func (t *Tally) HasUnknown() bool { return t.counts[validate.Unknown] > 0 }

// JUnit gives the XML of a run that has taken some time.
func (t *Tally) JUnit(took time.Duration) ([]byte, error) {
	suite := &junit.Suite{Name: "fencepost validate", Time: took.Seconds(), Cases: t.cases}
	return suite.XML()
}

// Functions counts them all.
func (t *Tally) Functions() (n int) {
	for _, count := range t.counts {
		n += count
	}
	return n
}

func (t *Tally) String() string {
	var parts []string
	for _, v := range []validate.Verdict{validate.Proved, validate.NoneFound, validate.Unsound, validate.Unknown} {
		if t.counts[v] > 0 {
			parts = append(parts, layout.Count(t.counts[v])+" "+string(v))
		}
	}
	if t.known > 0 {
		parts = append(parts, "and "+layout.Count(t.known)+" of the unsound known")
	}
	return layout.Plural(t.Functions(), "function") + ": " + strings.Join(parts, ", ") + "\n"
}

// ShowTally says how far a run has got, in the given one of so many files.
func (s *Display) ShowTally(t *Tally, file, files int) {
	if s.size != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		_, _ = fmt.Fprintf(s.out, "%sfile %d of %d, %s", s.erase(), file, files, t) // a closed terminal must not stop the run
		s.drawn = 1
		return
	}
	if s.isDue() {
		s.Log.Info().Int("file", file).Int("files", files).Int("functions", t.Functions()).Int("findings", t.counts[validate.Unsound]).Msg("progress")
	}
}
