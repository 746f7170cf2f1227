package main

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/job"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// formatFor is the one that a file is converted to, if only the name of the output says.
func formatFor(file *input.File, out string) string {
	switch extension := strings.ToLower(filepath.Ext(out)); {
	case extension == ".tex":
		return "tikz"
	case extension == ".fp", file.Litmus != nil && !input.IsLitmus(out):
		return "fp"
	}
	return "litmus"
}

func (a *app) convert() *cobra.Command {
	var to, out string
	var wantSource bool
	cmd := a.command(command{
		use: "convert PATH [OUT]", short: "Write a program or a finding as a litmus test or as .fp, or a finding as LaTeX", args: cobra.RangeArgs(1, 2),
		long: `A finding gives its target, with the new outcome as the condition. herd7 runs the
result if the program is all C or all assembly. With --to tikz, it gives both programs
and their executions as a figure.`,
		example: `  fencepost convert examples/programs/sb-sc.fp > sb.litmus
  fencepost convert sb.litmus
  fencepost convert fencepost-out/promote-3fa9c1 --source --out source.litmus
  fencepost convert fencepost-out/promote-3fa9c1 --to tikz > figure.tex`,
		run: func(ctx context.Context, args []string) error {
			m, err := a.model(a.conf.File)
			if err != nil {
				return err
			}
			file, found, err := job.LoadProgram(ctx, m, args[0], wantSource)
			if err != nil {
				return err
			}
			if len(args) == 2 {
				out = args[1]
			}
			to = cmp.Or(to, formatFor(file, out))
			var text, caveat string
			switch to {
			case "fp":
				text, err = file.FP()
			case "litmus":
				text, caveat, err = file.LitmusText()
			case "tikz":
				text, err = job.Figure(ctx, args[0], found)
			default:
				err = textfile.Usagef("--to %s: expected fp, litmus or tikz", to)
			}
			if err != nil {
				return err
			}
			if caveat != "" {
				a.Log.Warn().Msg(caveat)
			}
			if !a.json || out != "" && out != "-" {
				err = a.emit(out, text)
			}
			if a.json {
				a.print(map[string]string{"file": args[0], "format": to, "text": text, "caveat": caveat}, nil)
			}
			return err
		},
	})
	cmd.Flags().StringVar(&to, "to", "", "the `format`: fp, litmus or tikz (default litmus, or fp for a litmus test)")
	cmd.Flags().StringVarP(&out, "out", "o", "", "the `file` to write (default standard output)")
	cmd.Flags().BoolVar(&wantSource, "source", false, "take a finding's source, and not its target")
	return cmd
}

func (a *app) hardware() *cobra.Command {
	var l limits
	var model, emit string
	duration := 10 * time.Second
	cmd := a.command(command{
		use: "hardware FILE", short: "Run a program, or a finding's target, on this x86-64 processor", args: cobra.ExactArgs(1),
		long: `It writes C with real atomics and inline assembly, builds it with $CC, and counts
the final states. It exits 1 if it sees one that the model forbids.`,
		example: `  fencepost hardware examples/programs/mp-nt.fp --time 2s
  CC=clang fencepost hardware fencepost-out/compile-alt-3fa9c1 --emit bug.c`,
		run: func(ctx context.Context, args []string) error {
			m, err := a.model(model)
			if err != nil {
				return err
			}
			var test *job.HardwareTest
			err = l.within(ctx, args[0], func(ctx context.Context) (err error) {
				test, err = job.PrepareHardware(ctx, args[0], m, a.warn)
				return err
			})
			if err == nil && emit != "" {
				err = a.emit(emit, test.C)
			}
			if err != nil || emit == "-" {
				return err
			}
			return a.runOnHardware(ctx, test, duration)
		},
	})
	l.declareTimeout(cmd)
	cmd.Flags().Var(span{&duration}, "time", "how long to run it")
	cmd.Flags().StringVar(&emit, "emit", "", "keep the C in this `file`; with -, only print it")
	modelFlag(cmd, &model, "model", "", "the model that judges the states (default a finding's own, or "+oracle.Default+")")
	return cmd
}

func (a *app) runOnHardware(ctx context.Context, test *job.HardwareTest, duration time.Duration) error {
	if cores := runtime.NumCPU(); cores < test.Threads {
		a.Log.Warn().Msgf("this machine has fewer cores (%d) than the program has threads (%d), so they take turns and weak outcomes may never show", cores, test.Threads)
	}
	if test.Undefined {
		a.Log.Warn().Msg("the program races, so the model allows every state")
	}
	result, err := test.Run(ctx, cmp.Or(os.Getenv("CC"), "cc"), duration)
	if err != nil {
		return err
	}
	warning := result.Caveat()
	if warning != "" {
		a.Log.Warn().Msg(warning)
	}
	a.raiseIf(result.Forbidden(), refuted)
	a.raiseIf(result.Runs == 0 || ctx.Err() != nil, noAnswer)
	a.print(result, func() string { return test.Text(result) })
	return nil
}
