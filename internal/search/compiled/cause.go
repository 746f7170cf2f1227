package compiled

import (
	"context"
	"math/bits"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/write/csource"
)

// Causes has the findings of a campaign's run. A cause is a fault, with any statics or calls
// that it needs. One bug fails thousands of cases, and shrinking one takes seconds, so a case
// with the signs of a known cause is put down to that. Another bug is still found if some of
// its cases lack those signs. It is safe for concurrent use.
type Causes struct {
	mu sync.Mutex
	// found has each by its cause, and alike by the signs of the cases that shrank to it.
	found map[string]*findings.Finding
	alike map[string][]*findings.Finding
	// changes has the findings of functions, by the change that each had before it was shrunk. kinds counts the
	// failures of each finer kind.
	changes map[string][]*findings.Finding
	kinds   map[string]int
	// started is when the run did, and shrinking the time that functions have had for that.
	started   time.Time
	shrinking time.Duration
}

// enoughAlike is how many cases with the same signs are shrunk, though each comes to a cause
// that the signs do not show. The first may have slid from another bug to that one.
const enoughAlike = 2

// The signs of a failure are its faults, and the circumstances that it may need.
type signs struct {
	faults        []fault
	circumstances []string
}

func (t *Tester) signs(ctx context.Context, p *Pair) signs {
	s := signs{t.diagnose(ctx, p), circumstances(p.draft())}
	if s.loseAWait() { // it is the same whatever shows the compiler that nothing ends the wait
		s.circumstances = []string{""}
	}
	return s
}

func (s signs) loseAWait() bool { return s.faults[0].kind == lostWait }

// The circumstances.
const (
	static = ", with a static"
	call   = ", with a call"
	both   = static + " and a call"
)

// under names a fault in some circumstances. A compiler that thinks a call leaves a static
// alone may drop a load of it, move one, or reuse its value, and that is all one mistake.
func under(fault, circumstance string) string {
	if circumstance == both && (fault == lostLoad || fault == moved || fault == different || fault == raced) {
		fault = "a load gives a stale value"
	}
	return fault + circumstance
}

// circumstances lists what a cause may say of a draft's spelling, from all of it to nothing.
func circumstances(d draft) []string {
	hasStatic := d.spelling.Storage >= csource.PlainStatic
	hasCall := slices.ContainsFunc(csource.Styles(d.program), func(tag int16) bool { return tag&csource.InHelper != 0 })
	switch {
	case hasStatic && hasCall:
		return []string{both, static, call, ""}
	case hasStatic:
		return []string{static, ""}
	case hasCall:
		return []string{call, ""}
	}
	return []string{""}
}

func (s signs) String() string {
	var list []string
	for _, f := range s.faults {
		list = append(list, f.cause())
	}
	slices.Sort(list)
	return strings.Join(slices.Compact(list), "; ") + s.circumstances[0]
}

// explaining gives a finding that would account for some signs, or nil. It does so closely
// unless the failure has circumstances, and the finding needs none.
func (c *Causes) explaining(s signs) (f *findings.Finding, closely bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, circumstance := range s.circumstances {
		for _, fault := range s.faults {
			for _, cause := range fault.causes() {
				if f := c.found[under(cause, circumstance)]; f != nil {
					return f, circumstance != "" || len(s.circumstances) == 1
				}
			}
		}
	}
	if alike := c.alike[s.String()]; len(alike) >= enoughAlike {
		return alike[0], true
	}
	return nil, false
}

func (c *Causes) add(f *findings.Finding, s signs) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.found == nil {
		c.found, c.alike = map[string]*findings.Finding{}, map[string][]*findings.Finding{}
	}
	c.found[f.Compiler.Fault] = f
	c.alike[s.String()] = append(c.alike[s.String()], f)
}

// shrinkingShare is the part of a run that may go on functions whose change has a finding already.
const shrinkingShare = 8

// alikeFunction gives the finding to put a failure down to, or nil. It also says whether to shrink the failure all the
// same, since another pass may make the same change. That is due ever less often, for each kind of function.
func (c *Causes) alikeFunction(failure *culprit) (f *findings.Finding, isDue bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.kinds == nil {
		c.changes, c.kinds = map[string][]*findings.Finding{}, map[string]int{}
	}
	alike, kind := c.changes[failure.change.String()], strings.Join(failure.kinds, ";")
	if len(alike) == 0 {
		return nil, true
	}
	if c.shrinking*shrinkingShare > time.Since(c.started) {
		return alike[0], false
	}
	c.kinds[kind]++
	return alike[0], bits.OnesCount(uint(c.kinds[kind])) == 1
}

func (c *Causes) addFunction(failure *culprit, f *findings.Finding, took time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	change := failure.change.String()
	if len(c.changes[change]) > 0 {
		c.shrinking += took
	}
	if !f.Unshrunk {
		c.changes[change] = append(c.changes[change], f)
	}
}

// ofText gives the finding that a function has been shrunk to before, or nil.
func (c *Causes) ofText(text string) *findings.Finding {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, list := range c.changes {
		if at := slices.IndexFunc(list, func(f *findings.Finding) bool { return f.Compiler.C == text }); at >= 0 {
			return list[at]
		}
	}
	return nil
}
