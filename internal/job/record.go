package job

import (
	"context"
	"fmt"
	"slices"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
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

// A Record is a line of laws --json.
type Record struct {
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

func recordOf(l *law.Law, m *engine.Model) *Record {
	r := &Record{Law: l.Name, Statement: l.Statement, Paper: l.Claim, Model: m.Name, Text: l.Text}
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
func (r *Record) summary(fuzzed bool) string {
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

// Records takes the model that a scheme is from, unless one was asked for. It tries a proof of
// each law of which the record cannot speak.
func Records(ctx context.Context, laws []*transform.Law, asked *oracle.Model, b prove.Budget) (list []*Record, err error) {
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

// RecordsText is a table, or withRules a .rules file that has each record as a comment.
func RecordsText(list []*Record, m *oracle.Model, withRules bool) (text string) {
	rows := [][]string{{"law", "the paper", "our record under " + m.Name(), "statement"}}
	claims := ""
	for _, r := range list {
		if withRules {
			text += fmt.Sprintf("# %s: %s\n# The paper: %s. Our record under %s: %s.\n%s", r.Law, r.Statement, r.Paper, r.Model, r.Record, r.Text)
		}
		rows = append(rows, []string{r.Law, r.Paper, r.Record, r.Statement})
		if r.Claim != "" {
			claims += textfile.Printable("Proved: "+r.Claim+".") + "\n"
		}
	}
	switch {
	case withRules:
		return text
	case claims != "":
		claims = "\n" + claims
	}
	return layout.Table("", rows) + claims
}
