package main

import (
	"cmp"
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/job"
	"github.com/fencepost-fuzz/fencepost/internal/search/prove"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// proveFlags are those of prove.
type proveFlags struct {
	job.Prover
	selection
	modelName string
	time      time.Duration
}

func (a *app) prove() *cobra.Command {
	var f proveFlags
	cmd := a.command(command{
		use: "prove [MODEL MODEL]", short: "Prove laws for programs of any size, or that one model is within another", args: noneOrTwo,
		long: `Each law is proved, refuted or open. A proof is a certificate, which is checked and
stored, and a refutation is a finding. With two models, the claim is that the second
has no behaviour which the first lacks. It exits 1 if a law is refuted, and
otherwise 3 if one is open.`,
		example: "  fencepost prove --law compile\n  fencepost prove --rules my.rules --model rc11\n  fencepost prove rc11 sc",
		run: func(ctx context.Context, names []string) error {
			if err := writable(f.Out); err != nil {
				return err
			}
			f.Log, f.Tried = a.Log, a.ShowPart
			if f.time > 0 {
				f.Deadline = time.Now().Add(f.time)
			}
			if len(names) == 2 {
				return a.proveWithin(ctx, &f, names)
			}
			return a.proveLaws(ctx, &f)
		},
	})
	f.Timeout = time.Minute
	f.declare(cmd)
	f.declareTarget(cmd)
	jobsFlag(cmd, &f.Jobs)
	modelFlag(cmd, &f.modelName, "model", "", "the model, in place of "+oracle.Default+" or the one that a scheme is from")
	cmd.Flags().StringVar(&f.Out, "out", "fencepost-prove", "the `directory` for proofs and counterexamples")
	cmd.Flags().Var(span{&f.Timeout}, "timeout", "leave a rule or a scheme open after this long")
	cmd.Flags().Var(span{&f.time}, "time", "stop after this long, and leave open what is not decided")
	return cmd
}

func (a *app) proveWithin(ctx context.Context, f *proveFlags, names []string) error {
	if !f.isEmpty() || f.targetName != "" || f.modelName != "" && f.modelName != a.conf.File {
		return textfile.Usagef("give either laws or two models to compare, and not both")
	}
	models, err := a.modelsOf(names...)
	if err != nil {
		return err
	}
	r, err := f.Within(ctx, models[0], models[1])
	if r != nil { // even if it could not be stored
		a.announce(r)
	}
	return err
}

func (a *app) proveLaws(ctx context.Context, f *proveFlags) error {
	asked, err := a.model(f.modelName)
	if asked != nil && job.IsProcessors(asked) {
		return job.CheckSource(asked)
	}
	if err := cmp.Or(err, f.under(a, asked)); err != nil {
		return err
	}
	laws, err := f.laws(a)
	if err := cmp.Or(err, job.CheckTarget(laws, f.target)); err != nil {
		return err
	}
	f.Target = f.target
	first := true
	return f.Laws(ctx, laws, asked, func(r *prove.Result) {
		if !first && !a.json {
			a.write([]byte("\n"))
		}
		first = false
		a.announce(r)
	})
}

func (a *app) announce(r *prove.Result) {
	a.print(r, r.String)
	a.raiseIf(r.Verdict == prove.Refuted, refuted)
	a.raiseIf(r.Verdict == prove.Open, noAnswer)
}
