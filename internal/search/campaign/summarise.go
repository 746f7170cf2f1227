package campaign

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/fencepost-fuzz/fencepost/findings"
)

// summary covers the laws of this run, with its rate and a guess at the time left.
func (r *runner) summary() *Summary {
	var laws []*Progress
	left, finished := 0.0, true
	for _, l := range r.tracks {
		p := l.progress
		laws = append(laws, p)
		end := r.end(l)
		finished = finished && p.Done >= end
		if end == unbounded {
			left = math.Inf(1)
		} else if end > p.Done {
			left += float64(end-p.Done) * l.pace
		}
	}
	s := r.summarise(laws)
	s.Finished = finished
	s.Earlier = r.earlier
	r.markKnown(s)
	if elapsed := time.Since(r.started).Seconds(); elapsed > 0 {
		s.Rate = float64(r.checks) / elapsed
	}
	left /= float64(r.Jobs)
	if r.Time > 0 {
		left = min(left, r.timeLeft().Seconds())
	}
	s.Left = -1
	if left < 1e9 {
		s.Left = time.Duration(left * float64(time.Second))
	}
	return s
}

// markKnown says which findings the user has already. One that has been met again is not fixed, though its own function is.
func (r *runner) markKnown(s *Summary) {
	s.Fixed = slices.Clone(r.Fixed)
	for _, l := range s.Laws {
		for i := range l.Findings {
			e := &l.Findings[i]
			e.KnownAs = r.Known[e.Finding.Cause]
			e.Known = e.KnownAs != ""
			s.Fixed = slices.DeleteFunc(s.Fixed, func(path string) bool { return path == e.KnownAs })
		}
	}
}

// Summary covers every law that the campaign has run.
func (c *Campaign) Summary() *Summary {
	laws := slices.Clone(c.Laws)
	// The state may have been lost, and the findings not.
	for _, law := range slices.Sorted(maps.Keys(c.byLaw())) {
		if c.law(law) == nil {
			laws = append(laws, &Progress{Law: law})
		}
	}
	return c.summarise(laws)
}

// byLaw lists the names of each law's findings.
func (c *Campaign) byLaw() map[string][]string {
	names := map[string][]string{}
	for name, f := range c.Findings {
		names[f.Law] = append(names[f.Law], name)
	}
	return names
}

func (c *Campaign) summarise(laws []*Progress) *Summary {
	s := &Summary{
		Seed: c.Seed, Seconds: math.Round(c.Seconds*1000) / 1000, Kind: c.Kind, Model: c.Model.Name, Dir: c.Dir, Shard: c.Shard,
		Typed: c.Typed, Running: c.Running, Shards: len(c.Merged), Missing: c.missing(), Laws: []LawSummary{}, Left: -1,
	}
	if c.Kind == Exhaust {
		s.Bounds = bounds
		for _, p := range laws {
			s.Bounds = cmp.Or(p.Bounds, s.Bounds)
		}
	}
	for _, err := range c.Damaged {
		s.Damaged = append(s.Damaged, err.Error())
	}
	found := c.byLaw()
	exercised := Counts{}
	sampled := uint64(0)
	for _, p := range laws {
		l := c.summariseLaw(p, found[p.Law])
		s.Laws = append(s.Laws, l)
		s.Warnings = append(s.Warnings, warnings(p, &l)...)
		if p.Model == "" {
			exercised.addAll(p.Rejecting)
			sampled += p.Sampled
		}
	}
	// An idle axiom casts doubt on a pass, and none on a counterexample.
	passes := slices.ContainsFunc(s.Laws, func(l LawSummary) bool { return l.Status == Standing })
	for i, axiom := range c.Model.Axioms {
		if passes && sampled > 0 && exercised.At(i) == 0 {
			s.Warnings = append(s.Warnings, fmt.Sprintf("the axiom %s was never exercised: it rejected nothing in %d sampled cases", axiom, sampled))
		}
	}
	return s
}

func (c *Campaign) summariseLaw(p *Progress, found []string) LawSummary {
	l := LawSummary{
		Law: p.Law, Statement: p.Statement, Brief: p.Brief, Model: p.Model, Omitted: p.Omitted,
		Status: Standing, Checks: p.Checks, Vacuous: p.Vacuous, Unknown: p.Unknown, Unsound: p.Unsound,
		Panics: p.Panics, Overruns: p.Overruns, Findings: []Entry{}, Sizes: map[int]uint64{}, Own: p.isUsers(),
		Screened: p.Screened, Functions: p.Functions, Failures: p.Failures, Unreadable: maps.Clone(p.Unreadable),
		Reasons: p.reasons(), Proved: p.Proved,
	}
	l.Builtin = c.Model.Builtin && !l.Own
	var known []*findings.Finding
	if l.Builtin { // reading the record takes as long as refuting most rules
		known = Known(p.Law, cmp.Or(p.Model, c.Model.Name))
	}
	if len(known) > 0 {
		smallest := slices.MinFunc(known, findings.Compare)
		l.OnRecord = true
		l.Known = smallest.Path
		l.KnownEvents = smallest.Source.Events()
	}
	if p.isExhaustive() {
		l.Uncovered = p.uncovered()
	}
	for _, name := range found {
		e := Describe(c.Findings[name])
		e.OnRecord = l.OnRecord && slices.ContainsFunc(known, func(f *findings.Finding) bool { return f.Axiom == e.Axiom || e.Unshrunk })
		e.Seconds = c.Seconds
		if p.Causes[name] != nil {
			e.Seconds = p.Causes[name].Seconds
		}
		e.Seconds = math.Round(e.Seconds*1000) / 1000
		l.Findings = append(l.Findings, e)
	}
	slices.SortFunc(l.Findings, func(a, b Entry) int {
		return cmp.Or(findings.Compare(a.Finding, b.Finding), cmp.Compare(a.Finding.Cause, b.Finding.Cause))
	})
	switch {
	case len(l.Findings) > 0:
		l.Status = Refuted
	case p.Skipped != "":
		l.Status, l.Why = Skipped, p.Skipped
	case p.Checks == 0, !p.isExhaustive() && l.isHardlyTested():
		l.Status = Untested
	}
	if p.isExhaustive() && p.Skipped == "" {
		l.Verified = new(c.verified(p))
	}
	for events, n := range p.Sizes {
		if n > 0 {
			l.Sizes[events] = n
		}
	}
	for i, name := range p.RuleNames {
		if !p.isExhaustive() {
			l.Rules = append(l.Rules, Use{Name: name, Count: p.Rules.At(i)})
		}
	}
	for i, name := range c.Model.Axioms {
		if p.Sampled > 0 && p.Model == "" {
			l.Axioms = append(l.Axioms, Use{name, p.Rejecting.At(i), p.Alone.At(i)})
		}
	}
	return l
}

