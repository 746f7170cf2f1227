// Package campaign runs the checks of many laws on many workers, and keeps what
// they find in a directory that survives being killed, split and joined.
package campaign

import (
	"cmp"
	"maps"
	"slices"

	"github.com/fencepost-fuzz/fencepost/findings"
)

// format is the version of campaign.json that this release writes.
const format = 1

// searchVersion grows when a case of an exhaustive search comes to cover more. What
// an earlier version did verifies nothing, and is done again.
const searchVersion = 2

// coverageVersion grows when the test of whether that search covers a user's rule grows stricter.
const coverageVersion = 1

// A Kind is the command that a campaign belongs to.
type Kind string

// The kinds.
const (
	Fuzz    Kind = "fuzz"
	Exhaust Kind = "exhaust"
)

// A State is what a campaign has done. It is stored as campaign.json.
type State struct {
	Format int     `json:"format"`
	Kind   Kind    `json:"kind"`
	Tool   string  `json:"tool"`
	Seed   uint64  `json:"seed"`
	Model  ModelID `json:"model"`
	Shard  Shard   `json:"shard"`
	// Typed says that each location of a source is always plain or always atomic.
	Typed bool `json:"typed,omitempty"`
	// Merged lists the shards that were joined to make it, if it is a merge.
	Merged  []int   `json:"merged,omitempty"`
	Seconds float64 `json:"seconds"`
	// Leg is a --time that was interrupted, for the same command to finish.
	Leg  Leg         `json:"leg,omitzero"`
	Laws []*Progress `json:"laws"`
}

// A ModelID identifies the tested model.
type ModelID struct {
	Name    string   `json:"name"`
	Hash    string   `json:"hash"`
	Builtin bool     `json:"builtin"`
	Axioms  []string `json:"axioms"`
}

// A Shard takes the cases whose number is Index modulo Count, unless a law has a Stride.
type Shard struct {
	Index uint64 `json:"index"`
	Count uint64 `json:"count"`
}

// A hand is a shard's part of one law's cases, which are dealt out so many at a time.
type hand struct {
	Shard
	stride uint64
}

func (s Shard) hand(p *Progress) hand { return hand{s, max(p.Stride, 1)} }

// number is that of the shard's k-th case.
func (h hand) number(k uint64) uint64 { return (k/h.stride*h.Count+h.Index)*h.stride + k%h.stride }

// share is how many of the first n cases are the shard's.
func (h hand) share(n uint64) uint64 {
	round, before := h.stride*h.Count, h.stride*h.Index
	return n/round*h.stride + min(max(n%round, before)-before, h.stride)
}

// A Leg is a span of time, and how much of it is spent.
type Leg struct {
	Seconds float64 `json:"seconds"`
	Spent   float64 `json:"spent"`
}

// Progress is the part of a State for one law.
type Progress struct {
	Law       string `json:"law"`
	Statement string `json:"statement"`
	Brief     string `json:"brief,omitempty"`
	// Model names the law's own, if it is not the campaign's.
	Model string `json:"model,omitempty"`
	// Omitted lists the instructions that a scheme has no way to map.
	Omitted []string `json:"omitted,omitempty"`
	// Hash identifies the text of a user's rule, and of the models that it names.
	Hash      string   `json:"hash,omitempty"`
	RuleNames []string `json:"rule_names,omitempty"`
	// Skipped says why the law has no instance under the model.
	Skipped string `json:"skipped,omitempty"`
	// Done counts the shard's cases that are finished. They are its first ones.
	Done uint64 `json:"done"`
	// Stride, if set, is how many cases in a row go to one shard.
	Stride uint64 `json:"stride,omitempty"`
	// Levels, in an exhaustive search, holds the number of cases of up to 1, 2, ... events.
	Levels []uint64 `json:"levels,omitempty"`
	// Search is the version of that search, and Uncovered says why it cannot verify the law.
	Search    int    `json:"search,omitempty"`
	Uncovered string `json:"not_covered,omitempty"`
	// Bounds is that of the Task.
	Bounds string `json:"bounds,omitempty"`
	// Coverage is the version of the test that gave Uncovered.
	Coverage int `json:"coverage,omitempty"`
	// Proved says that the law is on record as proved. Caveat is what its checks leave untested.
	Proved  bool    `json:"proved,omitempty"`
	Caveat  string  `json:"caveat,omitempty"`
	Seconds float64 `json:"seconds"`
	Tally
	Causes map[string]*Cause `json:"causes,omitempty"`
}

// A Cause is what is known of a finding beyond its own files.
type Cause struct {
	// Smallest is the case that shrinks to it, from which it can be made again.
	Smallest uint64 `json:"smallest"`
	First    uint64 `json:"first"`
	// Seconds is when in the campaign it was first met.
	Seconds float64 `json:"seconds"`
	// Unshrunk is that of its finding.
	Unshrunk bool `json:"unshrunk,omitempty"`
}

// A stored Progress has no field for what kind of law or search it is of, so these tell.
func (p *Progress) isUsers() bool      { return p.Hash != "" }
func (p *Progress) isCompilers() bool  { return p.Stride > 0 }
func (p *Progress) isExhaustive() bool { return p.Levels != nil }

