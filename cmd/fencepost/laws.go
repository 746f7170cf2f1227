package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/file/source"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/search/exhaust"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// A lawRecord is a line of laws --json.
type lawRecord struct {
	Law       string `json:"law"`
	Statement string `json:"statement"`
	Paper     string `json:"paper"`
	Model     string `json:"model"`
	Refuted   bool   `json:"refuted"`
	// Causes and Events describe the shipped findings: how many, and the smallest.
	Causes int `json:"causes"`
	Events int `json:"events,omitempty"`
	// Verified is the size up to which an exhaustive search found nothing.
	Verified int `json:"verified"`
	// Proved is for any size. Claim is that of a proof which this run has found.
	Proved bool   `json:"proved"`
	Claim  string `json:"claim,omitempty"`
	Record string `json:"record"`
	Text   string `json:"text,omitempty"`

	// untried is the law under its model, if no proof of that has been looked for.
	untried *trial.Subject
}

func recordOf(l *law.Law, m *engine.Model) *lawRecord {
	r := &lawRecord{Law: l.Name, Statement: l.Statement, Paper: l.Claim, Model: m.Name, Text: l.Text}
	recorded := m.Builtin && l.Builtin
	if recorded {
		r.Verified = exhaust.Verified(m.Name)[l.Name]
		r.Proved = slices.Contains(prove.OnRecord(m.Name), l.Name)
	}
	if known := campaign.Known(l.Name, m.Name); recorded && len(known) > 0 {
		r.Refuted = true
		r.Causes = len(known)
		r.Events = slices.MinFunc(known, findings.Compare).Source.Events()
	}
	if r.Refuted || recorded && prove.OnRecord(m.Name) != nil {
		return r
	}
	if s, skipped := trial.Bind(l, m); skipped == nil {
		r.untried = s
	}
	return r
}

// summary keeps the claims apart. fuzzed says that the law is on record as having had a campaign.
func (r *lawRecord) summary(fuzzed bool) string {
	switch {
	case r.Refuted && r.Verified+1 == r.Events:
		return fmt.Sprintf("refuted at %d events, the fewest within exhaust's bounds", r.Events)
	case r.Refuted && r.Verified == 0:
		return fmt.Sprintf("refuted at %d events", r.Events)
	case r.Refuted:
		return fmt.Sprintf("refuted at %d events, none up to %d", r.Events, r.Verified)
	case r.Proved:
		return "proved for any size"
	case r.Verified > 0:
		return fmt.Sprintf("verified up to %d events", r.Verified)
	case fuzzed:
		return "no counterexample on record"
	}
	return "no record"
}

// records takes the model that a scheme is from, unless one was asked for. It tries a proof of
// each law of which the record cannot speak.
func records(ctx context.Context, laws []*transform.Law, asked *oracle.Model, b prove.Budget) (list []*lawRecord, err error) {
	var untried []*trial.Subject
	for _, l := range laws {
		m, err := modelOf(law.Of(l), asked)
		if err != nil {
			return nil, err
		}
		r := recordOf(law.Of(l), engine.Of(m))
		list, untried = append(list, r), append(untried, r.untried)
	}
	proofs, err := prove.Try(ctx, untried, b)
	if err != nil {
		return nil, err
	}
	for i, r := range list {
		l := law.Of(laws[i])
		if proofs[i].IsProved() {
			r.Proved, r.Claim = true, proofs[i].Claim
		}
		r.Record = r.summary(l.Machine != nil && l.Builtin && slices.Contains(oracle.Builtins(), r.Model))
		if asked == nil && l.From != "" {
			r.Record += " (" + r.Model + ")"
		}
	}
	return list, ctx.Err()
}

func (a *app) laws() *cobra.Command {
	var chosen selection
	var model string
	proofs := prove.Budget{Time: 10 * time.Second}
	var cmd *cobra.Command
	cmd = a.command(command{
		use: "laws [LAW...]", short: "List the laws, with the paper's claim and our record", args: cobra.ArbitraryArgs,
		long: `Naming a law that is written in the rule language prints its rules. For your own rules
or models, it tries a proof within --time. fencepost prove says why one is open.`,
		example: "  fencepost laws\n  fencepost laws --model rc11\n  fencepost laws compile > my-scheme.rules",
		run: func(ctx context.Context, names []string) error {
			models, err := a.modelsOf(model)
			if err != nil {
				return err
			}
			chosen.names = append(chosen.names, names...)
			if len(chosen.names)+len(chosen.files) == 0 {
				chosen.names = []string{"all"}
			}
			laws, err := chosen.laws(a)
			if err != nil {
				return err
			}
			var asked *oracle.Model
			if cmd.Flags().Changed("model") {
				asked = models[0]
			}
			list, err := records(ctx, laws, asked, proofs)
			if err == nil {
				a.listLaws(list, models[0], len(names) > 0)
			}
			return err
		},
	})
	chosen.declare(cmd)
	modelFlag(cmd, &model, "model", oracle.Default, "the model whose record to show")
	jobsFlag(cmd, &proofs.Jobs)
	cmd.Flags().Var(span{&proofs.Time}, "time", "look for proofs for this long")
	return cmd
}

func (a *app) listLaws(list []*lawRecord, m *oracle.Model, withRules bool) {
	rows := [][]string{{"law", "the paper", "our record under " + m.Name(), "statement"}}
	claims := ""
	for _, r := range list {
		switch {
		case a.json:
			a.write(source.JSONLine(r))
		case withRules:
			a.write(fmt.Appendf(nil, "# %s: %s\n# The paper: %s. Our record under %s: %s.\n%s", r.Law, r.Statement, r.Paper, r.Model, r.Record, r.Text))
		default:
			rows = append(rows, []string{r.Law, r.Paper, r.Record, r.Statement})
		}
		if r.Claim != "" {
			claims += "\n" + source.Printable("Proved: "+r.Claim+".")
		}
	}
	if claims != "" {
		claims += "\n"
	}
	if len(rows) > 1 {
		a.write([]byte(layout.Table("", rows) + claims))
	}
}
