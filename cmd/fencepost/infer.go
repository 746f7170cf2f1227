package main

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/fencepost-fuzz/fencepost/fuzz"
	"github.com/fencepost-fuzz/fencepost/internal/tables/infer"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// inferFlags are those of infer.
type inferFlags struct {
	budget
	selection
	model, out, written string
}

func (a *app) infer() *cobra.Command {
	var f inferFlags
	cmd := a.command(command{
		use: "infer", short: "Find when your rules are safe, or derive a model's tables of safe pairs", args: cobra.NoArgs,
		long: `With --rules, it prints each rule under the weakest condition for which it found no
counterexample, and one for each step beyond that. Without, it derives the tables of
pairs that may be reordered or merged. Every "no" has a counterexample behind it. A
"yes" means that none was found, unless it is marked as proved.`,
		example: "  fencepost infer --rules my.rules\n  fencepost infer --model ex86 --write-rules ex86.rules",
		run: func(ctx context.Context, _ []string) error {
			models, err := a.sourceModels(f.model)
			if err := cmp.Or(err, writable(f.out, f.written)); err != nil {
				return err
			}
			o := f.options(a)
			o.Model = models[0]
			infer := a.inferTables
			if len(f.files)+len(f.names) > 0 {
				infer = a.inferConditions
			}
			rules, err := infer(ctx, o, &f)
			if err == nil && f.written != "" {
				err = a.emit(f.written, rules)
			}
			return cmp.Or(err, ctx.Err())
		},
	})
	f.budget.declare(cmd, 2*time.Minute, "stop each cell, or each condition, at this many checks")
	f.selection.declare(cmd)
	cmd.Flags().Lookup("time").Usage = "stop after this long; with --rules, by default, after 20s for each"
	modelFlag(cmd, &f.model, "model", oracle.Default, "the model")
	cmd.Flags().StringVar(&f.out, "out", "fencepost-infer", "the `directory` for the counterexamples and proofs")
	cmd.Flags().StringVar(&f.written, "write-rules", "", "write the rules that stand to this .rules `file`")
	return cmd
}

// inferTables prints them, and returns the rules that stand.
func (a *app) inferTables(ctx context.Context, o fuzz.Options, f *inferFlags) (string, error) {
	cells, err := infer.Run(ctx, o, f.out)
	if err != nil {
		return "", err
	}
	if f.written != "-" {
		a.print(struct {
			Model string        `json:"model"`
			Cells []*infer.Cell `json:"cells"`
		}{o.Model.Name(), cells}, func() string { return infer.Text(cells) })
	}
	a.raiseIf(slices.ContainsFunc(cells, func(c *infer.Cell) bool { return c.Checks == 0 }), noAnswer)
	return infer.Rules(cells), nil
}

// timePerRule is what a rule gets if no budget is given.
const timePerRule = 20 * time.Second

// inferConditions prints each as it is found, and returns the repaired rules.
func (a *app) inferConditions(ctx context.Context, o fuzz.Options, f *inferFlags) (rules string, err error) {
	laws, err := f.laws(a)
	if err != nil {
		return "", err
	}
	questions, err := infer.Questions(laws, o.Model)
	if err != nil {
		return "", err
	}
	o.Time = infer.TimeForEach(o.Time, questions)
	if o.Time > 0 && !f.cmd.Flags().Changed("time") {
		o.Time = timePerRule
	}
	for _, q := range questions {
		repair, err := infer.Weakest(ctx, o, q, f.out)
		if err != nil {
			return "", err
		}
		rules += repair.String()
		if f.written != "-" {
			a.print(repair, repair.String)
		}
		a.raiseIf(repair.Inconclusive, noAnswer)
	}
	return rules, nil
}