// hasShrunk reports whether the law has a finding that is finished.
func (p *Progress) hasShrunk() bool {
	for _, cause := range p.Causes {
		if !cause.Unshrunk {
			return true
		}
	}
	return false
}

// A Tally counts checks.
type Tally struct {
	Checks  uint64 `json:"checks"`
	Vacuous uint64 `json:"vacuous"`
	Unknown uint64 `json:"unknown"`
	Unsound uint64 `json:"unsound"`
	// Screened counts assignments of modes that were only sifted for a case to check.
	Screened uint64 `json:"screened,omitempty"`
	// Unmatched checks had no instance of the law, and are counted as vacuous too.
	Unmatched uint64 `json:"unmatched,omitempty"`
	// Panics and Overruns are counted as unknown too.
	Panics   uint64 `json:"panics,omitempty"`
	Overruns uint64 `json:"overruns,omitempty"`
	// Functions counts those that a compiler was given. It failed on the C of so many checks,
	// and Unreadable counts others by the opcode that could not be read. Both are unknown too.
	Functions  uint64 `json:"functions,omitempty"`
	Failures   uint64 `json:"compiler_failures,omitempty"`
	Unreadable Named  `json:"unreadable,omitempty"`
	// Doubts counts by reason the unknown checks that were put to the judge.
	Doubts Named `json:"doubts,omitempty"`
	// Incidents counts the times that it failed.
	Incidents uint64 `json:"compiler_incidents,omitempty"`
	// Sizes counts sources by their events, and Rules the uses of each rule.
	Sizes Counts `json:"sizes,omitempty"`
	Rules Counts `json:"rules,omitempty"`
	// Of the Sampled cases, Rejecting counts those in which each axiom rejects a
	// candidate, and Alone those in which it is the only one to.
	Sampled   uint64 `json:"sampled,omitempty"`
	Rejecting Counts `json:"rejecting,omitempty"`
	Alone     Counts `json:"alone,omitempty"`
}

// Counts is a list of counters, as long as it needs to be.
type Counts []uint64

// Add adds n to counter i.
func (c *Counts) Add(i int, n uint64) {
	for len(*c) <= i {
		*c = append(*c, 0)
	}
	(*c)[i] += n
}

// At returns counter i.
func (c Counts) At(i int) uint64 {
	if i >= len(c) {
		return 0
	}
	return c[i]
}

func (t *Tally) add(u *Tally) {
	t.Checks += u.Checks
	t.Vacuous += u.Vacuous
	t.Unknown += u.Unknown
	t.Unsound += u.Unsound
	t.Screened += u.Screened
	t.Unmatched += u.Unmatched
	t.Panics += u.Panics
	t.Overruns += u.Overruns
	t.Functions += u.Functions
	t.Failures += u.Failures
	t.Incidents += u.Incidents
	t.Unreadable.addAll(u.Unreadable)
	t.Doubts.addAll(u.Doubts)
	t.Sampled += u.Sampled
	t.Sizes.addAll(u.Sizes)
	t.Rules.addAll(u.Rules)
	t.Rejecting.addAll(u.Rejecting)
	t.Alone.addAll(u.Alone)
}

// Named is a counter for each of some names.
type Named map[string]uint64

// maxNames bounds those that are counted apart, since a compiler's output may be noise.
const maxNames = 200

func (c *Named) add(name string, n uint64) {
	if *c == nil {
		*c = Named{}
	}
	if (*c)[name] == 0 && len(*c) >= maxNames {
		name = "others"
	}
	(*c)[name] += n
}

func (c *Named) addAll(other Named) {
	for name, n := range other {
		c.add(name, n)
	}
}

func (c Named) total() (sum uint64) {
	for _, n := range c {
		sum += n
	}
	return sum
}

// Commonest lists the names, the one with the greatest count first.
func (c Named) Commonest() []string {
	return slices.SortedFunc(maps.Keys(c), func(a, b string) int { return cmp.Or(cmp.Compare(c[b], c[a]), cmp.Compare(a, b)) })
}

func (c *Counts) addAll(other Counts) {
	for i, n := range other {
		if n != 0 {
			c.Add(i, n)
		}
	}
}

// law returns the progress of a law, or nil.
func (s *State) law(name string) *Progress {
	if i := slices.IndexFunc(s.Laws, func(p *Progress) bool { return p.Law == name }); i >= 0 {
		return s.Laws[i]
	}
	return nil
}

// A Campaign is a state with its findings.
type Campaign struct {
	State
	// Dir is where it is stored, or "" if it is only in memory.
	Dir      string
	Findings map[string]*findings.Finding
	// Damaged holds an error for each file that could not be read.
	Damaged []error
	Running bool
}

// keep takes in a finding. It returns the one to store, if that has changed: the
// smaller of the two, with the earlier check. Any order gives the same in the end.
func (c *Campaign) keep(f *findings.Finding) (changed *findings.Finding, smaller bool) {
	old := c.Findings[f.Name()]
	best := *f
	smaller = old == nil || findings.Compare(f, old) < 0
	if !smaller {
		best = *old
		if f.Check >= old.Check {
			return nil, false
		}
	}
	if old != nil {
		best.Check = min(f.Check, old.Check)
	}
	c.Findings[f.Name()] = &best
	return &best, smaller
}
