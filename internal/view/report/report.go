// Package report writes a campaign, a regression run or some proofs as one HTML file that
// needs no network and no script.
package report

import (
	"bytes"
	"cmp"
	"context"
	_ "embed"
	"fmt"
	"html/template"
	"maps"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/search/regress"
	"github.com/fencepost-fuzz/fencepost/internal/view/draw"
	"github.com/fencepost-fuzz/fencepost/internal/view/terminal"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
	"github.com/fencepost-fuzz/fencepost/lang"
)

//go:embed page.html
var pageTemplate string

type page struct {
	Title, Facts string
	Warnings     []string
	Laws         []row
	Proofs       []*prove.Result
	Changes      []regress.Replay
	Timeline     *timeline
	Findings     []figure
	entries      []campaign.Entry
}

type row struct {
	campaign.LawSummary
	// Class colours the Verdict.
	Class, Verdict string
	Links          []link
}

type link struct{ Anchor, Text string }

type figure struct {
	Anchor, Title, Facts, Command string
	Why                           string
	Programs                      []listing
	// Graphs are safe: package draw escapes what it writes.
	Graphs []template.HTML
}

// A listing is a program as a column for each thread.
type listing struct {
	Name, Init string
	Threads    [][]line
}

type line struct {
	Text    string
	Changed bool
}

// Campaign writes the page for a campaign.
func Campaign(ctx context.Context, s *campaign.Summary) ([]byte, error) {
	p := &page{
		Title:    fmt.Sprintf("Fencepost %s under %s", s.Kind, s.Model),
		Facts:    fmt.Sprintf("%s in %.0f s, seed %d", layout.Plural(s.Checks(), "check"), s.Seconds, s.Seed),
		Warnings: slices.Concat(s.Damaged, s.Warnings),
	}
	for _, line := range terminal.Unknowns(s) {
		p.Warnings = append(p.Warnings, "unknown checks, "+line)
	}
	if len(s.Missing) > 0 {
		p.Warnings = append(p.Warnings, fmt.Sprint("these shards are missing: ", s.Missing))
	}
	for _, l := range s.Laws {
		r := row{LawSummary: l, Class: string(l.Status), Verdict: terminal.Standing(&l)}
		if l.OnRecord {
			r.Class = "known"
		}
		for _, e := range l.Findings {
			r.Links = append(r.Links, p.add(e, ""))
		}
		p.Laws = append(p.Laws, r)
	}
	return p.write(ctx, s.Seconds)
}

// Regression writes the page for a regression run.
func Regression(ctx context.Context, result *regress.Result) ([]byte, error) {
	p := &page{
		Title:    fmt.Sprintf("Fencepost regress: %s against %s", result.Model, result.Baseline),
		Facts:    fmt.Sprintf("%d stored pairs and expectations replayed, %.0f s, seed %d", result.Replayed, result.Seconds, result.Seed),
		Warnings: result.Warnings, Changes: result.Changes,
	}
	links := map[string][]link{}
	result.Entries(func(change regress.Change, e *campaign.Entry) {
		if e.Finding != nil {
			links[e.Finding.Law] = append(links[e.Finding.Law], p.add(*e, string(change)+": "))
		}
	})
	for _, l := range result.Laws {
		r := row{l.Coverage, string(l.Change), strings.TrimSuffix(string(l.Change)+": "+l.Detail(), ": "), links[l.Law]}
		r.Law = l.Law
		p.Laws = append(p.Laws, r)
		if l.Proved {
			p.Proofs = append(p.Proofs, &prove.Result{Law: l.Law, Model: result.Model, Verdict: prove.Proved, Claim: l.Claim, Path: l.Proof})
		}
	}
	return p.write(ctx, result.Seconds)
}

// Stored writes the page for some proofs that have been checked, and some findings. The warnings
// name what could not be read.
func Stored(ctx context.Context, proofs []*prove.Result, found []*findings.Finding, warnings []string) ([]byte, error) {
	p := &page{Title: "Fencepost proofs and findings", Facts: layout.Plural(len(proofs), "proof") + " and " + layout.Plural(len(found), "finding"), Proofs: proofs, Warnings: warnings}
	for _, f := range found {
		p.add(campaign.Describe(f), "")
	}
	return p.write(ctx, 0)
}

