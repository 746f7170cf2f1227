package job

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	"github.com/fencepost-fuzz/fencepost/internal/explain"
	"github.com/fencepost-fuzz/fencepost/internal/law"
	"github.com/fencepost-fuzz/fencepost/internal/search/trial"
	"github.com/fencepost-fuzz/fencepost/internal/view/draw"
	"github.com/fencepost-fuzz/fencepost/oracle"
	"github.com/fencepost-fuzz/fencepost/transform"
)

// Check judges a pair, and spells the names that it compared as the source's file does.
func Check(ctx context.Context, pair oracle.Pair, from *input.File, o oracle.Options) (*oracle.Comparison, error) {
	c, err := oracle.Check(ctx, pair, from.Options(o))
	if err == nil {
		c.Observed = explain.Labels(c.Source.Names, from.Label())
	}
	return c, err
}

// Explain says why a pair is unsound, and draws that. It gives nothing for any other verdict.
func Explain(ctx context.Context, pair oracle.Pair, c *oracle.Comparison) (*explain.Difference, []*draw.Graph, error) {
	if c.Verdict != oracle.Unsound {
		return nil, nil, nil
	}
	d, err := explain.Pair(ctx, pair, c)
	if err != nil {
		return nil, nil, err
	}
	return d, draw.Difference(d), nil
}

// Shrink minimises an unsound pair: through instances of one of the laws, if it is one.
func Shrink(ctx context.Context, pair oracle.Pair, c *oracle.Comparison, laws []*transform.Law) (_ *findings.Finding, err error) {
	pair.Target, err = input.Renamed(pair.Target, pair.Map)
	if err != nil {
		return nil, err
	}
	pair.Map = nil
	for _, l := range laws {
		if f, err := trial.ShrinkInstance(ctx, pair, law.Of(l)); f != nil || err != nil {
			return f, err
		}
	}
	f := &findings.Finding{Pair: pair, Law: "pair", Unroll: trial.UnrollOf(c), CountsHangs: true}
	if pair.Model.Text() != pair.TargetModel.Text() {
		f.Tested = findings.SourceOnly
	}
	return f, trial.ShrinkPair(ctx, f, nil)
}

// SaveShrunk writes beside any source.fp that is there already, which may be the
// very file that was shrunk.
func SaveShrunk(f *findings.Finding, dir string) error {
	if entries, _ := os.ReadDir(dir); len(entries) == 0 && filepath.Base(dir) != "." { // one that cannot be listed fails below
		return f.Save(dir)
	}
	path := filepath.Join(dir, f.Name())
	for n := 2; ; n++ {
		if _, err := os.Lstat(path); err != nil {
			return f.Save(path)
		}
		path = filepath.Join(dir, fmt.Sprintf("%s.%d", f.Name(), n))
	}
}
