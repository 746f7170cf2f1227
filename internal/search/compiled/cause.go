package compiled

import (
	"context"
	"maps"
	"slices"
	"strings"
	"sync"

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

// add gives the finding that stands for f. Where one pass makes the same fault with a static
// and without, that is one bug, and the finding is the earlier.
func (c *Causes) add(f *findings.Finding, s signs) *findings.Finding {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.found == nil {
		c.found, c.alike = map[string]*findings.Finding{}, map[string][]*findings.Finding{}
	}
	cause, pass := f.Compiler.Fault, f.Compiler.Pass
	bare, _, _ := strings.Cut(cause, ",")
	for _, other := range slices.Sorted(maps.Keys(c.found)) {
		if other != cause && strings.HasPrefix(other+",", bare+",") && pass != "" && c.found[other].Compiler.Pass == pass {
			f = c.found[other]
		}
	}
	if earlier := c.found[cause]; earlier != nil && findings.Compare(earlier, f) < 0 {
		f = earlier
	}
	c.found[cause] = f
	c.alike[s.String()] = append(c.alike[s.String()], f)
	return f
}
