package terminal

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/term"

	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
)

// A Display is standard error, shared by the log and the live table.
type Display struct {
	Log zerolog.Logger

	mu       sync.Mutex
	out      io.Writer
	size     func() (width, height int) // nil unless out is a terminal
	colour   bool
	drawn    int
	started  time.Time
	nextLine time.Duration
}

// NewDisplay returns the one for a file, with a log for people if it is a terminal,
// and in JSON if not.
func NewDisplay(f *os.File, quiet bool) *Display {
	s := &Display{out: f, colour: os.Getenv("NO_COLOR") == "", started: time.Now(), nextLine: firstLine}
	s.Log = zerolog.New(s).With().Timestamp().Logger()
	if fd := int(f.Fd()); term.IsTerminal(fd) {
		s.Log = s.Log.Output(zerolog.ConsoleWriter{Out: s, NoColor: !s.colour, TimeFormat: time.TimeOnly})
		if !quiet && os.Getenv("TERM") != "dumb" {
			quiet = true // the table says what the log would
			s.size = func() (int, int) {
				if width, height, err := term.GetSize(fd); err == nil && width > 0 && height > 0 {
					return width, height
				}
				return 80, 24
			}
		}
	}
	if quiet {
		s.Log = s.Log.Level(zerolog.WarnLevel)
	}
	return s
}

// Write takes the table away first. The next Show draws it again.
func (s *Display) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.drawn > 0 {
		_, _ = io.WriteString(s.out, s.erase()) // the write below reports any error
	}
	return s.out.Write(p)
}

// erase takes the table away a line at a time. If the window is cleared from its top
// in one go, many terminals first copy it to their scrollback.
func (s *Display) erase() string {
	if s.drawn == 0 {
		return ""
	}
	const upAndClear = "\x1b[A\x1b[2K"
	text := "\r\x1b[2K" + strings.Repeat(upAndClear, s.drawn)
	s.drawn = 0
	return text
}

// Clear takes the table away.
func (s *Display) Clear() { _, _ = s.Write(nil) }

// The log has a line soon, then ever fewer, down to one a minute.
const (
	firstLine = time.Second
	slowest   = time.Minute
)

// Show reports a campaign's progress.
func (s *Display) Show(sum *campaign.Summary) {
	if s.size != nil {
		width, height := s.size()
		lines := Frame(sum, width, height, s.colour)
		s.mu.Lock()
		defer s.mu.Unlock()
		_, _ = io.WriteString(s.out, s.erase()+strings.Join(lines, "\n")+"\n") // a closed terminal must not stop a campaign
		s.drawn = len(lines)
		return
	}
	if !s.isDue() {
		return
	}
	event := s.Log.Info().Float64("seconds", sum.Seconds).Uint64("checks", sum.Checks()).Int64("rate", int64(sum.Rate)).Int("findings", found(sum))
	if sum.Left >= 0 {
		event.Int64("seconds_left", int64(sum.Left.Seconds()))
	}
	event.Msg("progress")
}

func found(sum *campaign.Summary) (n int) {
	for _, l := range sum.Laws {
		n += len(l.Findings)
	}
	return n
}

// Frame is the live table for a window. No line fills the width, since one that
// wrapped could not be erased.
func Frame(sum *campaign.Summary, width, height int, colour bool) []string {
	left := "until stopped"
	if sum.Left >= 0 {
		left = sum.Left.Round(time.Second).String() + " left"
	}
	lines := []string{fmt.Sprintf("%s, %s/s, %s, %s", left, layout.Count(int64(sum.Rate)), layout.Plural(found(sum), "finding"), layout.Plural(sum.Checks(), "check"))}
	laws := sum.Laws[:min(len(sum.Laws), max(0, height-4))]
	rows := [][]string{{"law", "checks", "findings", "vacuous", "unknown"}}
	for _, l := range laws {
		rows = append(rows, []string{l.Law, layout.Count(l.Checks), layout.Count(len(l.Findings)), layout.Share(l.Vacuous, l.Checks), layout.Share(l.Unknown, l.Checks)})
	}
	lines = append(lines, fit(rows, width-1)...)
	if len(laws) < len(sum.Laws) {
		lines = append(lines, fmt.Sprintf("and %d more", len(sum.Laws)-len(laws)))
	}
	for i, line := range lines {
		runes := []rune(line)
		lines[i] = string(runes[:min(len(runes), max(0, width-1))])
		if law := i - 2; colour && law >= 0 && law < len(laws) && laws[law].Status == campaign.Refuted {
			lines[i] = map[bool]string{true: "\x1b[33m", false: "\x1b[31m"}[laws[law].OnRecord] + lines[i] + "\x1b[0m"
		}
	}
	return lines[:min(len(lines), max(1, height-1))]
}

// fit drops the last columns, and then shortens the first, until the table fits.
func fit(rows [][]string, width int) []string {
	for {
		lines := strings.Split(strings.TrimSuffix(layout.Table("lrrrr", rows), "\n"), "\n")
		longest := 0
		for _, row := range rows {
			longest = max(longest, len(row[0]))
		}
		if len(lines[0]) <= width || longest <= len("law") {
			return lines
		}
		for i, row := range rows {
			if len(row) > 3 {
				rows[i] = row[:len(row)-1]
			} else {
				row[0] = row[0][:min(len(row[0]), longest-1)]
			}
		}
	}
}

// Plural counts things, as in "2 paths".
func Plural(n int, noun string) string { return layout.Plural(n, noun) }
