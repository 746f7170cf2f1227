package terminal

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/search/campaign"
	"github.com/fencepost-fuzz/fencepost/internal/write/layout"
)

// Parts says which of the optional parts of a summary to show.
type Parts struct{ Figures, Coverage bool }

// Summary is what a campaign prints: the findings that are news, the table of laws,
// and a line that says what it means and what to type next.
func Summary(s *campaign.Summary, with Parts) string {
	var parts []string
	if with.Figures {
		for _, f := range worthShowing(s) {
			parts = append(parts, f.String())
		}
	}
	if with.Coverage {
		parts = append(parts, coverage(s))
	}
	parts = append(parts, heading(s)+table(s), section("Known, and no longer shown", s.Fixed), section("Unknown checks", Unknowns(s)), section("Bounds", strings.Split(s.Bounds, "\n")), section("Warnings", Warnings(s)), conclusion(s))
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), "\n")
}

func section(title string, lines []string) string {
	if strings.Join(lines, "") == "" {
		return ""
	}
	return title + "\n" + layout.Indent(strings.Split(strings.Join(lines, "\n"), "\n"))
}

// Unknowns gives the share of all checks that each reason leaves unknown.
func Unknowns(s *campaign.Summary) (lines []string) {
	all := campaign.Named{}
	for _, l := range s.Laws {
		for reason, n := range l.Reasons {
			all[reason] += n
		}
	}
	for _, reason := range all.Commonest() {
		line := fmt.Sprintf("%s (%s): %s", layout.Share(all[reason], s.Checks()), layout.Count(all[reason]), reason)
		if len(s.Laws) > 1 {
			most := slices.MaxFunc(s.Laws, func(a, b campaign.LawSummary) int { return cmp.Compare(a.Reasons[reason], b.Reasons[reason]) })
			line += ", most often in " + most.Law
		}
		lines = append(lines, line)
	}
	return lines
}

// Warnings lists what is damaged, doubtful or missing.
func Warnings(s *campaign.Summary) []string {
	list := slices.Concat(s.Damaged, s.Warnings)
	if len(s.Missing) > 0 {
		list = append(list, "missing shards: "+strings.ReplaceAll(strings.Trim(fmt.Sprint(s.Missing), "[]"), " ", ", "))
	}
	return list
}

// news has the smallest finding of each law that is not on record.
func news(s *campaign.Summary) (list []*findings.Finding) {
	for _, l := range s.Laws {
		if i := slices.IndexFunc(l.Findings, func(e campaign.Entry) bool { return !e.OnRecord && !e.Known }); i >= 0 {
			list = append(list, l.Findings[i].Finding)
		}
	}
	return list
}

// worthShowing is the news, or else the first finding, to show what one looks like.
func worthShowing(s *campaign.Summary) []*findings.Finding {
	if list := news(s); len(list) > 0 {
		return list
	}
	for _, l := range s.Laws {
		if len(l.Findings) > 0 && !l.IsKnown() {
			return []*findings.Finding{l.Findings[0].Finding}
		}
	}
	return nil
}

// heading says what ran, and for how long.
func heading(s *campaign.Summary) string {
	text := fmt.Sprintf("%s under %s in %.1f s", layout.Plural(s.Checks(), "check"), s.Model, s.Seconds)
	if s.Kind != campaign.Exhaust {
		text += fmt.Sprintf(", seed %d", s.Seed)
	}
	if screened := s.Screened(); screened > 0 {
		text += ", after screening " + layout.Plural(screened, "choice") + " of memory orders"
	}
	for _, l := range s.Laws {
		if l.Functions > 0 {
			text += ", " + layout.Plural(l.Functions, "function") + " compiled"
		}
	}
	if s.Typed {
		text += ", typed locations only"
	}
	switch {
	case s.Shards > 0:
		text += fmt.Sprintf(", %d of %s", s.Shards, layout.Plural(s.Shard.Count, "shard"))
	case s.Shard.Count > 1:
		text += fmt.Sprintf(", shard %d/%d", s.Shard.Index, s.Shard.Count)
	}
	if s.Running {
		text += ", still running"
	}
	return textfile.Printable(text) + "\n"
}

// table has a row for each law, and under it one for each cause.
func table(s *campaign.Summary) string {
	rows := [][]string{{"law", "what it is", "checks", "vacuous", "unknown", "result"}}
	for _, l := range s.Laws {
		result := Standing(&l)
		if l.Verified != nil && l.Status == campaign.Refuted && *l.Verified+1 == l.Findings[0].Events {
			result += fmt.Sprintf("; %d events is minimal", l.Findings[0].Events)
		}
		if l.Model != "" {
			result += ", under " + l.Model
		}
		rows = append(rows, []string{l.Law, brief(&l), layout.Count(l.Checks), layout.Share(l.Vacuous, l.Checks), layout.Share(l.Unknown, l.Checks), result})
	}
	align := "llrrr"
	if s.Kind == campaign.Exhaust { // it judges modes together, and does not count the vacuous apart
		align = "llr"
		for i := range rows {
			rows[i] = slices.Delete(rows[i], 3, 5)
		}
	}
	lines := strings.SplitAfter(layout.Table(align, rows), "\n")
	for i, l := range s.Laws {
		lines[i+1] += layout.Indent(causes(&l))
	}
	return strings.Join(lines, "")
}

