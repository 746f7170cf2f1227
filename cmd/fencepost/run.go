package main

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/fencepost-fuzz/fencepost/internal/corpus/input"
	"github.com/fencepost-fuzz/fencepost/internal/file/textfile"
	"github.com/fencepost-fuzz/fencepost/internal/job"
	"github.com/fencepost-fuzz/fencepost/internal/view/draw"
	"github.com/fencepost-fuzz/fencepost/internal/view/terminal"
	"github.com/fencepost-fuzz/fencepost/oracle"
)

type runFlags struct {
	limits
	pictures
	sources                job.Sources
	model, format, explain string
	// chosen reports whether a flag was given.
	chosen func(flag string) bool
}

// A ran file is ready to print.
type ran struct {
	print  func(*bufio.Writer)
	checks []input.Check
	slips  []*textfile.Error
	// open says that a bound leaves a litmus test's question without an answer.
	open  bool
	graph *draw.Graph
	err   error
}

func (a *app) run() *cobra.Command {
	var f runFlags
	cmd := a.command(command{
		use: "run PATH...", short: "List the behaviours of .fp, .litmus and C files, and check their expectations", args: cobra.MinimumNArgs(1),
		long: `A directory stands for the files under it. It goes on past a bad file. A litmus
condition is a question, and a yes or a no does not change the exit code. In a
file of C or C++, the functions P0, P1 and so on are the threads.`,
		example: `  fencepost run examples/programs
  fencepost run --model rc11 --format herd tests/ > rc11.log
  fencepost run examples/programs/mp-nt-sf.fp --explain 'a == 1 && b == 0' --svg why.svg`,
		run: func(ctx context.Context, paths []string) error { return f.all(ctx, a, paths) },
	})
	f.limits.declare(cmd)
	f.pictures.declare(cmd)
	modelFlag(cmd, &f.model, "model", oracle.Default, "the model; without this, a test for AArch64, RISC-V or Power takes its own")
	compilerFlag(cmd, &f.sources.Compiler, "read C with this compiler's flags (default the newest clang, with none)")
	f.chosen = cmd.Flags().Changed
	cmd.Flags().StringVar(&f.format, "format", "text", "text, json, or herd for herd7's log")
	cmd.Flags().StringVar(&f.explain, "explain", "", "say why the outcome in this `condition` is allowed or forbidden")
	return cmd
}

func (f *runFlags) all(ctx context.Context, a *app, args []string) error {
	a.json = a.json || f.format == "json"
	switch {
	case f.format != "text" && f.format != "json" && f.format != "herd":
		return textfile.Usagef("--format %s: expected text, json or herd%s", f.format, textfile.Suggest(f.format, []string{"text", "json", "herd"}))
	case f.format == "herd" && (a.json || f.explain != ""):
		return textfile.Usagef("--format herd cannot go with --json or --explain")
	case f.wanted() && f.explain == "":
		return textfile.Usagef("--svg and --dot draw one outcome; name it with --explain")
	}
	models, err := a.modelsOf(f.model)
	if err != nil {
		return err
	}
	paths, err := input.Expand(args)
	if err != nil {
		return err
	}
	var graphs []*draw.Graph
	out := bufio.NewWriterSize(os.Stdout, 64<<10)
	inOrder(len(paths), f.Jobs, func(i int) ran { return f.one(ctx, a, models[0], paths[i]) }, func(i int, r ran) bool {
		if r.err == nil {
			r.print(out)
		} else if a.json {
			fmt.Fprintf(out, "%s", textfile.JSONLine(fileError{paths[i], describe(r.err)}))
		}
		if err := out.Flush(); err != nil {
			a.fail(fmt.Errorf("cannot write the result: %w", err))
			return false
		}
		a.warn(r.slips)
		if r.err != nil {
			a.fail(r.err)
		}
		a.raiseIf(r.open, noAnswer)
		for _, c := range r.checks {
			a.raiseIf(c.Result == input.Failed, refuted)
			a.raiseIf(c.Result == input.Undecided, noAnswer)
			if c.Result != input.Met && f.format == "herd" {
				fmt.Fprintf(os.Stderr, "%s: %s: %s\n", paths[i], c.Text, c.Why)
			}
		}
		if r.graph != nil {
			graphs = append(graphs, r.graph)
		}
		return ctx.Err() == nil
	})
	a.raiseIf(ctx.Err() != nil, noAnswer)
	return f.write(a, graphs)
}

type fileError struct {
	File  string `json:"file"`
	Error string `json:"error"`
}

// inOrder does n things on several workers, and delivers them in order until
// deliver returns false. Only a few results wait at a time.
func inOrder(n, jobs int, do func(int) ran, deliver func(int, ran) bool) {
	if jobs == 1 || n == 1 {
		for i := 0; i < n && deliver(i, do(i)); i++ {
		}
		return
	}
	window := 16 * jobs
	slots := make([]chan ran, window)
	room := make(chan bool, window)
	next := new(atomic.Int64)
	for i := range slots {
		slots[i] = make(chan ran, 1)
		room <- true
	}
	defer close(room)
	for range min(jobs, n) {
		go func() {
			for range room {
				if i := int(next.Add(1)) - 1; i < n {
					slots[i%window] <- do(i)
				}
			}
		}()
	}
	for i := 0; i < n && deliver(i, <-slots[i%window]); i++ {
		room <- true
	}
}

func (f *runFlags) one(ctx context.Context, a *app, m *oracle.Model, path string) (r ran) {
	defer func() {
		if cause := recover(); cause != nil { // one file must not take the others with it
			r.err = fmt.Errorf("%s: internal error, please report it: %v", path, cause)
		}
	}()
	r.err = f.within(ctx, path, func(ctx context.Context) error {
		start := time.Now()
		file, err := f.sources.Load(ctx, m, path)
		if err == nil && (!f.chosen("model") || f.model == a.conf.File) {
			m, err = file.Usual(m)
		}
		if err != nil {
			return err
		}
		if f.format == "herd" {
			file.Program = file.Question().Program
		}
		answer, err := file.Run(ctx, m, m.Name(), f.Options)
		if err != nil {
			return err
		}
		r.slips = file.Slips(m)
		r.open = terminal.IsOpen(file, answer)
		var why *terminal.Explanation
		if f.explain != "" {
			account, err := file.Explain(ctx, m, answer, f.explain)
			if err != nil {
				return err
			}
			why = terminal.Explain(f.explain, account, answer)
			if account.Execution != nil {
				r.graph = draw.Account(map[bool]string{true: "allowed", false: "forbidden by " + account.Axiom}[account.Allowed], account)
			}
		}
		seconds := time.Since(start).Seconds()
		r.checks, r.print = answer.Checks, func(w *bufio.Writer) {
			switch {
			case a.json:
				terminal.AnswerJSON(w, file, m.Name(), answer, why)
			case f.format == "herd":
				terminal.AnswerHerd(w, file, answer, seconds)
			default:
				terminal.AnswerText(w, file, m.Name(), answer, why)
			}
		}
		return nil
	})
	return r
}