// reasons accounts for every unknown check.
func (t *Tally) reasons() (all Named) {
	all.addAll(t.Doubts)
	count := func(reason string, n uint64) {
		if n > 0 {
			all.add(reason, n)
		}
	}
	count("an instruction cannot be read", t.Unreadable.total())
	count("the compiler failed", t.Failures)
	count("the case panicked", t.Panics)
	count("an earlier release did not record why", t.Unknown-min(t.Unknown, all.total()))
	return all
}

// uncovered says why an exhaustive search verifies nothing, or is "".
func (p *Progress) uncovered() string {
	coverageIsStale := p.isUsers() && len(p.RuleNames) > 0 && p.Coverage < coverageVersion
	switch {
	case p.Search != searchVersion:
		return "an earlier release made this search, and covered less; run the same command to make it again"
	case p.Uncovered == "" && coverageIsStale:
		return "an earlier release made this search, and may have been wrong that its values cover the rule; run the same command to check that"
	case p.Uncovered == "" && p.Unknown > 0:
		return "some cases could not be judged"
	}
	return p.Uncovered
}

// verified is the largest size up to which every case is done, and none failed.
// A shard alone verifies nothing. In a merge, Done counts the cases of all shards
// that come before any gap.
func (c *Campaign) verified(p *Progress) (events int) {
	clean := p.Done
	if c.Shard.Count > 1 && c.Merged == nil || p.uncovered() != "" {
		return 0
	}
	for _, cause := range p.Causes {
		clean = min(clean, cause.First)
	}
	for events < len(p.Levels) && p.Levels[events] <= clean {
		events++
	}
	return events
}

// warnings says why a law's result means less than it seems to.
func warnings(p *Progress, l *LawSummary) (list []string) {
	switch {
	case l.Status == Skipped && p.isUsers() && !p.isExhaustive():
		list = append(list, fmt.Sprintf("%s matches nothing, so it was not tested: %s", p.Law, p.Skipped))
	case l.Status == Skipped:
		list = append(list, fmt.Sprintf("%s was skipped: %s", p.Law, p.Skipped))
	case l.Status == Standing && l.Uncovered != "":
		list = append(list, p.Law+" is not covered, so finding nothing verifies nothing: "+l.Uncovered)
	case l.Status == Untested && p.Checks == 0:
		list = append(list, p.Law+" has had no check")
	case l.Status == Untested && p.Unmatched == p.Checks:
		list = append(list, p.Law+" matches nothing that was generated, so it was not tested")
	case l.Status == Untested:
		list = append(list, p.Law+" was hardly tested: nearly all its checks were vacuous or unknown")
	default:
		for _, use := range l.Rules {
			if use.Count == 0 && l.Status == Standing {
				list = append(list, fmt.Sprintf("the rule %s of %s was never exercised", use.Name, p.Law))
			}
		}
	}
	if p.Caveat != "" {
		list = append(list, p.Caveat)
	}
	if len(p.Omitted) > 0 {
		list = append(list, p.Law+" maps none of these, so no source has them: "+strings.Join(p.Omitted, ", "))
	}
	if n := p.Panics + p.Overruns; n > 0 {
		list = append(list, fmt.Sprintf("%s: %d cases panicked and %d overran; the first are in incidents/", p.Law, p.Panics, p.Overruns))
	}
	if p.Incidents > 0 {
		list = append(list, fmt.Sprintf("the compiler failed on %d of its inputs, which left %d checks unknown; the first are in incidents/", p.Incidents, p.Failures))
	}
	if len(p.Unreadable) > 0 {
		list = append(list, unreadable(p))
	}
	return list
}

// shownOpcodes bounds those that a warning lists. JSON has them all.
const shownOpcodes = 12

func unreadable(p *Progress) string {
	total := p.Unreadable.total()
	var counts []string
	for _, opcode := range p.Unreadable.Commonest() {
		counts = append(counts, fmt.Sprintf("%s %d", opcode, p.Unreadable[opcode]))
	}
	if len(counts) > shownOpcodes {
		counts = append(counts[:shownOpcodes], "and others")
	}
	return fmt.Sprintf("%d checks (%.2f%%) are unknown for an instruction that cannot be read: %s",
		total, 100*float64(total)/float64(p.Checks), strings.Join(counts, ", "))
}
