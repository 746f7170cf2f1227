package main

import (
	"cmp"
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/job"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

func (a *app) repair() *cobra.Command {
	var r job.Repairer
	var chosen selection
	var model string
	cmd := a.command(command{
		use: "repair --law LAWS [PATH...]", short: "Search for small edits of a model under which some laws hold", args: cobra.ArbitraryArgs,
		long: `A repair keeps the built-in laws and mappings that held before, and the expectations
of the examples and of what is under each PATH. It exits 3 if it finds none that
mends every counterexample, and then shows any that mends some.`,
		example: "  fencepost repair --model mine.cat --law compile\n  fencepost repair --law promote --time 10m",
		run: func(ctx context.Context, paths []string) (err error) {
			if r.Time <= 0 {
				return textfile.Usagef("--time must be more than 0")
			}
			r.Paths, r.Watch = paths, a.ShowRepair
			r.Model, err = a.model(cmp.Or(model, a.conf.File, oracle.Default))
			if err := cmp.Or(err, chosen.under(a, r.Model), writable(r.Out)); err != nil {
				return err
			}
			laws, err := chosen.laws(a)
			if err != nil {
				return err
			}
			result, err := r.Run(ctx, laws)
			if err != nil {
				return err
			}
			a.raiseIf(!result.Found(), noAnswer)
			if !a.json {
				a.print(result, result.String)
				return nil
			}
			for _, found := range result.Repairs {
				a.print(found, nil)
			}
			a.Log.Info().Msg(result.Extent.String())
			return nil
		},
	})
	r.Time = 55 * time.Second
	chosen.declare(cmd)
	cmd.Flags().Lookup("law").Usage = "the `laws` that should hold, as in promote,reorder"
	jobsFlag(cmd, &r.Jobs)
	modelFlag(cmd, &model, "model", "", "the model to mend, if not "+oracle.Default)
	cmd.Flags().Var(span{&r.Time}, "time", "stop after this long")
	cmd.Flags().StringVar(&r.Out, "out", "fencepost-repair", "the `directory` for the edited models")
	cmd.MarkFlagsOneRequired("law", "rules")
	return cmd
}
