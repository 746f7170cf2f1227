package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/fencepost-fuzz/fencepost/findings"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/job"
	"github.com/fencepost-fuzz/fencepost/internal/search/compiled"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/internal/view/draw"
	"github.com/fencepost-fuzz/fencepost/internal/view/terminal"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// A replayed finding is a line of replay --json.
type replayed struct {
	Path    string `json:"path"`
	Law     string `json:"law"`
	Model   string `json:"model"`
	Replays bool   `json:"replays"`
	terminal.Verdict
	// Compiler is the one that was asked for.
	Compiler *findings.Compilation `json:"compiler,omitempty"`
	// Changes are where the answer is not the stored one.
	Changes terminal.Changes `json:"changes,omitempty"`
}

func (a *app) replay() *cobra.Command {
	var l limits
	var drawn pictures
	var model, compiler string
	cmd := a.command(command{
		use: "replay PATH...", short: "Check stored findings and proofs again", args: cobra.MinimumNArgs(1),
		long: `A directory stands for the findings and proofs under it. Each is judged from its own
files, under its own model or --model. With --cc, a finding's source is compiled
again, by that compiler. It exits 1 if a finding is no longer unsound, or a proof
no longer checks.`,
		example: "  fencepost replay fencepost-out\n  fencepost replay findings/known --model new.cat\n  fencepost replay clang-run --cc 'gcc -O2'",
		run: func(ctx context.Context, paths []string) error {
			m, err := a.model(model)
			if err != nil {
				return err
			}
			replay := a.replayOne
			if compiler != "" {
				c, err := compiled.Open(ctx, compiler)
				if err != nil {
					return err
				}
				replay = a.recompiler(c)
			}
			var graphs []*draw.Graph
			dirs, proofs := a.findAll(paths)
			for _, dir := range proofs {
				a.replayFailed(dir, a.replayProof(ctx, dir, m))
			}
			for _, dir := range dirs {
				err := l.within(ctx, dir, func(ctx context.Context) error {
					f, err := replay(ctx, dir, m, len(dirs) == 1)
					if f != nil && err == nil && drawn.wanted() {
						var more []*draw.Graph
						more, err = draw.Finding(ctx, f, m)
						graphs = append(graphs, more...)
					}
					return err
				})
				a.replayFailed(dir, err)
			}
			return drawn.write(a, graphs)
		},
	})
	l.declareTimeout(cmd)
	compilerFlag(cmd, &compiler, "tell whether this compiler has the bug")
	drawn.declare(cmd)
	modelFlag(cmd, &model, "model", "", "judge under this model in place of the tested one")
	return cmd
}

// replayFailed reports an error, if there is one.
func (a *app) replayFailed(dir string, err error) {
	if err != nil && a.json {
		a.write(textfile.JSONLine(map[string]string{"path": dir, "error": describe(err)}))
	}
	if err != nil {
		a.fail(err)
	}
}

// replayProof has no timeout, since a certificate takes one pass.
func (a *app) replayProof(ctx context.Context, dir string, m *oracle.Model) error {
	r, err := prove.Replay(ctx, dir, m)
	if err != nil {
		return err
	}
	a.raiseIf(!r.Replays, refuted)
	a.print(r, r.String)
	return nil
}

func (a *app) findAll(paths []string) (dirs, proofs []string) {
	for _, path := range paths {
		found, more, err := job.Stored(path, a.warning)
		proofs = append(proofs, more...)
		dirs = append(dirs, found...)
		if err != nil {
			a.fail(err)
		}
	}
	return dirs, proofs
}

// replayOne judges a finding again and prints the answer, in full if it is alone.
func (a *app) replayOne(ctx context.Context, dir string, m *oracle.Model, alone bool) (*findings.Finding, error) {
	f, err := findings.Load(dir)
	if err != nil {
		return nil, err
	}
	c, err := f.Replay(ctx, m)
	if err != nil {
		return nil, err
	}
	a.raiseIf(c.Verdict == oracle.Sound || c.Verdict == oracle.Vacuous, refuted)
	a.raiseIf(c.Verdict == oracle.Unknown, noAnswer)
	line := replayed{Path: dir, Law: f.Law, Model: cmp.Or(m, f.TestedModel()).Name(), Replays: c.Verdict == oracle.Unsound, Verdict: terminal.VerdictOf(c, nil)}
	now := *f
	now.Pair, err = f.Under(m)
	if err == nil && line.Replays {
		err = now.Explain(ctx)
		line.Axiom, line.Cycle = now.Axiom, now.Cycle
	}
	if err != nil {
		return nil, err
	}
	line.Changes = terminal.Since(f, &now, c.Verdict)
	a.print(line, func() string {
		changes := terminal.ChangeLines(line.Changes)
		switch {
		case !line.Replays:
			return textfile.Printable(fmt.Sprintf("NO LONGER REPLAYS  %s: the pair is %s under %s", dir, c.Verdict, line.Model)) + "\n" + changes
		case alone:
			now.Path = ""
			return now.String() + "\n" + textfile.Printable("replays  "+dir) + "\n" + changes
		}
		return textfile.Printable("replays  "+dir+": "+now.Title()) + "\n" + changes
	})
	return f, nil
}
