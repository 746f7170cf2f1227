package compiled

import (
	"context"
	"errors"
	"slices"

	"github.com/fencepost-fuzz/fencepost/internal/generate/functions"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/cc"
)

// A few steps are compiled first, since one of those mostly succeeds. Starting a compiler takes as long as stepsInFile.
const firstSteps, stepsInFile = 10, 40

// A functionShrinker makes a failing function smaller and plainer, until its context ends.
type functionShrinker struct {
	*Tester
	// steps has each that has failed, the smallest last, and tried the text of each that has been judged.
	steps []*culprit
	tried map[string]bool
}

func (t *Tester) shrinkFunction(ctx context.Context, c *culprit) []*culprit {
	s := &functionShrinker{t, []*culprit{c}, map[string]bool{t.dialect().Write(c.Function).Text: true}}
	for before := 0; before < len(s.steps); {
		// A large function may have changed in other ways too, so a cut need not keep the change.
		s.take(ctx, (*functions.Function).Cuts, func(*culprit) bool { return true })
		before = len(s.steps)
		// But a plainer one must, or a rare bug would slide to a common one.
		s.take(ctx, (*functions.Function).Plainer, func(step *culprit) bool {
			return step.change.What == s.latest().change.What || s.latest().change.IsGuess
		})
	}
	return s.steps
}

func (s *functionShrinker) latest() *culprit { return s.steps[len(s.steps)-1] }

// take goes on from the step that last succeeded, and only then comes round to those that have just failed.
func (s *functionShrinker) take(ctx context.Context, list func(*functions.Function) []*functions.Function, wanted func(*culprit) bool) {
	for at := 0; at >= 0; {
		all := list(s.latest().Function)
		start := min(at, len(all))
		at = s.first(ctx, slices.Concat(all[start:], all[:start]), wanted)
		if at >= 0 {
			at = (start + at) % len(all)
		}
	}
}

// first makes a step of the first of some functions that fails. It gives the number of that, or -1.
func (s *functionShrinker) first(ctx context.Context, list []*functions.Function, wanted func(*culprit) bool) int {
	texts := map[*functions.Function]string{}
	fresh := slices.DeleteFunc(slices.Clone(list), func(f *functions.Function) bool {
		texts[f] = s.dialect().Write(f).Text
		return s.tried[texts[f]] || f.Events() == 0
	})
	for size := firstSteps; len(fresh) > 0 && ctx.Err() == nil; size = stepsInFile {
		chunk := fresh[:min(size, len(fresh))]
		fresh = fresh[len(chunk):]
		specimens := s.written(chunk)
		if failure, failed := errors.AsType[*cc.Failure](s.translate(ctx, specimens, cc.Whole)); failed {
			_ = s.sift(ctx, specimens, failure, new(stepsInFile)) // what is left out is no step
		}
		for _, one := range specimens {
			if ctx.Err() != nil || one.unit == nil || s.tried[texts[one.Function]] {
				continue
			}
			s.tried[texts[one.Function]] = true
			if step := s.convict(ctx, one, likelyContexts, s.latest().Failure); step != nil && wanted(step) {
				s.steps = append(s.steps, step)
				return slices.Index(list, one.Function)
			}
		}
	}
	return -1
}
