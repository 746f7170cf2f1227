package campaign

import (
	"context"
	"crypto/sha256"
	"fmt"
	"math"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
)

// A Task is the numbered cases of one law.
type Task struct {
	Law *law.Law
	// Model, if set, is the law's own in place of the campaign's. Target is the model
	// of its targets, if that is a user's.
	Model, Target *engine.Model
	// Omitted lists the instructions that its sources leave out.
	Omitted []string
	// Proved says that the law is on record as proved, so that it needs less of the time.
	Proved bool
	// Caveat, if set, says what its checks leave untested.
	Caveat string
	// Skipped says why the law has no cases.
	Skipped error
	// Levels is set for an exhaustive search; see Progress.
	Levels []uint64
	// Uncovered says why such a search cannot verify the law, if it cannot.
	Uncovered string
	// Bounds, if set, says which programs it covers, in place of the usual ones.
	Bounds string
	// Stride, if set, is how many cases in a row share work, and so go to one shard. Batch
	// is how many of a shard's go to one worker together.
	Stride, Batch uint64
	// NewWorker returns a function, for one goroutine, that does a case. Its verdict
	// depends on the seed and the number alone.
	NewWorker func() Worker
}

// A Worker does case n. If ctx ends first, only its findings and incidents are kept.
type Worker func(ctx context.Context, seed, n uint64, report *Report) error

// progress is that of a task on which nothing is done yet.
func (t *Task) progress() *Progress {
	p := &Progress{Law: t.Law.Name, Statement: t.Law.Statement, Brief: t.Law.Brief, RuleNames: t.Law.Rules, Levels: t.Levels, Omitted: t.Omitted, Stride: t.Stride}
	if t.Levels != nil {
		p.Search, p.Uncovered = searchVersion, t.Uncovered
		p.Coverage, p.Bounds = coverageVersion, t.Bounds
	}
	p.Proved, p.Caveat = t.Proved, t.Caveat
	if t.Skipped != nil {
		p.Skipped = t.Skipped.Error()
	}
	if !t.Law.Builtin { // a built-in law may be corrected between releases
		text := strings.Join(strings.Fields(t.Law.Text), " ")
		for _, m := range []*engine.Model{t.Model, t.Target} {
			if m != nil && !m.Builtin {
				text += m.Text
			}
		}
		p.Hash = fmt.Sprintf("sha256:%x", sha256.Sum256([]byte(text)))
	}
	if t.Model != nil {
		p.Model = t.Model.Name
	}
	return p
}

// unbounded is the end of a task that has none.
const unbounded = math.MaxUint64