// maxBrief keeps the table narrow whatever a rule says.
const maxBrief = 40

func brief(l *campaign.LawSummary) string {
	text := []rune(cmp.Or(l.Brief, l.Statement))
	if len(text) > maxBrief {
		return string(text[:maxBrief-1]) + "…"
	}
	return string(text)
}

// causes has a line for each axiom that refutes the law. One fault shows in many
// rules and in many shapes of cycle, and each of those is stored as a finding.
func causes(l *campaign.LawSummary) (lines []string) {
	forms := map[string]int{}
	for _, e := range l.Findings {
		forms[causeOf(l, e)]++
	}
	for _, e := range l.Findings {
		cause := causeOf(l, e)
		if forms[cause] == 0 {
			continue
		}
		line := fmt.Sprintf("%s, in %s", cause, layout.Plural(e.Events, "event"))
		if e.Unshrunk {
			line += ", not shrunk"
		}
		if forms[cause] > 1 {
			line += fmt.Sprintf(" (the smallest of %d forms)", forms[cause])
		}
		if e.Known {
			line = "known: " + line
		}
		lines = append(lines, strings.TrimSpace(line+"  "+e.Path))
		forms[cause] = 0
	}
	return lines
}

// causeOf keeps the rules of a user's law apart, since each may be wrong in its own way.
func causeOf(l *campaign.LawSummary, e campaign.Entry) string {
	if e.Finding.Compiler != nil {
		return cmp.Or(e.Identity, e.Finding.Compiler.Fault)
	}
	if l.Own && e.Rule != "" && e.Rule != l.Law {
		return e.Rule + " " + layout.By(e.Axiom)
	}
	return layout.By(e.Axiom)
}

// Standing says in a few words where a law stands.
func Standing(l *campaign.LawSummary) string {
	text := "no counterexample found"
	switch {
	case l.Status == campaign.Refuted && l.OnRecord:
		return "refuted, as on record"
	case l.IsKnown():
		return "refuted, by known bugs only"
	case l.Status == campaign.Refuted:
		return "REFUTED"
	case l.Status != campaign.Standing:
		text = "not tested"
	case l.Proved:
		text += "; proved for any size"
	case l.Uncovered != "":
		text = "not covered; no counterexample in those tried"
	case l.Verified != nil && *l.Verified > 0:
		text = "none exists up to " + layout.Plural(*l.Verified, "event") + ", within the bounds"
	case l.OnRecord:
		text = "not refuted in this run"
	case l.Verified != nil:
		text = "no counterexample so far"
	}
	if l.OnRecord {
		text += fmt.Sprintf("; known to be false, at %d events: %s", l.KnownEvents, l.Known)
	}
	return text
}

// conclusion says what the run means, and what to type next.
func conclusion(s *campaign.Summary) string {
	report := "fencepost report " + layout.Quote(cmp.Or(s.Dir, "DIR"))
	fallen, proved := 0, 0
	for _, l := range s.Laws {
		if l.Status == campaign.Refuted {
			fallen++
		} else if l.Proved {
			proved++
		}
	}
	var meaning, next string
	switch fresh := news(s); {
	case len(fresh) > 0:
		meaning = fresh[0].Law + " is refuted."
		if len(fresh) > 1 {
			meaning = fmt.Sprintf("%d laws are refuted.", len(fresh))
		}
		if fallen > len(fresh) {
			meaning += fmt.Sprintf(" So are %d more, as on record.", fallen-len(fresh))
		}
		next = fresh[0].Command() + " --svg why.svg"
	case len(s.Missing) > 0:
		meaning = "No answer for the whole campaign yet."
		next = "run the missing shards, and merge again"
	case s.Inconclusive():
		meaning = "No answer: too little was tested."
		next = "mend what the warnings name, or give it more --time"
	case slices.ContainsFunc(s.Laws, func(l campaign.LawSummary) bool { return l.IsKnown() }):
		meaning = "Nothing new: each bug that was found is known."
		next = report
	case fallen > 0:
		meaning = fmt.Sprintf("Nothing new: %s fell, as on record.", layout.Plural(fallen, "law"))
		switch rest := len(s.Laws) - fallen; {
		case proved > 0:
			meaning += fmt.Sprintf(" Of the other %d, the record has a proof of %d.", rest, proved)
		case rest > 0:
			meaning += " This run proves nothing of the others."
		}
		next = report
	case s.Kind == campaign.Exhaust:
		meaning = "No counterexample of the sizes searched, which says nothing of larger programs."
		next = "raise --events, or run fencepost fuzz"
	case proved == len(s.Laws):
		meaning = "No counterexample, as the proofs on record say."
		next = report
	default:
		meaning = "No counterexample in these checks, which is no proof."
		next = "run it again to go on, or " + report
	}
	text := textfile.Printable(meaning+" Next: "+next) + "\n"
	if s.Earlier != "" {
		text = textfile.Printable("Note: "+s.Earlier+".") + "\n" + text
	}
	return text
}
