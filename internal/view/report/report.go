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
	"time"

	"github.com/fencepost-fuzz/fencepost/internal/file/version"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/search/regress"
	"github.com/fencepost-fuzz/fencepost/internal/view/terminal"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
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
	Causes       []*cause
	// Version and Date are those of the build that wrote the page.
	Version, Date string
	// figures has every finding, in the order in which they were added.
	figures []*figure
}

type row struct {
	campaign.LawSummary
	// Class colours the Verdict.
	Class, Verdict string
	Links          []link
}

type link struct{ Anchor, Text string }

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
			r.Links = p.add(r.Links, e, "")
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
			links[e.Finding.Law] = p.add(links[e.Finding.Law], *e, string(change)+": ")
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
		p.add(nil, campaign.Describe(f), "")
	}
	return p.write(ctx, 0)
}

func (p *page) write(ctx context.Context, seconds float64) ([]byte, error) {
	p.Version = version.String()
	p.Date = time.Now().UTC().Format("2 January 2006")
	for _, c := range p.Causes {
		slices.SortStableFunc(c.Figures, func(a, b *figure) int { return findings.Compare(a.entry.Finding, b.entry.Finding) })
		p.draw(ctx, c.Figures[0])
	}
	for _, fig := range p.figures {
		p.attach(ctx, fig)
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

func sizes(counts map[int]uint64) string {
	var parts []string
	for _, events := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, fmt.Sprintf("%d: %s", events, layout.Count(counts[events])))
	}
	return strings.Join(parts, " · ")
}
