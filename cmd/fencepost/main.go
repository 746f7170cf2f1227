// Command fencepost finds out whether compiler optimisations are sound under a
// weak memory model.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/job"
	"github.com/fencepost-fuzz/fencepost/internal/view/terminal"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

// An exitCode is part of the interface: scripts rely on it.
type exitCode int

const (
	asExpected exitCode = iota
	refuted
	badInput
	noAnswer
)

// An app is one invocation.
type app struct {
	*terminal.Display
	json, quiet bool
	include     []string
	conf        oracle.Conf
	code        exitCode
	warned      map[string]bool
}

// raise keeps the gravest code: bad input, then a counterexample, then no answer.
func (a *app) raise(code exitCode) {
	gravity := [...]int{asExpected: 0, noAnswer: 1, refuted: 2, badInput: 3}
	if gravity[code] > gravity[a.code] {
		a.code = code
	}
}

func (a *app) raiseIf(condition bool, code exitCode) {
	if condition {
		a.raise(code)
	}
}

// fail reports an error, and raises the code that goes with it.
func (a *app) fail(err error) {
	a.Clear()
	e, isInput := errors.AsType[*textfile.Error](err)
	if isInput && e.File != "" {
		fmt.Fprintln(os.Stderr, err)
	} else {
		fmt.Fprintln(os.Stderr, "fencepost:", describe(err))
	}
	a.raiseIf(isInput, badInput)
	a.raise(noAnswer)
}

// warn reports slips, each once.
func (a *app) warn(slips []*textfile.Error) {
	for _, slip := range slips {
		if text := slip.Brief(); !a.warned[text] {
			a.warned[text] = true
			a.Log.Warn().Msg(text)
		}
	}
}

func (a *app) warning(text string) { a.Log.Warn().Msg(text) }

func describe(err error) string {
	if errors.Is(err, context.Canceled) {
		return "interrupted"
	}
	return err.Error()
}

func (a *app) write(data []byte) {
	a.Clear()
	if _, err := os.Stdout.Write(data); err != nil && a.code != noAnswer {
		a.fail(fmt.Errorf("cannot write the result: %w", err))
	}
}

// print writes a result: the value under --json, and otherwise its text.
func (a *app) print(value any, text func() string) {
	if a.json {
		a.write(textfile.JSONLine(value))
	} else {
		a.write([]byte(text()))
	}
}

// A command is a subcommand whose errors are its own, and not those of its usage.
type command struct {
	use, short, long, example string
	args                      cobra.PositionalArgs
	run                       func(ctx context.Context, args []string) error
}

func (a *app) command(c command) *cobra.Command {
	cmd := &cobra.Command{Use: c.use, Short: c.short, Long: c.short + ".\n\n" + c.long, Example: c.example, Args: c.args}
	cmd.Run = func(cmd *cobra.Command, args []string) {
		a.Display = terminal.NewDisplay(os.Stderr, a.quiet)
		a.warned = map[string]bool{}
		a.followConf(cmd)
		if err := c.run(cmd.Context(), args); err != nil {
			a.fail(err)
		}
	}
	return cmd
}

func (a *app) root() *cobra.Command {
	root := &cobra.Command{
		Use:   "fencepost",
		Short: "Find out whether compiler optimisations are sound under a weak memory model",
		Long: `Fencepost finds out whether compiler optimisations are sound under a weak memory model.

Exit codes: 0 all as expected; 1 a counterexample, a difference or a failed
expectation; 2 bad usage or input; 3 no answer, because a limit was hit.`,
		Example: "  fencepost fuzz --time 30s\n  fencepost examples\n  fencepost run examples/programs/mp-nt.fp",
		Version: job.Version(), SilenceErrors: true, SilenceUsage: true,
	}
	root.PersistentFlags().BoolVar(&a.json, "json", false, "print results as JSON, one object a line")
	root.PersistentFlags().BoolVarP(&a.quiet, "quiet", "q", false, "show no progress")
	root.PersistentFlags().StringArrayVarP(&a.include, "include", "I", nil, "look for cat includes in this `directory` too, before $HERD_LIBDIR")
	a.confFlags(root)
	cobra.EnableCommandSorting = false
	group := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title})
		for _, cmd := range commands {
			cmd.GroupID = title
			root.AddCommand(cmd)
		}
	}
	group("Test your code, a rule, a mapping or a compiler:", a.validate(), a.fuzz(), a.exhaust(), a.prove(), a.infer())
	group("Look at one program, or one pair:", a.run(), a.check(), a.shrink(), a.convert(), a.hardware())
	group("Change or compare models:", a.regress(), a.repair(), a.diff(), a.matrix())
	group("Use stored results:", a.status(), a.merge(), a.replay(), a.report())
	group("See what is built in:", a.laws(), a.models(), a.examples())
	return root
}

func (a *app) execute() (code exitCode) {
	defer func() {
		if cause := recover(); cause != nil {
			fmt.Fprintf(os.Stderr, "fencepost: internal error, please report it: %v\n%s", cause, debug.Stack())
			code = noAnswer
		}
	}()
	ctx, stop := signal.NotifyContext(context.Background(), stopSignals()...)
	defer stop()
	defer context.AfterFunc(ctx, leaveSoon)()
	root := a.root()
	root.SetArgs(fromHerd(os.Args))
	if cmd, err := root.ExecuteContextC(ctx); err != nil {
		fmt.Fprintf(os.Stderr, "fencepost: %v\nUsage: %s\nSee %s --help.\n", err, cmd.UseLine(), cmd.CommandPath())
		return badInput
	}
	return a.code
}

// stopSignals end a command in good order. Under nohup, a terminal that closes does not.
func stopSignals() []os.Signal {
	if signal.Ignored(syscall.SIGHUP) {
		return []os.Signal{os.Interrupt, syscall.SIGTERM}
	}
	return []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP}
}

// patience is how long a command has, after a signal, to store and print what it has.
const patience = 1800 * time.Millisecond

// leaveSoon ends a command that is blocked, on a pipe or a slow disk for example.
// Whatever it was writing is then stored whole or not at all.
func leaveSoon() {
	time.Sleep(patience)
	fmt.Fprintln(os.Stderr, "fencepost: interrupted")
	os.Exit(int(noAnswer))
}

func main() { os.Exit(int(new(app).execute())) }
