package terminal

import (
	"context"
	"fmt"
	"strings"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/regress"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A Shown finding is the line that shrink and diff print for one in JSON.
type Shown struct {
	Verdict oracle.Verdict `json:"verdict"`
	*findings.Finding
	Path        string `json:"path,omitempty"`
	Threads     int    `json:"threads"`
	Events      int    `json:"events"`
	Model       string `json:"model"`
	TargetModel string `json:"target_model"`
	Source      string `json:"source"`
	Target      string `json:"target"`
	// Litmus is the test that diff has found, for a processor or for Linux.
	Litmus string `json:"litmus,omitempty"`
}

// Show gives that line.
func Show(f *findings.Finding) Shown {
	e := campaign.Describe(f)
	return Shown{oracle.Unsound, f, f.Path, e.Threads, e.Events, f.Model.Name(), f.TargetModel.Name(), f.Source.String(), f.Target.String(), ""}
}

// A Difference is the line of diff --json.
type Difference struct {
	Models      [2]string `json:"models"`
	Differ      bool      `json:"differ"`
	Checks      uint64    `json:"checks"`
	Seconds     float64   `json:"seconds"`
	Differences []Shown   `json:"differences"`
	// Instructions are those that only one of the models has.
	Instructions []string `json:"instructions,omitempty"`
}

// DifferenceOf describes what a search of two models found.
func DifferenceOf(ctx context.Context, s *campaign.Summary, names [2]string, a, b *oracle.Model) Difference {
	d := Difference{Models: names, Checks: s.Checks(), Seconds: s.Seconds, Differences: []Shown{}, Instructions: regress.Unshared(a, b)}
	for _, l := range s.Laws {
		for _, e := range l.Findings {
			d.Differ = true
			shown := Show(e.Finding)
			shown.Litmus = litmusOf(ctx, e.Finding)
			d.Differences = append(d.Differences, shown)
		}
	}
	return d
}

// litmusOf gives "" for a program in C, whose figure is its usual form, and for one that herd7 could not run.
func litmusOf(ctx context.Context, f *findings.Finding) string {
	file, err := input.OfFinding(context.WithoutCancel(ctx), f, false)
	if f.Source.Arch == "" || err != nil {
		return ""
	}
	text, _, _ := file.LitmusText() // which is then empty
	return text
}

// Text says what each direction found.
func (d Difference) Text(s *campaign.Summary) string {
	var parts []string
	shown := 0
	for i, l := range s.Laws {
		if len(l.Findings) > 0 {
			parts = append(parts, l.Findings[0].Finding.String())
			if test := d.Differences[shown].Litmus; test != "" {
				parts = append(parts, test)
			}
			shown += len(l.Findings)
			continue
		}
		most := 0
		for events := range l.Sizes {
			most = max(most, events)
		}
		parts = append(parts, fmt.Sprintf("found nothing that %s allows and %s forbids, in %s of up to %d events\n",
			d.Models[1-i], d.Models[i], layout.Plural(l.Checks, "program"), most))
	}
	if len(d.Instructions) > 0 {
		parts = append(parts, "left out, since only one model has them: "+strings.Join(d.Instructions, ", ")+"\n")
	}
	return strings.Join(parts, "\n")
}

// Changes are where an answer is not the stored one.
type Changes = []layout.Change
