package job

import (
	"context"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/view/draw"
)

// Figure writes the finding at a path as LaTeX. f is nil if the path is a program's.
func Figure(ctx context.Context, path string, f *findings.Finding) (string, error) {
	if f == nil {
		return "", textfile.Usagef("%s is a program, and --to tikz draws a finding; fencepost shrink makes one of a pair", path)
	}
	graphs, err := draw.Finding(ctx, f, nil)
	if err != nil {
		return "", err
	}
	if len(graphs) == 0 {
		return "", textfile.Usagef("%s is no counterexample now, so there is no execution to draw", path)
	}
	return draw.TikZ(f, graphs), nil
}
