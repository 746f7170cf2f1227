package main

import (
	"cmp"
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/fencepost-fuzz/fencepost/fuzz"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/job"
	"github.com/fencepost-fuzz/fencepost/internal/tables/matrix"
	"github.com/fencepost-fuzz/fencepost/internal/view/terminal"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

func (a *app) regress() *cobra.Command {
	var b budget
	var chosen selection
	var model, baseline, out, junit string
	cmd := a.command(command{
		use: "regress --model FILE [PATH...]", short: "Report what a change to a model breaks and mends", args: cobra.ArbitraryArgs,
		long: `It replays the shipped findings, the paper's examples and what is under each PATH,
tries to prove each law under the new model, then fuzzes every law under both. It
exits 1 only if something broke, and 3 if a law had too few checks to say.`,
		example: `  fencepost models rc11ex86 > new.cat
  fencepost regress --model new.cat --junit regress.xml
  fencepost regress --model my-riscv.cat
  fencepost regress --conf linux-kernel.cfg --model patched.cat`,
		run: func(ctx context.Context, paths []string) error {
			o := b.options(a)
			before, err := a.change(&o, &chosen, model, baseline)
			if err != nil {
				return err
			}
			if len(paths) == 0 {
				paths = a.kernelTests()
			}
			if err := writable("", junit); err != nil {
				return err
			}
			o.Dir = out
			r, err := fuzz.Compare(ctx, o, before, paths...)
			if err != nil {
				return err
			}
			for _, warning := range r.Warnings {
				a.Log.Warn().Msg(warning)
			}
			a.raiseIf(r.Broken, refuted)
			a.raiseIf(r.Inconclusive, noAnswer)
			if junit != "-" {
				a.print(r, r.String)
			}
			if junit == "" {
				return nil
			}
			xml, err := r.JUnit()
			if err != nil {
				return err
			}
			return a.emit(junit, string(xml))
		},
	})
	b.declare(cmd, 55*time.Second, "stop each law at this many checks in each direction")
	chosen.declare(cmd)
	chosen.declareTarget(cmd)
	cmd.Flags().Lookup("law").Usage = "the `laws` to take, as in promote,merge (default all, or those of --rules)"
	modelFlag(cmd, &model, "model", "", "the changed model")
	modelFlag(cmd, &baseline, "baseline", "", "the model that it was changed from, if not "+oracle.Default+" or the processor's own")
	cmd.Flags().StringVar(&out, "out", "fencepost-regress", "the `directory` for the result, its counterexamples and its proofs")
	cmd.Flags().StringVar(&junit, "junit", "", "write JUnit XML to this `file`, or - for standard output")
	cmd.MarkFlagsOneRequired("model", "target-model")
	return cmd
}

// change fills in the models and the laws of regress, and gives the baseline if one is named.
func (a *app) change(o *fuzz.Options, chosen *selection, model, baseline string) (before *oracle.Model, err error) {
	if model == "" && chosen.targetName == "" {
		return nil, textfile.Usagef("the name of a model cannot be empty")
	}
	o.Model, err = a.model(model)
	if err := cmp.Or(err, chosen.under(a, o.Model)); err != nil {
		return nil, err
	}
	o.TargetModel = chosen.target
	if o.Model == nil && job.IsProcessors(chosen.target) { // it is what has changed, and the mappings keep their source
		o.Model, o.TargetModel = chosen.target, nil
	}
	if !chosen.isEmpty() {
		o.Laws, err = chosen.laws(a)
	}
	if err != nil {
		return nil, err
	}
	return a.model(baseline)
}

func (a *app) diff() *cobra.Command {
	var b budget
	var out string
	cmd := a.command(command{
		use: "diff MODEL MODEL", short: "Find a small program that tells two models apart", args: cobra.ExactArgs(2),
		long:    "It looks in each direction, among the instructions that both have, and exits 1 if\nit finds one.",
		example: "  fencepost diff rc11 rc11-pldi17\n  fencepost diff rc11ex86 new.cat --time 1m",
		run: func(ctx context.Context, names []string) error {
			models, err := a.modelsOf(names...)
			if err := cmp.Or(err, writable(out)); err != nil {
				return err
			}
			o := b.options(a)
			o.Model, o.Dir = models[0], out
			s, err := fuzz.Diff(ctx, o, models[1])
			if err != nil {
				return err
			}
			d := terminal.DifferenceOf(ctx, s, [2]string(names), models[0], models[1])
			a.raiseIf(d.Differ, refuted)
			a.raiseIf(ctx.Err() != nil || s.Inconclusive(), noAnswer)
			a.print(d, func() string { return d.Text(s) })
			return nil //nolint:nilerr // an interrupt is in the exit code
		},
	})
	b.declare(cmd, 10*time.Second, "stop each direction at this many checks")
	cmd.Flags().StringVar(&out, "out", "", "save the programs as findings under this `directory`")
	return cmd
}

func (a *app) matrix() *cobra.Command {
	var b budget
	var more []string
	var out string
	cmd := a.command(command{
		use: "matrix [MODEL...]", short: "Reproduce the paper's Figure 1 by running it", args: cobra.ArbitraryArgs,
		long:    "It tests each of the paper's candidate models, and any MODEL, for P0 to P5, and\nsets the paper's verdict beside each of ours.",
		example: "  fencepost matrix\n  fencepost matrix --model new.cat --time 2m",
		run: func(ctx context.Context, names []string) error {
			models, err := a.sourceModels(append(more, names...)...)
			if err := cmp.Or(err, writable(out)); err != nil {
				return err
			}
			rows, err := matrix.Run(ctx, b.options(a), models, out)
			if err != nil {
				return err
			}
			a.print(map[string][]*matrix.Row{"rows": rows}, func() string { return matrix.Text(rows) })
			a.raiseIf(matrix.HasUntested(rows), noAnswer)
			return ctx.Err()
		},
	})
	b.declare(cmd, 55*time.Second, "stop each law of each model at this many checks")
	cmd.Flags().StringArrayVar(&more, "model", nil, "add a row for this built-in `name` or .cat file")
	cmd.Flags().StringVar(&out, "out", "fencepost-matrix", "the `directory` for the witnesses and proofs")
	return cmd
}
