package main

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/fencepost-fuzz/fencepost/fuzz"
	"github.com/fencepost-fuzz/fencepost/internal/job"
	"github.com/fencepost-fuzz/fencepost/internal/view/terminal"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// campaignFlags are those that fuzz and exhaust share.
type campaignFlags struct {
	budget
	selection
	modelName, shard string
	coverage         bool
}

func (f *campaignFlags) declare(cmd *cobra.Command, out, checks string) {
	f.budget.declare(cmd, 0, checks)
	f.selection.declare(cmd)
	f.declareTarget(cmd)
	modelFlag(cmd, &f.modelName, "model", oracle.Default, "the model to test, in place of any that a scheme is from")
	cmd.Flags().StringVar(&f.Dir, "out", out, "the campaign's `directory`")
	cmd.Flags().StringVar(&f.shard, "shard", "", "take share `I/N` of the cases, I from 0 (default from Slurm or Kubernetes)")
	cmd.Flags().BoolVar(&f.First, "first", false, "leave a law at its first finding")
	coverageFlag(cmd, &f.coverage)
}

// ciFlags are those that a nightly job needs.
func ciFlags(cmd *cobra.Command, known, junit *string) {
	cmd.Flags().StringVar(known, "known", "", "bugs that are stored in this `directory` are listed, and do not fail the run")
	cmd.Flags().StringVar(junit, "junit", "", "write JUnit XML to this `file`, or - for standard output")
}

func coverageFlag(cmd *cobra.Command, value *bool) {
	cmd.Flags().BoolVar(value, "coverage", false, "also show the sizes, axioms and rules that each law exercised")
}

// options gives all but the laws.
func (f *campaignFlags) options(a *app, m *oracle.Model) (fuzz.Options, error) {
	o := f.budget.options(a)
	if f.cmd.Flags().Changed("model") || m.Name() != oracle.Default { // otherwise a scheme may bring its own
		o.Model = m
	}
	o.Log = a.Log
	err := cmp.Or(job.Shard(&o, f.shard), f.under(a, m))
	o.TargetModel = f.target
	return o, err
}

func (a *app) summary(s *fuzz.Summary, with terminal.Parts) {
	for _, warning := range terminal.Warnings(s) {
		a.Log.Warn().Msg(warning)
	}
	a.print(s, func() string { return terminal.Summary(s, with) })
}

func (a *app) fuzz() *cobra.Command {
	var f campaignFlags
	var junit string
	cmd := a.command(command{
		use: "fuzz", short: "Run a campaign of random checks against laws", args: cobra.NoArgs,
		long: `The campaign lives in --out, and the same command continues it. If a rule or the
model was edited, the old campaign is kept and a new one starts. With neither
--time nor --checks it runs until stopped. It exits 1 if a law falls that is not
already on record as refuted under that built-in model, unless --known has each
of its bugs. It exits 3 if one of your own rules was not tested.`,
		example: `  fencepost fuzz --time 30s
  fencepost fuzz --law reorder,promote --model rc11 --checks 100000 --out rc11-run
  fencepost fuzz --rules my.rules --first --time 1m --out my-run
  fencepost fuzz --cc 'clang -O2' --time 5m --out clang-run
  fencepost fuzz --cc 'gcc -O2' --time 1h --known bugs --junit night.xml --out night`,
		run: func(ctx context.Context, _ []string) error {
			models, err := a.lawModels(f.modelName)
			if err != nil {
				return err
			}
			o, err := f.options(a, models[0])
			if err == nil {
				o.Laws, err = f.lawsBeside(a, f.cmd.Flags().Changed("cc"))
			}
			if err := cmp.Or(err, writable("", junit)); err != nil {
				return err
			}
			s, err := fuzz.Campaign(ctx, o)
			if err != nil {
				return err
			}
			if junit != "-" {
				a.summary(s, terminal.Parts{Figures: true, Coverage: f.coverage})
			}
			a.raiseIf(s.Surprising(), refuted)
			a.raiseIf(s.Inconclusive(), noAnswer)
			if junit == "" {
				return nil
			}
			xml, err := terminal.JUnit(s)
			return cmp.Or(err, a.emit(junit, string(xml)))
		},
	})
	f.declare(cmd, "fencepost-out", "stop each law at this many checks, over all shards and runs")
	compilerFlag(cmd, &f.Compiler, "test this compiler, as the law cc, from c-common unless --model is given")
	ciFlags(cmd, &f.Known, &junit)
	return cmd
}

