package campaign

import (
	"slices"
	"time"

	"github.com/fencepost-fuzz/fencepost/findings"
)

// A Summary is a campaign as users see it, and as --json prints it.
type Summary struct {
	Seed    uint64       `json:"seed"`
	Seconds float64      `json:"seconds"`
	Kind    Kind         `json:"kind"`
	Model   string       `json:"model"`
	Dir     string       `json:"dir,omitempty"`
	Shard   Shard        `json:"shard"`
	Running bool         `json:"running"`
	Laws    []LawSummary `json:"laws"`
	// Typed says that each location of a source was always plain or always atomic.
	Typed bool `json:"typed,omitempty"`
	// Shards counts those that a merge has.
	Shards int `json:"merged_shards,omitempty"`
	// Missing lists the shards that a merge lacks, and Damaged the unreadable files.
	Missing  []int    `json:"missing_shards,omitempty"`
	Damaged  []string `json:"damaged,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
	// Earlier says that this run started a new campaign, why, and where the old one is.
	Earlier string `json:"earlier,omitempty"`
	// Fixed has the paths of the user's known findings that the compiler no longer shows.
	Fixed []string `json:"fixed,omitempty"`
	// Bounds says which programs an exhaustive search covers.
	Bounds string `json:"bounds,omitempty"`

	// Finished says that this run did every case that it was given.
	Finished bool `json:"-"`
	// Rate is the checks a second of this run. Left is how long it has to go, or
	// negative if that is not known.
	Rate float64       `json:"-"`
	Left time.Duration `json:"-"`
}

// bounds is part of every claim that an exhaustive search makes.
const bounds = `Loads, stores, updates and fences, in every mode, on locations that start at 0.
Writes store any constants. A compare-and-swap always succeeds or always fails,
unless the rule names it. At most one branch, on whether a read saw one write of
another thread. No loop, computed address, data dependency, unordered statement
or failure mode, but for those that the rule itself has. Each location has one
size, and no access is volatile or of the mode unordered.`

// A Status is what a campaign can say of a law.
type Status string

// Standing means only that no counterexample was found.
const (
	Standing Status = "standing"
	Refuted  Status = "refuted"
	Untested Status = "untested"
	Skipped  Status = "skipped"
)

// A LawSummary is the part of a Summary for one law.
type LawSummary struct {
	Law       string `json:"law"`
	Statement string `json:"statement"`
	// Brief says in a few words what the law is.
	Brief  string `json:"brief,omitempty"`
	Status Status `json:"status"`
	// Model names the law's own, if it is not the campaign's.
	Model string `json:"model,omitempty"`
	// Omitted lists the instructions that a scheme has no way to map, and so was not tested on.
	Omitted []string `json:"omitted,omitempty"`
	// Why is the reason for which it was skipped.
	Why string `json:"skipped,omitempty"`
	// OnRecord says that the law is already known to be false under the model.
	OnRecord bool `json:"on_record"`
	// Known is then where the smallest finding that ships is, and KnownEvents its size.
	Known       string `json:"known_finding,omitempty"`
	KnownEvents int    `json:"known_events,omitempty"`
	// Uncovered says why an exhaustive search that finds nothing verifies nothing.
	Uncovered string `json:"not_covered,omitempty"`
	Checks    uint64 `json:"checks"`
	Vacuous   uint64 `json:"vacuous"`
	Unknown   uint64 `json:"unknown"`
	Unsound   uint64 `json:"unsound"`
	Panics    uint64 `json:"panics"`
	Overruns  uint64 `json:"overruns"`
	// Reasons counts the Unknown checks by why they are.
	Reasons map[string]uint64 `json:"unknown_reasons,omitempty"`
	// Proved says that the law is on record as proved for any size.
	Proved bool `json:"proved,omitempty"`
	// Screened counts assignments of modes that were only sifted for a case to check. They are
	// no part of Checks.
	Screened uint64 `json:"screened,omitempty"`
	// For a compiler, Functions counts those that it was given. Of the Unknown checks, it
	// failed on the C of Failures, and Unreadable counts others by the opcode at fault.
	Functions  uint64            `json:"functions,omitempty"`
	Failures   uint64            `json:"compiler_failures,omitempty"`
	Unreadable map[string]uint64 `json:"unreadable,omitempty"`
	// Verified, in an exhaustive search, is the size up to which nothing is unsound.
	Verified *int `json:"verified,omitempty"`
	// Findings are in order of size.
	Findings []Entry `json:"findings"`
	// Sizes counts sources by their events.
	Sizes  map[int]uint64 `json:"sizes"`
	Rules  []Use          `json:"rules,omitempty"`
	Axioms []Use          `json:"axioms,omitempty"`

	// Own says that the law is the user's.
	Own bool `json:"-"`
	// Builtin says that the law and its model both are, so that the record can speak of it.
	Builtin bool `json:"-"`
}

// A Use says how often a rule matched, or in how many sampled cases an axiom
// rejected a candidate, and did so Alone.
type Use struct {
	Name  string `json:"name"`
	Count uint64 `json:"count"`
	Alone uint64 `json:"alone,omitempty"`
}

// An Entry is a finding in a summary.
type Entry struct {
	Path    string  `json:"path"`
	Threads int     `json:"threads"`
	Events  int     `json:"events"`
	Axiom   string  `json:"axiom"`
	Check   uint64  `json:"check"`
	Rule    string  `json:"rule,omitempty"`
	Seconds float64 `json:"seconds"`
	// Unshrunk says that the run ended before it had shrunk the finding.
	Unshrunk bool `json:"unshrunk,omitempty"`
	// Identity, for a compiler, is the pass and the change of events.
	Identity string `json:"identity,omitempty"`
	// Known says that the user has a finding of the same cause, which is at KnownAs.
	Known   bool   `json:"known,omitempty"`
	KnownAs string `json:"known_as,omitempty"`

	Finding *findings.Finding `json:"-"`
	// OnRecord says that a finding ships in which the same axiom refutes the law.
	OnRecord bool `json:"-"`
}

// Describe makes the entry for a finding.
func Describe(f *findings.Finding) Entry {
	e := Entry{Path: f.Path, Threads: len(f.Source.Threads), Events: f.Source.Events(), Axiom: f.Axiom, Check: f.Check, Rule: f.Rule, Unshrunk: f.Unshrunk, Finding: f}
	if f.Compiler != nil {
		e.Identity = f.Compiler.Identity
	}
	return e
}

// Known lists the counterexamples that ship for a built-in law under a built-in model.
func Known(law, model string) []*findings.Finding {
	return slices.DeleteFunc(findings.KnownUnder(model), func(f *findings.Finding) bool { return f.Law != law })
}

// Judged counts the checks that gave a verdict on the law.
func (l *LawSummary) Judged() uint64 { return l.Checks - min(l.Checks, l.Vacuous+l.Unknown) }

func (l *LawSummary) isHardlyTested() bool { return 10*(l.Vacuous+l.Unknown) >= 9*l.Checks }

// IsKnown reports whether the law fell, and only to bugs that the user has already.
func (l *LawSummary) IsKnown() bool {
	return l.Status == Refuted && !slices.ContainsFunc(l.Findings, func(e Entry) bool { return !e.Known })
}

// Inconclusive reports whether the run cannot count as a pass: nothing at all was
// judged, or a law that stands panicked, is not covered, or is the user's and was
// not tested.
func (s *Summary) Inconclusive() bool {
	judged := false
	for _, l := range s.Laws {
		uncovered := l.Status == Standing && l.Uncovered != ""
		untested := l.Own && l.Status != Standing
		doubtful := l.Panics > 0 || uncovered || untested
		if doubtful && l.Status != Refuted || l.IsKnown() && (l.Panics > 0 || l.isHardlyTested()) {
			return true
		}
		judged = judged || l.Judged() > 0 || l.Status == Refuted
	}
	return !judged
}

// Surprising reports whether a law fell that is not on record as false, to a bug that the user does not know.
func (s *Summary) Surprising() bool {
	return slices.ContainsFunc(s.Laws, func(l LawSummary) bool { return l.Status == Refuted && !l.OnRecord && !l.IsKnown() })
}

// Checks adds up those of every law.
func (s *Summary) Checks() (total uint64) {
	for _, l := range s.Laws {
		total += l.Checks
	}
	return total
}

// Screened adds up the assignments of modes that every law screened.
func (s *Summary) Screened() (total uint64) {
	for _, l := range s.Laws {
		total += l.Screened
	}
	return total
}