func (p *page) add(e campaign.Entry, prefix string) link {
	f := e.Finding
	fig := figure{
		Anchor: fmt.Sprint("finding-", len(p.Findings)+1), Title: prefix + f.Title(), Command: f.Command(), Why: strings.Join(f.Why, "\n"),
		Facts:    fmt.Sprintf("%s in %s, first met at check %s", layout.Plural(e.Events, "event"), layout.Plural(e.Threads, "thread"), layout.Count(e.Check)),
		Programs: []listing{list("source", f.Source, f.Target), list("target", f.Target, f.Source)},
	}
	if f.Compiler != nil { // its own figure has the C and the emitted code
		_, fig.Why, _ = strings.Cut(f.String(), "\n\n")
	}
	p.Findings = append(p.Findings, fig)
	p.entries = append(p.entries, e)
	return link{fig.Anchor, fmt.Sprintf("%s%s, %d events", prefix, strings.TrimSpace(e.Rule+" "+e.Axiom), e.Events)}
}

func (p *page) write(ctx context.Context, seconds float64) ([]byte, error) {
	for i, e := range p.entries {
		p.draw(ctx, &p.Findings[i], e.Finding)
	}
	if len(p.Laws) > 0 {
		p.Timeline = p.plot(seconds)
	}
	t, err := template.New("page").Funcs(template.FuncMap{"count": layout.Count[uint64], "share": layout.Share, "sizes": sizes, "quote": layout.Quote}).Parse(pageTemplate)
	if err != nil {
		return nil, err
	}
	var b bytes.Buffer
	err = t.Execute(&b, p)
	return b.Bytes(), cmp.Or(err, ctx.Err())
}

func (p *page) draw(ctx context.Context, fig *figure, f *findings.Finding) {
	graphs, err := draw.Finding(ctx, f, nil)
	if err != nil {
		p.Warnings = append(p.Warnings, fmt.Sprintf("%s cannot be drawn: %v", f.Path, err))
	} else if graphs == nil {
		p.Warnings = append(p.Warnings, f.Path+" no longer replays")
	}
	for _, g := range graphs {
		fig.Graphs = append(fig.Graphs, template.HTML(draw.SVG(g)))
	}
}

func sizes(counts map[int]uint64) string {
	var parts []string
	for _, events := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, fmt.Sprintf("%d: %s", events, layout.Count(counts[events])))
	}
	return strings.Join(parts, " · ")
}

// list marks the lines of p that are not, in order, in the thread of other that is
// most like their own.
func list(name string, p, other *lang.Program) listing {
	l := listing{Name: name, Init: layout.Preamble(p)}
	for _, block := range p.Threads {
		own := layout.Lines(block)
		best, fewest := make([]line, len(own)), len(own)+1
		for _, twin := range other.Threads {
			theirs := layout.Lines(twin)
			lines, changed := mark(own, theirs)
			// Threads that were joined keep their lines, and yet are the change.
			if len(p.Threads) != len(other.Threads) && len(theirs) != len(own) {
				lines, changed = mark(own, nil)
			}
			if changed < fewest {
				best, fewest = lines, changed
			}
		}
		l.Threads = append(l.Threads, best)
	}
	return l
}

// mark flags the lines of a that a longest common subsequence with b leaves out.
func mark(a, b []string) (lines []line, changed int) {
	same := func(i, j int) bool { return strings.TrimSpace(a[i]) == strings.TrimSpace(b[j]) }
	common := make([][]int, len(a)+1)
	for i := len(a); i >= 0; i-- {
		common[i] = make([]int, len(b)+1)
		for j := len(b) - 1; j >= 0 && i < len(a); j-- {
			common[i][j] = max(common[i+1][j], common[i][j+1])
			if same(i, j) {
				common[i][j] = common[i+1][j+1] + 1
			}
		}
	}
	j := 0
	for i, text := range a {
		for j < len(b) && !same(i, j) && common[i][j+1] > common[i+1][j] {
			j++
		}
		kept := j < len(b) && same(i, j)
		lines = append(lines, line{text, !kept})
		if kept {
			j++
		}
	}
	return lines, len(a) - common[0][0]
}
