package trial

import (
	"context"
	"slices"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/ir/program"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/lang"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/shrink"
)

// ShrinkPair shrinks the programs of f, which must be unsound, and explains the result.
// Each step also satisfies keep, if that is not nil. If ctx ends, the result is the
// smallest so far.
func ShrinkPair(ctx context.Context, f *findings.Finding, keep func(*findings.Finding) bool) error {
	f.Assembly = nil // it is that of the pair as it was
	f.Source, f.Target = shrink.PairContext(ctx, f.Source, f.Target, func(source, target *lang.Program) bool {
		smaller := *f
		smaller.Source, smaller.Target = source, target
		c, err := smaller.Replay(ctx, nil)
		return err == nil && c.Verdict == oracle.Unsound && (keep == nil || keep(&smaller))
	})
	ctx, cancel := Outlast(ctx, moment, moment)
	defer cancel()
	return f.Explain(ctx)
}

// UnrollOf is the one bound on loops under which a pair compares as it did.
func UnrollOf(c *oracle.Comparison) int {
	if most := max(c.Source.Unroll, c.Target.Unroll); most != oracle.DefaultUnroll {
		return most
	}
	return min(c.Source.Unroll, c.Target.Unroll) // the other may have had room only for fewer
}

// ShrinkInstance shrinks a pair that is an instance of a law, through other instances
// of it. It returns nil if the pair is none.
func ShrinkInstance(ctx context.Context, pair oracle.Pair, l *law.Law) (*findings.Finding, error) {
	s, skipped := Bind(l, engine.Of(pair.Model))
	applies := skipped == nil && l.Kind <= law.Compilation && s.Target.Text == pair.TargetModel.Text()
	if !applies {
		return nil, nil
	}
	j := s.NewJudge()
	c, ruling := j.Failing(ctx, pair.Source, Sample, func(at law.Site) bool {
		target := s.Apply(pair.Source, at).Target
		return target != nil && program.SameCode(target, pair.Target)
	})
	if ruling.Verdict != oracle.Unsound || !sameInit(c.Target, pair.Target) {
		return nil, nil
	}
	return j.Finding(ctx, c, ruling)
}

func sameInit(a, b *lang.Program) bool {
	return slices.EqualFunc(a.Init, b.Init, func(x, y lang.Binding) bool { return x.Loc == y.Loc && x.Value.Equal(y.Value) })
}
