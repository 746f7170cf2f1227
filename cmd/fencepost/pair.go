package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	"github.com/fencepost-fuzz/fencepost/internal/job"
	"github.com/fencepost-fuzz/fencepost/internal/view/draw"
	"github.com/fencepost-fuzz/fencepost/internal/view/terminal"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// pairFlags are those that check and shrink share.
type pairFlags struct {
	limits
	pictures
	model, targetModel string
	mappings           []string
	compiler           string
	// chosen reports whether a flag was given.
	chosen func(flag string) bool
}

func (f *pairFlags) declare(cmd *cobra.Command) {
	f.limits.declare(cmd)
	f.pictures.declare(cmd)
	modelFlag(cmd, &f.model, "model", oracle.Default, "the model")
	modelFlag(cmd, &f.targetModel, "target-model", "", "the target's model, if not --model (its processor's, for assembly made from C)")
	compilerFlag(cmd, &f.compiler, "in place of a TARGET, try every spelling of SOURCE on this compiler")
	cmd.Args = f.arguments
	f.chosen = cmd.Flags().Changed
	cmd.Flags().StringSliceVar(&f.mappings, "map", nil, "what the target calls the source's `names`, as in 1:r0=1:rax")
}

// judge loads and checks the pair in two files, and hands it to then.
func (f *pairFlags) judge(ctx context.Context, a *app, paths []string, then func(context.Context, oracle.Pair, *oracle.Comparison) error) error {
	models, err := a.modelsOf(f.model)
	if err != nil {
		return err
	}
	from, err := input.LoadFor(models[0], paths[0])
	if err != nil {
		return err
	}
	to, err := input.LoadFor(models[0], paths[1])
	if err == nil && !f.chosen("model") {
		models[0], err = from.Usual(models[0])
	}
	if err != nil {
		return err
	}
	switch {
	case to.Program.Arch != from.Program.Arch:
		f.targetModel = cmp.Or(f.targetModel, to.Program.Arch, oracle.Default)
	case from.Litmus != nil && to.Litmus != nil && from.Litmus.Arch == "C" && to.Litmus.Arch != "C":
		f.targetModel = cmp.Or(f.targetModel, "ex86")
	}
	pair := oracle.Pair{Target: to.Program, Model: models[0]}
	pair.TargetModel, err = a.model(f.targetModel)
	if err != nil {
		return err
	}
	pair.TargetModel = cmp.Or(pair.TargetModel, pair.Model)
	pair.Source, pair.Map, err = input.Align(from, to, f.mappings)
	if err != nil {
		return err
	}
	a.warn(append(from.Slips(pair.Model), to.Slips(pair.TargetModel)...))
	before, errBefore := from.Under(pair.Model)
	after, errAfter := to.Under(pair.TargetModel)
	if err := cmp.Or(errBefore, errAfter, writable("", f.svg, f.dot)); err != nil {
		return err
	}
	pair.Model, pair.TargetModel = before, after
	return f.within(ctx, paths[0], func(ctx context.Context) error {
		c, err := job.Check(ctx, pair, from, f.Options)
		if err != nil {
			return err
		}
		a.raiseIf(c.Verdict == oracle.Unsound, refuted)
		a.raiseIf(c.Verdict == oracle.Unknown, noAnswer)
		if warning := input.Unpaired(pair, c); warning != "" {
			a.Log.Warn().Msg(warning)
		}
		return then(ctx, pair, c)
	})
}

func (a *app) check() *cobra.Command {
	var f pairFlags
	cmd := a.command(command{
		use: "check SOURCE (TARGET | --cc COMMAND)", short: "Judge one transformation, and explain the verdict",
		long: `It compares the names in the source's observe line, or else those that both
programs have. It exits 1 for unsound, and 3 for unknown.`,
		example: `  fencepost check before.fp after.fp
  fencepost check mp.litmus mp-x86.litmus --map 1:r0=1:rax,1:r1=1:rbx
  fencepost check mp.fp --cc 'aarch64-linux-gnu-gcc -O2'`,
		run: func(ctx context.Context, paths []string) error {
			if f.chosen("cc") {
				return f.checkCompiled(ctx, a, paths[0])
			}
			return f.judge(ctx, a, paths, func(ctx context.Context, pair oracle.Pair, c *oracle.Comparison) error {
				d, graphs, err := job.Explain(ctx, pair, c)
				if err != nil {
					return err
				}
				a.print(terminal.VerdictOf(c, d), func() string { return terminal.Comparison(pair, c, d) })
				return f.write(a, graphs)
			})
		},
	})
	f.declare(cmd)
	return cmd
}

func (a *app) shrink() *cobra.Command {
	var f pairFlags
	var chosen selection
	var out string
	cmd := a.command(command{
		use: "shrink SOURCE (TARGET | --cc COMMAND)", short: "Minimise an unsound pair",
		long: `If the pair is an instance of a law, every step is one too. Otherwise it cuts
from both programs what they have in common. It exits as check does.`,
		example: "  fencepost shrink before.fp after.fp --out small\n  fencepost shrink big.fp --cc 'clang -O2' --out bug",
		run: func(ctx context.Context, paths []string) error {
			if err := writable(out); err != nil {
				return err
			}
			if f.chosen("cc") {
				return f.shrinkCompiled(ctx, a, paths[0], out)
			}
			return f.judge(ctx, a, paths, func(ctx context.Context, pair oracle.Pair, c *oracle.Comparison) error {
				if c.Verdict != oracle.Unsound {
					a.print(terminal.VerdictOf(c, nil), func() string { return fmt.Sprintf("the pair is %s, so there is nothing to shrink\n", c.Verdict) })
					return nil
				}
				laws, err := chosen.laws(a)
				if err != nil {
					return err
				}
				found, err := job.Shrink(ctx, pair, c, laws)
				if err == nil && out != "" {
					err = job.SaveShrunk(found, out)
				}
				if err != nil {
					return err
				}
				a.print(terminal.Show(found), found.String)
				if ctx.Err() != nil {
					a.Log.Warn().Msg("the time ran out, so a smaller pair may exist")
					return nil //nolint:nilerr // the smallest so far is an answer
				}
				graphs, err := draw.Finding(ctx, found, nil)
				return cmp.Or(err, f.write(a, graphs))
			})
		},
	})
	f.declare(cmd)
	chosen.declare(cmd)
	cmd.Flags().StringVar(&out, "out", "", "save the result as a finding in this `directory`")
	return cmd
}
