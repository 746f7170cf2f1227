package main

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/job"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

func (a *app) laws() *cobra.Command {
	var chosen selection
	var model string
	proofs := prove.Budget{Time: 10 * time.Second}
	var cmd *cobra.Command
	cmd = a.command(command{
		use: "laws [LAW...]", short: "List the laws, with the paper's claim and our record", args: cobra.ArbitraryArgs,
		long: `Naming a law that is written in the rule language prints its rules. For your own rules
or models, it tries a proof within --time. fencepost prove says why one is open.`,
		example: "  fencepost laws\n  fencepost laws --model rc11\n  fencepost laws compile > my-scheme.rules",
		run: func(ctx context.Context, names []string) error {
			models, err := a.modelsOf(model)
			if err != nil {
				return err
			}
			chosen.names = append(chosen.names, names...)
			if len(chosen.names)+len(chosen.files) == 0 {
				chosen.names = []string{"all"}
			}
			laws, err := chosen.laws(a)
			if err != nil {
				return err
			}
			var asked *oracle.Model
			if cmd.Flags().Changed("model") {
				asked = models[0]
			}
			list, err := job.Records(ctx, laws, asked, proofs)
			if err == nil {
				a.listLaws(list, models[0], len(names) > 0)
			}
			return err
		},
	})
	chosen.declare(cmd)
	modelFlag(cmd, &model, "model", oracle.Default, "the model whose record to show")
	jobsFlag(cmd, &proofs.Jobs)
	cmd.Flags().Var(span{&proofs.Time}, "time", "look for proofs for this long")
	return cmd
}

func (a *app) listLaws(list []*job.Record, m *oracle.Model, withRules bool) {
	if !a.json {
		a.write([]byte(job.RecordsText(list, m, withRules)))
		return
	}
	for _, r := range list {
		a.write(textfile.JSONLine(r))
	}
}
