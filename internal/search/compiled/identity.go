package compiled

import (
	"context"
	"strings"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/read/emitted"
	"github.com/fencepost-fuzz/fencepost/internal/search/validate"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/cc"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// identify finds the pass that makes some change of events, and names the bug by the two. A pass of the back
// end differs from target to target.
func (t *Tester) identify(ctx context.Context, f *findings.Finding, change string, judge cc.Judge) {
	keepsAccesses := strings.HasPrefix(change, validate.LostOrder) || strings.HasPrefix(change, validate.Miscomputed)
	p := t.compiler.Blame(ctx, f.Compiler.C, keepsAccesses, judge)
	c, pass := f.Compiler, p.Key()
	if p.OfTarget {
		pass += " for " + c.Target
	}
	c.Pass, c.Evidence = p.Name, p.Evidence
	c.Reduced, c.ReducedCommand = p.Reduced, p.ReducedCommand
	c.Identity = change + inPass + pass
	f.Cause = f.Law + "/" + c.Identity
}

const inPass = ", by "

// changeOf gives that of a finding. It is "" for one of an earlier release.
func changeOf(c *findings.Compilation) string {
	change, _, _ := strings.Cut(c.Identity, inPass)
	return change
}

// compilation records some text with the code that it became.
func (t *Tester) compilation(text, output string, code []findings.Line) *findings.Compilation {
	c := &findings.Compilation{Command: t.compiler.Command, Version: t.compiler.Version, Target: t.compiler.Target.Name, C: text, Emitted: output}
	if t.compiler.Language != cc.C {
		c.Flags = t.compiler.Flags()
	}
	c.Lines = []int{}
	for _, line := range code {
		c.Lines = append(c.Lines, line.Number)
	}
	mark(c, code)
	return c
}

func mark(c *findings.Compilation, code []findings.Line) {
	c.AtFault, c.MissingBefore = []int{}, nil
	for _, line := range code {
		if line.AtFault {
			c.AtFault = append(c.AtFault, line.Number)
		}
		if line.MissingBefore {
			c.MissingBefore = append(c.MissingBefore, line.Number)
		}
	}
}

// identifyProgram finds the pass that breaks an unsound pair. Where one of its threads fails as a function too,
// that gives the change and the marks, so that a bug has one identity however it is met.
func (t *Tester) identifyProgram(ctx context.Context, f *findings.Finding, p *Pair) {
	change := t.signs(ctx, p).faults[0].change()
	if source, err := t.compiler.Source(ctx, p.build.text, cc.Whole); err == nil {
		var names []string
		for _, member := range p.members {
			names = append(names, p.build.unit.Threads[member].Function)
		}
		unit := validate.Compiled(t.compiler, p.build.text, source, p.build.linked.Output).Only(names)
		for _, name := range names {
			_, failure := t.judgeFunction(ctx, unit, name, likelyContexts, nil)
			if failure == nil {
				continue
			}
			if own := failure.Change(ctx); !own.IsGuess {
				change = own.String()
				mark(f.Compiler, failure.Code(ctx))
				break
			}
		}
	}
	t.identify(ctx, f, change, func(out *emitted.Output) oracle.Verdict {
		partly := *p.build
		partly.link(out)
		return t.verdictOn(ctx, &partly, p.members, f.Unroll)
	})
}
