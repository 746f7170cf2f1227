package regress

import (
	"context"

	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	"github.com/fencepost-fuzz/fencepost/internal/model/engine"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// An Expectation is what a stored pair or program says should be so.
type Expectation struct {
	Path string
	// IsMet may be called from several goroutines.
	IsMet func(context.Context, *oracle.Model) bool
}

// Met lists those that a model meets, of the ones that ship and the ones under some paths. A model
// that is not built in stands for the usual one.
func Met(ctx context.Context, m *oracle.Model, paths []string) (list []Expectation, err error) {
	pairs, programs, err := Examples()
	if err != nil {
		return nil, err
	}
	for _, root := range paths {
		morePairs, morePrograms, err := gather(m, root)
		if err != nil {
			return nil, err
		}
		pairs, programs = append(pairs, morePairs...), append(programs, morePrograms...)
	}
	for _, f := range pairs {
		isSound := func(ctx context.Context, m *oracle.Model) bool {
			c, err := f.Replay(ctx, m)
			return err == nil && c.Verdict == oracle.Sound
		}
		if f.Note != string(oracle.Unsound) && f.Note != string(oracle.Vacuous) && isSound(ctx, m) {
			list = append(list, Expectation{f.Path, isSound})
		}
	}
	name := m.Name()
	if usual, err := Baseline(m, nil); err == nil && !engine.Of(m).Builtin {
		name = usual.Name()
	}
	for _, f := range programs {
		before := results(ctx, f, m, name)
		if len(before) == 0 {
			continue
		}
		list = append(list, Expectation{f.Path, func(ctx context.Context, m *oracle.Model) bool {
			after := results(ctx, f, m, name)
			for i, r := range before {
				if r == input.Met && (i >= len(after) || after[i] != input.Met) {
					return false
				}
			}
			return true
		}})
	}
	return list, ctx.Err()
}

// results has one for each thing that a program expects of the model with a name, if m can run it.
func results(ctx context.Context, f *input.File, m *oracle.Model, name string) (list []input.Result) {
	a, err := f.Run(ctx, m, name, oracle.Options{})
	if err != nil {
		return nil
	}
	for _, c := range a.Checks {
		list = append(list, c.Result)
	}
	if stated := statedResult(f); stated != nil {
		list = append(list, meets(f, a, stated))
	}
	return list
}
