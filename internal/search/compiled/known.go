package compiled

import (
	"context"
	"strings"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/toolchain/cc"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// Recall tries the compiler on the findings that a user has. It gives their paths by the causes that they have
// now, since a pass may have a new name, and it lists those that no longer show.
func Recall(ctx context.Context, c *cc.Compiler, known []*findings.Finding) (now map[string]string, fixed []string, err error) {
	now = map[string]string{}
	for _, stored := range known {
		if stored.Compiler == nil || stored.Compiler.Target != c.Target.Name || maker(stored.Compiler.Version) != maker(c.Version) {
			continue
		}
		t, err := Under(ctx, c, stored.Model)
		if err != nil {
			return nil, nil, err
		}
		a, err := t.Replay(ctx, stored)
		t.Close()
		switch {
		case ctx.Err() != nil:
			return nil, nil, ctx.Err()
		case err != nil: // this compiler does not take it, which says nothing of the bug
		case a.Verdict == oracle.Sound && !isAnotherLevel(stored.Compiler.Command, c.Command):
			fixed = append(fixed, stored.Path)
		case a.Finding != nil && isSameChange(stored.Compiler, a.Finding.Compiler):
			now[a.Finding.Cause] = stored.Path
		}
	}
	return now, fixed, nil
}

// isSameChange keeps a new bug from passing as known because it breaks the same function.
func isSameChange(stored, now *findings.Compilation) bool {
	if stored.Identity == "" {
		return stored.Fault == now.Fault
	}
	return changeOf(stored) == changeOf(now)
}

// isAnotherLevel reports whether two commands optimise differently. A bug of one is then not fixed for being absent from the other.
func isAnotherLevel(a, b string) bool {
	x, y := cc.Level(strings.Fields(a)), cc.Level(strings.Fields(b))
	return x != "" && y != "" && x != y
}

// maker tells one compiler from another by its version. It is "" for gcc, whose line starts with any name.
func maker(version string) string {
	for _, name := range []string{"clang", "rustc", "LLVM"} {
		if strings.Contains(version, name) {
			return name
		}
	}
	return ""
}
