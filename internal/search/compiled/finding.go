package compiled

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/file/input"
	"github.com/fencepost-fuzz/fencepost/internal/machine/csource"
	"github.com/fencepost-fuzz/fencepost/internal/machine/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// Causes has the findings of a campaign's run. One bug fails thousands of cases, and
// shrinking one takes seconds, so a case that has a known fault is put down to that. A bug
// is still found if only some of its cases have none. It is safe for concurrent use.
type Causes struct {
	mu sync.Mutex
	// found has each by its cause, and by the faults of the cases that shrank to it.
	found map[string]*findings.Finding
}

func symptoms(faults []fault) string {
	var list []string
	for _, f := range faults {
		list = append(list, f.cause())
	}
	slices.Sort(list)
	return strings.Join(slices.Compact(list), "; ")
}

// explaining gives a finding whose cause is among some faults, or nil.
func (c *Causes) explaining(faults []fault) *findings.Finding {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, f := range faults {
		for _, cause := range f.causes() {
			if known := c.found[cause]; known != nil && known.Compiler.Fault == cause {
				return known
			}
		}
	}
	return c.found[symptoms(faults)]
}

func (c *Causes) add(f *findings.Finding, faults []fault) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.found == nil {
		c.found = map[string]*findings.Finding{}
	}
	c.found[symptoms(faults)] = f
	c.found[f.Compiler.Fault] = f
}

// Finding gives that of an unsound pair's cause, which it makes if there is none yet. The
// caller must not change it.
func (t *Tester) Finding(ctx context.Context, p *Pair, known *Causes) (*findings.Finding, error) {
	faults := t.diagnose(ctx, p)
	if f := known.explaining(faults); f != nil {
		return f, nil
	}
	// A step may not slide to a bug that was known, and so lose one that was not.
	known.mu.Lock()
	before := &Causes{found: maps.Clone(known.found)}
	known.mu.Unlock()
	smallest := t.shrunk(ctx, p, func(step *Pair) bool {
		return len(before.found) == 0 || before.explaining(t.diagnose(ctx, step)) == nil
	})
	f, err := t.describe(ctx, smallest, trial.Unroll)
	if err != nil {
		return nil, err
	}
	known.add(f, faults)
	return f, nil
}

// A storedSpelling is a finding's Spelling.
type storedSpelling struct {
	csource.Spelling
	Tags []int16 `json:"tags"`
}

// describe makes the finding of an unsound pair as it is.
func (t *Tester) describe(ctx context.Context, p *Pair, unroll int) (*findings.Finding, error) {
	d, out := p.draft(), p.build.linked.File
	first := t.diagnose(ctx, p)[0]
	c := &findings.Compilation{
		Command: t.compiler.Command, Version: t.compiler.Version, Target: t.compiler.Target.Name,
		Fault: first.cause(), C: p.build.text, Emitted: out.Text, Lines: []int{}, AtFault: []int{},
	}
	lineOf := func(offset int) int { return 1 + strings.Count(out.Text[:offset], "\n") }
	for _, member := range p.members {
		for _, offset := range p.build.threads[member].Lines {
			c.Lines = append(c.Lines, lineOf(offset))
		}
	}
	for _, offset := range first.at {
		if offset > 0 {
			c.AtFault = append(c.AtFault, lineOf(int(offset)))
		}
	}
	for _, lines := range []*[]int{&c.Lines, &c.AtFault} {
		slices.Sort(*lines)
		*lines = slices.Compact(*lines)
	}
	c.Pass = t.compiler.FirstPass(ctx, c.C, func(out *emitted.Output) bool {
		partly := *p.build
		partly.link(out)
		again, err := partly.pair(p.members)
		if err != nil {
			return false
		}
		comparison, err := t.compare(ctx, again, oracle.Options{Unroll: unroll})
		return err == nil && comparison.Verdict == oracle.Unsound
	})
	var err error
	c.Spelling, err = json.Marshal(storedSpelling{d.spelling, csource.Tags(d.program)})
	if err != nil {
		return nil, err
	}

	// The source is not undefined, so it needs none of the guards that would say when it is.
	f := &findings.Finding{Pair: t.public(p), Law: LawName, Note: first.note, Tested: findings.SourceOnly, Compiler: c, Unroll: unroll, CountsHangs: true}
	f.Source = d.program.Clone()
	f.Source.Observe = shown(p)
	if err := f.Explain(ctx); err != nil {
		return nil, err
	}
	c.SourceLitmus, c.TargetLitmus = litmusOf(ctx, f, true), litmusOf(ctx, f, false)
	return f, ctx.Err()
}

// shown leaves out of the names that are compared the cells that neither program has.
func shown(p *Pair) []lang.Name {
	names := slices.Concat(p.draft().program.Names(), p.Target.Names())
	indexed := false
	p.Source.Walk(func(_ int, s *lang.Stmt) { indexed = indexed || s.Addr != nil })
	return slices.DeleteFunc(slices.Clone(p.Observed), func(n lang.Name) bool { return !indexed && !slices.Contains(names, n) })
}

// litmusOf gives "" for a program that no litmus test can say.
func litmusOf(ctx context.Context, f *findings.Finding, wantSource bool) string {
	file, err := input.OfFinding(ctx, f, wantSource)
	if err != nil {
		return ""
	}
	text, _, _ := file.LitmusText()
	return text
}