func (a *app) exhaust() *cobra.Command {
	var f campaignFlags
	var against string
	events := 4
	cmd := a.command(command{
		use: "exhaust [MODEL MODEL]", short: "Check laws, or compare two models, on every small program", args: noneOrTwo,
		long: `It covers every loop-free program of up to --events loads, stores, updates and
fences with at most one branch, in every mode, and leaves a law at the first size
that refutes it. It prints its bounds, and exits 3 for a rule that they do not
cover. It resumes and shards like a campaign.`,
		example: `  fencepost exhaust --law compile --events 5
  fencepost exhaust --rules my.rules --events 4 --out my-search
  fencepost exhaust rc11 rc11-pldi17 --events 5 --out rs-search`,
		run: func(ctx context.Context, names []string) error {
			if len(names) == 0 {
				names = []string{f.modelName}
			}
			if len(names) == 1 && against != "" {
				names = append(names, against)
			}
			models, err := a.lawModels(names...)
			if err != nil {
				return err
			}
			var other *oracle.Model
			if len(models) == 2 {
				other = models[1]
			}
			o, err := f.options(a, models[0])
			if err == nil && !f.isEmpty() {
				o.Laws, err = f.laws(a)
			}
			if err != nil {
				return err
			}
			s, err := fuzz.Exhaust(ctx, o, events, other)
			if err != nil {
				return err
			}
			a.summary(s, terminal.Parts{Figures: true, Coverage: f.coverage})
			for _, l := range s.Laws {
				a.raiseIf(l.Status == fuzz.Refuted, refuted)
			}
			a.raiseIf(!s.Finished || s.Inconclusive(), noAnswer)
			return nil
		},
	})
	f.declare(cmd, "fencepost-exhaust", "")
	cmd.Flags().Var(count[int]{&events, job.MaxEvents}, "events", "the most memory statements in a program")
	modelFlag(cmd, &against, "against", "", "compare --model with this one, and check no law")
	return cmd
}

func noneOrTwo(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	return cobra.ExactArgs(2)(cmd, args)
}

func (a *app) status() *cobra.Command {
	var with terminal.Parts
	cmd := a.command(command{
		use: "status DIR...", short: "Show a running or finished campaign, or a set of shards", args: cobra.MinimumNArgs(1),
		long:    "It changes nothing. A directory that holds shards stands for them all.",
		example: "  fencepost status fencepost-out\n  fencepost status night/shard-*",
		run: func(_ context.Context, paths []string) error {
			s, err := job.Status(paths, a.warning)
			if err == nil {
				a.summary(s, with)
			}
			return err
		},
	})
	coverageFlag(cmd, &with.Coverage)
	return cmd
}

func (a *app) merge() *cobra.Command {
	with := terminal.Parts{Figures: true}
	var out string
	cmd := a.command(command{
		use: "merge --out DIR SHARD...", short: "Join the shards of a campaign", args: cobra.MinimumNArgs(1),
		long: `It is safe to repeat, with the same shards or more. If one is missing, it joins
the others, names it, and exits 3.`,
		example: "  fencepost merge --out night/merged night/shard-*",
		run: func(_ context.Context, paths []string) error {
			dirs, err := job.Locate(paths, a.warning)
			if err != nil {
				return err
			}
			s, err := fuzz.Merge(out, dirs...)
			if err != nil {
				return err
			}
			a.summary(s, with)
			a.raiseIf(len(s.Missing) > 0 || s.Inconclusive(), noAnswer)
			a.raiseIf(s.Surprising(), refuted)
			return nil
		},
	})
	cmd.Flags().StringVar(&out, "out", "", "the `directory` to merge into")
	coverageFlag(cmd, &with.Coverage)
	_ = cmd.MarkFlagRequired("out") // the flag exists
	return cmd
}
