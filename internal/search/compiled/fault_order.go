package compiled

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/search/validate"
	"github.com/fencepost-fuzz/fencepost/lang"
)

// disorder finds the fewest fences that would mend the target, and gives the fault if some would.
func (t *Tester) disorder(ctx context.Context, p *Pair) []fault {
	fencing := trial.Fencing{Judge: t.Judge, Case: &p.Case, Machine: t.compiler.Target.Machine, Owns: func(pos int32) bool { return pos >= 0 }}
	f := fault{kind: lostOrder, missing: fencing.Fewest(ctx)}
	if f.missing == nil {
		return nil
	}
	var places []string
	for thread, block := range p.Target.Threads {
		lacks := func(s *lang.Stmt) bool {
			return slices.ContainsFunc(f.missing, func(g trial.Gap) bool { return g.Pos == s.Pos })
		}
		if slices.ContainsFunc(accesses(block), lacks) {
			f.suspects = append(f.suspects, validate.Promises(p.Source.Threads[thread])...)
			places = append(places, fmt.Sprint("thread", thread))
		}
	}
	slices.Sort(f.suspects)
	f.suspects = slices.Compact(f.suspects)
	f.note = f.cause() + " in " + strings.Join(places, " and ")
	return []fault{f}
}
