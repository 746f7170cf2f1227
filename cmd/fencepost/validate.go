package main

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/fencepost-fuzz/fencepost/internal/file/junit"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/job"
	"github.com/fencepost-fuzz/fencepost/internal/search/validate"
	"github.com/fencepost-fuzz/fencepost/internal/view/terminal"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

type validateFlags struct {
	validate.Options
	job.Sources
	model, known, junit string
}

func (a *app) validate() *cobra.Command {
	f := validateFlags{Options: validate.Options{Timeout: 20 * time.Second}}
	cmd := a.command(command{
		use: "validate [FILE [AFTER]]", short: "Tell whether any caller or thread can see that a function was compiled wrongly", args: cobra.ArbitraryArgs,
		long: `A file is C, C++, Rust or LLVM IR, and --cc compiles it. Without --cc, give IR and what
became of it, as IR or assembly; or one file with @src and @tgt. Each function is
proved, or is searched for a context that breaks it. It exits 1 if one is unsound,
and otherwise 3 if one is unknown.`,
		example: `  fencepost validate lock.c --cc 'gcc -O2'
  fencepost validate before.ll after.ll
  fencepost validate -p build`,
		run: func(ctx context.Context, paths []string) error { return f.all(ctx, a, paths) },
	})
	compilerFlag(cmd, &f.Compiler, "compile each file with this: clang, gcc, rustc, opt or llc, and its flags")
	cmd.Flags().Var(commandLine{&f.Front}, "front", "the clang that reads C and C++, when the compiler is not one (default the newest)")
	cmd.Flags().StringVarP(&f.Project, "project", "p", "", "take each entry of compile_commands.json in this `directory`")
	cmd.Flags().StringArrayVar(&f.Functions, "function", nil, "judge only the function of this `name`; may be repeated")
	cmd.Flags().Var(span{&f.Timeout}, "timeout", "the time that each function has")
	jobsFlag(cmd, &f.Jobs)
	cmd.Flags().StringVar(&f.Out, "out", "fencepost-out", "store findings in this `directory`")
	cmd.Flags().StringVar(&f.known, "known", "", "bugs that are stored in this `directory` are listed, and do not fail the run")
	cmd.Flags().StringVar(&f.junit, "junit", "", "write JUnit XML to this `file`, or - for standard output")
	modelFlag(cmd, &f.model, "model", "", "the model of the source, and of a target that is IR (default c-common for C, llvm for IR, "+oracle.Default+" with inline assembly)")
	return cmd
}

func (f *validateFlags) prepare(a *app) (err error) {
	if f.model != "" {
		var models []*oracle.Model
		models, err = a.sourceModels(f.model)
		if err != nil {
			return err
		}
		f.Model = models[0]
	}
	if f.known != "" {
		f.Known, err = validate.LoadKnown(f.known)
	}
	return cmp.Or(err, writable(f.Out, f.junit))
}

func (f *validateFlags) all(ctx context.Context, a *app, paths []string) error {
	inputs, err := f.Inputs(paths)
	if err := cmp.Or(err, f.prepare(a)); err != nil {
		return err
	}
	start, tally := time.Now(), &terminal.Tally{}
	failed := false
	validate.Run(ctx, inputs, f.Options, func(o validate.Outcome) {
		if o.Err != nil {
			failed = true
			f.fail(a, inputs[o.Input].File, o.Err, tally)
		}
		if r := o.Result; r != nil {
			tally.Add(r)
			a.raiseIf(r.Verdict == validate.Unsound && !r.Known, refuted)
			a.raiseIf(r.Verdict == validate.Unknown, noAnswer)
			if f.junit != "-" {
				a.print(r, func() string { return terminal.Validated(r, len(inputs) > 1) })
			}
		}
		a.ShowTally(tally, o.Input+1, len(inputs))
	})
	a.Clear()
	switch {
	case ctx.Err() != nil:
		a.fail(ctx.Err())
	case tally.Functions() == 0 && !failed && f.Functions != nil:
		return textfile.Usagef("there is no function %s that another file can call", strings.Join(f.Functions, " or "))
	case tally.Functions() == 0 && !failed:
		return textfile.Usagef("there is no function that another file can call, so nothing was judged")
	}
	if !a.json && f.junit != "-" && tally.Functions() > 0 {
		a.write([]byte(tally.String()))
	}
	if f.junit == "" {
		return nil
	}
	tally.Suite.Name, tally.Suite.Time = "fencepost validate", time.Since(start).Seconds()
	xml, err := tally.Suite.XML()
	return cmp.Or(err, a.emit(f.junit, string(xml)))
}

func (f *validateFlags) fail(a *app, file string, err error, tally *terminal.Tally) {
	if a.json && f.junit != "-" {
		a.write(textfile.JSONLine(fileError{file, describe(err)}))
	}
	a.fail(err)
	tally.Suite.Cases = append(tally.Suite.Cases, junit.Case{Class: file, Name: "the file", Error: &junit.Note{Message: describe(err)}})
}
