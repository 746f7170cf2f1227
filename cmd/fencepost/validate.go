package main

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/job"
	"github.com/fencepost-fuzz/fencepost/internal/view/terminal"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

type validateFlags struct {
	job.Validation
	model, junit string
}

func (a *app) validate() *cobra.Command {
	var f validateFlags
	f.Timeout = 20 * time.Second
	cmd := a.command(command{
		use: "validate [FILE [AFTER]]", short: "Tell whether any caller or thread can see that a function was compiled wrongly", args: cobra.ArbitraryArgs,
		long: `A file is C, C++, Rust or LLVM IR, and --cc compiles it. Without --cc, give IR and what
became of it, as IR or assembly; or one file with @src and @tgt. Each function is
proved, or is searched for a context that breaks it. It exits 1 if one is unsound,
and otherwise 3 if one is unknown.`,
		example: `  fencepost validate lock.c --cc 'gcc -O2'
  fencepost validate before.ll after.ll
  fencepost validate -p build
  fencepost validate rcu.c --cc 'aarch64-linux-gnu-gcc -O2' --conf linux-kernel.cfg`,
		run: func(ctx context.Context, paths []string) error { return f.all(ctx, a, paths) },
	})
	compilerFlag(cmd, &f.Compiler, "compile each file with this: clang, gcc, rustc, opt or llc, and its flags")
	cmd.Flags().Var(commandLine{&f.Front}, "front", "the clang that reads C and C++, when the compiler is not one (default the newest)")
	cmd.Flags().StringVarP(&f.Project, "project", "p", "", "take each entry of compile_commands.json in this `directory`")
	cmd.Flags().StringArrayVar(&f.Functions, "function", nil, "judge only the function of this `name`; may be repeated")
	cmd.Flags().Var(span{&f.Timeout}, "timeout", "the time that each function has")
	jobsFlag(cmd, &f.Jobs)
	cmd.Flags().StringVar(&f.Out, "out", "fencepost-out", "store findings in this `directory`")
	ciFlags(cmd, &f.KnownIn, &f.junit)
	modelFlag(cmd, &f.model, "model", "", "the model of the source, and of a target that is IR (default c-common for C, llvm for IR, "+oracle.Default+" with inline assembly)")
	return cmd
}

func (f *validateFlags) prepare(a *app) error {
	if f.model != "" {
		models, err := a.lawModels(f.model)
		if err != nil {
			return err
		}
		f.Model = models[0]
	}
	return writable(f.Out, f.junit)
}

func (f *validateFlags) all(ctx context.Context, a *app, paths []string) error {
	if err := f.prepare(a); err != nil {
		return err
	}
	start, tally := time.Now(), &terminal.Tally{}
	err := f.Run(ctx, paths, func(o job.Outcome) { f.show(a, o, tally) })
	a.Clear()
	switch {
	case err != nil:
		return err
	case ctx.Err() != nil:
		a.fail(ctx.Err())
	case tally.IsEmpty() && f.Functions != nil:
		return textfile.Usagef("there is no function %s that another file can call", strings.Join(f.Functions, " or "))
	case tally.IsEmpty():
		return textfile.Usagef("there is no function that another file can call, so nothing was judged")
	}
	a.raiseIf(tally.HasNew(), refuted)
	a.raiseIf(tally.HasUnknown(), noAnswer)
	if !a.json && f.junit != "-" && tally.Functions() > 0 {
		a.write([]byte(tally.String()))
	}
	if f.junit == "" {
		return nil
	}
	xml, err := tally.JUnit(time.Since(start))
	return cmp.Or(err, a.emit(f.junit, string(xml)))
}

func (f *validateFlags) show(a *app, o job.Outcome, tally *terminal.Tally) {
	if o.Err != nil {
		if a.json && f.junit != "-" {
			a.write(textfile.JSONLine(fileError{o.Source, describe(o.Err)}))
		}
		a.fail(o.Err)
		tally.Fail(o.Source, describe(o.Err))
	}
	if o.Result != nil {
		tally.Add(o.Result)
		if f.junit != "-" {
			a.print(o.Result, func() string { return terminal.Validated(o.Result, o.Files > 1) })
		}
	}
	a.ShowTally(tally, o.Input+1, o.Files)
}
