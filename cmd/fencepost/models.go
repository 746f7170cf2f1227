package main

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/fencepost-fuzz/fencepost/internal/job"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

func (a *app) models() *cobra.Command {
	cmd := a.command(command{
		use: "models [MODEL]", short: "List the built-in models, or print one", args: cobra.MaximumNArgs(1),
		long:    "A .cat file is printed with its includes written out.",
		example: "  fencepost models\n  fencepost models rc11ex86 > new.cat",
		run: func(_ context.Context, names []string) error {
			listing := len(names) == 0
			if listing {
				names = oracle.Builtins()
			}
			models, err := a.modelsOf(names...)
			records := job.ModelRecords(models, !listing)
			for _, r := range records {
				a.print(r, func() string { return r.Text })
			}
			if listing && !a.json {
				a.write([]byte(job.ModelsText(records)))
			}
			return err
		},
	})
	cmd.ValidArgsFunction = cobra.FixedCompletions(slices.Clone(oracle.Builtins()), cobra.ShellCompDirectiveDefault)
	return cmd
}
